//! Musical time: the host's while it plays, and our own while it does not.

use crate::dsp::control::settings::Cycle;

pub(crate) const DEFAULT_BPM: f64 = 120.0;
/// Hosts round their positions. Following that would make the output depend on the block size.
const JITTER_SAMPLES: f64 = 1.5;
/// A larger leap in the song position is a seek or a loop; a smaller one, a tempo ramp.
pub(super) const SEEK_SECONDS: f64 = 0.02;
/// A sample this close to a bar line is on it.
const ON_THE_LINE_SAMPLES: f64 = 0.5;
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
}

impl Transport {
    fn bpm(&self) -> f64 {
        within(self.tempo, 1.0, 2000.0).unwrap_or(DEFAULT_BPM)
    }

    fn usable_loop(&self) -> Option<(f64, f64)> {
        let shortest = MIN_LOOP_SECONDS * self.bpm() / 60.0;
        self.loop_beats.filter(|&(start, end)| start.abs() < 1e9 && (shortest..1e9).contains(&(end - start)))
    }

    /// What the host would report this many seconds later.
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

fn within(value: Option<f64>, min: f64, max: f64) -> Option<f64> {
    value.filter(|value| (min..=max).contains(value))
}

/// What a report from the host did to the clock.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Change {
    None,
    Drifted,
    /// The song has begun to play.
    Started,
    /// It has played on from another position.
    Leapt,
}

#[derive(Clone, Copy)]
pub(crate) struct Clock {
    rate: f64,
    pub tempo: f64,
    pub playing: bool,
    /// One sample and its beat, from which all others follow.
    anchor: (i64, f64),
    pub beats_per_bar: f64,
    /// The beat on which bar 0 would have begun, had every bar been of this length, and that modulo four bars.
    first_bar: f64,
    origin: f64,
    loop_beats: Option<(f64, f64)>,
    /// What turns a time into a sample of the song.
    song_offset: i64,
    /// Whether that is a guess since the loop's end, for the host's next report to correct.
    has_wrapped: bool,
}

impl Clock {
    pub fn new(rate: f64) -> Self {
        Self {
            rate,
            tempo: DEFAULT_BPM,
            playing: false,
            anchor: (0, 0.0),
            beats_per_bar: 4.0,
            first_bar: 0.0,
            origin: 0.0,
            loop_beats: None,
            song_offset: 0,
            has_wrapped: false,
        }
    }

    fn samples_per_beat(&self) -> f64 {
        self.rate * 60.0 / self.tempo
    }

    pub fn beat(&self, time: i64) -> f64 {
        self.anchor.1 + (time - self.anchor.0) as f64 / self.samples_per_beat()
    }

    /// The song position in bars from 0.
    pub fn bar(&self, time: i64) -> f64 {
        (self.beat(time) - self.first_bar) / self.beats_per_bar
    }

    /// Samples since the song's start. It runs on while the song is stopped.
    pub fn song_sample(&self, time: i64) -> i64 {
        time + self.song_offset
    }

    fn sample(&self, beat: f64) -> i64 {
        self.anchor.0 + ((beat - self.anchor.1) * self.samples_per_beat()).round() as i64
    }

    /// When the song reaches the end of the host's loop.
    pub(super) fn wraps_at(&self) -> i64 {
        self.loop_beats.filter(|&(_, end)| self.anchor.1 < end).map_or(i64::MAX, |(_, end)| self.sample(end))
    }

    /// Goes back to the loop's start if its end has come, and says whether it has.
    pub(super) fn wrap(&mut self, time: i64) -> bool {
        let Some((start, end)) = self.loop_beats.filter(|_| self.wraps_at() <= time) else { return false };
        self.anchor = (time, self.beat(time) - (end - start));
        self.song_offset -= ((end - start) * self.samples_per_beat()).round() as i64;
        self.has_wrapped = true;
        true
    }

    pub(super) fn follow(&mut self, transport: &Transport, time: i64) -> Change {
        let tempo = transport.bpm();
        let beats_per_bar = within(transport.beats_per_bar, 0.1, 256.0).unwrap_or(4.0);
        let reported = within(transport.beat, -1e9, 1e9);
        let origin = match (reported, within(transport.bar_start, -1e9, 1e9)) {
            (Some(_), Some(start)) => {
                let bar = transport.bar.unwrap_or((start / beats_per_bar).round() as i64);
                self.first_bar = start - bar as f64 * beats_per_bar;
                (start - bar.rem_euclid(4) as f64 * beats_per_bar).rem_euclid(4.0 * beats_per_bar)
            }
            (Some(_), None) => 0.0,
            (None, _) => self.origin,
        };
        let loop_beats = reported.and(transport.usable_loop());
        let mut beat = reported.unwrap_or(self.beat(time));
        let miss = |beat: f64| (beat - self.beat(time)).abs() * self.samples_per_beat();
        // The host may round the loop's end a sample later than we do.
        let lap = loop_beats.map(|(start, end)| end - start).filter(|lap| miss(beat - lap) < JITTER_SAMPLES);
        beat -= lap.unwrap_or(0.0);
        let same_grid = (tempo, beats_per_bar, loop_beats)
            == (self.tempo, self.beats_per_bar, self.loop_beats)
            && (origin - self.origin).abs() < 1e-6;
        let change = match miss(beat) {
            _ if reported.is_some() && !self.playing => Change::Started,
            miss if miss > SEEK_SECONDS * self.rate => Change::Leapt,
            miss if miss < JITTER_SAMPLES && same_grid => Change::None,
            _ => Change::Drifted,
        };
        self.playing = reported.is_some();
        if change != Change::None {
            *self = Self { tempo, beats_per_bar, origin, loop_beats, anchor: (time, beat), ..*self };
        }
        let is_elsewhere = matches!(change, Change::Started | Change::Leapt);
        if self.playing && lap.is_none() && (std::mem::take(&mut self.has_wrapped) || is_elsewhere) {
            // A host that does not count seconds may leave them at 0.
            let seconds = within(transport.seconds, -1e9, 1e9).filter(|&seconds| seconds != 0.0);
            let offset = seconds.unwrap_or(beat * 60.0 / tempo) * self.rate - time as f64;
            if is_elsewhere || (offset - self.song_offset as f64).abs() > JITTER_SAMPLES {
                self.song_offset = offset.round() as i64;
            }
        }
        change
    }

    /// Makes `time` the start of a bar, for a clock that runs freely.
    pub fn restart(&mut self, time: i64) {
        self.anchor = (time, self.origin);
    }

    /// The samples on which the cycle that holds `time` begins and ends, if `cycle` is musical.
    pub fn cycle_around(&self, time: i64, cycle: Cycle) -> Option<(i64, i64)> {
        let bar = self.beats_per_bar;
        let length = cycle.beats(bar)?;
        let beat = self.beat(time) + ON_THE_LINE_SAMPLES / self.samples_per_beat();
        let line_before = |from: f64, spacing: f64| from + ((beat - from) / spacing).floor() * spacing;
        // Note lengths count from each bar line, so an odd metre cuts its last cycle short.
        let outer = if matches!(cycle, Cycle::TwoBars | Cycle::FourBars) { length } else { bar };
        let outer_start = line_before(self.origin, outer);
        let start = line_before(outer_start, length);
        let end = (start + length).min(outer_start + outer);
        Some((self.sample(start), self.sample(end).max(time + 1)))
    }
}
