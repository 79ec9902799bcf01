//! Diffuses slowed noise, which a phase vocoder would turn into a cluster of tones.
//!
//! A share of each peak's power goes to a second layer. There every bin plays at its own frequency,
//! with a phase that wanders at random, alike in all channels. Noise gives that layer its smoothed
//! spectrum, and a partial its own lobe, which becomes a narrow band of noise.

use std::ops::Range;

use super::scatter::Layer;
use crate::dsp::control::geometry::Geometry;
use crate::dsp::math::buffer::{Aligned, zeroed};
use crate::dsp::math::fft::Complex;
use crate::dsp::math::lines::write_lines;
use crate::dsp::math::logarithm::rough_logarithm;
use crate::dsp::math::phase::{phasors, wrap};
use crate::dsp::math::random::random;
use crate::dsp::math::simd::{LANES, baseline, kernel};
use crate::dsp::math::vector::*;
use crate::dsp::math::window::sinc;
use crate::dsp::stretch::analysis::band_groups::BandGroups;
use crate::dsp::stretch::analysis::levels::Levels;
use crate::dsp::stretch::analysis::peaks::{Peak, Peaks};
use crate::dsp::stretch::modification::Modification;

/// A peak is noise up to 11 dB over the floor, and a partial from 15 dB. These are in octaves of power.
const PROMINENCE: [f32; 2] = [3.7, 5.0];
/// The same for the width that it and a neighbour both have, because harmonics that glide fill their own
/// floor. Noise peaks are about 6 wide.
const WIDTH_BINS: [f32; 2] = [12.0, 18.0];
/// The floor is the geometric mean of this many bins, on the side where that is higher.
const FLOOR_BINS: usize = 24;
/// Low notes lie so close that they are their own floor. There it is at most the mean up to 2 kHz.
const CROWDED_HZ: f64 = 700.0;
const CONTEXT_HZ: f64 = 2000.0;
/// Noise is smoothed over a third of its frequency on each side, within these limits in bins.
const SMOOTHING_BINS: [usize; 2] = [2, 10];
/// The power of noise under the short window, over that under the long one.
const SHORT_NOISE_POWER: f32 = 1.751;
/// No bin's power is raised more than this to reach the smoothed spectrum.
const MAX_LIFT: f32 = 30.0;
/// The range of each of the two random steps in a frame, in turns. A bin is then about a bin wide.
const STEP_TURNS: f32 = 0.25;
/// Random phases spread the window's power over the whole frame. The synthesis windows of frames that lie
/// 0, 1 and 2 hops apart then overlap by these shares of it.
const OVERLAPS: [f32; 3] = [0.204, 0.192, 0.012];

/// A longer frame is heard only where its window is near 1, so dividing by that adds no power.
const MIDDLE_MAKE_UP: f32 = 1.07;

/// So coarse that the logarithms of all bins can be summed.
const LOGARITHM_SHIFT: u32 = 15;

/// In the unit of those logarithms.
const OCTAVE: f32 = 256.0;

pub(crate) struct Diffusion {
    geometry: Geometry,
    /// For each bin, how much of a partial its peak is, and then its gain in the layer.
    gains: Aligned<f32>,
    frequencies: Box<[f32]>,
}

impl Diffusion {
    pub fn new(geometry: &Geometry) -> Self {
        let bins = geometry.bins();
        Self { geometry: *geometry, gains: Aligned::new(bins), frequencies: zeroed(bins) }
    }

    /// Tells partials from noise, and says of each peak how much is diffused. `spare` is spoilt.
    pub fn classify(
        &mut self,
        Peaks { list: peaks, levels, .. }: &mut Peaks,
        heads: &BandGroups,
        modification: &Modification,
        spare: &mut [Complex],
    ) {
        // A steady partial stands out more under the long window, and a gliding one under the short.
        let (powers, bins) = ([&*levels.power, &*levels.short_power], levels.power.len());
        let logarithms: &mut [[u32; 2]] = bytemuck::cast_slice_mut(spare);
        let mut total = [0; 2];
        logarithms[0] = total;
        for ((sum, &power), &short_power) in logarithms[1..].iter_mut().zip(powers[0]).zip(powers[1]) {
            total = [
                total[0] + rough_logarithm::<LOGARITHM_SHIFT>(power),
                total[1] + rough_logarithm::<LOGARITHM_SHIFT>(short_power),
            ];
            *sum = total;
        }
        let means = |start: usize, end: usize| {
            let (end, from) = (end.min(bins), logarithms[start]);
            let (to, share) = (logarithms[end], 1.0 / (end - start) as i32 as f32);
            [0, 1].map(|window| (to[window] - from[window]) as i32 as f32 * share)
        };
        let (crowded, context) =
            (self.geometry.bin_of(CROWDED_HZ), means(0, self.geometry.bin_of(CONTEXT_HZ)));
        let ramp = |value: f32, [from, to]: [f32; 2]| ((value - from) * (1.0 / (to - from))).clamp(0.0, 1.0);
        for group in &heads.groups {
            let [noise, partials] = modification.diffused_shares(group.motion.speed);
            for index in group.peaks.clone() {
                let width = |index: usize| {
                    peaks.get(index).map_or(0, |peak| (peak.bins().end - peak.bins().start) as i32)
                };
                let width = width(index).min(width(index.wrapping_sub(1)).max(width(index + 1)));
                let (top, peak) = (peaks[index].top(), &mut peaks[index]);
                let (below, above) =
                    (means(top.saturating_sub(FLOOR_BINS), top + 1), means(top, top + FLOOR_BINS + 1));
                let [long, short] = [0, 1].map(|window| {
                    let floor = below[window].max(above[window]);
                    rough_logarithm::<LOGARITHM_SHIFT>(powers[window][top]) as i32 as f32
                        - if top < crowded { floor.min(context[window]) } else { floor }
                });
                let partial = ramp(long.max(short) / OCTAVE, PROMINENCE).max(ramp(width as f32, WIDTH_BINS));
                peak.diffused = if peak.transient { 0.0 } else { noise + partial * (partials - noise) };
                let line = [if peak.transient { 1.0 } else { partial }, 0.0];
                write_lines(baseline(), &peak.bins(), [(self.gains.padded_mut(), line)]);
            }
        }
    }

    /// Makes the layer's gains and frequencies, and moves its phases on by a frame. Until it writes those as
    /// `rotations`, it works there.
    pub fn diffuse(
        &mut self,
        peaks: &Peaks,
        heads: &BandGroups,
        modification: &Modification,
        phases: &mut [f32],
        rotations: &mut [Complex],
    ) {
        let Levels { power, short_power, .. } = &peaks.levels;
        let (noises, shares) =
            bytemuck::cast_slice_mut(&mut rotations[..power.len()]).split_at_mut(power.len());
        for ((noise, share), (partial, power)) in
            noises.iter_mut().zip(&mut *shares).zip(self.gains.iter().zip(&**short_power))
        {
            (*noise, *share) = ((1.0 - partial) * power, 1.0 - partial);
        }
        let Geometry { hop, frame, .. } = self.geometry;
        let seed = modification.time.div_euclid(hop as i64) as u32;
        let hops = self.geometry.hops_per_eighth() as f32;
        let step = STEP_TURNS * modification.map.ratio.clamp(1.0, 4.0) as f32 / hops.sqrt();
        let make_up = if hops > 1.0 { MIDDLE_MAKE_UP } else { 1.0 } / overlapped_power(step);
        for group in &heads.groups {
            let [noise, partials] = modification.diffused_shares(group.motion.speed);
            let source_frames = group.motion.analysis_hop.unwrap_or(0) as f32 / frame as f32;
            let peaks = &peaks.list[group.peaks.clone()];
            let Some(bins) =
                peaks.first().zip(peaks.last()).map(|(low, high)| low.bins().start..high.bins().end)
            else {
                continue;
            };
            lift(
                [noises, shares],
                power,
                [noise, partials].map(|share| share * make_up),
                bins.clone(),
                &mut self.gains,
            );
            for peak @ Peak { carrier, plain_gain, transient, .. } in peaks {
                let bins = peak.bins();
                let ((target, slope), gain) =
                    (modification.map.at((*carrier).into()), if *transient { 0.0 } else { *plain_gain });
                for ((own, frequency), bin) in self.gains[bins.clone()]
                    .iter_mut()
                    .zip(&mut self.frequencies[bins.clone()])
                    .zip(bins.start as i32..)
                {
                    (*own, *frequency) = (*own * gain, target as f32 + slope as f32 * (bin as f32 - carrier));
                }
            }
            let frames = [hop as f32 / frame as f32, source_frames];
            wander(
                &mut phases[bins.clone()],
                &self.frequencies[bins.clone()],
                bins.start,
                frames,
                seed,
                step,
            );
        }
        let heard = modification.passband.heard(power.len());
        modification.passband.shape(&mut self.gains);
        phasors(&phases[heard.clone()], &mut rotations[heard]);
    }

    /// What [`diffuse`](Self::diffuse) has made, in a frame that has the layer.
    pub fn layer<'a>(&'a self, modification: &Modification, rotations: &'a [Complex]) -> Option<Layer<'a>> {
        (modification.diffuse > 0.0).then(|| Layer {
            frequencies: &self.frequencies,
            rotations,
            gains: &self.gains,
        })
    }
}

kernel!(
    /// Turns how much of a partial each of these bins is into the gain that gives it its diffused power.
    /// `noise` has each bin's power of noise, and how much of it is noise.
    fn lift<S: Simd>(
        simd: S,
        noise: [&[f32]; 2],
        power: &[f32],
        shares: [f32; 2],
        bins: Range<usize>,
        gains: &mut [f32],
    ) {
        const WIDEST: usize = SMOOTHING_BINS[1];
        // Away from the ends the smoothing has one width, and runs on whole vectors.
        let start = (3 * WIDEST).clamp(bins.start, bins.end);
        let end = start + (power.len().saturating_sub(WIDEST).clamp(start, bins.end) - start) / LANES * LANES;
        for bin in (bins.start..start).chain(end..bins.end) {
            let reach = (bin / 3).clamp(SMOOTHING_BINS[0], WIDEST);
            let around = noise
                .map(|row| row[bin.saturating_sub(reach)..power.len().min(bin + reach + 1)].iter().sum());
            gains[bin] = lifted(around, reach as f32, power[bin], gains[bin], shares);
        }
        for first in (start..end).step_by(LANES) {
            let mut sums = [Vector::splat(simd, 0.0); 2];
            for (sum, row) in sums.iter_mut().zip(noise) {
                let near = &row[first - WIDEST..][..2 * WIDEST + LANES];
                for offset in 0..2 * WIDEST + 1 {
                    *sum += load(simd, near, offset);
                }
            }
            let (gains, power) = (&mut gains[first..][..LANES], &power[first..][..LANES]);
            for lane in 0..LANES {
                gains[lane] =
                    lifted([sums[0][lane], sums[1][lane]], WIDEST as f32, power[lane], gains[lane], shares);
            }
        }
    }
);

#[inline(always)]
fn lifted([sum, count]: [f32; 2], reach: f32, power: f32, partial: f32, [noise, partials]: [f32; 2]) -> f32 {
    let floor = sum / count.max(reach) / SHORT_NOISE_POWER;
    (noise * (floor / (power + 1e-20)).clamp(0.0, MAX_LIFT) + partials * partial).sqrt()
}

kernel!(
    /// Moves the phases of the bins from `first` on. The output and the source have each moved by a share of a frame.
    fn wander(phases: &mut [f32], frequencies: &[f32], first: usize, frames: [f32; 2], seed: u32, step: f32) {
        for (index, (phase, frequency)) in phases.iter_mut().zip(frequencies).enumerate() {
            let bin = first as u32 + index as u32;
            let advance = frequency * frames[0] - bin as i32 as f32 * frames[1];
            *phase =
                wrap(*phase + wrap(advance) + step * (random(seed, bin) + random(seed.wrapping_sub(1), bin)));
        }
    }
);

/// Where the layer's phases start.
pub(crate) fn scatter_phases(phases: &mut [f32]) {
    (0..).zip(phases).for_each(|(bin, phase)| *phase = random(u32::MAX / 3, bin));
}

/// What is left of the layer's power where frames overlap, if their phases differ by these steps.
fn overlapped_power(step: f32) -> f32 {
    let [single, double] = [step, 2.0 * step].map(|range| sinc(range.into()) as f32);
    OVERLAPS[0] + single * single * (OVERLAPS[1] + double * OVERLAPS[2])
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::dsp::math::simd::checks::*;

    #[test]
    fn even_noise_is_lifted_to_its_floor_and_phases_advance_with_their_frequency() {
        let noise = [[4.0 * SHORT_NOISE_POWER; 80], [1.0; 80]];
        for (lift, wander) in versions!(lift).into_iter().zip(versions!(wander)) {
            let (mut gains, mut phases) = ([0.0; 80], [0.1; 20]);
            lift([&noise[0], &noise[1]], &[1.0; 80], [1.0, 0.0], 0..80, &mut gains);
            assert_close(&gains, [2.0; 80], 1e-5);
            wander(&mut phases, &[9.0; 20], 3, [0.125, 0.01], 1, 0.0);
            assert_close(&phases, (3..23).map(|bin| 0.225 - 0.01 * bin as f32), 1e-5);
        }
    }
}
