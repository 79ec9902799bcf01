//! The parallel warps: which are heard, and which need a stream of their own.
//!
//! The first path always has one. The others take its sound, unless a slow vibrato, which goes
//! frame by frame, makes theirs differ.

use super::vibrato::{ChorusVoice, Lag};
use crate::dsp::control::geometry::Geometry;
use crate::dsp::math::buffer::Rows;
use crate::dsp::math::fade::Fade;

const MAX_VOICES: usize = 4;

/// One for each voice on each side.
pub(super) fn count(geometry: &Geometry) -> usize {
    MAX_VOICES * geometry.channels.min(2)
}

#[derive(Clone, Copy)]
pub(super) struct Path {
    pub chorus_voice: ChorusVoice,
    /// Whether it has a stream of its own: in the last frame and in this one.
    apart: [bool; 2],
    /// At the block's start and at its end.
    pub gains: [f32; 2],
    pub lag: Option<Lag>,
}

impl Path {
    pub fn is_heard(&self) -> bool {
        self.gains != [0.0; 2]
    }

    /// Whether the engine must play this frame for it.
    pub fn has_stream(&self) -> bool {
        self.apart.contains(&true)
    }
}

/// What the settings ask of the paths in one frame.
pub(super) struct Chorus {
    pub voices: usize,
    pub stereo: bool,
    /// Whether paths that swing out of step each get a stream.
    pub has_streams: bool,
    /// Of each voice.
    pub gain: f32,
}

pub(super) struct Paths {
    geometry: Geometry,
    lead: usize,
    /// The left sides of the voices, then the right ones.
    pub all: Box<[Path]>,
    /// The engine's sound, from one lead before the block to one lead after it: for each path, or one for all.
    delay_lines: Box<[Rows<f32>]>,
    started: bool,
    /// Whether the right channels have paths of their own.
    split: bool,
}

impl Paths {
    pub fn new(geometry: Geometry, lead: usize, delay_line: Rows<f32>, has_streams: bool) -> Self {
        let path = |index| Path {
            chorus_voice: ChorusVoice { voice: index % MAX_VOICES, right: index >= MAX_VOICES },
            apart: [index == 0; 2],
            gains: [0.0; 2],
            lag: None,
        };
        let delay_lines = vec![delay_line; if has_streams { count(&geometry) } else { 1 }].into();
        Self {
            geometry,
            lead,
            all: (0..count(&geometry)).map(path).collect(),
            delay_lines,
            started: false,
            split: false,
        }
    }

    pub fn reset(&mut self) {
        self.delay_lines[0].clear();
        self.all.iter_mut().for_each(|path| (path.gains, path.lag) = ([0.0; 2], None));
        (self.started, self.split) = (false, false);
    }

    pub fn delay_line(&self, path: usize) -> &Rows<f32> {
        self.delay_lines.get(path).unwrap_or(&self.delay_lines[0])
    }

    /// The channels in which a path is heard.
    pub fn channels(&self, path: &Path) -> impl Iterator<Item = usize> + use<> {
        let end = if path.is_heard() { self.geometry.channels } else { 0 };
        (usize::from(path.chorus_voice.right)..end).step_by(if self.split { 2 } else { 1 })
    }

    /// Brings paths in and out for this frame. `fork` is told of each stream that starts from another.
    pub fn arrange(&mut self, chorus: Chorus, mut fork: impl FnMut(usize, usize)) {
        self.split_or_join(chorus.stereo, &mut fork);
        let in_use = if self.split { self.all.len() } else { MAX_VOICES };
        self.all[in_use..].iter_mut().for_each(|path| path.gains = [0.0; 2]);
        for index in 0..in_use {
            let is_wanted = self.all[index].chorus_voice.voice < chorus.voices;
            if is_wanted && self.all[index].gains[1] == 0.0 {
                self.follow(index, 0, &mut fork);
                (self.all[index].gains, self.all[index].lag) = ([0.0; 2], None);
            }
            let path = &mut self.all[index];
            let differs = chorus.has_streams && (path.chorus_voice.voice > 0 || chorus.stereo);
            path.apart = [path.apart[1], index == 0 || (differs && (is_wanted || path.apart[1]))];
            if path.apart == [false, true] {
                fork(0, index);
            }
            let gain = if is_wanted { chorus.gain } else { 0.0 };
            path.gains = [if self.started { path.gains[1] } else { gain }, gain];
        }
        self.started = true;
    }

    /// Lets a path go on from where its `leader` is.
    fn follow(&mut self, index: usize, leader: usize, fork: &mut impl FnMut(usize, usize)) {
        if index == leader {
            return;
        }
        if let Ok([own, leaders]) = self.delay_lines.get_disjoint_mut([index, leader]) {
            own.copy_from(leaders);
        }
        let apart = self.all[leader].apart.map(|apart| apart && leader > 0);
        self.all[index] = Path { chorus_voice: self.all[index].chorus_voice, apart, ..self.all[leader] };
        if apart[1] {
            fork(leader, index);
        }
    }

    /// Gives the right side paths of its own when it needs them, and takes them away once they are
    /// back in step with the left, so that equal channels become exactly equal again.
    fn split_or_join(&mut self, wanted: bool, fork: &mut impl FnMut(usize, usize)) {
        let (left, right) = self.all.split_at(MAX_VOICES);
        let in_step = |(left, right): (&Path, &Path)| {
            let lag_apart =
                (left.lag.unwrap_or_default().samples - right.lag.unwrap_or_default().samples).abs();
            !left.is_heard() || (!right.has_stream() && lag_apart < 1e-3)
        };
        let split = !right.is_empty() && (wanted || (self.split && !left.iter().zip(right).all(in_step)));
        if split && !self.split {
            (0..MAX_VOICES).for_each(|left| self.follow(MAX_VOICES + left, left, fork));
        }
        self.split = split;
    }

    /// Appends a hop to a path's delay line: that of its `own` stream, the first path's, or a fade to that.
    pub fn extend_delay_line(&mut self, index: usize, own: &Rows<f32>) {
        let (hop, start) = (self.geometry.hop, 2 * self.lead);
        let Some((before, [delay_line, ..])) = self.delay_lines.split_at_mut_checked(index) else { return };
        delay_line.slide(hop);
        for (channel, (delay_line, own)) in delay_line.iter_mut().zip(own.iter()).enumerate() {
            let fresh = &mut delay_line[start..][..hop];
            match (self.all[index].apart, before.first().map(|first| &first[channel][start..][..hop])) {
                ([false, false], Some(shared)) => fresh.copy_from_slice(shared),
                ([true, false], Some(shared)) => {
                    fresh.copy_from_slice(own);
                    Fade::over(hop).cross(0, fresh, shared);
                }
                _ => fresh.copy_from_slice(own),
            }
        }
    }
}
