//! `warp`: the Laguerre map as a live effect. The paper's own method is [`crate::laguerre::short_time`].
//!
//! The stretcher does the static warp, the pitch, the speed and the slow part of the vibrato, frame
//! by frame. It runs a little ahead, and the dispersion then does the rest on every sample.

mod added;
mod dispersion;
mod modulator;
mod paths;
mod shapes;
mod vibrato;

pub(super) use added::WithWarp;
use modulator::Modulator;
use paths::{Chorus, Paths};
use vibrato::ChorusVoice;

use crate::dsp::analysis::handover::Handover;
use crate::dsp::control::geometry::Geometry;
use crate::dsp::control::stages::Stages;
use crate::dsp::engines::engine::{FrameEngine, FrameInput};
use crate::dsp::engines::snapshot::Snapshot;
use crate::dsp::input::source::Source;
use crate::dsp::math::buffer::Rows;
use crate::dsp::playhead::chord::Chord;
use crate::dsp::playhead::frame_params::{AddedWarp, FrameParams};
use crate::dsp::stretch::{FrequencyMap, Modification, Stretcher};

#[derive(Clone, Copy)]
enum Stage {
    BeginStretch { path: usize },
    Stretch,
    Modulate { path: usize },
    Disperse { path: usize, channel: usize },
}

pub(super) struct Warp {
    modulator: Modulator,
    stretcher: Stretcher,
    /// The path whose state the stretcher has.
    lender: Option<usize>,
    paths: Paths,
    stages: Stages<Stage>,
}

impl Warp {
    pub fn new(geometry: Geometry) -> Self {
        let (modulator, stretcher) = (Modulator::new(geometry), Stretcher::for_lent_states(geometry));
        let paths = Paths::new(geometry, modulator.lead, modulator.line());
        let stages = Stages::new(paths.all.len() * (stretcher.max_stages() + 2 + geometry.channels));
        Self { modulator, stretcher, lender: None, paths, stages }
    }

    fn modification(&self, params: &FrameParams, chorus_voice: ChorusVoice) -> Modification {
        let (AddedWarp { maps, delay, .. }, plain) =
            (self.modulator.frames_share(&params.settings, chorus_voice), Modification::of(params));
        let chord = plain.chord.map(|chord| Chord { keeps_formants: false, ..chord });
        Modification {
            map: FrequencyMap { warps: maps, ..plain.map },
            formant_ratio: 1.0,
            delay,
            chord,
            ..plain
        }
    }

    /// Lends the stretcher a path's state, until that path is modulated. Says how many stages it takes.
    fn begin_stretch(
        &mut self,
        path: usize,
        &FrameInput { params, source, handover, .. }: &FrameInput<'_>,
    ) -> usize {
        std::mem::swap(&mut self.stretcher.state, &mut self.paths.all[path].state);
        self.lender = Some(path);
        let (position, modification) = (
            params.position().later(self.modulator.lead as f64),
            self.modification(params, self.paths.all[path].chorus_voice),
        );
        self.stretcher.begin(source, &[position], modification, handover)
    }

    fn return_state(&mut self) {
        if let Some(path) = self.lender.take() {
            std::mem::swap(&mut self.stretcher.state, &mut self.paths.all[path].state);
        }
    }

    /// Appends the stretched hop to a path's line, and works out its lags.
    fn modulate(&mut self, index: usize) {
        self.return_state();
        self.paths.extend_line(index);
        let path = &mut self.paths.all[index];
        self.modulator.modulate(path.chorus_voice, &mut path.lag);
    }
}

impl FrameEngine for Warp {
    fn reset(&mut self) {
        self.return_state();
        self.modulator.vibrato.reset();
        self.paths.reset();
    }

    fn begin(&mut self, input: &FrameInput<'_>) -> usize {
        let &FrameInput { params, source, .. } = input;
        self.modulator.vibrato.advance(params, source);
        let (voices, stereo) = (params.settings.warp_voices, params.settings.vibrato_stereo > 0.0);
        let gain = self.modulator.gain(voices);
        self.paths.arrange(Chorus { voices, stereo, slow: self.modulator.vibrato.is_slow(), gain });
        let first_stages = self.begin_stretch(0, input);
        self.stages.clear();
        for (index, path) in self.paths.all.iter().enumerate().filter(|(_, path)| path.is_heard()) {
            if index == 0 {
                self.stages.repeat(Stage::Stretch, first_stages);
            } else if path.is_stretched() {
                self.stages.push(Stage::BeginStretch { path: index });
                self.stages.repeat(Stage::Stretch, self.stretcher.max_stages());
            }
            self.stages.push(Stage::Modulate { path: index });
            self.stages
                .extend(self.paths.channels(path).map(|channel| Stage::Disperse { path: index, channel }));
        }
        let [modulating, dispersing] = self.modulator.work();
        self.stages.weigh(|stage| match stage {
            Stage::BeginStretch { .. } => self.stretcher.usual_work(),
            Stage::Stretch => 0.0,
            Stage::Modulate { .. } => modulating,
            Stage::Disperse { .. } => dispersing,
        });
        self.modulator.sum.clear();
        self.stages.len()
    }

    fn work_left(&self) -> f32 {
        self.stages.work_left() + self.stretcher.work_left()
    }

    fn run_next_stage(&mut self, input: &FrameInput<'_>) {
        let Some(stage) = self.stages.next() else { return };
        match stage {
            Stage::BeginStretch { path } => _ = self.begin_stretch(path, input),
            Stage::Stretch => self.stretcher.run_next_stage(input.source, input.handover),
            Stage::Modulate { path } => self.modulate(path),
            Stage::Disperse { path, channel } => {
                let path = &self.paths.all[path];
                self.modulator.add_dispersed(&path.line, channel, path.gains);
            }
        }
    }

    fn hand_over(&mut self, params: &FrameParams, source: &dyn Source, handover: &mut Handover) {
        let first = &mut self.paths.all[0];
        std::mem::swap(&mut self.stretcher.state, &mut first.state);
        self.stretcher.hand_over(params.centre + self.modulator.lead as i64, source, handover);
        std::mem::swap(&mut self.stretcher.state, &mut first.state);
    }

    fn finish(&mut self, block: &mut Rows<f32>) {
        block.copy_from(&self.modulator.sum);
        self.paths.end_frame();
    }

    fn fill_snapshot(&self, snapshot: &mut Snapshot) {
        self.modulator.fill_snapshot(snapshot);
    }
}
