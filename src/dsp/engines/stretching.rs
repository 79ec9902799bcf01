//! `envelope` and `bands`: the stretcher as it is, with one head or with one per band.

use super::engine::{FrameEngine, FrameInput};
use crate::dsp::analysis::handover::Handover;
use crate::dsp::control::geometry::Geometry;
use crate::dsp::input::source::Source;
use crate::dsp::math::buffer::Rows;
use crate::dsp::playhead::frame_params::FrameParams;
use crate::dsp::stretch::{Modification, Stretcher};

pub(super) struct Stretching {
    stretcher: Stretcher,
    /// Which of the frame's read positions its first head takes.
    first_head: usize,
}

impl Stretching {
    pub fn envelope(geometry: Geometry) -> Self {
        Self { stretcher: Stretcher::new(geometry, &[]), first_head: 0 }
    }

    pub fn bands(geometry: Geometry, edges_hz: &[f64]) -> Self {
        Self { stretcher: Stretcher::new(geometry, edges_hz), first_head: 1 }
    }
}

impl FrameEngine for Stretching {
    fn reset(&mut self) {
        self.stretcher.state.reset();
    }

    fn begin(&mut self, &FrameInput { params, source, handover }: &FrameInput<'_>) -> usize {
        self.stretcher.begin(source, &params.positions[self.first_head..], Modification::of(params), handover)
    }

    fn run_next_stage(&mut self, input: &FrameInput<'_>) {
        self.stretcher.run_next_stage(input.source, input.handover);
    }

    fn hand_over(&mut self, params: &FrameParams, source: &dyn Source, handover: &mut Handover) {
        self.stretcher.hand_over(params.centre, source, handover);
    }

    fn finish(&mut self, block: &mut Rows<f32>) {
        self.stretcher.state.finish(block);
    }
}
