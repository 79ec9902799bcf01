//! Finds where hits and notes begin, along the path of one head.

use crate::dsp::control::geometry::Geometry;
use crate::dsp::input::source::Source;
use crate::dsp::math::buffer::Aligned;
use crate::dsp::math::samples::peak;
use crate::dsp::math::simd::{LANES, kernel};
use crate::dsp::math::vector::*;

/// Onsets are placed to within half a block.
const BLOCK_SECONDS: f64 = 1.0 / 1500.0;
/// An onset is where the next 4 ms are much louder than the last 16, which hold a whole period of
/// any voice, so that its pulses are not taken for hits.
const AFTER_BLOCKS: usize = 6;
const BEFORE_BLOCKS: usize = 24;

/// It is also 3 dB louder than any 4 ms of the last 52, which hold a whole period of a sawtooth bass, or of the
/// pulse that a fifth makes there.
const PERIOD_BLOCKS: usize = 78;
const OVER_PULSES: f32 = 2.0;
const WINDOW_BLOCKS: usize = PERIOD_BLOCKS + AFTER_BLOCKS;
/// 8.7 dB.
const RISE: f32 = 7.4;
/// A sound has begun in the first block with this share of the mean energy of those 4 ms.
const BEGUN: f32 = 0.1;
/// Hits closer than 27 ms are heard as one.
const APART_BLOCKS: i64 = 40;
/// Of two such, the first counts, unless the second is 10 dB louder: then the first only led in.
const LOUDER: f32 = 10.0;
/// Per sample. Nothing as soft as this begins audibly.
const FLOOR: f32 = 3e-11;
/// Blocks are measured in batches. A read takes those of a whole hop, because each begins with a wait for memory.
const BATCH: usize = LANES;
const MAX_BATCHES: usize = 4;
const REMEMBERED: usize = 8;
const NONE: i64 = i64::MIN / 2;

/// The energy of the latest blocks, oldest first, and room for one more batch: in the highs, where clicks are,
/// and in the lows, where a kick drum is.
type Energies = [[f32; WINDOW_BLOCKS + BATCH]; 2];
/// An energy for each block of a batch, in each band.
type Batch = [[f32; BATCH]; 2];

#[derive(Clone, Copy)]
struct Rise {
    /// The first block after the rise, and the sample on which the sound begins.
    block: i64,
    onset: i64,
    factor: f32,
    energy: f32,
}

#[derive(Clone)]
pub(crate) struct EnergyOnsets {
    block: usize,
    /// The next block to read.
    next: i64,
    /// The first block read since the last restart.
    first: i64,
    energies: Energies,
    /// The block with the largest rise so far.
    candidate: Option<Rise>,
    /// In samples, latest first.
    found: [i64; REMEMBERED],
    /// The energy of the latest.
    last_energy: f32,
    channels: usize,
    /// One channel of a read, from one block before it.
    samples: Aligned<f32>,
}

impl EnergyOnsets {
    pub fn new(geometry: &Geometry) -> Self {
        let block = ((BLOCK_SECONDS * geometry.rate / LANES as f64).round() as usize).max(1) * LANES;
        Self {
            block,
            next: NONE,
            first: NONE,
            energies: [[0.0; _]; 2],
            candidate: None,
            found: [NONE; REMEMBERED],
            last_energy: 0.0,
            channels: geometry.channels,
            samples: Aligned::new(
                ((geometry.hop / (BATCH * block) + 1).min(MAX_BATCHES) * BATCH + 1) * block,
            ),
        }
    }

    pub fn reset(&mut self) {
        (self.next, self.candidate, self.found) = (NONE, None, [NONE; REMEMBERED]);
    }

    /// By how many samples an onset may be off.
    pub fn precision(&self) -> i64 {
        self.block as i64 / 2
    }

    /// The latest onsets, in samples.
    pub fn found(&self) -> impl Iterator<Item = i64> {
        self.found.iter().copied().filter(|&onset| onset != NONE)
    }

    /// Those, and one that a live input has only just begun.
    pub fn in_sight(&self) -> impl Iterator<Item = i64> {
        self.candidate.map(|rise| rise.onset).into_iter().chain(self.found())
    }

    /// Makes sure that this range has been looked at, as far as the source goes.
    pub fn scan(&mut self, source: &dyn Source, range: std::ops::Range<i64>) {
        let block = self.block as i64;
        let from = range.start.div_euclid(block) - WINDOW_BLOCKS as i64;
        let to = (range.end + 2 * AFTER_BLOCKS as i64 * block).min(source.end()).div_euclid(block);
        if !(from..=to + (to - from).abs()).contains(&self.next) || from < self.first - WINDOW_BLOCKS as i64 {
            self.reset();
            (self.next, self.first) = (from, from);
        }
        while self.next < to {
            let count = (self.samples.len() / self.block - 1).min((to - self.next) as usize);
            let batches = &mut [[[0.0; BATCH]; 2]; MAX_BATCHES][..count.div_ceil(BATCH)];
            for channel in 0..self.channels {
                source.read(channel, (self.next - 1) * block, &mut self.samples[..(count + 1) * self.block]);
                add_energies(&self.samples, self.block, batches);
            }
            for (done, batch) in (0..).step_by(BATCH).zip(batches) {
                self.take(batch, BATCH.min(count - done));
            }
        }
    }

    /// Goes on by the first `count` blocks of a batch.
    fn take(&mut self, batch: &Batch, count: usize) {
        let [befores, afters] = append(batch, FLOOR * self.block as f32, &mut self.energies);
        for index in 0..count {
            self.next += 1;
            let (before, after) =
                ([befores[0][index], befores[1][index]], [afters[0][index], afters[1][index]]);
            let rises = after[0] > RISE * before[0] || after[1] > RISE * before[1];
            if (rises || self.candidate.is_some()) && self.next - self.first >= WINDOW_BLOCKS as i64 {
                self.pick_peak(self.rise(index, before, after));
            }
        }
        self.energies.iter_mut().for_each(|band| band.copy_within(count..count + WINDOW_BLOCKS, 0));
    }

    /// The rise that ends with this block of the latest batch.
    fn rise(&self, index: usize, before: [f32; 2], after: [f32; 2]) -> Rise {
        let factors = [0, 1].map(|band| {
            let factor = after[band] / before[band];
            if factor > RISE && after[band] > OVER_PULSES * self.strongest_pulse(band, index) {
                factor
            } else {
                0.0
            }
        });
        let factor = factors[0].max(factors[1]);
        // A click makes the same rise wherever it lies in those 4 ms, so look where the energy begins.
        let band = usize::from(factors[0] < factor);
        let blocks = &self.energies[band][index + 1 + PERIOD_BLOCKS..][..AFTER_BLOCKS];
        let quiet = blocks.iter().take_while(|&&energy| energy < BEGUN * after[band]).count();
        let block = self.next - AFTER_BLOCKS as i64;
        Rise {
            block,
            onset: (block + quiet as i64) * self.block as i64 + self.block as i64 / 2,
            factor,
            energy: after[0] + after[1],
        }
    }

    /// The highest mean energy of any 4 ms earlier in the period, for the rise that ends with this block.
    fn strongest_pulse(&self, band: usize, index: usize) -> f32 {
        let mut sums = [0.0; PERIOD_BLOCKS - BEFORE_BLOCKS + 1];
        for later in 1..=AFTER_BLOCKS {
            sums.iter_mut()
                .zip(&self.energies[band][index + later..])
                .for_each(|(sum, energy)| *sum += energy);
        }
        peak(&sums) / AFTER_BLOCKS as f32
    }

    fn pick_peak(&mut self, rise: Rise) {
        let (block, latest) = (self.block as i64, self.found[0]);
        let is_apart = |rise: Rise| rise.onset - latest >= APART_BLOCKS * block;
        let counts = is_apart(rise) || rise.energy > LOUDER * self.last_energy;
        let beats = |best: Rise| rise.factor > best.factor || rise.energy > LOUDER * best.energy;
        if counts && rise.factor > RISE && self.candidate.is_none_or(beats) {
            self.candidate = Some(rise);
        }
        if let Some(best) = self.candidate.take_if(|best| rise.block - best.block >= AFTER_BLOCKS as i64) {
            if is_apart(best) {
                self.found.rotate_right(1);
            }
            (self.found[0], self.last_energy) = (best.onset, best.energy);
        }
    }
}

kernel!(
    /// Adds one channel's energies to those of each batch. `samples` begin one block before them.
    fn add_energies<S: Simd>(simd: S, samples: &[f32], block: usize, batches: &mut [Batch]) {
        let zero = Vector::splat(simd, 0.0);
        for (samples, [highs, lows]) in
            samples.windows((BATCH + 1) * block).step_by(BATCH * block).zip(batches)
        {
            let (mut sums, mut squares, mut first) = ([zero; BATCH], [zero; BATCH], zero);
            for (index, (sum, square)) in sums.iter_mut().zip(&mut squares).enumerate() {
                let near = &samples[(index + 1) * block - 1..][..=block];
                for (now, before) in near[1..].as_chunks().0.iter().zip(near.as_chunks().0) {
                    let now = Vector::load_array(simd, *now);
                    let step = now - Vector::load_array(simd, *before);
                    (*sum, *square) = (*sum + now, step.mul_add(step, *square));
                }
            }
            for part in samples[..block].as_chunks().0 {
                first += Vector::load_array(simd, *part);
            }
            let change =
                totals(sums) - Vector::splat(simd, first.reduce_sum()).slide::<{ LANES - 1 }>(totals(sums));
            (Vector::load_array(simd, *highs) + totals(squares)).store_array(highs);
            (Vector::load_array(simd, *lows) + change * change * (16.0 / (block * block * block) as f32))
                .store_array(lows);
        }
    }
);

kernel!(
    /// Appends a batch to `energies`. Gives their means before and after a rise that ends with each of its blocks, over
    /// this `floor`.
    fn append<S: Simd>(simd: S, batch: &Batch, floor: f32, energies: &mut Energies) -> [Batch; 2] {
        let mut means = [Batch::default(); 2];
        for (band, energies) in energies.iter_mut().enumerate() {
            energies[WINDOW_BLOCKS..].copy_from_slice(&batch[band]);
            for (side, blocks) in [PERIOD_BLOCKS - BEFORE_BLOCKS..PERIOD_BLOCKS, PERIOD_BLOCKS..WINDOW_BLOCKS]
                .into_iter()
                .enumerate()
            {
                let (mut sum, share) = (Vector::splat(simd, 0.0), 1.0 / blocks.len() as f32);
                for earlier in blocks {
                    sum += load(simd, energies, earlier + 1);
                }
                sum.mul_add(share, floor).store_array(&mut means[side][band]);
            }
        }
        means
    }
);

#[cfg(test)]
mod tests {
    use super::*;
    use crate::dsp::control::geometry::Format;
    use crate::dsp::control::settings::Resolution;
    use crate::dsp::input::source::Padded;
    use crate::dsp::math::simd::checks::*;

    fn onsets_in(samples: Vec<f32>) -> Vec<i64> {
        let mut onsets =
            EnergyOnsets::new(&Geometry::new(Format::new(48_000.0, 1).unwrap(), Resolution::Fine));
        onsets.scan(&Padded(&vec![samples]), 2000..20_000);
        onsets.found().collect()
    }

    fn bursts(starts_and_levels: &[(usize, f32)]) -> Vec<f32> {
        let mut samples: Vec<f32> = test_values(24_000, 1).iter().map(|value| 1e-3 * value).collect();
        for &(start, level) in starts_and_levels {
            for (index, value) in test_values(2000, 2).iter().enumerate() {
                samples[start + index] += level * value * (-(index as f32) / 300.0).exp();
            }
        }
        samples
    }

    #[test]
    fn each_hit_is_found_once_and_within_half_a_block() {
        for (hits, wanted) in [
            (&[(5003, 0.5), (12_345, 0.02)][..], &[12_345, 5003][..]),
            // Of two that are heard as one the first counts, unless it only leads in.
            (&[(5003, 0.2), (5900, 0.5)], &[5003]),
            (&[(5003, 0.02), (5900, 0.5)], &[5900]),
        ] {
            let found = onsets_in(bursts(hits));
            let near = found.iter().zip(wanted).all(|(found, wanted)| found.abs_diff(*wanted) <= 16);
            assert!(near && found.len() == wanted.len(), "{found:?} for {hits:?}");
        }
    }

    #[test]
    fn noise_and_the_pulses_of_a_low_voice_have_none() {
        assert_eq!(onsets_in(test_values(24_000, 3)), [0; 0]);
        assert_eq!(
            onsets_in((0..24_000).map(|index| (-((index % 600) as f32) / 40.0).exp()).collect()),
            [0; 0]
        );
    }

    #[test]
    fn a_blocks_energies_are_those_of_its_differences_and_of_its_change_of_mean() {
        let samples = test_values(17 * 16, 1);
        let plain = |block: usize| {
            let mean = |block: usize| samples[16 * block..][..16].iter().sum::<f32>() / 16.0;
            let highs =
                samples[16 * block - 1..][..17].windows(2).map(|pair| (pair[1] - pair[0]).powi(2)).sum();
            [highs, (mean(block) - mean(block - 1)).powi(2)]
        };
        for (add, append) in versions!(add_energies).into_iter().zip(versions!(append)) {
            let (mut energies, mut batches) = ([[2.0; _]; 2], [[[1.0; BATCH]; 2]; 2]);
            add(&samples, 16, &mut batches);
            let [before, after] = append(&batches[1], 0.0, &mut energies);
            for (band, energies) in energies.iter().enumerate() {
                assert_close(&energies[WINDOW_BLOCKS..], (9..17).map(|block| 1.0 + plain(block)[band]), 1e-5);
                let mean = |first: usize, count: usize| {
                    energies[first..][..count].iter().sum::<f32>() / count as f32
                };
                assert_close(
                    &before[band],
                    (1..9).map(|first| mean(first + PERIOD_BLOCKS - BEFORE_BLOCKS, BEFORE_BLOCKS)),
                    1e-5,
                );
                assert_close(
                    &after[band],
                    (1..9).map(|first| mean(first + PERIOD_BLOCKS, AFTER_BLOCKS)),
                    1e-5,
                );
            }
        }
    }
}
