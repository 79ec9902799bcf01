//! Which moment of which source is heard at each moment of the result.
//!
//! The clock's cycles, the keys, the hits and the freeze each keep their own state, and give [cues](cue). Only the heads
//! take those. Each head moves in a straight line from its last cue or change of speed, so its position does not depend
//! on how time is cut into blocks. [`Playhead`] passes the cues on, and [`Reading`] says where the heads are.

mod bars;
pub(crate) mod chord;
mod clip_map;
mod clock;
pub(crate) mod cue;
mod cycles;
mod early_hits;
mod freeze;
mod glide;
mod grid;
mod head;
mod heads;
mod hits;
mod keyboard;
pub(crate) mod level_curve;
pub(crate) mod notes;
mod position;
mod reading;
pub(crate) mod request;
mod revision;
mod setup;
mod shaper;
mod tempo_map;
mod transport;

pub(crate) use clip_map::ClipMap;
use clock::{Change, Clock};
use cue::{Act, Cue, ShapeChoice, Targets};
use cycles::{Cycles, News};
use early_hits::EarlyHits;
#[cfg(feature = "plugin")]
pub(crate) use freeze::FREEZE_SECONDS;
use freeze::Freeze;
pub(crate) use freeze::is_sounding;
use heads::{Context, Heads};
use hits::Hits;
use keyboard::Keyboard;
use notes::KeyEvent;
pub(crate) use position::{FramePosition, Leg, ReadPosition};
pub(crate) use reading::Reading;
use request::Controls;
pub(crate) use revision::Revision;
pub(crate) use setup::InputKind;
use setup::Setup;
pub(crate) use shaper::{Lead, MAX_SLIP_SECONDS};
pub use transport::Transport;
pub(crate) use transport::{BEATS_PER_BAR, DEFAULT_BPM, usable_bpm};

use crate::dsp::control::geometry::Format;
use crate::dsp::control::settings::{Cycle, Settings};
use crate::dsp::control::shapes::Shapes;
use crate::dsp::input::blend::Blend;
use crate::dsp::input::sources::{Place, SourceId, Sources};

pub(crate) struct Playhead {
    setup: Setup,
    clock: Clock,
    cycles: Cycles,
    keyboard: Keyboard,
    hits: Hits,
    early_hits: EarlyHits,
    freeze: Freeze,
    heads: Heads,
    /// An edit that counts from earlier, and moves no head.
    revision: Option<Revision>,
}

impl Playhead {
    /// `region_speeds` replace the ten bands' speeds, if there are any.
    pub fn new(format: Format, input: InputKind, region_speeds: Box<[f64]>) -> Self {
        let setup = Setup::new(format, input, region_speeds);
        Self {
            clock: Clock::new(format.rate),
            cycles: Cycles::new(),
            keyboard: Keyboard::new(format),
            hits: Hits::new(format),
            early_hits: EarlyHits::new(format),
            freeze: Freeze::new(format),
            heads: Heads::new(&setup),
            setup,
            revision: None,
        }
    }

    /// Starts again from time 0. The keys that are held stay so.
    pub fn reset(&mut self) {
        self.clock.reset();
        self.keyboard.sound_afresh();
        self.hits.reset();
        self.early_hits.follow(0, None);
        self.heads.reset();
        (self.cycles, self.freeze, self.revision) = (Cycles::new(), Freeze::new(self.setup.format), None);
    }

    pub fn set_input(&mut self, input: InputKind) {
        self.setup.input = input;
    }

    /// Says whether a clip stands beside a live input, from the next [`update`](Self::update).
    pub fn set_has_clip(&mut self, has_clip: bool) {
        self.setup.has_clip = has_clip;
    }

    /// Says that the input is a clip along this map.
    pub fn set_clip_map(&mut self, map: ClipMap) {
        self.setup.clip_map = Some(map);
    }

    pub fn set_shapes(&mut self, shapes: &Shapes) {
        self.heads.set_shapes(shapes);
    }

    /// Finds hits this many samples ahead of their time, in an input that is all there.
    pub fn look_ahead(&mut self, samples: i64) {
        self.hits.look_ahead(samples);
        self.early_hits.look_ahead(samples);
    }

    /// It is heard from the next [`update`](Self::update).
    pub fn receive(&mut self, event: KeyEvent) {
        self.keyboard.receive(event);
    }

    pub fn release_keys(&mut self) {
        self.keyboard.clear();
    }

    /// With what the keys have made of them.
    pub fn settings(&self) -> &Settings {
        &self.setup.settings
    }

    pub fn clock(&self) -> &Clock {
        &self.clock
    }

    pub fn keyboard(&self) -> &Keyboard {
        &self.keyboard
    }

    pub fn reading(&self) -> Reading<'_> {
        Reading::new(
            &self.heads,
            Context { setup: &self.setup, clock: &self.clock, cycle: self.cycles.span() },
        )
    }

    /// By how many samples a head can fall behind, if the input is live.
    pub fn reach(&self) -> Option<f64> {
        self.setup.reach()
    }

    /// Whether there is a now to return to.
    pub fn is_stream(&self) -> bool {
        self.setup.is_stream()
    }

    /// The time since which a freeze has held its sound.
    pub fn held_since(&self) -> Option<i64> {
        self.freeze.held_since()
    }

    /// The onset of the latest hit.
    pub fn latest_hit(&self) -> Option<i64> {
        self.hits.latest()
    }

    /// What a frame with this centre is made of, while a renewed freeze fades in.
    pub fn blend_at(&self, centre: i64) -> Option<Blend> {
        let placed = |Place { source, sample }| {
            self.setup
                .place(ReadPosition { source, sample: sample as f64, ..ReadPosition::default() })
                .place()
        };
        self.freeze.blend_at(centre).map(|blend| Blend(blend.0.map(|(place, gain)| (placed(place), gain))))
    }

    /// The controls of a frame with this centre, for an engine that has these settings.
    pub fn controls(&self, centre: i64, settings: &Settings) -> Controls {
        Controls {
            centre,
            settings: self.keyboard.bent(centre, settings),
            is_muted: self.heads.is_muted(),
            paths: self.reading().paths(centre),
            song: self.clock.song_time(centre),
            keys: self.keyboard.playing(centre, settings),
            blend: self.blend_at(centre),
        }
    }

    /// What has changed in the past since the last call.
    pub fn take_revision(&mut self) -> Option<Revision> {
        self.heads.take_revision().inspect(|revision| revision.add_to(&mut self.revision));
        self.revision.take()
    }

    /// When [`run_due`](Self::run_due) must next be called.
    pub fn due(&self) -> i64 {
        self.paths_due().min(self.hits_due()).min(self.early_hits.due())
    }

    fn paths_due(&self) -> i64 {
        let cycle_end = self.cycles.span().end.unwrap_or(i64::MAX);
        self.heads.due().min(self.freeze.due()).min(self.clock.due()).min(cycle_end)
    }

    fn hits_due(&self) -> i64 {
        self.hits.due().min(self.freeze.renewal_due())
    }

    /// Takes the settings, the keys and the host's time as they are at `time`.
    pub fn update(&mut self, time: i64, settings: &Settings, transport: &Transport, sources: Sources<'_>) {
        let settings = self.keyboard.update(time, settings);
        self.follow(time, settings, transport, sources);
        if self.keyboard.take_silenced() {
            Revision { silences: true, ..Revision::since(time) }.add_to(&mut self.revision);
        }
        if let Some(cue) = self.keyboard.take_cue(time) {
            self.cue(cue, time, sources);
        }
        self.listen(time, sources);
    }

    /// Does what is [`due`](Self::due) at `time`, if anything is.
    pub fn run_due(&mut self, time: i64, sources: Sources<'_>) {
        if time >= self.paths_due() {
            if let Some(cue) = self.freeze.run_due(time, self.heard(time), sources) {
                self.pass_on(cue, time);
            }
            let change = self.clock.run_due(time);
            if let Some(cue) = self.cycles.run_due(time, change, &self.setup, &self.clock) {
                self.pass_on(cue, time);
            }
            self.set_speeds(time);
        }
        if time >= self.hits_due() {
            self.listen(time, sources);
        }
        if time >= self.early_hits.due() {
            let reading = Reading::new(
                &self.heads,
                Context { setup: &self.setup, clock: &self.clock, cycle: self.cycles.span() },
            );
            let heads = self.setup.settings.heads(0..self.setup.heads());
            if let Some(cue) = self.early_hits.run_due(time, heads, reading, sources.input) {
                self.pass_on(cue, time);
            }
            self.set_speeds(time);
        }
    }

    /// Passes on a cue of the keys, the hits or a clip's transport, and tells the cycles and the freeze of it. None
    /// counts from before the cycle's start.
    pub fn cue(&mut self, cue: Cue, time: i64, sources: Sources<'_>) {
        let since = cue.since.max(self.cycles.span().started_at).min(time);
        if cue.act == Act::Restart {
            self.clock.count_bars_from(since, time);
            self.cycles.restart(since, &self.setup, &self.clock);
        }
        self.pass_on(cue.act.since(since), time);
        if matches!(cue.act, Act::Seek(_)) && self.setup.settings.freeze {
            self.catch(time, sources);
        }
        self.set_speeds(time);
    }

    /// Freezes these places, for as long as the settings have Freeze on.
    pub fn hold(&mut self, time: i64, targets: Targets) {
        self.setup.settings.freeze = true;
        let cue = self.freeze.hold(time, targets);
        self.pass_on(cue, time);
        self.set_speeds(time);
    }

    fn pass_on(&mut self, cue: Cue, time: i64) {
        self.heads.take(
            cue,
            time,
            Context { setup: &self.setup, clock: &self.clock, cycle: self.cycles.span() },
        );
    }

    /// Ends the cues of one time.
    fn set_speeds(&mut self, time: i64) {
        let cycle = self.cycles.span();
        self.early_hits.follow(time, cycle.end.filter(|_| !self.freeze.is_on()).map(|end| cycle.start..end));
        self.heads
            .set_speeds(time, Context { setup: &self.setup, clock: &self.clock, cycle: self.cycles.span() });
    }

    /// Where the head of the whole sound reads.
    fn heard(&self, time: i64) -> Place {
        self.reading().unmapped(0, time).place()
    }

    fn catch(&mut self, time: i64, sources: Sources<'_>) {
        let cue = self.freeze.catch(time, self.heard(time), sources);
        self.pass_on(cue, time);
    }

    /// Gives the cues that a block's settings and report of the song's time call for.
    fn follow(&mut self, time: i64, settings: Settings, transport: &Transport, sources: Sources<'_>) {
        let due = self.clock.run_due(time);
        let change = self.clock.follow(transport, settings.grid_offset / 1000.0, time);
        let before = &std::mem::replace(&mut self.setup.settings, settings);
        let is_elsewhere = !self.heads.has_started() || due.is_seek() || change.is_seek();
        let is_in_clip = matches!(self.reading().unshaped(0, time).source, SourceId::Clip(_));
        let leaves_clip = is_in_clip && self.is_stream() && !settings.freeze;
        if !is_elsewhere && !leaves_clip && [due, change] == [Change::None; 2] && *before == settings {
            return;
        }
        if !settings.freeze && self.freeze.is_on() {
            let cue = self.freeze.thaw(time);
            self.pass_on(cue, time);
        }
        self.pass_on(Act::ChooseShape(self.shape_choice()).since(self.counts_from(time)), time);
        let news = News { before, change, is_elsewhere, leaves_clip };
        let cue = self.cycles.follow(time, news, &self.setup, &self.clock);
        self.pass_on(cue, time);
        self.back_date(time, before);
        if settings.freeze && !self.freeze.is_on() {
            self.catch(time, sources);
        }
        self.set_speeds(time);
    }

    fn counts_from(&self, time: i64) -> i64 {
        self.cycles.counts_from(time, &self.setup, &self.clock)
    }

    fn shape_choice(&self) -> ShapeChoice {
        let settings @ Settings { shape, cycle, .. } = self.settings();
        let is_heard = *shape > 0 && *cycle != Cycle::Off && settings.can_stretch() && !self.freeze.is_on();
        if is_heard {
            ShapeChoice { slot: *shape, bands: self.setup.shaped_bands() }
        } else {
            ShapeChoice::NONE
        }
    }

    /// Lets the edits that move no head count from the cycle's start too, if that has only just passed.
    fn back_date(&mut self, time: i64, before: &Settings) {
        let (now, since) = (&self.setup.settings, self.counts_from(time));
        let level = |of: &Settings| (of.level_shape > 0).then(|| (of.level_shape, of.shaped_bands()));
        let mix = before.mix != now.mix && since == self.cycles.span().started_at;
        if mix || before.tape != now.tape || level(before) != level(now) {
            Revision { mix, ..Revision::since(since) }.add_to(&mut self.revision);
        }
    }

    /// Looks for hits in what has arrived by `time`. One restarts the cycle, or else renews the freeze.
    fn listen(&mut self, time: i64, sources: Sources<'_>) {
        let Settings { hit_trigger, key_attack, .. } = self.setup.settings;
        // With no now to return to there is no cycle to restart, and a clip has no input to renew a freeze from.
        let has_use = self.is_stream() || (self.freeze.is_on() && !self.setup.has_clip);
        let has_ended = !self.setup.is_live() && time > sources.input.end();
        if !self.settings().follows_hits() || !has_use || has_ended {
            self.hits.stop();
            return self.freeze.drop_renewal();
        }
        while let Some(cue) = self.hits.next_cue(time, hit_trigger, sources.input) {
            if self.freeze.is_on() { self.freeze.take_hit(time) } else { self.cue(cue, time, sources) }
        }
        if let Some(cue) =
            self.freeze.renew(time, self.heard(time), self.setup.format.samples(key_attack), sources)
        {
            self.cue(cue, time, sources);
        }
    }
}
