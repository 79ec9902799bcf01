//! Where samples come from: the live history or a recording.

pub(crate) mod capture;
pub(crate) mod history;
pub(crate) mod reader;
pub(crate) mod source;
pub(crate) mod unrolled;
