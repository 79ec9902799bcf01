//! Synthesis from the autocorrelation `g(c, k) = z(c + k) z*(c - k)`.
//!
//! Each centre `c` that holds a sample `n` says what that sample is, given its mirror image
//! `z(2c - n)`, which is known from the input. Least squares over those centres gives
//!
//! ```text
//! z(n) = sum_c w g(c, n - c) z(2c - n) / sum_c w |z(2c - n)|^2
//! ```
//!
//! [`Recovery`] does this for the autocorrelation as it is, at any hop. [`Removal`] does it for what
//! the mask takes out of the smoothed distribution, and the two are added.

use std::ops::Range;

use super::analytic::Signal;
use crate::dsp::buffer::zeroed;
use crate::dsp::fft::{Complex, Fft};
use crate::dsp::simd::{LANES, kernel, mul_add};
use crate::dsp::window::{hann, kaiser, window};

/// Below this energy the known samples say nothing, and the input's own sample is taken.
const LEAST_ENERGY: f32 = 1e-18;
/// A cut then falls by 55 dB within 25 Hz on each side of it, at `fine` resolution.
const REMOVAL_BETA: f64 = 5.0;
/// Samples that are summed at once, in registers.
const RUN: usize = 6 * LANES;

pub(super) struct Recovery {
    hop: usize,
    /// The weight of each lag.
    weights: Box<[f32]>,
    row: Signal,
    /// The two sums, for each sample of the signal. Only the real part of the first is needed.
    products: Box<[f32]>,
    energies: Box<[f32]>,
}

impl Recovery {
    /// For a signal of `length` samples, with centres `hop` apart and this many lags on each side.
    pub fn new(length: usize, hop: usize, lags: usize) -> Self {
        let weights = (0..lags).map(|lag| hann(lag as f64 / (2 * lags) as f64) as f32).collect();
        Self { hop, weights, row: Signal::new(lags), products: zeroed(length), energies: zeroed(length) }
    }

    /// Writes the real part of the samples from `start` on. They lie well inside the signal, by twice
    /// the lags.
    pub fn recover(&mut self, signal: &Signal, start: usize, out: &mut [f32]) {
        let lags = self.weights.len();
        self.products.fill(0.0);
        self.energies.fill(0.0);
        for centre in ((start - lags).next_multiple_of(self.hop)..start + out.len() + lags).step_by(self.hop)
        {
            autocorrelate(signal, centre, &mut self.row);
            add_row(&self.row, &self.weights, signal, centre, &mut self.products, &mut self.energies);
        }
        for (index, out) in (start..).zip(out) {
            let energy = self.energies[index];
            *out = if energy > LEAST_ENERGY { self.products[index] / energy } else { signal.re[index] };
        }
    }
}

kernel! {
    fn autocorrelate(signal: &Signal, centre: usize, row: &mut Signal) {
        let (before, after) = (centre + 1 - row.re.len()..centre + 1, centre..centre + row.re.len());
        let earlier = signal.re[before.clone()].iter().zip(&signal.im[before]).rev();
        let later = signal.re[after.clone()].iter().zip(&signal.im[after]);
        for ((re, im), ((a, b), (c, d))) in row.re.iter_mut().zip(&mut row.im).zip(later.zip(earlier)) {
            (*re, *im) = (a * c + b * d, b * c - a * d);
        }
    }
}

kernel! {
    /// Adds what one centre says of the samples after it and, by its conjugate, of those before.
    fn add_row(row: &Signal, weights: &[f32], known: &Signal, centre: usize, products: &mut [f32], energies: &mut [f32]) {
        let lags = weights.len();
        let (before, after) = (centre + 1 - lags..centre + 1, centre..centre + lags);
        let row = row.re.iter().zip(&row.im).zip(weights);
        let mirrors = known.re[before.clone()].iter().zip(&known.im[before.clone()]).rev();
        let sums = products[after.clone()].iter_mut().zip(&mut energies[after.clone()]);
        for (((product, energy), (x, y)), ((re, im), weight)) in sums.zip(mirrors).zip(row.clone()) {
            *product += weight * (re * x - im * y);
            *energy += weight * (x * x + y * y);
        }
        let mirrors = known.re[after.clone()].iter().zip(&known.im[after]);
        let sums = products[before.clone()].iter_mut().zip(&mut energies[before]).rev();
        for (((product, energy), (x, y)), ((re, im), weight)) in sums.zip(mirrors).zip(row) {
            *product += weight * (re * x + im * y);
            *energy += weight * (x * x + y * y);
        }
    }
}

/// The smoothed autocorrelation changes slowly, so it holds at every centre of a frame, and the sum
/// over centres leaves no images of the hop. Each frequency is divided by its own energy, not by
/// the whole signal's, which would raise every partial to its cube.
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
    pub fn aim(&mut self, gains: &[f32]) {
        self.removed.iter_mut().zip(gains).for_each(|(removed, gain)| *removed = gain - 1.0);
        self.fft.forward(&self.removed, &self.flat, &mut self.row);
        self.row.iter_mut().zip(&self.lag_window).for_each(|(value, weight)| *value = value.conj() * weight);
    }

    /// Adds what one of `shares` parts of the lags says of the samples from `start` on. Lags count in
    /// steps of `stride` samples.
    pub fn add(
        &self,
        known: &Signal,
        start: usize,
        stride: usize,
        (share, shares): (usize, usize),
        out: &mut [f32],
    ) {
        let lags = self.lag_window.len();
        add_mirrors(
            &self.row,
            lags * share / shares..lags * (share + 1) / shares,
            2 * stride,
            known,
            start,
            out,
        );
    }
}

kernel! {
    fn add_mirrors(row: &[Complex], lags: Range<usize>, spacing: usize, known: &Signal, start: usize, out: &mut [f32]) {
        for (run, out) in out.chunks_mut(RUN).enumerate() {
            let mut sums = [0.0; RUN];
            let (middle, near) = (start + run * RUN, lags.start * spacing);
            let before = |part| <[f32]>::array_windows::<RUN>(part).rev().step_by(spacing);
            let after = |part| <[f32]>::array_windows::<RUN>(part).step_by(spacing);
            let befores = before(&known.re[..middle - near + RUN]).zip(before(&known.im[..middle - near + RUN]));
            let afters = after(&known.re[middle + near..]).zip(after(&known.im[middle + near..]));
            for (value, ((x_before, y_before), (x_after, y_after))) in row[lags.clone()].iter().zip(befores.zip(afters)) {
                for lane in 0..RUN {
                    let sum = mul_add::<FMA>(value.re, x_before[lane] + x_after[lane], sums[lane]);
                    sums[lane] = mul_add::<FMA>(value.im, y_after[lane] - y_before[lane], sum);
                }
            }
            out.iter_mut().zip(sums).for_each(|(out, sum)| *out += sum);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::dsp::simd::checks::*;

    /// The paper's experiment: a clarinet's G3, of 8,000 samples at 44.1 kHz, with 1,024 lags.
    #[test]
    fn a_clarinet_note_is_recovered_at_the_papers_hops_even_through_zeros() {
        const MARGIN: usize = 1024;
        let mut signal = Signal::new(8000 + 2 * MARGIN);
        for index in 0..8000 {
            let (angle, swell) =
                (std::f32::consts::TAU * 196.0 * index as f32 / 44_100.0, (index as f32 / 500.0).min(1.0));
            let value: Complex = [1.0, 3.0, 5.0, 7.0, 9.0]
                .map(|order| Complex::from_polar(0.4 * swell / order, order * angle))
                .iter()
                .sum();
            (signal.re[MARGIN + index], signal.im[MARGIN + index]) = (value.re, value.im);
        }
        let mut holed = signal.clone();
        for run in [2000..2003, 3000..3400, 5000..6500] {
            holed.re[run.clone()].fill(0.0);
            holed.im[run].fill(0.0);
        }
        for (signal, hop) in
            [&signal, &holed].into_iter().flat_map(|signal| [5, 32, 81].map(|hop| (signal, hop)))
        {
            let (mut recovery, mut out) = (Recovery::new(signal.re.len(), hop, 512), vec![0.0; 8000]);
            recovery.recover(signal, MARGIN, &mut out);
            let wanted = &signal.re[MARGIN..][..8000];
            let error: f32 = out.iter().zip(wanted).map(|(out, wanted)| (out - wanted).powi(2)).sum();
            assert!(error < 1e-10 * wanted.iter().map(|sample| sample * sample).sum::<f32>(), "hop {hop}");
            // Every sample came from the autocorrelation, and none from the fallback.
            let mut sounding = (MARGIN..MARGIN + 8000).filter(|&index| signal.re[index] != 0.0);
            assert!(sounding.all(|index| recovery.energies[index] > LEAST_ENERGY), "hop {hop}");
        }
    }

    #[test]
    fn each_lag_adds_its_two_mirror_images() {
        let known = Signal { re: test_values(400, 1).into(), im: test_values(400, 2).into() };
        let row: Vec<Complex> =
            test_values(40, 3).chunks(2).map(|pair| Complex::new(pair[0], pair[1])).collect();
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
