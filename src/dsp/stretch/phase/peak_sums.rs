//! Sums over the bins of each of a batch of peaks, with one peak in each lane of the results.
//!
//! Most peaks are narrower than a vector. So each is read as whole vectors, with what lies beyond it masked out.

use std::hint::select_unpredictable;

use fearless_simd::{i32x8, mask32x8};

use super::previous_bins::PreviousBins;
use crate::dsp::math::fft::Complex;
use crate::dsp::math::simd::LANES;
use crate::dsp::math::vector::*;
use crate::dsp::stretch::analysis::levels::Levels;
use crate::dsp::stretch::analysis::peaks::Peak;
use crate::dsp::stretch::analysis::spectra::Spectra;

/// The short window is measured from this bin on.
const LOWEST_SHORT_BIN: u16 = 3;
/// Ones and then as many zeros, enough for two vectors each.
const MASKS: [[f32; 2 * LANES]; 2] = [[1.0; _], [0.0; _]];

/// Ones in this many of the first lanes of two vectors, and zeros in the others.
#[inline(always)]
fn masks<S: Simd>(simd: S, ones: usize) -> [Vector<S>; 2] {
    let masks = &MASKS.as_flattened()[2 * LANES - ones.min(2 * LANES)..];
    [load(simd, masks, 0), load(simd, masks, LANES)]
}

/// Room for five sums over each peak of a batch, before their lanes are added. Peaks that a batch lacks keep old ones.
pub(super) type Scratch<S> = [[Vector<S>; LANES]; 5];

pub(super) struct LevelSums<S: Simd> {
    /// Its first bin, and how many it has.
    pub start: Vector<S>,
    pub width: Vector<S>,
    pub is_sinusoidal: mask32x8<S>,
    /// Whether its top is the lowest bin.
    pub is_lowest: mask32x8<S>,
    /// Whether its frequency is taken from the long window. The short one follows a glide better, but only the long one
    /// keeps close partials apart.
    pub by_long_window: mask32x8<S>,
    /// Of the power, the short power and the earliness.
    pub levels: [Vector<S>; 3],
    /// Of the power under its window, and of the earliness. They weigh each bin by its distance from the first.
    pub moments: [Vector<S>; 2],
}

impl<S: Simd> LevelSums<S> {
    #[inline(always)]
    pub fn of(simd: S, peaks: &[Peak], levels: &Levels, sums: &mut Scratch<S>) -> Self {
        let (zero, power) = (Vector::splat(simd, 0.0), levels.power.padded());
        let short_power = &levels.short_power.padded()[..power.len()];
        let earliness = &levels.earliness.padded()[..power.len()];
        let mut facts = [[0; LANES]; 4];
        for (lane, peak) in peaks.iter().enumerate().take(LANES) {
            let (start, end) = (peak.start, peak.end);
            (facts[0][lane], facts[1][lane]) = (start.into(), end.into());
            (facts[2][lane], facts[3][lane]) = (peak.top() as i32, peak.sinusoidal.into());
            let (mut bin, mut own, mut offsets) = (start, [zero; 5], lanes(simd));
            let chosen =
                select_unpredictable(peak.sinusoidal | (start < LOWEST_SHORT_BIN), power, short_power);
            loop {
                let masks = masks(simd, usize::from(end - bin));
                let (power, short_power) = (masked(power, bin, masks), masked(short_power, bin, masks));
                let (earliness, chosen) = (masked(earliness, bin, masks), masked(chosen, bin, masks));
                for (own, [both, _]) in own.iter_mut().zip([power, short_power, earliness]) {
                    *own += both;
                }
                for (own, [both, high]) in own[3..].iter_mut().zip([chosen, earliness]) {
                    *own = both.mul_add(offsets, high.mul_add(LANES as f32, *own));
                }
                if usize::from(end - bin) <= 2 * LANES {
                    break;
                }
                (bin, offsets) = (bin + 2 * LANES as u16, offsets + 2.0 * LANES as f32);
            }
            for (sums, own) in sums.iter_mut().zip(own) {
                sums[lane] = own;
            }
        }
        let (start, end) = (i32x8::load_array(simd, facts[0]), i32x8::load_array(simd, facts[1]));
        let is_sinusoidal = i32x8::load_array(simd, facts[3]).simd_eq(1);
        Self {
            start: start.to_float(),
            width: (end - start).to_float(),
            is_lowest: i32x8::load_array(simd, facts[2]).simd_eq(0),
            is_sinusoidal,
            by_long_window: is_sinusoidal | start.simd_lt(i32::from(LOWEST_SHORT_BIN)),
            levels: [totals(sums[0]), totals(sums[1]), totals(sums[2])],
            moments: [totals(sums[3]), totals(sums[4])],
        }
    }
}

/// Of two vectors from `bin` on, under their masks: their sum, and the second.
#[inline(always)]
fn masked<S: Simd>(row: &[f32], bin: u16, [low, high]: [Vector<S>; 2]) -> [Vector<S>; 2] {
    let row = &row[bin.into()..][..2 * LANES];
    let second = load(high.simd, row, LANES) * high;
    [load(low.simd, row, 0).mul_add(low, second), second]
}

/// The sum of a peak's bins is its value at the frame's centre, whatever the window. So phases are
/// compared at two instants, and a vibrato keeps its depth even in a long frame.
pub(super) struct CentreSums<S: Simd> {
    /// Over the channels: that value against the last frame's, as real and imaginary parts.
    pub advance: [Vector<S>; 2],
    /// Its power in this frame and in the last.
    pub sizes: [Vector<S>; 2],
    /// The parts of the rotations that its bins had, weighted by their power.
    pub previous_rotation: [Vector<S>; 2],
}

impl<S: Simd> CentreSums<S> {
    /// In the last frame the peaks began on the bins of `last_starts`.
    #[inline(always)]
    pub fn of(
        simd: S,
        peaks: &[Peak],
        last_starts: i32x8<S>,
        levels: &Levels,
        spectra: Spectra<'_>,
        previous: &PreviousBins,
        sums: &mut Scratch<S>,
    ) -> Self {
        let (zero, power) = (Vector::splat(simd, 0.0), levels.power.padded());
        let phasors = &previous.phasors.padded()[..power.len()];
        let mut result = Self { advance: [zero; 2], sizes: [zero + 1e-30; 2], previous_rotation: [zero; 2] };
        // One pass takes two channels, because the end of each wide peak is a missed branch.
        for left in (0..spectra.channels).step_by(2) {
            let right = (left + 1).min(spectra.channels - 1);
            let now = [&spectra.now.padded(left)[..power.len()], &spectra.now.padded(right)[..power.len()]];
            let last =
                [&spectra.last.padded(left)[..power.len()], &spectra.last.padded(right)[..power.len()]];

            for (lane, peak) in peaks.iter().enumerate().take(LANES) {
                let (mut bin, end) = (peak.start, peak.end);
                let (mut last_bin, mut own) = (last_starts[lane] as u16, [zero; 5]);
                loop {
                    let (masks, power) =
                        (masks(simd, 2 * usize::from(end - bin)), load(simd, power, bin.into()));
                    for side in 0..2 {
                        own[2 * side] = add_products(own[2 * side], now[side], bin, masks);
                        own[2 * side + 1] = add_products(own[2 * side + 1], last[side], last_bin, masks);
                    }
                    let powers = power.interleave(power);
                    own[4] =
                        add_products(own[4], phasors, last_bin, [powers.0 * masks[0], powers.1 * masks[1]]);
                    if usize::from(end - bin) <= LANES {
                        break;
                    }
                    (bin, last_bin) = (bin + LANES as u16, last_bin + LANES as u16);
                }
                for (sums, own) in sums.iter_mut().zip(own) {
                    sums[lane] = own;
                }
            }
            result.compare(sums[0], sums[1]);
            if left < right {
                result.compare(sums[2], sums[3]);
            }
            result.previous_rotation = total_parts(sums[4]);
        }
        result
    }

    /// Adds one channel.
    #[inline(always)]
    fn compare(&mut self, now: [Vector<S>; LANES], last: [Vector<S>; LANES]) {
        let ([re, im], [last_re, last_im]) = (total_parts(now), total_parts(last));
        self.advance[0] += re.mul_add(last_re, im * last_im);
        self.advance[1] += im * last_re - re * last_im;
        self.sizes[0] += re.mul_add(re, im * im);
        self.sizes[1] += last_re.mul_add(last_re, last_im * last_im);
    }
}

/// Adds [`LANES`] complex values from `bin` on, with their weights.
#[inline(always)]
fn add_products<S: Simd>(sum: Vector<S>, row: &[Complex], bin: u16, weights: [Vector<S>; 2]) -> Vector<S> {
    let [low, high] = load_complex(sum.simd, row, bin.into());
    high.mul_add(weights[1], low.mul_add(weights[0], sum))
}

#[inline(always)]
fn total_parts<S: Simd>([a, b, c, d, e, f, g, h]: [Vector<S>; LANES]) -> [Vector<S>; 2] {
    parts([complex_totals([a, b, c, d]), complex_totals([e, f, g, h])])
}
