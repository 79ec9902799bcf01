//! `envelope` and `bands`: the stretcher as it is, with one head or with one per band.

use std::ops::RangeFrom;

use super::Render;
use crate::dsp::buffer::Rows;
use crate::dsp::cue::Cue;
use crate::dsp::geometry::Geometry;
use crate::dsp::source::Source;
use crate::dsp::stretch::{FrequencyMap, Stretcher, Treatment};

pub(super) struct Plain {
    stretcher: Stretcher,
    /// Which of a cue's places its heads take.
    heads: RangeFrom<usize>,
}

impl Plain {
    pub fn envelope(geometry: Geometry) -> Self {
        Self { stretcher: Stretcher::new(geometry, &[]), heads: 0.. }
    }

    pub fn bands(geometry: Geometry, edges_hz: &[f64]) -> Self {
        Self { stretcher: Stretcher::new(geometry, edges_hz), heads: 1.. }
    }
}

impl Render for Plain {
    fn reset(&mut self) {
        self.stretcher.memory.reset();
    }

    fn begin(&mut self, cue: &Cue, source: &dyn Source) -> usize {
        let map = FrequencyMap::transposing(cue.pitch_ratio());
        let treatment = Treatment { map, formant_ratio: cue.formant_ratio(), inspected: false };
        self.stretcher.begin(source, &cue.places[self.heads.clone()], treatment)
    }

    fn step(&mut self, step: usize, _: &Cue, source: &dyn Source) {
        self.stretcher.step(step, source);
    }

    fn finish(&mut self, block: &mut Rows<f32>) {
        self.stretcher.memory.finish(block);
    }
}
