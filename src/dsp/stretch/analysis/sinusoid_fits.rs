//! The steady sinusoid that fits each bin and its two neighbours best, and how long it has lasted.

use super::band_groups::BandGroups;
use crate::dsp::control::geometry::Geometry;
use crate::dsp::math::buffer::{Aligned, zeroed};
use crate::dsp::math::simd::{LANES, kernel};

/// Three bins whose magnitudes are this close to a steady sinusoid's are sinusoidal.
pub(crate) const MAX_FIT_ERROR: f32 = 0.1;
/// A sinusoid that moves less than this is the same one: in bins per hop of source, and at rest.
const MAX_DRIFT: f32 = 0.12;
const MAX_JITTER: f32 = 0.02;
/// A bin keeps its level if it changes by less than this share of its magnitude in a hop of source.
const MAX_LEVEL_CHANGE: f32 = 0.12;
/// Levels are followed in this many bins, which is 1 kHz or more. Only low chords need them.
const LEVEL_BINS: usize = 144;
/// A head that moves less than this in a frame holds its sound.
const RESTING_HOPS: f32 = 0.05;

pub(crate) struct SinusoidFits {
    /// In bins.
    pub frequencies: Aligned<f32>,
    pub errors: Aligned<f32>,
    /// For how many hops of source it has been sinusoidal and has kept its frequency.
    pub ages: Aligned<f32>,
    /// For the low bins: for how many it has kept its magnitude, sinusoidal or not, and that magnitude.
    level_ages: Box<[f32]>,
    magnitudes: Box<[f32]>,
    /// The frames that are still to pass before the next fit.
    wait: usize,
}

impl SinusoidFits {
    pub fn new(bins: usize) -> Self {
        Self {
            frequencies: Aligned::new(bins),
            errors: Aligned::filled(bins, 1.0),
            ages: Aligned::new(bins),
            level_ages: zeroed(bins.min(LEVEL_BINS)),
            magnitudes: zeroed(bins.min(LEVEL_BINS)),
            wait: 0,
        }
    }

    pub fn reset(&mut self) {
        self.frequencies.fill(0.0);
        self.ages.fill(0.0);
        self.level_ages.fill(0.0);
        self.magnitudes.fill(0.0);
        self.wait = 0;
    }

    pub fn copy_from(&mut self, other: &Self) {
        self.frequencies.copy_from_slice(&other.frequencies);
        self.ages.copy_from_slice(&other.ages);
        self.level_ages.copy_from_slice(&other.level_ages);
        self.magnitudes.copy_from_slice(&other.magnitudes);
        self.wait = other.wait;
    }

    pub fn level_age(&self, bin: usize) -> f32 {
        self.level_ages.get(bin).copied().unwrap_or(0.0)
    }

    /// Fits sinusoids to each band group's bins. Frames that lie closer than an eighth of their length tell too little
    /// of what lasts, so only one in each eighth is fitted, and counts as a hop. `scratch` is spoilt.
    pub fn update(&mut self, power: &[f32], heads: &BandGroups, geometry: &Geometry, scratch: &mut [f32]) {
        let goes_on = heads.groups.iter().all(|group| group.motion.analysis_hop.is_some());
        if let Some(wait) = self.wait.checked_sub(1).filter(|_| goes_on) {
            return self.wait = wait;
        }
        self.wait = geometry.hops_per_eighth() - 1;
        let magnitudes = &mut scratch[..power.len().min(heads.top + 1)];
        take_roots(power, magnitudes);
        for (index, group) in heads.groups.iter().enumerate() {
            let (bins, source_hops) = (
                heads.owned(index),
                group.motion.analysis_hop.unwrap_or(0).abs() as f32 / geometry.hop as f32,
            );
            let (start, end) = (bins.start.max(1), bins.end.min(magnitudes.len() - 1));
            // The first few are done apart, so that the others begin on a whole vector.
            let whole = start.next_multiple_of(LANES).min(end);
            for bins in [start..whole, whole..end].into_iter().filter(|bins| start < end && !bins.is_empty())
            {
                fit_sinusoids(&magnitudes[bins.start - 1..=bins.end], bins.start, source_hops, self);
            }
        }
    }
}

/// How far above the middle of three bins a sinusoid lies, and how badly their magnitudes fit one.
#[inline(always)]
pub(crate) fn fit([below, at, above]: [f32; 3]) -> (f32, f32) {
    // Under a Hann window the offset follows from the three magnitudes, and they from it.
    let sides = below + above;
    let offset = 2.0 * (above - below) / (sides + 2.0 * at);
    (offset, (sides * (4.0 - offset * offset) / (at * (4.0 + 2.0 * offset * offset)) - 1.0).abs())
}

/// How far a sinusoid may move, in bins, and still be the same one.
#[inline(always)]
pub(crate) fn max_drift(source_hops: f32) -> f32 {
    MAX_JITTER + MAX_DRIFT * source_hops
}

/// By how many hops a sinusoid ages. In a held sound nothing moves, and what is sinusoidal is as good as steady.
#[inline(always)]
pub(crate) fn ageing(source_hops: f32) -> f32 {
    if source_hops < RESTING_HOPS { 1.0 } else { source_hops }
}

kernel!(
    fn take_roots(powers: &[f32], roots: &mut [f32]) {
        for (root, power) in roots.iter_mut().zip(powers) {
            *root = power.sqrt() + 1e-15;
        }
    }
);

kernel!(
    /// `magnitudes` begins one bin before bin `first`.
    fn fit_sinusoids(magnitudes: &[f32], first: usize, source_hops: f32, fits: &mut SinusoidFits) {
        let (count, max_drift) = (magnitudes.len() - 2, max_drift(source_hops));
        let (below, at, above) = (&magnitudes[..count], &magnitudes[1..][..count], &magnitudes[2..][..count]);
        let (frequencies, errors) =
            (&mut fits.frequencies[first..][..count], &mut fits.errors[first..][..count]);
        let ages = &mut fits.ages[first..][..count];
        let max_level_change = MAX_JITTER + MAX_LEVEL_CHANGE * source_hops.min(1.0);
        let older = ageing(source_hops);
        for bin in 0..count {
            let (offset, error) = fit([below[bin], at[bin], above[bin]]);
            let frequency = (first as i32 + bin as i32) as f32 + offset;
            let same = (error < MAX_FIT_ERROR) & ((frequency - frequencies[bin]).abs() < max_drift);
            let aged = ages[bin] + older;
            ages[bin] = if same { aged } else { 0.0 };
            (frequencies[bin], errors[bin]) = (frequency, error);
        }
        for ((age, last), &now) in fits.level_ages.iter_mut().zip(&mut fits.magnitudes).skip(first).zip(at) {
            *age = if (now - std::mem::replace(last, now)).abs() < max_level_change * now {
                *age + older
            } else {
                0.0
            };
        }
    }
);

#[cfg(test)]
mod tests {
    use super::*;
    use crate::dsp::math::simd::checks::*;
    use crate::dsp::stretch::analysis::test_frames::*;

    #[test]
    fn a_steady_tone_is_fitted_exactly_and_ages_and_a_glide_does_neither() {
        let (mut steady, mut gliding) = (TestFrames::at_speed(0.5), TestFrames::at_speed(0.5));
        for _ in 0..5 {
            steady.next(tone(100.3));
            gliding.next(|time| tone(97.0 + 4.0 * time)(time));
        }
        assert_close(
            &[steady.fits.frequencies[100], steady.fits.errors[100], steady.fits.ages[100]],
            [100.3, 0.0, 2.0],
            1e-3,
        );
        assert!(gliding.fits.errors[99] > MAX_FIT_ERROR && gliding.fits.ages[99] == 0.0);
    }

    #[test]
    fn magnitudes_are_the_roots_of_powers() {
        let powers: Vec<f32> = test_values(21, 1).iter().map(|value| value * value).collect();
        for version in versions!(take_roots) {
            let mut out = [0.0; 21];
            version(&powers, &mut out);
            assert_close(&out, test_values(21, 1).iter().map(|value| value.abs()), 1e-6);
        }
    }

    #[test]
    fn every_version_inverts_the_hann_windows_main_lobe() {
        let lobe = |bins: f32| ((std::f32::consts::PI * bins).sin() / bins / (1.0 - bins * bins)).abs();
        for offset in [-0.45, 0.01, 0.3] {
            for version in versions!(fit_sinusoids) {
                let mut fits = SinusoidFits::new(9);
                (0..3).for_each(|_| {
                    version(&[-1.0, 0.0, 1.0].map(|bin| lobe(bin - offset)), 7, 1.0, &mut fits)
                });
                assert_close(
                    &[fits.frequencies[7], fits.errors[7], fits.ages[7], fits.level_ages[7]],
                    [7.0 + offset, 0.0, 2.0, 2.0],
                    1e-4,
                );
            }
        }
    }
}
