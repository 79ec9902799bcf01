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
use crate::dsp::playhead::request::FrameRequest;
use crate::dsp::stretch::Modification;
use crate::dsp::stretch::layers::Layers;
use crate::dsp::tracks::{OscillatorBank, OscillatorParams, TrackerParams};

const PICK_STAGES: usize = 4;
/// Until a frame is tracked, time is kept for this many more segments than the last had, which a hit can bring.
const SPARE_SEGMENTS: usize = 90;

#[derive(Clone, Copy)]
enum Stage {
    /// The stretcher's stages up to its peaks.
    Analyse,
    Pick(Share),
    Track,
    Advance,
    Play(Share),
    /// The stretcher's other stages, for the residual.
    Synthesise,
}

impl Stage {
    fn plan(playing_stages: usize) -> impl Iterator<Item = Self> {
        ([Self::Analyse].into_iter().chain(Share::all(PICK_STAGES).map(Self::Pick)))
            .chain([Self::Track, Self::Advance])
            .chain(Share::all(playing_stages).map(Self::Play))
            .chain([Self::Synthesise])
    }
}

pub(super) struct Partials<const N: usize> {
    stretcher: Layers,
    picker: Picker<N>,
    bank: OscillatorBank<N>,
    stages: Stages<Stage>,
}

impl<const N: usize> Partials<N> {
    pub fn new(geometry: Geometry) -> Self {
        Self {
            stretcher: Layers::new(geometry, &[]),
            picker: Picker::new(geometry),
            bank: OscillatorBank::new(geometry, Picker::<N>::most(&geometry)),
            stages: Stages::with_room_for(Stage::plan(OscillatorBank::<N>::STAGES)),
        }
    }

    fn weigh_stages(&mut self, spare_segments: usize) {
        let bins = self.stretcher.main.spectrum()[0].len() as f32;
        self.stages.weigh(|stage| match stage {
            Stage::Analyse | Stage::Synthesise => 0.0,
            Stage::Pick(share) => share.of_work(2.5 * bins + 2.0 * self.bank.tracking_work()),
            Stage::Track | Stage::Advance => self.bank.tracking_work(),
            Stage::Play(share) => share.of_work(self.bank.playing_work(spare_segments)),
        });
    }
}

impl<const N: usize> FrameEngine for Partials<N> {
    fn reset(&mut self) {
        self.stretcher.reset();
        self.bank.reset();
    }

    fn begin(&mut self, &FrameInput { request, source, .. }: &FrameInput<'_>) -> f32 {
        let has_residual = request.controls.settings.partial_residual > 0.0 || request.route.diffuses();
        self.stretcher.fade_jump(request.jump);
        self.bank.fade_jump(request.jump);
        let work = self.stretcher.begin_with_peaks(
            source,
            &request.positions,
            Modification::of(request),
            has_residual,
        );
        self.stages.plan(Stage::plan(OscillatorBank::<N>::STAGES), |_| 0.0);
        self.weigh_stages(SPARE_SEGMENTS);
        work
    }

    fn is_done(&self) -> bool {
        self.stages.is_done()
    }

    fn work_left(&self) -> f32 {
        self.stages.work_left() + self.stretcher.work_left()
    }

    fn run_next_stage(&mut self, &FrameInput { request, source, handover, .. }: &FrameInput<'_>) -> f32 {
        let (settings, analysis_hop) = (&request.controls.settings, self.stretcher.main.analysis_hop());
        let Some((stage, mut work)) = self.stages.next() else { return 0.0 };
        match stage {
            Stage::Analyse => {
                work = self.stretcher.run_next_stage(source, handover);
                self.stages.repeat_unless(self.stretcher.has_peaks());
            }
            Stage::Pick(share) => {
                self.picker.pick(&mut self.stretcher, settings.partial_residual as f32, share)
            }
            Stage::Track => self.bank.follow(
                &self.picker.sinusoids,
                &TrackerParams::from(settings),
                request.chord(),
                analysis_hop,
            ),
            Stage::Advance => {
                self.bank.advance(
                    &self.picker.sinusoids,
                    &OscillatorParams::of_partials(request),
                    analysis_hop,
                );
                // Now it is known how many segments there are.
                self.weigh_stages(0);
            }
            Stage::Play(share) => self.bank.play(share),
            Stage::Synthesise => {
                work = self.stretcher.run_next_stage(source, handover);
                self.stages.repeat_unless(self.stretcher.is_done());
            }
        }
        work
    }

    fn hand_over(&mut self, request: &FrameRequest, source: &dyn Source, handover: &mut Handover) {
        self.stretcher.hand_over(request.controls.centre, source, handover);
        // Tracks that keep the waveform's shape have the stretcher's phases.
        if !OscillatorParams::of_partials(request).keeps_shape() {
            self.bank.hand_over(handover);
        }
    }

    fn finish(&mut self, block: &mut Rows<f32>) {
        self.stretcher.finish(block);
        self.bank.finish(block);
    }

    fn fill_snapshot(&self, snapshot: &mut Snapshot) {
        snapshot.add_tracks(&self.bank);
    }
}
