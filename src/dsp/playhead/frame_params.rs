//! What an engine is told about each frame.

use super::chord::Chord;
use super::clock::Clock;
use super::position::ReadPosition;
use super::transport::DEFAULT_BPM;
use crate::dsp::control::settings::Settings;
use crate::dsp::math::laguerre_map::LaguerreMap;

/// How a frame gets from the heads' paths to its sound.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Playback {
    /// The engine reads at the heads, and keeps the pitch.
    Stretched,
    /// The tape plays the path, and the engine reads the tape at 100 %.
    Tape,
    /// One tape cannot play bands that differ, so the engine transposes each by its own speed.
    Transposed,
}

/// The controls and the playhead as they were at one frame's centre.
///
/// A frame is rendered a little later, once the input around its centre has arrived. Going by the
/// frame's time, not by the present, keeps automation in step with the sound that it was written against.
#[derive(Clone)]
pub(crate) struct FrameParams {
    /// The frame's centre, in samples of output.
    pub centre: i64,
    /// With the held MIDI note and the bend added to the pitch.
    pub settings: Settings,
    /// The head of the whole sound, then those of the bands.
    pub positions: Box<[ReadPosition]>,
    pub playback: Playback,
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
    pub added_warp: AddedWarp,
}

/// What an engine does for the warp that follows it.
#[derive(Clone, Copy)]
pub(crate) struct AddedWarp {
    /// The static warp and the slow part of the vibrato, in hertz.
    pub maps: [LaguerreMap; 2],
    /// It is so between two swings too, where the maps move nothing.
    pub moves_frequencies: bool,
    /// By how many samples the read positions run ahead, and the frame is heard after its time.
    pub lead: usize,
    pub delay: f64,
}

impl AddedWarp {
    pub const NONE: Self =
        Self { maps: [LaguerreMap::IDENTITY; 2], moves_frequencies: false, lead: 0, delay: 0.0 };
}

impl FrameParams {
    pub fn new(heads: usize) -> Self {
        let positions = vec![ReadPosition::default(); heads].into();
        Self {
            centre: 0,
            settings: Settings::default(),
            positions,
            playback: Playback::Stretched,
            beat: 0.0,
            tempo: DEFAULT_BPM,
            song_sample: 0,
            playing: false,
            notes: 0,
            wheel_cents: 0.0,
            chord: None,
            added_warp: AddedWarp::NONE,
        }
    }

    pub fn copy_from(&mut self, other: &Self) {
        self.positions.copy_from_slice(&other.positions);
        *self = Self { positions: std::mem::take(&mut self.positions), ..*other };
    }

    /// Becomes `other`, with the positions that the engine reads. The tape lies in the output's own time.
    pub fn copy_for_engine(&mut self, other: &Self) {
        self.copy_from(other);
        if self.playback == Playback::Tape {
            self.positions.fill(ReadPosition { sample: self.centre as f64, speed: 1.0, jumps: u32::MAX });
        }
    }

    pub fn follow_clock(&mut self, clock: &Clock) {
        (self.beat, self.tempo) = (clock.beat(self.centre), clock.tempo);
        (self.song_sample, self.playing) = (clock.song_sample(self.centre), clock.playing);
    }

    pub fn position(&self) -> ReadPosition {
        self.positions[0]
    }

    pub fn pitch_ratio(&self) -> f64 {
        (self.settings.pitch / 12.0).exp2()
    }

    /// How far the spectral envelope must move, beyond where the pitch would carry it.
    pub fn formant_ratio(&self) -> f64 {
        let undone = if self.settings.keep_formants { self.settings.pitch } else { 0.0 };
        ((self.settings.formant - undone) / 12.0).exp2()
    }
}
