//! Computes what the mask takes out of the input.
//!
//! The share that is removed at each frequency is transformed to a row of lags, which the analytic
//! signal is convolved with. It is a linear filter that changes from frame to frame.

use std::ops::Range;

use super::analytic::Signal;
use crate::dsp::control::stages::Share;
use crate::dsp::math::buffer::zeroed;
use crate::dsp::math::fft::{Complex, Fft};
use crate::dsp::math::simd::{LANES, kernel, mul_add};
use crate::dsp::math::window::{kaiser, window};

/// A cut then falls by 55 dB within 25 Hz on each side of it, at `fine` resolution.
const REMOVAL_BETA: f64 = 5.0;
/// Samples that are summed at once, in registers.
const RUN: usize = 6 * LANES;

pub(super) struct Removal {
    fft: Fft,
    removed: Box<[f32]>,
    flat: Box<[f32]>,
    lag_window: Box<[f32]>,
    /// The removed autocorrelation, over its energy, from lag 0 up.
    row: Box<[Complex]>,
}

impl Removal {
    pub fn new(lags: usize) -> Self {
        let bins = 4 * lags;
        let weight = |lag: usize| kaiser(lag as f64 / (2 * lags) as f64, REMOVAL_BETA) as f32 / bins as f32;
        // Lag 0 is its own mirror image. The changing sign is that of the distribution's transform.
        let lag_window =
            (0..lags).map(|lag| weight(lag) * [if lag == 0 { 0.5 } else { 1.0 }, -1.0][lag % 2]).collect();
        Self {
            fft: Fft::new(bins),
            removed: zeroed(bins),
            flat: window(bins, |_| 1.0),
            lag_window,
            row: zeroed(bins / 2 + 1),
        }
    }

    /// Takes the mask back from frequencies to lags.
    pub fn prepare(&mut self, gains: &[f32]) {
        self.removed.iter_mut().zip(gains).for_each(|(removed, gain)| *removed = gain - 1.0);
        self.fft.forward(&self.removed, &self.flat, &mut self.row);
        self.row.iter_mut().zip(&self.lag_window).for_each(|(value, weight)| *value = value.conj() * weight);
    }

    /// Adds what a share of the lags says of the samples from `start` on. Lags count in
    /// steps of `stride` samples.
    pub fn add(&self, known: &Signal, start: usize, stride: usize, share: Share, out: &mut [f32]) {
        add_mirrors(&self.row, share.of(self.lag_window.len()), 2 * stride, known, start, out);
    }
}

kernel!(
    fn add_mirrors(
        row: &[Complex],
        lags: Range<usize>,
        spacing: usize,
        known: &Signal,
        start: usize,
        out: &mut [f32],
    ) {
        for (run, out) in out.chunks_mut(RUN).enumerate() {
            let mut sums = [0.0; RUN];
            let (middle, near) = (start + run * RUN, lags.start * spacing);
            let before = |part| <[f32]>::array_windows::<RUN>(part).rev().step_by(spacing);
            let after = |part| <[f32]>::array_windows::<RUN>(part).step_by(spacing);
            let befores =
                before(&known.re[..middle - near + RUN]).zip(before(&known.im[..middle - near + RUN]));
            let afters = after(&known.re[middle + near..]).zip(after(&known.im[middle + near..]));
            for (value, ((x_before, y_before), (x_after, y_after))) in
                row[lags.clone()].iter().zip(befores.zip(afters))
            {
                for lane in 0..RUN {
                    let sum = mul_add::<FMA>(value.re, x_before[lane] + x_after[lane], sums[lane]);
                    sums[lane] = mul_add::<FMA>(value.im, y_after[lane] - y_before[lane], sum);
                }
            }
            out.iter_mut().zip(sums).for_each(|(out, sum)| *out += sum);
        }
    }
);

#[cfg(test)]
mod tests {
    use super::*;
    use crate::dsp::math::simd::checks::*;

    #[test]
    fn each_lag_adds_its_two_mirror_images() {
        let known = Signal { re: test_values(400, 1).into(), im: test_values(400, 2).into() };
        let row: Vec<Complex> = test_points(20, 3);
        let at = |index: usize| Complex::new(known.re[index], known.im[index]);
        let plain = |index: usize| {
            (3..20)
                .map(|lag| (row[lag] * at(index - 4 * lag) + row[lag].conj() * at(index + 4 * lag)).re)
                .sum()
        };
        for version in versions!(add_mirrors) {
            let mut out = [0.0; 70];
            version(&row, 3..20, 4, &known, 150, &mut out);
            assert_close(&out, (150..220).map(plain), 1e-5);
        }
    }
}
