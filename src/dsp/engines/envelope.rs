//! Plain overlap-add.
use super::Render;
use crate::dsp::{
    buffer::{Rows, zeroed},
    cue::Cue,
    fft::{add_product, hann_at, window},
    geometry::Geometry,
    source::Source,
};
pub struct Envelope {
    sum: Rows<f32>,
    window: Box<[f32]>,
    samples: Box<[f32]>,
    hop: usize,
}
impl Envelope {
    pub fn new(g: Geometry) -> Self {
        Self {
            sum: Rows::new(g.channels, g.span()),
            window: window(g.span(), |t| hann_at(t) / 1.5),
            samples: zeroed(g.span()),
            hop: g.hop,
        }
    }
}
impl Render for Envelope {
    fn reset(&mut self) {
        self.sum.clear()
    }
    fn begin(&mut self, _: &Cue, _: &dyn Source) -> usize {
        1
    }
    fn step(&mut self, _: usize, cue: &Cue, source: &dyn Source) {
        for (c, sum) in self.sum.iter_mut().enumerate() {
            source.read(c, cue.place().position.round() as i64 - sum.len() as i64 / 2, &mut self.samples);
            add_product(sum, &self.samples, &self.window);
        }
    }
    fn finish(&mut self, block: &mut Rows<f32>) {
        block.iter_mut().zip(self.sum.iter()).for_each(|(b, s)| b.copy_from_slice(&s[..self.hop]));
        self.sum.slide(self.hop);
    }
}
