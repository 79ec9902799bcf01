//! What a host says of the song's position.

use std::ops::RangeInclusive;

pub(crate) const DEFAULT_BPM: f64 = 120.0;
/// The lengths that a bar can have.
pub(crate) const BEATS_PER_BAR: RangeInclusive<f64> = 0.1..=256.0;
/// A loop shorter than this is a host's placeholder.
const MIN_LOOP_SECONDS: f64 = 0.005;

/// The host's musical time at the start of a block. Beats are quarter notes.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Transport {
    /// Beats per minute. Without it, 120.
    pub tempo: Option<f64>,
    /// The song position, which may be negative. `None` while the song is stopped.
    pub beat: Option<f64>,
    /// The song position at which this bar began. Without it, bars are counted from beat 0.
    pub bar_start: Option<f64>,
    /// This bar's number, from 0. Without it, it is worked out from the position.
    pub bar: Option<i64>,
    /// The length of a bar: 3 for both 3/4 and 6/8. Without it, 4.
    pub beats_per_bar: Option<f64>,
    /// The song position in seconds, from which vibrato, flutter and free cycles take their phase.
    /// Without it, it is worked out from the beat and the tempo.
    pub seconds: Option<f64>,
    /// The beats on which the host's loop starts and ends, while it loops. A block may cross the end.
    pub loop_beats: Option<(f64, f64)>,
    /// By how many seconds all this, and the automation, lags behind the input.
    pub(crate) lag_seconds: f64,
}

impl Transport {
    pub(crate) fn bpm(&self) -> f64 {
        usable_bpm(self.tempo)
    }

    pub(super) fn usable_loop(&self) -> Option<(f64, f64)> {
        let shortest = MIN_LOOP_SECONDS * self.bpm() / 60.0;
        self.loop_beats.filter(|&(start, end)| start.abs() < 1e9 && (shortest..1e9).contains(&(end - start)))
    }

    /// What the host would report this many seconds later.
    #[cfg_attr(not(feature = "plugin"), expect(dead_code))]
    pub(crate) fn later(self, mut seconds: f64) -> Self {
        let (Some(beat), beats_per_second) = (self.beat, self.bpm() / 60.0) else { return self };
        let mut later = beat + seconds * beats_per_second;
        if let Some((start, end)) = self.usable_loop().filter(|&(_, end)| beat < end && later >= end) {
            later = start + (later - start) % (end - start);
            seconds = (later - beat) / beats_per_second;
        }
        Self { beat: Some(later), seconds: self.seconds.map(|now| now + seconds), ..self }
    }
}

/// This tempo, unless no song can have it.
pub(crate) fn usable_bpm(tempo: Option<f64>) -> f64 {
    within(tempo, 1.0, 2000.0).unwrap_or(DEFAULT_BPM)
}

pub(super) fn within(value: Option<f64>, min: f64, max: f64) -> Option<f64> {
    value.filter(|value| (min..=max).contains(value))
}
