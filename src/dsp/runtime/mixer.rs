//! Blends the dry signal into an engine's output, and applies the level shape and the gain.

use crate::dsp::control::geometry::Geometry;
use crate::dsp::control::settings::Settings;
use crate::dsp::input::source::Source;
use crate::dsp::math::buffer::{Rows, zeroed};
use crate::dsp::math::window::smooth_step;
use crate::dsp::playhead::level_track::{LevelTrack, Target};

pub(super) struct Mixer {
    /// The dry and wet gains at the start of the latest block, at its end, and at the end of the next.
    gains: [(f32, f32); 3],
    /// How much of the wet sound the level shape takes away on each sample of that block, and whether that is any.
    cuts: Box<[f32]>,
    has_cuts: bool,
    dry: Box<[f32]>,
}

impl Mixer {
    pub fn new(geometry: &Geometry) -> Self {
        Self {
            gains: [(0.0, 0.0); 3],
            cuts: zeroed(geometry.hop),
            has_cuts: false,
            dry: zeroed(geometry.hop),
        }
    }

    pub fn start(&mut self, settings: &Settings) {
        self.gains = [settings.dry_and_wet_gains(); 3];
    }

    /// Whether the next block has any of the engine in it.
    pub fn is_wet(&self) -> bool {
        self.gains[1..].iter().any(|&(_, wet)| wet > 0.0)
    }

    /// Moves on to the block from sample `start` on, which a frame with these settings has completed. That lies around the
    /// centre of the frame before, so it heads for that one's gains.
    pub fn advance(&mut self, settings: &Settings, levels: &mut LevelTrack, start: i64) {
        self.gains = [self.gains[1], self.gains[2], settings.dry_and_wet_gains()];
        let had_cuts = std::mem::replace(&mut self.has_cuts, levels.cuts_from(Target::Whole, start));
        if self.has_cuts {
            levels.read(Target::Whole, start, &mut self.cuts);
        } else if had_cuts {
            self.cuts.fill(0.0);
        }
        levels.settle(start + self.cuts.len() as i64);
    }

    /// The dry and the wet gain on each sample of that block.
    pub fn gains(&self) -> impl Iterator<Item = (f32, f32)> {
        let ([from, to, _], slope) = (self.gains, 1.0 / self.cuts.len() as f32);
        self.cuts.iter().zip(0..).map(move |(cut, index): (_, i32)| {
            let along = smooth_step(index as f32 * slope);
            (from.0 + along * (to.0 - from.0), (from.1 + along * (to.1 - from.1)) * (1.0 - cut))
        })
    }

    /// Mixes that block.
    pub fn mix(&mut self, block: &mut Rows<f32>, source: &dyn Source, start: i64) {
        if self.gains[..2] == [(0.0, 1.0); 2] && !self.has_cuts {
            return;
        }
        for (channel, wet) in block.iter_mut().enumerate() {
            source.read(channel, start, &mut self.dry);
            for ((wet, dry), (dry_gain, wet_gain)) in wet.iter_mut().zip(&self.dry).zip(self.gains()) {
                *wet = dry * dry_gain + *wet * wet_gain;
            }
        }
    }
}
