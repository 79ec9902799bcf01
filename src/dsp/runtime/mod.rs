//! Turns the engines' frames into a stream.

pub(crate) mod deck;
mod frame_queue;
mod mixer;
mod scheduler;
pub(crate) mod snapshot_taker;
pub(crate) mod switcher;
mod tape;
mod zero_latency;
