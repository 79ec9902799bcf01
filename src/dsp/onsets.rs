//! Finds where hits and notes begin, along the path of one head.

use super::buffer::{Rows, zeroed};
use super::geometry::Geometry;
use super::simd::{LANES, kernel, total};
use super::source::Source;

/// Onsets are placed to within one block.
const BLOCK_SECONDS: f64 = 1.0 / 1500.0;
/// An onset is where the next 4 ms are much louder than the last 16, which hold a whole period of
/// any voice, so that its pulses are not taken for hits.
const AFTER_BLOCKS: usize = 6;
const BEFORE_BLOCKS: usize = 24;
const WINDOW_BLOCKS: usize = BEFORE_BLOCKS + AFTER_BLOCKS;
/// 8.7 dB.
const RISE: f32 = 7.4;
/// Hits closer than 27 ms are heard as one.
const APART_BLOCKS: i64 = 40;
/// Per sample. Nothing as soft as this begins audibly.
const FLOOR: f32 = 3e-11;
const BLOCKS_PER_READ: usize = 32;
const REMEMBERED: usize = 8;
const NONE: i64 = i64::MIN / 2;

/// A block's energy in the highs, where clicks are, and in the lows, where a kick drum is.
type Energies = [f32; 2];

#[derive(Clone)]
pub(crate) struct Onsets {
    block: usize,
    /// The next block to read.
    next: i64,
    /// The first block read since the last restart.
    first: i64,
    /// The latest blocks, oldest first, and room for one more read.
    energies: Box<[Energies]>,
    /// The block with the largest rise so far, and that rise.
    candidate: Option<(i64, f32)>,
    /// In samples, latest first.
    found: [i64; REMEMBERED],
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
            samples: Rows::new(geometry.channels, (BLOCKS_PER_READ + 1) * block),
        }
    }

    pub fn reset(&mut self) {
        (self.next, self.candidate, self.found) = (NONE, None, [NONE; REMEMBERED]);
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
                    self.judge(self.next - AFTER_BLOCKS as i64, self.rise(index));
                }
            }
            self.energies.copy_within(count..count + WINDOW_BLOCKS, 0);
        }
    }

    fn rise(&self, from: usize) -> f32 {
        let (before, after) = self.energies[from..][..WINDOW_BLOCKS].split_at(BEFORE_BLOCKS);
        let mean = |blocks: &[Energies]| {
            let sum = blocks.iter().fold([0.0; 2], |sum, block| [sum[0] + block[0], sum[1] + block[1]]);
            sum.map(|sum| sum / blocks.len() as f32 + FLOOR * self.block as f32)
        };
        let (before, after) = (mean(before), mean(after));
        (after[0] / before[0]).max(after[1] / before[1])
    }

    fn judge(&mut self, block: i64, rise: f32) {
        let free = block * self.block as i64 - self.found[0] >= APART_BLOCKS * self.block as i64;
        if free && rise > self.candidate.map_or(RISE, |(_, best)| best) {
            self.candidate = Some((block, rise));
        }
        if let Some((best, _)) = self.candidate.take_if(|(best, _)| block - *best >= AFTER_BLOCKS as i64) {
            self.found.rotate_right(1);
            self.found[0] = best * self.block as i64;
        }
    }
}

kernel! {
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
}
