//! Frames at neutral settings, which need no transform.

use std::sync::Arc;

use super::matrix::synthesis_weights;
use crate::dsp::control::geometry::Geometry;
use crate::dsp::input::source::Source;
use crate::dsp::math::buffer::{Rows, zeroed};
use crate::dsp::math::fft::add_product;

pub(crate) struct Copier {
    samples: Box<[f32]>,
    window: Arc<[f32]>,
}

impl Copier {
    pub fn new(geometry: &Geometry) -> Self {
        let length = geometry.synthesis_length();
        Self { samples: zeroed(length), window: synthesis_weights(geometry) }
    }

    /// Overlap-adds the source around sample `centre`.
    pub fn add(&mut self, source: &dyn Source, centre: i64, backwards: bool, overlap: &mut Rows<f32>) {
        for (channel, overlap) in overlap.iter_mut().enumerate() {
            source.read_around(channel, centre, backwards, &mut self.samples);
            add_product(overlap, &self.samples, &self.window);
        }
    }
}
