//! Turns a spectrum that has only low bins into samples, by a smaller transform and interpolation.

use crate::dsp::math::buffer::Aligned;
use crate::dsp::math::fft::{Complex, Fft, add_product, response};
use crate::dsp::math::simd::{LANES, kernel};
use crate::dsp::math::vector::*;
use crate::dsp::math::window::{kaiser, sinc};

const FACTOR: usize = 4;
/// The filter's stop band is 90 dB down. It droops by 11 dB at the top of the share of the smaller spectrum that is
/// used. That is made up for before the transform, so the images of those bins are 79 dB down.
const REACH: i64 = 6 * FACTOR as i64;
const BETA: f64 = 9.0;
const CUTOFF: f64 = 0.7;
const USED: f64 = 0.8;
/// The samples of the smaller transform that one vector of output depends on.
const TAPS: usize = 14;

/// The samples of output that share the loading of taps.
const RUN: usize = 4 * LANES;

type Taps = [[f32; LANES]; TAPS];

/// At this many samples of output from its centre.
fn filter(time: i64) -> f64 {
    kaiser(time as f64 / (2 * REACH) as f64, BETA) * sinc(CUTOFF * time as f64 / FACTOR as f64)
}

pub(super) struct Interpolator {
    gains: Box<[f32]>,
    fft: Fft,
    /// The middle of the smaller frame, under a window of ones. The first only makes its halves equal.
    samples: Aligned<f32>,
    ones: Box<[f32]>,
    taps: Taps,
}

impl Interpolator {
    /// For the middle `length` samples of frames of this `size`. The size is a multiple of 8, and far more.
    pub fn new(size: usize, length: usize) -> Self {
        let taps: Vec<_> =
            (-REACH..REACH).map(|time| if time == -REACH { 0.0 } else { filter(time) as f32 }).collect();
        let gains = response(&taps, size)
            .take((USED * (size / FACTOR / 2) as f64) as usize)
            .map(|gain| FACTOR as f32 / gain);
        let (half, step) = (length as i64 / 2, FACTOR as i64);
        let before_centre = (half + REACH - 1) / step;
        let tap =
            |tap: usize, lane: usize| filter(lane as i64 - half + step * (before_centre - tap as i64)) as f32;
        let count = 2 * (before_centre as usize + 1);
        debug_assert!(count <= size / FACTOR);
        Self {
            gains: gains.collect(),
            fft: Fft::new(size / FACTOR),
            samples: Aligned::new(count),
            ones: vec![1.0; count].into(),
            taps: std::array::from_fn(|index| std::array::from_fn(|lane| tap(index, lane))),
        }
    }

    /// How many of the lowest bins it takes.
    pub fn bins(&self) -> usize {
        self.gains.len()
    }

    /// How many of them it spoils.
    pub fn spoilt_bins(&self) -> usize {
        self.fft.bins()
    }

    /// As [`Fft::add_inverse`], for a spectrum whose other bins are zero.
    pub fn add_inverse(&mut self, spectrum: &mut [Complex], window: &[f32], out: &mut [f32]) {
        spectrum.iter_mut().zip(&self.gains).for_each(|(bin, gain)| *bin *= gain);
        self.samples.fill(0.0);
        self.fft.add_inverse(spectrum, &self.ones, &mut self.samples);
        let mut frame = [0.0; 16 * RUN];
        for (start, window) in (0..).step_by(frame.len()).zip(window.chunks(frame.len())) {
            let frame = &mut frame[..window.len().next_multiple_of(RUN)];
            interpolate(&self.samples.padded()[1 + start / FACTOR..], &self.taps, frame);
            add_product(&mut out[start..], frame, window);
        }
    }
}

kernel!(
    fn interpolate<S: Simd>(simd: S, samples: &[f32], taps: &Taps, out: &mut [f32]) {
        const STEP: usize = LANES / FACTOR;
        for (run, out) in out.as_chunks_mut::<RUN>().0.iter_mut().enumerate() {
            let samples = &samples[run * RUN / FACTOR..][..TAPS + RUN / FACTOR - STEP];
            let mut sums = [Vector::splat(simd, 0.0); RUN / LANES];
            for (index, &taps) in taps.iter().enumerate() {
                for (vector, sum) in sums.iter_mut().enumerate() {
                    *sum = Vector::load_array(simd, taps).mul_add(samples[index + vector * STEP], *sum);
                }
            }
            for (vector, sum) in sums.into_iter().enumerate() {
                store(sum, out, vector * LANES);
            }
        }
    }
);

#[cfg(test)]
mod tests {
    use super::*;
    use crate::dsp::math::simd::checks::*;

    #[test]
    fn low_bins_give_the_samples_of_the_whole_transform() {
        for (size, length) in [(512, 288), (960, 540)] {
            let (mut interpolator, window) = (Interpolator::new(size, length), test_values(length, 1));
            let mut spectrum = test_points(interpolator.bins(), 2);
            spectrum.resize(size / 2 + 1, Complex::ZERO);
            let [mut whole, mut low] = [(); 2].map(|()| vec![1.0; length]);
            Fft::new(size).add_inverse(&mut spectrum.clone(), &window, &mut whole);
            interpolator.add_inverse(&mut spectrum, &window, &mut low);
            // The samples are about 10 high.
            assert_close(&low, whole, 2e-3);
        }
    }

    #[test]
    fn each_vector_is_its_taps_times_the_samples_from_its_own_on() {
        let (samples, taps) = (test_values(40, 1), test_values(TAPS * LANES, 2));
        let plain = |index: usize| {
            (0..TAPS).map(|tap| taps[tap * LANES + index % LANES] * samples[index / LANES * 2 + tap]).sum()
        };
        for version in versions!(interpolate) {
            let mut out = [0.0; 2 * RUN];
            version(&samples, taps.as_chunks().0.try_into().unwrap(), &mut out);
            assert_close(&out, (0..2 * RUN).map(plain), 1e-5);
        }
    }
}
