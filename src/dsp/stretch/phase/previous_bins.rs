//! What each bin keeps of the peak that owned it in the last frame.
//!
//! The stage `SpreadToBins` overwrites it, so from there on it holds the present frame's values.

use std::ops::Range;

use super::bass_guard::{BassGuard, LOBE};
use crate::dsp::math::fft::Complex;
use crate::dsp::math::lines::SPILL;
use crate::dsp::math::phase::phasor;
use crate::dsp::stretch::frequency_map::FrequencyMap;

/// A frequency far from any bin.
pub(crate) const NO_NOTE: f32 = -100.0;

pub(crate) struct PreviousBins {
    pub phasors: Box<[Complex]>,
    pub carriers: Box<[f32]>,
    /// The carrier if the peak was a held note, or else [`NO_NOTE`].
    pub notes: Box<[f32]>,
    pub bass: BassGuard,
    pub map: FrequencyMap,
    /// Whether any bin has a phase rotation.
    pub any_rotation: bool,
}

impl PreviousBins {
    pub fn new(bins: usize) -> Self {
        let [carriers, notes] = std::array::from_fn(|_| vec![NO_NOTE; bins + SPILL].into());
        Self {
            phasors: vec![Complex::ONE; bins].into(),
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

    /// Takes these bins from a stretcher with another frame length, whose last frame was centred so much
    /// earlier that a rotation has since moved by `turns_per_bin` times its frequency.
    pub fn inherit(&mut self, other: &Self, bins: Range<usize>, turns_per_bin: f32) {
        let scale = (other.phasors.len() - 1) as f32 / (self.phasors.len() - 1) as f32;
        let (mut last, mut turn) = (0.0, Complex::ONE);
        for bin in bins.start..bins.end.min(self.phasors.len()) {
            let theirs = (bin as i32 as f32 * scale) as i32 as usize;
            let frequency = if other.carriers[theirs] < 0.0 {
                bin as f32
            } else {
                other.carriers[theirs] * (1.0 / scale)
            };
            if frequency != last {
                (last, turn) = (frequency, phasor::<false>(frequency * turns_per_bin));
            }
            (self.phasors[bin], self.carriers[bin]) = (other.phasors[theirs] * turn, frequency);
        }
        self.map = other.map;
    }

    /// Whether a bin is part of a held note.
    pub fn is_held(&self, bin: usize) -> bool {
        (bin as f32 - self.notes[bin]).abs() < LOBE || self.bass.holds(bin)
    }
}
