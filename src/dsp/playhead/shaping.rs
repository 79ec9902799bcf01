//! Chooses the shape, and keeps its grid on the cycle.

use super::Playhead;
use super::cycles::SAME_LINE_SAMPLES;
use super::freeze::Freeze;
use super::grid::Grid;
use super::shaper::{Choice, Lead, MAX_SLIP_SECONDS, SAME_GRID_SAMPLES};
use crate::dsp::control::settings::{Cycle, Settings};
use crate::dsp::control::shapes::Shape;

impl Playhead {
    pub(super) fn choose_shape(&mut self, time: i64) {
        let Settings { shape, cycle, .. } = self.settings;
        let is_heard =
            shape > 0 && cycle != Cycle::Off && self.settings.can_stretch() && self.freeze == Freeze::Off;
        let choice = Choice { slot: shape, bands: self.shaped_bands() };
        if self.shaper.choose(if is_heard { choice } else { Choice::NONE }) {
            self.revise_path(time);
        }
    }

    fn shaped_bands(&self) -> [usize; 2] {
        if self.region_speeds.is_empty() { self.settings.shaped_bands() } else { Choice::NONE.bands }
    }

    pub fn shapes_level(&self) -> bool {
        self.settings.shapes_level() && self.settings.cycle != Cycle::Off
    }

    pub fn levels_some_bands(&self) -> bool {
        self.shapes_level() && self.shaped_bands() != Choice::NONE.bands
    }

    /// The share of the sound that the level shape takes away on each of these samples, and then zeros.
    pub fn level_cuts(&self, samples: impl Iterator<Item = i64>) -> impl Iterator<Item = f32> {
        let levels = self
            .shaper
            .levels(self.settings.level_shape, samples, &self.clock.map)
            .filter(|_| self.shapes_level());
        levels
            .into_iter()
            .flatten()
            .map(|level| (self.settings.level_depth * (1.0 - level)) as f32)
            .chain(std::iter::repeat(0.0))
    }

    /// The grid of a shape that began then, in the present cycle.
    fn grid_from(&self, start: i64) -> Option<Grid> {
        let (cycle, is_in_beats) = ((self.cycles.start, self.cycles.end), self.settings.cycle.is_musical());
        self.cycles.length().map(|_| Grid::new(start, cycle, is_in_beats, &self.clock.map))
    }

    pub(super) fn start_shape(&mut self, start: i64) {
        let Some(grid) = self.grid_from(start) else { return };
        (self.shape_start, self.even_grid) = (start, grid);
        self.shaper.start(grid, &self.clock.map);
    }

    /// Follows a cycle that has turned out longer or shorter, by a new metre or a new free length.
    pub(super) fn fit_to_cycle(&mut self, time: i64) {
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

    /// How much of the shape has been played, and how many seconds it lasts.
    pub fn shape_progress(&self, time: i64) -> Option<(f32, f32)> {
        let (ruler, time) = (self.shaper.grid().on(&self.clock.map), time as f64);
        self.cycles
            .length()
            .map(|_| (ruler.share(time) as f32, (ruler.length_at(time) / self.format.rate) as f32))
    }
}
