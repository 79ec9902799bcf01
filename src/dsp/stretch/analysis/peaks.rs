//! Splits a spectrum into peaks, each of which is then stretched as one sound.
//!
//! A peak's width sets its time resolution: the wider it is, the quicker it can change. So the
//! spectrum is split at the valleys that it has under a window half as long, which a convolution of
//! its bins gives. There a partial that glides is one peak and not a row of ripples. Only a steady
//! partial is split off as the long window sees it, which keeps close notes apart.

use std::ops::Range;

use super::band_groups::BandGroups;
use super::levels::Levels;
use super::lobes::Lobes;
use super::sinusoid_fits::{MAX_FIT_ERROR, SinusoidFits};
use crate::dsp::control::geometry::Geometry;
use crate::dsp::stretch::transients::finder::Transient;

/// Partials closer than this, in bins, are heard as one that beats, and the beat is stretched.
const BEATING_BINS: f32 = 3.0;
/// A sinusoidal lobe that has lasted this many hops of source is a partial, and after this many a note.
const STEADY_HOPS: f32 = 1.5;
const HELD_HOPS: f32 = 2.5;
/// Beside a peak that is not sinusoidal it must last longer, because ripples stand still for as long as
/// the frame holds the crest of a vibrato.
const OUTLASTING_RIPPLES_HOPS: f32 = 6.0;
/// What is 5 dB weaker in the middle of the frame than in the whole is not sounding now.
pub(crate) const PRESENCE: f32 = 0.3;
/// A narrower peak's middle is blurred by its neighbours.
const WIDE_BINS: usize = 10;
/// Below this, notes lie so close that any lobe beside a fairly sinusoidal one is taken for another.
const LOW_NOTES_HZ: f64 = 300.0;
const LOW_NOTE_FIT_ERROR: f32 = 0.15;
/// The notes of a low chord blur each other, and never look sinusoidal. They are split even when they are
/// this close, once both have kept their level for longer than a drum does.
const LOW_CHORD_BINS: f32 = 2.0;
const LOW_CHORD_HOPS: f32 = 2.5;
/// A harmonic that beats has its top up to this far from its place.
const HARMONIC_REACH_BINS: f32 = 2.0;
/// Above this many, the harmonics of two detuned notes fill the gaps between them.
const SPLIT_HARMONICS: f32 = 40.0;

/// The weaker of two frozen tones is within 20 dB of the other, which a side lobe is not.
const MIN_PAIR_SHARE: f32 = 0.01;

#[derive(Clone, Debug, Default)]
pub(crate) struct Peak {
    /// Its first bin, the one after its last, and its strongest. Small peaks keep a frame's list in the cache.
    pub start: u16,
    pub end: u16,
    pub strongest: u16,
    /// Whether its top has the shape of a steady sinusoid's.
    pub sinusoidal: bool,
    /// Whether it is sinusoidal and has kept its frequency for a while.
    pub held: bool,
    /// Whether it has kept it for longer than a ripple can.
    pub lasting: bool,
    /// Whether it behaves as a partial does, gliding or not.
    pub tonal: bool,
    /// Whether it is part of a transient that is being moved.
    pub transient: bool,
    /// The frequency at the frame's centre, in bins.
    pub carrier: f32,
    /// Summed over its bins and the channels.
    pub power: f32,
    /// How loud it is to be heard, with and without what makes up for its stretching.
    pub gain: f32,
    pub plain_gain: f32,
    /// The share of its power that is diffused.
    pub diffused: f32,
}

impl Peak {
    #[inline(always)]
    pub fn bins(&self) -> Range<usize> {
        self.start.into()..self.end.into()
    }

    /// Its strongest bin.
    #[inline(always)]
    pub fn top(&self) -> usize {
        self.strongest.into()
    }

    /// Makes it louder or softer.
    pub fn scale(&mut self, gain: f32) {
        (self.gain, self.plain_gain) = (self.gain * gain, self.plain_gain * gain);
    }

    /// The gain for what is not diffused.
    pub fn kept(&self) -> f32 {
        (1.0 - self.diffused).sqrt()
    }
}

/// The peak that owns a bin.
pub(crate) fn peak_at(peaks: &[Peak], bin: usize) -> Option<&Peak> {
    peaks.get(peaks.partition_point(|peak| peak.bins().end <= bin))
}

pub(crate) struct Peaks {
    pub levels: Levels,
    pub list: Vec<Peak>,
    lobes: Lobes,
    /// How long the list may be once the band group in work is in it.
    room: usize,
    low_notes: usize,
    bass_spacing: Option<f32>,
}

impl Peaks {
    /// The most peaks of this many band groups: one for every third bin, and one more for each group. Noise has half as many.
    pub fn max(bins: usize, groups: usize) -> usize {
        (bins / 3 + groups).min(bins)
    }

    pub fn new(geometry: &Geometry, heads: usize) -> Self {
        let bins = geometry.bins();
        let low_notes = geometry.bin_of(LOW_NOTES_HZ);
        Self {
            levels: Levels::new(bins),
            list: Vec::with_capacity(Self::max(bins, heads)),
            room: 0,
            lobes: Lobes::new(bins),
            low_notes,
            bass_spacing: None,
        }
    }

    /// Splits each band group's bins into peaks. No peak crosses the edge of a group or of a transient.
    /// `bass_spacing` is that of a bass note's harmonics, in bins.
    pub fn find_all(&mut self, heads: &mut BandGroups, fits: &SinusoidFits, bass_spacing: Option<f32>) {
        self.bass_spacing = bass_spacing;
        self.list.clear();
        for index in 0..heads.groups.len() {
            let (bins, first, group) = (heads.owned(index), self.list.len(), &mut heads.groups[index]);
            self.room = Self::max(self.levels.power.len(), index + 1);

            match (&heads.heads[group.head].finder, group.motion.transient) {
                (Some(finder), Transient::Moving { .. }) => {
                    let mut start = bins.start;
                    for run in finder.rising[bins].chunk_by(|a, b| a == b) {
                        self.find(start..start + run.len(), fits, run[0], false);
                        start += run.len();
                    }
                }
                _ => self.find(bins, fits, false, group.motion.speed == 0.0),
            }
            group.peaks = first..self.list.len();
        }
        debug_assert!(self.list.iter().all(|peak| peak.bins().contains(&peak.top())));
        debug_assert!(self.list.array_windows().all(|[low, high]| low.bins().end == high.bins().start));
    }

    /// Appends the peaks of these bins.
    fn find(&mut self, bins: Range<usize>, fits: &SinusoidFits, transient: bool, frozen: bool) {
        if bins.is_empty() {
            return;
        }
        let (power, levels, low_notes) = (&*self.levels.power, &self.levels, self.low_notes);
        let [short_power, errors, ages] =
            [&*levels.short_power, &fits.errors, &fits.ages].map(|row| &row[..power.len()]);
        let spacing = self.bass_spacing.filter(|_| !transient);
        let series_end = spacing.map_or(0, |spacing| (SPLIT_HARMONICS * spacing) as usize);
        let always_below = if frozen { usize::MAX } else { low_notes.max(series_end) };
        let may_part = |top: usize| top < always_below || ages[top] >= STEADY_HOPS;
        let parts = |top: usize, strongest: usize| {
            spacing.is_some_and(|spacing| {
                top < series_end && is_another_harmonic(top.abs_diff(strongest) as f32, spacing)
            }) || is_on_its_own([top, strongest], levels, fits, top < low_notes, frozen)
        };
        let [tops, valleys] = self.lobes.split(levels, bins.clone(), may_part, parts);
        // Only a transient that cuts the spectrum into slivers could fill the list. The last peak then takes the rest.
        let (mut start, tops) = (bins.start, &tops[..tops.len().min(self.room - self.list.len())]);
        if let Some(last) = self.list.last_mut().filter(|_| tops.is_empty()) {
            last.end = bins.end as u16;
        }
        self.list.extend(tops.iter().zip(valleys).enumerate().map(|(index, (&top, &valley))| {
            let (top, valley) = (usize::from(top), usize::from(valley));
            // A valley's own bin goes with its stronger neighbour.
            let end = if index + 1 == tops.len() {
                bins.end
            } else {
                valley + usize::from(power[valley - 1] > power[valley + 1])
            };
            // A wide peak whose top is not heard at the frame's centre is a glide that reverses there.
            let present = (end - start < WIDE_BINS) | (short_power[top] > PRESENCE * power[top]);
            let (sinusoidal, held) =
                (present & (errors[top] < MAX_FIT_ERROR), present & (ages[top] >= HELD_HOPS));
            Peak {
                start: std::mem::replace(&mut start, end) as u16,
                end: end as u16,
                strongest: top as u16,
                sinusoidal,
                held,
                lasting: ages[top] >= OUTLASTING_RIPPLES_HOPS,
                transient,
                plain_gain: 1.0,
                ..Peak::default()
            }
        }));
    }
}

/// Whether a top that lies this many bins from one harmonic of a bass note is another.
fn is_another_harmonic(apart: f32, spacing: f32) -> bool {
    let steps = (apart / spacing + 0.5) as i32 as f32;
    steps >= 1.0 && (apart - steps * spacing).abs() < HARMONIC_REACH_BINS
}

/// Whether a top is another sound than the strongest of its cluster.
#[inline(never)]
fn is_on_its_own(
    [top, strongest]: [usize; 2],
    levels: &Levels,
    fits: &SinusoidFits,
    low: bool,
    frozen: bool,
) -> bool {
    let apart = (fits.frequencies[top] - fits.frequencies[strongest]).abs();
    if apart <= LOW_CHORD_BINS {
        return false;
    }
    let steady = fits.ages[top]
        >= if fits.errors[strongest] < MAX_FIT_ERROR { STEADY_HOPS } else { OUTLASTING_RIPPLES_HOPS };
    let low_note = low && fits.errors[strongest] < LOW_NOTE_FIT_ERROR;
    let in_low_chord = low && fits.level_age(top).min(fits.level_age(strongest)) >= LOW_CHORD_HOPS;
    // A frozen beat cannot be stretched, so its tones are held apart.
    let in_frozen_pair = frozen
        && levels.power[top] > MIN_PAIR_SHARE * levels.power[strongest]
        && stands_alone(&levels.smoothed_power, top);
    ((steady || low_note) && apart > BEATING_BINS) || in_low_chord || in_frozen_pair
}

/// Whether the power falls by 20 dB within 10 bins on both sides, as it hardly ever does in noise.
fn stands_alone(power: &[f32], top: usize) -> bool {
    [&power[top.saturating_sub(10)..top], &power[top..power.len().min(top + 11)]]
        .iter()
        .all(|side| side.iter().any(|&near| near < 0.01 * power[top]))
}

#[cfg(test)]
mod tests {
    use std::f64::consts::TAU;

    use crate::dsp::stretch::analysis::test_frames::*;

    fn after_a_while(signal: impl Fn(f64) -> f64) -> TestFrames {
        let mut frames = TestFrames::at_speed(1.0);
        (0..10).for_each(|_| _ = frames.next(&signal));
        frames
    }

    #[test]
    fn steady_tones_are_split_from_just_over_three_bins_apart() {
        for (apart, is_split) in [(1.5, false), (3.7, true), (20.0, true)] {
            let frames = after_a_while(|time| tone(200.0)(time) + 0.7 * tone(200.0 + apart)(time));
            let [low, high] = [200, 200 + apart.round() as usize].map(|bin| frames.peak_at(bin));
            assert_eq!(low != high, is_split, "{apart}");
            assert!(!is_split || frames.peaks.list[low].top() == 200 && frames.peaks.list[low].held);
        }
    }

    #[test]
    fn the_ripples_of_a_glide_are_one_peak() {
        // It passes bin 600 at the last frame's centre, and sweeps 60 bins in a frame.
        let frames = after_a_while(|time| (TAU * (525.0 * time + 30.0 * time * time)).cos());
        let peak = &frames.peaks.list[frames.peak_at(600)];
        assert!(
            peak.bins().start < 585 && peak.bins().end > 615 && !peak.sinusoidal && !peak.held,
            "{peak:?}"
        );
    }

    #[test]
    fn the_peaks_of_noise_cover_the_spectrum_and_hardly_any_is_held() {
        let noise = crate::dsp::math::simd::checks::test_values(30_000, 1);
        let list = after_a_while(|time| noise[((time + 1.0) * 6144.0).round() as usize].into()).peaks.list;
        assert_eq!((list[0].bins().start, list[list.len() - 1].bins().end), (0, geometry().bins()));
        assert!(list.iter().filter(|peak| peak.held).count() * 20 < list.len());
    }
}
