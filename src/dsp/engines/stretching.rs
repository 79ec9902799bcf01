//! `envelope` and `bands`: the stretcher as it is, with one head or with one per band.

use super::{Input, Render};
use crate::dsp::analysis::handover::Handover;
use crate::dsp::control::geometry::Geometry;
use crate::dsp::input::source::Source;
use crate::dsp::math::buffer::Rows;
use crate::dsp::playhead::frame_params::Cue;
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

    fn begin(&mut self, &Input { cue, source, handover }: &Input<'_>) -> usize {
        self.stretcher.begin(source, &cue.places[self.first_place..], Treatment::of(cue), handover)
    }

    fn step(&mut self, step: usize, input: &Input<'_>) {
        self.stretcher.step(step, input.source, input.handover);
    }

    fn hand_over(&mut self, cue: &Cue, source: &dyn Source, handover: &mut Handover) {
        self.stretcher.hand_over(cue.centre, source, handover);
    }

    fn finish(&mut self, block: &mut Rows<f32>) {
        self.stretcher.memory.finish(block);
    }
}
