//! The frequency map of a first-order all-pass.

use std::f64::consts::PI;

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
        // In the form tan(theta / 2) = ratio * tan(omega / 2), from which the tangent of their difference follows.
        let (sine, cosine) = sine_and_cosine(PI / 2.0 * frequency / pivot);
        let shift = small_arctangent((ratio - 1.0) * sine * cosine / (cosine * cosine + ratio * sine * sine));
        (frequency + shift * pivot * 2.0 / PI, ratio / (cosine * cosine + (ratio * sine).powi(2)))
    }
}

/// Terms that begin with the highest power.
#[inline(always)]
fn series<const N: usize>(terms: [f64; N], x: f64) -> f64 {
    terms.into_iter().fold(0.0, |sum, term| sum * x + term)
}

/// Up to a quarter turn, within 1e-9. The system's functions took a fourteenth of the time of `warp`.
#[inline(always)]
fn sine_and_cosine(radians: f64) -> (f64, f64) {
    let half = radians / 2.0;
    let sine =
        half * series([-39_916_800.0, 362_880.0, -5040.0, 120.0, -6.0, 1.0].map(f64::recip), half * half);
    let cosine = series([-3_628_800.0, 40_320.0, -720.0, 24.0, -2.0, 1.0].map(f64::recip), half * half);
    (2.0 * sine * cosine, 1.0 - 2.0 * sine * sine)
}

#[inline(always)]
fn small_arctangent(x: f64) -> f64 {
    if x.abs() > 0.18 {
        x.atan()
    } else {
        x * series([-11.0, 9.0, -7.0, 5.0, -3.0, 1.0].map(f64::recip), x * x)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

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
