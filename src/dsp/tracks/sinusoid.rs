//! One partial in one frame, and how it is measured from a spectrum.

use crate::dsp::math::fft::Complex;
use crate::dsp::math::narrowing::with_hann;

/// The most sinusoids that one frame may offer to the tracker.
pub(crate) const MAX_SINUSOIDS: usize = 1024;

/// One partial at a frame's centre, with room for `N` channels.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Sinusoid<const N: usize> {
    pub hz: f32,
    /// The square of its amplitude, as the mean over the channels.
    pub power: f32,
    /// Its amplitude and phase in each channel.
    pub values: [Complex; N],
    /// Whether its frequency is moving quickly.
    pub glides: bool,
    /// The phase rotation that keeps it in step with the sound that it is taken from, or 0 for none.
    pub rotation: Complex,
}

impl<const N: usize> Sinusoid<N> {
    /// One that has these values in its channels, and so their power.
    pub fn new(hz: f32, glides: bool, channels: impl ExactSizeIterator<Item = Complex>) -> Self {
        let (mut values, count) = ([Complex::ZERO; N], channels.len());
        values.iter_mut().zip(channels).for_each(|(value, channel)| *value = channel);
        let power = values.iter().map(Complex::norm_sqr).sum::<f32>() / count as f32;
        Self { hz, power, values, glides, rotation: Complex::ZERO }
    }

    pub fn scale(&mut self, gain: f32) {
        self.values = self.values.map(|value| value * gain);
        self.power *= gain * gain;
    }
}

/// How many bins the instantaneous frequency lies above the middle of three, which each channel
/// gives under a Hann window.
///
/// It is measured under the square of that window, whose derivative is the Hann window times a sine.
/// So both spectra of the instantaneous frequency distribution are sums of neighbouring bins.
pub(crate) fn instantaneous_offset(channels: impl Iterator<Item = [Complex; 3]>) -> f32 {
    let (mut pull, mut power) = (0.0, 1e-30);
    for bins @ [below, _, above] in channels {
        let squared = with_hann(bins);
        (pull, power) = (pull + ((above - below) * squared.conj()).re, power + squared.norm_sqr());
    }
    pull / (2.0 * power)
}
