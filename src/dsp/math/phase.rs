//! Phase arithmetic. Angles are in turns, so that wrapping one is exact.

use std::f32::consts::TAU;

use super::fft::Complex;
use super::simd::{kernel, mul_add};

/// The same angle, from -0.5 to 0.5. It must be below 2^22 turns.
#[inline(always)]
pub(crate) fn wrap(turns: f32) -> f32 {
    // Adding this rounds to a whole number on any processor, with no call and no branch.
    const ROUNDER: f32 = 12_582_912.0;
    turns - ((turns + ROUNDER) - ROUNDER)
}

/// As [`wrap`], for an angle of many turns that must keep its fraction.
#[inline(always)]
pub(crate) fn wrap_precise(turns: f64) -> f64 {
    const ROUNDER: f64 = 6_755_399_441_055_744.0;
    turns - ((turns + ROUNDER) - ROUNDER)
}

/// The point of the unit circle at this angle, to within 2e-6. An angle of 0 gives exactly 1.
#[inline(always)]
pub(crate) fn phasor<const FMA: bool>(turns: f32) -> Complex {
    // The series converge quickly for half the angle, and one squaring doubles it.
    let half = wrap(turns) * (TAU / 2.0);
    let square = half * half;
    let series =
        |terms: [f32; 4], last| terms.iter().rev().fold(last, |sum, &term| mul_add::<FMA>(sum, square, term));
    let sine = half * series([1.0, -0.166_666_57, 8.333_017e-3, -1.980_661_5e-4], 2.600_054_8e-6);
    let cosine = series([1.0, -0.499_999_3, 4.166_399e-2, -1.385_592_7e-3], 2.319_438_6e-5);
    let twice = sine + sine;
    Complex::new(mul_add::<FMA>(-twice, sine, 1.0), twice * cosine)
}

/// The angle of a point, to within 1e-6 turns. That of zero is 0.
#[inline(always)]
pub(crate) fn angle<const FMA: bool>(point: Complex) -> f32 {
    const ARCTANGENT: [f32; 6] =
        [0.999_977_26, -0.332_623_47, 0.193_543_46, -0.116_432_87, 0.052_653_32, -0.011_721_2];
    let (x, y) = (point.re.abs(), point.im.abs());
    let (small, large) = if y > x { (x, y) } else { (y, x) };
    let slope = small / (large + f32::MIN_POSITIVE);
    let series = ARCTANGENT.iter().rev().fold(0.0, |sum, &term| mul_add::<FMA>(sum, slope * slope, term));
    let octant = slope * series / TAU;
    let quadrant = if y > x { 0.25 - octant } else { octant };
    (if point.re < 0.0 { 0.5 - quadrant } else { quadrant }).copysign(point.im)
}

/// Draws a phase rotation towards another, frame by frame, too gently to be heard as a change of pitch.
#[derive(Clone, Copy)]
pub(crate) struct Pull {
    share: f32,
    max_turns: f32,
}

impl Pull {
    /// The time constant: well within the shortest sung note.
    const RETURN_SECONDS: f64 = 0.05;

    pub fn new(hop_seconds: f64, max_detuning_hz: f64) -> Self {
        Self {
            share: (hop_seconds / Self::RETURN_SECONDS) as f32,
            max_turns: (max_detuning_hz * hop_seconds) as f32,
        }
    }

    /// What to add to `rotation` in this frame.
    #[inline]
    pub fn towards(self, wanted: f32, rotation: f32) -> f32 {
        (self.share * wrap(wanted - rotation)).clamp(-self.max_turns, self.max_turns)
    }
}

kernel!(
    pub(crate) fn phasors(turns: &[f32], out: &mut [Complex]) {
        for (out, &turns) in out.iter_mut().zip(turns) {
            *out = phasor::<FMA>(turns);
        }
    }
);

kernel!(
    pub(crate) fn angles(points: &[Complex], out: &mut [f32]) {
        for (out, &point) in out.iter_mut().zip(points) {
            *out = angle::<FMA>(point);
        }
    }
);

#[cfg(test)]
mod tests {
    use super::*;
    use crate::dsp::math::simd::checks::*;

    #[test]
    fn phasors_lie_on_the_circle_at_their_angle() {
        let turns: Vec<f32> = test_values(999, 1).iter().map(|value| 3.0 * value).collect();
        for version in versions!(phasors) {
            let mut out = vec![Complex::ZERO; turns.len()];
            version(&turns, &mut out);
            let misses: Vec<f32> = out
                .iter()
                .zip(&turns)
                .map(|(out, turns)| (out - Complex::cis(TAU * turns.fract())).norm())
                .collect();
            assert_close(&misses, vec![0.0; turns.len()], 2e-6);
        }
    }

    #[test]
    fn angles_are_those_of_the_arctangent() {
        let mut points: Vec<Complex> = test_points(1000, 2);
        points.extend([Complex::ZERO, Complex::I, -Complex::I, Complex::new(-1e-20, 0.0)]);
        for version in versions!(angles) {
            let mut out = vec![0.0; points.len()];
            version(&points, &mut out);
            assert_close(&out, points.iter().map(|point| point.arg() / TAU), 1e-6);
        }
    }
}
