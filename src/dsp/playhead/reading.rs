//! Where each head reads the source, and how loud the level shape is.

use std::ops::Range;

use super::heads::{Context, Heads, may_return_early};
use super::position::{Leg, ReadPosition};
use super::shaper::Lead;
use crate::dsp::control::route::Paths;
use crate::dsp::control::shapes::Shape;
use crate::dsp::input::sources::SourceId;

/// A view of the heads that cannot move them.
#[derive(Clone, Copy)]
pub(crate) struct Reading<'a> {
    heads: &'a Heads,
    context: Context<'a>,
}

impl<'a> Reading<'a> {
    pub(super) fn new(heads: &'a Heads, context: Context<'a>) -> Self {
        Self { heads, context }
    }

    /// Where a head is but for the shape.
    pub fn unshaped(self, head: usize, time: i64) -> ReadPosition {
        self.heads.all()[head].at(time, self.context.clock.map())
    }

    /// The speed that the settings ask of a head with Freeze off.
    pub fn unfrozen_speed(self, head: usize) -> f64 {
        self.context.setup.speed(head)
    }

    pub(super) fn wanted_speed(self, head: usize) -> f64 {
        self.heads.wanted_speed(head, self.context.setup)
    }

    /// The head of the whole sound, then those of the bands.
    pub fn positions(self, time: i64) -> impl ExactSizeIterator<Item = ReadPosition> + use<'a> {
        (0..self.heads.all().len()).map(move |head| self.position(head, time, Lead::default()))
    }

    /// Where a head reads at `time`, if it stays on its present path.
    pub fn position(self, head: usize, time: i64, lead: Lead) -> ReadPosition {
        self.read(head, self.unshaped(head, time), time, lead)
    }

    /// As [`position`](Self::position), but for a clip's map.
    pub(super) fn unmapped(self, head: usize, time: i64) -> ReadPosition {
        self.heads.bend(head, self.unshaped(head, time), time, Lead::default(), self.context)
    }

    /// The rest of the chain after the head's own path: the shape, and then a clip's map.
    fn read(self, head: usize, position: ReadPosition, time: i64, lead: Lead) -> ReadPosition {
        self.context.setup.place(self.heads.bend(head, position, time, lead, self.context))
    }

    /// As [`position`](Self::position), for a time that is still to come and may lie beyond a jump that is known.
    pub fn position_ahead(self, head: usize, time: i64, lead: Lead) -> ReadPosition {
        let (cycle, speed, map) = (self.context.cycle, self.wanted_speed(head), self.context.clock.map());
        let mut planned = self.heads.all()[head];
        // In reverse, what leads into the new path lies in the future.
        let has_come =
            |&jump: &i64| time + if speed < 0.0 { 0 } else { lead.samples } > jump && !self.heads.is_frozen();
        if let Some(early) =
            self.heads.returns_at().filter(|early| has_come(early) && may_return_early(speed))
        {
            planned.return_to_now(early, map);
        }
        if let Some(end) = cycle.end.filter(has_come) {
            planned.jump(
                end,
                SourceId::Input,
                self.context.start_of(speed, end as f64..(2 * end - cycle.start) as f64),
                map,
            );
            planned.set_speed(end, speed, self.context.setup.settings.cycle.is_musical(), map);
        }
        let position = planned.of_frame(time, lead.samples, map).unwrap_or_else(|| planned.at(time, map));
        self.read(head, position, time, lead)
    }

    /// Where a head reads for a frame that is planned and not begun, unless that is too long ago to be known.
    pub fn position_of_frame(self, head: usize, centre: i64, lead: Lead) -> Option<ReadPosition> {
        let position = self.heads.all()[head].of_frame(centre, lead.samples, self.context.clock.map())?;
        Some(self.read(head, position, centre, lead))
    }

    /// The time at which a head jumps to this leg, if that is among these times.
    pub fn start_of_leg(self, head: usize, leg: Leg, times: Range<i64>) -> Option<i64> {
        let is_on_leg = |time| {
            self.position_of_frame(head, time, Lead::default()).is_some_and(|position| position.leg == leg)
        };
        let (mut before, mut after) = (times.start, times.end - 1);
        if is_on_leg(before) || !is_on_leg(after) {
            return None;
        }
        while after - before > 1 {
            let middle = before.midpoint(after);
            *if is_on_leg(middle) { &mut after } else { &mut before } = middle;
        }
        Some(after)
    }

    /// The head that the tape follows.
    pub fn tape_head(self) -> usize {
        self.context.setup.tape_head()
    }

    /// Whether the tape's head is asked for other speeds than 100 %, in either direction.
    pub fn glides(self) -> bool {
        self.context.setup.clip_map().is_some()
            || self.wanted_speed(self.tape_head()).abs() != 1.0
            || self.heads.shaper().shape().is_some_and(|shape| !shape.only_copies())
    }

    pub fn paths(self, time: i64) -> Paths {
        let (shaper, first) = (self.heads.shaper(), self.unshaped(self.tape_head(), time));
        let is_alike = |head| {
            let ReadPosition { sample, speed, .. } = self.unshaped(head, time);
            // Heads that are asked for different speeds are apart even while they pass one place.
            (sample, speed, self.wanted_speed(head)) == (first.sample, first.speed, self.wanted_speed(1))
        };
        Paths {
            is_frozen: self.heads.is_frozen(),
            returns_early: self.heads.returns_at().is_some(),
            levels_some_bands: self.levels_some_bands(),
            are_one: self.tape_head() == 0
                || (shaper.moves_all_bands() && (2..self.heads.all().len()).all(is_alike)),
            only_splice: shaper.shape().is_some_and(Shape::only_copies)
                && self.wanted_speed(self.tape_head()).abs() == 1.0
                && first.speed.abs() == 1.0
                && self.context.setup.clip_map().is_none(),
        }
    }

    pub fn shapes_level(self) -> bool {
        self.context.setup.shapes_level()
    }

    pub fn levels_some_bands(self) -> bool {
        self.context.setup.levels_some_bands()
    }

    /// The share of the sound that the level shape takes away on each of these samples, and then zeros.
    pub fn level_cuts(self, samples: impl Iterator<Item = i64>) -> impl Iterator<Item = f32> {
        let (settings, map) = (&self.context.setup.settings, self.context.clock.map());
        let levels =
            self.heads.shaper().levels(settings.level_shape, samples, map).filter(|_| self.shapes_level());
        let cuts = levels.into_iter().flatten().map(|level| (settings.level_depth * (1.0 - level)) as f32);
        cuts.chain(std::iter::repeat(0.0))
    }

    /// How much of the cycle has passed, from 0 to 1.
    pub fn cycle_progress(self, time: i64) -> Option<f32> {
        let cycle = self.context.cycle;
        cycle.length().map(|length| (time - cycle.start) as f32 / length as f32)
    }

    /// How much of the shape has been played, and how many seconds it lasts.
    pub fn shape_progress(self, time: i64) -> Option<(f32, f32)> {
        let (share, samples) = self.heads.shaper().progress(time as f64, self.context.clock.map());
        self.context.cycle.end.map(|_| (share as f32, (samples / self.context.setup.format.rate) as f32))
    }
}
