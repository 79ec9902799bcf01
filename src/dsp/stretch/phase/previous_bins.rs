//! What each bin keeps of the peak that owned it in the last frame.
//!
//! The stage `SpreadToBins` overwrites it, so from there on it holds the present frame's values.

use std::ops::Range;

use super::bass_guard::BassGuard;
use crate::dsp::math::buffer::Aligned;
use crate::dsp::math::fft::Complex;
use crate::dsp::math::phase::rotate;
use crate::dsp::stretch::frequency_map::FrequencyMap;

/// A frequency far from any bin.
const NO_CARRIER: f32 = -100.0;

pub(crate) struct PreviousBins {
    pub phasors: Aligned<Complex>,
    pub carriers: Aligned<f32>,

    pub bass: BassGuard,
    pub map: FrequencyMap,
    /// Whether any bin has a phase rotation.
    pub any_rotation: bool,
}

impl PreviousBins {
    pub fn new(bins: usize) -> Self {
        Self {
            phasors: Aligned::filled(bins, Complex::ONE),
            carriers: Aligned::filled(bins, NO_CARRIER),

            bass: BassGuard::default(),
            map: FrequencyMap::IDENTITY,
            any_rotation: false,
        }
    }

    pub fn reset(&mut self) {
        self.phasors.fill(Complex::ONE);
        self.carriers.fill(NO_CARRIER);

        self.bass = BassGuard::default();
        (self.map, self.any_rotation) = (FrequencyMap::IDENTITY, false);
    }

    pub fn copy_from(&mut self, other: &Self) {
        self.phasors.copy_from_slice(&other.phasors);
        self.carriers.copy_from_slice(&other.carriers);

        self.bass = other.bass;
        (self.map, self.any_rotation) = (other.map, other.any_rotation);
    }

    /// See [`Stretcher::inherit`](crate::dsp::stretch::Stretcher::inherit). The `other` has `scale` bins for each of these.
    pub fn inherit(&mut self, other: &Self, scale: f32, bins: Range<usize>, turns_per_bin: f32) {
        let end = bins.end.min(self.phasors.len());
        let bins = bins.start.min(end)..end;
        let (phasors, carriers) = (&mut self.phasors[bins.clone()], &mut self.carriers[bins.clone()]);
        let (their_phasors, per_scale) = (&*other.phasors, 1.0 / scale);
        // In 65,536ths, and rounded down, so that it leads to no bin beyond theirs.
        let step = (scale * 65_536.0) as u64;
        let their_carriers = &other.carriers[..their_phasors.len()];
        for ((phasor, carrier), bin) in phasors.iter_mut().zip(&mut *carriers).zip(bins.start..) {
            let theirs = ((bin as u64 * step) >> 16) as usize;
            (*phasor, *carrier) = (their_phasors[theirs], their_carriers[theirs]);
        }
        for (carrier, bin) in carriers.iter_mut().zip(bins.start as i32..) {
            *carrier = if *carrier < 0.0 { bin as f32 } else { *carrier * per_scale };
        }
        if turns_per_bin != 0.0 {
            rotate(phasors, carriers, turns_per_bin);
        }
        (self.map.ratio, self.any_rotation) = (other.map.ratio, self.any_rotation || other.any_rotation);
    }
}
