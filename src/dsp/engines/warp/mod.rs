//! `warp`: the short-time Laguerre transform.
//!
//! The stretcher does the static warp, the pitch, the speed and the slow part of the vibrato, frame
//! by frame. It runs a little ahead, and the dispersion then does the rest on every sample.

mod dispersion;
mod shapes;
mod vibrato;

use dispersion::{GROUP, disperse, reach};
use vibrato::{Lag, Strand, Vibrato};

use super::Render;
use crate::dsp::buffer::{Rows, zeroed};
use crate::dsp::cue::Cue;
use crate::dsp::geometry::Geometry;
#[cfg(feature = "plugin")]
use crate::dsp::picture::Picture;
use crate::dsp::source::{Source, is_silent};
use crate::dsp::stretch::{FrequencyMap, Memory, Stretcher, Treatment};
use crate::dsp::window::smooth_step;

const MOST_VOICES: usize = 4;
/// More would cost time, and spread a hit audibly between its lows and its highs.
const MOST_LEAD_SECONDS: f64 = 0.005;
/// Voices whose lags swing by this much have half lost their coherence, and half the make-up gain.
const COHERENT_SECONDS: f32 = 0.0005;

struct Path {
    strand: Strand,
    memory: Memory,
    /// Whether it is stretched on its own, and does not take the first path's: in the last frame and in this one.
    apart: [bool; 2],
    /// At the block's start and at its end.
    gains: [f32; 2],
    /// The stretched sound, from one lead before the block to one lead after it.
    line: Rows<f32>,
    lag: Option<Lag>,
}

#[derive(Clone, Copy)]
enum Task {
    BeginStretch { path: usize },
    Stretch { step: usize },
    Modulate { path: usize },
    Disperse { path: usize, channel: usize },
}

pub(super) struct Warp {
    geometry: Geometry,
    /// Samples between the dispersion's taps. It keeps the vibrato's half turn near 24 kHz.
    stride: usize,
    lead: usize,
    vibrato: Vibrato,
    stretcher: Stretcher,
    /// How many steps the path that it is at work on takes.
    stretch_steps: usize,
    /// The left sides of the voices, then the right ones.
    paths: Box<[Path]>,
    started: bool,
    /// Whether the right channels have paths of their own.
    split: bool,
    tasks: Vec<Task>,
    lags: Box<[f32]>,
    dispersed: Box<[f32]>,
    sum: Rows<f32>,
}

impl Warp {
    pub fn new(geometry: Geometry) -> Self {
        let (hop, channels) = (geometry.hop, geometry.channels);
        let stride = ((geometry.rate / 48_000.0).round() as usize).max(1);
        let lead =
            (geometry.lookahead() - geometry.frame / 2).min((MOST_LEAD_SECONDS * geometry.rate) as usize);
        let most_lag =
            (0..lead / stride).rev().find(|&lag| reach(lag as f32 + 0.5) <= lead / stride).unwrap_or(0);
        let path = |index| Path {
            strand: Strand { voice: index % MOST_VOICES, right: index >= MOST_VOICES },
            memory: Memory::new(&geometry, &[]),
            apart: [index == 0; 2],
            gains: [0.0; 2],
            line: Rows::new(channels, hop + 2 * lead + GROUP),
            lag: None,
        };
        let paths: Box<[Path]> = (0..MOST_VOICES * channels.min(2)).map(path).collect();
        let stretcher = Stretcher::new(geometry, &[]);
        Self {
            geometry,
            stride,
            lead,
            vibrato: Vibrato::new(geometry, (most_lag * stride) as f32),
            tasks: Vec::with_capacity(paths.len() * (stretcher.most_steps() + 2 + channels)),
            paths,
            stretcher,
            stretch_steps: 0,
            started: false,
            split: false,
            lags: zeroed(hop.next_multiple_of(GROUP)),
            dispersed: zeroed(hop.next_multiple_of(GROUP)),
            sum: Rows::new(channels, hop),
        }
    }

    /// The channels that a path plays.
    fn channels(&self, strand: Strand) -> impl Iterator<Item = usize> + use<> {
        (usize::from(strand.right)..self.geometry.channels).step_by(if self.split { 2 } else { 1 })
    }

    /// Gives the right side paths of its own when it needs them, and takes them away once they are
    /// back in step with the left, so that equal channels become exactly equal again.
    fn split_or_join(&mut self, wanted: bool) {
        let (left, right) = self.paths.split_at_mut(MOST_VOICES);
        let in_step = |(left, right): (&Path, &Path)| {
            let lag_apart =
                (left.lag.unwrap_or_default().samples - right.lag.unwrap_or_default().samples).abs();
            !left.is_heard() || (right.apart == [false; 2] && lag_apart < 1e-3)
        };
        let split = !right.is_empty() && (wanted || (self.split && !left.iter().zip(&*right).all(in_step)));
        if split && !self.split {
            left.iter().zip(right).for_each(|(left, right)| right.follow(left));
        }
        self.split = split;
    }

    fn treatment(&self, cue: &Cue, strand: Strand) -> Treatment {
        let (settings, bin_hz) = (&cue.settings, self.geometry.bin_hz());
        let slow = self.vibrato.slow_cents(strand, self.geometry.span() / 2 + self.lead);
        let warps = [
            (settings.warp, settings.warp_pivot),
            (f64::from(slow), self.geometry.rate / 2.0 / self.stride as f64),
        ];
        let warps = warps.map(|(cents, pivot_hz)| ((cents / 1200.0).exp2(), pivot_hz / bin_hz));
        Treatment {
            map: FrequencyMap { ratio: cue.pitch_ratio(), warps },
            formant_ratio: 1.0,
            inspected: false,
        }
    }

    /// Lends the stretcher a path's memory, until that path is modulated.
    fn begin_stretch(&mut self, path: usize, cue: &Cue, source: &dyn Source) {
        std::mem::swap(&mut self.stretcher.memory, &mut self.paths[path].memory);
        let (place, treatment) =
            (cue.place().later(self.lead as f64), self.treatment(cue, self.paths[path].strand));
        self.stretch_steps = self.stretcher.begin(source, &[place], treatment);
    }

    /// Appends the stretched hop to a path's line, and works out its lags.
    fn modulate(&mut self, index: usize) {
        let hop = self.geometry.hop;
        if self.paths[index].apart.contains(&true) {
            std::mem::swap(&mut self.stretcher.memory, &mut self.paths[index].memory);
        }
        let (first, others) = self.paths.split_at_mut(1);
        let (path, shared) = match index.checked_sub(1) {
            Some(index) => (&mut others[index], Some(&first[0].memory)),
            None => (&mut first[0], None),
        };
        path.line.slide(hop);
        for (channel, line) in path.line.iter_mut().enumerate() {
            let (fresh, own) = (&mut line[2 * self.lead..][..hop], path.memory.output(channel));
            match (path.apart, shared.map(|shared| shared.output(channel))) {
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
        let (lags, spare) = self.lags.split_at_mut(hop);
        self.vibrato.fill_lags(path.strand, &mut path.lag, lags);
        lags.iter_mut().for_each(|lag| *lag /= self.stride as f32);
        spare.fill(lags[hop - 1]);
    }

    fn add_dispersed(&mut self, path: usize, channel: usize) {
        let path = &self.paths[path];
        let mut heard = &path.line[channel][self.lead..];
        if !is_silent(&self.lags) && !is_silent(&path.line[channel]) {
            disperse(&path.line[channel], self.lead, self.stride, &self.lags, &mut self.dispersed);
            heard = &self.dispersed;
        }
        let ([from, to], step) = (path.gains, 1.0 / self.geometry.hop as f32);
        for (index, (sum, heard)) in self.sum[channel].iter_mut().zip(heard).enumerate() {
            *sum += heard * (from + (to - from) * smooth_step(index as i32 as f32 * step));
        }
    }
}

impl Path {
    /// Goes on from where `other` is.
    fn follow(&mut self, other: &Self) {
        self.line.copy_from(&other.line);
        self.apart = other.apart.map(|apart| apart && other.strand.voice > 0);
        if self.apart[1] {
            self.memory.copy_from(&other.memory);
        }
        (self.gains, self.lag) = (other.gains, other.lag);
    }

    fn is_heard(&self) -> bool {
        self.gains != [0.0; 2]
    }
}

impl Render for Warp {
    fn reset(&mut self) {
        self.vibrato.reset();
        self.paths[0].memory.reset();
        self.paths[0].line.clear();
        self.paths.iter_mut().for_each(|path| (path.gains, path.lag) = ([0.0; 2], None));
        (self.started, self.split) = (false, false);
    }

    fn begin(&mut self, cue: &Cue, source: &dyn Source) -> usize {
        self.vibrato.advance(cue, source);
        let (voices, stereo) = (cue.settings.warp_voices, cue.settings.vibrato_stereo > 0.0);
        self.split_or_join(stereo);
        let incoherence = self.vibrato.swing_seconds / (self.vibrato.swing_seconds + COHERENT_SECONDS);
        let gain = (voices as f32).powf(0.4 * incoherence - 1.0);
        let in_use = if self.split { self.paths.len() } else { MOST_VOICES };
        let (first, others) = self.paths[..in_use].split_at_mut(1);
        for path in others.iter_mut().filter(|path| path.strand.voice < voices && path.gains[1] == 0.0) {
            path.follow(&first[0]);
            (path.gains, path.lag) = ([0.0; 2], None);
        }
        for path in others {
            let differs = path.strand.voice > 0 || stereo;
            path.apart = [
                path.apart[1],
                differs && self.vibrato.is_slow() && (path.strand.voice < voices || path.apart[1]),
            ];
            if path.apart == [false, true] {
                path.memory.copy_from(&first[0].memory);
            }
        }
        self.tasks.clear();
        for index in 0..self.paths.len() {
            let strand = self.paths[index].strand;
            let channels = self.channels(strand);
            let path = &mut self.paths[index];
            let gain = if strand.voice < voices { gain } else { 0.0 };
            path.gains = if index < in_use {
                [if self.started { path.gains[1] } else { gain }, gain]
            } else {
                [0.0; 2]
            };
            if !path.is_heard() {
                continue;
            }
            if index == 0 {
                self.begin_stretch(0, cue, source);
                self.tasks.extend((0..self.stretch_steps).map(|step| Task::Stretch { step }));
            } else if path.apart.contains(&true) {
                self.tasks.push(Task::BeginStretch { path: index });
                self.tasks.extend((0..self.stretcher.most_steps()).map(|step| Task::Stretch { step }));
            }
            self.tasks.push(Task::Modulate { path: index });
            self.tasks.extend(channels.map(|channel| Task::Disperse { path: index, channel }));
        }
        self.sum.clear();
        self.started = true;
        self.tasks.len()
    }

    fn step(&mut self, step: usize, cue: &Cue, source: &dyn Source) {
        match self.tasks[step] {
            Task::BeginStretch { path } => self.begin_stretch(path, cue, source),
            Task::Stretch { step } if step < self.stretch_steps => self.stretcher.step(step, source),
            Task::Stretch { .. } => {}
            Task::Modulate { path } => self.modulate(path),
            Task::Disperse { path, channel } => self.add_dispersed(path, channel),
        }
    }

    fn finish(&mut self, block: &mut Rows<f32>) {
        block.copy_from(&self.sum);
        for path in self.paths.iter_mut().filter(|path| path.is_heard() && path.apart.contains(&true)) {
            path.memory.end_frame();
        }
    }

    #[cfg(feature = "plugin")]
    fn draw(&self, picture: &mut Picture) {
        picture.vibrato_cents = [false, true].map(|right| self.vibrato.cents(Strand { voice: 0, right }, 0));
        picture.vibrato_phase = self.vibrato.phase();
    }
}
