//! Notices a note so low that a frame only just keeps its harmonics apart.
//!
//! In a detuned synth bass the high harmonics beat too fast to look steady, and would be taken together as noise. Its
//! lowest ones beat slowly, and give their spacing away.

use super::peaks::Peak;
use super::sinusoid_fits::SinusoidFits;
use crate::dsp::control::geometry::Geometry;

/// In bins. Harmonics that are further apart are told apart by the short window too.
const MAX_SPACING: f32 = 8.0;
/// Three neighbours among the lowest peaks must be sinusoidal, within 35 dB of the strongest of those, and this share of
/// their spacing from a harmonic's place.
const LOWEST_PEAKS: usize = 12;
const MIN_SHARE: f32 = 3e-4;
const MAX_MISTUNING: f32 = 0.06;

/// The note counts for this many eighths of a frame after it was last seen, which outlasts the pauses of its beats.
const HOLD_EIGHTHS: usize = 12;

#[derive(Clone, Copy, Default)]
pub(crate) struct BassSeries {
    spacing: f32,
    frames_left: usize,
}

impl BassSeries {
    /// In bins.
    pub fn spacing(&self) -> Option<f32> {
        (self.frames_left > 0).then_some(self.spacing)
    }

    pub fn follow(&mut self, peaks: &[Peak], power: &[f32], fits: &SinusoidFits, geometry: &Geometry) {
        let peaks = &peaks[..peaks.len().min(LOWEST_PEAKS)];
        let min = MIN_SHARE * peaks.iter().map(|peak| power[peak.top()]).fold(0.0, f32::max);
        let spacing_of = |notes: &[Peak; 3]| {
            let bins = notes.each_ref().map(|note| fits.frequencies[note.top()]);
            let spacing = (bins[2] - bins[0]) / 2.0;
            let is_harmonic = |bin: f32| (bin / spacing - (bin / spacing).round()).abs() < MAX_MISTUNING;
            let are_notes = notes.iter().all(|note| note.sinusoidal && power[note.top()] > min);
            let has_lasted = notes.iter().any(|note| note.held);
            (are_notes && has_lasted && spacing < MAX_SPACING && bins.into_iter().all(is_harmonic))
                .then_some(spacing)
        };
        *self = match peaks.array_windows().find_map(spacing_of) {
            Some(spacing) => Self { spacing, frames_left: HOLD_EIGHTHS * geometry.hops_per_eighth() },
            None => Self { frames_left: self.frames_left.saturating_sub(1), ..*self },
        };
    }
}
