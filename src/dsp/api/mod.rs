//! The types that the library offers.

mod dry_run;
mod edges;
pub(crate) mod job;
pub(crate) mod partial_frames;
pub(crate) mod player;
pub(crate) mod processor;
pub(crate) mod renderer;
#[cfg(feature = "files")]
pub(crate) mod seams;
pub(crate) mod song;
mod timeline;
