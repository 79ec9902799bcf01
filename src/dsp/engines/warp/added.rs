//! `add-warp`: the warp after another engine, which does the frames' share of it and runs a little ahead.

use super::modulator::{Modulator, add_faded};
use super::paths::MAX_VOICES;
use super::vibrato::{ChorusVoice, Lag};
use crate::dsp::analysis::handover::Handover;
use crate::dsp::control::geometry::Geometry;
use crate::dsp::control::stages::Stages;
use crate::dsp::engines::engine::{FrameEngine, FrameInput};
use crate::dsp::engines::snapshot::Snapshot;
use crate::dsp::input::source::Source;
use crate::dsp::math::buffer::Rows;
use crate::dsp::playhead::frame_params::FrameParams;

#[derive(Clone, Copy)]
enum Stage {
    Collect,
    Disperse(ChorusVoice),
}

#[derive(Clone, Copy, Default)]
struct Voice {
    /// At the block's start and at its end.
    gains: [f32; 2],
    /// Left and right.
    lags: [Option<Lag>; 2],
}

pub(in crate::dsp::engines) struct WithWarp<E> {
    engine: E,
    /// As the engine gets them, and how many of its stages are left.
    params: FrameParams,
    engine_stages: usize,
    stages: Stages<Stage>,
    modulator: Modulator,
    line: Rows<f32>,
    voices: [Voice; MAX_VOICES],
    /// Whether the warp was on in the last frame and is in this one. `None` before the first.
    is_on: Option<[bool; 2]>,
    sides: usize,
}

impl<E: FrameEngine> WithWarp<E> {
    pub fn new(engine: E, geometry: Geometry, heads: usize) -> Self {
        let modulator = Modulator::new(geometry);
        Self {
            engine,
            params: FrameParams::new(heads),
            engine_stages: 0,
            stages: Stages::new(1 + 2 * MAX_VOICES),
            line: modulator.line(),
            modulator,
            voices: Default::default(),
            is_on: None,
            sides: geometry.channels.min(2),
        }
    }

    /// Appends the engine's hop to the line. The sum keeps it only to fade it in or out.
    fn collect(&mut self, [was_on, is_on]: [bool; 2]) {
        let Modulator { sum, lead, .. } = &mut self.modulator;
        self.engine.finish(sum);
        self.line.slide(sum[0].len());
        for (line, sum) in self.line.iter_mut().zip(sum.iter_mut()) {
            let fresh = &mut line[2 * *lead..][..sum.len()];
            fresh.copy_from_slice(sum);
            if was_on || is_on {
                sum.fill(0.0);
                add_faded(sum, fresh, [!was_on, !is_on].map(f32::from));
            }
        }
    }

    fn disperse(&mut self, chorus_voice: ChorusVoice) {
        let (Voice { gains, lags }, side) =
            (&mut self.voices[chorus_voice.voice], usize::from(chorus_voice.right));
        // Once the sides are back in step, equal channels are exactly equal again.
        if let [Some(left), Some(right)] = *lags
            && side == 0
            && self.params.settings.vibrato_stereo == 0.0
            && (left.samples - right.samples).abs() < 1e-3
        {
            lags[1] = lags[0];
        }
        self.modulator.modulate(chorus_voice, &mut lags[side]);
        for channel in (side..self.line.iter().len()).step_by(self.sides) {
            self.modulator.add_dispersed(&self.line, channel, *gains);
        }
    }
}

impl<E: FrameEngine> FrameEngine for WithWarp<E> {
    fn reset(&mut self) {
        self.engine.reset();
        self.line.clear();
        (self.voices, self.is_on) = Default::default();
    }

    fn begin(&mut self, input: &FrameInput<'_>) -> usize {
        let (settings, is_first) = (&input.params.settings, self.is_on.is_none());
        let [was_on, is_on] =
            *self.is_on.insert([self.is_on.map_or(settings.add_warp, |[_, last]| last), settings.add_warp]);
        self.params.copy_from(input.params);
        if is_on && (is_first || !was_on) {
            self.modulator.vibrato.reset();
        }
        if was_on || is_on {
            self.modulator.vibrato.advance(input.params, input.source);
        }
        if is_on {
            // One engine plays for all the voices, so they share the first one's slow vibrato.
            self.params.added_warp =
                self.modulator.frames_share(settings, ChorusVoice { voice: 0, right: false });
            self.params
                .positions
                .iter_mut()
                .for_each(|position| *position = position.later(self.modulator.lead as f64));
        }
        self.stages.clear();
        self.stages.push(Stage::Collect);
        for (index, Voice { gains, lags }) in self.voices.iter_mut().enumerate() {
            let gain = if is_on && index < settings.warp_voices {
                self.modulator.gain(settings.warp_voices)
            } else {
                0.0
            };
            *gains = [if is_first { gain } else { gains[1] }, gain];
            if *gains == [0.0; 2] {
                *lags = [None; 2];
            } else {
                self.stages.extend(
                    (0..self.sides)
                        .map(|side| Stage::Disperse(ChorusVoice { voice: index, right: side == 1 })),
                );
            }
        }
        self.engine_stages = self.engine.begin(&FrameInput { params: &self.params, ..*input });
        let ([modulating, dispersing], channels) =
            (self.modulator.work(), self.line.iter().len() / self.sides);
        self.stages.weigh(|stage| match stage {
            Stage::Collect => 0.1 * modulating,
            Stage::Disperse(_) => modulating + channels as f32 * dispersing,
        });
        self.engine_stages + self.stages.len()
    }

    fn work_left(&self) -> f32 {
        self.engine.work_left() + self.stages.work_left()
    }

    fn run_next_stage(&mut self, input: &FrameInput<'_>) {
        if let Some(left) = self.engine_stages.checked_sub(1) {
            self.engine_stages = left;
            return self.engine.run_next_stage(&FrameInput { params: &self.params, ..*input });
        }
        match self.stages.next() {
            Some(Stage::Collect) => self.collect(self.is_on.unwrap_or_default()),
            Some(Stage::Disperse(chorus_voice)) => self.disperse(chorus_voice),
            None => {}
        }
    }

    fn hand_over(&mut self, _: &FrameParams, source: &dyn Source, handover: &mut Handover) {
        self.engine.hand_over(&self.params, source, handover);
    }

    fn finish(&mut self, block: &mut Rows<f32>) {
        block.copy_from(&self.modulator.sum);
    }

    fn fill_snapshot(&self, snapshot: &mut Snapshot) {
        self.engine.fill_snapshot(snapshot);
    }
}
