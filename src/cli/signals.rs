//! What the command does when it is told to stop.

use crate::files::cleanup;

/// Makes Ctrl-C, a hang-up and a request to terminate end every child and remove every unfinished file.
pub fn handle() {
    // Without a handler the command still works, and an interruption leaves a hidden `.part` file.
    let _ = ctrlc::set_handler(|| {
        // The lock is held to the end, so that no other thread starts or finishes anything.
        let mut leftovers = cleanup::hold();
        leftovers.clear_away();
        std::process::exit(130);
    });
    #[cfg(unix)]
    // SAFETY: ignoring a signal installs no code. A write past the limit on file sizes then fails
    // as on a full disk, instead of killing the process.
    unsafe {
        libc::signal(libc::SIGXFSZ, libc::SIG_IGN);
    }
}
