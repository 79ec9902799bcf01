//! `envelope` and `bands`: the stretcher as it is, with one head or with one per band.

use super::Render;
use crate::dsp::buffer::Rows;
use crate::dsp::cue::Cue;
use crate::dsp::geometry::Geometry;
use crate::dsp::source::Source;
use crate::dsp::stretch::{Stretcher, Treatment};

pub(super) struct Plain {
    stretcher: Stretcher,
    /// Which of a cue's places its first head takes.
    first_place: usize,
}

impl Plain {
    pub fn envelope(geometry: Geometry) -> Self {
        Self { stretcher: Stretcher::new(geometry, &[]), first_place: 0 }
    }

    pub fn bands(geometry: Geometry, edges_hz: &[f64]) -> Self {
        Self { stretcher: Stretcher::new(geometry, edges_hz), first_place: 1 }
    }
}

impl Render for Plain {
    fn reset(&mut self) {
        self.stretcher.memory.reset();
    }

    fn begin(&mut self, cue: &Cue, source: &dyn Source) -> usize {
        self.stretcher.begin(source, &cue.places[self.first_place..], Treatment::of(cue))
    }

    fn step(&mut self, step: usize, _: &Cue, source: &dyn Source) {
        self.stretcher.step(step, source);
    }

    fn finish(&mut self, block: &mut Rows<f32>) {
        self.stretcher.memory.finish(block);
    }
}
