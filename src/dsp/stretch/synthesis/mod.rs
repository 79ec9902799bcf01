//! From rotated bins back to samples.

pub(super) mod band_level;
pub(super) mod copier;
pub(crate) mod diffusion;
mod interpolator;
pub(crate) mod matrix;
pub(super) mod overlap;
mod scatter;
