//! Gives each peak its output frequency, and the phase rotation that joins it to the frame before.

use std::f64::consts::PI;
use std::hint::select_unpredictable;
use std::ops::Range;

use super::bass_guard::RotatedFrame;
use super::harmonics::Harmonics;
use super::peak_motion::PeakMotion;
use super::placements::{Course, Placements, spread_placements};
use super::previous_bins::PreviousBins;
use crate::dsp::analysis::handover::Handover;
use crate::dsp::control::geometry::Geometry;
use crate::dsp::math::buffer::{Aligned, Rows};
use crate::dsp::math::fft::Complex;
use crate::dsp::math::phase::{phasor, phasors, wrap, wrap_precise};
use crate::dsp::math::samples::is_silent;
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

pub(crate) struct PhasePropagator {
    geometry: Geometry,
    placements: Placements,
    /// Each bin's frequency in the output, in bins.
    pub frequencies: Aligned<f32>,
    pub rotations: Aligned<f32>,
}

impl PhasePropagator {
    pub fn new(geometry: &Geometry, max_peaks: usize) -> Self {
        let bins = geometry.bins();
        Self {
            geometry: *geometry,
            placements: Placements::new(max_peaks),
            frequencies: Aligned::new(bins),
            rotations: Aligned::new(bins),
        }
    }

    /// Places a frame's peaks in the output, and sets their gains.
    pub fn propagate(
        &mut self,
        peaks: &mut [Peak],

        groups: &[BandGroup],
        motions: &PeakMotion,
        previous: &PreviousBins,
        map: &FrequencyMap,
    ) {
        for group in groups.iter().filter(|group| !group.peaks.is_empty()) {
            self.propagate_group(peaks, group.peaks.clone(), group.motion, motions, previous, map);
        }
        debug_assert!(peaks.iter().all(|peak| peak.gain.is_finite() && peak.gain >= 0.0));
    }

    /// One for each of the frame's peaks, and more.
    pub fn courses(&self) -> impl Iterator<Item = Course> + Clone {
        let Placements { targets, turns, continues, .. } = &self.placements;
        targets.iter().zip(turns).zip(continues).map(|((&target, &turns), &continues)| Course {
            target,
            turns,
            continues,
        })
    }

    /// Rotates the peaks to continue another engine's frame, in place of this one's last.
    pub fn take_over(
        &mut self,
        handover: &Handover,
        peaks: &[Peak],
        spectrum: &Rows<Complex>,
        modification: &Modification,
    ) {
        for (peak, rotation) in peaks
            .iter()
            .zip(&mut self.placements.rotations[0])
            .filter(|(peak, _)| !peak.transient && peak.top() > 0)
        {
            let frequency = modification.map.at(peak.carrier.into()).0;
            let (bins, value) =
                (Handover::bins_around(peak.top(), &peak.bins()), |channel: usize, bin: usize| {
                    spectrum[channel][bin]
                });
            *rotation = handover
                .rotation(bins, value, frequency, modification.delay, &self.geometry)
                .unwrap_or(*rotation);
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
        let (peaks, own) = (&mut peaks[which.clone()], &mut self.placements);
        let [offsets, steps] = own.frequencies.each_mut().map(|list| &mut list[which.start..][..peaks.len()]);
        let (targets, dissimilarities) = (
            &mut own.targets[which.start..][..peaks.len()],
            &motions.dissimilarities[which.start..][..peaks.len()],
        );
        // Powers are not negative, so their bits order as they do.
        let mut strongest = 0;
        for (index, peak) in peaks.iter_mut().enumerate() {
            let low = peak.top() < tonal_below;
            let (rate, gain) = rates[PeakKind::of(peak, low) as usize];
            peak.gain = if low {
                gain
            } else {
                gain * (1.0 + make_up * dissimilarities[index].min(MAX_DISSIMILARITY))
            };
            (offsets[index], steps[index]) = (rate * (f32::from(peak.start) - peak.carrier), rate);
            (targets[index], strongest) = (peak.carrier, peak.power.to_bits().max(strongest));
        }
        own.map(which.clone(), &motions.means, [previous_map, map]);
        // What lies on the lowest bin is an offset, and has no phase to continue.
        let first = if motion.analysis_hop.is_some() {
            which.start + usize::from(peaks[0].top() == 0)
        } else {
            which.end
        };
        own.restart(which.start..first);
        own.advance(first..which.end, motions, hop_frames, if neutral { relaxation } else { 0.0 });
        if let Transient::Moving { source, output } = motion.transient {
            for (index, peak) in which.clone().zip(&mut *peaks).filter(|(_, peak)| peak.transient) {
                self.move_transient(index, peak, motion.speed, [source, output]);
                peak.gain *= tape_gain;
            }
        }
        if !neutral && map.is_linear() && motion.analysis_hop.is_some() {
            let harmonics = Harmonics::new(
                f32::from_bits(strongest),
                self.geometry.hop_seconds(),
                motion.speed - map.ratio,
            );
            lock_harmonics(
                harmonics,
                peaks,
                &motions.means[which.clone()],
                &mut self.placements.rotations[0][which],
            );
        }
    }

    /// Shifts a peak in time, so that what began at `source` begins at `output` with the same phases.
    fn move_transient(&mut self, index: usize, peak: &mut Peak, speed: f64, [source, output]: [f64; 2]) {
        let (frame, first, carrier) =
            (self.geometry.frame as f64, f64::from(peak.start), f64::from(peak.carrier));
        let [target, slope] =
            [&self.placements.targets, &self.placements.slopes].map(|list| f64::from(list[index]));
        let rate = slope.min(MAX_ENVELOPE_RATE);
        let frequency = target + rate * (first - carrier);
        // The analysis window is divided out where the transient lands, but weighted it where it was.
        let loudest = output.max(0.0);
        let [there, here] =
            [source + rate * (loudest - output), loudest].map(|time| rough_hann((time / frame) as f32));
        peak.gain = here / there.max(0.2);
        if speed > MAX_ENVELOPE_RATE && output < 0.0 {
            // Beyond double speed the hits would fill the gaps between them, so they die away sooner.
            peak.gain *= (MAX_ENVELOPE_RATE / speed).powf(-output / self.geometry.hop as f64) as f32;
        }
        let Placements { frequencies, rotations, turns, continues, .. } = &mut self.placements;
        (frequencies[0][index], frequencies[1][index]) = (frequency as f32, rate as f32);
        rotations[0][index] = wrap_precise((first * source - frequency * output) / frame) as f32;
        rotations[1][index] = ((source - rate * output) / frame) as f32;
        (turns[index], continues[index]) = ((-target * output / frame) as f32, false);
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
        let density = |peak: &Peak| peak.power / peak.bins().len() as f32;
        if density(peak) < density(leader) && (later.abs() as f64) < MAX_LOCKED_FRAMES * frame {
            let catch_up = wrap_precise(f64::from(peak.carrier) * later as f64 / frame) as f32;
            let rotations = &mut self.placements.rotations[0];
            rotations[index] = wrap(rotations[neighbour] + catch_up);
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
        spread_placements(peaks, &self.placements, frequencies, rotations, previous.carriers.padded_mut());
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

        previous.any_rotation = !self.placements.rotations.iter().all(|list| is_silent(&list[..peaks.len()]));
        previous.map = *map;
    }
}

/// The Hann window, to within 2e-6.
fn rough_hann(time: f32) -> f32 {
    (0.5 + 0.5 * phasor::<false>(time.clamp(-0.5, 0.5)).re).max(0.0)
}

/// Nudges the rotations of the peaks that are harmonics.
fn lock_harmonics(mut harmonics: Harmonics, peaks: &[Peak], means: &[f32], rotations: &mut [f32]) {
    for ((peak, &mean), rotation) in peaks.iter().zip(means).zip(rotations) {
        if !harmonics.is_near(mean) {
            break;
        }
        if (peak.sinusoidal | peak.tonal) && !peak.transient && peak.top() > 0 {
            *rotation = harmonics.lock(mean, peak.power, *rotation);
        }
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
