//! Keeps a decoder that panics on a damaged file from ending the program.

use std::panic::{self, AssertUnwindSafe};

use anyhow::{Result, anyhow};

/// Turns a panic into an error that begins with `cause`, so that one file cannot stop a batch.
pub fn catching_panics<T>(cause: &str, work: impl FnOnce() -> Result<T>) -> Result<T> {
    panic::catch_unwind(AssertUnwindSafe(work)).unwrap_or_else(|payload| {
        let owned = payload.downcast_ref::<String>().map(String::as_str);
        Err(anyhow!("{cause}: {}", owned.or(payload.downcast_ref().copied()).unwrap_or("a panic")))
    })
}
