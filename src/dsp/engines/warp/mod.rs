//! `warp`: the short-time Laguerre transform.
//!
//! The stretcher does the static warp, the pitch, the speed and the slow part of the vibrato, frame
//! by frame. It runs a little ahead, and the dispersion then does the rest on every sample.

mod dispersion;
mod paths;
mod shapes;
mod vibrato;

use dispersion::{GROUP, disperse, reach};
use paths::{Chorus, Paths};
use vibrato::{Strand, Vibrato};

use super::Render;
use crate::dsp::buffer::{Rows, zeroed};
use crate::dsp::cue::Cue;
use crate::dsp::geometry::Geometry;
#[cfg(feature = "plugin")]
use crate::dsp::picture::Picture;
use crate::dsp::samples::is_silent;
use crate::dsp::source::Source;
use crate::dsp::stretch::{FrequencyMap, LaguerreMap, Stretcher, Treatment};
use crate::dsp::window::smooth_step;

/// More would cost time, and spread a hit audibly between its lows and its highs.
const MOST_LEAD_SECONDS: f64 = 0.005;
/// Voices whose lags swing by this much have half lost their coherence, and half the make-up gain.
const COHERENT_SECONDS: f32 = 0.0005;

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
    paths: Paths,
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
        let paths = Paths::new(geometry, lead);
        let stretcher = Stretcher::new(geometry, &[]);
        Self {
            geometry,
            stride,
            lead,
            vibrato: Vibrato::new(geometry, (most_lag * stride) as f32),
            tasks: Vec::with_capacity(paths.all.len() * (stretcher.most_steps() + 2 + channels)),
            paths,
            stretcher,
            stretch_steps: 0,
            lags: zeroed(hop.next_multiple_of(GROUP)),
            dispersed: zeroed(hop.next_multiple_of(GROUP)),
            sum: Rows::new(channels, hop),
        }
    }

    fn treatment(&self, cue: &Cue, strand: Strand) -> Treatment {
        let (settings, bin_hz) = (&cue.settings, self.geometry.bin_hz());
        let slow = self.vibrato.slow_cents(strand, self.geometry.span() / 2 + self.lead);
        let warps = [
            LaguerreMap::new(settings.warp, settings.warp_pivot / bin_hz),
            LaguerreMap::new(slow.into(), self.geometry.rate / 2.0 / self.stride as f64 / bin_hz),
        ];
        Treatment { map: FrequencyMap { ratio: cue.pitch_ratio(), warps }, ..Treatment::NONE }
    }

    /// Lends the stretcher a path's memory, until that path is modulated.
    fn begin_stretch(&mut self, path: usize, cue: &Cue, source: &dyn Source) {
        std::mem::swap(&mut self.stretcher.memory, &mut self.paths.all[path].memory);
        let (place, treatment) =
            (cue.place().later(self.lead as f64), self.treatment(cue, self.paths.all[path].strand));
        self.stretch_steps = self.stretcher.begin(source, &[place], treatment);
    }

    /// Appends the stretched hop to a path's line, and works out its lags.
    fn modulate(&mut self, index: usize) {
        let hop = self.geometry.hop;
        let path = &mut self.paths.all[index];
        if path.is_stretched() {
            std::mem::swap(&mut self.stretcher.memory, &mut path.memory);
        }
        self.paths.extend_line(index);
        let path = &mut self.paths.all[index];
        let (lags, spare) = self.lags.split_at_mut(hop);
        self.vibrato.fill_lags(path.strand, &mut path.lag, lags);
        lags.iter_mut().for_each(|lag| *lag /= self.stride as f32);
        spare.fill(lags[hop - 1]);
    }

    fn add_dispersed(&mut self, path: usize, channel: usize) {
        let path = &self.paths.all[path];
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

impl Render for Warp {
    fn reset(&mut self) {
        self.vibrato.reset();
        self.paths.reset();
    }

    fn begin(&mut self, cue: &Cue, source: &dyn Source) -> usize {
        self.vibrato.advance(cue, source);
        let (voices, stereo) = (cue.settings.warp_voices, cue.settings.vibrato_stereo > 0.0);
        let incoherence = self.vibrato.swing_seconds / (self.vibrato.swing_seconds + COHERENT_SECONDS);
        let gain = (voices as f32).powf(0.4 * incoherence - 1.0);
        self.paths.arrange(Chorus { voices, stereo, slow: self.vibrato.is_slow(), gain });
        self.begin_stretch(0, cue, source);
        self.tasks.clear();
        for (index, path) in self.paths.all.iter().enumerate().filter(|(_, path)| path.is_heard()) {
            if index == 0 {
                self.tasks.extend((0..self.stretch_steps).map(|step| Task::Stretch { step }));
            } else if path.is_stretched() {
                self.tasks.push(Task::BeginStretch { path: index });
                self.tasks.extend((0..self.stretcher.most_steps()).map(|step| Task::Stretch { step }));
            }
            self.tasks.push(Task::Modulate { path: index });
            self.tasks
                .extend(self.paths.channels(path).map(|channel| Task::Disperse { path: index, channel }));
        }
        self.sum.clear();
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
        self.paths.end_frame();
    }

    #[cfg(feature = "plugin")]
    fn draw(&self, picture: &mut Picture) {
        picture.vibrato_cents = [false, true].map(|right| self.vibrato.cents(Strand { voice: 0, right }, 0));
        picture.vibrato_phase = self.vibrato.phase();
    }
}
