//! What must not outlive the process: unfinished files, and programs that it has started.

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

/// A file that a signal removes, for as long as this lives.
pub struct Unfinished(PathBuf);

impl Leftovers {
    /// Ends every child and removes every unfinished file.
    #[cfg_attr(not(feature = "cli"), expect(dead_code))]
    pub fn clear_away(&mut self) {
        for child in &mut self.children {
            let _ = child.kill().and_then(|()| child.wait());
        }
        for path in &self.files {
            let _ = fs::remove_file(path);
        }
    }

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

/// Runs a program to its end, or ends it once `go_on` says no.
pub fn run(command: &mut Command, go_on: impl Fn() -> bool) -> io::Result<ExitStatus> {
    let id = {
        let mut leftovers = hold();
        let child = command.spawn()?;
        leftovers.children.push_mut(child).id()
    };
    loop {
        std::thread::sleep(POLL);
        let children = &mut hold().children;
        let index = children.iter().position(|child| child.id() == id).ok_or(io::ErrorKind::Other)?;
        if !go_on() {
            let _ = children[index].kill();
        }
        if let Some(outcome) = children[index].try_wait().transpose() {
            // It has been waited for, or cannot be.
            drop(children.swap_remove(index));
            return outcome;
        }
    }
}
