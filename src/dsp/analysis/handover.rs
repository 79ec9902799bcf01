//! The phases that one engine hands to the next, so that their crossfade does not cancel a held note.

use std::ops::Range;

use crate::dsp::control::geometry::Geometry;
use crate::dsp::math::buffer::Rows;
use crate::dsp::math::fft::Complex;
use crate::dsp::math::phase::{angle, wrap, wrap_precise};

/// A peak's phase is read this many bins to each side of its top.
const REACH_BINS: usize = 1;
/// The detuning by which an engine returns to the source's phases, for one that cannot leave them.
const SETTLING_HZ: f64 = 3.0;
/// Half a turn at that rate, and the time that oscillators take to follow.
pub(crate) const SETTLING_SECONDS: f64 = 0.25;

/// What the leaving engine made of its latest frame.
pub(crate) struct Handover {
    /// For each channel and each bin of the source, the output's phase at the frame's centre.
    values: Rows<Complex>,
    /// The same for the bins of long frames, if the engine `has_long` ones.
    long_values: Rows<Complex>,
    has_long: bool,
    /// By how many samples that centre is heard after the frame's time.
    delay: f64,
    /// Whether any engine has written it since it was cleared.
    pub is_written: bool,
    /// Whether the output is the input as it is.
    pub is_dry: bool,
    /// Whether the leaving engine is to return to the source's phases.
    pub settles: bool,
}

impl Handover {
    /// For this geometry, and any with fewer bins.
    pub fn new(geometry: &Geometry) -> Self {
        let long_bins = geometry.long_frames().map_or(geometry.bins(), |long| long.bins());
        let [values, long_values] =
            [geometry.bins(), long_bins].map(|bins| Rows::new(geometry.channels, bins));
        Self {
            values,
            long_values,
            has_long: false,
            delay: 0.0,
            is_written: false,
            is_dry: false,
            settles: false,
        }
    }

    /// Empties it for a frame that is heard `delay` samples late, and gives the rows to write.
    pub fn write(&mut self, delay: f64, is_dry: bool) -> &mut Rows<Complex> {
        (self.delay, self.is_dry, self.is_written, self.has_long) = (delay, is_dry, true, false);
        self.values.clear();
        &mut self.values
    }

    /// After [`write`](Self::write), gives the rows for the long frames.
    pub fn write_long(&mut self) -> &mut Rows<Complex> {
        self.has_long = true;
        self.long_values.clear();
        &mut self.long_values
    }

    /// The bins of a peak that [`rotation`](Self::rotation) should be given.
    pub fn bins_around(top: usize, bins: &Range<usize>) -> Range<usize> {
        top.saturating_sub(REACH_BINS).max(bins.start)..(top + REACH_BINS + 1).min(bins.end)
    }

    /// The phase rotation in turns by which a peak of the next frame continues this one. The peak has
    /// the `value` of each channel and bin, and is heard at `frequency`, in bins, `delay` samples late.
    pub fn rotation(
        &self,
        bins: Range<usize>,
        value: impl Fn(usize, usize) -> Complex,
        frequency: f64,
        delay: f64,
        geometry: &Geometry,
    ) -> Option<f32> {
        let mut sum = Complex::ZERO;
        let is_long = geometry.is_long() && self.has_long;
        let (rows, scale) =
            if is_long { (&self.long_values, 1) } else { (&self.values, geometry.hops_per_eighth()) };
        for (channel, row) in rows.iter().enumerate() {
            bins.clone().for_each(|bin| sum += row[(bin + scale / 2) / scale] * value(channel, bin).conj());
        }
        let advance = frequency * (geometry.hop as f64 + delay - self.delay) / geometry.frame as f64;
        let rotation = wrap(angle::<false>(sum) + wrap_precise(advance) as f32);
        let max = if self.settles { (SETTLING_HZ * geometry.hop_seconds()) as f32 } else { 0.0 };
        (sum != Complex::ZERO).then(|| rotation - rotation.clamp(-max, max))
    }
}
