//! Blends the dry signal into an engine's output, and applies the level shape and the gain.

use crate::dsp::control::geometry::Geometry;
use crate::dsp::input::source::Source;
use crate::dsp::math::buffer::{Rows, zeroed};
use crate::dsp::math::fade::block_gains;
use crate::dsp::playhead::level_curve::{LevelCurve, Target};
use crate::dsp::playhead::request::Controls;

pub(super) struct Mixer {
    /// The dry and wet gains at the end of the latest block, and at the end of the next.
    ends: [(f32, f32); 2],
    /// The dry and the wet gain on each sample of that block, and those that they hold throughout, if they do.
    gains: [Box<[f32]>; 2],
    steady: Option<(f32, f32)>,
    dry: Box<[f32]>,
}

impl Mixer {
    pub fn new(geometry: &Geometry) -> Self {
        let block = || zeroed(geometry.hop);
        Self { ends: [(0.0, 0.0); 2], gains: [block(), block()], steady: None, dry: block() }
    }

    pub fn start(&mut self, controls: &Controls) {
        self.ends = [controls.dry_and_wet_gains(); 2];
    }

    /// Whether the next block has any of the engine in it.
    pub fn is_wet(&self) -> bool {
        self.ends.iter().any(|&(_, wet)| wet > 0.0)
    }

    /// Moves on to the block from sample `start` on, which a frame with these controls has completed. That lies around the
    /// centre of the frame before, so it heads for that one's gains.
    pub fn advance(&mut self, controls: &Controls, levels: &mut LevelCurve, start: i64) {
        let ([from, to], [dry, wet]) = (self.ends, &mut self.gains);
        self.ends = [to, controls.dry_and_wet_gains()];
        let has_cuts = levels.cuts_from(Target::Whole, start);
        let steady = (from == to && !has_cuts).then_some(to);
        if std::mem::replace(&mut self.steady, steady) != steady || steady.is_none() {
            if has_cuts {
                levels.read(Target::Whole, start, wet)
            } else {
                wet.fill(0.0)
            }
            let fades = block_gains(dry.len(), [from.0, to.0]).zip(block_gains(dry.len(), [from.1, to.1]));
            for ((dry, wet), (dry_gain, wet_gain)) in dry.iter_mut().zip(wet).zip(fades) {
                (*dry, *wet) = (dry_gain, wet_gain * (1.0 - *wet));
            }
        }
        levels.settle(start + self.dry.len() as i64);
    }

    /// The dry and the wet gain on each sample of that block.
    pub fn gains(&self) -> &[Box<[f32]>; 2] {
        &self.gains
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
