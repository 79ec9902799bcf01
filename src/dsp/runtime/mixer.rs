//! Blends the dry signal into an engine's output, and applies the level shape and the gain.

use crate::dsp::control::geometry::Geometry;
use crate::dsp::control::settings::Settings;
use crate::dsp::input::source::Source;
use crate::dsp::math::buffer::{Rows, zeroed};
use crate::dsp::math::window::smooth_step;
use crate::dsp::playhead::level_curve::{LevelCurve, Target};

pub(super) struct Mixer {
    /// The dry and wet gains at the start of the latest block, at its end, and at the end of the next.
    ends: [(f32, f32); 3],
    /// The dry and the wet gain on each sample of that block, and those that they hold throughout, if they do.
    pub gains: [Box<[f32]>; 2],
    steady: Option<(f32, f32)>,
    dry: Box<[f32]>,
}

impl Mixer {
    pub fn new(geometry: &Geometry) -> Self {
        let block = || zeroed(geometry.hop);
        Self { ends: [(0.0, 0.0); 3], gains: [block(), block()], steady: None, dry: block() }
    }

    pub fn start(&mut self, settings: &Settings) {
        self.ends = [settings.dry_and_wet_gains(); 3];
    }

    /// Whether the next block has any of the engine in it.
    pub fn is_wet(&self) -> bool {
        self.ends[1..].iter().any(|&(_, wet)| wet > 0.0)
    }

    /// Moves on to the block from sample `start` on, which a frame with these settings has completed. That lies around the
    /// centre of the frame before, so it heads for that one's gains.
    pub fn advance(&mut self, settings: &Settings, levels: &mut LevelCurve, start: i64) {
        let ([_, from, to], [dry, wet]) = (self.ends, &mut self.gains);
        self.ends = [from, to, settings.dry_and_wet_gains()];
        let has_cuts = levels.cuts_from(Target::Whole, start);
        let steady = (from == to && !has_cuts).then_some(to);
        if std::mem::replace(&mut self.steady, steady) != steady || steady.is_none() {
            if has_cuts {
                levels.read(Target::Whole, start, wet)
            } else {
                wet.fill(0.0)
            }
            let slope = 1.0 / dry.len() as f32;
            for (index, (dry, wet)) in dry.iter_mut().zip(wet).enumerate() {
                let (along, cut) = (smooth_step(index as i32 as f32 * slope), *wet);
                (*dry, *wet) =
                    (from.0 + along * (to.0 - from.0), (from.1 + along * (to.1 - from.1)) * (1.0 - cut));
            }
        }
        levels.settle(start + self.dry.len() as i64);
    }

    /// Mixes that block.
    pub fn mix(&mut self, block: &mut Rows<f32>, source: &dyn Source, start: i64) {
        if self.steady == Some((0.0, 1.0)) {
            return;
        }
        for (channel, wet) in block.iter_mut().enumerate() {
            source.read(channel, start, &mut self.dry);
            let gains = self.gains[0].iter().zip(&self.gains[1]);
            for ((wet, dry), (dry_gain, wet_gain)) in wet.iter_mut().zip(&self.dry).zip(gains) {
                *wet = dry * dry_gain + *wet * wet_gain;
            }
        }
    }
}
