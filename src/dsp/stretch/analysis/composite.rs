//! Puts one frame's spectrum together from its band groups, each read at its own head's position.

use std::ops::Range;

use bytemuck::{cast_slice, cast_slice_mut};

use super::analyser::{Analyser, ChannelFrame};
use super::band_groups::{BandGroup, BandGroups, Head};
use crate::dsp::control::geometry::Geometry;
use crate::dsp::input::source::Source;
use crate::dsp::math::buffer::Rows;
use crate::dsp::math::fft::Complex;
use crate::dsp::math::simd::kernel;
use crate::dsp::stretch::transients::bins::TransientBins;

/// One stage of the work on a band group.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum CompositeStage {
    FindTransientBins {
        onset: i64,
    },
    Analyse {
        channel: usize,
    },
    /// Analyses the transient's bins again, without it.
    LeaveOut {
        channel: usize,
        cut: i64,
    },
    Splice,
}

impl CompositeStage {
    /// For a band group with this new onset, and this cut before a transient that lies ahead.
    pub fn of(new_onset: Option<i64>, cut: Option<i64>, channels: usize) -> impl Iterator<Item = Self> {
        (new_onset.map(|onset| Self::FindTransientBins { onset }).into_iter())
            .chain((0..channels).map(|channel| Self::Analyse { channel }))
            .chain((0..channels).filter_map(move |channel| Some(Self::LeaveOut { channel, cut: cut? })))
            .chain([Self::Splice])
    }

    /// For the bins below `end`.
    pub fn work(self, geometry: &Geometry, end: usize) -> f32 {
        let frame = (geometry.frame / geometry.decimation) as f32;
        match self {
            Self::FindTransientBins { .. } => (0.4 + 0.35 * geometry.channels as f32) * geometry.frame as f32,
            Self::Analyse { .. } | Self::LeaveOut { .. } => {
                (0.18 * frame + 3.5 * end as f32).min(1.15 * frame)
            }
            Self::Splice => 0.03 * frame,
        }
    }
}

/// The notes that a transient leaves alone.
pub(crate) trait HeldNotes {
    /// The bins of those that all channels hold.
    fn shared(&self) -> impl Iterator<Item = Range<usize>>;
    /// The bins of those that one channel has to itself.
    fn of_channel(&self, channel: usize) -> impl Iterator<Item = Range<usize>>;
}

pub(crate) struct Composite {
    pub analyser: Analyser,
    transient_bins: TransientBins,
    /// The spectrum of the band group in work, unless that is the lowest, which goes straight to the composite.
    fresh: Rows<Complex>,

    /// Whether this frame has any sound.
    pub sounding: bool,
}

impl Composite {
    pub fn new(geometry: &Geometry, heads: usize) -> Self {
        Self {
            analyser: Analyser::new(geometry, heads),
            transient_bins: TransientBins::new(geometry),
            fresh: Rows::new(if heads > 1 { geometry.channels } else { 0 }, geometry.bins()),

            sounding: false,
        }
    }

    pub fn begin_frame(&mut self) {
        self.analyser.begin_frame();
        self.sounding = false;
    }

    /// One channel's spectrum where a band group reads, for a frame that was copied and not analysed.
    pub fn analyse_whole(
        &mut self,
        source: &dyn Source,
        channel: usize,
        group: &BandGroup,
        spectrum: &mut [Complex],
    ) {
        self.analyser.analyse(
            source,
            ChannelFrame { channel, at: group.at, cut: None },
            0..spectrum.len(),
            None,
            spectrum,
        );
        if group.backwards {
            spectrum.iter_mut().for_each(|bin| *bin = bin.conj());
        }
    }

    /// The band groups come from the lowest up. `spare` has room for a spectrum, and is spoilt.
    pub fn run(
        &mut self,
        stage: CompositeStage,
        group: usize,
        source: &dyn Source,
        heads: &mut BandGroups,
        notes: &impl HeldNotes,
        (spectrum, spare): (&mut Rows<Complex>, &mut [Complex]),
    ) {
        let (is_lowest, upwards, group) = (group == 0, &heads.groups[group..], &heads.groups[group]);
        let fresh = if is_lowest { &mut *spectrum } else { &mut self.fresh };
        let (head, bins) = (&mut heads.heads[group.head], group.bins.clone());
        match stage {
            CompositeStage::FindTransientBins { onset } => {
                if let Some(finder) = &mut head.finder {
                    self.transient_bins.measure(source, onset, notes.shared(), &mut finder.rising);
                }
            }
            CompositeStage::Analyse { channel } => {
                self.analyser.look_ahead(source, channel, upwards);
                let (request, fresh) =
                    (ChannelFrame { channel, at: group.at, cut: None }, &mut fresh[channel]);
                self.sounding |= self.analyser.analyse(source, request, bins, head.decimated.as_mut(), fresh);
            }
            CompositeStage::LeaveOut { channel, cut } => {
                let Some(finder) = &head.finder else { return };
                if finder.rising[bins.clone()].contains(&true) {
                    let (request, without) = (
                        ChannelFrame { channel, at: group.at, cut: Some(cut) },
                        &mut spare[..fresh[channel].len()],
                    );
                    self.analyser.analyse(source, request, bins.clone(), head.decimated.as_mut(), without);
                    let fresh = &mut fresh[channel];
                    notes
                        .of_channel(channel)
                        .for_each(|note| without[note.clone()].copy_from_slice(&fresh[note]));
                    replace_bins(&mut fresh[bins.clone()], &without[bins.clone()], &finder.rising[bins]);
                }
            }
            CompositeStage::Splice => {
                let start = if is_lowest { 0 } else { self.splice(group, head, spectrum) };
                if group.backwards {
                    for row in spectrum.iter_mut() {
                        row[start..bins.end].iter_mut().for_each(|bin| *bin = bin.conj());
                    }
                }
            }
        }
    }

    /// Lays a band group's bins over the composite, from its lower edge up, and gives that edge.
    fn splice(&self, group: &BandGroup, head: &mut Head, composite: &mut Rows<Complex>) -> usize {
        head.settle_edge(|bin| {
            self.fresh.iter().chain(composite.iter()).map(|row| row[bin].norm_sqr()).sum()
        });
        let bins = head.edge..group.bins.end;
        for (fresh, composite) in self.fresh.iter().zip(composite.iter_mut()) {
            composite[bins.clone()].copy_from_slice(&fresh[bins.clone()]);
        }
        head.edge
    }
}

kernel!(
    fn replace_bins(bins: &mut [Complex], others: &[Complex], which: &[bool]) {
        // Masks run on whole vectors, and a choice between the two would not.
        let (bins, others): (&mut [[u32; 2]], &[[u32; 2]]) = (cast_slice_mut(bins), cast_slice(others));
        for ((bin, other), &is_replaced) in bins.iter_mut().zip(others).zip(which) {
            let mask = u32::from(is_replaced).wrapping_neg();
            *bin = [bin[0] & !mask | other[0] & mask, bin[1] & !mask | other[1] & mask];
        }
    }
);

#[cfg(test)]
mod tests {
    use super::*;
    use crate::dsp::math::simd::checks::*;

    #[test]
    fn only_the_marked_bins_are_replaced() {
        let (own, others) = (test_points(45, 1), test_points(45, 2));
        let which: Vec<bool> = (0..45).map(|bin| bin % 3 == 0).collect();
        for version in versions!(replace_bins) {
            let mut bins = own.clone();
            version(&mut bins, &others, &which);
            assert!((0..45).all(|bin| bins[bin] == if which[bin] { others[bin] } else { own[bin] }));
        }
    }
}
