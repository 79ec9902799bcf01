//! The oscillator bank: plays the tracks from one frame's centre to the next.

use std::ops::Range;

use super::tracker::{Rules, Track, Tracker};
use super::{MOST_SINUSOIDS, Sinusoid};
use crate::dsp::buffer::Rows;
use crate::dsp::fft::Complex;
use crate::dsp::formants::Formants;
use crate::dsp::geometry::{Geometry, MOST_CHANNELS};
use crate::dsp::phase::{angle, phasor, wrap, wrap_precise};
#[cfg(feature = "plugin")]
use crate::dsp::picture::{Picture, TrackPoint, power_db};
use crate::dsp::settings::PartialPhase;
use crate::dsp::simd::{kernel, mul_add};
use crate::dsp::source::peak;
use crate::dsp::window::smooth_step;

/// The frequency that `spread` leaves where it is.
const SPREAD_CENTRE_HZ: f64 = 440.0;
/// Tracks fade out over these shares of the sample rate, and over these hertz on their way to 0.
const TOP_FADE: Range<f64> = 0.46..0.495;
const BOTTOM_FADE_HZ: Range<f64> = 4.0..16.0;
/// A track follows its sinusoid's turn with this time constant, and is never detuned by more.
const RETURN_SECONDS: f64 = 0.05;
const MOST_DETUNING_HZ: f64 = 3.0;
/// A level that changes by no more than this share of its power in a hop changes in a straight line.
const STEADY_POWER: f32 = 0.8;

/// How tracks are played.
#[derive(Clone, Copy)]
pub(crate) struct Voicing {
    pub ratio: f64,
    pub spread: f64,
    pub shift_hz: f64,
    pub formant_ratio: f64,
    pub phase: PartialPhase,
}

impl Voicing {
    fn keeps_shape(&self) -> bool {
        self.phase == PartialPhase::Cubic && self.spread == 1.0 && self.shift_hz == 0.0
    }

    /// Where a frequency goes, and the slope there.
    fn map(&self, hz: f64) -> (f64, f64) {
        let spread = if self.spread == 1.0 {
            hz
        } else {
            SPREAD_CENTRE_HZ * (hz / SPREAD_CENTRE_HZ).powf(self.spread)
        };
        (self.ratio * spread + self.shift_hz, self.ratio * self.spread * spread / hz)
    }
}

/// A track's state at the last frame's centre.
#[derive(Clone, Copy, Default)]
pub(super) struct Oscillator {
    /// Whether it was seen there.
    running: bool,
    source_hz: f64,
    /// The track's phase in the source, and each channel's amplitude and phase against it.
    source_phase: f32,
    shape: [Complex; MOST_CHANNELS],
    /// In turns, and turns per hop.
    phase: f32,
    frequency: f64,
    gain: f32,
}

/// One track over one hop, in which time runs from 0 to 1.
#[derive(Clone, Copy, Default)]
struct Segment {
    /// The coefficients of its phase, a cubic.
    phase: [f32; 4],
    /// Whether its level changes so much that a straight fade would leave a corner.
    eased: bool,
    from: [Complex; MOST_CHANNELS],
    to: [Complex; MOST_CHANNELS],
}

pub(crate) struct OscillatorBank {
    geometry: Geometry,
    tracker: Tracker,
    formants: Formants,
    segments: Vec<Segment>,
    /// From 0 to 1 over a hop: evenly, and eased at both ends.
    times: [Box<[f32]>; 2],
    waves: Rows<f32>,
    /// From half a span before the frame's centre up to that centre.
    output: Rows<f32>,
    /// The gain that kept the last frame under its ceiling.
    limit: f32,
}

impl OscillatorBank {
    /// The steps over which [`play`](Self::play) spreads a frame.
    pub const STEPS: usize = 6;

    pub fn new(geometry: Geometry) -> Self {
        let (hop, tracker) = (geometry.hop, Tracker::new(&geometry));
        Self {
            geometry,
            formants: Formants::new(geometry.rate, MOST_SINUSOIDS),
            segments: Vec::with_capacity(tracker.tracks.capacity()),
            times: [|time| time, smooth_step]
                .map(|ease| (0..hop).map(|index| ease(index as f32 / hop as f32)).collect()),
            limit: 1.0,
            tracker,
            waves: Rows::new(2, hop),
            output: Rows::new(geometry.channels, geometry.span() / 2),
        }
    }

    pub fn reset(&mut self) {
        self.tracker.reset();
        self.segments.clear();
        self.output.clear();
        self.limit = 1.0;
    }

    /// Takes a frame's sinusoids, which lie `step` samples of source after the last frame's.
    pub fn follow(&mut self, sinusoids: &[Sinusoid], rules: &Rules, voicing: &Voicing, step: Option<i64>) {
        self.tracker.follow(sinusoids, rules, step.map(|step| step as f32 / self.geometry.hop as f32));
        self.formants
            .fit(sinusoids.iter().map(|sinusoid| (sinusoid.hz, sinusoid.power)), voicing.formant_ratio);
        self.segments.clear();
        for track in &mut self.tracker.tracks {
            let gain = if track.sounds { self.formants.gain(track.sinusoid.hz) } else { 0.0 };
            self.segments.extend(advance(track, gain, voicing, step.unwrap_or(0) as f64, &self.geometry));
        }
    }

    pub fn play(&mut self, step: usize) {
        let count = self.segments.len();
        let segments = &self.segments[count * step / Self::STEPS..count * (step + 1) / Self::STEPS];
        add_segments(segments, &self.times, &mut self.waves, &mut self.output);
    }

    /// Adds the completed hop to `block`, and ends the frame. What it played stays under `ceiling`.
    pub fn finish(&mut self, block: &mut Rows<f32>, ceiling: f32) {
        let half = self.geometry.hop / 2;
        let loudest = self.output.iter().map(|row| peak(&row[half..])).fold(1e-30, f32::max);
        let [from, to] = [self.limit, (ceiling / loudest).min(1.0)];
        self.limit = to;
        if from.min(to) < 1.0 {
            // The hop is the end of the last frame's segment and the start of this one's. The gain
            // moves in the half that allows the higher one.
            let start = if to < from { 0.0 } else { half as f32 };
            for row in self.output.iter_mut() {
                for (index, sample) in row[..2 * half].iter_mut().enumerate() {
                    *sample *= from + (to - from) * smooth_step((index as f32 - start) / half as f32);
                }
            }
        }
        block.add(&self.output);
        self.output.slide(self.geometry.hop);
    }

    #[cfg(feature = "plugin")]
    pub fn draw(&self, picture: &mut Picture) {
        for track in self.tracker.tracks.iter().filter(|track| track.oscillator.gain > 0.0) {
            let db = power_db(track.sinusoid.power * track.oscillator.gain.powi(2));
            let hz = (track.oscillator.frequency * self.geometry.rate / self.geometry.hop as f64) as f32;
            let rank = |point: &TrackPoint| if point.id == 0 { f32::MIN } else { point.db };
            let weakest = picture.tracks.iter_mut().min_by(|a, b| rank(a).total_cmp(&rank(b)));
            if let Some(weakest) = weakest.filter(|weakest| rank(weakest) < db) {
                *weakest = TrackPoint { id: track.id, hz, db };
            }
        }
    }
}

/// Moves a track's oscillator on to this frame, and gives what is heard on the way.
fn advance(
    track: &mut Track,
    gain: f32,
    voicing: &Voicing,
    step: f64,
    geometry: &Geometry,
) -> Option<Segment> {
    let (last, sinusoid) = (track.oscillator, &track.sinusoid);
    let per_hop = geometry.hop as f64 / geometry.rate;
    let next = &mut track.oscillator;
    let mut turns = last.frequency;
    let mut first = last;
    if track.missed > 0 {
        (next.running, next.gain) = (false, 0.0);
    } else {
        next.source_hz = f64::from(sinusoid.hz);
        let (hz, slope) = voicing.map(next.source_hz);
        let fade =
            |range: Range<f64>, at: f64| ((at - range.start) / (range.end - range.start)).clamp(0.0, 1.0);
        next.gain = gain * (fade(BOTTOM_FADE_HZ, hz) * (1.0 - fade(TOP_FADE, hz / geometry.rate))) as f32;
        next.frequency = hz.clamp(0.0, TOP_FADE.end * geometry.rate) * per_hop;
        next.running = true;
        if last.running {
            let seen = sinusoid.values.iter().zip(&last.shape).take(geometry.channels);
            next.source_phase = angle::<false>(seen.map(|(value, shape)| value * shape.conj()).sum());
            turns = (last.frequency + next.frequency) / 2.0;
            if voicing.phase == PartialPhase::Cubic && step != 0.0 {
                // The measured phases say what the mean frequency really was.
                let seconds = step / geometry.rate;
                let expected = (last.source_hz + next.source_hz) / 2.0 * seconds;
                let miss_hz =
                    wrap_precise(f64::from(next.source_phase - last.source_phase) - expected) / seconds;
                let most_hz = 2.0 * geometry.bin_hz() + (next.source_hz - last.source_hz).abs();
                turns += (slope * miss_hz.clamp(-most_hz, most_hz) * per_hop).clamp(-1.0, 1.0);
            }
            if voicing.keeps_shape() && sinusoid.turn != Complex::ZERO {
                let turn = last.phase + wrap_precise(turns) as f32 - next.source_phase;
                let (miss, most) = (wrap(angle::<false>(sinusoid.turn) - turn), MOST_DETUNING_HZ * per_hop);
                turns += (f64::from(miss) * per_hop / RETURN_SECONDS).clamp(-most, most);
            }
        } else {
            // A track is born at its measured phase, and fades in at a steady frequency.
            (next.source_phase, turns) = (0.0, next.frequency);
            first = Oscillator {
                phase: angle::<false>(sinusoid.turn) - wrap_precise(turns) as f32,
                gain: 0.0,
                ..*next
            };
        }
        let unturn = phasor::<false>(-next.source_phase);
        next.shape = sinusoid.values.map(|value| value * unturn);
    }
    next.phase = wrap(first.phase + wrap_precise(turns) as f32);
    (first.gain > 0.0 || next.gain > 0.0).then(|| {
        let power = |state: &Oscillator| {
            state.shape[..geometry.channels].iter().map(Complex::norm_sqr).sum::<f32>()
                * state.gain
                * state.gain
        };
        let (start, end) = (first.frequency, next.frequency);
        Segment {
            phase: [
                f64::from(first.phase),
                start,
                3.0 * turns - 2.0 * start - end,
                start + end - 2.0 * turns,
            ]
            .map(|term| term as f32),
            eased: power(&first) < STEADY_POWER * power(next) || power(next) < STEADY_POWER * power(&first),
            from: first.shape.map(|value| value * first.gain),
            to: next.shape.map(|value| value * next.gain),
        }
    })
}

kernel! {
    /// Adds the segments to the last hop of `output`. `waves` has two rows of scratch.
    fn add_segments(segments: &[Segment], times: &[Box<[f32]>; 2], waves: &mut Rows<f32>, output: &mut Rows<f32>) {
        let mut rows = waves.iter_mut();
        let (Some(cosines), Some(sines)) = (rows.next(), rows.next()) else { return };
        for segment in segments {
            let ([a, b, c, d], fades, times) = (segment.phase, &times[usize::from(segment.eased)], &times[0]);
            for ((cosine, sine), &time) in cosines.iter_mut().zip(&mut *sines).zip(times) {
                let turns = mul_add::<FMA>(mul_add::<FMA>(mul_add::<FMA>(d, time, c), time, b), time, a);
                Complex { re: *cosine, im: *sine } = phasor::<FMA>(turns);
            }
            for ((output, from), to) in output.iter_mut().zip(segment.from).zip(segment.to) {
                let (start, slope) = (output.len() - times.len(), to - from);
                for (((out, &cosine), &sine), &time) in output[start..].iter_mut().zip(&*cosines).zip(&*sines).zip(fades) {
                    let (re, im) = (mul_add::<FMA>(slope.re, time, from.re), mul_add::<FMA>(slope.im, time, from.im));
                    *out = mul_add::<FMA>(re, cosine, mul_add::<FMA>(-im, sine, *out));
                }
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::dsp::simd::checks::*;

    #[test]
    fn segments_follow_their_cubic_phase_and_straight_amplitude() {
        let (from, to) = ([Complex::new(0.3, -0.2); MOST_CHANNELS], [Complex::new(-0.1, 0.4); MOST_CHANNELS]);
        let segments: Vec<Segment> = test_values(12, 1)
            .chunks(4)
            .map(|v| Segment { phase: [v[0], 20.0 * v[1], v[2], v[3]], eased: false, from, to })
            .collect();
        let times: Box<[f32]> = (0..90).map(|index| index as f32 / 90.0).collect();
        let plain = |&time: &f32| -> f32 {
            let turns =
                |segment: &Segment| segment.phase.iter().rev().fold(0.0, |sum, term| sum * time + term);
            let amplitude = from[0] + (to[0] - from[0]) * time;
            segments
                .iter()
                .map(|segment| (amplitude * Complex::cis(std::f32::consts::TAU * turns(segment))).re)
                .sum()
        };
        for version in versions!(add_segments) {
            let mut output = Rows::new(2, 135);
            version(&segments, &[times.clone(), times.clone()], &mut Rows::new(2, 90), &mut output);
            assert_close(&output[1][45..], times.iter().map(plain), 5e-5);
        }
    }
}
