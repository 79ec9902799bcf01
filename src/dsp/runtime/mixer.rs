//! Blends the dry signal into an engine's output, and applies the gain.

use crate::dsp::control::geometry::Geometry;
use crate::dsp::control::settings::Settings;
use crate::dsp::input::source::Source;
use crate::dsp::math::buffer::{Rows, zeroed};
use crate::dsp::math::window::smooth_step;

pub(super) struct Mixer {
    /// The dry and wet gains at the end of the last block, and those of the last frame.
    gains: [(f32, f32); 2],
    dry: Box<[f32]>,
}

impl Mixer {
    pub fn new(geometry: &Geometry) -> Self {
        Self { gains: [(0.0, 0.0); 2], dry: zeroed(geometry.hop) }
    }

    pub fn start(&mut self, settings: &Settings) {
        self.gains = [settings.dry_and_wet_gains(); 2];
    }

    /// Whether the next block has any of the engine in it.
    pub fn is_wet(&self) -> bool {
        self.gains.iter().any(|&(_, wet)| wet > 0.0)
    }

    /// Moves on to the block that a frame with these settings has completed. That lies around the centre of the frame
    /// before, so it heads for that one's gains.
    pub fn advance(&mut self, settings: &Settings) -> Fade {
        let fade = Fade { gains: self.gains, length: self.dry.len() };
        self.gains = [self.gains[1], settings.dry_and_wet_gains()];
        fade
    }

    /// Mixes that block, which begins on sample `start`.
    pub fn mix(&mut self, block: &mut Rows<f32>, source: &dyn Source, start: i64, fade: Fade) {
        if fade.gains == [(0.0, 1.0); 2] {
            return;
        }
        for (channel, wet) in block.iter_mut().enumerate() {
            source.read(channel, start, &mut self.dry);
            for ((wet, dry), (dry_gain, wet_gain)) in wet.iter_mut().zip(&self.dry).zip(fade.gains()) {
                *wet = dry * dry_gain + *wet * wet_gain;
            }
        }
    }
}

/// The dry and wet gains at both ends of a block.
#[derive(Clone, Copy)]
pub(super) struct Fade {
    gains: [(f32, f32); 2],
    length: usize,
}

impl Fade {
    /// For each sample.
    pub fn gains(self) -> impl Iterator<Item = (f32, f32)> {
        let ([from, to], slope) = (self.gains, 1.0 / self.length as f32);
        (0..self.length as i32).map(move |index| {
            let along = smooth_step(index as f32 * slope);
            (from.0 + along * (to.0 - from.0), from.1 + along * (to.1 - from.1))
        })
    }
}
