//! The frequency map of a first-order all-pass.

use std::f64::consts::PI;

use super::fft::Complex;
use super::phase::{angle, phasor};
use super::simd::kernel;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct LaguerreMap {
    /// What the lowest frequencies are multiplied by.
    ratio: f64,
    /// The frequency above which nothing moves.
    pivot: f64,
}

impl LaguerreMap {
    pub const IDENTITY: Self = Self { ratio: 1.0, pivot: 1.0 };

    /// The map that shifts the lowest frequencies by `cents`.
    pub fn new(cents: f64, pivot: f64) -> Self {
        Self { ratio: (cents / 1200.0).exp2(), pivot }
    }

    pub fn is_identity(self) -> bool {
        self.ratio == 1.0
    }

    pub fn in_units_of(self, unit: f64) -> Self {
        if self.is_identity() { Self::IDENTITY } else { Self { pivot: self.pivot / unit, ..self } }
    }

    /// Where `frequency`, in the pivot's unit, goes, and the map's slope there.
    #[inline]
    pub fn at(self, frequency: f64) -> (f64, f64) {
        let Self { ratio, pivot } = self;
        if ratio == 1.0 || frequency.abs() >= pivot {
            return (frequency, 1.0);
        }
        // In the form tan(theta / 2) = ratio * tan(omega / 2).
        let tangent = (PI / 2.0 * frequency / pivot).tan();
        (
            (ratio * tangent).atan() * pivot * 2.0 / PI,
            ratio * (1.0 + tangent * tangent) / (1.0 + (ratio * tangent).powi(2)),
        )
    }

    /// As [`at`](Self::at) for many frequencies, to within 1e-4 of how far each moves. Multiplies `slopes` by the map's.
    pub fn apply(self, frequencies: &mut [f32], slopes: &mut [f32]) {
        if !self.is_identity() {
            warp(frequencies, slopes, ((self.ratio - 1.0) / (self.ratio + 1.0)) as f32, self.pivot as f32);
        }
    }
}

kernel!(
    /// For the all-pass with the parameter `b`.
    fn warp(frequencies: &mut [f32], slopes: &mut [f32], b: f32, pivot: f32) {
        for (frequency, slope) in frequencies.iter_mut().zip(slopes) {
            let point = phasor::<FMA>(*frequency * (0.5 / pivot));
            let pulled = Complex::new(1.0 - b * point.re, b * point.im);
            let (shift, steepness) = (4.0 * pivot * angle::<FMA>(pulled), (1.0 - b * b) / pulled.norm_sqr());
            let moves = frequency.abs() < pivot;
            (*frequency, *slope) =
                (*frequency + if moves { shift } else { 0.0 }, *slope * if moves { steepness } else { 1.0 });
        }
    }
);

#[cfg(test)]
mod tests {
    use super::*;
    use crate::dsp::math::simd::checks::*;

    #[test]
    fn many_frequencies_go_where_each_does() {
        let sources: Vec<f32> = (0..45).map(|step| 8.0 * 1.18f32.powi(step)).collect();
        for cents in [-2400.0, -3.0, 200.0, 2400.0] {
            let map = LaguerreMap::new(cents, 8000.0);
            for version in versions!(warp) {
                let (mut frequencies, mut slopes) = (sources.clone(), vec![2.0; sources.len()]);
                version(
                    &mut frequencies,
                    &mut slopes,
                    ((map.ratio - 1.0) / (map.ratio + 1.0)) as f32,
                    8000.0,
                );
                for ((source, hz), slope) in sources.iter().zip(frequencies).zip(slopes) {
                    let (wanted, steepness) = map.at((*source).into());
                    let within = 1e-4 * (wanted as f32 - source).abs() + 1e-6 * source;
                    assert_close(&[hz], [wanted as f32], within);
                    assert_close(&[slope], [2.0 * steepness as f32], 1e-3);
                }
            }
        }
    }

    #[test]
    fn the_map_is_the_phase_of_the_papers_all_pass() {
        let (map, ratio) = (LaguerreMap::new(300.0, 8000.0), 2f64.powf(0.25));
        let b = (ratio - 1.0) / (ratio + 1.0);
        for hz in [50.0, 1000.0, 7000.0] {
            let w = PI * hz / 8000.0;
            let theta = w + 2.0 * (b * w.sin() / (1.0 - b * w.cos())).atan();
            assert!((map.at(hz).0 - theta / PI * 8000.0).abs() < 1e-6);
        }
        assert_eq!(map.at(9000.0), (9000.0, 1.0));
    }
}
