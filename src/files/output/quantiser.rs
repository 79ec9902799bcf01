//! Floats to integers, with no clipping and with dither where it can be heard.

use crate::dsp::noise::Noise;
use crate::files::pcm::Depth;

/// 0.0001 dB. An untouched full-scale sample comes back over by as much as this, from rounding alone.
const HARMLESS_EXCESS: f64 = 1e-5;
/// Samples this near to whole steps have lost nothing by rounding, and dither would only add hiss.
const NEAR_STEPS: f64 = 1.0 / 16.0;

/// The lowest and the highest sample.
#[derive(Clone, Copy, Default)]
pub struct Extremes {
    low: f32,
    high: f32,
}

impl Extremes {
    pub fn widen(&mut self, samples: &[f32]) {
        for &sample in samples {
            (self.low, self.high) = (self.low.min(sample), self.high.max(sample));
        }
    }
}

pub struct Quantiser {
    full_scale: f64,
    gain: f64,
    /// Only up to 16 bits. At 24, the steps lie below the noise of any converter.
    noise: Option<Noise>,
    dither: Vec<f64>,
}

impl Quantiser {
    pub fn new(depth: Depth, extremes: Extremes) -> Self {
        let full_scale = f64::from(1u32 << (depth.bits() - 1));
        let excess =
            f64::max(f64::from(-extremes.low), f64::from(extremes.high) * full_scale / (full_scale - 1.0));
        let gain = if excess > 1.0 + HARMLESS_EXCESS { 1.0 / excess } else { 1.0 };
        Self { full_scale, gain, noise: (depth.bits() <= 16).then(|| Noise::new(0)), dither: Vec::new() }
    }

    /// At most 1: what brings the loudest sample down to full scale.
    pub fn gain(&self) -> f64 {
        self.gain
    }

    pub fn quantise(&mut self, block: &[Vec<f32>], out: &mut [Vec<i32>]) {
        // One triangular dither serves all channels, so that equal ones stay equal.
        self.dither.resize(block.first().map_or(0, Vec::len), 0.0);
        if let Some(noise) = &mut self.noise {
            self.dither.fill_with(|| noise.uniform() - noise.uniform());
        }
        let (scale, least, most) = (self.gain * self.full_scale, -self.full_scale, self.full_scale - 1.0);
        let is_on_step = |&sample: &f32| {
            let steps = f64::from(sample) * scale;
            (steps - nearest(steps)).abs() < NEAR_STEPS
        };
        for (samples, out) in block.iter().zip(out) {
            let amount = if self.noise.is_none() || samples.iter().all(is_on_step) { 0.0 } else { 1.0 };
            let steps = samples
                .iter()
                .zip(&self.dither)
                .map(|(&sample, dither)| f64::from(sample) * scale + amount * dither);
            out.clear();
            out.extend(steps.map(|steps| nearest(steps).clamp(least, most) as i32));
        }
    }
}

/// Rounds by pushing the fraction out of the mantissa. `f64::round` is a call to a library on x86-64.
fn nearest(number: f64) -> f64 {
    const NO_FRACTION: f64 = (3u64 << 51) as f64;
    number + NO_FRACTION - NO_FRACTION
}
