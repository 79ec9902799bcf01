//! Gives each peak its new frequency, and the turn that joins it to the frame before.

use std::f64::consts::PI;

use super::bass_guard::{LOBE, Stitched};
use super::harmonics::Harmonics;
use super::peak_motion::{Courses, Frames};
use super::previous_bins::{Marks, NO_NOTE};
use crate::dsp::analysis::handover::Handover;
use crate::dsp::control::geometry::Geometry;
use crate::dsp::math::buffer::{Rows, zeroed};
use crate::dsp::math::fft::Complex;
use crate::dsp::math::lines::{SPILL, write_lines};
use crate::dsp::math::phase::{phasors, wrap, wrap_precise};
use crate::dsp::math::simd::kernel;
use crate::dsp::math::window::hann;
use crate::dsp::stretch::Treatment;
use crate::dsp::stretch::analysis::band_groups::{Heads, Motion, Part};
use crate::dsp::stretch::analysis::peaks::{Peak, Peaks};
use crate::dsp::stretch::frequency_map::FrequencyMap;
use crate::dsp::stretch::transients::finder::Attack;

/// A faster envelope would need more of the source than the frame holds.
const MOST_STRETCH: f64 = 2.0;
/// Noise keeps its bandwidth down to this speed. Below it the same grain would come round often
/// enough to buzz, so its envelope slows down too, and stands still in a freeze.
const SLOWEST_PLAIN_SPEED: f64 = 0.4;
/// Below this the ear follows every peak as a tone, a kick drum's too.
const TONAL_BELOW_HZ: f64 = 600.0;
/// Frames that disagree lose level where they overlap. This much gain, for each unit of speed above
/// 1 and of unlikeness, keeps white noise within 0.2 dB from speed 1 to 2. Any more, at
/// higher speeds, would lift every decay.
const MAKE_UP: f64 = 0.58;
/// A peak more unlike its last frame than this is a note or a hit that begins or ends, not noise.
const MOST_UNLIKE: f32 = 0.3;
/// Phases may correct a peak's mean frequency by this share of its width.
const MOST_CORRECTION: f64 = 0.2;
/// Fewer bins than this are only a sliver of a lobe, as narrow regions cut them. Then nothing but
/// the phases says where the partial is.
const SLIVER_BINS: usize = 3;
/// The width of a sinusoid's main lobe.
const LOBE_BINS: usize = 4;
/// Regions further apart in time than this share of a frame hold different sounds.
const MOST_LOCKED_FRAMES: f64 = 0.05;
/// At neutral settings, turns unwind by this much per second: too slowly to hear as a detuning.
const UNWINDING_HZ: f64 = 1.5;

/// A peak's way into the output.
#[derive(Clone, Copy, Default)]
struct Stitch {
    /// For its first bin, and from each bin to the next.
    place: [f32; 2],
    turn: [f32; 2],
    note: f32,
}

pub(crate) struct Stitcher {
    geometry: Geometry,
    stitches: Box<[Stitch]>,
    /// Each bin's frequency in the output, in bins.
    pub places: Box<[f32]>,
    turns: Box<[f32]>,
}

impl Stitcher {
    pub fn new(geometry: &Geometry) -> Self {
        let bins = geometry.bins();
        Self {
            geometry: *geometry,
            stitches: zeroed(bins),
            places: zeroed(bins + SPILL),
            turns: zeroed(bins + SPILL),
        }
    }

    /// Stitches a frame's peaks, and sets their gains.
    pub fn stitch(
        &mut self,
        peaks: &mut [Peak],
        parts: &[Part],
        courses: &Courses,
        marks: &Marks,
        map: &FrequencyMap,
    ) {
        parts.iter().for_each(|part| self.stitch_part(peaks, part, courses, marks, map));
        self.lock_narrow_parts(peaks, parts);
    }

    /// Turns the peaks to continue another engine's frame, in place of this one's last.
    pub fn take_over(
        &mut self,
        handover: &Handover,
        peaks: &[Peak],
        spectrum: &Rows<Complex>,
        treatment: &Treatment,
    ) {
        for (peak, stitch) in
            peaks.iter().zip(&mut self.stitches).filter(|(peak, _)| !peak.attack && peak.top > 0)
        {
            let heard = (treatment.map.at(peak.carrier.into()).0, treatment.delay);
            let (bins, value) =
                (Handover::bins_around(peak.top, &peak.bins), |channel: usize, bin: usize| {
                    spectrum[channel][bin]
                });
            stitch.turn[0] = handover.rotation(bins, value, heard, &self.geometry).unwrap_or(stitch.turn[0]);
        }
    }

    fn stitch_part(
        &mut self,
        peaks: &mut [Peak],
        part: &Part,
        courses: &Courses,
        marks: &Marks,
        map: &FrequencyMap,
    ) {
        let (which, motion) = (part.peaks.clone(), part.motion);
        let (hop, per_frame) = (self.geometry.hop as f64, 1.0 / self.geometry.frame as f64);
        let stretches =
            envelope_stretches(motion.speed, map.ratio).map(|stretch| (stretch, self.window_gain(stretch)));
        let make_up =
            (MAKE_UP * (motion.speed.max(map.ratio.min(MOST_STRETCH)).clamp(1.0, MOST_STRETCH) - 1.0)) as f32;
        let tonal_below = (TONAL_BELOW_HZ / self.geometry.bin_hz()) as usize;
        let neutral = motion.speed == 1.0 && map.is_identity();
        let unwinding = if neutral { (UNWINDING_HZ * self.geometry.hop_seconds()) as f32 } else { 0.0 };
        let strongest = peaks[which.clone()].iter().map(|peak| peak.power).fold(0.0, f32::max);
        let mut harmonics =
            (!neutral && map.is_linear()).then(|| Harmonics::new(strongest, self.geometry.hop_seconds()));
        let step = motion.step.unwrap_or(0) as f64;
        let (bins_per_turn, map_moved) =
            (if step == 0.0 { 0.0 } else { 1.0 / (step * per_frame) }, marks.map != *map);

        for index in which {
            let (peak, course) = (&mut peaks[index], courses.list[index]);
            if let (Attack::Moving { source, output }, true) = (motion.attack, peak.attack) {
                self.stitches[index] = self.move_attack(peak, map, motion.speed, source, output);
                continue;
            }
            let mut mean = f64::from(course.mean);
            if courses.advances[index] != Complex::ZERO {
                let miss = wrap_precise(f64::from(courses.advance_angles[index]) - mean * step * per_frame)
                    * bins_per_turn;
                let sliver = peak.bins.len() < SLIVER_BINS && peak.top > 0;
                let most = if sliver {
                    f64::from(LOBE)
                } else {
                    MOST_CORRECTION * f64::from(peak.bins.len() as i32)
                };
                mean += miss.max(-most).min(most);
                if sliver {
                    peak.carrier = mean.max(1.0).min((marks.phasors.len() - 1) as f64) as f32;
                }
            }
            let carrier = f64::from(peak.carrier);
            let (target, slope) = map.at(carrier);
            let mut turn = 0.0;
            if motion.step.is_some() && peak.top > 0 {
                let mut heard = target + slope * (mean - carrier);
                if map_moved {
                    heard += (marks.map.at(carrier).0 - target) / 2.0;
                }
                turn = wrap(
                    courses.heritage_angles[index]
                        + wrap_precise((heard * hop - mean * step) * per_frame) as f32,
                );
                if let Some(harmonics) = &mut harmonics
                    && harmonics.is_near(mean as f32)
                    && (peak.sharp | peak.tonal)
                {
                    turn = harmonics.lock(mean as f32, peak.power, turn);
                }
                turn -= turn.clamp(-unwinding, unwinding);
            }
            let low = peak.top < tonal_below;
            let (stretch, gain) = stretches[if peak.held { 2 } else { usize::from(peak.tonal | low) }];
            peak.gain = gain * (1.0 + if low { 0.0 } else { make_up * course.unlike.min(MOST_UNLIKE) });
            let place = (target + stretch * (f64::from(peak.bins.start as i32) - carrier)) as f32;
            let note = if peak.held { peak.carrier } else { NO_NOTE };
            self.stitches[index] = Stitch { place: [place, stretch as f32], turn: [turn, 0.0], note };
        }
    }

    /// Shifts a peak in time, so that what began at `source` begins at `output` with the same phases.
    fn move_attack(
        &self,
        peak: &mut Peak,
        map: &FrequencyMap,
        speed: f64,
        source: f64,
        output: f64,
    ) -> Stitch {
        let (frame, first, carrier) =
            (self.geometry.frame as f64, peak.bins.start as f64, f64::from(peak.carrier));
        let (target, slope) = map.at(carrier);
        let stretch = slope.min(MOST_STRETCH);
        let place = target + stretch * (first - carrier);
        // The analysis window is divided out where the attack lands, but weighted it where it was.
        let loudest = output.max(0.0);
        peak.gain =
            (hann(loudest / frame) / hann((source + stretch * (loudest - output)) / frame).max(0.2)) as f32;
        if speed > MOST_STRETCH && output < 0.0 {
            // Beyond double speed the hits would fill the gaps between them, so they die away sooner.
            peak.gain *= (MOST_STRETCH / speed).powf(-output / self.geometry.hop as f64) as f32;
        }
        let turn =
            [wrap_precise((first * source - place * output) / frame), (source - stretch * output) / frame];
        Stitch { place: [place as f32, stretch as f32], turn: turn.map(|turn| turn as f32), note: NO_NOTE }
    }

    /// Makes up for the analysis window, which is stretched with the envelope but divided out as it
    /// was. Both are nearly parabolas where the frame is heard.
    fn window_gain(&self, stretch: f64) -> f32 {
        const HANN_VARIANCE: f64 = 1.0 / 12.0 - 1.0 / (2.0 * PI * PI);
        let heard = self.geometry.span() as f64 / self.geometry.frame as f64;
        (1.0 + PI * PI * HANN_VARIANCE * heard * heard * (stretch * stretch - 1.0)) as f32
    }

    /// Phase locking between neighbouring regions that are both narrower than a lobe.
    fn lock_narrow_parts(&mut self, peaks: &[Peak], parts: &[Part]) {
        let is_narrow = |part: &Part| {
            part.bins.len() < LOBE_BINS && !part.peaks.is_empty() && part.motion.attack == Attack::None
        };
        let pairs = parts.array_windows().filter(|[low, high]| is_narrow(low) && is_narrow(high));
        let later = |from: &Part, to: &Part| if from.backwards { from.at - to.at } else { to.at - from.at };
        for [low, high] in pairs.clone() {
            self.lock(peaks, high.peaks.start, low.peaks.end - 1, later(high, low));
        }
        for [low, high] in pairs.rev() {
            self.lock(peaks, low.peaks.end - 1, high.peaks.start, later(low, high));
        }
    }

    /// Locks a peak that is only part of a lobe to its stronger neighbour, which was read `later`
    /// samples after it. A lobe that narrow regions cut up then holds together.
    fn lock(&mut self, peaks: &[Peak], index: usize, neighbour: usize, later: i64) {
        let (peak, leader, frame) = (&peaks[index], &peaks[neighbour], self.geometry.frame as f64);
        let density = |peak: &Peak| peak.power / peak.bins.len() as f32;
        if density(peak) < density(leader) && (later.abs() as f64) < MOST_LOCKED_FRAMES * frame {
            let catch_up = wrap_precise(f64::from(peak.carrier) * later as f64 / frame) as f32;
            self.stitches[index].turn[0] = wrap(self.stitches[neighbour].turn[0] + catch_up);
        }
    }

    /// Hands each peak's stitch to its bins.
    pub fn spread(
        &mut self,
        Peaks { list: peaks, levels, .. }: &Peaks,
        frames: Frames<'_>,
        heads: &Heads,
        map: &FrequencyMap,
        marks: &mut Marks,
    ) {
        spread_stitches(peaks, &self.stitches, &mut self.places, &mut self.turns, marks);
        let frame =
            Stitched { peaks, power: &levels.power, places: &mut self.places, turns: &mut self.turns };
        let is_changed = |motion: &Motion| motion.speed != 1.0 || !map.is_identity();
        let step_at = |bin: usize| heads.motion_at(bin).filter(is_changed)?.step;
        marks.bass.carry(frame, frames, step_at, map, &self.geometry);
        phasors(&self.turns, &mut marks.phasors);
        marks.wound = self.stitches[..peaks.len()].iter().any(|stitch| stitch.turn != [0.0; 2]);
        marks.map = *map;
    }
}

/// How much faster an envelope runs in the output: for noise, for a partial and for a held note.
fn envelope_stretches(speed: f64, ratio: f64) -> [f64; 3] {
    // Noise leaves neither gaps in the spectrum nor stretches of the source unheard.
    let noise = speed.max(ratio).min(speed / SLOWEST_PLAIN_SPEED);
    // The paper stretches by the speed, which scales a glide by its square. The root gives a glide
    // its right slope, and the overlap puts the loudness right.
    let partial = (speed * ratio).sqrt();
    // A held note has no envelope to hurry, and the middle of its frame is the cleanest part.
    [noise, partial, partial.min(1.0)].map(|stretch| stretch.min(MOST_STRETCH))
}

kernel!(
    fn spread_stitches(
        peaks: &[Peak],
        stitches: &[Stitch],
        places: &mut [f32],
        turns: &mut [f32],
        marks: &mut Marks,
    ) {
        for (peak, stitch) in peaks.iter().zip(stitches) {
            let (carriers, notes) =
                ((&mut *marks.carriers, [peak.carrier, 0.0]), (&mut *marks.notes, [stitch.note, 0.0]));
            write_lines(&peak.bins, [(places, stitch.place), (turns, stitch.turn), carriers, notes]);
        }
    }
);
