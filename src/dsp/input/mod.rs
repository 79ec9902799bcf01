//! Where samples come from: the live history, a clip, or a frozen sound.

pub(crate) mod blend;
pub(crate) mod capture;
pub(crate) mod clip;
pub(crate) mod feeder;
pub(crate) mod history;
mod pins;
pub(crate) mod reader;
pub(crate) mod reel;
pub(crate) mod seam;
pub(crate) mod source;
pub(crate) mod sources;
pub(crate) mod stream_file;
