//! Bends the heads' paths along a shape. The heads move through the shaped time as if it were the source.

use super::clock::Clock;
use super::cue::ShapeChoice;
use super::cycles::{CycleSpan, SAME_LINE_SAMPLES};
use super::grid::{Grid, Ruler};
use super::position::{ReadPosition, ShapeLeg};
use super::tempo_map::{SAMPLES, TempoMap};
use crate::dsp::control::geometry::Format;
use crate::dsp::control::settings::Cycle;
use crate::dsp::control::shapes::{Lane, Shape, Shapes};
use crate::dsp::math::resampler::MAX_STEP;

/// Two roundings of one grid are no more than this many samples apart.
const SAME_GRID_SAMPLES: f64 = 2.5;
/// A head that a new metre has moved by less than this glides to its new path.
pub(crate) const MAX_SLIP_SECONDS: f64 = 0.001;
/// A repeat is played at its own speed. If a slower tempo leaves it this much too short, it would run into
/// the hit that follows its source.
const OVERRUN_SECONDS: f64 = 0.002;
/// Then it turns round this long before that hit, which leaves room for a fade, and fills the gap backwards.
const TURN_SECONDS: f64 = 0.005;

/// What is read of the new path before a jump, so that the fade ends on it. Both are in samples.
#[derive(Clone, Copy, Default)]
pub(crate) struct Lead {
    pub samples: i64,
    /// How far that may lie beyond now.
    pub slack: i64,
}

/// One segment of the shape in one cycle of its grid.
#[derive(Clone, Copy)]
struct Part {
    cycle: f64,
    segment: usize,
}

impl Part {
    fn of(sample: f64, shape: &Shape, ruler: Ruler<'_>) -> Self {
        // A point lies on the sample that is nearest to it.
        let share = ruler.share(sample + 0.5);
        Self { cycle: share.floor(), segment: shape.segment_at(share - share.floor()) }
    }
}

pub(super) struct Shaper {
    format: Format,
    shapes: Box<Shapes>,
    choice: ShapeChoice,
    grid: Grid,
    /// The grid that the shape would have if its cycle's length had been known when it began.
    even_grid: Grid,
    /// The cycles before the grid's start, and the changes that have moved the path.
    cycles: u32,
    changes: u32,
}

impl Shaper {
    pub fn new(format: Format) -> Self {
        Self {
            format,
            shapes: Box::default(),
            choice: ShapeChoice::NONE,
            grid: Grid::new(0, (0, 1), false, &SAMPLES),
            even_grid: Grid::new(0, (0, 1), false, &SAMPLES),
            cycles: 0,
            changes: 0,
        }
    }

    /// How much of the shape has been played by a time, and how many samples it lasts.
    pub fn progress(&self, time: f64, map: &TempoMap) -> (f64, f64) {
        (self.grid.on(map).share(time), self.grid.on(map).length_at(time))
    }

    pub fn shape(&self) -> Option<&Shape> {
        self.shapes.slot(Lane::Time, self.choice.slot)
    }

    /// The levels that the shape in this slot has on these samples, if there is one.
    pub fn levels<'a>(
        &'a self,
        slot: usize,
        samples: impl Iterator<Item = i64>,
        map: &'a TempoMap,
    ) -> Option<impl Iterator<Item = f64>> {
        let (shape, ruler) = (self.shapes.slot(Lane::Level, slot)?, self.grid.on(map));
        // Neighbouring samples mostly lie in one segment of one cycle.
        let (mut cycle, mut segment) = (f64::NAN, shape.segment(0));
        Some(samples.map(move |sample| {
            let share = ruler.share(sample as f64 + 0.5);
            if !(segment.start..segment.end).contains(&(share - cycle)) {
                cycle = share.floor();
                segment = shape.segment(shape.segment_at(share - cycle));
            }
            segment.at(share - cycle).0
        }))
    }

    pub fn moves_all_bands(&self) -> bool {
        self.choice.bands == ShapeChoice::NONE.bands
    }

    /// Says whether the path has changed.
    pub fn choose(&mut self, choice: ShapeChoice) -> bool {
        let is_new_shape = choice.slot != self.choice.slot;
        self.changes = self.changes.wrapping_add(u32::from(is_new_shape));
        std::mem::replace(&mut self.choice, choice) != choice
    }

    pub fn set_shapes(&mut self, shapes: &Shapes) {
        let is_edited = self.shape() != shapes.slot(Lane::Time, self.choice.slot);
        self.changes = self.changes.wrapping_add(u32::from(is_edited));
        (*self.shapes).clone_from(shapes);
    }

    /// Starts the shape on the cycle's grid. Unless that goes on from the old one, the heads jump.
    pub fn start(&mut self, span: CycleSpan, cycle: Cycle, map: &TempoMap) {
        let Some(grid) = even_grid(span, cycle, map) else { return };
        let (old, new) = (self.grid.on(map), grid.on(map));
        let cycles = old.share(new.sample(0.0)).round();
        let has_moved =
            |share: f64| (old.sample(cycles + share) - new.sample(share)).abs() > SAME_GRID_SAMPLES;
        let jumps = has_moved(0.0) || has_moved(1.0);
        self.cycles = self.cycles.wrapping_add(cycles as i64 as u32);
        self.changes = self.changes.wrapping_add(u32::from(jumps));
        (self.grid, self.even_grid) = (grid, grid);
    }

    /// Follows a cycle that has turned out longer or shorter, by a new metre or a new free length. Says whether the
    /// shape must be [spread evenly](Self::spread_evenly) over it, because there is no bar that has passed to keep.
    pub fn fit(&mut self, time: i64, span: CycleSpan, cycle: Cycle, clock: &Clock) -> bool {
        let Some(even) = even_grid(span, cycle, clock.map()) else { return false };
        let [end, old_end] = [even, self.even_grid].map(|grid| grid.on(clock.map()).sample(1.0));
        if (end - old_end).abs() <= SAME_GRID_SAMPLES {
            return false;
        }
        self.even_grid = even;
        let bar_line = clock.cycle_around(time, Cycle::Bar).map_or(time, |(start, _)| start);
        let is_in_a_later_bar = cycle.is_musical() && bar_line > span.started_at + SAME_LINE_SAMPLES;
        // The bars that have passed keep their share of the shape. A glide can only bend from now on.
        let knee = if self.shape().is_some_and(Shape::only_copies) { bar_line } else { time };
        let bent = self.grid.bent(knee as f64, end, clock.map()).filter(|_| is_in_a_later_bar);
        self.grid = bent.unwrap_or(self.grid);
        bent.is_none()
    }

    /// Takes the even grid. The heads glide to their paths on it, unless that is too far for the one at this position.
    /// Says whether they jump.
    pub fn spread_evenly(&mut self, first_head: ReadPosition, map: &TempoMap) -> bool {
        let heard = |shaper: &Self| shaper.bend(0, first_head, Lead::default(), map).sample;
        let was = heard(self);
        self.grid = self.even_grid;
        let jumps = (heard(self) - was).abs() > MAX_SLIP_SECONDS * self.format.rate;
        self.changes = self.changes.wrapping_add(u32::from(jumps));
        jumps
    }

    /// How many of the shape's jumps lie before this part, in all cycles so far.
    fn jumps_at(&self, shape: &Shape, Part { cycle, segment }: Part) -> u32 {
        let (passed, all) = (shape.jumps_to(segment), shape.jumps_to(shape.segments() - 1));
        all.wrapping_mul(self.cycles.wrapping_add(cycle as i64 as u32)).wrapping_add(passed)
    }

    /// The sample of the source that a part gives for a sample of the shaped time, and its speed.
    fn read(&self, shape: &Shape, part: Part, ruler: Ruler<'_>, sample: f64) -> (f64, f64) {
        let (segment, at) = (shape.segment(part.segment), |share: f64| ruler.sample(part.cycle + share));
        if !shape.is_splice(part.segment) {
            let (source, speed) = segment.at(ruler.share(sample) - part.cycle);
            return (at(source), speed * (ruler.length_at(at(source)) / ruler.length_at(sample)));
        }
        let (start, (first, speed)) = (at(segment.start), segment.at(segment.start));
        let (first, last) = (at(first), at(segment.at(segment.end).0));
        let (source, margin) = (first + speed * (sample - start), TURN_SECONDS * self.format.rate);
        let overruns = (at(segment.end) - start) - (last - first) > OVERRUN_SECONDS * self.format.rate;
        let turn = (last - margin).round();
        if overruns && turn > first + margin && source > turn {
            (2.0 * turn - source, -1.0)
        } else {
            (source, speed)
        }
    }

    /// Where a head reads the source, if it is at `position` in the shaped time. Head 0 is that of the
    /// whole sound.
    pub fn bend(&self, head: usize, position: ReadPosition, lead: Lead, map: &TempoMap) -> ReadPosition {
        let [lowest, highest] = self.choice.bands;
        let is_moved = head == 0 || self.moves_all_bands() || (lowest..=highest).contains(&head);
        let Some(shape) = self.shape().filter(|_| is_moved) else { return position };
        let ruler = self.grid.on(map);
        let here = Part::of(position.sample, shape, ruler);
        let ahead = Part::of(position.later((lead.samples - 1).max(0) as f64).sample, shape, ruler);
        let jumps = self.jumps_at(shape, ahead);
        let is_early =
            (ahead.cycle, ahead.segment) != (here.cycle, here.segment) && jumps != self.jumps_at(shape, here);
        let part = if is_early { ahead } else { here };

        let segment = shape.segment(part.segment);
        let (source, mut speed) = self.read(shape, part, ruler, position.sample);
        let mut behind = position.sample - source;
        if is_early {
            let entry = (ruler.share(position.sample) - part.cycle).clamp(segment.start, segment.end);
            let behind_there =
                ruler.sample(part.cycle + entry) - ruler.sample(part.cycle + segment.at(entry).0);
            // The new path, drawn back, may lie in the future. Then the head comes to it with the input.
            if (1.0 - speed) * position.speed * lead.samples as f64 > behind_there + lead.slack as f64 {
                (behind, speed) = (behind_there.round(), 1.0);
            }
        }
        if segment.is_copy() && speed.abs() == 1.0 {
            // Whole samples are then copied, not resampled.
            let moved = (1.0 - speed) * position.sample;
            behind = (behind - moved + 1e-4).round() + moved;
        }
        ReadPosition {
            sample: position.sample - behind,
            speed: (speed * position.speed).clamp(-MAX_STEP, MAX_STEP),
            leg: position.leg.in_shape(ShapeLeg { changes: self.changes, jumps }),
            ..position
        }
    }
}

fn even_grid(span: CycleSpan, cycle: Cycle, map: &TempoMap) -> Option<Grid> {
    span.end.map(|end| Grid::new(span.shape_start, (span.start, end), cycle.is_musical(), map))
}
