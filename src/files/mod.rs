//! Recordings on disk.

// Only the command writes files.
#![cfg_attr(not(feature = "cli"), allow(dead_code, unused_imports))]

pub(crate) mod chunks;
pub(crate) mod cleanup;
#[cfg(test)]
pub(crate) mod fuzz;
pub(crate) mod input;
pub(crate) mod metadata;
pub(crate) mod midi;
pub(crate) mod output;
mod panics;
pub(crate) mod pcm;
pub(crate) mod speakers;

pub(crate) use panics::catching_panics;
pub(crate) use pcm::MAX_SECONDS;
