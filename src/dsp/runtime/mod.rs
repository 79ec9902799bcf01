//! Turns the engines' frames into a stream.

mod frame_queue;
mod mixer;
mod scheduler;
pub(crate) mod snapshot_taker;
pub(crate) mod switcher;
mod tape;
