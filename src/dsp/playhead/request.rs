//! What an engine is told about each frame.

use super::chord::Chord;
use super::clock::Clock;
use super::position::ReadPosition;
use super::transport::DEFAULT_BPM;
use crate::dsp::control::route::{Motion, Playback, Route, SlowVibrato};
use crate::dsp::control::settings::Settings;
use crate::dsp::input::blend::Blend;
use crate::dsp::math::laguerre_map::LaguerreMap;

/// The controls and the playhead as they were at one frame's centre.
///
/// A frame is rendered a little later, once the input around its centre has arrived. Going by the
/// frame's time, not by the present, keeps automation in step with the sound that it was written against.
#[derive(Clone)]
pub(crate) struct FrameRequest {
    /// The frame's centre, in samples of output.
    pub centre: i64,
    /// With the held MIDI note and the bend added to the pitch.
    pub settings: Settings,
    /// The head of the whole sound, then for `bands` those of the bands.
    pub positions: Box<[ReadPosition]>,
    /// Its paths are noted with the frame. The rest of it, and the route, are found when its work begins.
    pub motion: Motion,
    pub route: Route,
    pub beat: f64,
    pub tempo: f64,
    /// The centre, in samples of the song, and whether that plays.
    pub song_sample: i64,
    pub playing: bool,
    /// Changes with each MIDI note.
    pub notes: u32,
    /// The vibrato that the mod wheel or pressure adds.
    pub wheel_cents: f64,
    /// The copies of the sound that are heard in its place.
    pub chord: Option<Chord>,
    /// While a renewed freeze fades in, the sounds that are read in the place of one.
    pub blend: Option<Blend>,
    pub added_warp: AddedWarp,
}

/// What an engine does for the warp that follows it.
#[derive(Clone, Copy)]
pub(crate) struct AddedWarp {
    /// The static warp and the slow part of the vibrato, in hertz.
    pub maps: [LaguerreMap; 2],
    pub vibrato: SlowVibrato,
    /// By how many samples the read positions run ahead, and the frame is heard after its time.
    pub lead: usize,
    pub delay: f64,
}

impl AddedWarp {
    pub const NONE: Self = Self {
        maps: [LaguerreMap::IDENTITY; 2],
        vibrato: SlowVibrato { is_on: false, cents: 0.0 },
        lead: 0,
        delay: 0.0,
    };
}

impl FrameRequest {
    pub fn new(heads: usize) -> Self {
        let positions = vec![ReadPosition::default(); heads].into();
        Self {
            centre: 0,
            settings: Settings::default(),
            positions,
            motion: Motion::default(),
            route: Route::of(&Settings::default(), Motion::default(), SlowVibrato::default()),
            beat: 0.0,
            tempo: DEFAULT_BPM,
            song_sample: 0,
            playing: false,
            notes: 0,
            wheel_cents: 0.0,
            chord: None,
            blend: None,
            added_warp: AddedWarp::NONE,
        }
    }

    pub fn copy_from(&mut self, other: &Self) {
        self.positions.copy_from_slice(&other.positions);
        *self = Self { positions: std::mem::take(&mut self.positions), ..*other };
    }

    /// Goes on to `frame` with its route, and with the positions that the engine reads. `before` is the frame
    /// before it, as it was noted.
    pub fn go_on_to(&mut self, frame: &Self, before: &Self) {
        let was_tape = self.route.playback == Playback::Tape;
        *self =
            Self { positions: std::mem::take(&mut self.positions), motion: frame.measure_motion(), ..*frame };
        self.add_warp(AddedWarp::NONE);
        let is_tape = self.route.playback == Playback::Tape;
        for ((own, &now), before) in self.positions.iter_mut().zip(&frame.positions).zip(&before.positions) {
            // The tape lies in the output's own time, and has played the heads' jumps itself.
            let read =
                if is_tape { ReadPosition { sample: frame.centre as f64, speed: 1.0, ..now } } else { now };
            let has_jumped = is_tape != was_tape || (!is_tape && now.jumps != before.jumps);
            *own = ReadPosition { jumps: own.jumps.wrapping_add(u32::from(has_jumped)), ..read };
        }
    }

    /// Puts all heads on the frame's own time, at 100 %.
    pub fn read_now(&mut self) {
        self.positions.iter_mut().for_each(|head| (head.sample, head.speed) = (self.centre as f64, 1.0));
        self.motion = self.measure_motion();
        self.route = Route {
            playback: self.route.playback,
            ..Route::of(&self.settings, self.motion, SlowVibrato::default())
        };
    }

    fn measure_motion(&self) -> Motion {
        let heads = || self.settings.heads(self.positions.iter());
        let (first, speeds) =
            (heads().next().copied().unwrap_or_default(), || heads().map(|head| head.speed.abs()));
        Motion {
            paths: self.motion.paths,
            slowest: speeds().fold(f64::MAX, f64::min),
            fastest: speeds().fold(0.0, f64::max),
            is_backwards: first.speed < 0.0,
            are_together: heads().all(|head| (head.sample, head.speed) == (first.sample, first.speed)),
        }
    }

    /// Takes this share of the warp, and the route that it needs.
    pub fn add_warp(&mut self, warp: AddedWarp) {
        (self.added_warp, self.route) = (warp, Route::of(&self.settings, self.motion, warp.vibrato));
        self.chord.iter_mut().for_each(|chord| chord.keeps_formants = self.route.keeps_formants);
    }

    pub fn follow_clock(&mut self, clock: &Clock) {
        (self.beat, self.tempo) = (clock.beat(self.centre), clock.tempo);
        (self.song_sample, self.playing) = (clock.song_sample(self.centre), clock.playing);
    }

    pub fn position(&self) -> ReadPosition {
        self.positions[0]
    }
}
