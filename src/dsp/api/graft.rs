//! Makes the two ends of a rendered loop meet. Those of a loop that is read need only a [seam](crate::dsp::input::seam).
//!
//! A stretch leaves each partial at the end of a loop out of phase with its start. A crossfade would cancel
//! some of them, so each is also rotated, over the length of the fade, into the phase that it must reach.

use std::f32::consts::{PI, TAU};

use realfft::RealFftPlanner;
use realfft::num_complex::Complex32;

use super::edges::{EDGE_SECONDS, settle};
use crate::dsp::input::source::{Padded, Recording, Source};

/// Half a turn over this time detunes by 3 Hz at most.
const FADE_SECONDS: f64 = 0.4;
/// Long enough to keep the notes of a low chord apart.
const FRAME_SECONDS: f64 = 0.1;
const MIN_FRAME: usize = 4;

/// Samples that replace those of a result.
pub struct Patch {
    pub start: usize,
    /// For each channel.
    pub samples: Vec<Vec<f32>>,
}

/// Around sample `at`, a result is to become what it is around sample `from`.
#[derive(Clone, Copy)]
pub struct Graft {
    pub at: usize,
    pub from: usize,
    /// How many samples before and after `at` it may take to get there and back.
    pub room: [usize; 2],
}

impl Graft {
    /// The samples that are needed beyond the end of a loop, for its start to be faded from.
    pub fn overrun(rate: u32) -> usize {
        (2.0 * FADE_SECONDS * f64::from(rate)) as usize
    }

    /// For a loop within a sound of this length. It takes from outside the loop, on the side that has more.
    pub fn within(looped: &std::ops::Range<usize>, length: usize) -> Self {
        let (before, after, half) = (looped.start, length.saturating_sub(looped.end), looped.len() / 2);
        // The first half of what leads in is left alone, because it holds the attack.
        if before / 2 >= after {
            Self { at: looped.end, from: looped.start, room: [half.min(before / 2), half.min(after)] }
        } else {
            Self { at: looped.start, from: looped.end, room: [half.min(before / 2), half.min(after)] }
        }
    }

    pub fn patch(self, sound: &dyn Recording, rate: u32) -> Patch {
        let room = self.room.map(|room| room.min((FADE_SECONDS * f64::from(rate)) as usize));
        let longest = (FRAME_SECONDS * f64::from(rate)) as usize;
        let shortest_fade = room.into_iter().filter(|&room| room >= 4 * MIN_FRAME).min().unwrap_or(0);
        let size = (shortest_fade / 4).clamp(MIN_FRAME, longest) / 4 * 4;
        // Both sounds, from a frame before the patch to a frame after it.
        let (margin, length) = (room[0] + size, room[0] + room[1] + 2 * size);
        let [own, other] =
            [self.at, self.from].map(|centre| read(sound, centre as i64 - margin as i64, length));
        let weight = |centre: usize| {
            let (distance, room) = (centre.abs_diff(margin) as f32, room[usize::from(centre > margin)]);
            let along = (distance - size as f32 / 2.0) / (room as f32 - size as f32);
            if room <= size { 1.0 } else { 0.5 + 0.5 * (PI * along.clamp(0.0, 1.0)).cos() }
        };
        let mut samples = morph(&own, &other, size, weight);
        samples.iter_mut().for_each(|channel| *channel = channel[size..length - size].to_vec());
        Patch { start: self.at - room[0], samples }
    }
}

/// Whether a result has its source's waveform at both ends of a loop, so that their seam is the source's own.
pub fn is_unchanged(source: &dyn Recording, result: &dyn Recording, looped: &std::ops::Range<usize>) -> bool {
    const REACH: usize = 256;
    let ends = |sound| {
        [looped.start, looped.end]
            .map(|at| read(sound, at as i64 - REACH as i64, 2 * REACH).concat())
            .concat()
    };
    let product = |a: &[f32], b: &[f32]| a.iter().zip(b).map(|(a, b)| f64::from(a * b)).sum::<f64>();
    let (source, result) = (ends(source), ends(result));
    product(&source, &result).powi(2) >= 0.9999 * product(&source, &source) * product(&result, &result)
}

/// Brings the samples before `end` to zero, in each channel whose source ends at zero.
pub fn settled_end(source: &dyn Recording, result: &dyn Recording, end: usize, rate: u32) -> Patch {
    let start = end.saturating_sub((EDGE_SECONDS * f64::from(rate)).round() as usize);
    let mut samples = read(result, start as i64, end - start);
    for (channel, samples) in samples.iter_mut().enumerate() {
        settle(samples.iter_mut().rev(), &Padded(source), channel, source.length() as i64 - 1);
    }
    Patch { start, samples }
}

/// With silence outside the sound.
fn read(sound: &dyn Recording, start: i64, length: usize) -> Vec<Vec<f32>> {
    let channel = |channel| {
        let mut samples = vec![0.0; length];
        Padded(sound).read(channel, start, &mut samples);
        samples
    };
    (0..sound.channels()).map(channel).collect()
}

/// The top of the slope that a bin lies on. All bins of a partial must turn the same way, or they cancel.
fn peak_above(spectrum: &[Complex32], mut bin: usize) -> usize {
    let height = |bin: usize| spectrum.get(bin).map_or(0.0, Complex32::norm_sqr);
    while let Some(higher) =
        [bin + 1, bin.wrapping_sub(1)].into_iter().find(|&next| height(next) > height(bin))
    {
        bin = higher;
    }
    bin
}

/// Is `own` where the weight of a frame's centre is 0, and `other` where it is 1. All channels turn alike.
fn morph(own: &[Vec<f32>], other: &[Vec<f32>], size: usize, weight: impl Fn(usize) -> f32) -> Vec<Vec<f32>> {
    let mut planner = RealFftPlanner::new();
    let (forward, inverse) = (planner.plan_fft_forward(size), planner.plan_fft_inverse(size));
    let window: Vec<f32> =
        (0..size).map(|index| 0.5 - 0.5 * (TAU * index as f32 / size as f32).cos()).collect();
    let (mut out, mut angles) = (vec![vec![0.0; own[0].len()]; own.len()], vec![0.0f32; size / 2 + 1]);
    for start in (0..=own[0].len() - size).step_by(size / 4) {
        let spectrum = |channel: &Vec<f32>| {
            let (mut frame, mut bins) = (
                Vec::from_iter(channel[start..].iter().zip(&window).map(|(a, b)| a * b)),
                forward.make_output_vec(),
            );
            forward.process(&mut frame, &mut bins).expect("the sizes fit");
            bins
        };
        let spectra: Vec<_> = own.iter().map(spectrum).zip(other.iter().map(spectrum)).collect();
        let cross: Vec<Complex32> = (0..=size / 2)
            .map(|bin| spectra.iter().map(|(own, other)| other[bin] * own[bin].conj()).sum())
            .collect();
        let weight = weight(start + size / 2);
        let rotation = |peak: usize| {
            let (found, before) = (cross[peak].arg(), angles[peak]);
            // Once a partial has begun to turn, it keeps its direction.
            let is_turning = 0.0 < weight && weight < 1.0 && (found - before).abs() > 1.5 * PI;
            if is_turning { found + TAU.copysign(before - found) } else { found }
        };
        angles = (0..cross.len()).map(|bin| rotation(peak_above(&cross, bin))).collect();
        for ((mut own, other), out) in spectra.into_iter().zip(&mut out) {
            for ((own, other), angle) in own.iter_mut().zip(other).zip(&angles) {
                *own = (*own * (1.0 - weight) + other * Complex32::from_polar(weight, -angle))
                    * Complex32::cis(weight * angle);
            }
            (own[0].im, own[size / 2].im) = (0.0, 0.0);
            let mut frame = inverse.make_output_vec();
            inverse.process(&mut own, &mut frame).expect("the sizes fit");
            // The squares of the windows add up to 1.5.
            out[start..]
                .iter_mut()
                .zip(frame)
                .zip(&window)
                .for_each(|((out, sample), window)| *out += sample * window / (1.5 * size as f32));
        }
    }
    out
}
