//! The parallel warps: which are heard, and which need a stretch of their own.
//!
//! The first path is always stretched. The others take its sound, unless a slow vibrato, which goes
//! frame by frame, makes theirs differ.

use super::vibrato::{ChorusVoice, Lag};
use crate::dsp::control::geometry::Geometry;
use crate::dsp::math::buffer::Rows;
use crate::dsp::math::window::smooth_step;
use crate::dsp::stretch::StretcherState;

pub(super) const MAX_VOICES: usize = 4;

pub(super) struct Path {
    pub chorus_voice: ChorusVoice,
    pub state: StretcherState,
    /// Whether it is stretched on its own: in the last frame and in this one.
    apart: [bool; 2],
    /// At the block's start and at its end.
    pub gains: [f32; 2],
    /// The stretched sound, from one lead before the block to one lead after it.
    pub line: Rows<f32>,
    pub lag: Option<Lag>,
}

impl Path {
    pub fn is_heard(&self) -> bool {
        self.gains != [0.0; 2]
    }

    /// Whether this frame needs a stretch of its own.
    pub fn is_stretched(&self) -> bool {
        self.apart.contains(&true)
    }

    /// Goes on from where `other` is.
    fn follow(&mut self, other: &Self) {
        self.line.copy_from(&other.line);
        self.apart = other.apart.map(|apart| apart && other.chorus_voice.voice > 0);
        if self.apart[1] {
            self.state.copy_from(&other.state);
        }
        (self.gains, self.lag) = (other.gains, other.lag);
    }
}

/// What the settings ask of the paths in one frame.
pub(super) struct Chorus {
    pub voices: usize,
    pub stereo: bool,
    /// Whether some of the vibrato goes frame by frame.
    pub slow: bool,
    /// Of each voice.
    pub gain: f32,
}

pub(super) struct Paths {
    geometry: Geometry,
    lead: usize,
    /// The left sides of the voices, then the right ones.
    pub all: Box<[Path]>,
    started: bool,
    /// Whether the right channels have paths of their own.
    split: bool,
}

impl Paths {
    pub fn new(geometry: Geometry, lead: usize, line: Rows<f32>) -> Self {
        let path = |index| Path {
            chorus_voice: ChorusVoice { voice: index % MAX_VOICES, right: index >= MAX_VOICES },
            state: StretcherState::new(&geometry, &[]),
            apart: [index == 0; 2],
            gains: [0.0; 2],
            line: line.clone(),
            lag: None,
        };
        let all = (0..MAX_VOICES * geometry.channels.min(2)).map(path).collect();
        Self { geometry, lead, all, started: false, split: false }
    }

    pub fn reset(&mut self) {
        self.all[0].state.reset();
        self.all[0].line.clear();
        self.all.iter_mut().for_each(|path| (path.gains, path.lag) = ([0.0; 2], None));
        (self.started, self.split) = (false, false);
    }

    /// The channels that a path plays.
    pub fn channels(&self, path: &Path) -> impl Iterator<Item = usize> + use<> {
        (usize::from(path.chorus_voice.right)..self.geometry.channels).step_by(if self.split { 2 } else { 1 })
    }

    /// Brings paths in and out for this frame.
    pub fn arrange(&mut self, Chorus { voices, stereo, slow, gain }: Chorus) {
        self.split_or_join(stereo);
        let (in_use, spare) = self.all.split_at_mut(if self.split { self.all.len() } else { MAX_VOICES });
        spare.iter_mut().for_each(|path| path.gains = [0.0; 2]);
        let (first, others) = in_use.split_at_mut(1);
        for path in others {
            let wanted = path.chorus_voice.voice < voices;
            if wanted && path.gains[1] == 0.0 {
                path.follow(&first[0]);
                (path.gains, path.lag) = ([0.0; 2], None);
            }
            let differs = slow && (path.chorus_voice.voice > 0 || stereo);
            path.apart = [path.apart[1], differs && (wanted || path.apart[1])];
            if path.apart == [false, true] {
                path.state.copy_from(&first[0].state);
            }
        }
        for path in in_use {
            let gain = if path.chorus_voice.voice < voices { gain } else { 0.0 };
            path.gains = [if self.started { path.gains[1] } else { gain }, gain];
        }
        self.started = true;
    }

    /// Gives the right side paths of its own when it needs them, and takes them away once they are
    /// back in step with the left, so that equal channels become exactly equal again.
    fn split_or_join(&mut self, wanted: bool) {
        let (left, right) = self.all.split_at_mut(MAX_VOICES);
        let in_step = |(left, right): (&Path, &Path)| {
            let lag_apart =
                (left.lag.unwrap_or_default().samples - right.lag.unwrap_or_default().samples).abs();
            !left.is_heard() || (!right.is_stretched() && lag_apart < 1e-3)
        };
        let split = !right.is_empty() && (wanted || (self.split && !left.iter().zip(&*right).all(in_step)));
        if split && !self.split {
            left.iter().zip(right).for_each(|(left, right)| right.follow(left));
        }
        self.split = split;
    }

    /// Appends the stretched hop to a path's line: its own, the first path's, or a fade to that.
    pub fn extend_line(&mut self, index: usize) {
        let hop = self.geometry.hop;
        let (before, rest) = self.all.split_at_mut(index);
        let (path, first) = (&mut rest[0], before.first());
        path.line.slide(hop);
        for (channel, line) in path.line.iter_mut().enumerate() {
            let (fresh, own) = (&mut line[2 * self.lead..][..hop], path.state.output(channel));
            match (path.apart, first.map(|first| first.state.output(channel))) {
                ([false, false], Some(shared)) => fresh.copy_from_slice(shared),
                ([true, false], Some(shared)) => {
                    for (index, fresh) in fresh.iter_mut().enumerate() {
                        *fresh = own[index]
                            + smooth_step(index as f32 / hop as f32) * (shared[index] - own[index]);
                    }
                }
                _ => fresh.copy_from_slice(own),
            }
        }
    }

    pub fn end_frame(&mut self) {
        for path in self.all.iter_mut().filter(|path| path.is_heard() && path.is_stretched()) {
            path.state.end_frame();
        }
    }
}
