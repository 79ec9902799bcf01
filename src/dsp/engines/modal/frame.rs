//! The input around one position.

use crate::dsp::control::geometry::Geometry;
use crate::dsp::input::source::Source;
use crate::dsp::math::buffer::{Aligned, Rows};
use crate::dsp::math::fft::{Complex, Fft};
use crate::dsp::math::samples::peak;
use crate::dsp::math::window::{tukey, window};
use crate::dsp::playhead::FramePosition;

/// The share of a frame at each end over which it fades. The rest is the signal as it is.
const SLOPE: f64 = 0.125;

pub(super) struct Frame {
    /// Above 48 kHz the distribution takes every so many samples, and ends near 24 kHz.
    pub stride: usize,
    pub samples: Rows<f32>,
    pub spectra: Rows<Complex>,
    /// The largest sample.
    pub peak: f32,
    pub fft: Fft,
    taper: Aligned<f32>,
}

impl Frame {
    pub fn new(geometry: &Geometry) -> Self {
        let Geometry { hop, frame, channels, rate, .. } = *geometry;
        Self {
            stride: (1..=(rate / 44_100.0) as usize)
                .rev()
                .find(|&stride| hop.is_multiple_of(stride))
                .unwrap_or(1),
            samples: Rows::new(channels, frame),
            spectra: Rows::new(channels, geometry.bins()),
            peak: 0.0,
            fft: Fft::new(frame),
            taper: window(frame, |time| tukey(time, SLOPE)),
        }
    }

    /// How many bins of the spectrum the distribution covers.
    pub fn covered_bins(&self) -> usize {
        self.taper.len() / 2 / self.stride
    }

    pub fn read(&mut self, source: &dyn Source, frame_position: FramePosition) {
        for (channel, samples) in self.samples.iter_mut().enumerate() {
            source.read_around(channel, frame_position.at, frame_position.backwards, samples);
        }
        self.peak = self.samples.iter().map(peak).fold(0.0, f32::max);
    }

    pub fn analyse(&mut self, channel: usize) {
        self.fft.forward(&self.samples[channel], &self.taper, &mut self.spectra[channel]);
    }
}
