//! Which moment of the source is heard at each moment of the result.
//!
//! The playhead has one head for the whole sound and one for each band. Each moves in a straight
//! line from its last change of speed, so its position does not depend on how time is cut into blocks.

mod bars;
pub(crate) mod chord;
mod clock;
mod cycles;
pub(crate) mod frame_params;
mod freeze;
mod glide;
mod grid;
mod head;
mod keyboard;
pub(crate) mod notes;
mod position;
mod shaper;
mod tempo_map;
mod transport;

use clock::{Change, Clock};
use cycles::Cycles;
use frame_params::Playback;
pub(crate) use freeze::is_sounding;
use freeze::{Freeze, Level};
use grid::Grid;
use head::Head;
use keyboard::Keyboard;
pub(crate) use position::{FramePosition, ReadPosition};
pub(crate) use shaper::Lead;
use shaper::{Choice, SAME_GRID_SAMPLES, Shaper};
use tempo_map::{SAMPLES, TempoMap};
pub(crate) use transport::DEFAULT_BPM;
pub use transport::Transport;

use crate::dsp::control::geometry::Format;
use crate::dsp::control::settings::{BANDS, Cycle, Engine, Settings};
use crate::dsp::control::shapes::{Shape, Shapes};
use crate::dsp::input::history::REACH_SECONDS;
use crate::dsp::input::source::Source;

/// Hosts deliver automation that is drawn on a line with their next block, up to 46 ms later.
const LATE_SECONDS: f64 = 0.05;
/// Two roundings of one line are no more than this many samples apart.
const SAME_LINE_SAMPLES: i64 = 2;

/// A head that a new metre has moved by less than this glides to its new path.
pub(crate) const MAX_SLIP_SECONDS: f64 = 0.001;

/// A change to what was already planned, which frames must follow unless their work has begun.
#[derive(Clone, Copy)]
pub(crate) struct Revision {
    /// The time at which it counts as made.
    pub since: i64,
    /// Whether the present mix counts from then too.
    pub mix: bool,
    /// Whether notes have been silenced then.
    pub silences: bool,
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
    /// When the shape began, and the grid that it would have if its cycle's length had been known then.
    shape_start: i64,
    even_grid: Grid,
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
            shaper: Shaper::new(format),
            restarted_at: 0,
            shape_start: 0,
            even_grid: Grid::new(0, (0, 1), false, &SAMPLES),
            due: i64::MAX,
            started: false,
            line: 0,
            heads_before_line: vec![Head::default(); 1 + bands].into(),
            revision: None,
        }
    }

    pub fn reset(&mut self) {
        self.clock.reset();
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
        self.bend(head, self.head_at(head, time), time, lead)
    }

    /// Where a head reads for a frame that is planned and not begun. See [`Head::of_frame`].
    pub fn position_of_frame(&self, head: usize, centre: i64, lead: Lead) -> Option<ReadPosition> {
        Some(self.bend(head, self.heads[head].of_frame(centre, lead.samples, &self.clock.map)?, centre, lead))
    }

    /// Where a head is in the shaped time.
    fn head_at(&self, head: usize, time: i64) -> ReadPosition {
        self.heads[head].at(time, &self.clock.map)
    }

    /// A shape does not move a head to what the history no longer holds.
    fn bend(&self, head: usize, position: ReadPosition, time: i64, lead: Lead) -> ReadPosition {
        let bent = self.shaper.bend(head, position, lead, &self.clock.map);
        let is_gone =
            self.source_kind == SourceKind::Live && bent.sample < time as f64 - self.reach * self.format.rate;
        if is_gone { position } else { bent }
    }

    /// What the heads' speeds are counted in.
    fn pace(&self) -> &TempoMap {
        if self.settings.cycle.is_musical() { &self.clock.map } else { &SAMPLES }
    }

    /// The head that the tape follows.
    pub fn tape_head(&self) -> usize {
        usize::from(self.settings.engine == Engine::Bands)
    }

    /// A shape that only copies goes by tape too, whose fades are far shorter than a frame's.
    pub fn playback(&self, time: i64) -> Playback {
        let is_tape = self.settings.tape && self.settings.can_stretch() && self.freeze == Freeze::Off;
        let path = |head| (self.head_at(head, time).sample, self.head_at(head, time).speed);
        let is_one_path = || {
            let is_alike = |head| path(head) == path(1);
            self.tape_head() == 0 || (self.shaper.moves_all_bands() && (2..self.heads.len()).all(is_alike))
        };
        let only_copies = || {
            let Settings { solo, pitch, formant, engine, .. } = self.settings;
            let needs_solo = solo && engine == Engine::Envelope && [pitch, formant] != [0.0; 2];
            self.shaper.shape().is_some_and(Shape::only_copies)
                && !needs_solo
                && self.wanted_speed(self.tape_head()).abs() == 1.0
                && self.head_at(self.tape_head(), time).speed.abs() == 1.0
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

    /// The revision that counts from `since` at the latest.
    fn revise(&mut self, since: i64) -> &mut Revision {
        let revision = self.revision.get_or_insert(Revision { since, mix: false, silences: false });
        revision.since = revision.since.min(since);
        revision
    }

    /// How much of the cycle has passed, from 0 to 1.
    pub fn progress(&self, time: i64) -> Option<f32> {
        self.cycles.length().map(|length| (time - self.cycles.start) as f32 / length as f32)
    }

    /// How much of the shape has been played, and how many seconds it lasts.
    pub fn shape_progress(&self, time: i64) -> Option<(f32, f32)> {
        let (ruler, time) = (self.shaper.grid().on(&self.clock.map), time as f64);
        self.cycles
            .length()
            .map(|_| (ruler.share(time) as f32, (ruler.length_at(time) / self.format.rate) as f32))
    }

    pub fn held_since(&self) -> Option<i64> {
        if let Freeze::Held(since) = self.freeze { Some(since) } else { None }
    }

    /// Holds the heads at these samples of a live input, in place of a freeze that has found its own.
    pub fn hold_at(&mut self, time: i64, sample: impl Fn(usize) -> f64) {
        (self.freeze, self.settings.freeze) = (Freeze::Held(time), true);
        self.shaper.choose(Choice::NONE);
        (0..self.heads.len()).for_each(|head| _ = self.heads[head].jump(time, sample(head), &self.clock.map));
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
        if self.keyboard.take_silenced() {
            self.revise(time).silences = true;
        }
        if is_struck {
            self.restart(time);
        }
    }

    fn follow(&mut self, time: i64, settings: &Settings, transport: &Transport, source: &dyn Source) {
        let due = self.clock.run_due(time);
        let change = self.clock.follow(transport, settings.grid_offset / 1000.0, time);
        let before = std::mem::replace(&mut self.settings, *settings);
        let first = !std::mem::replace(&mut self.started, true);
        if !first && [due, change] == [Change::None; 2] && before == *settings {
            return;
        }
        if !settings.freeze {
            self.freeze = Freeze::Off;
        }
        let is_elsewhere = first || due.is_seek() || change.is_seek();
        self.cycles.is_struck &= !is_elsewhere;
        self.choose_shape(time);
        self.cycles.is_resized =
            !is_elsewhere && (self.cycles.is_resized || before.cycle_length != settings.cycle_length);
        let old = (self.cycles.start, self.cycles.end);
        self.cycles.follow(time, &self.clock, settings);
        if let Some(line) = self.new_line(time, &before, change, old).or(is_elsewhere.then_some(time)) {
            if is_elsewhere {
                self.restarted_at = line;
            }
            self.start_cycle(line, first);
        } else if before.cycle != settings.cycle || (self.shape_start == old.0 && self.cycles.start != old.0)
        {
            self.start_shape(self.cycles.start);
        }
        self.fit_to_cycle(time);
        if before.tape != settings.tape {
            self.revise_path(time);
        }
        if before.mix != settings.mix && self.is_on_line(time, self.line) {
            self.revise(self.line).mix = true;
        }
        if settings.freeze && self.freeze == Freeze::Off {
            // The heads stay where the shape has brought them.
            for head in 0..self.heads.len() {
                let ReadPosition { sample, jumps, .. } = self.position(head, time, Lead::default());
                self.heads[head].place(time, sample, jumps, &self.clock.map);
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
        self.revise(if self.is_on_line(time, self.line) { self.line } else { time });
    }

    /// The grid of a shape that began then, in the present cycle.
    fn grid_from(&self, start: i64) -> Option<Grid> {
        let (cycle, is_in_beats) = ((self.cycles.start, self.cycles.end), self.settings.cycle.is_musical());
        self.cycles.length().map(|_| Grid::new(start, cycle, is_in_beats, &self.clock.map))
    }

    fn start_shape(&mut self, start: i64) {
        let Some(grid) = self.grid_from(start) else { return };
        (self.shape_start, self.even_grid) = (start, grid);
        self.shaper.start(grid, &self.clock.map);
    }

    /// Follows a cycle that has turned out longer or shorter, by a new metre or a new free length.
    fn fit_to_cycle(&mut self, time: i64) {
        let Some(even) = self.grid_from(self.shape_start) else { return };
        let [end, old_end] = [even, self.even_grid].map(|grid| grid.on(&self.clock.map).sample(1.0));
        if (end - old_end).abs() <= SAME_GRID_SAMPLES {
            return;
        }
        self.even_grid = even;
        let bar_line = self.clock.cycle_around(time, Cycle::Bar).map_or(time, |(start, _)| start);
        let is_in_a_later_bar = self.settings.cycle.is_musical() && bar_line > self.line + SAME_LINE_SAMPLES;
        if is_in_a_later_bar {
            // The bars that have passed keep their share of the shape. A glide can only bend from now on.
            let knee = if self.shaper.shape().is_some_and(Shape::only_copies) { bar_line } else { time };
            if let Some(bent) = self.shaper.grid().bent(knee as f64, end, &self.clock.map) {
                return self.shaper.refit(bent, false);
            }
        }
        let is_fast = (0..self.heads.len()).any(|head| self.wanted_speed(head) > 1.0);
        if is_fast && self.settings.cycle.is_musical() && self.is_on_line(time, self.line) {
            // A fast head has started from the wrong distance.
            return self.start_cycle(self.line, false);
        }
        let was = self.position(0, time, Lead::default());
        self.shaper.refit(even, false);
        if (self.position(0, time, Lead::default()).sample - was.sample).abs()
            > MAX_SLIP_SECONDS * self.format.rate
        {
            self.shaper.refit(even, true);
            self.revise_path(time);
        }
    }

    /// Whether what arrives at `time` counts as made on this line. A file's automation is never late.
    fn is_on_line(&self, time: i64, line: i64) -> bool {
        let late = if self.source_kind == SourceKind::Live {
            LATE_SECONDS + self.clock.automation_lag()
        } else {
            0.0
        };
        (0..=self.format.samples(late)).contains(&(time - line))
    }

    /// The line or the beat that a leap has just landed on. A host that does not give its loop's ends reports the
    /// wrap with its next block.
    fn line_of_leap(&self, time: i64) -> Option<i64> {
        let lines = [self.settings.cycle, Cycle::Quarter].map(|cycle| self.clock.cycle_around(time, cycle));
        let is_recent = |&line: &i64| self.is_on_line(time, line) && line >= self.line - SAME_LINE_SAMPLES;
        let line = lines.into_iter().flatten().map(|(start, _)| start).find(is_recent)?;
        Some(if line - self.line <= SAME_LINE_SAMPLES { self.line } else { line })
    }

    /// The time from which a change of the settings or of the clock starts a cycle, if it does. `old` has the
    /// ends of the cycle as they were before it.
    fn new_line(&self, time: i64, before: &Settings, change: Change, old: (i64, i64)) -> Option<i64> {
        let (now, (old_start, old_end)) = (&self.settings, old);
        if let Some(line) =
            self.line_of_leap(time).filter(|_| change == Change::Leapt && now.cycle.is_musical())
        {
            return Some(line);
        }
        let has_new_start =
            before.cycle == now.cycle && (self.cycles.start - old_start).abs() > SAME_LINE_SAMPLES;
        let thawed = before.freeze && !now.freeze;
        let stopped_stretching = before.can_stretch() && !now.can_stretch();
        let path = |of: &Settings| (of.speed, of.bands, of.reverse, of.cycle);
        if !self.is_stream() {
            None
        } else if old_end <= time || thawed || stopped_stretching || change.is_seek() {
            Some(time)
        } else if has_new_start && self.cycles.start > self.line && self.is_on_line(time, self.cycles.start) {
            // The host has told of a line that our clock had yet to reach.
            Some(self.cycles.start)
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
        let (old_end, change) = (self.cycles.end, self.clock.run_due(time));
        if change.is_seek() {
            (self.cycles.is_struck, self.restarted_at) = (false, time);
        }
        if change.is_seek() || time >= old_end {
            self.start_cycle(time, false);
        } else if change == Change::Drifted {
            let start = self.cycles.start;
            self.cycles.follow(time, &self.clock, &self.settings);
            if self.cycles.start > start + SAME_LINE_SAMPLES {
                self.start_cycle(time, false);
            }
        }
        self.set_speeds(time);
    }

    /// Gives the freeze the level just behind the first head.
    fn check_freeze(&mut self, time: i64, source: &dyn Source) {
        let level = Level::behind(self.head_at(0, time).sample as i64, source, self.format);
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
        self.revise(time);
        self.cycles.begin(time, &self.clock, &self.settings);
        self.start_shape(if time == self.restarted_at { time } else { self.cycles.start });
        if matches!(self.freeze, Freeze::Held(_)) {
            return;
        }
        let cycle = time as f64..if self.cycles.end == i64::MAX { time } else { self.cycles.end } as f64;
        let max_behind = (time as f64).min(0.999 * self.reach * self.format.rate);
        for index in 0..self.heads.len() {
            // A fast head starts as far back as it will gain on now.
            let gained = (self.wanted_speed(index) - 1.0).max(0.0);
            let from = if gained > 0.0 {
                self.pace().advance(cycle.start, -gained, cycle.clone())
            } else {
                cycle.start
            };
            let start = match self.source_kind {
                SourceKind::File { reverse_from } if first && self.settings.reverse && !self.is_stream() => {
                    reverse_from as f64
                }
                _ => from.max(cycle.start - max_behind),
            };
            self.heads[index].jump(time, start, &self.clock.map);
        }
        self.set_speeds(time);
    }

    fn jump(&mut self, index: usize, time: i64, sample: f64) {
        if self.heads[index].jump(time, sample, &self.clock.map) {
            self.revise(time);
        }
    }

    /// Sets each head's speed from `time` on, and works out when one must next change.
    fn set_speeds(&mut self, time: i64) {
        let reach = self.reach * self.format.rate;
        let moving = !matches!(self.freeze, Freeze::Held(_));
        let waiting = matches!(self.freeze, Freeze::Waiting(_));
        self.due = self.freeze.checks_at().min(self.cycles.end).min(self.clock.due());
        for index in 0..self.heads.len() {
            let mut speed = self.wanted_speed(index);
            let behind = |playhead: &Self| time as f64 - playhead.head_at(index, time).sample;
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
                    let jumps = self.head_at(index, time).jumps;
                    self.heads[index].place(time, time as f64, jumps, &self.clock.map);
                }
                let now = time as f64;
                let until = match speed {
                    speed if speed > 1.0 => {
                        self.pace().advance(now, 1.0 / (speed - 1.0), now - behind(self)..now) - now - 1e-6
                    }
                    speed if speed < 1.0 && self.source_kind == SourceKind::Live => {
                        (reach - behind(self)) / (1.0 - speed)
                    }
                    _ => f64::INFINITY,
                };
                self.due = self.due.min(time.saturating_add((until.ceil() as i64).max(1)));
            }
            self.heads[index].set_speed(time, speed, self.settings.cycle.is_musical(), &self.clock.map);
        }
    }
}
