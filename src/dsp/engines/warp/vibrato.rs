//! Turns the vibrato's settings into a lag for each sample, and a warp for each frame.
//!
//! A swing in pitch is a swing in lag, and the slower it is, the further the lag goes. As much of it
//! as the latency has room for is done sample by sample. The rest is slow, and goes frame by frame.

use std::f32::consts::LN_2;

use super::shapes::{Phase, fill_pitches};
use crate::dsp::analysis::onsets::EnergyOnsets;
use crate::dsp::control::geometry::Geometry;
use crate::dsp::control::settings::VibratoShape;
use crate::dsp::input::source::Source;
use crate::dsp::math::phase::wrap_precise;
use crate::dsp::playhead::ReadPosition;
use crate::dsp::playhead::request::FrameRequest;

/// Samples of lag per sample, for each cent at low frequencies. It is twice the Laguerre parameter.
const SLOPE_PER_CENT: f32 = LN_2 / 1200.0;
/// The rest of the lag's room is for flutter, and for changes of the controls.
const PLANNED_SHARE: f32 = 0.75;
/// Flutter is two bands of noise, each with its rate in hertz and its largest swing in cents.
const FLUTTER_BANDS: [(f64, f32); 2] = [(23.0, 70.0), (61.0, 90.0)];
/// Flutter comes and goes over this time. Any quicker and the lag that it adds would bend the pitch.
const FLUTTER_FADE_SECONDS: f64 = 0.1;
/// A change of the controls leaves the lag off its target. It returns with this time constant, but
/// never detunes by more than a few cents, or a small share of the vibrato, on the way.
const RETURN_SECONDS: f32 = 0.25;
const RETURN_CENTS: std::ops::RangeInclusive<f32> = 0.05..=4.0;
const RETURN_SHARE: f32 = 0.15;
/// Once the vibrato is off, the way back to the plain input may be quicker.
const LAST_RETURN_CENTS: f32 = 12.0;
/// A synced vibrato runs up to this much faster or slower to get back on the beat.
const MAX_CATCH_UP: f64 = 0.5;
/// A free vibrato gets back in step with the song once its rate has been left alone for this long.
const STEADY_SECONDS: f64 = 0.25;
const FASTEST_HZ: f64 = 80.0;
/// Turns between the stretches of noise that two voices use.
const VOICES_APART: f64 = 65_537.0;

/// One of the parallel warps, on one side of the stereo image.
#[derive(Clone, Copy)]
pub(super) struct ChorusVoice {
    pub voice: usize,
    pub right: bool,
}

/// Where the vibrato has brought a chorus voice, in samples, and how fast it is moving it.
#[derive(Clone, Copy, Default)]
pub(super) struct Lag {
    pub samples: f32,
    slope: f32,
    /// The last two lags that were heard, with the flutter.
    heard: [f32; 2],
}

pub(super) struct Vibrato {
    geometry: Geometry,
    /// In samples.
    max_lag: f32,
    onsets: EnergyOnsets,
    /// The head and the count of notes at the last frame.
    last: Option<(ReadPosition, u32)>,
    seconds_since_onset: f64,
    /// The rate in hertz, and for how long it has been that.
    steady: (f64, f64),
    /// Whether the song has leapt since the last block, and the vibrato with it.
    pub has_leapt: bool,
    /// This block's first sample in the song, the phase there, and the turns per sample.
    start: i64,
    phase: f64,
    turns_per_sample: f64,
    shape: VibratoShape,
    voices: usize,
    stereo_turns: f64,
    /// At the block's start and at its end.
    depth_cents: [f32; 2],
    flutter: [f32; 2],
    /// How much of the vibrato is done sample by sample.
    fast_share: f32,
    max_return_cents: f32,
    /// How far the lag swings, in seconds.
    pub swing_seconds: f32,
}

impl Vibrato {
    pub fn new(geometry: Geometry, max_lag: f32) -> Self {
        Self {
            geometry,
            max_lag,
            onsets: EnergyOnsets::new(&geometry),
            last: None,
            seconds_since_onset: 0.0,
            steady: (0.0, 0.0),
            has_leapt: false,
            start: 0,
            phase: 0.0,
            turns_per_sample: 0.0,
            shape: VibratoShape::Sine,
            voices: 1,
            stereo_turns: 0.0,
            depth_cents: [0.0; 2],
            flutter: [0.0; 2],
            fast_share: 1.0,
            max_return_cents: 0.0,
            swing_seconds: 0.0,
        }
    }

    pub fn reset(&mut self) {
        self.onsets.reset();
        (self.last, self.seconds_since_onset) = (None, 0.0);
    }

    /// Moves on to the block that this frame completes.
    pub fn advance(&mut self, request: &FrameRequest, source: &dyn Source) {
        let (settings, rate, first) = (&request.controls.settings, self.geometry.rate, self.last.is_none());
        let start = request.controls.song.sample - self.geometry.synthesis_length() as i64 / 2;
        self.has_leapt = std::mem::replace(&mut self.start, start) + self.geometry.hop as i64 != start;
        self.keep_time(request, first || self.has_leapt);
        self.follow_onsets(request, source);
        let grown = if settings.vibrato_fade_in > 0.0 {
            (self.seconds_since_onset / settings.vibrato_fade_in).min(1.0)
        } else {
            1.0
        };
        let (depth, flutter) = (
            (settings.vibrato_depth * grown + request.controls.keys.wheel_cents) as f32,
            settings.flutter as f32,
        );
        self.depth_cents = [if first { depth } else { self.depth_cents[1] }, depth];
        let (last, max) = (
            if first { flutter } else { self.flutter[1] },
            (self.geometry.hop_seconds() / FLUTTER_FADE_SECONDS) as f32,
        );
        self.flutter = [last, flutter.clamp(last - max, last + max)];
        (self.shape, self.voices) = (settings.vibrato_shape, settings.warp_voices);
        self.stereo_turns = settings.vibrato_stereo / 360.0;

        let full_depth = settings.vibrato_depth + request.controls.keys.wheel_cents;
        let swing = full_depth as f32 * SLOPE_PER_CENT * self.shape.swing() / self.turns_per_sample as f32;
        let flutter_swing: f32 = FLUTTER_BANDS
            .iter()
            .map(|&band| flutter * self.flutter_lag(band) * VibratoShape::Random.swing())
            .sum();
        let room = (PLANNED_SHARE * self.max_lag - flutter_swing).max(0.0);
        self.fast_share = if swing > room { room / swing } else { 1.0 };
        self.swing_seconds = (swing + flutter_swing) / rate as f32;
        self.max_return_cents =
            if full_depth == 0.0 { LAST_RETURN_CENTS } else { RETURN_CENTS.end().max(RETURN_SHARE * depth) };
    }

    fn keep_time(&mut self, request: &FrameRequest, afresh: bool) {
        let (rate, hop) = (self.geometry.rate, self.geometry.hop as f64);
        let beats = request.controls.settings.vibrato_sync.beats();
        self.phase += self.turns_per_sample * hop;
        let hz = beats.map_or(request.controls.settings.vibrato_rate, |beats| {
            (request.controls.song.tempo / 60.0 / beats).min(FASTEST_HZ)
        });
        self.turns_per_sample = hz / rate;
        let is_same = afresh || hz == self.steady.0;
        self.steady = (hz, if is_same { self.steady.1 + self.geometry.hop_seconds() } else { 0.0 });
        let wanted = match beats {
            Some(beats) => {
                request.controls.song.beat / beats
                    - (self.geometry.synthesis_length() / 2) as f64 * self.turns_per_sample
            }
            None => self.start as f64 * self.turns_per_sample,
        };
        if afresh {
            self.phase = wanted;
        } else if beats.is_some() || (request.controls.song.is_playing && self.steady.1 > STEADY_SECONDS) {
            if request.controls.song.is_playing {
                // The random shape differs from one period to the next.
                self.phase += (wanted - self.phase).round();
            }
            let max = MAX_CATCH_UP * self.turns_per_sample;
            self.turns_per_sample += (wrap_precise(wanted - self.phase) / (4.0 * hop)).clamp(-max, max);
        }
    }

    fn follow_onsets(&mut self, request: &FrameRequest, source: &dyn Source) {
        let position = request.position();
        self.seconds_since_onset += self.geometry.hop_seconds();
        let Some((last, notes)) = self.last.replace((position, request.controls.keys.notes)) else { return };
        if last.source != position.source {
            self.onsets.reset();
        }
        let mut struck = notes != request.controls.keys.notes;
        if request.controls.settings.vibrato_fade_in > 0.0 && position.speed > 0.0 {
            // At `live` resolution an onset is known only after the head has passed it.
            let from = if last.leg == position.leg {
                last.sample
            } else {
                position.later(-(self.geometry.hop as f64)).sample
            };
            let known = self.onsets.found().next();
            self.onsets.scan(source, from as i64..position.sample as i64);
            let found = self.onsets.found().next();
            struck |= found.is_some() && found != known;
        }
        if struck {
            self.seconds_since_onset = 0.0;
        }
    }

    fn flutter_lag(&self, (hz, cents): (f64, f32)) -> f32 {
        cents * SLOPE_PER_CENT * (self.geometry.rate / hz) as f32
    }

    fn phase_of(&self, chorus_voice: ChorusVoice) -> f64 {
        let voice = chorus_voice.voice as f64;
        self.phase
            + voice * (VOICES_APART + 1.0 / self.voices as f64)
            + if chorus_voice.right { self.stereo_turns } else { 0.0 }
    }

    /// Whether some of the vibrato goes frame by frame.
    pub fn is_slow(&self) -> bool {
        self.fast_share < 1.0
    }

    /// The whole vibrato in cents, this many samples after the block's start.
    pub fn cents(&self, chorus_voice: ChorusVoice, offset: usize) -> f32 {
        self.depth_cents[1]
            * self.shape.at(Phase::new(self.phase_of(chorus_voice) + offset as f64 * self.turns_per_sample)).0
    }

    /// The part of [`cents`](Self::cents) that frames must do.
    pub fn slow_cents(&self, chorus_voice: ChorusVoice, offset: usize) -> f32 {
        (1.0 - self.fast_share) * self.cents(chorus_voice, offset)
    }

    pub fn phase(&self) -> f32 {
        self.phase.rem_euclid(1.0) as f32
    }

    /// The lag that the part which goes sample by sample heads for, this many samples after the block's
    /// start.
    pub fn lag(&self, chorus_voice: ChorusVoice, offset: usize) -> f32 {
        let phase = Phase::new(self.phase_of(chorus_voice) + offset as f64 * self.turns_per_sample);
        self.depth_cents[1] * self.fast_share * SLOPE_PER_CENT * self.shape.at(phase).1
            / self.turns_per_sample as f32
    }

    /// Writes lags that go on from where a seek has left a chorus voice, and come to rest.
    pub fn fill_left_lags(&self, Lag { heard: [before, mut now], .. }: Lag, lags: &mut [f32]) {
        let (slope, length) = (now - before, lags.len() as f32);
        for (index, out) in lags.iter_mut().enumerate() {
            now = (now + slope * (1.0 - index as f32 / length)).clamp(-self.max_lag, self.max_lag);
            *out = now;
        }
    }

    /// Writes a chorus voice's lag for each sample of the block.
    pub fn fill_lags(&self, chorus_voice: ChorusVoice, lag: &mut Option<Lag>, lags: &mut [f32]) {
        let (phase, turns) = (Phase::new(self.phase_of(chorus_voice)), self.turns_per_sample as f32);
        let [from, to] = self.depth_cents.map(|cents| cents * self.fast_share * SLOPE_PER_CENT);
        let (length, ramp) = (lags.len() as f32, (to - from) / lags.len() as f32);
        let target = (from * self.shape.at(phase).1 / turns).clamp(-self.max_lag, self.max_lag);
        let slope_at = |index: f32| (from + ramp * index) * self.shape.at(phase.plus(turns * index)).0;
        let mut now = lag.map_or(target, |lag| lag.samples);
        // A new shape or phase would step the pitch. This makes a glide of it.
        let leap = lag.map_or(0.0, |lag| lag.slope - slope_at(0.0));
        let miss = target - now;
        let wanted = miss.abs() / (RETURN_SECONDS * self.geometry.rate as f32) / SLOPE_PER_CENT;
        let slope = wanted.clamp(*RETURN_CENTS.start(), self.max_return_cents) * SLOPE_PER_CENT;
        let returning = slope.min(miss.abs() / length).copysign(miss);
        fill_pitches(self.shape, phase.plus(turns / 2.0), turns, lags);
        for (index, out) in lags.iter_mut().enumerate() {
            let middle = index as i32 as f32 + 0.5;
            *out = (from + ramp * middle) * *out + leap * (1.0 - middle / length) + returning;
        }
        for out in &mut *lags {
            now += std::mem::replace(out, now);
            if now.abs() > self.max_lag {
                std::hint::cold_path();
                now = self.max_lag.copysign(now);
            }
        }
        if self.flutter != [0.0; 2] {
            self.add_flutter(chorus_voice.voice, lags);
        }
        *lag = Some(Lag {
            samples: if to == 0.0 && now.abs() < 1e-4 { 0.0 } else { now },
            slope: slope_at(length),
            heard: lags.last_chunk().copied().unwrap_or_default(),
        });
    }

    fn add_flutter(&self, voice: usize, lags: &mut [f32]) {
        let ramp = (self.flutter[1] - self.flutter[0]) / lags.len() as f32;
        for (index, band) in FLUTTER_BANDS.into_iter().enumerate() {
            let (turns, size) = (band.0 / self.geometry.rate, self.flutter_lag(band));
            let phase = Phase::new(self.start as f64 * turns - VOICES_APART * (1 + 2 * voice + index) as f64);
            for (index, lag) in lags.iter_mut().enumerate() {
                let noise = VibratoShape::Random.at(phase.plus(turns as f32 * index as f32)).1;
                *lag = (*lag + (self.flutter[0] + ramp * index as f32) * size * noise)
                    .clamp(-self.max_lag, self.max_lag);
            }
        }
    }
}
