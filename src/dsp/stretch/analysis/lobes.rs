//! The lobes of a power spectrum, and the clusters that they form under a shorter window.
//!
//! Whether the power rises from one bin to the next is a toss-up in noise, so nothing here branches on it.

use std::ops::Range;

use fearless_simd::u16x8;

use super::levels::Levels;
use crate::dsp::math::buffer::zeroed;
use crate::dsp::math::simd::{LANES, kernel};
use crate::dsp::math::vector::*;

/// The bins that are worked on at once, with one bit each.
const WORD: usize = u32::BITS as usize;

/// For each byte, the places of its ones.
static PLACES: [[u16; LANES]; 256] = {
    let (mut places, mut byte) = ([[0; LANES]; 256], 0);
    while byte < places.len() {
        let (mut rest, mut index) = (byte, 0);
        while rest != 0 {
            places[byte][index] = rest.trailing_zeros() as u16;
            (rest, index) = (rest & (rest - 1), index + 1);
        }
        byte += 1;
    }
    places
};

/// Bins are counted in 16 bits. At the highest rate there are 50,000.
pub(super) struct Lobes {
    /// The tops and the valleys of the power, in turn.
    extrema: Box<[u16]>,
    count: usize,
    /// For each word of bins: how many valleys the smoothed power has below it, and a bit for each in it.
    valleys: Box<[[u32; 2]]>,
    /// For each lobe, its cluster. For each of those, its strongest top.
    clusters: Box<[u16]>,
    strongest_tops: Box<[u16]>,
}

pub(super) struct Lobe {
    pub top: usize,
    /// The one after it.
    pub valley: u16,
    /// The strongest top of those that no valley of the smoothed power parts from it.
    pub strongest: usize,
}

impl Lobes {
    pub fn new(bins: usize) -> Self {
        // No two neighbours are both tops.
        let [extrema, clusters, strongest_tops] = [bins + WORD, bins / 2 + 1, bins / 2 + 1].map(zeroed);
        Self { extrema, count: 0, valleys: zeroed(bins.div_ceil(WORD)), clusters, strongest_tops }
    }

    /// Finds those of these bins, of which there is at least one.
    pub fn find(&mut self, levels: &Levels, bins: Range<usize>) {
        find_lobes(self, levels, bins);
    }

    #[inline(always)]
    pub fn iter(&self) -> impl Iterator<Item = Lobe> {
        let lobes = self.extrema.as_chunks().0.iter().zip(&self.clusters[..self.count]);
        lobes.map(|(&[top, valley], &cluster)| Lobe {
            top: top.into(),
            valley,
            strongest: self.strongest_tops[usize::from(cluster)].into(),
        })
    }
}

kernel!(
    fn find_lobes<S: Simd>(simd: S, lobes: &mut Lobes, levels: &Levels, bins: Range<usize>) {
        let (power, smoothed) = (levels.power.padded(), levels.smoothed_power.padded());
        let (extrema, valleys) = (&mut *lobes.extrema, &mut *lobes.valleys);
        let (mut count, mut valleys_below, mut was_rising) = (0, 0, [1; 2]);
        for (bin, valleys) in bins.clone().step_by(WORD).zip(&mut *valleys) {
            let inside = ((1u64 << (bins.end - 1 - bin).min(WORD)) - 1) as u32;
            let rising = [rises(simd, power, bin), rises(simd, smoothed, bin)];
            let before = [rising[0] << 1 | was_rising[0], rising[1] << 1 | was_rising[1]];
            was_rising = rising.map(|bits| bits >> (WORD - 1));
            let (turns, lowest) = ((rising[0] ^ before[0]) & inside, rising[1] & !before[1] & inside);
            let (out, mut first) = (&mut extrema[count..][..WORD], u16x8::splat(simd, bin as u16));
            for (index, byte) in turns.to_le_bytes().into_iter().enumerate() {
                let below = (turns & ((1 << (index * LANES)) - 1)).count_ones() as usize;
                (first + u16x8::load_array(simd, PLACES[usize::from(byte)]))
                    .store_slice(&mut out[below..][..LANES]);
                first += LANES as u16;
            }
            count += turns.count_ones() as usize;
            *valleys = [valleys_below, lowest];
            valleys_below += lowest.count_ones();
        }
        extrema[count..][..2].fill(bins.end as u16 - 1);
        lobes.count = count / 2 + 1;

        let (strongest_tops, mut strongest) = (&mut *lobes.strongest_tops, 0);
        for (&[top, _], cluster) in extrema.as_chunks().0.iter().zip(&mut lobes.clusters[..lobes.count]) {
            let offset = usize::from(top) - bins.start;
            let [below, bits] = valleys[offset / WORD];
            *cluster = (below + (bits << (WORD - 1 - offset % WORD)).count_ones()) as u16;
            // A later cluster beats any power, and powers are not negative, so their bits order as they do.
            let rank = u64::from(*cluster) << 48
                | u64::from(power[usize::from(top)].to_bits()) << 16
                | u64::from(top);
            strongest = rank.max(strongest);
            strongest_tops[usize::from(*cluster)] = strongest as u16;
        }
    }
);

/// A bit for each of a word's bins, which says whether the next is higher.
#[inline(always)]
fn rises<S: Simd>(simd: S, values: &[f32], bin: usize) -> u32 {
    let (values, mut bits) = (&values[bin..][..=WORD], 0);
    for start in (0..WORD).step_by(LANES) {
        bits |= load(simd, values, start + 1).simd_gt(load(simd, values, start)).to_bitmask() << start;
    }
    bits as u32
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::dsp::math::simd::checks::*;

    #[test]
    fn each_top_has_its_valley_and_the_strongest_top_of_its_cluster() {
        let mut levels = Levels::new(100);
        levels.power.iter_mut().zip(test_values(100, 1)).for_each(|(power, value)| *power = value.abs());
        levels.smoothed_power.iter_mut().zip(0u8..).for_each(|(power, bin)| *power = (bin % 10).into());
        for bins in [0..100, 13..61, 7..8, 90..98] {
            let at = |bin: usize| if bins.contains(&bin) { levels.power[bin] } else { -1.0 };
            let tops = bins.clone().filter(|&bin| at(bin) > at(bin.wrapping_sub(1)).max(at(bin + 1)));
            let cluster = |top: usize| top.min(bins.end - 2) / 10;
            let plain = tops.clone().map(|top| {
                let valley = (top..bins.end).find(|&bin| at(bin + 1) > at(bin)).unwrap_or(bins.end - 1);
                let near = tops.clone().filter(|&other| cluster(other) == cluster(top));
                [top, valley, near.max_by(|&a, &b| at(a).total_cmp(&at(b))).unwrap()]
            });
            for version in versions!(find_lobes) {
                let mut lobes = Lobes::new(100);
                version(&mut lobes, &levels, bins.clone());
                assert!(
                    lobes.iter().map(|lobe| [lobe.top, lobe.valley.into(), lobe.strongest]).eq(plain.clone())
                );
            }
        }
    }
}
