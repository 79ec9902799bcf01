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

    /// Mixes the block that a frame with these settings has completed. It begins on sample `start`.
    pub fn mix(&mut self, block: &mut Rows<f32>, source: &dyn Source, start: i64, settings: &Settings) {
        // The block lies around the centre of the frame before, so it heads for that one's gains.
        let [from, to] = self.gains;
        self.gains = [to, settings.dry_and_wet_gains()];
        if from == (0.0, 1.0) && to == from {
            return;
        }
        for (channel, wet) in block.iter_mut().enumerate() {
            source.read(channel, start, &mut self.dry);
            let slope = 1.0 / wet.len() as f32;
            for (index, (wet, dry)) in wet.iter_mut().zip(&self.dry).enumerate() {
                let along = smooth_step(index as i32 as f32 * slope);
                *wet = dry * (from.0 + along * (to.0 - from.0)) + *wet * (from.1 + along * (to.1 - from.1));
            }
        }
    }
}
