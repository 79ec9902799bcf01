//! The read heads: one for the whole sound and one for each band. Only a cue moves them off their paths.

use std::ops::Range;

use super::clock::Clock;
use super::cue::{Act, Cue, Grip, ShapeChoice, Targets};
use super::cycles::CycleSpan;
use super::head::Head;
use super::position::ReadPosition;
use super::revision::Revision;
use super::setup::{InputKind, Setup};
use super::shaper::{Lead, Shaper};
use super::tempo_map::{SAMPLES, TempoMap};
use crate::dsp::control::shapes::Shapes;
use crate::dsp::input::history::REACH_SECONDS;
use crate::dsp::input::sources::SourceId;

/// Whether a head of this speed can meet a hit of the next cycle too late, or too early.
pub(super) fn may_return_early(speed: f64) -> bool {
    (0.0..=1.0).contains(&speed)
}

/// What the heads go by, and cannot change.
#[derive(Clone, Copy)]
pub(super) struct Context<'a> {
    pub setup: &'a Setup,
    pub clock: &'a Clock,
    pub cycle: CycleSpan,
}

impl<'a> Context<'a> {
    /// What the heads' speeds are counted in.
    fn pace(self) -> &'a TempoMap {
        if self.setup.settings.cycle.is_musical() { self.clock.map() } else { &SAMPLES }
    }

    /// Where a head of this speed starts a cycle. A fast one starts as far back as it will gain on now.
    pub fn start_of(self, speed: f64, cycle: Range<f64>) -> f64 {
        let (start, gained) = (cycle.start, (speed - 1.0).max(0.0));
        let from = if gained > 0.0 { self.pace().advance(start, -gained, cycle) } else { start };
        // A recording is played as a live input would be.
        let reach = self.setup.reach().unwrap_or(REACH_SECONDS * self.setup.format.rate);
        from.max(start - start.min(0.999 * reach))
    }
}

pub(super) struct Heads {
    /// They move through the shaped time, and the shaper bends that into the source's.
    heads: Box<[Head]>,
    shaper: Shaper,
    /// When they last started a cycle, and how they were before. That start can be made again with other settings.
    started_at: Option<i64>,
    before_start: Box<[Head]>,
    /// When the slow ones return to now, if they do so before the cycle ends.
    returns_at: Option<i64>,
    /// `None` unless a freeze is on.
    grip: Option<Grip>,
    is_muted: bool,
    /// When a head must next change its speed.
    due: i64,
    revision: Option<Revision>,
}

impl Heads {
    pub fn new(setup: &Setup) -> Self {
        let heads: Box<[Head]> = vec![Head::default(); setup.heads()].into();
        Self {
            before_start: heads.clone(),
            heads,
            shaper: Shaper::new(setup.format),
            started_at: None,
            returns_at: None,
            grip: None,
            is_muted: false,
            due: i64::MAX,
            revision: None,
        }
    }

    pub fn reset(&mut self) {
        self.heads.fill(Head::default());
        (self.started_at, self.returns_at, self.grip, self.revision) = (None, None, None, None);
    }

    pub fn set_shapes(&mut self, shapes: &Shapes) {
        self.shaper.set_shapes(shapes);
    }

    pub fn all(&self) -> &[Head] {
        &self.heads
    }

    pub fn shaper(&self) -> &Shaper {
        &self.shaper
    }

    pub fn has_started(&self) -> bool {
        self.started_at.is_some()
    }

    pub fn is_frozen(&self) -> bool {
        self.grip.is_some()
    }

    pub fn returns_at(&self) -> Option<i64> {
        self.returns_at
    }

    pub fn is_muted(&self) -> bool {
        self.is_muted
    }

    pub fn due(&self) -> i64 {
        self.due
    }

    /// What has changed in their past since the last call.
    pub fn take_revision(&mut self) -> Option<Revision> {
        self.revision.take()
    }

    pub fn wanted_speed(&self, head: usize, setup: &Setup) -> f64 {
        match self.grip {
            None => setup.speed(head),
            Some(Grip::Held) => 0.0,
            Some(_) if setup.is_stream() => 1.0,
            Some(_) => setup.direction(),
        }
    }

    /// Where a head reads the source at `time`, if it is at `position` in the shaped time. A shape does not move it to
    /// what the history no longer holds.
    pub fn bend(
        &self,
        head: usize,
        position: ReadPosition,
        time: i64,
        lead: Lead,
        context: Context<'_>,
    ) -> ReadPosition {
        let bent = self.shaper.bend(head, position, lead, context.clock.map());
        let is_gone = context.setup.reach().is_some_and(|reach| bent.sample < time as f64 - reach);
        if is_gone { position } else { bent }
    }

    /// Takes a cue that is given at `time`. [`set_speeds`](Self::set_speeds) must follow the last of that time.
    pub fn take(&mut self, Cue { since, act }: Cue, time: i64, context: Context<'_>) {
        let (cycle, map) = (context.setup.settings.cycle, context.clock.map());
        match act {
            Act::Restart => self.start_cycle(since, context),
            Act::ReturnEarly => self.return_early(since, time, context),
            Act::MoveEnds { restarts_shape: true } => self.shaper.start(context.cycle, cycle, map),
            Act::MoveEnds { restarts_shape: false } => self.fit_shape(since, time, context),
            Act::ChooseShape(choice) => {
                if self.shaper.choose(choice) {
                    self.revise(since);
                }
            }
            Act::Seek(targets) => self.seek(since, &targets, map),
            Act::Freeze(grip, targets) => {
                if self.grip.replace(grip).is_none() {
                    self.leave_shape(since, context);
                }
                targets.inspect(|targets| self.seek(since, targets, map));
            }
            Act::Thaw => self.grip = None,
            // The sound fades out after the cue's time, or has faded in by then.
            Act::Mute(is_muted) => {
                if std::mem::replace(&mut self.is_muted, is_muted) && !is_muted {
                    Revision { unmutes: true, ..Revision::since(since) }.add_to(&mut self.revision);
                }
            }
        }
    }

    fn revise(&mut self, since: i64) {
        Revision::since(since).add_to(&mut self.revision);
    }

    fn jump(&mut self, head: usize, time: i64, source: SourceId, sample: f64, map: &TempoMap) {
        if self.heads[head].jump(time, source, sample, map) {
            self.revise(time);
        }
    }

    fn seek(&mut self, time: i64, targets: &Targets, map: &TempoMap) {
        (0..self.heads.len())
            .for_each(|head| self.jump(head, time, targets.source, targets.sample(head), map));
    }

    /// The heads stay where the shape has brought them.
    fn leave_shape(&mut self, time: i64, context: Context<'_>) {
        let map = context.clock.map();
        for head in 0..self.heads.len() {
            let position = self.bend(head, self.heads[head].at(time, map), time, Lead::default(), context);
            self.heads[head].place(time, position, map);
        }
        self.shaper.choose(ShapeChoice::NONE);
    }

    /// Sends the heads to their start positions as of `time`, which may have passed.
    fn start_cycle(&mut self, time: i64, context: Context<'_>) {
        let (Context { setup, clock, cycle }, last_start) = (context, self.started_at.replace(time));
        if last_start == Some(time) && self.grip.is_none() {
            self.heads.copy_from_slice(&self.before_start);
        } else {
            self.before_start.copy_from_slice(&self.heads);
        }
        self.returns_at = None;
        self.revise(time);
        self.shaper.start(cycle, setup.settings.cycle, clock.map());
        if self.grip == Some(Grip::Held) {
            return;
        }
        let starts_in_reverse = time == 0 && setup.settings.reverse && !setup.is_stream();
        for head in 0..self.heads.len() {
            let start = match setup.input {
                InputKind::Recording { reverse_from } if starts_in_reverse => reverse_from as f64,
                _ => context
                    .start_of(self.wanted_speed(head, setup), time as f64..cycle.end.unwrap_or(time) as f64),
            };
            self.jump(head, time, SourceId::Input, start, clock.map());
        }
        self.set_speeds(time, context);
    }

    /// Sends the slow heads to now as of `since`. That may be still to come, or lie before a cycle that has started.
    fn return_early(&mut self, since: i64, time: i64, context: Context<'_>) {
        self.returns_at = Some(since);
        if since >= time {
            return;
        }
        let started_since = self.started_at.filter(|&start| start > since);
        for head in 0..self.heads.len() {
            if may_return_early(self.wanted_speed(head, context.setup)) {
                let heads = if started_since.is_some() { &mut self.before_start } else { &mut self.heads };
                heads[head].return_to_now(since, context.clock.map());
            }
        }
        self.revise(since);
        started_since.inspect(|&start| self.start_cycle(start, context));
    }

    fn fit_shape(&mut self, since: i64, time: i64, context: Context<'_>) {
        let (Context { setup, clock, cycle: span }, cycle) = (context, context.setup.settings.cycle);
        if !self.shaper.fit(time, span, cycle, clock) {
            return;
        }
        let is_fast = (0..self.heads.len()).any(|head| self.wanted_speed(head, setup) > 1.0);
        if is_fast && cycle.is_musical() && since == span.started_at {
            // A fast head has started from the wrong distance.
            self.start_cycle(since, context);
        } else if self.shaper.spread_evenly(self.heads[0].at(time, clock.map()), clock.map()) {
            self.revise(since);
        }
    }

    /// Sets each head's speed from `time` on, and works out when one must next change.
    pub fn set_speeds(&mut self, time: i64, context: Context<'_>) {
        let Context { setup, clock, .. } = context;
        self.due = i64::MAX;
        for head in 0..self.heads.len() {
            let mut speed = self.wanted_speed(head, setup);
            if setup.is_stream() && self.grip != Some(Grip::Held) {
                speed = self.keep_in_stream(head, speed, time, context);
            }
            self.heads[head].set_speed(time, speed, setup.settings.cycle.is_musical(), clock.map());
        }
    }

    /// Keeps a moving head between now and the end of the history, and gives the speed that it can have there.
    fn keep_in_stream(&mut self, head: usize, mut speed: f64, time: i64, context: Context<'_>) -> f64 {
        let (map, reach, now) = (context.clock.map(), context.setup.reach(), time as f64);
        let position = self.heads[head].at(time, map);
        let has_run_out = speed < 1.0 && reach.is_some_and(|reach| now - position.sample > reach - 1.0);
        let return_time = self.returns_at.filter(|_| may_return_early(speed)).unwrap_or(i64::MAX);
        if time >= return_time {
            speed = 1.0;
        } else {
            self.due = self.due.min(return_time);
        }
        // In a recording, a head can be far ahead when a cycle is switched on.
        let is_outside = position.source != SourceId::Input || position.sample - now > speed.abs().max(1.0);
        let waits = self.grip == Some(Grip::Waiting) && reach.is_some();
        if has_run_out || is_outside || waits || time >= return_time {
            self.jump(head, time, SourceId::Input, now, map);
        }
        let position = self.heads[head].at(time, map);
        let behind = now - position.sample;
        if speed >= 1.0 && behind < 1.0 {
            self.heads[head].place(time, ReadPosition { sample: now, ..position }, map);
            return 1.0;
        }
        let samples_left = match reach {
            _ if speed > 1.0 => {
                context.pace().advance(now, 1.0 / (speed - 1.0), now - behind..now) - now - 1e-6
            }
            Some(reach) if speed < 1.0 => (reach - behind) / (1.0 - speed),
            _ => f64::INFINITY,
        };
        self.due = self.due.min(time.saturating_add((samples_left.ceil() as i64).max(1)));
        speed
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::dsp::control::params::Param;
    use crate::dsp::control::settings::Settings;
    use crate::dsp::input::sources::Place;

    /// Gives these cues, each at its time, in a bar from 10 s to 12 s. Then says where the first head is at 11 s, and
    /// from when the last cue has changed its past.
    fn after(speed: f64, cues: &[(i64, Cue)]) -> (ReadPosition, Option<i64>) {
        let (setup, clock) =
            (Setup::for_test(Settings::default().with(Param::Speed, speed)), Clock::new(1000.0));
        let cycle = CycleSpan { start: 10_000, end: Some(12_000), started_at: 10_000, shape_start: 10_000 };
        let (mut heads, context) = (Heads::new(&setup), Context { setup: &setup, clock: &clock, cycle });
        for &(time, cue) in [(10_000, Act::Restart.since(10_000))].iter().chain(cues) {
            heads.take_revision();
            heads.take(cue, time, context);
            heads.set_speeds(time, context);
        }
        (heads.all()[0].at(11_000, clock.map()), heads.take_revision().map(|revision| revision.since))
    }

    #[test]
    fn a_slow_head_starts_from_now_and_a_fast_one_from_as_far_back_as_it_gains() {
        assert_eq!([0.5, 2.0].map(|speed| after(speed, &[]).0.sample), [10_500.0, 10_000.0]);
    }

    #[test]
    fn a_late_cue_counts_from_its_own_time_and_is_a_jump() {
        let (position, revised) = after(0.5, &[(10_620, Act::Restart.since(10_600))]);
        assert_eq!((position.sample, revised), (10_800.0, Some(10_600)));
        assert_ne!(position.leg, after(0.5, &[]).0.leg);
    }

    #[test]
    fn a_freeze_holds_any_source_and_a_stream_goes_on_in_the_input() {
        let place = Place { source: SourceId::Capture(1), sample: 77 };
        let hold = (10_100, Act::Freeze(Grip::Held, Some(Targets::all(place))).since(10_100));
        assert_eq!(after(1.0, &[hold]).0.place(), place);
        assert_eq!(after(1.0, &[hold, (10_500, Act::Thaw.since(10_500))]).0.place(), Place::in_input(11_000));
    }
}
