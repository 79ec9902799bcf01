//! Finds the bins that belong to a transient, from short frames just before and just after its onset.

use crate::dsp::analysis::power_meter::PowerMeter;
use crate::dsp::control::geometry::Geometry;
use crate::dsp::input::source::Source;
use crate::dsp::math::window::tukey;

/// A bin belongs to the transient if it is 6 dB louder after the onset than before.
const RISE: f32 = 4.0;
/// A held note stays out of it, unless the rise is 15 dB: then the note has been struck again.
const NEW_NOTE_RISE: f32 = 30.0;
/// Levels are compared over this many of the short frames' bins on each side, so that noise rises as one.
const SMOOTHING_BINS: usize = 3;
/// The share of a short frame at each end over which its window fades.
const SLOPE: f64 = 0.1;
/// How many bins of the long frame one of the short frames around an onset covers.
const COARSENESS: usize = 6;

pub(crate) struct TransientBins {
    before: PowerMeter,
    after: PowerMeter,
}

impl TransientBins {
    pub fn new(geometry: &Geometry) -> Self {
        let meter =
            || PowerMeter::new(geometry.frame / COARSENESS, geometry.channels, |time| tukey(time, SLOPE));
        Self { before: meter(), after: meter() }
    }

    /// Marks the bins that rise at `onset`, but for those of a note that is `held` through it.
    pub fn measure(
        &mut self,
        source: &dyn Source,
        onset: i64,
        held: impl Fn(usize) -> bool,
        rising: &mut [bool],
    ) {
        let size = self.after.size() as i64;
        // The later window has opened when the onset comes, or it would miss a click.
        let boundary = onset - (SLOPE * size as f64) as i64;
        self.before.measure(source, boundary);
        self.after.measure(source, boundary + size);
        for (coarse, rising) in rising.chunks_mut(COARSENESS).enumerate() {
            let near = coarse.saturating_sub(SMOOTHING_BINS)
                ..self.after.power.len().min(coarse + SMOOTHING_BINS + 2);
            let [before, after] =
                [&self.before, &self.after].map(|meter| meter.power[near.clone()].iter().sum::<f32>());
            for (bin, rising) in (coarse * COARSENESS..).zip(rising) {
                *rising = after > RISE * before && (after > NEW_NOTE_RISE * before || !held(bin));
            }
        }
    }
}
