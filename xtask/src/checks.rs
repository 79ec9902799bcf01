//! `quick` and `test`.

use anyhow::Result;

use crate::cargo;

/// The tests that take longest. `quick` leaves out all whose names hold one of these.
const SLOW: [&str; 1] = ["storm"];

fn format_and_clippy() -> Result<()> {
    cargo::run("fmt --all --check")?;
    cargo::run("clippy --workspace --all-targets -- -D warnings")
}

/// Checks the format, runs clippy, and runs the quicker tests.
pub fn quick() -> Result<()> {
    format_and_clippy()?;
    cargo::run(&format!("test --workspace --tests -- --quiet --skip {}", SLOW.join(" --skip ")))
}

/// Checks the format, runs clippy with each set of features, and runs all tests.
pub fn all() -> Result<()> {
    format_and_clippy()?;
    for features in ["", "--features files", "--features cli"] {
        cargo::run(&format!("clippy --package heddle --no-default-features {features} -- -D warnings"))?;
    }
    cargo::run("test --workspace")
}
