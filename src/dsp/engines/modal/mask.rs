//! Focus, gate and cuts: a gain for each frequency of the distribution.

use crate::dsp::control::params::Param;
use crate::dsp::control::settings::Settings;
use crate::dsp::math::buffer::zeroed;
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
        let gain = |peak: &Peak| self.gains.get(peak.top).copied().unwrap_or(self.beyond);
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
        let (mut all, mut kept, mut strongest) = (1e-30, 1e-30, 1e-30f32);
        let unwrapped = power.len().saturating_sub(WRAPPED_BINS).max(1);
        for (bin, gain) in self.gains[..unwrapped].iter_mut().enumerate() {
            *gain = (bin as f32 - low + 0.5).min(high - bin as f32 + 0.5).clamp(0.0, 1.0);
            if let Some(gate) = gate {
                let near = &power[bin.saturating_sub(GATE_REACH)..power.len().min(bin + GATE_REACH + 1)];
                *gain *= smooth_step(2.0 * near.iter().copied().fold(0.0, f32::max) / gate - 1.0);
            }
            let power = power[bin].max(0.0);
            all += power;
            kept += power * *gain * *gain;
            strongest = strongest.max(power * *gain);
        }
        if focus > 0.0 {
            for (gain, power) in self.gains[..unwrapped].iter_mut().zip(power) {
                let power = power.max(1e-6 * strongest);
                *gain *= (power * (1.0 + FOCUS_KNEE) / (power + FOCUS_KNEE * strongest)).powf(focus);
            }
        }
        let lowest = self.gains[0];
        self.gains[unwrapped..].fill(lowest);
        (self.focus, self.kept, self.beyond) = (focus, kept / all, self.gains[unwrapped - 1]);
        self.is_neutral = self.gains.iter().all(|&gain| gain == 1.0);
    }
}
