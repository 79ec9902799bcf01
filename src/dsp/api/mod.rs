//! The types that the library offers.

mod dry_run;
mod edges;
#[cfg(feature = "files")]
pub(crate) mod graft;
pub(crate) mod job;
pub(crate) mod partial_frames;
pub(crate) mod player;
pub(crate) mod processor;
pub(crate) mod renderer;
pub(crate) mod song;
mod timeline;
