//! From rotated bins back to samples.

pub(crate) mod matrix;
