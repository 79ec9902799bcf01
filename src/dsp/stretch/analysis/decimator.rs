//! Low bands, from a decimated copy of the frame that slides along with their head.

use std::sync::Arc;

use crate::dsp::control::geometry::Geometry;
use crate::dsp::input::source::Source;
use crate::dsp::math::buffer::{Aligned, Rows, zeroed};
use crate::dsp::math::fft::{Complex, Plan, response};
use crate::dsp::math::phase::phasor;
use crate::dsp::math::simd::{LANES, kernel};
use crate::dsp::math::table::shared;
use crate::dsp::math::vector::*;
use crate::dsp::math::window::{hann, kaiser, sinc, window};

/// From the cheapest on. Each keeps what would alias into its trusted bins 90 dB down.
pub(crate) const FILTERS: [Filter; 4] = [
    Filter { factor: 8, taps: 96, trusted: 0.5 },
    Filter { factor: 4, taps: 48, trusted: 0.5 },
    STEEPEST,
    Filter { factor: 2, taps: 24, trusted: 0.5 },
];
/// This reaches the highest crossover to short frames, at 44.1 kHz too.
const STEEPEST: Filter = Filter { factor: 4, taps: 112, trusted: 0.79 };
/// It passes the samples as they are.
const WHOLE: Filter = Filter { factor: 1, taps: LANES, trusted: 0.98 };
const BETA: f64 = 9.0;

#[derive(Clone, Copy, PartialEq)]
pub(crate) struct Filter {
    factor: usize,
    taps: usize,
    /// The share of the decimated spectrum that can be used.
    trusted: f64,
}

impl Filter {
    /// For frames that are only ever decimated.
    pub fn of(geometry: &Geometry) -> Self {
        if geometry.decimation == 1 {
            return WHOLE;
        }
        let Self { factor, taps, trusted } = STEEPEST;
        Self { factor: geometry.decimation, taps: taps / factor * geometry.decimation, trusted }
    }

    /// The cheapest that gives the bins below `end`, of a frame of this length.
    pub fn for_bins(frame: usize, end: usize) -> Option<Self> {
        FILTERS.into_iter().find(|filter| end <= filter.trusted_bins(frame))
    }

    pub fn taps(self) -> usize {
        self.taps
    }

    /// How many of the lowest bins it gives of a frame of this length.
    pub fn trusted_bins(self, frame: usize) -> usize {
        if 2 * self.taps <= frame { (self.trusted * (frame / self.factor / 2) as f64) as usize } else { 0 }
    }
}

/// One head's decimated frame.
pub(crate) struct DecimatedFrame {
    samples: Rows<f32>,
    /// For each channel, the length of the filter and the decimated samples that its row holds.
    held: Box<[(usize, std::ops::Range<i64>)]>,
}

impl DecimatedFrame {
    /// With room for the cheapest filter that gives the bins below `end`.
    pub fn new(geometry: &Geometry, end: usize) -> Self {
        let factor =
            Filter::for_bins(geometry.frame, end).map_or(2, |filter| filter.factor.min(STEEPEST.factor));
        Self {
            samples: Rows::new(
                geometry.channels,
                geometry.frame / if geometry.is_long() { geometry.decimation } else { factor },
            ),
            held: zeroed(geometry.channels),
        }
    }

    pub fn reset(&mut self) {
        self.held.fill((0, 0..0));
    }

    pub fn has_room_for(&self, decimator: &Decimator) -> bool {
        decimator.windows[0].len() <= self.samples[0].len()
    }
}

pub(crate) struct Decimator {
    pub factor: usize,
    taps: Aligned<f32>,
    /// The frame's window at the decimated samples, for each sample by which its centre can lie after one.
    pub windows: Rows<f32>,
    /// Likewise for each bin that can be trusted, what undoes the filter's droop and moves the centre there.
    pub corrections: Rows<Complex>,
    pub plan: Plan,
}

impl Decimator {
    /// How far beyond a frame the [`FILTERS`] read.
    pub const MAX_REACH: i64 = 64;

    /// For frames of this length, under a Hann window.
    pub fn shared(frame: usize, filter: Filter) -> Arc<Self> {
        shared((frame, filter), |(frame, filter)| Self::new(frame, filter))
    }

    fn new(frame: usize, filter @ Filter { factor, taps: length, .. }: Filter) -> Self {
        let (frame_window, size) = (window(frame, hann), frame / factor);
        let taps = window(length, |time| kaiser(time, BETA) * sinc(time * length as f64 / factor as f64));
        let response: Vec<_> = response(&taps, frame.max(length)).collect();
        let mut corrections = Rows::new(factor, filter.trusted_bins(frame));
        for (late, row) in corrections.iter_mut().enumerate() {
            for (bin, (correction, response)) in row.iter_mut().zip(&response).enumerate() {
                *correction =
                    phasor::<false>((bin * late) as f32 / frame as f32) * (factor as f32 / response);
            }
        }
        let mut windows = Rows::new(factor, size);
        for (late, row) in windows.iter_mut().enumerate() {
            row.iter_mut()
                .enumerate()
                .skip(1)
                .for_each(|(index, weight)| *weight = frame_window[index * factor - late]);
        }
        Self { factor, taps, windows, corrections, plan: Plan::new(size) }
    }

    /// How many samples its filter reads on each side.
    pub fn reach(&self) -> i64 {
        self.taps.len() as i64 / 2
    }

    /// Fills `out` from the decimated sample `start` on. `scratch` is longer than the filter.
    pub fn read(
        &self,
        source: &dyn Source,
        channel: usize,
        start: i64,
        out: &mut [f32],
        scratch: &mut [f32],
    ) {
        let (factor, run) = (self.factor as i64, (scratch.len() - self.taps.len()) / self.factor);
        let sounding = (source.end() + self.reach()).div_euclid(factor) + 1 - start;
        let (out, silent) = out.split_at_mut(sounding.clamp(0, out.len() as i64) as usize);
        silent.fill(0.0);
        for (first, out) in (start..).step_by(run).zip(out.chunks_mut(run)) {
            let input = &mut scratch[..out.len() * self.factor + self.taps.len()];
            source.read(channel, first * factor - self.reach(), input);
            decimate(input, &self.taps, self.factor, out);
        }
    }

    /// Brings a channel of `frame` to the decimated sample `centre`, filtering only what is new.
    pub fn slide<'a>(
        &self,
        frame: &'a mut DecimatedFrame,
        source: &dyn Source,
        channel: usize,
        centre: i64,
        scratch: &mut [f32],
    ) -> &'a [f32] {
        let (size, factor, reach) = (self.windows[0].len() as i64, self.factor as i64, self.reach());
        let (row, (held_taps, held)) =
            (&mut frame.samples[channel][..size as usize], &mut frame.held[channel]);
        let (start, end) = (centre - size / 2, centre + size / 2);
        let unchanged = (source.changed_from() - reach).div_euclid(factor);
        let mut kept = held.start.max(start)..held.end.min(end).min(unchanged);
        if *held_taps != self.taps.len() || kept.is_empty() {
            kept = end..end;
        } else {
            row.copy_within(
                (kept.start - held.start) as usize..(kept.end - held.start) as usize,
                (kept.start - start) as usize,
            );
        }
        for new in [start..kept.start, kept.end..end] {
            self.read(
                source,
                channel,
                new.start,
                &mut row[(new.start - start) as usize..(new.end - start) as usize],
                scratch,
            );
        }
        // What was filtered from input that had not arrived must be filtered again.
        (*held_taps, *held) = (self.taps.len(), start..end.min((source.end() - reach).div_euclid(factor)));
        row
    }
}

kernel!(
    /// `taps` are whole vectors.
    fn decimate<S: Simd>(simd: S, samples: &[f32], taps: &[f32], factor: usize, out: &mut [f32]) {
        let (taps, count) = (taps.as_chunks::<LANES>().0, out.len());
        for (first, out) in (0..).step_by(LANES).zip(out.chunks_mut(LANES)) {
            let inputs: [_; LANES] = std::array::from_fn(
                #[inline(always)]
                |lane| &samples[(first + lane).min(count - 1) * factor..].as_chunks().0[..taps.len()],
            );
            let mut sums = [Vector::splat(simd, 0.0); LANES];
            for (at, &taps) in taps.iter().enumerate() {
                for (sum, input) in sums.iter_mut().zip(inputs) {
                    *sum = Vector::load_array(simd, input[at]).mul_add(taps, *sum);
                }
            }
            match out.as_mut_array() {
                Some(out) => totals(sums).store_array(out),
                None => out.copy_from_slice(&totals(sums).as_slice()[..count - first]),
            }
        }
    }
);

#[cfg(test)]
mod tests {
    use super::*;
    use crate::dsp::math::simd::checks::*;

    #[test]
    fn each_decimated_sample_is_its_sum_of_products() {
        let (samples, taps) = (test_values(100, 1), test_values(24, 2));
        let plain =
            |index: usize| samples[4 * index..].iter().zip(&taps).map(|(sample, tap)| sample * tap).sum();
        for version in versions!(decimate) {
            let mut out = [0.0; 20];
            version(&samples, &taps, 4, &mut out);
            assert_close(&out, (0..20).map(plain), 1e-5);
        }
    }
}
