//! A socket that wakes a Linux host's run loop. On other systems it is never rung.

#[cfg(unix)]
use std::io::{Read, Write};
#[cfg(unix)]
use std::os::{fd::AsRawFd, unix::net::UnixStream};

use vst3::Steinberg::Linux::FileDescriptor;

#[cfg(unix)]
pub(super) struct Bell(Option<(UnixStream, UnixStream)>);

#[cfg(unix)]
impl Default for Bell {
    fn default() -> Self {
        let is_quick = |end: &UnixStream| end.set_nonblocking(true).is_ok();
        Self(UnixStream::pair().ok().filter(|(ringing, heard)| is_quick(ringing) && is_quick(heard)))
    }
}

#[cfg(unix)]
impl Bell {
    /// It neither blocks nor allocates. A socket that is full has been rung already.
    pub fn ring(&self) {
        let _ = self.0.as_ref().map(|(ringing, _)| (&*ringing).write(&[0]));
    }

    pub fn silence(&self) {
        let Some((_, heard)) = &self.0 else { return };
        while (&*heard).read(&mut [0; 64]).is_ok_and(|count| count > 0) {}
    }

    pub fn descriptor(&self) -> Option<FileDescriptor> {
        self.0.as_ref().map(|(_, heard)| heard.as_raw_fd())
    }
}

#[cfg(not(unix))]
#[derive(Default)]
pub(super) struct Bell;

#[cfg(not(unix))]
impl Bell {
    pub fn ring(&self) {}

    pub fn silence(&self) {}

    pub fn descriptor(&self) -> Option<FileDescriptor> {
        None
    }
}
