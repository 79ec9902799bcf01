//! Focus, gate and cuts: a gain for each frequency of the distribution.

use std::f32::consts::{FRAC_1_SQRT_2, LN_2, LOG2_E};

use crate::dsp::control::params::Param;
use crate::dsp::control::settings::Settings;
use crate::dsp::math::buffer::zeroed;
use crate::dsp::math::simd::{LANES, kernel, mul_add};
use crate::dsp::math::vector::*;
use crate::dsp::math::window::smooth_step;
use crate::dsp::stretch::Peak;

/// At full focus, whatever is 15 dB below the strongest ridge is weighted by its own power, as
/// synthesis from the smoothed autocorrelation does. What is stronger keeps its balance.
const FOCUS_KNEE: f32 = 0.03;
/// A ridge holds the gate open this many bins to each side, or synthesis would shave its top.
const GATE_REACH: usize = 3;
/// The distribution wraps around, so its last bins hold the skirts of the lowest ridges.
const WRAPPED_BINS: usize = 8;
/// 5.6 dB. No frame peaks higher than this over the input around it.
pub(super) const MAX_PEAK: f32 = 1.9;
/// 15 dB.
const MAX_MAKE_UP: f32 = 30.0;

kernel!(
    fn apply_focus(gains: &mut [f32], power: &[f32], strongest: f32, focus: f32) {
        for (gain, power) in gains.iter_mut().zip(power) {
            let power = power.max(1e-6 * strongest);
            *gain *= raised::<FMA>(power * (1.0 + FOCUS_KNEE) / (power + FOCUS_KNEE * strongest), focus);
        }
    }
);

kernel!(
    /// The sum of the powers, their sum under the gains, and the strongest times its gain. Negative powers count as none.
    fn measure<S: Simd>(simd: S, power: &[f32], gains: &[f32]) -> [f32; 3] {
        let (whole, [mut all, mut kept, mut strongest]) =
            (gains.len() / LANES * LANES, [Vector::splat(simd, 0.0); 3]);
        for bin in (0..whole).step_by(LANES) {
            let (power, gain) = (load(simd, power, bin).max(0.0), load(simd, gains, bin));
            (all, kept, strongest) =
                (all + power, (power * gain).mul_add(gain, kept), strongest.max(power * gain));
        }
        let rest = power[whole..].iter().map(|power| power.max(0.0)).zip(&gains[whole..]);
        rest.fold(
            [all.reduce_sum(), kept.reduce_sum(), strongest.reduce_max()],
            |[all, kept, strongest], (power, gain)| {
                [all + power, kept + power * gain * gain, strongest.max(power * gain)]
            },
        )
    }
);

/// A positive number to a power, within 1e-5, by steps that run on whole vectors.
#[inline(always)]
fn raised<const FMA: bool>(number: f32, exponent: f32) -> f32 {
    /// Adding this leaves a small number's nearest integer in the lowest bits.
    const ROUNDER: f32 = 12_582_912.0;
    let series = |terms: &[f32], x: f32| terms.iter().fold(0.0, |sum, &term| mul_add::<FMA>(sum, x, term));
    // What is left of the number lies within half an octave of 1.
    let octaves = (number.to_bits() as i32 - FRAC_1_SQRT_2.to_bits() as i32) >> 23;
    let rest = f32::from_bits((number.to_bits() as i32 - (octaves << 23)) as u32);
    let ratio = (rest - 1.0) / (rest + 1.0);
    let wanted =
        exponent * (octaves as f32 + 2.0 * LOG2_E * ratio * series(&[0.2, 1.0 / 3.0, 1.0], ratio * ratio));
    let whole = wanted + ROUNDER;
    let fraction =
        series(&[1.0 / 120.0, 1.0 / 24.0, 1.0 / 6.0, 0.5, 1.0, 1.0], (wanted - (whole - ROUNDER)) * LN_2);
    f32::from_bits(fraction.to_bits().wrapping_add(whole.to_bits() << 23))
}

pub(super) struct Mask {
    pub gains: Box<[f32]>,
    /// The share of the distribution's energy that the gate and the cuts keep.
    pub kept: f32,
    /// The gain for what lies above the distribution.
    pub beyond: f32,
    pub is_neutral: bool,
    focus: f32,
}

impl Mask {
    pub fn new(bins: usize) -> Self {
        Self { gains: zeroed(bins), kept: 1.0, beyond: 1.0, is_neutral: true, focus: 0.0 }
    }

    /// The gain that brings a frame of this `energy` to the one that is `wanted`, as far as focus
    /// has taken it away.
    pub fn make_up(&self, wanted: f32, energy: f32) -> f32 {
        ((wanted + 1e-30) / (energy + 1e-30)).clamp(1.0, MAX_MAKE_UP).powf(0.5 * (10.0 * self.focus).min(1.0))
    }

    /// Masks the peaks of a spectrum whose bins are the distribution's.
    pub fn apply(&self, peaks: &mut [Peak]) {
        let gain = |peak: &Peak| self.gains.get(peak.top()).copied().unwrap_or(self.beyond);
        let (all, kept) = peaks
            .iter()
            .fold((0.0, 0.0), |sums, peak| (sums.0 + peak.power, sums.1 + peak.power * gain(peak).powi(2)));
        let level = self.make_up(self.kept * all, kept);
        peaks.iter_mut().for_each(|peak| peak.scale(level * gain(peak)));
    }

    pub fn shape(&mut self, power: &[f32], bin_hz: f32, settings: &Settings) {
        let set = |param: Param| {
            Some(settings.get(param)).filter(|&value| !param.is_off(value)).map(|value| value as f32)
        };
        let gate = set(Param::ModalGate).map(|db| 10f32.powf(db / 10.0));
        let low = set(Param::ModalLowCut).map_or(f32::MIN, |hz| hz / bin_hz);
        let high = set(Param::ModalHighCut).map_or(f32::MAX, |hz| hz / bin_hz);
        let focus = settings.modal_focus as f32;
        let unwrapped = power.len().saturating_sub(WRAPPED_BINS).max(1);
        let gains = &mut self.gains[..unwrapped];
        for (gain, bin) in gains.iter_mut().zip(0i32..) {
            *gain = (bin as f32 - low + 0.5).min(high - bin as f32 + 0.5).clamp(0.0, 1.0);
        }
        if let Some(gate) = gate {
            for (bin, gain) in gains.iter_mut().enumerate() {
                let near = &power[bin.saturating_sub(GATE_REACH)..power.len().min(bin + GATE_REACH + 1)];
                *gain *= smooth_step(2.0 * near.iter().copied().fold(0.0, f32::max) / gate - 1.0);
            }
        }
        let [all, kept, strongest] = measure(power, gains).map(|level| level + 1e-30);
        if focus > 0.0 {
            apply_focus(&mut self.gains[..unwrapped], power, strongest, focus);
        }
        let lowest = self.gains[0];
        self.gains[unwrapped..].fill(lowest);
        (self.focus, self.kept, self.beyond) = (focus, kept / all, self.gains[unwrapped - 1]);
        self.is_neutral = self.gains.iter().all(|&gain| gain == 1.0);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::dsp::math::simd::checks::*;

    #[test]
    fn focus_is_a_power_of_each_bins_share() {
        let power: Vec<_> = test_values(99, 1).iter().map(|value| 10f32.powf(3.0 * value - 3.0)).collect();
        for (version, focus) in versions!(apply_focus).into_iter().zip([0.1, 0.5, 1.0]) {
            let mut gains = [0.5; 99];
            version(&mut gains, &power, 1.0, focus);
            assert_close(
                &gains,
                power.iter().map(|power| 0.5 * (1.03 * power / (power + 0.03)).powf(focus)),
                5e-6,
            );
        }
    }

    #[test]
    fn powers_are_measured_with_and_without_their_gains() {
        let power = [1.0, -5.0, 4.0].repeat(7);
        for version in versions!(measure) {
            assert_close(&version(&power, &[1.0, 1.0, 0.5].repeat(7)), [35.0, 14.0, 2.0], 0.0);
        }
    }
}
