//! `partials`: the peaks that are partials become tracks, and the stretcher plays the rest.

pub(crate) mod picker;

use picker::Picker;

use crate::dsp::analysis::handover::Handover;
use crate::dsp::control::geometry::Geometry;
use crate::dsp::engines::snapshot::Picture;
use crate::dsp::engines::{Input, Render};
use crate::dsp::input::source::Source;
use crate::dsp::math::buffer::Rows;
use crate::dsp::playhead::frame_params::Cue;
use crate::dsp::stretch::{Stretcher, Treatment};
use crate::dsp::tracks::{OscillatorBank, Rules, Voicing};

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
        let tasks = Vec::with_capacity(stretcher.most_steps() + 2 + OscillatorBank::STEPS);
        Self { stretcher, picker: Picker::new(geometry), bank: OscillatorBank::new(geometry), tasks }
    }
}

impl Render for Partials {
    fn reset(&mut self) {
        self.stretcher.memory.reset();
        self.bank.reset();
    }

    fn begin(&mut self, &Input { cue, source, .. }: &Input<'_>) -> usize {
        let [analysis, synthesis] = self.stretcher.begin_inspected(source, &cue.places, Treatment::of(cue));
        self.tasks.clear();
        self.tasks.extend(analysis.map(Task::Stretch));
        self.tasks.extend([Task::Pick, Task::Track]);
        self.tasks.extend((0..OscillatorBank::STEPS).map(Task::Play));
        if cue.settings.partial_residual > 0.0 {
            self.tasks.extend(synthesis.map(Task::Stretch));
        }
        self.tasks.len()
    }

    fn step(&mut self, step: usize, &Input { cue, source, handover }: &Input<'_>) {
        let settings = &cue.settings;
        match self.tasks[step] {
            Task::Stretch(step) => self.stretcher.step(step, source, handover),
            Task::Pick => self.picker.pick(&mut self.stretcher, settings.partial_residual as f32),
            Task::Track => {
                self.bank.follow(
                    &self.picker.sinusoids,
                    &Rules::from(settings),
                    &Voicing::of_partials(cue),
                    self.stretcher.source_step(),
                );
            }
            Task::Play(step) => self.bank.play(step),
        }
    }

    fn hand_over(&mut self, cue: &Cue, source: &dyn Source, handover: &mut Handover) {
        self.stretcher.hand_over(cue.centre, source, handover);
        // Tracks that keep the waveform's shape have the stretcher's phases.
        if !Voicing::of_partials(cue).keeps_shape() {
            self.bank.hand_over(handover);
        }
    }

    fn finish(&mut self, block: &mut Rows<f32>) {
        self.stretcher.memory.finish(block);
        self.bank.finish(block);
    }

    fn draw(&self, picture: &mut Picture) {
        self.bank.draw(picture);
    }
}
