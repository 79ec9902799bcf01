//! The steady sinusoid that fits each bin and its two neighbours best, and how long it has lasted.

use std::ops::Range;

use crate::dsp::math::buffer::zeroed;
use crate::dsp::math::simd::kernel;

/// Three bins whose magnitudes are this close to a steady sinusoid's are sharp.
pub(crate) const SHARP_MISFIT: f32 = 0.1;
/// A sinusoid that moves less than this is the same one: in bins per hop of source, and at rest.
const MOST_DRIFT: f32 = 0.12;
const MOST_JITTER: f32 = 0.02;
/// A calm bin changes by less than this share of its magnitude in a hop of source.
const MOST_SWELL: f32 = 0.12;
/// A head that moves less than this in a frame holds its sound.
const RESTING_HOPS: f32 = 0.05;

pub(crate) struct Fits {
    /// In bins.
    pub frequencies: Box<[f32]>,
    pub misfits: Box<[f32]>,
    /// For how many hops of source it has been sharp and has kept its frequency.
    pub ages: Box<[f32]>,
    /// For how many it has kept its magnitude, sharp or not, and that magnitude.
    pub calms: Box<[f32]>,
    magnitudes: Box<[f32]>,
}

impl Fits {
    pub fn new(bins: usize) -> Self {
        Self {
            frequencies: zeroed(bins),
            misfits: vec![1.0; bins].into(),
            ages: zeroed(bins),
            calms: zeroed(bins),
            magnitudes: zeroed(bins),
        }
    }

    pub fn reset(&mut self) {
        self.frequencies.fill(0.0);
        self.ages.fill(0.0);
        self.calms.fill(0.0);
        self.magnitudes.fill(0.0);
    }

    pub fn copy_from(&mut self, other: &Self) {
        self.frequencies.copy_from_slice(&other.frequencies);
        self.ages.copy_from_slice(&other.ages);
        self.calms.copy_from_slice(&other.calms);
        self.magnitudes.copy_from_slice(&other.magnitudes);
    }

    /// Fits sinusoids to these bins of a frame, which lies `step_hops` of source after the last.
    pub fn update(&mut self, magnitudes: &[f32], bins: Range<usize>, step_hops: f32) {
        let (start, end) = (bins.start.max(1), bins.end.min(magnitudes.len() - 1));
        if start < end {
            fit_sinusoids(&magnitudes[start - 1..=end], start, step_hops, self);
        }
    }
}

kernel!(
    /// `magnitudes` begins one bin before bin `first`.
    fn fit_sinusoids(magnitudes: &[f32], first: usize, step_hops: f32, fits: &mut Fits) {
        let (count, most_drift) = (magnitudes.len() - 2, MOST_JITTER + MOST_DRIFT * step_hops);
        let (below, at, above) = (&magnitudes[..count], &magnitudes[1..][..count], &magnitudes[2..][..count]);
        let (frequencies, misfits) =
            (&mut fits.frequencies[first..][..count], &mut fits.misfits[first..][..count]);
        let (ages, calms) = (&mut fits.ages[first..][..count], &mut fits.calms[first..][..count]);
        let (lasts, most_swell) =
            (&mut fits.magnitudes[first..][..count], MOST_JITTER + MOST_SWELL * step_hops.min(1.0));
        // In a held sound nothing moves, and what is sharp is as good as steady.
        let older = if step_hops < RESTING_HOPS { 1.0 } else { step_hops };
        for bin in 0..count {
            // Under a Hann window the offset follows from the three magnitudes, and they from it.
            let sides = below[bin] + above[bin];
            let offset = 2.0 * (above[bin] - below[bin]) / (sides + 2.0 * at[bin]);
            let misfit =
                (sides * (4.0 - offset * offset) / (at[bin] * (4.0 + 2.0 * offset * offset)) - 1.0).abs();
            let frequency = (first + bin) as i32 as f32 + offset;
            let same = (misfit < SHARP_MISFIT) & ((frequency - frequencies[bin]).abs() < most_drift);
            ages[bin] = if same { ages[bin] + older } else { 0.0 };
            calms[bin] =
                if (at[bin] - lasts[bin]).abs() < most_swell * at[bin] { calms[bin] + older } else { 0.0 };
            lasts[bin] = at[bin];
            (frequencies[bin], misfits[bin]) = (frequency, misfit);
        }
    }
);
