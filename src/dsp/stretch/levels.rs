//! What can be said of each bin of a frame, over all channels, before it is split into peaks.

use crate::dsp::buffer::{Rows, zeroed};
use crate::dsp::fft::Complex;
use crate::dsp::simd::kernel;

/// Convolving with this narrows the Hann window to its fourth power, which is about half as long,
/// and keeps a steady peak's height.
const NARROWING: [f32; 4] = [20.0 / 35.0, 15.0 / 35.0, 6.0 / 35.0, 1.0 / 35.0];
/// Three bins whose magnitudes are this close to a steady sinusoid's are sharp.
pub(super) const SHARP_MISFIT: f32 = 0.1;
/// A sinusoid that moves less than this is the same one: in bins per hop of source, and at rest.
const MOST_DRIFT: f32 = 0.12;
const MOST_JITTER: f32 = 0.02;
/// A calm bin changes by less than this share of its magnitude in a hop of source.
const MOST_SWELL: f32 = 0.12;
const RESTING_HOPS: f32 = 0.05;

pub(crate) struct Levels {
    pub power: Box<[f32]>,
    /// The power under the narrowed window.
    pub narrow_power: Box<[f32]>,
    /// That power, smoothed just enough to fill the valleys between the ripples of one partial.
    pub(super) outline: Box<[f32]>,
    /// The narrow power times the sine of how early the bin's sound comes, a frame being a whole turn.
    pub earliness: Box<[f32]>,
    narrowed: Box<[Complex]>,
    magnitudes: Box<[f32]>,
}

/// The steady sinusoid that fits each bin and its two neighbours best.
pub(super) struct Fits {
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
}

impl Levels {
    pub fn new(bins: usize) -> Self {
        let [power, narrow_power, outline, earliness, magnitudes] = std::array::from_fn(|_| zeroed(bins));
        Self { power, narrow_power, outline, earliness, narrowed: zeroed(bins), magnitudes }
    }

    pub(super) fn measure(&mut self, spectrum: &Rows<Complex>) {
        [&mut self.power, &mut self.narrow_power, &mut self.earliness]
            .into_iter()
            .for_each(|sums| sums.fill(0.0));
        for channel in spectrum.iter() {
            add_powers(
                channel,
                &mut self.narrowed,
                &mut self.power,
                &mut self.narrow_power,
                &mut self.earliness,
            );
        }
        smooth(&self.narrow_power, &mut self.outline);
        take_roots(&self.power, &mut self.magnitudes);
    }

    /// Fits sinusoids to these bins, which lie `step_hops` of source after the last frame's.
    pub(super) fn fit(&self, bins: std::ops::Range<usize>, step_hops: f32, fits: &mut Fits) {
        let (start, end) = (bins.start.max(1), bins.end.min(self.power.len() - 1));
        if start < end {
            fit_sinusoids(&self.magnitudes[start - 1..=end], start, step_hops, fits);
        }
    }
}

kernel! {
    fn add_powers(
        spectrum: &[Complex],
        narrowed: &mut [Complex],
        power: &mut [f32],
        narrow_power: &mut [f32],
        earliness: &mut [f32],
    ) {
        for (power, bin) in power.iter_mut().zip(spectrum) {
            *power += bin.norm_sqr();
        }
        let count = spectrum.len() - 6;
        let near: [&[Complex]; 7] = std::array::from_fn(|offset| &spectrum[offset..][..count]);
        for (bin, narrowed) in narrowed[3..][..count].iter_mut().enumerate() {
            *narrowed = near[3][bin] * NARROWING[0]
                + (near[2][bin] + near[4][bin]) * NARROWING[1]
                + (near[1][bin] + near[5][bin]) * NARROWING[2]
                + (near[0][bin] + near[6][bin]) * NARROWING[3];
        }
        let pairs = narrowed.iter().zip(&narrowed[1..]);
        for ((power, earliness), (bin, above)) in narrow_power.iter_mut().zip(earliness).zip(pairs) {
            *power += bin.norm_sqr();
            *earliness += (above * bin.conj()).im;
        }
    }
}

kernel! {
    fn smooth(powers: &[f32], out: &mut [f32]) {
        for (out, ((below, at), above)) in out[1..].iter_mut().zip(powers.iter().zip(&powers[1..]).zip(&powers[2..])) {
            *out = at + 0.5 * (below + above);
        }
    }
}

kernel! {
    fn take_roots(powers: &[f32], roots: &mut [f32]) {
        for (root, power) in roots.iter_mut().zip(powers) {
            *root = power.sqrt() + 1e-15;
        }
    }
}

kernel! {
    /// `magnitudes` begins one bin before bin `first`.
    fn fit_sinusoids(magnitudes: &[f32], first: usize, step_hops: f32, fits: &mut Fits) {
        let (count, most_drift) = (magnitudes.len() - 2, MOST_JITTER + MOST_DRIFT * step_hops);
        let (below, at, above) = (&magnitudes[..count], &magnitudes[1..][..count], &magnitudes[2..][..count]);
        let (frequencies, misfits) = (&mut fits.frequencies[first..][..count], &mut fits.misfits[first..][..count]);
        let (ages, calms) = (&mut fits.ages[first..][..count], &mut fits.calms[first..][..count]);
        let (lasts, most_swell) = (&mut fits.magnitudes[first..][..count], MOST_JITTER + MOST_SWELL * step_hops.min(1.0));
        // In a held sound nothing moves, and what is sharp is as good as steady.
        let older = if step_hops < RESTING_HOPS { 1.0 } else { step_hops };
        for bin in 0..count {
            // Under a Hann window the offset follows from the three magnitudes, and they from it.
            let sides = below[bin] + above[bin];
            let offset = 2.0 * (above[bin] - below[bin]) / (sides + 2.0 * at[bin]);
            let misfit = (sides * (4.0 - offset * offset) / (at[bin] * (4.0 + 2.0 * offset * offset)) - 1.0).abs();
            let frequency = (first + bin) as i32 as f32 + offset;
            let same = (misfit < SHARP_MISFIT) & ((frequency - frequencies[bin]).abs() < most_drift);
            ages[bin] = if same { ages[bin] + older } else { 0.0 };
            calms[bin] = if (at[bin] - lasts[bin]).abs() < most_swell * at[bin] { calms[bin] + older } else { 0.0 };
            lasts[bin] = at[bin];
            (frequencies[bin], misfits[bin]) = (frequency, misfit);
        }
    }
}
