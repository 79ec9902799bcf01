//! `partials`: the peaks that are partials become tracks, and the stretcher plays the rest.

pub(crate) mod picker;

use picker::Picker;

use crate::dsp::analysis::handover::Handover;
use crate::dsp::control::geometry::Geometry;
use crate::dsp::engines::snapshot::Snapshot;
use crate::dsp::engines::{FrameEngine, FrameInput};
use crate::dsp::input::source::Source;
use crate::dsp::math::buffer::Rows;
use crate::dsp::playhead::frame_params::FrameParams;
use crate::dsp::stretch::{Modification, Stretcher};
use crate::dsp::tracks::{OscillatorBank, OscillatorParams, TrackerParams};

#[derive(Clone, Copy)]
enum Task {
    Stretch(usize),
    Pick,
    Track,
    Play(usize),
}

pub(super) struct Partials {
    stretcher: Stretcher,
    picker: Picker,
    bank: OscillatorBank,
    tasks: Vec<Task>,
}

impl Partials {
    pub fn new(geometry: Geometry) -> Self {
        let stretcher = Stretcher::new(geometry, &[]);
        let tasks = Vec::with_capacity(stretcher.max_steps() + 2 + OscillatorBank::STEPS);
        Self { stretcher, picker: Picker::new(geometry), bank: OscillatorBank::new(geometry), tasks }
    }
}

impl FrameEngine for Partials {
    fn reset(&mut self) {
        self.stretcher.state.reset();
        self.bank.reset();
    }

    fn begin(&mut self, &FrameInput { params, source, .. }: &FrameInput<'_>) -> usize {
        let [analysis, synthesis] =
            self.stretcher.begin_inspected(source, &params.positions, Modification::of(params));
        self.tasks.clear();
        self.tasks.extend(analysis.map(Task::Stretch));
        self.tasks.extend([Task::Pick, Task::Track]);
        self.tasks.extend((0..OscillatorBank::STEPS).map(Task::Play));
        if params.settings.partial_residual > 0.0 {
            self.tasks.extend(synthesis.map(Task::Stretch));
        }
        self.tasks.len()
    }

    fn step(&mut self, step: usize, &FrameInput { params, source, handover }: &FrameInput<'_>) {
        let settings = &params.settings;
        match self.tasks[step] {
            Task::Stretch(step) => self.stretcher.step(step, source, handover),
            Task::Pick => self.picker.pick(&mut self.stretcher, settings.partial_residual as f32),
            Task::Track => {
                self.bank.follow(
                    &self.picker.sinusoids,
                    &TrackerParams::from(settings),
                    &OscillatorParams::of_partials(params),
                    self.stretcher.analysis_hop(),
                );
            }
            Task::Play(step) => self.bank.play(step),
        }
    }

    fn hand_over(&mut self, params: &FrameParams, source: &dyn Source, handover: &mut Handover) {
        self.stretcher.hand_over(params.centre, source, handover);
        // Tracks that keep the waveform's shape have the stretcher's phases.
        if !OscillatorParams::of_partials(params).keeps_shape() {
            self.bank.hand_over(handover);
        }
    }

    fn finish(&mut self, block: &mut Rows<f32>) {
        self.stretcher.state.finish(block);
        self.bank.finish(block);
    }

    fn draw(&self, snapshot: &mut Snapshot) {
        self.bank.draw(snapshot);
    }
}
