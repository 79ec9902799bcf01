//! Finds the bins that belong to a transient, from short frames just before and just after its onset.

use std::ops::Range;

use crate::dsp::analysis::power_meter::PowerMeter;
use crate::dsp::control::geometry::Geometry;
use crate::dsp::input::source::Source;
use crate::dsp::math::buffer::Rows;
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

/// Of each of the two short frames.
pub(crate) fn measured_length(geometry: &Geometry) -> usize {
    geometry.frame / COARSENESS
}

pub(crate) struct TransientBins {
    meter: PowerMeter,
    /// The smoothed powers before and after an onset.
    sums: Rows<f32>,
}

impl TransientBins {
    pub fn new(geometry: &Geometry) -> Self {
        let meter = PowerMeter::new(measured_length(geometry), geometry.channels, |time| tukey(time, SLOPE));
        // Decimated frames have only the lowest bins.
        Self { sums: Rows::new(2, meter.power.len().min(geometry.bins() / COARSENESS + 1)), meter }
    }

    /// Marks the bins that rise at `onset`, but for those of the notes that are `held` through it.
    pub fn measure(
        &mut self,
        source: &dyn Source,
        onset: i64,
        held: impl Iterator<Item = Range<usize>>,
        rising: &mut [bool],
    ) {
        let size = self.meter.size() as i64;
        // The later window has opened when the onset comes, or it would miss a click.
        let boundary = onset - (SLOPE * size as f64) as i64;
        for (end, sums) in [boundary, boundary + size].into_iter().zip(self.sums.iter_mut()) {
            self.meter.measure(source, end);
            sums.fill(0.0);
            for offset in 0..2 * SMOOTHING_BINS + 2 {
                let sums =
                    sums.get_mut(SMOOTHING_BINS.saturating_sub(offset)..).unwrap_or_default().iter_mut();
                sums.zip(self.meter.power.get(offset.saturating_sub(SMOOTHING_BINS)..).unwrap_or_default())
                    .for_each(|(sum, power)| *sum += power);
            }
        }
        let rises = |coarse: usize, factor: f32| self.sums[1][coarse] > factor * self.sums[0][coarse];
        for (coarse, rising) in rising.as_chunks_mut::<COARSENESS>().0.iter_mut().enumerate() {
            *rising = [rises(coarse, RISE); _];
        }
        held.flatten().for_each(|bin| rising[bin] = rises(bin / COARSENESS, NEW_NOTE_RISE));
        let (whole, last) = rising.as_chunks_mut::<COARSENESS>();
        // The highest bin is left over.
        last.fill(whole.last().is_some_and(|rising| rising[COARSENESS - 1]));
    }
}
