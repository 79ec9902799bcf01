//! Arithmetic that knows nothing of the product: transforms, windows, phases, vectors and buffers.

pub(crate) mod buffer;
pub(crate) mod error;
pub(crate) mod fade;
pub(crate) mod fft;
pub mod laguerre;
pub(crate) mod laguerre_map;
pub(crate) mod lines;
pub(crate) mod logarithm;
pub mod modal;
pub(crate) mod narrowing;
#[cfg(feature = "files")]
pub(crate) mod noise;
pub(crate) mod phase;
pub(crate) mod prediction;
pub(crate) mod random;
pub(crate) mod resampler;
pub(crate) mod samples;
pub(crate) mod simd;
pub(crate) mod table;
pub(crate) mod vector;
pub(crate) mod window;
