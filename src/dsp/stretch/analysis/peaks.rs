//! Splits a spectrum into peaks, each of which is then stretched as one sound.
//!
//! A peak's width sets its time resolution: the wider it is, the quicker it can change. So the
//! spectrum is split at the valleys of a frame half as long, where a partial that glides is one
//! peak and not a row of ripples. Only a steady partial is split off as the long frame sees it,
//! which keeps close notes apart. The frame length is thus chosen for each peak, by the signal.

use std::ops::Range;

use super::levels::Levels;
use super::sinusoid_fits::{Fits, SHARP_MISFIT};
use crate::dsp::control::geometry::Geometry;
use crate::dsp::math::buffer::zeroed;

/// Partials closer than this, in bins, are heard as one that beats, and the beat is stretched.
const BEATING_BINS: f32 = 3.0;
/// A sharp lobe that has lasted this many hops of source is a partial, and after this many a note.
const STEADY_HOPS: f32 = 1.5;
const HELD_HOPS: f32 = 2.5;
/// Beside a peak that is not sharp it must last longer, because ripples stand still for as long as
/// the frame holds the turn of a vibrato.
const OUTLASTING_RIPPLES_HOPS: f32 = 6.0;
/// What is 5 dB weaker in the middle of the frame than in the whole is not sounding now.
pub(crate) const PRESENCE: f32 = 0.3;
/// A narrower peak's middle is blurred by its neighbours.
const WIDE_BINS: usize = 10;
/// Below this, notes lie so close that any lobe beside a fairly sharp one is taken for another.
const LOW_NOTES_HZ: f64 = 300.0;
const LOW_NOTE_MISFIT: f32 = 0.15;
/// The notes of a low chord blur each other, and never look sharp. They are split even when they are
/// this close, once both have kept their level for longer than a drum does.
const LOW_CHORD_BINS: f32 = 2.0;
const LOW_CHORD_HOPS: f32 = 2.5;

#[derive(Clone, Debug, Default)]
pub(crate) struct Peak {
    pub bins: Range<usize>,
    /// The strongest bin.
    pub top: usize,
    /// Whether its top has the shape of a steady sinusoid's.
    pub sharp: bool,
    /// Whether it is sharp and has kept its frequency for a while.
    pub held: bool,
    /// Whether it has kept it for longer than a ripple can.
    pub lasting: bool,
    /// Whether it behaves as a partial does, gliding or not.
    pub tonal: bool,
    /// Whether it is part of an attack that is being moved.
    pub attack: bool,
    /// The frequency at the frame's centre, in bins.
    pub carrier: f32,
    /// Summed over its bins and the channels.
    pub power: f32,
    /// How loud it is to be heard.
    pub gain: f32,
}

/// Which peaks there are is a toss-up in noise, so the passes here avoid branches: each writes its
/// candidate to the next free place, and counts it only if it holds.
pub(crate) struct Peaks {
    pub levels: Levels,
    pub list: Vec<Peak>,
    /// The long frame's tops and valleys, in turn.
    turns: Box<[u32]>,
    /// For each bin, the short frame's peak that it lies in. For each of those, its strongest top.
    groups: Box<[u32]>,
    mains: Box<[u64]>,
    tops: Box<[u32]>,
    ends: Box<[u32]>,
    low_notes: usize,
}

impl Peaks {
    pub fn new(geometry: &Geometry) -> Self {
        let bins = geometry.bins();
        let [turns, groups, tops, ends] = std::array::from_fn(|_| zeroed(bins + 3));
        let low_notes = (LOW_NOTES_HZ / geometry.bin_hz()) as usize;
        Self {
            levels: Levels::new(bins),
            list: Vec::with_capacity(bins),
            turns,
            groups,
            mains: zeroed(bins),
            tops,
            ends,
            low_notes,
        }
    }

    /// Appends the peaks of these bins.
    pub(crate) fn find(&mut self, bins: Range<usize>, fits: &Fits, attack: bool) {
        if bins.is_empty() {
            return;
        }
        let Levels { power, narrow_power, outline, .. } = &self.levels;
        let lobes = find_lobes(power, bins.clone(), &mut self.turns);
        let groups = number_groups(&outline[bins.clone()], &mut self.groups[bins.clone()]);
        self.mains[..groups].fill(0);
        for &[top, _] in lobes {
            // Powers are not negative, so their bits order as they do.
            let main = &mut self.mains[self.groups[top as usize] as usize];
            *main = (u64::from(power[top as usize].to_bits()) << 32 | u64::from(top)).max(*main);
        }
        let (mut tops, mut ends) = (0, 0);
        let (mut last_group, mut last_valley, mut cut_after_last) =
            (self.groups[lobes[0][0] as usize], 0, false);
        for &[top, valley] in lobes {
            let (top, group) = (top as usize, self.groups[top as usize]);
            let main = self.mains[group as usize] as u32 as usize;
            let steady = fits.ages[top]
                >= if fits.misfits[main] < SHARP_MISFIT { STEADY_HOPS } else { OUTLASTING_RIPPLES_HOPS };
            let (low, apart) = (top < self.low_notes, (fits.frequencies[top] - fits.frequencies[main]).abs());
            let low_note = low & (fits.misfits[main] < LOW_NOTE_MISFIT);
            let in_low_chord =
                low & (fits.calms[top].min(fits.calms[main]) >= LOW_CHORD_HOPS) & (apart > LOW_CHORD_BINS);
            let alone = (((steady | low_note) & (apart > BEATING_BINS)) | in_low_chord) & (top != main);
            self.ends[ends] = last_valley;
            ends += usize::from((group != last_group) | cut_after_last | (alone & (top > main)));
            self.tops[tops] = top as u32;
            tops += usize::from(alone | (top == main));
            (last_group, last_valley, cut_after_last) = (group, valley, alone & (top < main));
        }
        let mut start = bins.start;
        self.list.extend((0..tops).map(|index| {
            let (top, valley) = (self.tops[index] as usize, self.ends[index] as usize);
            // A valley's own bin goes with its stronger neighbour.
            let end = if index == ends {
                bins.end
            } else {
                valley + usize::from(power[valley - 1] > power[valley + 1])
            };
            // A wide peak whose top is not heard at the frame's centre is a glide that turns there.
            let present = (end - start < WIDE_BINS) | (narrow_power[top] > PRESENCE * power[top]);
            let (sharp, held) =
                (present & (fits.misfits[top] < SHARP_MISFIT), present & (fits.ages[top] >= HELD_HOPS));
            Peak {
                bins: std::mem::replace(&mut start, end)..end,
                top,
                sharp,
                held,
                lasting: fits.ages[top] >= OUTLASTING_RIPPLES_HOPS,
                attack,
                ..Peak::default()
            }
        }));
    }
}

/// Each lobe's top and the valley after it.
fn find_lobes<'a>(power: &[f32], bins: Range<usize>, turns: &'a mut [u32]) -> &'a [[u32; 2]] {
    let (mut count, mut was_rising) = (0, true);
    for (bin, [at, above]) in (bins.start as u32..).zip(power[bins.clone()].array_windows()) {
        turns[count] = bin;
        count += usize::from(std::mem::replace(&mut was_rising, above > at) != (above > at));
    }
    turns[count..][..2].fill(bins.end as u32 - 1);
    turns[..count + 2].as_chunks().0
}

/// Numbers the stretches between valleys, and says how many there are.
fn number_groups(power: &[f32], groups: &mut [u32]) -> usize {
    let (mut group, mut was_rising) = (0, true);
    for (out, [at, above]) in groups.iter_mut().zip(power.array_windows()) {
        group += u32::from(!std::mem::replace(&mut was_rising, above > at) & (above > at));
        *out = group;
    }
    groups[power.len() - 1] = group;
    group as usize + 1
}
