//! Where each frequency goes.

use std::f64::consts::PI;

/// A transposition followed by a Laguerre warp. Frequencies are in bins.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct FrequencyMap {
    pub ratio: f64,
    /// Each warp's ratio at low frequencies, and the frequency that is its half turn.
    pub warps: [(f64, f64); 2],
}

impl FrequencyMap {
    pub const IDENTITY: Self = Self::transposing(1.0);

    pub const fn transposing(ratio: f64) -> Self {
        Self { ratio, warps: [(1.0, 1.0); 2] }
    }

    pub fn is_identity(&self) -> bool {
        self.ratio == 1.0 && self.is_linear()
    }

    /// Whether harmonics stay harmonics.
    pub fn is_linear(&self) -> bool {
        self.warps.iter().all(|warp| warp.0 == 1.0)
    }

    /// Where `frequency` goes, and the map's slope there.
    #[inline]
    pub fn at(&self, frequency: f64) -> (f64, f64) {
        let (mut frequency, mut slope) = (self.ratio * frequency, self.ratio);
        for (ratio, pivot) in self.warps {
            let (warped, steepness) = laguerre_map(frequency, ratio, pivot);
            (frequency, slope) = (warped, slope * steepness);
        }
        (frequency, slope)
    }
}

/// Where the Laguerre map takes `frequency`, and its slope there. It multiplies the lowest
/// frequencies by `ratio`, and has its half turn at `pivot`, above which nothing moves.
#[inline]
pub(crate) fn laguerre_map(frequency: f64, ratio: f64, pivot: f64) -> (f64, f64) {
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
