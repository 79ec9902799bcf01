//! The phase rotations by which a chord's voices differ from the sound.
//!
//! A voice moves each peak as a whole, so all voices share the analysis, the peaks and their own rotations.

use super::placements::Course;
use crate::dsp::math::buffer::zeroed;
use crate::dsp::playhead::chord::{Chord, VOICES};
use crate::dsp::stretch::analysis::peaks::Peak;

/// A turn, in the unit of a rotation. Whole turns then fall away by themselves.
const TURN: f32 = 65_536.0;

type Rotations = [u16; VOICES];

/// Those of the last frame, for each pair of bins.
pub(crate) struct VoiceRotations(Box<[Rotations]>);

impl VoiceRotations {
    pub fn new(bins: usize) -> Self {
        Self(zeroed(bins.div_ceil(2)))
    }

    pub fn copy_from(&mut self, other: &Self) {
        self.0.copy_from_slice(&other.0);
    }

    pub fn reset(&mut self) {
        self.0.fill([0; _]);
    }

    /// Moves on by one frame. A silent voice has no rotation, so that its note begins with the sound's phases.
    pub fn advance(&mut self, peaks: &[Peak], courses: impl Iterator<Item = Course>, chord: &Chord) {
        let factors = chord.voices.map(|voice| (voice.ratio - 1.0) as f32 * TURN);
        let masks = chord.voices.map(|voice| if voice.gain > 0.0 { u16::MAX } else { 0 });
        // A pair that two peaks share goes to the lower one, unless it holds the upper one's top.
        let mut last: Option<(usize, Rotations)> = None;
        for (peak, course) in peaks.iter().zip(courses) {
            let top = peak.top() / 2;
            let before = if course.continues { self.0[top] } else { [0; _] };
            let now = std::array::from_fn(|voice| {
                before[voice].wrapping_add((factors[voice] * course.turns) as i64 as u16) & masks[voice]
            });
            let first = peak.bins().start.div_ceil(2).min(top);
            if let Some((start, rotations)) = last.replace((first, now)) {
                self.0[start..first].fill(rotations);
            }
        }
        last.inspect(|&(start, rotations)| self.0[start..].fill(rotations));
    }

    /// In turns.
    pub fn of(&self, peak: &Peak, voice: usize) -> f32 {
        f32::from(self.0[peak.top() / 2][voice]) / TURN
    }
}
