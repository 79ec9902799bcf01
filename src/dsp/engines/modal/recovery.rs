//! Recovers the signal, at any hop, from the autocorrelation `g(c, k) = z(c + k) z*(c - k)`.
//!
//! Each centre `c` that holds a sample `n` says what that sample is, given its mirror image
//! `z(2c - n)`, which is known from the input. Least squares over those centres gives
//!
//! ```text
//! z(n) = sum_c w g(c, n - c) z(2c - n) / sum_c w |z(2c - n)|^2
//! ```

use super::analytic::Signal;
use crate::dsp::math::buffer::zeroed;
use crate::dsp::math::simd::kernel;
use crate::dsp::math::window::hann;

/// Below this energy the known samples say nothing, and the input's own sample is taken.
const MIN_ENERGY: f32 = 1e-18;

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
            *out = if energy > MIN_ENERGY { self.products[index] / energy } else { signal.re[index] };
        }
    }
}

kernel!(
    fn autocorrelate(signal: &Signal, centre: usize, row: &mut Signal) {
        let (before, after) = (centre + 1 - row.re.len()..centre + 1, centre..centre + row.re.len());
        let earlier = signal.re[before.clone()].iter().zip(&signal.im[before]).rev();
        let later = signal.re[after.clone()].iter().zip(&signal.im[after]);
        for ((re, im), ((a, b), (c, d))) in row.re.iter_mut().zip(&mut row.im).zip(later.zip(earlier)) {
            (*re, *im) = (a * c + b * d, b * c - a * d);
        }
    }
);

kernel!(
    /// Adds what one centre says of the samples after it and, by its conjugate, of those before.
    fn add_row(
        row: &Signal,
        weights: &[f32],
        known: &Signal,
        centre: usize,
        products: &mut [f32],
        energies: &mut [f32],
    ) {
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
);

#[cfg(test)]
mod tests {
    use super::*;
    use crate::dsp::math::fft::Complex;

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
            assert!(sounding.all(|index| recovery.energies[index] > MIN_ENERGY), "hop {hop}");
        }
    }
}
