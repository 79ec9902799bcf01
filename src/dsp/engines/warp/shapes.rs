//! The vibrato's waveforms, each with its integral.

use crate::dsp::control::settings::VibratoShape;
use crate::dsp::math::phase::phasor;
use crate::dsp::math::simd::kernel;

const TAU: f32 = std::f32::consts::TAU;
/// The share of a period that each of the square wave's edges takes. Sharper ones splutter.
const EDGE: f32 = 0.06;

/// A phase that keeps its whole turns, so that the random shape does not repeat.
#[derive(Clone, Copy)]
pub(super) struct Phase {
    turns: i64,
    fraction: f32,
}

impl Phase {
    pub fn new(turns: f64) -> Self {
        Self { turns: turns.floor() as i64, fraction: (turns - turns.floor()) as f32 }
    }

    /// A little later.
    #[inline(always)]
    pub fn plus(self, turns: f32) -> Self {
        let sum = self.fraction + turns;
        let whole = sum as i32;
        Self { turns: self.turns + i64::from(whole), fraction: sum - whole as f32 }
    }
}

impl VibratoShape {
    /// The pitch, from -1 to 1, and its integral over turns, which has no mean.
    #[inline(always)]
    pub(super) fn at(self, phase: Phase) -> (f32, f32) {
        match self {
            Self::Sine => {
                let point = phasor::<false>(phase.fraction);
                (point.im, -point.re / TAU)
            }
            Self::Triangle => trapezoid(phase.fraction, 0.25),
            Self::Square => trapezoid(phase.fraction, EDGE / 2.0),
            Self::Random => {
                let second_half = phase.fraction >= 0.5;
                let knot = 2 * phase.turns + i64::from(second_half);
                let (from, to) = (random_knot(knot), random_knot(knot + 1));
                let point = phasor::<false>(phase.fraction - if second_half { 0.5 } else { 0.0 });
                ((to - from) / 2.0 * point.im, (from + (to - from) * (1.0 - point.re) / 2.0) / TAU)
            }
        }
    }

    /// The pitch after this many periods, from -1 to 1, for the editor to draw.
    #[cfg_attr(not(feature = "plugin"), expect(dead_code))]
    pub(crate) fn pitch_at(self, turns: f64) -> f32 {
        self.at(Phase::new(turns)).0
    }

    /// The largest value of the integral.
    pub(super) fn swing(self) -> f32 {
        if self == Self::Random { 1.0 / TAU } else { -self.at(Phase::new(0.0)).1 }
    }
}

kernel!(
    /// Writes a shape's pitch from this phase on, in steps of so many turns.
    pub(super) fn fill_pitches(shape: VibratoShape, phase: Phase, turns: f32, out: &mut [f32]) {
        // The sine needs no count of whole turns, and so runs on whole vectors.
        if shape == VibratoShape::Sine {
            for (index, out) in out.iter_mut().enumerate() {
                *out = phasor::<FMA>(phase.fraction + turns * index as i32 as f32).im;
            }
        } else {
            for (index, out) in out.iter_mut().enumerate() {
                *out = shape.at(phase.plus(turns * index as i32 as f32)).0;
            }
        }
    }
);

/// A wave that rises from 0 to 1 in `rise` turns, and has the symmetries of a sine.
#[inline(always)]
fn trapezoid(phase: f32, rise: f32) -> (f32, f32) {
    let (sign, half) = if phase < 0.5 { (1.0, phase) } else { (-1.0, phase - 0.5) };
    let from_zero = half.min(0.5 - half);
    let area = |time: f32| if time < rise { time * time / (2.0 * rise) } else { time - rise / 2.0 };
    (sign * (from_zero / rise).min(1.0), sign * (area(0.25) - area(from_zero)).copysign(half - 0.25))
}

/// From -1 to 1, and more often near the ends than the middle.
#[inline(always)]
fn random_knot(index: i64) -> f32 {
    let mixed = (index as u64).wrapping_mul(0x9E37_79B9_7F4A_7C15);
    let mixed = (mixed ^ (mixed >> 32)).wrapping_mul(0xD6E8_FEB8_6659_FD93);
    let uniform = (mixed >> 32) as i32 as f32 / i32::MAX as f32;
    uniform * (2.0 - uniform.abs())
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::dsp::math::simd::checks::*;

    #[test]
    fn a_row_of_pitches_is_the_shape() {
        for (&shape, version) in
            VibratoShape::ALL.iter().flat_map(|shape| versions!(fill_pitches).map(|version| (shape, version)))
        {
            let mut pitches = [0.0; 45];
            version(shape, Phase::new(7.3), 0.03, &mut pitches);
            assert_close(&pitches, (0..45).map(|index| shape.pitch_at(7.3 + 0.03 * f64::from(index))), 1e-4);
        }
    }
}
