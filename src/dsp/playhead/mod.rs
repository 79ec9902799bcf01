//! Which moment of the source is heard at each moment of the result.
//!
//! The playhead has one head for the whole sound and one for each band. Each moves in a straight
//! line from its last change of speed, so its position does not depend on how time is cut into blocks.
//! This file takes the news of each block; `lines`, `speeds`, `shaping`, `cues`, `hits` and `reading` each have one of its jobs.

mod bars;
pub(crate) mod chord;
mod clock;
mod cues;
mod cycles;
mod freeze;
mod glide;
mod grid;
mod head;
mod hits;
mod keyboard;
pub(crate) mod level_curve;
mod lines;
pub(crate) mod notes;
mod position;
mod reading;
mod renewal;
pub(crate) mod request;
mod shaper;
mod shaping;
mod speeds;
mod tempo_map;
mod transport;

use clock::{Change, Clock};
use cycles::{Cycles, SAME_LINE_SAMPLES};
pub(crate) use freeze::{FREEZE_SECONDS, is_sounding};
use freeze::{Freeze, Level};
use grid::Grid;
use head::Head;
use keyboard::Keyboard;
pub(crate) use position::{FramePosition, ReadPosition};
use renewal::Renewal;
use shaper::{Choice, Shaper};
pub(crate) use shaper::{Lead, MAX_SLIP_SECONDS};
use tempo_map::SAMPLES;
pub use transport::Transport;
pub(crate) use transport::{BEATS_PER_BAR, DEFAULT_BPM, usable_bpm};

use crate::dsp::analysis::onsets::FluxOnsets;
use crate::dsp::control::geometry::Format;
use crate::dsp::control::settings::{BANDS, Settings};
use crate::dsp::control::shapes::Shapes;
use crate::dsp::input::history::REACH_SECONDS;
use crate::dsp::input::source::Source;

/// A change to what was already planned, which frames must follow unless their work has begun.
#[derive(Clone, Copy)]
pub(crate) struct Revision {
    /// The time at which it counts as made.
    pub since: i64,
    /// Whether the present mix counts from then too.
    pub mix: bool,
    /// Whether the sound has stopped being muted then.
    pub unmutes: bool,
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
    /// Whether a live playhead has the plugin's file, in which its heads go their own way while cycles are off.
    pub has_file: bool,
    /// Whether nothing is heard, because that file stands still.
    is_muted: bool,
    /// How many notes have restarted the cycle.
    pub restarts: u32,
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
    renewal: Renewal,
    hits: FluxOnsets,
    /// By how many samples hits are looked for ahead of their time, in a source that is all there.
    pub foresight: i64,
    /// One that has been found ahead of its time, and the latest that has been played.
    coming_hit: Option<i64>,
    pub last_hit: Option<i64>,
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
            has_file: false,
            is_muted: false,
            restarts: 0,
            reach: REACH_SECONDS,
            clock: Clock::new(format.rate),
            keyboard: Keyboard::new(format),
            settings: Settings::default(),
            heads: vec![Head::default(); 1 + bands].into(),
            region_speeds,
            freeze: Freeze::Off,
            renewal: Renewal::NONE,
            hits: FluxOnsets::new(format),
            foresight: 0,
            coming_hit: None,
            last_hit: None,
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
        self.hits.stop();
        (self.renewal, self.coming_hit, self.last_hit) = (Renewal::NONE, None, None);
        (self.freeze, self.started, self.line, self.revision) = (Freeze::Off, false, 0, None);
    }

    pub fn set_shapes(&mut self, shapes: &Shapes) {
        self.shaper.set_shapes(shapes);
    }

    /// What has changed in the past since the last call.
    pub fn take_revision(&mut self) -> Option<Revision> {
        self.revision.take()
    }

    /// The revision that counts from `since` at the latest.
    fn revise(&mut self, since: i64) -> &mut Revision {
        let revision =
            self.revision.get_or_insert(Revision { since, mix: false, unmutes: false, silences: false });
        revision.since = revision.since.min(since);
        revision
    }

    /// How much of the cycle has passed, from 0 to 1.
    pub fn progress(&self, time: i64) -> Option<f32> {
        self.cycles.length().map(|length| (time - self.cycles.start) as f32 / length as f32)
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
        self.due.min(self.hits_due())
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
            self.restarts = self.restarts.wrapping_add(1);
            self.restart(time, time);
        }
        self.listen(time, source);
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
        let level = |of: &Settings| (of.level_shape > 0).then(|| (of.level_shape, of.shaped_bands()));
        if before.tape != settings.tape || level(&before) != level(settings) {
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

    /// Starts a new cycle as of `line`, as a MIDI note does. A playing host keeps the next one on its grid.
    pub fn restart(&mut self, line: i64, time: i64) {
        if !self.clock.playing {
            self.clock.restart(line, time);
        }
        (self.cycles.is_struck, self.restarted_at) = (true, line);
        self.start_cycle(line, false);
        self.set_speeds(time);
    }

    /// Does what is [`due`](Self::due) at `time`, if anything is.
    pub fn run_due(&mut self, time: i64, source: &dyn Source) {
        if time >= self.due {
            self.follow_clock(time, source);
        }
        if time >= self.hits_due() {
            self.listen(time, source);
        }
    }

    fn follow_clock(&mut self, time: i64, source: &dyn Source) {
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
}
