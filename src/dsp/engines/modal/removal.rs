//! Computes what the mask takes out of the input.
//!
//! The share that is removed at each frequency is transformed to a row of lags, cut short by a window, and
//! transformed back. That is a linear filter, which changes from frame to frame. It is so short that what
//! is heard of a frame depends only on the frame's flat middle.

use super::frame::Frame;
use super::mask::Mask;
use crate::dsp::control::geometry::Geometry;
use crate::dsp::math::buffer::{Aligned, zeroed};
use crate::dsp::math::fft::{Complex, Fft};
use crate::dsp::math::window::{kaiser, window};

/// A cut then falls by 55 dB within 25 Hz on each side of it, at `fine` resolution.
const REMOVAL_BETA: f64 = 5.0;

pub(super) struct Removal {
    fft: Fft,
    /// The gain less 1, for each bin of the frame.
    removed: Box<[f32]>,
    flat: Aligned<f32>,
    lag_window: Box<[f32]>,
    /// Undoes the gain of the frame's two transforms, for each sample that is heard.
    scale: Aligned<f32>,
    scratch: Box<[Complex]>,
}

impl Removal {
    /// For this many samples around the frame's centre.
    pub fn new(geometry: &Geometry, lags: usize, heard: usize) -> Self {
        let bins = 4 * lags;
        let weight = |lag: usize| kaiser(lag as f64 / (2 * lags) as f64, REMOVAL_BETA) as f32 / bins as f32;
        Self {
            fft: Fft::new(bins),
            removed: zeroed(geometry.bins()),
            flat: window(bins, |_| 1.0),
            lag_window: (0..lags).map(weight).collect(),
            scale: window(heard, |_| 1.0 / geometry.frame as f64),
            scratch: zeroed(geometry.bins()),
        }
    }

    /// What lies above the distribution follows the mask's top.
    pub fn prepare(&mut self, mask: &Mask) {
        let (covered, above) = self.removed.split_at_mut(self.flat.len());
        covered.iter_mut().zip(&mask.gains).for_each(|(removed, gain)| *removed = gain - 1.0);
        above.fill(mask.beyond - 1.0);
        self.fft.forward(covered, &self.flat, &mut self.scratch);
        let (row, rest) = self.scratch.split_at_mut(self.lag_window.len());
        row.iter_mut().zip(&self.lag_window).for_each(|(value, weight)| *value *= weight);
        rest.fill(Complex::ZERO);
        covered.fill(0.0);
        self.fft.add_inverse(&mut self.scratch, &self.flat, covered);
    }

    pub fn add(&mut self, frame: &mut Frame, channel: usize, out: &mut [f32]) {
        for ((product, bin), removed) in
            self.scratch.iter_mut().zip(&frame.spectra[channel]).zip(&self.removed)
        {
            *product = bin * removed;
        }
        frame.fft.add_inverse(&mut self.scratch, &self.scale, out);
    }
}
