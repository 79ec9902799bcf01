//! Musical time: the host's while it plays, and our own while it does not.

use crate::dsp::settings::Cycle;

const DEFAULT_BPM: f64 = 120.0;
/// Hosts round their positions. Following that would make the output depend on the block size.
const JITTER_SAMPLES: f64 = 1.5;
/// A larger leap in the song position is a seek or a loop; a smaller one, a tempo ramp.
pub(super) const SEEK_SECONDS: f64 = 0.02;
/// A sample this close to a bar line is on it.
const ON_THE_LINE_SAMPLES: f64 = 0.5;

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
}

/// What a report from the host did to the clock.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Change {
    None,
    Drifted,
    Leapt,
}

#[derive(Clone, Copy)]
pub(crate) struct Clock {
    rate: f64,
    pub tempo: f64,
    pub playing: bool,
    /// One sample and its beat, from which all others follow.
    anchor: (i64, f64),
    beats_per_bar: f64,
    /// The beat on which bar 0 would have begun, had every bar been of this length.
    origin: f64,
}

impl Clock {
    pub fn new(rate: f64) -> Self {
        Self { rate, tempo: DEFAULT_BPM, playing: false, anchor: (0, 0.0), beats_per_bar: 4.0, origin: 0.0 }
    }

    fn samples_per_beat(&self) -> f64 {
        self.rate * 60.0 / self.tempo
    }

    pub fn beat(&self, time: i64) -> f64 {
        self.anchor.1 + (time - self.anchor.0) as f64 / self.samples_per_beat()
    }

    pub(super) fn follow(&mut self, transport: &Transport, time: i64) -> Change {
        let within = |value: Option<f64>, least, most| value.filter(|value| (least..=most).contains(value));
        let tempo = within(transport.tempo, 1.0, 2000.0).unwrap_or(DEFAULT_BPM);
        let beats_per_bar = within(transport.beats_per_bar, 0.1, 256.0).unwrap_or(4.0);
        let reported = within(transport.beat, -1e9, 1e9);
        let origin = match (reported, within(transport.bar_start, -1e9, 1e9)) {
            (Some(_), Some(start)) => {
                let bar = transport.bar.unwrap_or((start / beats_per_bar).round() as i64);
                (start - bar.rem_euclid(4) as f64 * beats_per_bar).rem_euclid(4.0 * beats_per_bar)
            }
            (Some(_), None) => 0.0,
            (None, _) => self.origin,
        };
        let beat = reported.unwrap_or(self.beat(time));
        let miss = (beat - self.beat(time)).abs() * self.samples_per_beat();
        let started = reported.is_some() && !self.playing;
        self.playing = reported.is_some();
        let same_grid =
            tempo == self.tempo && beats_per_bar == self.beats_per_bar && (origin - self.origin).abs() < 1e-6;
        if same_grid && miss < JITTER_SAMPLES && !started {
            return Change::None;
        }
        *self = Self { tempo, beats_per_bar, origin, anchor: (time, beat), ..*self };
        if started || miss > SEEK_SECONDS * self.rate { Change::Leapt } else { Change::Drifted }
    }

    /// Makes `time` the start of a bar, for a clock that runs freely.
    pub fn restart(&mut self, time: i64) {
        self.anchor = (time, self.origin);
    }

    /// The samples on which the cycle that holds `time` begins and ends, if `cycle` is musical.
    pub fn cycle_around(&self, time: i64, cycle: Cycle) -> Option<(i64, i64)> {
        let bar = self.beats_per_bar;
        let length = match cycle {
            Cycle::Off | Cycle::Free => return None,
            Cycle::Sixteenth => 0.25,
            Cycle::Eighth => 0.5,
            Cycle::Quarter => 1.0,
            Cycle::Half => 2.0,
            Cycle::Bar => bar,
            Cycle::TwoBars => 2.0 * bar,
            Cycle::FourBars => 4.0 * bar,
        };
        let beat = self.beat(time) + ON_THE_LINE_SAMPLES / self.samples_per_beat();
        let line_before = |from: f64, spacing: f64| from + ((beat - from) / spacing).floor() * spacing;
        // Note lengths count from each bar line, so an odd metre cuts its last cycle short.
        let outer = if matches!(cycle, Cycle::TwoBars | Cycle::FourBars) { length } else { bar };
        let outer_start = line_before(self.origin, outer);
        let start = line_before(outer_start, length);
        let end = (start + length).min(outer_start + outer);
        let sample =
            |beat: f64| self.anchor.0 + ((beat - self.anchor.1) * self.samples_per_beat()).round() as i64;
        Some((sample(start), sample(end).max(time + 1)))
    }
}
