//! Where samples come from: the live history, a recording, or the plugin's file.

pub(crate) mod blend;
pub(crate) mod capture;
pub(crate) mod feeder;
pub(crate) mod history;
pub(crate) mod laps;
pub(crate) mod reader;
pub(crate) mod reel;
pub(crate) mod source;
pub(crate) mod unrolled;
