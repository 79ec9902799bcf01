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
        // In the form tan(theta / 2) = ratio * tan(omega / 2).
        let tangent = (PI / 2.0 * frequency / pivot).tan();
        (
            (ratio * tangent).atan() * pivot * 2.0 / PI,
            ratio * (1.0 + tangent * tangent) / (1.0 + (ratio * tangent).powi(2)),
        )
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
