//! Frames at neutral settings, which need no transform.

use super::matrix::synthesis_weights;
use crate::dsp::control::geometry::Geometry;
use crate::dsp::input::source::Source;
use crate::dsp::math::buffer::Rows;
use crate::dsp::math::fft::add_product;
use crate::dsp::math::table::Table;

/// Samples are copied this many at a time.
const RUN: usize = 1152;

pub(crate) struct Copier {
    window: Table<f32>,
}

impl Copier {
    pub fn new(geometry: &Geometry) -> Self {
        Self { window: synthesis_weights(geometry) }
    }

    /// Overlap-adds the source around sample `centre`.
    pub fn add(&self, source: &dyn Source, centre: i64, backwards: bool, overlap: &mut Rows<f32>) {
        let mut samples = [0.0; RUN];
        for (channel, overlap) in overlap.iter_mut().enumerate() {
            for (first, window) in (0..).step_by(RUN).zip(self.window.chunks(RUN)) {
                let later = (first + window.len() / 2) as i64 - self.window.len() as i64 / 2;
                let samples = &mut samples[..window.len()];
                source.read_around(
                    channel,
                    if backwards { centre - later } else { centre + later },
                    backwards,
                    samples,
                );
                add_product(&mut overlap[first..], samples, window);
            }
        }
    }
}
