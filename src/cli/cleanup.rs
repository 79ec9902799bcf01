//! What must not outlive the command: unfinished files, and programs that it has started.

use std::fs;
use std::io;
use std::path::{Path, PathBuf};
use std::process::{Child, Command, ExitStatus};
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::Duration;

const POLL: Duration = Duration::from_millis(5);

pub struct Leftovers {
    files: Vec<PathBuf>,
    children: Vec<Child>,
}

static LEFTOVERS: Mutex<Leftovers> = Mutex::new(Leftovers { files: Vec::new(), children: Vec::new() });

/// While this is held, a signal waits.
pub fn hold() -> MutexGuard<'static, Leftovers> {
    LEFTOVERS.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Makes Ctrl-C, a hang-up and a request to terminate end every child and remove every unfinished file.
pub fn on_signals() {
    // Without a handler the command still works, and an interruption leaves a hidden `.part` file.
    let _ = ctrlc::set_handler(|| {
        // The lock is held to the end, so that no other thread starts or finishes anything.
        let mut leftovers = hold();
        for child in &mut leftovers.children {
            let _ = child.kill().and_then(|()| child.wait());
        }
        for path in &leftovers.files {
            let _ = fs::remove_file(path);
        }
        std::process::exit(130);
    });
    #[cfg(unix)]
    // SAFETY: ignoring a signal installs no code. A write past the limit on file sizes then fails
    // as on a full disk, instead of killing the process.
    unsafe {
        libc::signal(libc::SIGXFSZ, libc::SIG_IGN);
    }
}

/// A file that a signal removes, for as long as this lives.
pub struct Unfinished(PathBuf);

impl Leftovers {
    pub fn add_file(&mut self, path: &Path) -> Unfinished {
        self.files.push(path.into());
        Unfinished(path.into())
    }
}

impl Drop for Unfinished {
    fn drop(&mut self) {
        hold().files.retain(|path| *path != self.0);
    }
}

/// Runs a program to its end.
pub fn run(command: &mut Command) -> io::Result<ExitStatus> {
    let id = {
        let mut leftovers = hold();
        let child = command.spawn()?;
        leftovers.children.push_mut(child).id()
    };
    loop {
        std::thread::sleep(POLL);
        let children = &mut hold().children;
        let index = children.iter().position(|child| child.id() == id).ok_or(io::ErrorKind::Other)?;
        if let Some(outcome) = children[index].try_wait().transpose() {
            // It has been waited for, or cannot be.
            drop(children.swap_remove(index));
            return outcome;
        }
    }
}
