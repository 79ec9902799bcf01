//! Gives a steady note its own phase rotation in a channel that the others disagree with.
//!
//! Peaks are found in the power of all channels together, which keeps the image. But two close notes
//! in different channels would then be one peak, and both would be pulled out of tune.

use std::ops::Range;

use crate::dsp::control::geometry::{Geometry, MAX_CHANNELS};
use crate::dsp::math::buffer::Aligned;
use crate::dsp::math::fft::Complex;
use crate::dsp::math::phase::{angle, wrap, wrap_precise};
use crate::dsp::math::samples::peak;
use crate::dsp::math::simd::{LANES, kernel};
use crate::dsp::math::vector::*;
use crate::dsp::stretch::analysis::band_groups::BandGroups;
use crate::dsp::stretch::analysis::sinusoid_fits::{MAX_FIT_ERROR, SinusoidFits, ageing, fit, max_drift};
use crate::dsp::stretch::analysis::spectra::Spectra;
use crate::dsp::stretch::frequency_map::FrequencyMap;

pub(crate) const HIGHEST_HZ: f64 = 4000.0;
const MAX_NOTES: usize = 64;
/// A note is within 40 dB of its channel's strongest bin.
const MIN_SHARE: f32 = 0.01;
/// Noise hardly ever looks sinusoidal for this many hops of source.
const STEADY_HOPS: f32 = 5.0;
/// Two sinusoids are the same if their frequencies, in bins, and their errors of fit are this close.
const SAME: f32 = 0.04;
/// Another channel has the same note if it is this close on average, and within 30 dB. That is an image to keep.
const SHARED_BINS: f32 = 0.25;
const MIN_SHARED_POWER: f32 = 1e-3;
/// The share of each eighth of a frame in a running mean.
const SMOOTHING: f32 = 0.25;
/// A note stays on its own for this many eighths of a frame after the channels last disagreed, and then until it is
/// this close to the shared rotation.
const APART_EIGHTHS: u16 = 32;
const IN_STEP_TURNS: f32 = 0.01;
/// On its way back in step with the other channels, it goes this share of the way in that time, and is
/// detuned by no more than this.
const PULL: f32 = 0.05;
const MAX_DETUNING_HZ: f64 = 0.5;
/// A note owns the bins down to the valleys beside it, up to this far from its top.
const REACH_BINS: usize = 12;
pub(crate) const MAX_NOTE_BINS: usize = 2 * REACH_BINS + 1;

#[derive(Clone, Debug, Default)]
pub(crate) struct ChannelNote {
    pub bins: Range<usize>,
    /// In bins: in the source, and in the output.
    pub frequency: f32,
    pub target: f32,
    pub rotation: f32,
    pub gain: f32,
    age: f32,
    /// Running means of how far its frequency is from that of all channels together, and from each one's.
    offset: f32,
    distances: [f32; MAX_CHANNELS],
    apart_frames: u16,
    is_in_step: bool,
    /// In turns per frame.
    detuning: f32,
}

/// What the peaks of all channels together have made of a frame.
#[derive(Clone, Copy)]
pub(crate) struct SharedFrame<'a> {
    pub spectra: Spectra<'a>,
    pub heads: &'a BandGroups,
    pub fits: &'a SinusoidFits,
    pub rotations: &'a [f32],
    pub map: &'a FrequencyMap,
}

pub(crate) struct ChannelNotes {
    /// For each channel its sinusoids, from the lowest up.
    channels: Box<[Vec<ChannelNote>]>,
}

impl ChannelNotes {
    pub fn new(channels: usize) -> Self {
        Self { channels: (0..channels).map(|_| Vec::with_capacity(MAX_NOTES)).collect() }
    }

    pub fn reset(&mut self) {
        self.channels.iter_mut().for_each(Vec::clear);
    }

    pub fn copy_from(&mut self, other: &Self) {
        self.channels.iter_mut().zip(&other.channels).for_each(|(notes, other)| notes.clone_from(other));
    }

    /// The notes of a channel that have their own rotation.
    pub fn apart(&self, channel: usize) -> impl DoubleEndedIterator<Item = &ChannelNote> + Clone {
        self.channels.get(channel).into_iter().flatten().filter(|note| note.apart_frames > 0)
    }

    /// Gives each note that has its own rotation the gain at its frequency.
    pub fn set_gains(&mut self, gain: impl Fn(usize) -> f32) {
        for note in self.channels.iter_mut().flatten().filter(|note| note.apart_frames > 0) {
            note.gain = gain(note.frequency.round() as usize);
        }
    }
}

/// Takes a frame's notes on from the last frame's.
pub(crate) struct NoteFollower {
    geometry: Geometry,
    /// For the channel in work: its last notes, and each bin's magnitude and error of fit.
    last: Vec<ChannelNote>,
    scratch: [Aligned<f32>; 2],
}

impl NoteFollower {
    pub fn new(geometry: &Geometry) -> Self {
        let scratch =
            std::array::from_fn(|_| Aligned::new(geometry.bin_of(HIGHEST_HZ).min(geometry.bins()) + 1));
        Self { geometry: *geometry, last: Vec::with_capacity(MAX_NOTES), scratch }
    }

    pub fn follow(&mut self, notes: &mut ChannelNotes, frame: SharedFrame<'_>) {
        let highest = self.scratch[0].len().min(frame.heads.top) - 1;
        for (channel, notes) in notes.channels.iter_mut().enumerate() {
            std::mem::swap(&mut self.last, notes);
            notes.clear();
            let [magnitudes, errors] = &mut self.scratch;
            find_sinusoids(&frame.spectra.now[channel][..=highest], magnitudes, errors);
            let ([magnitudes, errors], mut tops, mut earlier) =
                (&self.scratch, [0; MAX_NOTES], &self.last[..]);
            let count = find_fits(errors.padded(), 2..highest, &mut tops);
            for top in tops[..count].iter().copied().map(usize::from) {
                let (offset, error) = fit(std::array::from_fn(|index| magnitudes[top - 1 + index]));
                let taken = notes.last().map_or(0, |below| below.bins.end);
                notes.push(self.continued(
                    frame,
                    &mut earlier,
                    channel,
                    top,
                    (top as f32 + offset, error),
                    taken,
                ));
            }
        }
    }

    /// The sinusoid at this bin, as the continuation of one of the last frame's `earlier` ones if it is that. The bins
    /// below `taken` belong to another.
    fn continued(
        &self,
        frame: SharedFrame<'_>,
        earlier: &mut &[ChannelNote],
        channel: usize,
        top: usize,
        (frequency, error): (f32, f32),
        taken: usize,
    ) -> ChannelNote {
        let shared = frame.rotations[top];
        let mut note = ChannelNote { frequency, rotation: shared, ..ChannelNote::default() };
        let Some((motion, analysis_hop)) =
            frame.heads.motion_at(top).and_then(|motion| Some((motion, motion.analysis_hop? as f64)))
        else {
            return note;
        };
        let (hop, length) = (self.geometry.hop as f64, self.geometry.frame as f64);
        let source_hops = (analysis_hop / hop).abs() as f32;
        let share = 1.0 / self.geometry.hops_per_eighth() as f32;
        let (smoothing, pull_share) = (share * SMOOTHING, share * PULL);
        let Some(last) = near(earlier, frequency, max_drift(share * source_hops)) else { return note };
        let offset = frequency - frame.fits.frequencies[top];
        note.age = last.age + share * ageing(source_hops);
        note.offset = last.offset + smoothing * (offset.clamp(-1.0, 1.0) - last.offset);
        let near_top = |row: &[Complex]| [top - 1, top, top + 1].map(|bin| row[bin].norm_sqr().sqrt());
        let (min, weight) = (
            MIN_SHARED_POWER * frame.spectra.now[channel][top].norm_sqr(),
            if last.age == 0.0 { 1.0 } else { smoothing },
        );
        for ((mean, was), (other, row)) in
            note.distances.iter_mut().zip(last.distances).zip(frame.spectra.now.iter().enumerate())
        {
            let is_there = other != channel && row[top].norm_sqr() > min;
            let distance =
                if is_there { (top as f32 + fit(near_top(row)).0 - frequency).abs().min(1.0) } else { 1.0 };
            *mean = was + weight * (distance - was);
        }
        let is_shared =
            note.distances[..frame.spectra.channels].iter().any(|&distance| distance < SHARED_BINS);
        let tolerance = if is_shared && last.apart_frames == 0 { SHARED_BINS } else { SAME };
        let differs = offset.abs() + (error - frame.fits.errors[top]).abs() > tolerance;
        let is_changed = motion.speed != 1.0 || !frame.map.is_identity();
        note.apart_frames = if differs && is_changed && note.age >= STEADY_HOPS {
            APART_EIGHTHS * self.geometry.hops_per_eighth() as u16
        } else {
            last.apart_frames.saturating_sub(1).max(u16::from(last.apart_frames > 0 && !last.is_in_step))
        };
        if note.apart_frames == 0 {
            return note;
        }
        let (now, before) = (&frame.spectra.now[channel], &frame.spectra.last[channel]);
        let mut mean = f64::from(frequency + last.frequency) / 2.0;
        if analysis_hop != 0.0 {
            let advance = f64::from(angle::<false>(now[top] * before[top].conj()));
            mean += wrap_precise(advance - mean * analysis_hop / length) * length / analysis_hop;
        }
        note.target = frame.map.at(frequency.into()).0 as f32;
        note.rotation = wrap(
            last.rotation + wrap_precise((frame.map.at(mean).0 * hop - mean * analysis_hop) / length) as f32,
        );
        // The shared rotation is shaken by the other channels' sound, so the note follows only its mean.
        let max = (MAX_DETUNING_HZ * self.geometry.hop_seconds()) as f32;
        let pull = if is_shared || note.offset.abs() < SAME {
            (pull_share * wrap(shared - note.rotation)).clamp(-max, max)
        } else {
            0.0
        };
        note.detuning = last.detuning + 3.0 * pull_share * (pull - last.detuning);
        note.rotation += note.detuning;
        note.is_in_step = wrap(shared - note.rotation).abs() < IN_STEP_TURNS;
        let falls =
            |[near, far]: [usize; 2]| now[far].norm_sqr() < now[near].norm_sqr() || far.abs_diff(top) <= 2;

        let below = (taken..top).rev().take(REACH_BINS).take_while(|&bin| falls([bin + 1, bin])).count();
        let above =
            (top + 1..frame.heads.top).take(REACH_BINS).take_while(|&bin| falls([bin - 1, bin])).count();
        ChannelNote { bins: (top - below).max(taken)..top + 1 + above, ..note }
    }
}

/// Drops the notes that lie further below, because no higher one can continue them.
fn near<'a>(notes: &mut &'a [ChannelNote], frequency: f32, within: f32) -> Option<&'a ChannelNote> {
    *notes = &notes[notes.iter().take_while(|note| note.frequency < frequency - within).count()..];
    notes.first().filter(|note| note.frequency < frequency + within)
}

kernel!(
    /// Writes the lowest of these bins whose errors are a sinusoid's, and says how many. `errors` are padded.
    fn find_fits<S: Simd>(simd: S, errors: &[f32], bins: Range<usize>, tops: &mut [u16; MAX_NOTES]) -> usize {
        const WORD: usize = u32::BITS as usize;
        let mut count = 0;
        for first in bins.clone().step_by(WORD) {
            let (near, mut fits) = (&errors[first..][..WORD], 0);
            for start in (0..WORD).step_by(LANES) {
                fits |= load(simd, near, start).simd_lt(MAX_FIT_ERROR).to_bitmask() << start;
            }
            fits &= (1 << (bins.end - first).min(WORD)) - 1;
            while fits != 0 && count < MAX_NOTES {
                tops[count] = (first as u32 + fits.trailing_zeros()) as u16;
                (count, fits) = (count + 1, fits & (fits - 1));
            }
        }
        count
    }
);

kernel!(
    /// Gives each top that is strong enough its error of fit, and the other bins an error of 1.
    fn find_sinusoids(spectrum: &[Complex], magnitudes: &mut [f32], errors: &mut [f32]) {
        let magnitudes = &mut magnitudes[..spectrum.len()];
        for (magnitude, bin) in magnitudes.iter_mut().zip(spectrum) {
            *magnitude = bin.norm_sqr().sqrt();
        }
        let min = MIN_SHARE * peak(magnitudes).max(1e-10);
        let near = magnitudes.iter().zip(&magnitudes[1..]).zip(&magnitudes[2..]);
        for (out, ((&below, &at), &above)) in errors[1..].iter_mut().zip(near) {
            let error = fit([below, at, above]).1;
            *out = if (at > min) & (at > below) & (at >= above) { error } else { 1.0 };
        }
    }
);

#[cfg(test)]
mod tests {
    use super::*;
    use crate::dsp::math::simd::checks::*;

    #[test]
    fn only_a_strong_top_with_the_shape_of_a_sinusoid_fits() {
        let mut spectrum = [Complex::ZERO; 40];
        for (top, side, level) in [(5, 0.5, 1.0), (15, 0.9, 1.0), (25, 0.5, 0.005)] {
            spectrum[top - 1..][..3]
                .copy_from_slice(&[side, 1.0, side].map(|size| Complex::I * size * level));
        }
        for version in versions!(find_sinusoids) {
            let [mut magnitudes, mut errors] = [[1.0; 40]; 2];
            version(&spectrum, &mut magnitudes, &mut errors);
            assert_close(
                &errors,
                (0..40).map(|bin| match bin {
                    5 => 0.0,
                    15 => 0.8,
                    _ => 1.0,
                }),
                1e-6,
            );
        }
    }

    #[test]
    fn the_lowest_fits_among_the_bins_are_found() {
        let errors: Vec<f32> = test_values(400, 1).iter().map(|value| 0.3 * value.abs()).collect();
        for (version, end) in
            versions!(find_fits).into_iter().flat_map(|version| [(version, 45), (version, 360)])
        {
            let mut tops = [0; MAX_NOTES];
            let count = version(&errors, 2..end, &mut tops);
            let plain =
                (2..end as u16).filter(|&bin| errors[usize::from(bin)] < MAX_FIT_ERROR).take(MAX_NOTES);
            assert_eq!(tops[..count], Vec::from_iter(plain));
        }
    }
}
