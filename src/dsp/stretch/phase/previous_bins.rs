//! What each bin keeps of the peak that owned it in the last frame.
//!
//! The stage `SpreadToBins` overwrites it, so from there on it holds the present frame's values.

use std::ops::Range;

use super::bass_guard::{BassGuard, LOBE};
use crate::dsp::math::buffer::Aligned;
use crate::dsp::math::fft::Complex;
use crate::dsp::math::phase::rotate;
use crate::dsp::stretch::frequency_map::FrequencyMap;

/// A frequency far from any bin.
pub(crate) const NO_NOTE: f32 = -100.0;

pub(crate) struct PreviousBins {
    pub phasors: Aligned<Complex>,
    pub carriers: Aligned<f32>,
    /// The carrier if the peak was a held note, or else [`NO_NOTE`].
    pub notes: Aligned<f32>,
    pub bass: BassGuard,
    pub map: FrequencyMap,
    /// Whether any bin has a phase rotation.
    pub any_rotation: bool,
}

impl PreviousBins {
    pub fn new(bins: usize) -> Self {
        let [carriers, notes] = std::array::from_fn(|_| Aligned::filled(bins, NO_NOTE));
        Self {
            phasors: Aligned::filled(bins, Complex::ONE),
            carriers,
            notes,
            bass: BassGuard::default(),
            map: FrequencyMap::IDENTITY,
            any_rotation: false,
        }
    }

    pub fn reset(&mut self) {
        self.phasors.fill(Complex::ONE);
        self.carriers.fill(NO_NOTE);
        self.notes.fill(NO_NOTE);
        self.bass = BassGuard::default();
        (self.map, self.any_rotation) = (FrequencyMap::IDENTITY, false);
    }

    pub fn copy_from(&mut self, other: &Self) {
        self.phasors.copy_from_slice(&other.phasors);
        self.carriers.copy_from_slice(&other.carriers);
        self.notes.copy_from_slice(&other.notes);
        self.bass = other.bass;
        (self.map, self.any_rotation) = (other.map, other.any_rotation);
    }

    /// See [`Stretcher::inherit`](crate::dsp::stretch::Stretcher::inherit). The `other` has `scale` bins for each of these.
    pub fn inherit(&mut self, other: &Self, scale: f32, bins: Range<usize>, turns_per_bin: f32) {
        let end = bins.end.min(self.phasors.len());
        let bins = bins.start.min(end)..end;
        let (phasors, carriers) = (&mut self.phasors[bins.clone()], &mut self.carriers[bins.clone()]);
        let (their_phasors, their_carriers, per_scale) = (&*other.phasors, &*other.carriers, 1.0 / scale);
        for ((phasor, carrier), bin) in phasors.iter_mut().zip(&mut *carriers).zip(bins.start as i32..) {
            let theirs = (bin as f32 * scale) as i32 as usize;
            *phasor = their_phasors[theirs];
            *carrier =
                if their_carriers[theirs] < 0.0 { bin as f32 } else { their_carriers[theirs] * per_scale };
        }
        rotate(phasors, carriers, turns_per_bin);
        (self.map.ratio, self.any_rotation) = (other.map.ratio, self.any_rotation || other.any_rotation);
    }

    /// Says of a bin whether it is part of a held note.
    pub fn held(&self) -> impl Fn(usize) -> bool {
        let (notes, bass_end) = (&*self.notes, self.bass.end());
        move |bin| (bin as i32 as f32 - notes[bin]).abs() < LOBE || (bin < bass_end && self.bass.holds(bin))
    }
}
