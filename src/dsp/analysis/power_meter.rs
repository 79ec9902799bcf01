//! The power spectrum of a stretch of the source, summed over its channels.

use crate::dsp::input::source::Source;
use crate::dsp::math::buffer::zeroed;
use crate::dsp::math::fft::{Complex, Plan};
use crate::dsp::math::table::{Table, shared};
use crate::dsp::math::window::window;

pub(crate) struct PowerMeter {
    plan: Plan,
    window: Table<f32>,
    channels: usize,
    /// A stretch, and then the scratch of its transform.
    samples: Box<[f32]>,
    spectrum: Box<[Complex]>,
    /// Of the latest stretch, not scaled.
    pub power: Box<[f32]>,
}

impl PowerMeter {
    /// For stretches of `size` samples, which is even, under a window of this shape.
    pub fn new(size: usize, channels: usize, shape: impl Fn(f64) -> f64 + 'static) -> Self {
        let plan = Plan::new(size);
        Self {
            window: shared(size, |size| window(size, shape)),
            channels,
            samples: zeroed(plan.room().max(size)),
            plan,
            spectrum: zeroed(size / 2 + 1),
            power: zeroed(size / 2 + 1),
        }
    }

    pub fn size(&self) -> usize {
        self.window.len()
    }

    /// Measures the stretch that ends before sample `end`.
    pub fn measure(&mut self, source: &dyn Source, end: i64) {
        self.power.fill(0.0);
        for channel in 0..self.channels {
            let samples = &mut self.samples[..self.window.len()];
            source.read(channel, end - samples.len() as i64, samples);
            self.plan.load(samples, &self.window, &mut self.spectrum);
            self.plan.transform(&mut self.spectrum, &mut self.samples);
            self.power.iter_mut().zip(&self.spectrum).for_each(|(power, bin)| *power += bin.norm_sqr());
        }
    }
}
