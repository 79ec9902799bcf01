//! Sound as sine tracks: what `partials` and `modal` share.

mod oscillators;
mod tracker;

pub(crate) use oscillators::{OscillatorBank, Voicing};
pub(crate) use tracker::{Rules, Tracker};

use super::fft::Complex;
use super::geometry::MOST_CHANNELS;

/// The most sinusoids that one frame may offer to the tracker.
pub(crate) const MOST_SINUSOIDS: usize = 1024;

/// One partial at a frame's centre.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Sinusoid {
    pub hz: f32,
    /// The square of its amplitude, as the mean over the channels.
    pub power: f32,
    /// Its amplitude and phase in each channel.
    pub values: [Complex; MOST_CHANNELS],
    /// Whether its frequency is moving quickly.
    pub glides: bool,
    /// The turn that keeps it in step with the sound that it is taken from, or 0 for none.
    pub turn: Complex,
}
