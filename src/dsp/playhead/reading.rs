//! Where each head reads the source.

use super::freeze::Freeze;
use super::position::ReadPosition;
use super::shaper::Lead;
use super::{Playhead, SourceKind};
use crate::dsp::control::route::Paths;
use crate::dsp::control::settings::Engine;
use crate::dsp::control::shapes::Shape;

impl Playhead {
    /// The head of the whole sound, then those of the bands.
    pub fn positions(&self, time: i64) -> impl ExactSizeIterator<Item = ReadPosition> {
        (0..self.heads.len()).map(move |head| self.position(head, time, Lead::default()))
    }

    /// Where a head reads at `time`, if it stays on its present path.
    pub fn position(&self, head: usize, time: i64, lead: Lead) -> ReadPosition {
        self.bend(head, self.head_at(head, time), time, lead)
    }

    /// As [`position`](Self::position), for a time that is still to come and may lie beyond the next line.
    pub fn position_ahead(&self, head: usize, time: i64, lead: Lead) -> ReadPosition {
        let (line, speed) = (self.cycles.end, self.wanted_speed(head));
        // In reverse, what leads into the new path lies in the future.
        let lead_in = if speed < 0.0 { 0 } else { lead.samples };
        let Some(length) =
            self.cycles.length().filter(|_| time + lead_in > line && self.freeze == Freeze::Off)
        else {
            return self.position(head, time, lead);
        };
        let (start, old) =
            (self.start_of(head, line as f64..(line + length) as f64), self.head_at(head, line));
        let speed = if time < line && start == line as f64 { 1.0 } else { speed };
        let jumps = old.jumps.wrapping_add(u32::from((old.sample - start).abs() >= 0.5));
        self.bend(head, ReadPosition { sample: start, speed, jumps }.later((time - line) as f64), time, lead)
    }

    /// Whether the tape's head is asked for other speeds than 100 %, in either direction.
    pub fn glides(&self) -> bool {
        self.wanted_speed(self.tape_head()).abs() != 1.0
            || self.shaper.shape().is_some_and(|shape| !shape.only_copies())
    }

    /// Where a head reads for a frame that is planned and not begun. See [`Head::of_frame`].
    pub fn position_of_frame(&self, head: usize, centre: i64, lead: Lead) -> Option<ReadPosition> {
        Some(self.bend(head, self.heads[head].of_frame(centre, lead.samples, &self.clock.map)?, centre, lead))
    }

    /// Where a head is in the shaped time.
    pub(super) fn head_at(&self, head: usize, time: i64) -> ReadPosition {
        self.heads[head].at(time, &self.clock.map)
    }

    /// A shape does not move a head to what the history no longer holds.
    fn bend(&self, head: usize, position: ReadPosition, time: i64, lead: Lead) -> ReadPosition {
        let bent = self.shaper.bend(head, position, lead, &self.clock.map);
        let is_gone =
            self.source_kind == SourceKind::Live && bent.sample < time as f64 - self.reach * self.format.rate;
        if is_gone { position } else { bent }
    }

    /// The head that the tape follows.
    pub fn tape_head(&self) -> usize {
        usize::from(self.settings.engine == Engine::Bands)
    }

    pub fn paths(&self, time: i64) -> Paths {
        let path = |head| (self.head_at(head, time).sample, self.head_at(head, time).speed);
        let is_alike = |head| path(head) == path(1);
        Paths {
            is_frozen: self.freeze != Freeze::Off,
            levels_some_bands: self.levels_some_bands(),
            are_one: self.tape_head() == 0
                || (self.shaper.moves_all_bands() && (2..self.heads.len()).all(is_alike)),
            only_splice: self.shaper.shape().is_some_and(Shape::only_copies)
                && self.wanted_speed(self.tape_head()).abs() == 1.0
                && self.head_at(self.tape_head(), time).speed.abs() == 1.0,
        }
    }
}
