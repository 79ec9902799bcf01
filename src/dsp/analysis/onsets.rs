//! Finds where hits and notes begin, along the path of one head.

use crate::dsp::control::geometry::Geometry;
use crate::dsp::input::source::Source;
use crate::dsp::math::buffer::{Rows, zeroed};
use crate::dsp::math::simd::{LANES, kernel, total};

/// Onsets are placed to within half a block.
const BLOCK_SECONDS: f64 = 1.0 / 1500.0;
/// An onset is where the next 4 ms are much louder than the last 16, which hold a whole period of
/// any voice, so that its pulses are not taken for hits.
const AFTER_BLOCKS: usize = 6;
const BEFORE_BLOCKS: usize = 24;
const WINDOW_BLOCKS: usize = BEFORE_BLOCKS + AFTER_BLOCKS;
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
const BLOCKS_PER_READ: usize = 8;
const REMEMBERED: usize = 8;
const NONE: i64 = i64::MIN / 2;

/// A block's energy in the highs, where clicks are, and in the lows, where a kick drum is.
type Energies = [f32; 2];

#[derive(Clone, Copy)]
struct Rise {
    /// The first block after the rise, and the sample on which the sound begins.
    block: i64,
    onset: i64,
    factor: f32,
    energy: f32,
}

#[derive(Clone)]
pub(crate) struct Onsets {
    block: usize,
    /// The next block to read.
    next: i64,
    /// The first block read since the last restart.
    first: i64,
    /// The latest blocks, oldest first, and room for one more read.
    energies: Box<[Energies]>,
    /// The block with the largest rise so far.
    candidate: Option<Rise>,
    /// In samples, latest first.
    found: [i64; REMEMBERED],
    /// The energy of the latest.
    last_energy: f32,
    samples: Rows<f32>,
}

impl Onsets {
    pub fn new(geometry: &Geometry) -> Self {
        let block = ((BLOCK_SECONDS * geometry.rate / LANES as f64).round() as usize).max(1) * LANES;
        Self {
            block,
            next: NONE,
            first: NONE,
            energies: zeroed(WINDOW_BLOCKS + BLOCKS_PER_READ),
            candidate: None,
            found: [NONE; REMEMBERED],
            last_energy: 0.0,
            samples: Rows::new(geometry.channels, (BLOCKS_PER_READ + 1) * block),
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
            let count = BLOCKS_PER_READ.min((to - self.next) as usize);
            let fresh = &mut self.energies[WINDOW_BLOCKS..][..count];
            fresh.fill([0.0; 2]);
            for (channel, samples) in self.samples.iter_mut().enumerate() {
                let samples = &mut samples[..(count + 1) * self.block];
                source.read(channel, (self.next - 1) * block, samples);
                add_energies(samples, self.block, fresh);
            }
            for index in 1..=count {
                self.next += 1;
                if self.next - self.first >= WINDOW_BLOCKS as i64 {
                    self.pick_peak(self.rise(index));
                }
            }
            self.energies.copy_within(count..count + WINDOW_BLOCKS, 0);
        }
    }

    fn rise(&self, from: usize) -> Rise {
        let (before, after) = self.energies[from..][..WINDOW_BLOCKS].split_at(BEFORE_BLOCKS);
        let mean = |blocks: &[Energies]| {
            let sum = blocks.iter().fold([0.0; 2], |sum, block| [sum[0] + block[0], sum[1] + block[1]]);
            sum.map(|sum| sum / blocks.len() as f32 + FLOOR * self.block as f32)
        };
        let (before, after) = (mean(before), mean(after));
        let factor = (after[0] / before[0]).max(after[1] / before[1]);
        // A click makes the same rise wherever it lies in those 4 ms, so look where the energy begins.
        let band = usize::from(after[0] / before[0] < factor);
        let blocks = &self.energies[from + BEFORE_BLOCKS..][..AFTER_BLOCKS];
        let quiet = if factor > RISE {
            blocks.iter().take_while(|block| block[band] < BEGUN * after[band]).count()
        } else {
            0
        };
        let block = self.next - AFTER_BLOCKS as i64;
        Rise {
            block,
            onset: (block + quiet as i64) * self.block as i64 + self.block as i64 / 2,
            factor,
            energy: after[0] + after[1],
        }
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
    /// `samples` begins one block before the first of `energies`.
    fn add_energies(samples: &[f32], block: usize, energies: &mut [Energies]) {
        let mut last_sum: f32 = samples[..block].iter().sum();
        for (index, energies) in energies.iter_mut().enumerate() {
            let start = (index + 1) * block;
            let (now, earlier) = (&samples[start..][..block], &samples[start - 1..][..block]);
            let (mut squares, mut sums) = ([0.0; LANES], [0.0; LANES]);
            for (now, earlier) in now.as_chunks::<LANES>().0.iter().zip(earlier.as_chunks::<LANES>().0) {
                for lane in 0..LANES {
                    let step = now[lane] - earlier[lane];
                    squares[lane] += step * step;
                    sums[lane] += now[lane];
                }
            }
            let sum = total(sums);
            energies[0] += total(squares);
            energies[1] += (sum - last_sum).powi(2) / (block * block * block) as f32 * 16.0;
            last_sum = sum;
        }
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
        let mut onsets = Onsets::new(&Geometry::new(Format::new(48_000.0, 1).unwrap(), Resolution::Fine));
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
        let samples = test_values(4 * 16, 1);
        let plain = |block: usize| {
            let mean = |block: usize| samples[16 * block..][..16].iter().sum::<f32>() / 16.0;
            let highs =
                samples[16 * block - 1..][..17].windows(2).map(|pair| (pair[1] - pair[0]).powi(2)).sum();
            [highs, (mean(block) - mean(block - 1)).powi(2)]
        };
        for version in versions!(add_energies) {
            let mut energies = [[0.0; 2]; 3];
            version(&samples, 16, &mut energies);
            assert_close(energies.as_flattened(), (1..4).flat_map(plain), 1e-5);
        }
    }
}
