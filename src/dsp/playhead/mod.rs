//! Which moment of the source is heard at each moment of the result.
//!
//! The playhead has one head for the whole sound and one for each band. Each moves in a straight
//! line from its last change of speed, so its position does not depend on how time is cut into blocks.

pub(crate) mod chord;
mod clock;
mod cycles;
pub(crate) mod frame_params;
mod freeze;
mod glide;
mod head;
mod keyboard;
pub(crate) mod notes;
mod position;
mod shaper;

pub(crate) use clock::DEFAULT_BPM;
pub use clock::Transport;
use clock::{Change, Clock, SEEK_SECONDS};
use cycles::Cycles;
use frame_params::Playback;
use freeze::{Freeze, Level};
use head::Head;
use keyboard::Keyboard;
pub(crate) use position::{FramePosition, ReadPosition};
pub(crate) use shaper::Lead;
use shaper::{Choice, Grid, Shaper};

use crate::dsp::control::geometry::Format;
use crate::dsp::control::settings::{BANDS, Cycle, Engine, Settings};
use crate::dsp::control::shapes::{Shape, Shapes};
use crate::dsp::input::history::REACH_SECONDS;
use crate::dsp::input::source::Source;

/// Hosts deliver automation that is drawn on a line with their next block, up to 46 ms later.
const LATE_SECONDS: f64 = 0.05;
/// Two roundings of one line are no more than this many samples apart.
const SAME_LINE_SAMPLES: i64 = 2;

/// While the tempo changes, a shape is put back on the beat whenever it is this far off.
const MAX_SHAPE_SLIP_SECONDS: f64 = 0.003;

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
    pub keyboard: Keyboard,
    /// With what the keys have made of them.
    pub settings: Settings,
    heads: Box<[Head]>,
    /// Speeds that replace the ten bands', for a file with regions of its own.
    region_speeds: Box<[f64]>,
    freeze: Freeze,
    cycles: Cycles,
    shaper: Shaper,
    /// The last seek or note, from which the shape plays until the next line.
    restarted_at: i64,
    /// How much of the cycle had passed when the shape began.
    shape_offset: f64,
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
            keyboard: Keyboard::new(format),
            settings: Settings::default(),
            heads: vec![Head::default(); 1 + bands].into(),
            region_speeds,
            freeze: Freeze::Off,
            cycles: Cycles::new(format),
            shaper: Shaper::new(),
            restarted_at: 0,
            shape_offset: 0.0,
            due: i64::MAX,
            started: false,
            line: 0,
            heads_before_line: vec![Head::default(); 1 + bands].into(),
            revision: None,
        }
    }

    pub fn reset(&mut self) {
        self.clock = Clock::new(self.format.rate);
        self.keyboard.restart_time();
        self.heads.fill(Head::default());
        self.heads_before_line.fill(Head::default());
        (self.freeze, self.started, self.line, self.revision) = (Freeze::Off, false, 0, None);
    }

    pub fn set_shapes(&mut self, shapes: &Shapes) {
        self.shaper.set_shapes(shapes);
    }

    /// The head of the whole sound, then those of the bands.
    pub fn positions(&self, time: i64) -> impl ExactSizeIterator<Item = ReadPosition> {
        (0..self.heads.len()).map(move |head| self.position(head, time, Lead::default()))
    }

    /// Where a head reads at `time`, if it stays on its present path.
    pub fn position(&self, head: usize, time: i64, lead: Lead) -> ReadPosition {
        self.bend(head, self.heads[head].at(time), time, lead)
    }

    /// Where a head reads for a frame that is planned and not begun. See [`Head::of_frame`].
    pub fn position_of_frame(&self, head: usize, centre: i64, lead: Lead) -> Option<ReadPosition> {
        Some(self.bend(head, self.heads[head].of_frame(centre, lead.samples)?, centre, lead))
    }

    fn bend(&self, head: usize, position: ReadPosition, time: i64, lead: Lead) -> ReadPosition {
        let reach = if self.source_kind == SourceKind::Live { self.reach } else { f64::INFINITY };
        self.shaper.bend(head, position, lead, time as f64 - reach * self.format.rate)
    }

    /// The head that the tape follows.
    pub fn tape_head(&self) -> usize {
        usize::from(self.settings.engine == Engine::Bands)
    }

    /// A shape that only copies goes by tape too, whose fades are far shorter than a frame's.
    pub fn playback(&self, time: i64) -> Playback {
        let is_tape = self.settings.tape && self.settings.can_stretch() && self.freeze == Freeze::Off;
        let path = |head: &Head| (head.at(time).sample, head.at(time).speed);
        let is_one_path = || {
            let is_alike = |head| path(head) == path(&self.heads[1]);
            self.tape_head() == 0 || (self.shaper.moves_all_bands() && self.heads[2..].iter().all(is_alike))
        };
        let only_copies = || {
            let Settings { solo, pitch, formant, engine, .. } = self.settings;
            let needs_solo = solo && engine == Engine::Envelope && [pitch, formant] != [0.0; 2];
            self.shaper.shape().is_some_and(Shape::only_copies)
                && !needs_solo
                && self.wanted_speed(self.tape_head()).abs() == 1.0
        };
        match () {
            () if (is_tape || only_copies()) && is_one_path() => Playback::Tape,
            () if is_tape => Playback::Transposed,
            () => Playback::Stretched,
        }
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

    /// How much of the shape has been played, and how many seconds it lasts.
    pub fn shape_progress(&self, time: i64) -> Option<(f32, f32)> {
        let grid = self.shaper.grid();
        self.cycles
            .length()
            .map(|_| (grid.share(time as f64) as f32, (grid.length / self.format.rate) as f32))
    }

    pub fn held_since(&self) -> Option<i64> {
        if let Freeze::Held(since) = self.freeze { Some(since) } else { None }
    }

    /// Holds the heads at these samples of a live input, in place of a freeze that has found its own.
    pub fn hold_at(&mut self, time: i64, sample: impl Fn(usize) -> f64) {
        (self.freeze, self.settings.freeze) = (Freeze::Held(time), true);
        self.shaper.choose(Choice::NONE);
        (0..self.heads.len()).for_each(|head| _ = self.heads[head].jump(time, sample(head)));
        self.set_speeds(time);
    }

    pub fn due(&self) -> i64 {
        self.due
    }

    /// Takes the settings, the keys and the host's time as they are at `time`.
    pub fn update(&mut self, time: i64, settings: &Settings, transport: &Transport, source: &dyn Source) {
        let mut settings = *settings;
        let is_struck = self.keyboard.update(time, &mut settings);
        self.follow(time, &settings, transport, source);
        if is_struck {
            self.restart(time);
        }
    }

    fn follow(&mut self, time: i64, settings: &Settings, transport: &Transport, source: &dyn Source) {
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
        self.choose_shape(time);
        self.cycles.is_resized =
            !is_elsewhere && (self.cycles.is_resized || before.cycle_length != settings.cycle_length);
        let old_end = self.cycles.end;
        self.cycles.follow(time, &self.clock, settings);
        if let Some(line) = self.new_line(time, &before, change, old_end).or(is_elsewhere.then_some(time)) {
            if is_elsewhere {
                self.restarted_at = line;
            }
            self.start_cycle(line, first);
        } else if before.cycle != settings.cycle {
            self.start_shape(self.cycles.start);
        }
        self.keep_shape_in_time(time);
        if before.tape != settings.tape {
            self.revise_path(time);
        }
        if before.mix != settings.mix && self.is_on_line(time, self.line) {
            self.revise(self.line, true);
        }
        if settings.freeze && self.freeze == Freeze::Off {
            // The heads stay where the shape has brought them.
            for head in 0..self.heads.len() {
                let position = self.position(head, time, Lead::default());
                self.heads[head].set(time, position);
            }
            self.shaper.choose(Choice::NONE);
            self.check_freeze(time, source);
        }
        self.set_speeds(time);
    }

    fn choose_shape(&mut self, time: i64) {
        let Settings { shape, shape_from, shape_to, cycle, .. } = self.settings;
        let is_heard =
            shape > 0 && cycle != Cycle::Off && self.settings.can_stretch() && self.freeze == Freeze::Off;
        let bands = [shape_from.min(shape_to), shape_from.max(shape_to)];
        let has_bands = self.settings.engine == Engine::Bands && self.region_speeds.is_empty();
        let choice = Choice { slot: shape, bands: if has_bands { bands } else { Choice::NONE.bands } };
        if self.shaper.choose(if is_heard { choice } else { Choice::NONE }) {
            self.revise_path(time);
        }
    }

    /// Lets a change of path count from the line, if that has just passed.
    fn revise_path(&mut self, time: i64) {
        self.revise(if self.is_on_line(time, self.line) { self.line } else { time }, false);
    }

    fn start_shape(&mut self, start: i64) {
        let Some(length) = self.cycles.length().map(|length| length.max(1) as f64) else { return };
        self.shape_offset = (start - self.cycles.start) as f64 / length;
        self.shaper.set_grid(Grid { start, length });
    }

    /// The shape's start stays where it was played, so that a repeat still begins on the downbeat.
    fn keep_shape_in_time(&mut self, time: i64) {
        let Some(length) = self.cycles.length().map(|length| length.max(1) as f64) else { return };
        let (grid, due) =
            (self.shaper.grid(), (time - self.cycles.start) as f64 / length - self.shape_offset);
        if (grid.share(time as f64) - due).abs() * length > MAX_SHAPE_SLIP_SECONDS * self.format.rate
            && due > 0.0
        {
            self.shaper.set_grid(Grid { length: ((time - grid.start) as f64 / due).max(1.0), ..grid });
        }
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
    fn restart(&mut self, time: i64) {
        if !self.clock.playing {
            self.clock.restart(time);
        }
        (self.cycles.is_struck, self.restarted_at) = (true, time);
        self.start_cycle(time, false);
        self.set_speeds(time);
    }

    /// Does what is [`due`](Self::due) at `time`.
    pub fn run_due(&mut self, time: i64, source: &dyn Source) {
        if self.freeze.checks_at() <= time {
            self.check_freeze(time, source);
        }
        let wrapped = self.clock.wrap(time);
        if wrapped {
            (self.cycles.is_struck, self.restarted_at) = (false, time);
        }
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
        self.start_shape(if time == self.restarted_at { time } else { self.cycles.start });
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
