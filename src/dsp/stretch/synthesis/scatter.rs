//! Adds bins to a spectrum at fractional places, each over the four bins around its place.
//!
//! Their shares are the transform of the intermediate window, which depends only on the fractional
//! distance, so one table serves every speed and pitch. The window is the one whose transform is a
//! Kaiser window: four coefficients then do what the paper's Hann window needs eight for.

use std::ops::Range;
use std::sync::LazyLock;

use bytemuck::{cast_slice, cast_slice_mut};
use fearless_simd::f64x4;

use crate::dsp::math::buffer::Rows;
use crate::dsp::math::fft::Complex;
use crate::dsp::math::simd::{LANES, kernel};
use crate::dsp::math::vector::*;
use crate::dsp::math::window::{kaiser, kaiser_transform};

const TAPS: usize = 4;
const BETA: f64 = 8.6;
/// Rounding a frequency to this share of a bin leaves an error of -75 dB.
pub(super) const FRACTIONS: usize = 1024;
/// Bins of the result on each side of its spectrum, for rows that reach over its ends.
pub(super) const GUARD: usize = TAPS;
/// Bins that are laid down at once.
pub(super) const RUN: usize = 256;
/// A run is laid down in this many parts side by side, because neighbouring rows wait for each other's sums.
const PARTS: usize = 8;

type Table = [[f32; TAPS]; FRACTIONS];

static TABLE: LazyLock<Box<Table>> = LazyLock::new(|| {
    let distance = |tap: usize, fraction: usize| tap as f64 - 1.0 - fraction as f64 / FRACTIONS as f64;
    let row =
        |fraction| std::array::from_fn(|tap| kaiser(distance(tap, fraction) / TAPS as f64, BETA) as f32);
    Box::new(std::array::from_fn(row))
});

/// The intermediate window at this share of the result's frame from its centre.
pub(super) fn intermediate_window(time: f64) -> f64 {
    TAPS as f64 * kaiser_transform(TAPS as f64 * time, BETA)
}

pub(super) struct Scatter {
    table: &'static Table,
    /// One run of two channels.
    weighted: Rows<Complex>,
    /// The spectrum of each channel, between its guards.
    pub results: Rows<Complex>,
    /// From here on they are zero.
    pub end: usize,
}

impl Scatter {
    /// For results of this many bins.
    pub fn new(channels: usize, bins: usize) -> Self {
        Self {
            table: &TABLE,
            weighted: Rows::new(2, RUN),
            results: Rows::new(channels, bins + 2 * GUARD),
            end: 0,
        }
    }

    pub fn clear(&mut self) {
        self.results.clear();
        self.end = 0;
    }

    /// Adds these channels' bins from `first` on, one for each of the rows and weights. `left_out` gives those
    /// of a channel that are not added.
    pub fn add<Bins: Iterator<Item = Range<usize>>>(
        &mut self,
        spectra: &Rows<Complex>,
        channels: Range<usize>,
        first: usize,
        rows: &[u32],
        weights: &[Complex],
        left_out: impl Fn(usize) -> Bins,
    ) {
        let mut channels = self.results.iter_mut().enumerate().take(channels.end).skip(channels.start);
        while let Some((left, left_result)) = channels.next() {
            let mut right = channels.next();
            for ((start, rows), weights) in
                (first..).step_by(RUN).zip(rows.chunks(RUN)).zip(weights.chunks(RUN))
            {
                let pair = left..=right.as_ref().map_or(left, |right| right.0);
                for (channel, weighted) in pair.zip(self.weighted.iter_mut()) {
                    weigh(&spectra[channel][start..][..rows.len()], weights, weighted);
                    let within = |bin: usize| bin.clamp(start, start + rows.len()) - start;
                    left_out(channel)
                        .for_each(|bins| weighted[within(bins.start)..within(bins.end)].fill(Complex::ZERO));
                }
                let right = right.as_mut().map(|right| &mut *right.1);
                self.end = self.end.max(add_rows(&self.weighted, rows, self.table, left_result, right));
            }
        }
    }
}

kernel!(
    /// Turns frequencies into rows, in fractions, and rotations and gains into weights. A frequency is scaled to the
    /// result's bins, unless it lies above the highest.
    pub(super) fn prepare_rows(
        frequencies: &[f32],
        rotations: &[Complex],
        gains: &[f32],
        scale_and_highest: [f32; 2],
        rows: &mut [u32],
        weights: &mut [Complex],
    ) {
        const WHOLE: f64 = 4_503_599_627_370_496.0;
        let [scale, highest] = scale_and_highest;
        for ((((row, weight), &frequency), rotation), &gain) in
            rows.iter_mut().zip(weights).zip(frequencies).zip(rotations).zip(gains)
        {
            // What would alias is dropped.
            let inside = (frequency >= -1.0) & (frequency <= highest);
            let frequency = if inside { frequency * scale } else { 0.0 };
            // Above 2^52 a float counts in ones, so this rounds without leaving the vector.
            *row = (f64::from((frequency + (GUARD - 1) as f32) * FRACTIONS as f32) + WHOLE).to_bits() as u32;
            *weight = rotation * if inside { gain } else { 0.0 };
        }
    }
);

kernel!(
    fn weigh<S: Simd>(simd: S, bins: &[Complex], weights: &[Complex], out: &mut [Complex]) {
        let whole = bins.len() / (LANES / 2) * (LANES / 2);
        let [values, factors] = [bins, weights].map(|values| cast_slice(&values[..whole]).as_chunks().0);
        for ((out, values), factors) in
            cast_slice_mut(out).as_chunks_mut().0.iter_mut().zip(values).zip(factors)
        {
            complex_product(Vector::load_array(simd, *values), Vector::load_array(simd, *factors), 1.0)
                .store_array(out);
        }
        for bin in whole..bins.len() {
            out[bin] = bins[bin] * weights[bin];
        }
    }
);

kernel!(
    /// Two channels share the work of finding each row's place and taps. Gives the bin after the highest that
    /// is added to.
    fn add_rows<S: Simd>(
        simd: S,
        values: &Rows<Complex>,
        rows: &[u32],
        table: &Table,
        left: &mut [Complex],
        right: Option<&mut [Complex]>,
    ) -> usize {
        let values = [&values[0][..rows.len()], &values[1][..rows.len()]];
        match right {
            Some(right) => {
                let right = &mut right[..left.len()];
                add_in_parts(simd, values, rows, table, [left, right])
            }
            None => add_in_parts(simd, values, rows, table, [left]),
        }
        rows.iter().fold(0, |highest, &row| row.max(highest)) as usize / FRACTIONS + TAPS
    }
);

#[inline(always)]
fn add_in_parts<S: Simd, const N: usize>(
    simd: S,
    values: [&[Complex]; 2],
    rows: &[u32],
    table: &Table,
    mut results: [&mut [Complex]; N],
) {
    match rows.as_array::<RUN>() {
        // With a size that is known, the parts are unrolled.
        Some(rows) => add_interleaved(simd, values.map(|values| &values[..RUN]), rows, table, &mut results),
        None => add_interleaved(simd, values, rows, table, &mut results),
    }
}

#[inline(always)]
fn add_interleaved<S: Simd, const N: usize>(
    simd: S,
    values: [&[Complex]; 2],
    rows: &[u32],
    table: &Table,
    results: &mut [&mut [Complex]; N],
) {
    let length = rows.len().div_ceil(PARTS);
    for first in 0..length {
        for part in 0..PARTS {
            let bin = first + part * length;
            if let Some(&row) = rows.get(bin) {
                add_row(simd, [values[0][bin], values[1][bin]], row, table, results);
            }
        }
    }
}

#[inline(always)]
fn add_row<S: Simd, const N: usize>(
    simd: S,
    values: [Complex; 2],
    row: u32,
    table: &Table,
    results: &mut [&mut [Complex]; N],
) {
    let (taps, start) = (table[row as usize % FRACTIONS], row as usize / FRACTIONS);
    let taps = shuffle_halves(Vector::block_splat(taps.simd_into(simd)), [0, 0, 1, 1, 2, 2, 3, 3]);
    for (result, value) in results.iter_mut().zip(values) {
        let Some(sums) = result.get_mut(start..start + TAPS) else { break };
        let (sums, value) = (cast_slice_mut(sums), f64x4::splat(simd, bytemuck::cast(value)));
        store(taps.mul_add(value.bitcast::<Vector<S>>(), load(simd, sums, 0)), sums, 0);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::dsp::math::simd::checks::*;

    #[test]
    fn each_bin_is_laid_down_through_the_kernel() {
        let (spectrum, rotations, gains) = (test_points(43, 1), test_points(43, 2), test_values(43, 3));
        let frequencies: Vec<f32> = test_values(43, 4).iter().map(|value| 20.0 + 30.0 * value).collect();
        let plain: Vec<Complex> = (0..30)
            .map(|row| {
                let weight = |bin: usize| {
                    kaiser(
                        (f64::from(row) - GUARD as f64 - f64::from(frequencies[bin]) / 2.0) / TAPS as f64,
                        BETA,
                    ) as f32
                };
                let heard = (0..43).filter(|&bin| (-1.0..=42.0).contains(&frequencies[bin]));
                heard.map(|bin| spectrum[bin] * rotations[bin] * gains[bin] * weight(bin)).sum()
            })
            .collect();
        for ((prepare, weigh), add) in
            versions!(prepare_rows).into_iter().zip(versions!(weigh)).zip(versions!(add_rows))
        {
            let (mut rows, mut weights, mut values) = ([0; 43], [Complex::ZERO; 43], Rows::new(2, RUN));
            prepare(&frequencies, &rotations, &gains, [0.5, 42.0], &mut rows, &mut weights);
            weigh(&spectrum, &weights, &mut values[0]);
            weigh(&spectrum, &weights.map(|weight| -weight), &mut values[1]);
            let [mut alone, mut left, mut right] = [[Complex::ZERO; 30]; 3];
            let end = add(&values, &rows, &TABLE, &mut alone, None);
            assert_eq!(alone.iter().rposition(|&sum| sum != Complex::ZERO), Some(end - 1));
            add(&values, &rows, &TABLE, &mut left, Some(&mut right));
            for result in [alone, left, right.map(|sum| -sum)] {
                assert_close(cast_slice(&result), cast_slice(&plain).to_vec(), 1.5e-3);
            }
        }
    }
}
