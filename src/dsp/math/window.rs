//! Window shapes. Each takes the time from its centre, from -0.5 to 0.5.

use std::f64::consts::{PI, TAU};

use super::buffer::Aligned;

/// A periodic window of `size` samples, centred on sample `size / 2`.
pub(crate) fn window(size: usize, shape: impl Fn(f64) -> f64) -> Aligned<f32> {
    (0..size).map(|index| shape(index as f64 / size as f64 - 0.5) as f32).collect()
}

pub(crate) fn hann(time: f64) -> f64 {
    if time.abs() < 0.5 { 0.5 + 0.5 * (TAU * time).cos() } else { 0.0 }
}

/// Flat, but for a Hann slope over this share of its length at each end.
pub(crate) fn tukey(time: f64, slope: f64) -> f64 {
    hann((time.abs() - (0.5 - slope)).max(0.0) / (2.0 * slope))
}

/// The transform of a flat window, at this many cycles per window.
pub(crate) fn sinc(cycles: f64) -> f64 {
    if cycles == 0.0 { 1.0 } else { (PI * cycles).sin() / (PI * cycles) }
}

/// A larger `beta` gives lower side lobes and a wider main lobe.
#[inline]
pub(crate) fn kaiser(time: f64, beta: f64) -> f64 {
    if time.abs() > 0.5 { 0.0 } else { bessel_i0(beta * (1.0 - 4.0 * time * time).sqrt()) / bessel_i0(beta) }
}

/// The transform of [`kaiser`] within its main lobe, at this many cycles per window.
pub(crate) fn kaiser_transform(cycles: f64, beta: f64) -> f64 {
    let root = (beta * beta - (PI * cycles).powi(2)).sqrt();
    root.sinh() / root / bessel_i0(beta)
}

/// For `x` up to 13.
#[inline]
fn bessel_i0(x: f64) -> f64 {
    const TERMS: [f64; 26] = {
        let (mut terms, mut index) = ([1.0; _], 1);
        while index < terms.len() {
            terms[index] = terms[index - 1] / (4 * index * index) as f64;
            index += 1;
        }
        terms
    };
    debug_assert!(x <= 13.0);
    TERMS.iter().rfold(0.0, |sum, term| sum * (x * x) + term)
}

/// A curve from 0 to 1 with no corner at either end.
#[inline(always)]
pub(crate) fn smooth_step(along: f32) -> f32 {
    let along = along.clamp(0.0, 1.0);
    along * along * (3.0 - 2.0 * along)
}
