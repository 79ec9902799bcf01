//! Which moment of the source is heard at each moment of the result.
//!
//! The playhead has one head for the whole sound and one for each band. Each moves in a straight
//! line from its last change of speed, so its position does not depend on how time is cut into blocks.

mod clock;
mod cycles;
pub(crate) mod frame_params;
mod freeze;
mod head;
pub(crate) mod notes;
mod position;

pub(crate) use clock::DEFAULT_BPM;
pub use clock::Transport;
use clock::{Change, Clock, SEEK_SECONDS};
use cycles::Cycles;
use freeze::{Freeze, Level};
use head::Head;
pub(crate) use position::{FramePosition, ReadPosition};

use crate::dsp::control::geometry::Format;
use crate::dsp::control::settings::{BANDS, Cycle, Settings};
use crate::dsp::input::history::REACH_SECONDS;
use crate::dsp::input::source::Source;

/// Hosts deliver automation that is drawn on a line with their next block, up to 46 ms later.
const LATE_SECONDS: f64 = 0.05;
/// Two roundings of one line are no more than this many samples apart.
const SAME_LINE_SAMPLES: i64 = 2;

/// A change to what was already planned, which frames must follow unless their work has begun.
#[derive(Clone, Copy)]
pub(crate) struct Revision {
    /// The time at which it counts as made.
    pub since: i64,
    /// Whether the present mix counts from then too.
    pub mix: bool,
}

/// What the playhead reads.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum SourceKind {
    /// A stream: no head passes now, and none falls behind by more than the history holds.
    Live,
    /// A file, and the sample from which it plays if it starts in reverse.
    File { reverse_from: i64 },
}

pub(crate) struct Playhead {
    format: Format,
    pub source_kind: SourceKind,
    /// How far a head can fall behind now, in seconds.
    pub reach: f64,
    pub clock: Clock,
    settings: Settings,
    heads: Box<[Head]>,
    /// Speeds that replace the ten bands', for a file with regions of its own.
    region_speeds: Box<[f64]>,
    freeze: Freeze,
    cycles: Cycles,
    /// When something next happens by itself.
    due: i64,
    started: bool,
    /// When the heads last started a cycle, and how they were before.
    line: i64,
    heads_before_line: Box<[Head]>,
    revision: Option<Revision>,
}

impl Playhead {
    pub fn new(format: Format, source_kind: SourceKind, region_speeds: Box<[f64]>) -> Self {
        let bands = if region_speeds.is_empty() { BANDS } else { region_speeds.len() };
        Self {
            format,
            source_kind,
            reach: REACH_SECONDS,
            clock: Clock::new(format.rate),
            settings: Settings::default(),
            heads: vec![Head::default(); 1 + bands].into(),
            region_speeds,
            freeze: Freeze::Off,
            cycles: Cycles::new(format),
            due: i64::MAX,
            started: false,
            line: 0,
            heads_before_line: vec![Head::default(); 1 + bands].into(),
            revision: None,
        }
    }

    pub fn reset(&mut self) {
        self.clock = Clock::new(self.format.rate);
        self.heads.fill(Head::default());
        self.heads_before_line.fill(Head::default());
        (self.freeze, self.started, self.line, self.revision) = (Freeze::Off, false, 0, None);
    }

    /// The head of the whole sound, then those of the bands.
    pub fn positions(&self, time: i64) -> impl ExactSizeIterator<Item = ReadPosition> {
        self.heads.iter().map(move |head| head.at(time))
    }

    /// Where a head reads for a frame that is planned and not begun. See [`Head::of_frame`].
    pub fn position_of_frame(&self, head: usize, centre: i64, lead: i64) -> Option<ReadPosition> {
        self.heads[head].of_frame(centre, lead)
    }

    /// What has changed in the past since the last call.
    pub fn take_revision(&mut self) -> Option<Revision> {
        self.revision.take()
    }

    fn revise(&mut self, since: i64, mix: bool) {
        let earlier = self.revision.unwrap_or(Revision { since, mix });
        self.revision = Some(Revision { since: since.min(earlier.since), mix: mix || earlier.mix });
    }

    /// How much of the cycle has passed, from 0 to 1.
    pub fn progress(&self, time: i64) -> Option<f32> {
        self.cycles.length().map(|length| (time - self.cycles.start) as f32 / length as f32)
    }

    pub fn held_since(&self) -> Option<i64> {
        if let Freeze::Held(since) = self.freeze { Some(since) } else { None }
    }

    pub fn due(&self) -> i64 {
        self.due
    }

    /// Takes the settings and the host's time as they are at `time`.
    pub fn update(&mut self, time: i64, settings: &Settings, transport: &Transport, source: &dyn Source) {
        let (wrapped, change) = (self.clock.wrap(time), self.clock.follow(transport, time));
        let before = std::mem::replace(&mut self.settings, *settings);
        let first = !std::mem::replace(&mut self.started, true);
        if !first && !wrapped && change == Change::None && before == *settings {
            return;
        }
        if !settings.freeze {
            self.freeze = Freeze::Off;
        }
        let is_elsewhere = first || wrapped || matches!(change, Change::Started | Change::Leapt);
        self.cycles.is_struck &= !is_elsewhere;
        self.cycles.is_resized =
            !is_elsewhere && (self.cycles.is_resized || before.cycle_length != settings.cycle_length);
        let old_end = self.cycles.end;
        self.cycles.follow(time, &self.clock, settings);
        if let Some(line) = self.new_line(time, &before, change, old_end).or(is_elsewhere.then_some(time)) {
            self.start_cycle(line, first);
        }
        if before.mix != settings.mix && self.is_on_line(time, self.line) {
            self.revise(self.line, true);
        }
        if settings.freeze && self.freeze == Freeze::Off {
            self.check_freeze(time, source);
        }
        self.set_speeds(time);
    }

    /// Whether what arrives at `time` counts as made on this line. A file's automation is never late.
    fn is_on_line(&self, time: i64, line: i64) -> bool {
        let late = if self.source_kind == SourceKind::Live { self.format.samples(LATE_SECONDS) } else { 0 };
        (0..=late).contains(&(time - line))
    }

    /// The time from which a change of the settings or of the clock starts a cycle, if it does.
    fn new_line(&self, time: i64, before: &Settings, change: Change, old_end: i64) -> Option<i64> {
        let now = &self.settings;
        // A host that does not give its loop's ends reports the wrap with its next block.
        if let Some((line, _)) = self.clock.cycle_around(time, now.cycle)
            && change == Change::Leapt
            && self.is_on_line(time, line)
            && line >= self.line - SAME_LINE_SAMPLES
        {
            return Some(if line - self.line <= SAME_LINE_SAMPLES { self.line } else { line });
        }
        // A tempo ramp can carry the host over a line that our clock had yet to reach.
        let drift = self.format.samples(SEEK_SECONDS);
        let carried_over = change == Change::Drifted
            && before.cycle == now.cycle
            && self.cycles.end.saturating_sub(old_end) > drift
            && old_end - time < drift;
        let thawed = before.freeze && !now.freeze;
        let stopped_stretching = before.can_stretch() && !now.can_stretch();
        let path = |of: &Settings| (of.speed, of.bands, of.reverse, of.cycle);
        let is_seek = matches!(change, Change::Started | Change::Leapt);
        if !self.is_stream() {
            None
        } else if old_end <= time || carried_over || thawed || stopped_stretching || is_seek {
            Some(time)
        } else if path(before) != path(now) && !before.freeze && self.is_on_line(time, self.line) {
            Some(self.line)
        } else {
            (before.reverse && !now.reverse).then_some(time)
        }
    }

    /// Starts a new cycle, as a MIDI note does. A playing host keeps the next one on its grid.
    pub fn restart(&mut self, time: i64) {
        if !self.clock.playing {
            self.clock.restart(time);
        }
        self.cycles.is_struck = true;
        self.start_cycle(time, false);
        self.set_speeds(time);
    }

    /// Does what is [`due`](Self::due) at `time`.
    pub fn run_due(&mut self, time: i64, source: &dyn Source) {
        if self.freeze.checks_at() <= time {
            self.check_freeze(time, source);
        }
        let wrapped = self.clock.wrap(time);
        self.cycles.is_struck &= !wrapped;
        if wrapped || time >= self.cycles.end {
            self.start_cycle(time, false);
        }
        self.set_speeds(time);
    }

    /// Gives the freeze the level just behind the first head.
    fn check_freeze(&mut self, time: i64, source: &dyn Source) {
        let level = Level::behind(self.heads[0].at(time).sample as i64, source, self.format);
        if let Some(sample) = self.freeze.advance(level, time, self.format) {
            (0..self.heads.len()).for_each(|head| self.jump(head, time, sample as f64));
        }
    }

    /// Whether there is a now to return to. A file with cycles is played as an insert would hear it.
    fn is_stream(&self) -> bool {
        self.source_kind == SourceKind::Live || self.settings.cycle != Cycle::Off
    }

    /// The speed that the settings ask of a head, negative in reverse.
    fn wanted_speed(&self, head: usize) -> f64 {
        let settings = &self.settings;
        let direction = if settings.reverse { -1.0 } else { 1.0 };
        let bands = if self.region_speeds.is_empty() { &settings.bands[..] } else { &self.region_speeds };
        let factor = head.checked_sub(1).map_or(1.0, |band| bands[band]);
        match self.freeze {
            Freeze::Held(_) => 0.0,
            Freeze::Off if settings.can_stretch() => direction * settings.speed * factor,
            Freeze::Waiting(_) | Freeze::Settling { .. } if self.is_stream() => 1.0,
            _ => direction,
        }
    }

    /// Sends the heads to their start positions as of `time`, which may have passed. The same line may be
    /// started again, with other settings.
    fn start_cycle(&mut self, time: i64, first: bool) {
        if !first && time == self.line && self.freeze == Freeze::Off {
            self.heads.copy_from_slice(&self.heads_before_line);
        } else {
            self.heads_before_line.copy_from_slice(&self.heads);
        }
        self.line = time;
        self.revise(time, false);
        self.cycles.begin(time, &self.clock, &self.settings);
        if matches!(self.freeze, Freeze::Held(_)) {
            return;
        }
        let left = if self.cycles.end == i64::MAX { 0 } else { self.cycles.end - time };
        let max_behind = (time as f64).min(0.999 * self.reach * self.format.rate);
        for index in 0..self.heads.len() {
            let behind = ((self.wanted_speed(index) - 1.0) * left as f64).clamp(0.0, max_behind);
            let start = match self.source_kind {
                SourceKind::File { reverse_from } if first && self.settings.reverse && !self.is_stream() => {
                    reverse_from as f64
                }
                _ => time as f64 - behind,
            };
            self.heads[index].jump(time, start);
        }
        self.set_speeds(time);
    }

    fn jump(&mut self, index: usize, time: i64, sample: f64) {
        if self.heads[index].jump(time, sample) {
            self.revise(time, false);
        }
    }

    /// Sets each head's speed from `time` on, and works out when one must next change.
    fn set_speeds(&mut self, time: i64) {
        let reach = self.reach * self.format.rate;
        let moving = !matches!(self.freeze, Freeze::Held(_));
        let waiting = matches!(self.freeze, Freeze::Waiting(_));
        self.due = self.freeze.checks_at().min(self.cycles.end).min(self.clock.wraps_at());
        for index in 0..self.heads.len() {
            let mut speed = self.wanted_speed(index);
            let behind = |playhead: &Self| time as f64 - playhead.heads[index].at(time).sample;
            if self.is_stream() && moving {
                let ran_out =
                    self.source_kind == SourceKind::Live && behind(self) > reach - 1.0 && speed < 1.0;
                let return_time = self.cycles.return_time(speed);
                if time >= return_time {
                    speed = 1.0;
                } else {
                    self.due = self.due.min(return_time);
                }
                if ran_out || time >= return_time || (waiting && self.source_kind == SourceKind::Live) {
                    self.jump(index, time, time as f64);
                }
                if speed >= 1.0 && behind(self) < 1.0 {
                    speed = 1.0;
                    let head = &mut self.heads[index];
                    head.set(time, ReadPosition { sample: time as f64, speed, ..head.at(time) });
                }
                let until = match speed {
                    speed if speed > 1.0 => behind(self) / (speed - 1.0),
                    speed if speed < 1.0 && self.source_kind == SourceKind::Live => {
                        (reach - behind(self)) / (1.0 - speed)
                    }
                    _ => f64::INFINITY,
                };
                self.due = self.due.min(time.saturating_add((until.ceil() as i64).max(1)));
            }
            let head = &mut self.heads[index];
            head.set(time, ReadPosition { speed, ..head.at(time) });
        }
    }
}
