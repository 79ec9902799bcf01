//! The `heddle` command, run as a user runs it.

mod batch;
mod exports;
#[cfg(unix)]
mod ffmpeg;
mod flags;
mod formats;
mod loops;
mod metadata;
mod midi;
mod reference;
mod regions;
mod safety;
mod signals;
mod studio;
mod tags;
mod timing;
