//! Turns the engines' frames into a stream.

pub(crate) mod scheduler;
pub(crate) mod switcher;
