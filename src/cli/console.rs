//! What the user is told: one line for each message, and progress on a terminal.

use std::cell::Cell;
use std::io::{self, ErrorKind, Write};
use std::panic;

use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};

const STEPS_PER_FILE: u64 = 10_000;

/// Writes one line to the standard error, whatever characters a file's name brings.
pub fn say(message: &str) {
    // If the standard error is closed, there is nobody to tell.
    let _ = writeln!(io::stderr(), "heddle: {}", message.replace(char::is_control, " "));
}

/// Whether the reader of the standard output has gone, as `head` does. That needs no message.
pub fn is_closed_pipe(error: &anyhow::Error) -> bool {
    error.root_cause().downcast_ref::<io::Error>().is_some_and(|error| error.kind() == ErrorKind::BrokenPipe)
}

/// Leaves it to [`catching_panics`](crate::files::catching_panics) to report a panic, unless a backtrace is asked for.
pub fn quieten_panics() {
    if std::env::var_os("RUST_BACKTRACE").is_none_or(|value| value == "0") {
        panic::set_hook(Box::new(|_| {}));
    }
}

/// One bar for all files. It is drawn only if the standard error is a terminal.
pub struct Console {
    bar: ProgressBar,
}

impl Console {
    pub fn new(files: usize) -> Self {
        let style = ProgressStyle::with_template("{wide_bar} {percent:>3} %  {eta} left")
            .expect("the template is well formed");
        let bar = ProgressBar::new(files as u64 * STEPS_PER_FILE);
        Self { bar: bar.with_style(style).with_finish(ProgressFinish::AndClear) }
    }

    pub fn without_bar() -> Self {
        Self { bar: ProgressBar::hidden() }
    }

    pub fn say(&self, message: &str) {
        self.bar.suspend(|| say(message));
    }

    pub fn warn(&self, file: &str, message: &str) {
        self.say(&format!("warning: {file}: {message}"));
    }

    /// One file's share of the bar. Dropping it counts the file as done.
    pub fn progress(&self) -> Progress<'_> {
        Progress { bar: &self.bar, steps: Cell::new(0) }
    }
}

pub struct Progress<'a> {
    bar: &'a ProgressBar,
    steps: Cell<u64>,
}

impl Progress<'_> {
    /// `done` runs from 0 to 1.
    pub fn reach(&self, done: f64) {
        let steps = ((done * STEPS_PER_FILE as f64) as u64).clamp(self.steps.get(), STEPS_PER_FILE);
        self.bar.inc(steps - self.steps.replace(steps));
    }
}

impl Drop for Progress<'_> {
    fn drop(&mut self) {
        self.reach(1.0);
    }
}
