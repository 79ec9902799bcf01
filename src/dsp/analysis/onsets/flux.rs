//! Finds where notes and hits begin in the input, as it arrives, also over others that still ring.
//!
//! A short spectrum is taken every 2 ms. The flux is how far its bins rise above the most that they and their neighbours
//! have lately had, so the beating of a held chord gives none, and a vibrato little. What rises must also be loud
//! enough by itself, which the crackle in a ringing sound is not. The onset is then found in the waveform.

use std::f64::consts::FRAC_PI_2;

use crate::dsp::control::geometry::{Format, Geometry};
use crate::dsp::control::settings::Resolution;
use crate::dsp::input::source::Source;
use crate::dsp::math::buffer::{Aligned, Rows, zeroed};
use crate::dsp::math::fft::{Complex, Fft};
use crate::dsp::math::logarithm::rough_logarithm;
use crate::dsp::math::samples::peak;

const HIGHEST_HZ: f64 = 16_000.0;
/// Bins count less from about here up, so that each octave above counts alike.
const KNEE_HZ: f64 = 1500.0;
/// A spectrum is compared with the earlier ones whose age in hops lies between these. They span the period of any note.
const RECENT_HOPS: [usize; 2] = [5, 29];
/// Nothing counts that is 80 dB below the strongest bin, or -110 dB.
const FLOOR_SHARE: f32 = 1e-8;
const FLOOR: f32 = 1e-11;
/// A bin's neighbours lie within this share of its frequency: as far as a wide vibrato moves in 10 ms.
const VIBRATO_SHARE: f32 = 0.02;
/// A bin has risen once its power has grown by this many octaves. A tremolo takes longer for that.
const RISE_OCTAVES: f32 = 1.5;
/// The flux of a hit, in octaves beyond those, and how many times the usual flux is added to that.
const THRESHOLD: f32 = 0.015;
const OVER_USUAL: f32 = 4.0;
/// The power of what has risen is at least this share of the level's square, in each channel.
const NEW_SHARE: f32 = 0.045;
/// A flux as high as this is a hit with any power, since a short click has little.
const CERTAIN: f32 = 0.5;
/// The usual flux is that of about 150 ms.
const USUAL_RATE: f32 = 0.013;
/// The strings of a strum, and a flam, are one hit.
const APART_HOPS: i64 = 30;
/// The waveform of this many hops before the flux is cut in two at the onset.
const SEARCH_HOPS: usize = 12;
/// The onset lies no more than this many hops before its flux.
const RISE_HOPS: usize = 5;
/// A hit counts if its sound reaches the level within this many hops of its flux.
const PEAK_HOPS: i64 = 20;
/// The onset is placed on one of this many blocks of each hop.
const BLOCKS_PER_HOP: usize = 6;

pub(crate) struct FluxOnsets {
    channels: usize,
    hop: usize,
    fft: Fft,
    window: Box<[f32]>,
    weights: Box<[f32]>,
    samples: Aligned<f32>,
    spectrum: Aligned<Complex>,
    /// A ring of the latest spectra's powers, and room for the most of each bin.
    powers: Rows<f32>,
    most: Box<[f32]>,
    /// The same with each bin's neighbours.
    most_near: Box<[f32]>,
    usual_flux: f32,
    /// The sample before which the next spectrum ends, while it listens.
    next: Option<i64>,
    /// The end of the spectrum that last had the flux of a hit, and that one's onset until it has been loud enough.
    rose_at: i64,
    onset: Option<i64>,
}

impl FluxOnsets {
    pub fn new(format: Format) -> Self {
        let hop = Geometry::new(format, Resolution::Live).hop;
        // It is 21 ms long and falls in the last 8, so that what is new soon counts.
        let (size, fall) = (32 * hop / 3, 4 * hop);
        let weight = |index: usize| {
            ((index as f64 + 0.5) / (size - fall) as f64).min(((size - index) as f64 - 0.5) / fall as f64)
        };
        let window =
            (0..size).map(|index| ((FRAC_PI_2 * weight(index)).sin().powi(2) * 4.0 / size as f64) as f32);
        let bin_hz = format.rate / size as f64;
        let weights = (1..(size / 2).min((HIGHEST_HZ / bin_hz) as usize))
            .map(|bin| 1.0 / (bin as f64 * bin_hz + KNEE_HZ));
        let (sum, bins) = (weights.clone().sum::<f64>(), weights.len());
        Self {
            channels: format.channels,
            hop,
            fft: Fft::new(size),
            window: window.collect(),
            weights: weights.map(|weight| (weight / sum) as f32).collect(),
            samples: Aligned::new(size.max(SEARCH_HOPS * hop + 2)),
            spectrum: Aligned::new(size / 2 + 1),
            powers: Rows::new(RECENT_HOPS[1], bins),
            most: zeroed(bins),
            most_near: zeroed(bins),
            usual_flux: 0.0,
            next: None,
            rose_at: 0,
            onset: None,
        }
    }

    pub fn stop(&mut self) {
        self.next = None;
    }

    /// How far the source must have arrived for it to go on.
    pub fn due(&self) -> Option<i64> {
        self.next
    }

    /// Takes in the source before sample `end`, and gives the latest onset whose sound has reached this amplitude.
    pub fn listen(&mut self, source: &dyn Source, end: i64, level: f32) -> Option<i64> {
        let (hop, mut hit) = (self.hop as i64, None);
        let mut next = self.next.unwrap_or_else(|| self.start(source, end));
        while next <= end {
            let (flux, usual) = (self.flux(source, next), OVER_USUAL * self.usual_flux);
            let is_loud = || self.new_power(next) > NEW_SHARE * level * level * self.channels as f32;
            if next - self.rose_at > APART_HOPS * hop
                && flux > THRESHOLD + usual
                && (flux > CERTAIN || is_loud())
            {
                (self.rose_at, self.onset) = (next, Some(self.find_onset(source, next)));
            } else if next - self.rose_at > PEAK_HOPS * hop {
                self.usual_flux += USUAL_RATE * (flux.min(THRESHOLD) - self.usual_flux);
                self.onset = None;
            }
            if let Some(onset) = self.onset {
                let from = if self.rose_at == next { onset } else { next - hop };
                if self.peak(source, from, next) >= level {
                    hit = self.onset.take();
                }
            }
            next += hop;
        }
        self.next = Some(next);
        hit
    }

    /// Learns the sound that is there already, which is no hit. Gives the end of the next spectrum.
    fn start(&mut self, source: &dyn Source, end: i64) -> i64 {
        let hop = self.hop as i64;
        let first = end.div_euclid(hop) + 1;
        (first - RECENT_HOPS[1] as i64..first).for_each(|index| _ = self.flux(source, index * hop));
        (self.usual_flux, self.rose_at, self.onset) = (0.0, i64::MIN / 2, None);
        first * hop
    }

    /// The place in the ring of the spectrum that is so many hops older than the one that ends before this sample.
    fn slot(&self, end: i64, age: usize) -> usize {
        (end / self.hop as i64 - age as i64).rem_euclid(RECENT_HOPS[1] as i64) as usize
    }

    /// The power that has risen in the latest spectrum, which ends before this sample.
    fn new_power(&self, end: i64) -> f32 {
        let (powers, rise) = (self.powers[self.slot(end, 0)].iter(), RISE_OCTAVES.exp2());
        powers.zip(&self.most_near).map(|(power, most)| (power - rise * most).max(0.0)).sum()
    }

    /// Notes the spectrum that ends before this sample.
    fn flux(&mut self, source: &dyn Source, end: i64) -> f32 {
        self.most.fill(0.0);
        for age in RECENT_HOPS[0]..RECENT_HOPS[1] {
            let slot = self.slot(end, age);
            raise(&mut self.most, &self.powers[slot]);
        }
        self.most_near.copy_from_slice(&self.most);
        let bins = self.most.len();
        for distance in 1..=(VIBRATO_SHARE * bins as f32).round() as usize {
            // From this bin on, the neighbours reach so far.
            let first = (((distance as f32 - 0.5) / VIBRATO_SHARE) as usize - 1).min(bins);
            raise(&mut self.most_near[first..], &self.most[first - distance..]);
            raise(&mut self.most_near[first..], &self.most[bins.min(first + distance)..]);
        }
        let slot = self.slot(end, 0);
        let (powers, samples) = (&mut self.powers[slot], &mut self.samples[..self.window.len()]);
        powers.fill(0.0);
        for channel in 0..self.channels {
            source.read(channel, end - samples.len() as i64, samples);
            self.fft.forward(samples, &self.window, &mut self.spectrum);
            powers.iter_mut().zip(&self.spectrum[1..]).for_each(|(power, bin)| *power += bin.norm_sqr());
        }
        let floor = FLOOR_SHARE * peak(&self.most) + FLOOR;
        let octaves = |power: f32| rough_logarithm::<15>(power + floor) as i32 as f32 / 256.0;
        let rises = powers
            .iter()
            .zip(&self.most_near)
            .map(|(&power, &most)| (octaves(power) - octaves(most) - RISE_OCTAVES).max(0.0));
        rises.zip(&self.weights).map(|(rise, weight)| rise * weight).sum()
    }

    /// Where the samples before `end` are best cut into a softer part and a louder one. Their second difference leaves
    /// out the notes that ring.
    fn find_onset(&mut self, source: &dyn Source, end: i64) -> i64 {
        const BLOCKS: usize = SEARCH_HOPS * BLOCKS_PER_HOP;
        let (block, length, mut energies) =
            (self.hop / BLOCKS_PER_HOP, SEARCH_HOPS * self.hop, [FLOOR * FLOOR_SHARE; BLOCKS]);
        for channel in 0..self.channels {
            let samples = &mut self.samples[..length + 2];
            source.read(channel, end - samples.len() as i64, samples);
            for (index, [a, b, c]) in samples.array_windows().enumerate() {
                energies[index / block] += (a - 2.0 * b + c).powi(2);
            }
        }
        let mean = |part: &[f32]| part.iter().sum::<f32>() / part.len() as f32;
        let unlikelihood = |cut: usize| {
            let (before, after) = (mean(&energies[..cut]), mean(&energies[cut..]));
            if after > before {
                cut as f32 * before.ln() + (BLOCKS - cut) as f32 * after.ln()
            } else {
                f32::MAX
            }
        };
        let cuts = (BLOCKS - RISE_HOPS * BLOCKS_PER_HOP..BLOCKS).map(|cut| (cut, unlikelihood(cut)));
        let best = cuts.filter(|cut| cut.1 < f32::MAX).min_by(|a, b| a.1.total_cmp(&b.1));
        end - (best.map_or(RISE_HOPS * BLOCKS_PER_HOP / 2, |(cut, _)| BLOCKS - cut) * block) as i64
    }

    /// Between two samples that are no further apart than an onset is looked for.
    fn peak(&mut self, source: &dyn Source, from: i64, to: i64) -> f32 {
        let samples = &mut self.samples[..(to - from) as usize];
        (0..self.channels).fold(0.0, |most, channel| {
            source.read(channel, from, samples);
            peak(samples).max(most)
        })
    }
}

/// Raises each of `most` to the power beside it.
fn raise(most: &mut [f32], powers: &[f32]) {
    for (most, &power) in most.iter_mut().zip(powers) {
        *most = if power > *most { power } else { *most };
    }
}
