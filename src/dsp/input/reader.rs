//! Reads a source between its samples, a short run at a time.

use std::ops::Range;

use super::source::Source;
use crate::dsp::math::buffer::Rows;
use crate::dsp::math::resampler::{MAX_REACH, Resampler};

/// The most samples that are read at once.
pub(crate) const RUN: usize = 64;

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
            samples: Rows::new(2, RUN * max_step as usize + 2 * MAX_REACH + 4),
        }
    }

    /// Adds the source to `out` from `start` on, with a gain for each sample. `path` is a cubic that counts from the
    /// start of `needed`. `step` chooses the filter, and 0 stands for a copy at whole positions.
    pub fn add(
        &mut self,
        (source, needed): (&dyn Source, Range<i64>),
        (path, step): ([f64; 4], f64),
        gains: &[f32],
        out: &mut Rows<f32>,
        start: usize,
    ) {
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
