//! When the present cycle began, and when it ends.

use super::clock::Clock;
use crate::dsp::control::geometry::Format;
use crate::dsp::control::settings::{Cycle, Settings};

/// Two roundings of one line are no more than this many samples apart.
pub(super) const SAME_LINE_SAMPLES: i64 = 2;
/// A hit that is played up to this early belongs to the next cycle. A slow head returns to now in
/// time to play it, and before it meets an early hit on its own path, which would flam.
const EARLY_SECONDS: f64 = 0.02;
/// That return takes no more than this from the end of a cycle.
const MAX_EARLY_SECONDS: f64 = 0.05;
const MAX_EARLY_SHARE: f64 = 0.125;

pub(super) struct Cycles {
    format: Format,
    pub start: i64,
    /// `i64::MAX` with cycles off.
    pub end: i64,
    /// Whether a note has taken free cycles off the song's grid, until the next seek.
    pub is_struck: bool,
    /// Whether this free cycle's length has changed. While it is swept there is no grid to keep to.
    pub is_resized: bool,
}

impl Cycles {
    pub fn new(format: Format) -> Self {
        Self { format, start: 0, end: i64::MAX, is_struck: false, is_resized: false }
    }

    /// Starts a cycle at `time`. Its `start` is that of the grid, which may lie earlier.
    pub fn begin(&mut self, time: i64, clock: &Clock, settings: &Settings) {
        self.start = time;
        let on_grid =
            !std::mem::take(&mut self.is_resized) && (clock.playing || time == 0) && !self.is_struck;
        if on_grid && settings.cycle == Cycle::Free {
            self.start -= clock.song_sample(time).rem_euclid(self.format.samples(settings.cycle_length));
        }
        self.follow(time, clock, settings);
    }

    /// Finds the ends of the cycle that holds `time`.
    pub fn follow(&mut self, time: i64, clock: &Clock, settings: &Settings) {
        (self.start, self.end) = match clock.cycle_around(time, settings.cycle) {
            Some(lines) => lines,
            None if settings.cycle == Cycle::Free => {
                (self.start, time.max(self.start + self.format.samples(settings.cycle_length)))
            }
            None => (self.start, i64::MAX),
        };
        debug_assert!(self.end >= time);
    }

    pub fn length(&self) -> Option<i64> {
        (self.end != i64::MAX).then(|| self.end - self.start)
    }

    /// When a head of this speed returns to now, ahead of the cycle's end.
    pub fn return_time(&self, speed: f64) -> i64 {
        let Some(length) = self.length().filter(|_| (0.0..=1.0).contains(&speed)) else { return i64::MAX };
        let early = (EARLY_SECONDS / speed.abs()).min(MAX_EARLY_SECONDS) * self.format.rate;
        self.end - early.min(MAX_EARLY_SHARE * length as f64) as i64
    }
}
