//! Phase arithmetic. Angles are in turns, so that wrapping one is exact.

use std::f32::consts::TAU;
use std::f64::consts::{PI, SQRT_2};

use super::fft::Complex;
use super::simd::{kernel, mul_add};
use super::vector::*;

/// Adding this rounds to a whole number on any processor, with no call and no branch.
const ROUNDER: f32 = 12_582_912.0;

/// A series in the square of the slope, for slopes up to 1.
const ARCTANGENT: [f32; 6] =
    [0.999_977_26, -0.332_623_47, 0.193_543_46, -0.116_432_87, 0.052_653_32, -0.011_721_2];

/// The same angle, from -0.5 to 0.5. It must be below 2^22 turns.
#[inline(always)]
pub(crate) fn wrap(turns: f32) -> f32 {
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
    // The series converge quickly for half the angle, and one squaring doubles it. They are in turns of the whole
    // angle, and give its sine and its cosine times the root of 2.
    const fn in_turns(mut terms: [f32; 5], mut scale: f64) -> [f32; 5] {
        let mut index = 0;
        while index < terms.len() {
            terms[index] = (terms[index] as f64 * scale * SQRT_2) as f32;
            (index, scale) = (index + 1, scale * PI * PI);
        }
        terms
    }
    const SINE: [f32; 5] = in_turns([1.0, -0.166_666_57, 8.333_017e-3, -1.980_661_5e-4, 2.600_054_8e-6], PI);
    const COSINE: [f32; 5] =
        in_turns([1.0, -0.499_999_3, 4.166_399e-2, -1.385_592_7e-3, 2.319_438_6e-5], 1.0);
    let turns = wrap(turns);
    let series = |[terms @ .., last]: [f32; 5]| {
        terms.iter().rev().fold(last, |sum, &term| mul_add::<FMA>(sum, turns * turns, term))
    };
    let sine = turns * series(SINE);
    Complex::new(mul_add::<FMA>(-sine, sine, 1.0), sine * series(COSINE))
}

/// The angle of a point, to within 1e-6 turns. That of zero is 0.
#[inline(always)]
pub(crate) fn angle<const FMA: bool>(point: Complex) -> f32 {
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
    /// Rotates each point by this many turns for each unit of its frequency.
    pub(crate) fn rotate(points: &mut [Complex], frequencies: &[f32], turns_per_unit: f32) {
        for (point, frequency) in points.iter_mut().zip(frequencies) {
            *point *= phasor::<FMA>(frequency * turns_per_unit);
        }
    }
);

/// [`wrap`] in each lane.
#[inline(always)]
pub(crate) fn wraps<S: Simd>(turns: Vector<S>) -> Vector<S> {
    turns - ((turns + ROUNDER) - ROUNDER)
}

/// [`angle`] in each lane, from real and imaginary parts.
#[inline(always)]
pub(crate) fn angles<S: Simd>([real, imaginary]: [Vector<S>; 2]) -> Vector<S> {
    let (x, y) = (real.abs(), imaginary.abs());
    let slope = x.min(y) / (x.max(y) + f32::MIN_POSITIVE);
    let mut series = Vector::splat(real.simd, 0.0);
    for term in ARCTANGENT.into_iter().rev() {
        series = series.mul_add(slope * slope, term / TAU);
    }
    let quadrant = y.simd_gt(x).select((-slope).mul_add(series, 0.25), slope * series);
    real.simd_lt(0.0).select(-quadrant + 0.5, quadrant).copysign(imaginary)
}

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

    kernel!(
        fn eight_angles<S: Simd>(simd: S, points: &[Complex]) -> [f32; 8] {
            *angles(parts(load_complex(simd, points, 0)))
        }
    );

    #[test]
    fn angles_are_those_of_the_arctangent() {
        let mut points: Vec<Complex> = test_points(1000, 2);
        points.extend([Complex::ZERO, Complex::I, -Complex::I, Complex::new(-1e-20, 0.0)]);

        for eight in points.array_windows::<8>() {
            let plain = eight.map(|point| point.arg() / TAU);
            assert_close(&eight.map(angle::<false>), plain, 1e-6);
            for version in versions!(eight_angles) {
                assert_close(&version(eight), plain, 1e-6);
            }
        }
    }

    #[test]
    fn points_are_rotated_by_their_frequencies() {
        let (points, frequencies) = (test_points(21, 1), test_values(21, 2));
        let plain = points
            .iter()
            .zip(&frequencies)
            .map(|(point, frequency)| point * Complex::cis(3.0 * TAU * frequency));
        for version in versions!(rotate) {
            let mut rotated = points.clone();
            version(&mut rotated, &frequencies, 3.0);
            assert_close(
                bytemuck::cast_slice(&rotated),
                plain.clone().flat_map(|point| [point.re, point.im]),
                1e-5,
            );
        }
    }
}
