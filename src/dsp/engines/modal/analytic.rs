//! The analytic signal around one position.

use crate::dsp::control::geometry::Geometry;
use crate::dsp::input::source::Source;
use crate::dsp::math::buffer::{Rows, zeroed};
use crate::dsp::math::fft::{Complex, Fft};
use crate::dsp::math::samples::peak;
use crate::dsp::math::simd::LANES;
use crate::dsp::math::window::{tukey, window};
use crate::dsp::playhead::FramePosition;

/// The share of a frame at each end over which it fades. The rest is the signal as it is.
const SLOPE: f64 = 0.125;
/// Lags that are summed at once, in registers.
pub(super) const BATCH: usize = 3 * LANES;
/// Room on each side of a frame, for sums that run in whole batches.
const MARGIN: usize = 4 * BATCH;

/// A stretch of a complex signal, with its two parts apart so that they fill whole vectors.
#[derive(Clone)]
pub(super) struct Signal {
    pub re: Box<[f32]>,
    pub im: Box<[f32]>,
}

impl Signal {
    pub fn new(length: usize) -> Self {
        Self { re: zeroed(length), im: zeroed(length) }
    }

    pub fn clear(&mut self) {
        self.re.fill(0.0);
        self.im.fill(0.0);
    }

    /// Takes every `stride`th sample of `other`.
    fn gather(&mut self, other: &Self, stride: usize) {
        for (part, other) in [(&mut self.re, &other.re), (&mut self.im, &other.im)] {
            part.iter_mut().zip(other.chunks(stride)).for_each(|(sample, other)| *sample = other[0]);
        }
    }
}

/// The input around one position: as it is, as spectra, and as analytic signals.
pub(super) struct Frame {
    /// Above 48 kHz the distribution takes every so many samples, and ends near 24 kHz.
    pub stride: usize,
    pub samples: Rows<f32>,
    pub spectra: Rows<Complex>,
    /// What the distribution covers of each channel, with a margin on each side.
    pub signals: Box<[Signal]>,
    /// The latest of those, at half the distribution's rate.
    pub halved: Signal,
    /// The largest sample.
    pub peak: f32,
    fft: Fft,
    taper: Box<[f32]>,
    scale: Box<[f32]>,
    scratch: Box<[Complex]>,
}

impl Frame {
    pub fn new(geometry: &Geometry) -> Self {
        let Geometry { hop, frame, channels, rate, .. } = *geometry;
        let stride =
            (1..=(rate / 44_100.0) as usize).rev().find(|&stride| hop.is_multiple_of(stride)).unwrap_or(1);
        let length = frame + 2 * MARGIN * stride;
        Self {
            stride,
            samples: Rows::new(channels, frame),
            spectra: Rows::new(channels, geometry.bins()),
            signals: vec![Signal::new(length); channels].into(),
            halved: Signal::new(length / stride / 2),
            peak: 0.0,
            fft: Fft::new(frame),
            taper: window(frame, |time| tukey(time, SLOPE)),
            scale: window(frame, |_| 1.0 / frame as f64),
            scratch: zeroed(geometry.bins()),
        }
    }

    /// How many bins of the spectrum the distribution covers.
    pub fn covered_bins(&self) -> usize {
        self.taper.len() / 2 / self.stride
    }

    /// Where the frame's first sample lies in a signal.
    pub fn margin(&self) -> usize {
        MARGIN * self.stride
    }

    pub fn read(&mut self, source: &dyn Source, frame_position: FramePosition) {
        for (channel, samples) in self.samples.iter_mut().enumerate() {
            source.read_around(channel, frame_position.at, frame_position.backwards, samples);
        }
        self.peak = self.samples.iter().map(peak).fold(0.0, f32::max);
    }

    /// Works out a channel's spectrum and its signals.
    pub fn analyse(&mut self, channel: usize) {
        let (covered, margin) = (self.covered_bins(), self.margin());
        let (spectrum, signal) = (&mut self.spectra[channel], &mut self.signals[channel]);
        self.fft.forward(&self.samples[channel], &self.taper, spectrum);
        signal.clear();
        for (part, phasor) in [(&mut signal.re, Complex::ONE), (&mut signal.im, -Complex::I)] {
            let (kept, rest) = self.scratch.split_at_mut(covered + 1);
            kept.iter_mut().zip(&*spectrum).for_each(|(kept, bin)| *kept = bin * phasor);
            rest.fill(Complex::ZERO);
            self.fft.add_inverse(&mut self.scratch, &self.scale, &mut part[margin..]);
        }
        self.halved.gather(signal, 2 * self.stride);
    }
}
