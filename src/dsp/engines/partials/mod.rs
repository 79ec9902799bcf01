//! `partials`: the peaks that are partials become tracks, and the stretcher plays the rest.

pub(crate) mod picker;

use picker::Picker;

use crate::dsp::analysis::handover::Handover;
use crate::dsp::control::geometry::Geometry;
use crate::dsp::control::stages::{Share, Stages};
use crate::dsp::engines::engine::{FrameEngine, FrameInput};
use crate::dsp::engines::snapshot::Snapshot;
use crate::dsp::input::source::Source;
use crate::dsp::math::buffer::Rows;
use crate::dsp::playhead::frame_params::FrameParams;
use crate::dsp::stretch::{Modification, Stretcher};
use crate::dsp::tracks::{OscillatorBank, OscillatorParams, TrackerParams};

const PICK_STAGES: usize = 4;
/// Until a frame is tracked, time is kept for this many more segments than the last had, which a hit can bring.
const SPARE_SEGMENTS: usize = 90;

#[derive(Clone, Copy)]
enum Stage {
    Stretch,
    Pick(Share),
    Track,
    Advance,
    /// Now that it is known how many segments there are.
    Reweigh,
    Play(Share),
}

pub(super) struct Partials<const N: usize> {
    stretcher: Stretcher,
    picker: Picker<N>,
    bank: OscillatorBank<N>,
    stages: Stages<Stage>,
    /// What the plan allows for the oscillators.
    playing_work: f32,
}

impl<const N: usize> Partials<N> {
    pub fn new(geometry: Geometry) -> Self {
        let stretcher = Stretcher::new(geometry, &[]);
        let stages = Stages::new(stretcher.max_stages() + PICK_STAGES + 3 + OscillatorBank::<N>::STAGES);
        Self {
            stretcher,
            picker: Picker::new(geometry),
            bank: OscillatorBank::new(geometry),
            stages,
            playing_work: 0.0,
        }
    }

    fn weigh_stages(&mut self) {
        let bins = self.stretcher.spectrum()[0].len() as f32;
        self.stages.weigh(|stage| match stage {
            Stage::Stretch | Stage::Reweigh => 0.0,
            Stage::Pick(share) => share.of_work(2.5 * bins + 2.0 * self.bank.tracking_work()),
            Stage::Track | Stage::Advance => self.bank.tracking_work(),
            Stage::Play(share) => share.of_work(self.playing_work),
        });
    }
}

impl<const N: usize> FrameEngine for Partials<N> {
    fn reset(&mut self) {
        self.stretcher.reset();
        self.bank.reset();
    }

    fn begin(&mut self, &FrameInput { params, source, .. }: &FrameInput<'_>) -> usize {
        let modification = Modification { separates_channels: false, ..Modification::of(params) };
        let counts = self.stretcher.begin_with_peaks(source, &params.positions, modification);
        self.stages.clear();
        self.stages.repeat(Stage::Stretch, counts.analysis);
        self.stages.split(PICK_STAGES, Stage::Pick);
        self.stages.extend([Stage::Track, Stage::Advance, Stage::Reweigh]);
        self.stages.split(OscillatorBank::<N>::STAGES, Stage::Play);
        if params.settings.partial_residual > 0.0 || modification.renews(params.position().speed) {
            self.stages.repeat(Stage::Stretch, counts.synthesis);
        } else {
            self.stretcher.leave_out_synthesis(&counts);
        }
        self.playing_work = self.bank.playing_work(SPARE_SEGMENTS);
        self.weigh_stages();
        self.stages.len()
    }

    fn work_left(&self) -> f32 {
        self.stages.work_left() + self.stretcher.work_left()
    }

    fn run_next_stage(&mut self, &FrameInput { params, source, handover, .. }: &FrameInput<'_>) {
        let (settings, analysis_hop) = (&params.settings, self.stretcher.analysis_hop());
        let Some(stage) = self.stages.next() else { return };
        match stage {
            Stage::Stretch => self.stretcher.run_next_stage(source, handover),
            Stage::Pick(share) => {
                self.picker.pick(&mut self.stretcher, settings.partial_residual as f32, share)
            }
            Stage::Track => self.bank.follow(
                &self.picker.sinusoids,
                &TrackerParams::from(settings),
                params.chord,
                analysis_hop,
            ),
            Stage::Advance => self.bank.advance(
                &self.picker.sinusoids,
                &OscillatorParams::of_partials(params),
                analysis_hop,
            ),
            Stage::Reweigh => {
                // Work that was dropped from the plan would count as done, and leave the rest less time.
                self.playing_work = self.playing_work.max(self.bank.playing_work(0));
                self.weigh_stages();
            }
            Stage::Play(share) => self.bank.play(share),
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

    fn fill_snapshot(&self, snapshot: &mut Snapshot) {
        snapshot.add_tracks(&self.bank);
    }
}
