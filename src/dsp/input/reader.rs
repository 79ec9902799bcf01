//! Reads a source between its samples, a short run at a time.

use std::ops::Range;

use super::sources::{SourceId, Sources};
use crate::dsp::math::buffer::Rows;
use crate::dsp::math::resampler::{BAND_LIMITED, MAX_REACH, Resampler};

/// The most samples that are read at once.
pub(crate) const RUN: usize = 64;

/// One reading of a source.
#[derive(Clone, Copy, PartialEq)]
pub(crate) struct Pass {
    pub source: SourceId,
    /// The coefficients of its position, a cubic in the samples of output.
    pub path: [f64; 4],
    /// The speed that its filter is for, or 0 for a copy at whole positions.
    pub step: f64,
}

impl Pass {
    /// A copy if the path allows it, or else with one of the filters for speeds that glide.
    pub fn band_limited(source: SourceId, path: [f64; 4], speed: f64) -> Self {
        let is_copy = path[0].fract() == 0.0 && path[1].abs() == 1.0 && path[2..] == [0.0; 2];
        Self {
            source,
            path,
            step: if is_copy { 0.0 } else { Resampler::filter_step(speed.abs().max(BAND_LIMITED)) },
        }
    }

    /// The same reading, counted from this time.
    pub fn from(self, time: f64) -> Self {
        let [a, b, c, d] = self.path;
        let path = [
            a + time * (b + time * (c + time * d)),
            b + time * (2.0 * c + 3.0 * time * d),
            c + 3.0 * time * d,
            d,
        ];
        Self { path, ..self }
    }

    /// Bounds for its first `count` positions: those of the cubic's control points.
    pub fn extent(self, count: usize) -> (f64, f64) {
        let time = count.saturating_sub(1) as f64;
        let ([first, speed, ..], [last, last_speed, ..]) = (self.path, self.from(time).path);
        let points = [last, first + speed * time / 3.0, last - last_speed * time / 3.0];
        points.into_iter().fold((first, first), |(low, high), at| (low.min(at), high.max(at)))
    }
}

pub(crate) struct Reader {
    pub resampler: Resampler,
    /// Of two channels.
    samples: Rows<f32>,
}

impl Reader {
    /// For paths that move by no more than this from sample to sample.
    pub fn new(max_step: f64) -> Self {
        Self {
            resampler: Resampler::new(),
            samples: Rows::new(2, RUN * max_step as usize + 2 * MAX_REACH + 6),
        }
    }

    /// The samples that a pass reads for its first `count` positions.
    fn needed(&self, pass: Pass, count: usize) -> Range<i64> {
        let (lowest, highest) = pass.extent(count);
        let reach = if pass.step == 0.0 { 0 } else { self.resampler.reach(pass.step) as i64 + 1 };
        lowest.floor() as i64 - reach..highest.ceil() as i64 + reach + 1
    }

    /// Whether a pass can read its first `count` positions, if the input has arrived up to this sample.
    pub fn has_arrived(&self, pass: Pass, count: usize, arrived: i64) -> bool {
        pass.source.is_stored() || self.needed(pass, count).end <= arrived
    }

    /// Adds a pass over its source to `out` from `start` on, with a gain for each sample.
    pub fn add(
        &mut self,
        sources: Sources<'_>,
        pass: Pass,
        gains: &[f32],
        out: &mut Rows<f32>,
        start: usize,
    ) {
        let (Pass { mut path, step, .. }, needed) = (pass, self.needed(pass, gains.len()));
        let source = sources.get(pass.source);
        if needed.start >= source.silent_from() || gains.iter().all(|&gain| gain == 0.0) {
            return;
        }
        path[0] -= needed.start as f64;
        let (channels, length, mut read) =
            (out.iter().len(), (needed.end - needed.start) as usize, [[0.0; 2]; RUN]);
        for first in (0..channels).step_by(2) {
            let pair = first..channels.min(first + 2);
            for (channel, samples) in pair.clone().zip(self.samples.iter_mut()) {
                source.read(channel, needed.start, &mut samples[..length]);
            }
            let (samples, read) =
                ([0, pair.len() - 1].map(|side| &self.samples[side][..length]), &mut read[..gains.len()]);
            if step == 0.0 {
                read.iter_mut()
                    .zip(samples[0].iter().zip(samples[1]))
                    .for_each(|(read, (&left, &right))| *read = [left, right]);
                (path[1] < 0.0).then(|| read.reverse());
            } else {
                self.resampler.read(samples, path, step, read);
            }
            for (side, channel) in pair.enumerate() {
                out[channel][start..]
                    .iter_mut()
                    .zip(&*read)
                    .zip(gains)
                    .for_each(|((out, read), gain)| *out += read[side] * gain);
            }
        }
    }
}
