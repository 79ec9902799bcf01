//! Where each frequency goes.

use crate::dsp::math::laguerre_map::LaguerreMap;

/// A transposition followed by two Laguerre warps. Frequencies are in hertz until a stretcher has
/// put it [in bins](Self::in_bins).
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct FrequencyMap {
    pub ratio: f64,
    pub warps: [LaguerreMap; 2],
    /// Whether each band group is transposed by its own speed too.
    pub follows_speed: bool,
}

impl FrequencyMap {
    pub const IDENTITY: Self = Self::transposing(1.0);

    pub const fn transposing(ratio: f64) -> Self {
        Self { ratio, warps: [LaguerreMap::IDENTITY; 2], follows_speed: false }
    }

    pub fn in_bins(self, bin_hz: f64) -> Self {
        Self { warps: self.warps.map(|warp| warp.in_units_of(bin_hz)), ..self }
    }

    /// The map for a band group at this speed.
    pub fn at_speed(&self, speed: f64) -> Self {
        Self {
            ratio: self.ratio * if self.follows_speed { speed } else { 1.0 },
            follows_speed: false,
            ..*self
        }
    }

    pub fn is_identity(&self) -> bool {
        self.ratio == 1.0 && self.is_linear()
    }

    /// Whether harmonics stay harmonics.
    pub fn is_linear(&self) -> bool {
        self.warps.iter().all(|warp| warp.is_identity())
    }

    /// As [`at`](Self::at) for many frequencies, in single precision.
    pub fn apply(&self, frequencies: &mut [f32], slopes: &mut [f32]) {
        frequencies.iter_mut().for_each(|frequency| *frequency *= self.ratio as f32);
        slopes.fill(self.ratio as f32);
        self.warps.iter().for_each(|warp| warp.apply(frequencies, slopes));
    }

    /// Where `frequency` goes, and the map's slope there.
    #[inline]
    pub fn at(&self, frequency: f64) -> (f64, f64) {
        let (mut frequency, mut slope) = (self.ratio * frequency, self.ratio);
        for warp in self.warps {
            let (warped, steepness) = warp.at(frequency);
            (frequency, slope) = (warped, slope * steepness);
        }
        (frequency, slope)
    }
}
