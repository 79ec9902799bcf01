//! From rotated bins back to samples.

pub(crate) mod copier;
pub(crate) mod diffusion;
pub(crate) mod matrix;
