//! Where a result goes: a file that appears once it is whole, or the standard output.

use std::fs::{self, File};
use std::io::{self, Seek, Write};
use std::path::Path;

use anyhow::{Context, Result, ensure};

use super::staged::{Staged, Staging};
use crate::files::input::{self, is_standard};
use crate::files::watch::Watch;

pub struct Target {
    /// What to call it in a message.
    pub name: String,
    /// None for the standard output.
    file: Option<Staged>,
}

/// In lower case, or empty.
pub fn extension(path: &Path) -> String {
    path.extension().unwrap_or_default().to_string_lossy().to_lowercase()
}

/// Whether both exist and are one file, by whatever links and spellings they are reached.
pub fn is_same_file(a: &Path, b: &Path) -> bool {
    !is_standard(a)
        && !is_standard(b)
        && fs::canonicalize(a).is_ok_and(|a| fs::canonicalize(b).is_ok_and(|b| a == b))
}

impl Target {
    /// `path` may not be `source`, and may exist only with `force`.
    pub fn new(path: &Path, source: &Path, force: bool) -> Result<Self> {
        Self::staged(path, source, force, Staging::Named)
    }

    pub fn staged(path: &Path, source: &Path, force: bool, staging: Staging) -> Result<Self> {
        if is_standard(path) {
            return Ok(Self { name: "the standard output".into(), file: None });
        }
        let mut target = Self { name: path.display().to_string(), file: None };
        ensure!(!is_same_file(path, source), "{}: it is the input", target.failure());
        target.file = Some(Staged::new(path, force, staging).with_context(|| target.failure())?);
        Ok(target)
    }

    /// How a message about a failure begins.
    pub fn failure(&self) -> String {
        format!("cannot write {}", self.name)
    }

    /// Refuses at once what would otherwise fill the disk, perhaps after hours.
    pub(super) fn check_room(&self, own_bytes: u64, scratch_bytes: u64) -> Result<()> {
        if let Some(staged) = &self.file
            && let Some(free) = free_bytes(staged.file())
        {
            let bytes = staged.room_needed(own_bytes, scratch_bytes);
            ensure!(
                bytes <= free,
                "it needs {} MB, and the disk has {} MB free",
                bytes.div_ceil(1_000_000),
                free / 1_000_000
            );
        }
        Ok(())
    }

    pub fn scratch(&self) -> Result<File> {
        self.file.as_ref().map_or_else(input::scratch, |staged| Ok(staged.scratch()?))
    }

    pub(super) fn rewrite_start(&self, bytes: &[u8]) -> io::Result<()> {
        let mut file = self.file.as_ref().ok_or(io::ErrorKind::NotSeekable)?.file();
        file.rewind()?;
        file.write_all(bytes)
    }

    /// Gives a file its name.
    pub fn finish(self, watch: Watch<'_>) -> Result<()> {
        let failure = self.failure();
        self.file.map_or(Ok(()), |staged| staged.finish(watch)).context(failure)
    }
}

impl Write for &Target {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        match &self.file {
            Some(staged) => staged.file().write(bytes),
            None => io::stdout().write(bytes),
        }
    }

    fn flush(&mut self) -> io::Result<()> {
        if self.file.is_some() { Ok(()) } else { io::stdout().flush() }
    }
}

/// None where the system does not say.
#[cfg(unix)]
fn free_bytes(file: &File) -> Option<u64> {
    let disk = rustix::fs::fstatvfs(file).ok().filter(|disk| disk.f_blocks > 0)?;
    Some(disk.f_bavail.saturating_mul(disk.f_frsize))
}

#[cfg(not(unix))]
fn free_bytes(_: &File) -> Option<u64> {
    None
}
