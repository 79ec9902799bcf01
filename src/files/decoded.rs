//! A recording in memory as the plugin plays it: in one or two channels, at the host's sample rate.

use std::cell::RefCell;
use std::ops::Range;
use std::path::Path;

use anyhow::{Context, Result, anyhow, ensure};
use rubato::audioadapter_buffers::direct::SequentialSliceOfVecs;
use rubato::{Fft, FixedSync, Resampler, WindowFunction};

use super::input::{Input, PAGE_FRAMES};
use super::speakers::Speakers;
use super::watch::Watch;
use crate::dsp::{Recording, sanitise};

/// In stereo at 48 kHz, that takes 1 GB.
pub const MAX_MINUTES: u32 = 45;
/// The samples that one entry of the overview stands for.
const OVERVIEW_SAMPLES: usize = 256;
/// The converter's filter is at least this many samples of the file long. That leaves all but 1 % of the band untouched.
const FILTER_SAMPLES: usize = 2048;
/// About how much of the time goes to decoding a compressed file.
const DECODING_SHARE: f64 = 0.5;

pub struct Decoded {
    channels: Vec<Vec<f32>>,
    /// The lowest and the highest sample of each stretch, and then of each stretch of as many of those.
    overviews: [Vec<[f32; 2]>; 2],
    pub seconds: f64,
    /// In beats per minute.
    pub tempo: Option<f64>,
    /// The ends of its first sampler loop, as shares of it.
    pub sampler_loop: Option<[f64; 2]>,
    /// What was found damaged.
    pub warnings: Vec<String>,
}

impl Decoded {
    /// `rate` is in hertz.
    pub fn load(path: &Path, rate: u32, mut watch: Watch<'_>) -> Result<Self> {
        watch.max_minutes = Some(MAX_MINUTES);
        let warnings = RefCell::new(Vec::new());
        let warn = |_: &str, message: &str| warnings.borrow_mut().push(message.to_owned());
        let input = Input::open_file(path, watch.part(0.0, DECODING_SHARE), warn)?;
        let channels = convert(&input, rate, watch.part(DECODING_SHARE, 1.0));
        let channels = channels.with_context(|| format!("cannot read {}", input.name))?;
        input.check()?;

        let stretches = (0..channels[0].len()).step_by(OVERVIEW_SAMPLES);
        let fine: Vec<_> =
            stretches.map(|start| extremes_of(&channels, start..start + OVERVIEW_SAMPLES)).collect();
        let coarse = fine.chunks(OVERVIEW_SAMPLES).map(widest).collect();
        let share = |sample: usize| (sample as f64 / input.spec.length as f64).min(1.0);
        let mut looped =
            input.metadata.loops.iter().map(|own| [own.samples.start, own.samples.end].map(share));
        Ok(Self {
            channels,
            overviews: [fine, coarse],
            seconds: input.spec.seconds(),
            tempo: input.metadata.tempo,
            sampler_loop: looped.find(|[start, end]| start < end),
            warnings: warnings.take(),
        })
    }

    /// The lowest and the highest sample of all channels in a range, or a little around it.
    pub fn extremes(&self, range: Range<usize>) -> [f32; 2] {
        let steps = [OVERVIEW_SAMPLES, OVERVIEW_SAMPLES * OVERVIEW_SAMPLES];
        match self.overviews.iter().zip(steps).rfind(|&(_, step)| range.len() >= 2 * step) {
            Some((overview, step)) => widest(within(overview, range.start / step..range.end.div_ceil(step))),
            None => extremes_of(&self.channels, range),
        }
    }
}

impl Recording for Decoded {
    fn channels(&self) -> usize {
        self.channels.len()
    }

    fn length(&self) -> usize {
        self.channels[0].len()
    }

    fn read(&self, channel: usize, start: usize, out: &mut [f32]) {
        self.channels.read(channel, start, out);
    }
}

fn within<T>(all: &[T], range: Range<usize>) -> &[T] {
    &all[range.start.min(all.len())..range.end.min(all.len())]
}

fn widest(extremes: &[[f32; 2]]) -> [f32; 2] {
    extremes.iter().copied().reduce(|all, one| [all[0].min(one[0]), all[1].max(one[1])]).unwrap_or_default()
}

fn extremes_of(channels: &[Vec<f32>], range: Range<usize>) -> [f32; 2] {
    // Lanes of their own let this run on vectors.
    let mut lanes = [[f32::MAX; 8], [f32::MIN; 8]];
    for samples in channels.iter().flat_map(|channel| within(channel, range.clone()).chunks(8)) {
        let [lowest, highest] = &mut lanes;
        for ((lowest, highest), &sample) in lowest.iter_mut().zip(highest).zip(samples) {
            *lowest = if sample < *lowest { sample } else { *lowest };
            *highest = if sample > *highest { sample } else { *highest };
        }
    }
    let [lowest, highest] =
        [lanes[0].into_iter().fold(f32::MAX, f32::min), lanes[1].into_iter().fold(f32::MIN, f32::max)];
    if lowest <= highest { [lowest, highest] } else { [0.0; 2] }
}

/// Reads a recording in blocks of one or two channels. Beyond its end they are silent.
struct Downmix<'a> {
    input: &'a Input,
    gains: Vec<[f32; 2]>,
    channel: Vec<f32>,
}

impl Downmix<'_> {
    fn read(&mut self, start: usize, block: &mut [Vec<f32>]) {
        let count = block[0].len().min(self.input.spec.length.saturating_sub(start));
        self.channel.resize(count, 0.0);
        block.iter_mut().for_each(|side| side.fill(0.0));
        for (index, gains) in self.gains.iter().enumerate() {
            self.input.samples.read(index, start, &mut self.channel);
            // The converter would spread one bad sample over a whole block.
            sanitise(&mut self.channel);
            if self.gains.len() <= 2 {
                block[index][..count].copy_from_slice(&self.channel);
                continue;
            }
            for (side, gain) in block.iter_mut().zip(gains) {
                side.iter_mut().zip(&self.channel).for_each(|(sum, sample)| *sum += gain * sample);
            }
        }
    }
}

/// A converter whose delay is a whole number of samples on both of its sides.
fn converter(from: usize, to: usize, channels: usize) -> Result<Fft<f32>> {
    let (mut divisor, mut rest) = (from, to);
    while rest > 0 {
        (divisor, rest) = (rest, divisor % rest);
    }
    let period = from / divisor;
    let size = period * FILTER_SAMPLES.div_ceil(period).next_power_of_two().max(2);
    Ok(Fft::new_custom(from, to, size, 1, channels, WindowFunction::BlackmanHarris2, FixedSync::Both)?)
}

fn convert(input: &Input, rate: u32, watch: Watch<'_>) -> Result<Vec<Vec<f32>>> {
    let (spec, sides) = (&input.spec, input.spec.channels.min(2));
    let length = (spec.seconds() * f64::from(rate)).round() as usize;
    ensure!(length > 0, "it holds no sound");
    let mut converter =
        (spec.rate != rate).then(|| converter(spec.rate as usize, rate as usize, sides)).transpose()?;
    let (taken, made, mut delay) = converter.as_ref().map_or((PAGE_FRAMES, PAGE_FRAMES, 0), |converter| {
        (converter.input_frames_next(), converter.output_frames_next(), converter.output_delay())
    });

    let mut channels = vec![Vec::new(); sides];
    for channel in &mut channels {
        channel.try_reserve_exact(length).map_err(|_| anyhow!("it does not fit in memory"))?;
    }
    let mut downmix =
        Downmix { input, gains: Speakers::stereo_gains(spec.speakers, spec.channels), channel: vec![] };
    let (mut block, mut converted) = (vec![vec![0.0; taken]; sides], vec![vec![0.0; made]; sides]);
    let mut start = 0;
    while channels[0].len() < length {
        watch.reach(channels[0].len() as f64 / length as f64)?;
        downmix.read(start, &mut block);
        match &mut converter {
            Some(converter) => {
                let mut out = SequentialSliceOfVecs::new_mut(&mut converted, sides, made)?;
                converter.process_into_buffer(
                    &SequentialSliceOfVecs::new(&block, sides, taken)?,
                    &mut out,
                    None,
                )?;
            }
            None => std::mem::swap(&mut block, &mut converted),
        }
        for (channel, samples) in channels.iter_mut().zip(&converted) {
            channel.extend(within(samples, delay..delay + length - channel.len()));
        }
        (start, delay) = (start + taken, delay.saturating_sub(made));
    }
    Ok(channels)
}
