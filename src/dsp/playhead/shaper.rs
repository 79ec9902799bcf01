//! Bends the heads' paths along a shape. The heads move through the shaped time as if it were the source.

use super::position::ReadPosition;
use crate::dsp::control::settings::BANDS;
use crate::dsp::control::shapes::{Shape, Shapes};
use crate::dsp::math::resampler::MAX_STEP;

/// Keeps a shape's jumps apart from a head's own, in one count.
const JUMP: u32 = 1 << 8;
const CHANGE: u32 = 1 << 22;
/// Two roundings of one grid are no more than this many samples apart.
const SAME_GRID_SAMPLES: f64 = 2.5;

/// What is read of the new path before a jump, so that the fade ends on it. Both are in samples.
#[derive(Clone, Copy, Default)]
pub(crate) struct Lead {
    pub samples: i64,
    /// How far that may lie beyond now.
    pub slack: i64,
}

/// What the settings ask for.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct Choice {
    /// From 1, or 0 for none.
    pub slot: usize,
    /// The lowest and the highest band that it moves, from 1.
    pub bands: [usize; 2],
}

impl Choice {
    pub const NONE: Self = Self { slot: 0, bands: [1, BANDS] };
}

/// Where a shape is played: once from `start`, and again and again before and after.
#[derive(Clone, Copy)]
pub(super) struct Grid {
    pub start: i64,
    pub length: f64,
}

impl Grid {
    /// Cycles since the start.
    pub fn share(self, sample: f64) -> f64 {
        (sample - self.start as f64) / self.length
    }
}

/// One segment of the shape in one cycle of the grid.
#[derive(Clone, Copy)]
struct Place {
    cycle: f64,
    segment: usize,
}

pub(super) struct Shaper {
    shapes: Box<Shapes>,
    choice: Choice,
    grid: Grid,
    /// The cycles before the grid's start, and the changes that have moved the path.
    cycles: u32,
    changes: u32,
}

impl Shaper {
    pub fn new() -> Self {
        Self {
            shapes: Box::default(),
            choice: Choice::NONE,
            grid: Grid { start: 0, length: 1.0 },
            cycles: 0,
            changes: 0,
        }
    }

    pub fn grid(&self) -> Grid {
        self.grid
    }

    pub fn shape(&self) -> Option<&Shape> {
        self.shapes.0.get(self.choice.slot.checked_sub(1)?)
    }

    pub fn moves_all_bands(&self) -> bool {
        self.choice.bands == Choice::NONE.bands
    }

    /// Says whether the path has changed.
    pub fn choose(&mut self, choice: Choice) -> bool {
        let is_new_shape = choice.slot != self.choice.slot;
        self.changes = self.changes.wrapping_add(u32::from(is_new_shape));
        std::mem::replace(&mut self.choice, choice) != choice
    }

    pub fn set_shapes(&mut self, shapes: &Shapes) {
        let is_edited = self.shape().is_some_and(|shape| *shape != shapes.0[self.choice.slot - 1]);
        self.changes = self.changes.wrapping_add(u32::from(is_edited));
        self.shapes.0 = shapes.0;
    }

    pub fn set_grid(&mut self, grid: Grid) {
        let share = self.grid.share(grid.start as f64);
        let miss =
            ((share - share.round()) * self.grid.length).abs().max((grid.length - self.grid.length).abs());
        self.changes = self.changes.wrapping_add(u32::from(miss > SAME_GRID_SAMPLES));
        (self.cycles, self.grid) = (self.cycles.wrapping_add(share.round() as i64 as u32), grid);
    }

    fn locate(&self, shape: &Shape, sample: f64) -> Place {
        // A point lies on the sample that is nearest to it.
        let share = self.grid.share(sample + 0.5);
        Place { cycle: share.floor(), segment: shape.segment_at(share - share.floor()) }
    }

    /// A number that changes with each jump of the shape.
    fn jumps_at(&self, shape: &Shape, Place { cycle, segment }: Place) -> u32 {
        let (mut passed, mut all) = (0, 0u32);
        for index in (0..shape.segments()).filter(|&index| shape.jumps_into(index)) {
            (passed, all) = (passed + u32::from(index <= segment), all + 1);
        }
        all.wrapping_mul(self.cycles.wrapping_add(cycle as i64 as u32)).wrapping_add(passed)
    }

    /// Where a head reads the source, if it is at `position` in the shaped time. Head 0 is that of the
    /// whole sound. What lies before sample `earliest` is gone, and there the head is not moved.
    pub fn bend(&self, head: usize, position: ReadPosition, lead: Lead, earliest: f64) -> ReadPosition {
        let [lowest, highest] = self.choice.bands;
        let is_moved = head == 0 || self.moves_all_bands() || (lowest..=highest).contains(&head);
        let Some(shape) = self.shape().filter(|_| is_moved) else { return position };
        let (here, ahead) =
            (self.locate(shape, position.sample), position.later((lead.samples - 1).max(0) as f64));
        let ahead = self.locate(shape, ahead.sample);
        let jumps = self.jumps_at(shape, ahead);
        let is_early =
            (ahead.cycle, ahead.segment) != (here.cycle, here.segment) && jumps != self.jumps_at(shape, here);
        let place = if is_early { ahead } else { here };

        let (segment, length) = (shape.segment(place.segment), self.grid.length);
        let time = self.grid.share(position.sample) - place.cycle;
        let (source, mut speed) = segment.at(time);
        let mut behind = (time - source) * length;
        if is_early {
            let entry = time.clamp(segment.start, segment.end);
            let behind_there = (entry - segment.at(entry).0) * length;
            // The new path, drawn back, may lie in the future. Then the head comes to it with the input.
            if (1.0 - speed) * position.speed * lead.samples as f64 > behind_there + lead.slack as f64 {
                (behind, speed) = (behind_there.round(), 1.0);
            }
        }
        if segment.is_copy() {
            // Whole samples are then copied, not resampled.
            let moved = (1.0 - speed) * position.sample;
            behind = (behind - moved + 1e-4).round() + moved;
        }
        if position.sample - behind < earliest {
            return position;
        }
        let count = jumps.wrapping_mul(JUMP).wrapping_add(self.changes.wrapping_mul(CHANGE));
        ReadPosition {
            sample: position.sample - behind,
            speed: (speed * position.speed).clamp(-MAX_STEP, MAX_STEP),
            jumps: position.jumps.wrapping_add(count).wrapping_add(CHANGE / 2),
        }
    }
}
