//! Adds bins to a spectrum at fractional places, each over the four bins around its place.
//!
//! Their shares are the transform of the intermediate window, which depends only on the fractional
//! distance, so one table serves every speed and pitch. The window is the one whose transform is a
//! Kaiser window: four coefficients then do what the paper's Hann window needs eight for.

use std::ops::Range;
use std::sync::LazyLock;

use bytemuck::{cast_slice, cast_slice_mut};
use fearless_simd::{f64x4, i32x8};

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
/// The most bins that are laid down at once. In the longest frames a dozen share a row, and fewer would bring a run's
/// parts onto each other's rows.
pub(super) const RUN: usize = 640;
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

/// What is done to each bin of a spectrum: its new frequency in bins, its phase rotation and its gain.
#[derive(Clone, Copy)]
pub(crate) struct Layer<'a> {
    pub frequencies: &'a [f32],
    pub rotations: &'a [Complex],
    pub gains: &'a [f32],
}

impl Layer<'_> {
    pub(super) fn part(self, bins: &Range<usize>) -> Self {
        let Self { frequencies, rotations, gains } = self;
        Self {
            frequencies: &frequencies[bins.clone()],
            rotations: &rotations[bins.clone()],
            gains: &gains[bins.clone()],
        }
    }
}

/// Bins on their way into the result. It lives on the stack, where all stretchers share its place in the cache.
#[repr(C, align(64))]
pub(super) struct Run {
    /// Each one's row in the result, in fractions, and its phase rotation and gain.
    pub rows: [u32; RUN],
    pub weights: [Complex; RUN],
    /// Those of two channels, under the weights.
    weighted: [[Complex; RUN]; 2],
    length: usize,
}

impl Run {
    #[inline(always)]
    pub fn new() -> Self {
        Self { rows: [0; _], weights: [Complex::ZERO; _], weighted: [[Complex::ZERO; _]; _], length: 0 }
    }
}

pub(super) struct Scatter {
    table: &'static Table,
    /// Bins of the result per bin of the analysis, and the frequency above which it would alias, in the latter.
    pub scale: f32,
    highest: f32,
    /// The spectrum of each channel, between its guards.
    pub results: Rows<Complex>,
    /// The bins up to which something has been added to them, and up to which a transform has spoilt them.
    pub end: usize,
    pub spoilt: usize,
}

impl Scatter {
    /// From frames of one length to those of another.
    pub fn new(channels: usize, from: usize, to: usize) -> Self {
        Self {
            table: &TABLE,
            scale: to as f32 / from as f32,
            highest: (from / 2) as f32,
            results: Rows::new(channels, to / 2 + 1 + 2 * GUARD),
            end: 0,
            spoilt: 0,
        }
    }

    pub fn clear(&mut self) {
        let used =
            std::mem::take(&mut self.end).max(std::mem::take(&mut self.spoilt)).min(self.results[0].len());
        self.results.iter_mut().for_each(|result| result[..used].fill(Complex::ZERO));
    }

    /// Finds the rows and the weights of a layer's bins, which fit in a run.
    pub fn prepare(&self, run: &mut Run, layer: Layer<'_>) {
        prepare_rows(layer, [self.scale, self.highest], run);
    }

    /// Adds a run of these channels' bins from `first` on. `left_out` gives those of a channel that are not added.
    pub fn add<Bins: Iterator<Item = Range<usize>>>(
        &mut self,
        run: &mut Run,
        spectra: &Rows<Complex>,
        channels: Range<usize>,
        first: usize,
        left_out: impl Fn(usize) -> Bins,
    ) {
        let (length, whole) = (run.length, run.length.next_multiple_of(PARTS));
        run.rows[length..whole].fill(0);
        let mut channels = self.results.iter_mut().enumerate().take(channels.end).skip(channels.start);
        while let Some((left, left_result)) = channels.next() {
            let right = channels.next();
            for (channel, weighted) in
                (left..=right.as_ref().map_or(left, |right| right.0)).zip(&mut run.weighted)
            {
                weigh(&spectra[channel][first..][..length], &run.weights, weighted);
                weighted[length..whole].fill(Complex::ZERO);
                let within = |bin: usize| bin.clamp(first, first + length) - first;
                left_out(channel)
                    .for_each(|bins| weighted[within(bins.start)..within(bins.end)].fill(Complex::ZERO));
            }
            self.end = self.end.max(add_rows(run, self.table, left_result, right.map(|right| right.1)));
        }
    }
}

kernel!(
    /// Turns frequencies into rows, in fractions, and rotations and gains into weights. A frequency is scaled to the
    /// result's bins, unless it lies above the highest.
    fn prepare_rows<S: Simd>(simd: S, layer: Layer<'_>, scale_and_highest: [f32; 2], run: &mut Run) {
        let (Layer { frequencies, rotations, gains }, [scale, highest]) = (layer, scale_and_highest);
        run.length = gains.len();
        // The last vector overlaps the one before, unless the run is shorter than one.
        let mut padded = ([0.0; LANES], [Complex::ZERO; LANES], [0.0; LANES]);
        let (frequencies, rotations, gains) = if gains.len() >= LANES {
            (frequencies, rotations, gains)
        } else {
            for (bin, &gain) in gains.iter().enumerate() {
                (padded.0[bin], padded.1[bin], padded.2[bin]) = (frequencies[bin], rotations[bin], gain);
            }
            (&padded.0[..], &padded.1[..], &padded.2[..])
        };
        let (frequencies, rotations, zero) =
            (&frequencies[..gains.len()], &rotations[..gains.len()], Vector::splat(simd, 0.0));
        for first in (0..gains.len()).step_by(LANES) {
            let first = first.min(gains.len() - LANES);
            // What would alias is dropped.
            let frequency = load(simd, frequencies, first);
            let inside = frequency.simd_ge(-1.0) & frequency.simd_le(highest);
            let row = (inside.select(frequency * scale, zero) + (GUARD - 1) as f32) * FRACTIONS as f32;
            let row: i32x8<S> = row.round_ties_even().to_int();
            row.store_slice(cast_slice_mut(&mut run.rows[first..][..LANES]));
            let (gain, [low, high]) =
                (inside.select(load(simd, gains, first), zero), load_complex(simd, rotations, first));
            let (gains, weights) =
                (gain.interleave(gain), cast_slice_mut(&mut run.weights[first..][..LANES]));
            store(low * gains.0, weights, 0);
            store(high * gains.1, weights, LANES);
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
        run: &Run,
        table: &Table,
        left: &mut [Complex],
        right: Option<&mut [Complex]>,
    ) -> usize {
        match right {
            Some(right) => {
                let right = &mut right[..left.len()];
                add_in_parts(simd, run, table, [left, right])
            }
            None => add_in_parts(simd, run, table, [left]),
        }
        run.rows[..run.length].iter().fold(0, |highest, &row| row.max(highest)) as usize / FRACTIONS + TAPS
    }
);

#[inline(always)]
fn add_in_parts<S: Simd, const N: usize>(
    simd: S,
    run: &Run,
    table: &Table,
    mut results: [&mut [Complex]; N],
) {
    let length = run.length.div_ceil(PARTS).min(RUN / PARTS);
    for first in 0..length {
        for part in 0..PARTS {
            let bin = first + part * length;
            add_row(simd, [run.weighted[0][bin], run.weighted[1][bin]], run.rows[bin], table, &mut results);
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
            let (mut run, layer) =
                (Run::new(), Layer { frequencies: &frequencies, rotations: &rotations, gains: &gains });
            prepare(layer.part(&(0..3)), [0.5, 42.0], &mut run);
            let short = (run.rows[..3].to_vec(), run.weights[..3].to_vec());
            prepare(layer, [0.5, 42.0], &mut run);
            assert_eq!(short, (run.rows[..3].to_vec(), run.weights[..3].to_vec()));
            weigh(&spectrum, &run.weights, &mut run.weighted[0]);
            weigh(&spectrum, &run.weights.map(|weight| -weight), &mut run.weighted[1]);
            let [mut alone, mut left, mut right] = [[Complex::ZERO; 30]; 3];
            let end = add(&run, &TABLE, &mut alone, None);
            assert_eq!(alone.iter().rposition(|&sum| sum != Complex::ZERO), Some(end - 1));
            add(&run, &TABLE, &mut left, Some(&mut right));
            for result in [alone, left, right.map(|sum| -sum)] {
                assert_close(cast_slice(&result), cast_slice(&plain).to_vec(), 1.5e-3);
            }
        }
    }
}
