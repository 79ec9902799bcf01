//! Phase propagation: each peak's output frequency, and the rotation that continues the frame before.

pub(crate) mod bass_guard;
pub(crate) mod channel_notes;
pub(crate) mod harmonics;
pub(crate) mod peak_motion;
mod peak_sums;
mod placements;
pub(crate) mod previous_bins;
pub(crate) mod propagator;
#[cfg(test)]
mod tests;
pub(crate) mod voices;
