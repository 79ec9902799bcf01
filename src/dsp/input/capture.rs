//! A frozen sound on its own, to be saved and played again.

use crate::dsp::control::geometry::Format;
use crate::dsp::control::settings::BANDS;
use crate::dsp::math::buffer::Rows;
use crate::dsp::math::resampler::{BAND_LIMITED, MAX_REACH, MAX_STEP, Resampler};
use crate::dsp::math::samples::peak;

/// What is kept on each side of a frozen playhead. More than any engine reads.
pub(crate) const PIN_REACH_SECONDS: f64 = 0.12;
/// The head of the whole sound, and those of the bands.
pub(crate) const HEADS: usize = 1 + BANDS;

/// The sound around one position, in 16 bits.
#[derive(Clone)]
pub(crate) struct Excerpt {
    /// The size of the largest sample.
    pub peak: f32,
    pub samples: Rows<i16>,
}

impl Excerpt {
    pub fn take(&mut self, samples: &Rows<f32>) {
        self.peak = samples.iter().map(peak).fold(1e-9, f32::max);
        let scale = f32::from(i16::MAX) / self.peak;
        for (own, samples) in self.samples.iter_mut().zip(samples.iter()) {
            own.iter_mut()
                .zip(samples)
                .for_each(|(own, sample)| *own = (sample * scale + 0.5f32.copysign(*sample)) as i16);
        }
    }

    pub fn read(&self, channel: usize, out: &mut [f32]) {
        let scale = self.peak / f32::from(i16::MAX);
        out.iter_mut()
            .zip(&self.samples[channel])
            .for_each(|(out, &sample)| *out = f32::from(sample) * scale);
    }
}

/// Heads that were frozen at one position share an excerpt.
#[derive(Clone)]
pub(crate) struct Capture {
    pub format: Format,
    /// Room for one for each head. The first `count` are in use.
    pub excerpts: Box<[Excerpt]>,
    pub count: usize,
    /// Each head's excerpt.
    pub heads: [u8; HEADS],
    /// Where it lies in the plugin's file, as a share of that, if it is of the file.
    pub file_place: Option<f64>,
}

impl Capture {
    /// An empty one.
    pub fn new(format: Format) -> Self {
        let samples = Rows::new(format.channels, format.samples(2.0 * PIN_REACH_SECONDS) as usize);
        Self {
            format,
            excerpts: vec![Excerpt { peak: 1.0, samples }; HEADS].into(),
            count: 0,
            heads: [0; _],
            file_place: None,
        }
    }

    /// The same sound at another rate, or in other channels. Mono is the mean of the channels.
    #[cfg_attr(not(feature = "plugin"), expect(dead_code))]
    pub fn converted(&self, format: Format) -> Self {
        if (format.rate, format.channels) == (self.format.rate, self.format.channels) {
            return self.clone();
        }
        let mut converted =
            Self { count: self.count, heads: self.heads, file_place: self.file_place, ..Self::new(format) };
        let step = self.format.rate / format.rate;
        for (from, to) in self.excerpts.iter().zip(&mut converted.excerpts).take(self.count) {
            let (length, new_length) = (from.samples[0].len(), to.samples[0].len());
            let margin = MAX_REACH + step.ceil() as usize + 2;
            let (mut padded, mut sums) =
                (vec![0.0; length + 2 * margin], Rows::new(format.channels, new_length));
            let (start, mut read) =
                ((margin + length / 2) as f64 - step * (new_length / 2) as f64, vec![[0.0; 2]; new_length]);
            let share = (format.channels as f32 / self.format.channels as f32).min(1.0);
            for channel in 0..self.format.channels.max(format.channels) {
                from.read(channel % self.format.channels, &mut padded[margin..][..length]);
                Resampler::new().read(
                    [&padded; 2],
                    [start, step, 0.0, 0.0],
                    step.clamp(BAND_LIMITED, MAX_STEP),
                    &mut read,
                );
                sums[channel % format.channels]
                    .iter_mut()
                    .zip(&read)
                    .for_each(|(sum, sample)| *sum += sample[0] * share);
            }
            to.take(&sums);
        }
        converted
    }
}
