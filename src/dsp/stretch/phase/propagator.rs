//! Gives each peak its output frequency, and the phase rotation that joins it to the frame before.

use std::f64::consts::PI;
use std::hint::select_unpredictable;
use std::ops::Range;

use super::bass_guard::RotatedFrame;
use super::harmonics::Harmonics;
use super::peak_motion::PeakMotion;
use super::previous_bins::{NO_NOTE, PreviousBins};
use crate::dsp::analysis::handover::Handover;
use crate::dsp::control::geometry::Geometry;
use crate::dsp::control::stages::Share;
use crate::dsp::math::buffer::{Aligned, Rows, zeroed};
use crate::dsp::math::fft::Complex;
use crate::dsp::math::lines::write_lines;
use crate::dsp::math::phase::{phasors, wrap, wrap_precise};
use crate::dsp::math::simd::kernel;
use crate::dsp::math::window::hann;
use crate::dsp::playhead::ReadPosition;
use crate::dsp::stretch::analysis::band_groups::{BandGroup, BandGroups, HeadMotion};
use crate::dsp::stretch::analysis::peaks::{Peak, Peaks};
use crate::dsp::stretch::analysis::spectra::Spectra;
use crate::dsp::stretch::frequency_map::FrequencyMap;
use crate::dsp::stretch::modification::Modification;
use crate::dsp::stretch::transients::finder::Transient;

/// A faster envelope would need more of the source than the frame holds.
const MAX_ENVELOPE_RATE: f64 = 2.0;
/// Noise keeps its bandwidth down to this speed. Below it the same grain would come round often
/// enough to buzz, so its envelope slows down too, and stands still in a freeze.
const SLOWEST_PLAIN_SPEED: f64 = 0.4;
/// Below this the ear follows every peak as a tone, a kick drum's too.
const TONAL_BELOW_HZ: f64 = 600.0;
/// Frames that disagree lose level where they overlap. This much gain, for each unit of speed above
/// 1 and of unlikeness, keeps white noise within 0.2 dB from speed 1 to 2. Any more, at
/// higher speeds, would lift every decay.
const MAKE_UP: f64 = 0.58;
/// A peak that differs more than this from its last frame is a note or a hit that begins or ends, not noise.
const MAX_DISSIMILARITY: f32 = 0.3;
/// The width of a sinusoid's main lobe.
const LOBE_BINS: usize = 4;
/// Band groups further apart in time than this share of a frame hold different sounds.
const MAX_LOCKED_FRAMES: f64 = 0.05;
/// At unity speed and pitch, phase rotations return to zero at this rate, so that the FFT can be
/// skipped. Any faster is heard as detuning.
const RELAXATION_HZ: f64 = 1.5;

/// Where a peak goes in the output: its frequency in bins, and its phase rotation in turns.
#[derive(Clone, Copy, Default)]
struct Placement {
    /// For its first bin, and from each bin to the next.
    frequency: [f32; 2],
    rotation: [f32; 2],
    note: f32,
    course: Course,
}

/// What a transposed copy of a peak needs to know of it.
#[derive(Clone, Copy, Default)]
pub(crate) struct Course {
    /// Its carrier in the output, in bins.
    pub target: f32,
    /// The turns that it has made since the last frame if it `continues` that, or else since its onset.
    pub turns: f32,
    pub continues: bool,
}

pub(crate) struct PhasePropagator {
    geometry: Geometry,
    placements: Box<[Placement]>,
    /// Each bin's frequency in the output, in bins.
    pub frequencies: Aligned<f32>,
    pub rotations: Aligned<f32>,
}

impl PhasePropagator {
    pub fn new(geometry: &Geometry, max_peaks: usize) -> Self {
        let bins = geometry.bins();
        Self {
            geometry: *geometry,
            placements: zeroed(max_peaks),
            frequencies: Aligned::new(bins),
            rotations: Aligned::new(bins),
        }
    }

    /// Places a share of a frame's peaks in the output, and sets their gains. Harmonics are locked within a share.
    pub fn propagate(
        &mut self,
        peaks: &mut [Peak],
        share: Share,
        groups: &[BandGroup],
        motions: &PeakMotion,
        previous: &PreviousBins,
        map: &FrequencyMap,
    ) {
        let share = share.of(peaks.len());
        for group in groups {
            let which = group.peaks.start.max(share.start)..group.peaks.end.min(share.end);
            if !which.is_empty() {
                self.propagate_group(peaks, which, group.motion, motions, previous, map);
            }
        }
        debug_assert!(peaks.iter().all(|peak| peak.gain.is_finite() && peak.gain >= 0.0));
    }

    /// One for each of the frame's peaks, and more.
    pub fn courses(&self) -> impl Iterator<Item = Course> {
        self.placements.iter().map(|placement| placement.course)
    }

    /// Rotates the peaks to continue another engine's frame, in place of this one's last.
    pub fn take_over(
        &mut self,
        handover: &Handover,
        peaks: &[Peak],
        spectrum: &Rows<Complex>,
        modification: &Modification,
    ) {
        for (peak, placement) in
            peaks.iter().zip(&mut self.placements).filter(|(peak, _)| !peak.transient && peak.top > 0)
        {
            let frequency = modification.map.at(peak.carrier.into()).0;
            let (bins, value) =
                (Handover::bins_around(peak.top, &peak.bins), |channel: usize, bin: usize| {
                    spectrum[channel][bin]
                });
            placement.rotation[0] = handover
                .rotation(bins, value, frequency, modification.delay, &self.geometry)
                .unwrap_or(placement.rotation[0]);
        }
    }

    fn propagate_group(
        &mut self,
        peaks: &mut [Peak],
        which: Range<usize>,
        motion: HeadMotion,
        motions: &PeakMotion,
        previous: &PreviousBins,
        map: &FrequencyMap,
    ) {
        let (hop, hop_frames) =
            (self.geometry.hop as f64, self.geometry.hop as f32 / self.geometry.frame as f32);
        let tape_gain = if map.follows_speed { ReadPosition::tape_gain(motion.speed) } else { 1.0 };
        // The analysis hop is the mean of the two frames' speeds.
        let previous_speed = (2.0 * motion.analysis_hop.unwrap_or(0) as f64 / hop - motion.speed).max(0.0);
        let (map, previous_map) = (&map.at_speed(motion.speed), &previous.map.at_speed(previous_speed));
        let rates = envelope_rates(motion.speed, map.ratio)
            .map(|rate| (rate as f32, self.window_gain(rate) * tape_gain));
        let make_up = (MAKE_UP
            * (motion.speed.max(map.ratio.min(MAX_ENVELOPE_RATE)).clamp(1.0, MAX_ENVELOPE_RATE) - 1.0))
            as f32;
        let (tonal_below, neutral) =
            (self.geometry.bin_of(TONAL_BELOW_HZ), motion.speed == 1.0 && map.is_identity());
        let relaxation = (RELAXATION_HZ * self.geometry.hop_seconds()) as f32;
        let (is_plain, ratio) = (map.is_linear() && previous_map == map, map.ratio as f32);

        let (peaks, placements) = (&mut peaks[which.clone()], &mut self.placements[which.clone()]);
        let (first, count) = (which.start, peaks.len());
        let (means, source_turns) =
            (&motions.means[first..][..count], &motions.source_turns[first..][..count]);
        let dissimilarities = &motions.dissimilarities[first..][..count];
        let previous_rotations = &motions.previous_rotations[first..][..count];
        for (index, (peak, placement)) in peaks.iter_mut().zip(placements).enumerate() {
            if let (Transient::Moving { source, output }, true) = (motion.transient, peak.transient) {
                *placement = move_transient(peak, map, motion.speed, [source, output], &self.geometry);
                peak.gain *= tape_gain;
                continue;
            }
            let (target, slope, last_target) = if is_plain {
                (ratio * peak.carrier, ratio, ratio * peak.carrier)
            } else {
                warped(peak.carrier, map, previous_map)
            };
            let (mut rotation, mut course) = (0.0, Course { target, ..Course::default() });
            if motion.analysis_hop.is_some() && peak.top > 0 {
                let turns =
                    ((target + last_target) / 2.0 + slope * (means[index] - peak.carrier)) * hop_frames;
                (course.turns, course.continues) = (turns, true);
                rotation = wrap(previous_rotations[index] - source_turns[index] + wrap(turns));
                if neutral {
                    rotation -= rotation.clamp(-relaxation, relaxation);
                }
            }
            let low = peak.top < tonal_below;
            let (rate, gain) = rates[PeakKind::of(peak, low) as usize];
            peak.gain = if low || make_up == 0.0 {
                gain
            } else {
                gain * (1.0 + make_up * dissimilarities[index].min(MAX_DISSIMILARITY))
            };
            let frequency = target + rate * (peak.bins.start as i32 as f32 - peak.carrier);
            let note = if peak.held { peak.carrier } else { NO_NOTE };
            *placement = Placement { frequency: [frequency, rate], rotation: [rotation, 0.0], note, course };
        }

        if !neutral && map.is_linear() && motion.analysis_hop.is_some() {
            self.lock_harmonics(peaks, first, means, motion.speed - map.ratio);
        }
    }

    /// These peaks are the frame's from index `first` on. `gap` is the speed less the pitch ratio.
    fn lock_harmonics(&mut self, peaks: &[Peak], first: usize, means: &[f32], gap: f64) {
        // Powers are not negative, so their bits order as they do.
        let strongest = f32::from_bits(peaks.iter().map(|peak| peak.power.to_bits()).fold(0, u32::max));
        let mut harmonics = Harmonics::new(strongest, self.geometry.hop_seconds(), gap);
        for ((peak, &mean), placement) in peaks.iter().zip(means).zip(&mut self.placements[first..]) {
            if !harmonics.is_near(mean) {
                break;
            }
            if (peak.sinusoidal | peak.tonal) && !peak.transient && peak.top > 0 {
                placement.rotation[0] = harmonics.lock(mean, peak.power, placement.rotation[0]);
            }
        }
    }

    /// Compensates for the analysis window, which is stretched with the envelope but divided out as it
    /// was. Both are nearly parabolas where the frame is heard.
    fn window_gain(&self, rate: f64) -> f32 {
        const HANN_VARIANCE: f64 = 1.0 / 12.0 - 1.0 / (2.0 * PI * PI);
        let window_ratio = self.geometry.synthesis_length() as f64 / self.geometry.frame as f64;
        (1.0 + PI * PI * HANN_VARIANCE * window_ratio * window_ratio * (rate * rate - 1.0)) as f32
    }

    /// Phase locking between neighbouring band groups that are both narrower than a lobe.
    pub fn lock_narrow_groups(&mut self, peaks: &[Peak], groups: &[BandGroup]) {
        let is_narrow = |group: &BandGroup| {
            group.bins.len() < LOBE_BINS
                && !group.peaks.is_empty()
                && group.motion.transient == Transient::None
        };
        let pairs = groups.array_windows().filter(|[low, high]| is_narrow(low) && is_narrow(high));
        let later =
            |from: &BandGroup, to: &BandGroup| if from.backwards { from.at - to.at } else { to.at - from.at };
        for [low, high] in pairs.clone() {
            self.lock(peaks, high.peaks.start, low.peaks.end - 1, later(high, low));
        }
        for [low, high] in pairs.rev() {
            self.lock(peaks, low.peaks.end - 1, high.peaks.start, later(low, high));
        }
    }

    /// Locks a peak that is only part of a lobe to its stronger neighbour, which was read `later`
    /// samples after it. A lobe that narrow groups cut up then holds together.
    fn lock(&mut self, peaks: &[Peak], index: usize, neighbour: usize, later: i64) {
        let (peak, leader, frame) = (&peaks[index], &peaks[neighbour], self.geometry.frame as f64);
        let density = |peak: &Peak| peak.power / peak.bins.len() as f32;
        if density(peak) < density(leader) && (later.abs() as f64) < MAX_LOCKED_FRAMES * frame {
            let catch_up = wrap_precise(f64::from(peak.carrier) * later as f64 / frame) as f32;
            self.placements[index].rotation[0] = wrap(self.placements[neighbour].rotation[0] + catch_up);
        }
    }

    /// Hands each peak's placement to its bins.
    pub fn spread(
        &mut self,
        Peaks { list: peaks, levels, .. }: &Peaks,
        spectra: Spectra<'_>,
        heads: &BandGroups,
        map: &FrequencyMap,
        previous: &mut PreviousBins,
    ) {
        let (frequencies, rotations) = (self.frequencies.padded_mut(), self.rotations.padded_mut());
        spread_placements(peaks, &self.placements, frequencies, rotations, previous);
        let frame = RotatedFrame {
            peaks,
            power: &levels.power,
            frequencies: &mut self.frequencies,
            rotations: &mut self.rotations,
        };
        let is_changed =
            |motion: &HeadMotion| !map.follows_speed && (motion.speed != 1.0 || !map.is_identity());
        let hop_at = |bin: usize| heads.motion_at(bin).filter(is_changed)?.analysis_hop;
        previous.bass.carry(frame, spectra, hop_at, map, &self.geometry);
        phasors(&self.rotations[..heads.top], &mut previous.phasors[..heads.top]);
        previous.any_rotation =
            self.placements[..peaks.len()].iter().any(|placement| placement.rotation != [0.0; 2]);
        previous.map = *map;
    }
}

/// Where a carrier goes, the map's slope there, and where it would have gone in the frame before.
#[inline(never)]
fn warped(carrier: f32, map: &FrequencyMap, previous_map: &FrequencyMap) -> (f32, f32, f32) {
    let (target, slope) = map.at(carrier.into());
    let last_target = if previous_map == map { target } else { previous_map.at(carrier.into()).0 };
    (target as f32, slope as f32, last_target as f32)
}

/// Shifts a peak in time, so that what began at `source` begins at `output` with the same phases.
#[inline(never)]
fn move_transient(
    peak: &mut Peak,
    map: &FrequencyMap,
    speed: f64,
    [source, output]: [f64; 2],
    geometry: &Geometry,
) -> Placement {
    let (frame, first, carrier) = (geometry.frame as f64, peak.bins.start as f64, f64::from(peak.carrier));
    let (target, slope) = map.at(carrier);
    let rate = slope.min(MAX_ENVELOPE_RATE);
    let frequency = target + rate * (first - carrier);
    // The analysis window is divided out where the transient lands, but weighted it where it was.
    let loudest = output.max(0.0);
    peak.gain = (hann(loudest / frame) / hann((source + rate * (loudest - output)) / frame).max(0.2)) as f32;
    if speed > MAX_ENVELOPE_RATE && output < 0.0 {
        // Beyond double speed the hits would fill the gaps between them, so they die away sooner.
        peak.gain *= (MAX_ENVELOPE_RATE / speed).powf(-output / geometry.hop as f64) as f32;
    }
    let rotation =
        [wrap_precise((first * source - frequency * output) / frame), (source - rate * output) / frame];
    Placement {
        frequency: [frequency as f32, rate as f32],
        rotation: rotation.map(|rotation| rotation as f32),
        note: NO_NOTE,
        course: Course { target: target as f32, turns: (-target * output / frame) as f32, continues: false },
    }
}

#[derive(Clone, Copy)]
enum PeakKind {
    Noise,
    Partial,
    HeldNote,
}

impl PeakKind {
    /// The ear follows every peak that `is_low` as a tone.
    #[inline(always)]
    fn of(peak: &Peak, is_low: bool) -> Self {
        let passing = select_unpredictable(peak.tonal | is_low, Self::Partial, Self::Noise);
        select_unpredictable(peak.held, Self::HeldNote, passing)
    }
}

/// How much faster an envelope runs in the output, for each [`PeakKind`].
fn envelope_rates(speed: f64, ratio: f64) -> [f64; 3] {
    // Noise leaves neither gaps in the spectrum nor stretches of the source unheard.
    let noise = speed.max(ratio).min(speed / SLOWEST_PLAIN_SPEED);
    // The paper stretches by the speed, which scales a glide by its square. The root gives a glide
    // its right slope, and the overlap puts the loudness right.
    let partial = (speed * ratio).sqrt();
    // A held note has no envelope to hurry, and the middle of its frame is the cleanest part.
    [noise, partial, partial.min(1.0)].map(|rate| rate.min(MAX_ENVELOPE_RATE))
}

kernel!(
    fn spread_placements<S: Simd>(
        simd: S,
        peaks: &[Peak],
        placements: &[Placement],
        frequencies: &mut [f32],
        rotations: &mut [f32],
        previous: &mut PreviousBins,
    ) {
        let (carriers, notes) = (previous.carriers.padded_mut(), previous.notes.padded_mut());
        // Rows of one length share one check of their bounds.
        let [frequencies, rotations, notes] =
            [frequencies, rotations, notes].map(|row| &mut row[..carriers.len()]);
        for (peak, placement) in peaks.iter().zip(placements) {
            let lines = [
                (&mut *frequencies, placement.frequency),
                (rotations, placement.rotation),
                (carriers, [peak.carrier, 0.0]),
                (notes, [placement.note, 0.0]),
            ];
            write_lines(simd, &peak.bins, lines);
        }
    }
);

#[cfg(test)]
mod tests {
    use super::*;
    use crate::dsp::math::simd::checks::*;

    #[test]
    fn each_bin_gets_the_line_of_its_own_peak() {
        let peaks =
            [(0..3, 1.5), (3..40, 20.0)].map(|(bins, carrier)| Peak { bins, carrier, ..Peak::default() });
        let placements = [
            Placement { frequency: [5.0, 1.0], rotation: [0.25, 0.0], note: NO_NOTE, ..Placement::default() },
            Placement { frequency: [9.0, 0.5], rotation: [0.0, 0.125], note: 20.0, ..Placement::default() },
        ];
        let plain = |low: fn(f32) -> f32, high: fn(f32) -> f32| {
            (0..3u8).map(f32::from).map(low).chain((0..37u8).map(f32::from).map(high))
        };
        for version in versions!(spread_placements) {
            let ([mut frequencies, mut rotations], mut previous) = ([[0.0; 80]; 2], PreviousBins::new(40));
            version(&peaks, &placements, &mut frequencies, &mut rotations, &mut previous);
            assert_close(&frequencies[..40], plain(|bin| 5.0 + bin, |bin| 9.0 + bin / 2.0), 0.0);
            assert_close(&rotations[..40], plain(|_| 0.25, |bin| bin / 8.0), 0.0);
            assert_close(&previous.carriers[..40], plain(|_| 1.5, |_| 20.0), 0.0);
            assert_close(&previous.notes[..40], plain(|_| NO_NOTE, |_| 20.0), 0.0);
        }
    }
}
