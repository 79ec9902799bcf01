//! The lobes of a power spectrum, the clusters that they form under a shorter window, and the peaks that these give.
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
    /// For each word of bins: how many valleys the smoothed power has below it, and a bit for each in it.
    valleys: Box<[[u32; 2]]>,
    /// For each lobe, its cluster: the lobes that no valley of the smoothed power parts.
    clusters: Box<[u16]>,
    /// For each cluster its strongest top, and the valley after it.
    tops: Box<[u16]>,
    ends: Box<[u16]>,
    /// The same of the lobes that are split off, and the valleys at which they are.
    split_tops: Vec<u16>,
    split_ends: Vec<u16>,
}

impl Lobes {
    pub fn new(bins: usize) -> Self {
        // No two neighbours are both tops.
        let most = bins / 2 + 1;
        Self {
            extrema: zeroed(bins + WORD),
            valleys: zeroed(bins.div_ceil(WORD)),
            clusters: zeroed(most),
            tops: zeroed(most),
            ends: zeroed(most),
            split_tops: Vec::with_capacity(most),
            split_ends: Vec::with_capacity(most),
        }
    }

    /// Splits these bins, of which there is at least one, into peaks. Gives their tops, and the valley after each.
    ///
    /// A cluster is one peak, but for the lobes that `may_part` and `parts` both choose. The first is asked of every
    /// top, and the second is also given the strongest top of its cluster.
    #[inline(always)]
    pub fn split(
        &mut self,
        levels: &Levels,
        bins: Range<usize>,
        may_part: impl Fn(usize) -> bool,
        parts: impl Fn(usize, usize) -> bool,
    ) -> [&[u16]; 2] {
        let [lobe_count, count] = find_clusters(self, levels, bins);
        self.split_tops.clear();
        self.split_ends.clear();
        let lobes = &self.extrema.as_chunks().0[..lobe_count];
        for (index, &[top, valley]) in lobes.iter().enumerate().filter(|(_, lobe)| may_part(lobe[0].into())) {
            let strongest = self.tops[usize::from(self.clusters[index])];
            if top != strongest && parts(top.into(), strongest.into()) {
                self.split_tops.push(top);
                self.split_ends.push(if top < strongest { valley } else { lobes[index - 1][1] });
            }
        }
        [merge(&mut self.tops, count, &self.split_tops), merge(&mut self.ends, count, &self.split_ends)]
    }
}

/// Puts `more` among the first `count` of `bins`. Both rise.
fn merge<'a>(bins: &'a mut [u16], count: usize, more: &[u16]) -> &'a [u16] {
    let mut end = count;
    for (below, &bin) in more.iter().enumerate().rev() {
        let place = bins[..end].partition_point(|&other| other < bin);
        bins.copy_within(place..end, place + below + 1);
        (bins[place + below], end) = (bin, place);
    }
    &bins[..count + more.len()]
}

kernel!(
    /// Says how many lobes and how many clusters there are.
    fn find_clusters<S: Simd>(simd: S, lobes: &mut Lobes, levels: &Levels, bins: Range<usize>) -> [usize; 2] {
        let (power, smoothed) = (levels.power.padded(), levels.smoothed_power.padded());
        let (extrema, valleys) = (&mut *lobes.extrema, &mut *lobes.valleys);
        let (mut count, mut valleys_below, mut was_rising) = (0, 0, [1; 2]);
        for (bin, valleys) in bins.clone().step_by(WORD).zip(&mut *valleys) {
            let inside = ((1u64 << (bins.end - 1 - bin).min(WORD)) - 1) as u32;
            let rising = [rises(simd, power, bin), rises(simd, smoothed, bin)];
            let before = [rising[0] << 1 | was_rising[0], rising[1] << 1 | was_rising[1]];
            was_rising = rising.map(|bits| bits >> (WORD - 1));
            let (reversals, lowest) = ((rising[0] ^ before[0]) & inside, rising[1] & !before[1] & inside);
            let (out, mut first) = (&mut extrema[count..][..WORD], u16x8::splat(simd, bin as u16));
            for (index, byte) in reversals.to_le_bytes().into_iter().enumerate() {
                let below = (reversals & ((1 << (index * LANES)) - 1)).count_ones() as usize;
                (first + u16x8::load_array(simd, PLACES[usize::from(byte)]))
                    .store_slice(&mut out[below..][..LANES]);
                first += LANES as u16;
            }
            count += reversals.count_ones() as usize;
            *valleys = [valleys_below, lowest];
            valleys_below += lowest.count_ones();
        }
        extrema[count..][..2].fill(bins.end as u16 - 1);

        let (clusters, tops) = (&mut lobes.clusters[..count / 2 + 1], &mut *lobes.tops);
        let (ends, mut strongest, mut cluster_count) = (&mut lobes.ends[..tops.len()], 0, 0);
        for (&[top, valley], cluster) in extrema.as_chunks().0.iter().zip(&mut *clusters) {
            let offset = usize::from(top) - bins.start;
            let [below, bits] = valleys[offset / WORD];
            let stretch = u64::from(1 + below + (bits << (WORD - 1 - offset % WORD)).count_ones());
            cluster_count += usize::from(stretch != strongest >> 48);
            // A later stretch between valleys beats any power. Powers are not negative, so their bits order as they do.
            strongest = strongest
                .max(stretch << 48 | u64::from(power[usize::from(top)].to_bits()) << 16 | u64::from(top));
            let index = cluster_count - 1;
            (*cluster, tops[index], ends[index]) = (index as u16, strongest as u16, valley);
        }
        [clusters.len(), cluster_count]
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
    fn each_cluster_is_a_peak_with_its_strongest_top_unless_lobes_are_split_off() {
        let mut levels = Levels::new(100);
        levels.power.iter_mut().zip(test_values(100, 1)).for_each(|(power, value)| *power = value.abs());
        levels.smoothed_power.iter_mut().zip(0u8..).for_each(|(power, bin)| *power = (bin % 10).into());
        for bins in [0..100, 13..61, 7..8, 90..98] {
            let at = |bin: usize| if bins.contains(&bin) { levels.power[bin] } else { -1.0 };
            let tops: Vec<usize> =
                bins.clone().filter(|&bin| at(bin) > at(bin.wrapping_sub(1)).max(at(bin + 1))).collect();
            let valley = |top: usize| {
                (top..bins.end).find(|&bin| at(bin + 1) > at(bin)).unwrap_or(bins.end - 1) as u16
            };
            let clusters = tops.chunk_by(|&a, &b| a.min(bins.end - 2) / 10 == b.min(bins.end - 2) / 10);
            let strongest =
                |tops: &[usize]| *tops.iter().max_by(|&&a, &&b| at(a).total_cmp(&at(b))).unwrap() as u16;
            let plain: (Vec<u16>, Vec<u16>) =
                clusters.map(|tops| (strongest(tops), valley(tops[tops.len() - 1]))).unzip();
            let mut lobes = Lobes::new(100);
            for version in versions!(find_clusters) {
                let [lobe_count, count] = version(&mut lobes, &levels, bins.clone());
                assert_eq!(
                    (lobe_count, &lobes.tops[..count], &lobes.ends[..count]),
                    (tops.len(), &*plain.0, &*plain.1)
                );
            }
            let all: (Vec<u16>, Vec<u16>) = tops.iter().map(|&top| (top as u16, valley(top))).unzip();
            assert_eq!(lobes.split(&levels, bins.clone(), |_| true, |_, _| true), [&*all.0, &*all.1]);
        }
    }
}
