//! Gives a few bins of any frame that lies within one twice as long, from that one's spectrum.
//!
//! Narrow regions lie close in time to their neighbours, so one transform serves a hundred of them. Moving a
//! frame rotates that spectrum, and the frame's window convolves it.

use std::ops::Range;

use bytemuck::cast_slice;

use crate::dsp::control::geometry::Geometry;
use crate::dsp::input::source::Source;
use crate::dsp::math::buffer::{Aligned, Rows, zeroed};
use crate::dsp::math::fft::{Complex, Fft};
use crate::dsp::math::phase::phasor;
use crate::dsp::math::simd::{LANES, kernel};
use crate::dsp::math::vector::*;
use crate::dsp::math::window::sinc;

/// The most bins that are asked for at once.
pub(super) const MAX_BINS: usize = 16;
/// The window's transform is cut off this many of the double frame's bins from its centre, which leaves
/// an error of -84 dB.
const REACH: usize = 40;

/// Each twice, for real and imaginary parts.
type Taps = [f32; 4 * REACH];

pub(super) struct DoubleFrame {
    fft: Fft,
    samples: Aligned<f32>,
    ones: Box<[f32]>,
    taps: Taps,
    /// For each channel, with its mirror images as far as the window reaches over its ends.
    spectra: Rows<Complex>,
    /// For each channel its centre, and the samples from its first sound to its last.
    centres: Box<[Option<i64>]>,
    sounds: Box<[Range<i64>]>,
}

impl DoubleFrame {
    pub fn new(geometry: &Geometry) -> Self {
        let hann = |bins: f64| sinc(bins) / 2.0 + (sinc(bins - 1.0) + sinc(bins + 1.0)) / 4.0;
        Self {
            fft: Fft::new(2 * geometry.frame),
            samples: Aligned::new(2 * geometry.frame),
            ones: vec![1.0; 2 * geometry.frame].into(),
            taps: std::array::from_fn(|index| (hann(((index / 2) as f64 - REACH as f64) / 2.0) / 2.0) as f32),
            spectra: Rows::new(geometry.channels, geometry.frame + 1 + 2 * REACH),
            centres: zeroed(geometry.channels),
            sounds: zeroed(geometry.channels),
        }
    }

    pub fn forget(&mut self) {
        self.centres.fill(None);
    }

    /// How far from its own centre that of a frame may lie.
    pub fn room(&self) -> i64 {
        self.samples.len() as i64 / 4
    }

    pub fn holds(&self, channel: usize, at: i64) -> bool {
        self.centres[channel].is_some_and(|centre| (at - centre).abs() <= self.room())
    }

    pub fn transform(&mut self, source: &dyn Source, channel: usize, centre: i64) {
        source.read_around(channel, centre, false, &mut self.samples);
        let (spectrum, highest) = (&mut self.spectra[channel], self.samples.len() / 2);
        self.fft.forward(&self.samples, &self.ones, &mut spectrum[REACH..]);
        for distance in 1..=REACH {
            spectrum[REACH - distance] = spectrum[REACH + distance].conj();
            spectrum[REACH + highest + distance] = spectrum[REACH + highest - distance].conj();
        }
        let mut sound = (0..self.samples.len()).filter(|&index| self.samples[index] != 0.0);
        let place = |index: usize| centre + index as i64 - highest as i64;
        let sound =
            sound.next().map_or(0..0, |first| place(first)..place(sound.next_back().unwrap_or(first)) + 1);
        (self.centres[channel], self.sounds[channel]) = (Some(centre), sound);
    }

    /// Writes the bins from `first` on of a frame that it holds, unless that is silent. Says whether it has.
    pub fn analyse(&self, channel: usize, at: i64, first: usize, out: &mut [Complex]) -> bool {
        let sound = &self.sounds[channel];
        let is_heard = sound.start.max(at - self.room()) < sound.end.min(at + self.room());
        let Some(centre) = self.centres[channel].filter(|_| is_heard) else { return false };
        let (size, later) = (self.samples.len() as i64, at - centre);
        let turns =
            [(2 * first as i64 - REACH as i64) * later % size, later].map(|steps| steps as f32 / size as f32);
        convolve(&self.spectra.padded(channel)[2 * first..], turns, &self.taps, out);
        true
    }
}

kernel!(
    /// Rotates the bins by some turns and some more for each, and sums them under the taps from every other one on.
    fn convolve<S: Simd>(simd: S, bins: &[Complex], turns: [f32; 2], taps: &Taps, out: &mut [Complex]) {
        let mut rotated = [Complex::ZERO; 2 * (REACH + MAX_BINS)];
        let count = (2 * (REACH + out.len() - 1)).next_multiple_of(LANES);
        for (index, (rotated, bin)) in rotated[..count].iter_mut().zip(bins).enumerate() {
            *rotated = bin * phasor::<FMA>(turns[0] + turns[1] * index as i32 as f32);
        }
        for (index, out) in out.iter_mut().enumerate() {
            let (near, mut sums) =
                (cast_slice(&rotated[2 * index..][..2 * REACH]), [Vector::splat(simd, 0.0); 4]);
            for vector in 0..taps.len() / LANES {
                sums[vector % 4] = load(simd, near, vector * LANES)
                    .mul_add(load(simd, taps, vector * LANES), sums[vector % 4]);
            }
            let total = complex_totals([(sums[0] + sums[1]) + (sums[2] + sums[3]); 4]);
            *out = Complex::new(total[0], total[1]);
        }
    }
);

#[cfg(test)]
mod tests {
    use super::*;
    use crate::dsp::input::source::Padded;
    use crate::dsp::math::simd::checks::*;
    use crate::dsp::math::window::{hann, window};
    use crate::dsp::stretch::analysis::test_frames::geometry;

    #[test]
    fn each_frame_within_has_the_bins_of_its_own_transform_or_is_silent() {
        let (geometry, mut noise) = (geometry(), test_values(20_000, 1));
        noise[..9000].fill(0.0);
        let (recording, mut double) = (vec![noise], DoubleFrame::new(&geometry));
        double.transform(&Padded(&recording), 0, 9000);
        assert!(!double.holds(0, 12_073) && !double.analyse(0, 5928, 7, &mut [Complex::ZERO]));
        for at in [7000, 9000, 10_001, 12_072] {
            let mut whole = vec![Complex::ZERO; geometry.bins()];
            let samples = &recording[0][at - geometry.frame / 2..][..geometry.frame];
            Fft::new(geometry.frame).forward(samples, &window(geometry.frame, hann), &mut whole);
            for bins in [0..3, 700..716, 3071..3073] {
                let mut out = vec![Complex::ZERO; bins.len()];
                assert!(double.holds(0, at as i64) && double.analyse(0, at as i64, bins.start, &mut out));
                // Bins are about 30 high.
                assert_close(cast_slice(&out), cast_slice(&whole[bins]).to_vec(), 5e-3);
            }
        }
    }

    #[test]
    fn the_convolution_is_the_sum_of_rotated_bins_under_the_taps() {
        let (bins, taps) = (test_points(100, 1), DoubleFrame::new(&geometry()).taps);
        let rotated =
            |bin: usize| bins[bin] * Complex::cis(std::f32::consts::TAU * (0.3 - 0.11 * bin as f32));
        let plain = |index: usize| {
            (0..2 * REACH).map(|tap| rotated(2 * index + tap) * taps[2 * tap]).sum::<Complex>()
        };
        for version in versions!(convolve) {
            let mut out = [Complex::ZERO; 5];
            version(&bins, [0.3, -0.11], &taps, &mut out);
            assert_close(cast_slice(&out), (0..5).map(plain).flat_map(|sum| [sum.re, sum.im]), 1e-5);
        }
    }
}
