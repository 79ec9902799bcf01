//! From rotated bins back to samples.

pub(crate) mod copier;
pub(crate) mod diffusion;
mod interpolator;
pub(crate) mod matrix;
mod scatter;
