//! The spectral envelope, drawn through the peaks, and the gains that move it.

use crate::dsp::math::buffer::zeroed;

const GRID_HZ: f32 = 20.0;
/// No formant falls off faster than this, 0.1 dB per hertz. A peak further below a neighbour is
/// noise between two harmonics, and the envelope passes over it.
const STEEPEST_PER_HZ: f32 = 0.023;
/// 30 dB, as the logarithm of a power. More would only lift hiss.
const MAX_LIFT: f32 = 6.9;

pub(crate) struct Formants {
    /// Hertz and the logarithm of power.
    knots: Vec<(f32, f32)>,
    envelope: Box<[f32]>,
}

/// How far the envelope moves, and the gain that keeps the frame's power.
#[derive(Clone, Copy, PartialEq)]
pub(crate) struct FormantShift {
    ratio: f32,
    level: f32,
}

impl FormantShift {
    pub const NONE: Self = Self { ratio: 1.0, level: 1.0 };
}

impl Formants {
    pub fn new(rate: f64, max_peaks: usize) -> Self {
        let envelope = zeroed((rate as f32 / 2.0 / GRID_HZ) as usize + 2);
        Self { knots: Vec::with_capacity(max_peaks), envelope }
    }

    /// Takes a frame's peaks, as hertz and power in rising order.
    pub fn fit(&mut self, peaks: impl Iterator<Item = (f32, f32)>) {
        self.knots.clear();
        let hides = |a: (f32, f32), b: (f32, f32)| a.1 - b.1 > STEEPEST_PER_HZ * (a.0 - b.0).abs();
        for (hz, power) in peaks.take(self.knots.capacity()) {
            let knot = (hz, (power + 1e-30).ln());
            while self.knots.pop_if(|&mut last| hides(knot, last)).is_some() {}
            if !self.knots.last().is_some_and(|&last| hides(last, knot)) {
                self.knots.push(knot);
            }
        }
        let mut above = 0;
        for (index, level) in self.envelope.iter_mut().enumerate() {
            let hz = index as f32 * GRID_HZ;
            above += self.knots[above..].iter().take_while(|knot| knot.0 <= hz).count();
            *level = match (self.knots[..above].last(), self.knots.get(above)) {
                (Some(low), Some(high)) => {
                    low.1 + (high.1 - low.1) * (hz - low.0) / (high.0 - low.0).max(1.0)
                }
                (low, high) => low.or(high).map_or(0.0, |knot| knot.1),
            };
        }
    }

    /// The shift by this ratio, for the peaks that were fitted. None need be for a ratio of 1.
    pub fn shift(&self, peaks: impl Iterator<Item = (f32, f32)>, ratio: f64) -> FormantShift {
        let shift = FormantShift { ratio: ratio as f32, level: 1.0 };
        if shift == FormantShift::NONE {
            return shift;
        }
        let sums =
            |sums: (f32, f32), (hz, power)| (sums.0 + power, sums.1 + power * self.gain(shift, hz).powi(2));
        let (before, after) = peaks.fold((1e-30, 1e-30), sums);
        FormantShift { level: (before / after).sqrt().min(4.0), ..shift }
    }

    /// The gain for what lies at `hz` in the source.
    pub fn gain(&self, FormantShift { ratio, level }: FormantShift, hz: f32) -> f32 {
        if ratio == 1.0 {
            return 1.0;
        }
        level * (0.5 * (self.level_at(hz / ratio) - self.level_at(hz)).min(MAX_LIFT)).exp()
    }

    /// What turns the gain of one shift into that of another.
    pub fn change(&self, from: FormantShift, to: FormantShift, hz: f32) -> f32 {
        self.gain(to, hz) / self.gain(from, hz).max(1e-6)
    }

    fn level_at(&self, hz: f32) -> f32 {
        let at = (hz / GRID_HZ).clamp(0.0, (self.envelope.len() - 2) as f32);
        let (low, high) = (self.envelope[at as usize], self.envelope[at as usize + 1]);
        low + (at - (at as usize) as f32) * (high - low)
    }
}
