//! `envelope` and `bands`: the stretcher with one head or with one per band, or else `solo`.

mod period;
mod short_frames;
mod solo;

use short_frames::ShortFrames;
use solo::Solo;

use super::engine::{FrameEngine, FrameInput};
use crate::dsp::analysis::handover::Handover;
use crate::dsp::control::geometry::Geometry;
use crate::dsp::control::route::Method;
use crate::dsp::control::stages::{Share, Stages};
use crate::dsp::input::source::Source;
use crate::dsp::math::buffer::Rows;
use crate::dsp::playhead::request::FrameRequest;
use crate::dsp::stretch::layers::Layers;
use crate::dsp::stretch::{BandLevel, Modification};

const SOLO_STAGES: usize = 4;
/// For each sample of a hop.
const SOLO_WORK: f32 = 100.0;

#[derive(Clone, Copy)]
enum Stage {
    /// All of the stretcher's.
    Long,
    /// These three are for each of the two short frames.
    BeginShort {
        half: usize,
    },
    Short,
    FinishShort {
        half: usize,
    },
    Solo(Share),
    /// Keeps the stretcher ready to go on from where `solo` reads.
    FollowSolo,
}

impl Stage {
    fn plan(hears_solo: bool, is_solo: bool, has_short_frames: bool) -> impl Iterator<Item = Self> {
        let halves = (0..2).filter(move |_| has_short_frames);
        Share::all(if hears_solo { SOLO_STAGES } else { 0 })
            .map(Self::Solo)
            .chain([if is_solo { Self::FollowSolo } else { Self::Long }])
            .chain(
                halves.flat_map(|half| [Self::BeginShort { half }, Self::Short, Self::FinishShort { half }]),
            )
    }
}

pub(super) struct Stretching {
    stretcher: Layers,
    /// Which of the frame's read positions its first head takes.
    first_head: usize,
    short_frames: Option<ShortFrames>,
    solo: Option<Solo>,
    stages: Stages<Stage>,
    hop: usize,
}

impl Stretching {
    pub fn envelope(geometry: Geometry) -> Self {
        Self { first_head: 0, solo: Some(Solo::new(geometry)), ..Self::bands(geometry, &[]) }
    }

    pub fn bands(geometry: Geometry, edges_hz: &[f64]) -> Self {
        let (mut stretcher, short_frames) =
            (Layers::with_bass_frames(geometry, edges_hz), ShortFrames::new(geometry));
        stretcher.allow_channel_notes();
        short_frames.iter().for_each(|short_frames| stretcher.main.allow_decimation(short_frames.long_top()));

        Self {
            stretcher,
            first_head: 1,
            short_frames,
            solo: None,
            stages: Stages::with_room_for(Stage::plan(true, false, true)),
            hop: geometry.hop,
        }
    }
}

impl FrameEngine for Stretching {
    fn reset(&mut self) {
        self.stretcher.reset();
        self.short_frames.iter_mut().for_each(ShortFrames::reset);
        self.solo.iter_mut().for_each(Solo::reset);
    }

    fn begin(&mut self, &FrameInput { request, source, handover, levels, .. }: &FrameInput<'_>) -> f32 {
        let (positions, mut modification) =
            (&request.positions[self.first_head..], Modification::of(request));
        self.stretcher.fade_jump(request.jump);
        self.short_frames
            .iter_mut()
            .for_each(|short_frames| short_frames.fade_jump(request.jump, positions[0]));
        // Only long frames continue the phases of another engine or of `solo`, and hand them on to `solo`.
        let is_solo = request.route.method == Method::Solo
            && handover.is_none()
            && !self.short_frames.as_ref().is_some_and(ShortFrames::is_heard);
        let was_solo = self.solo.as_ref().is_some_and(|solo| solo.is_on);
        self.solo.iter_mut().for_each(|solo| solo.begin(request, is_solo, || self.stretcher.main.lead()));
        let is_wanted = request.route.has_short_frames && !was_solo && handover.is_none();
        let (mut has_short_frames, mut work) = (false, 0.0);
        if is_solo {
            self.short_frames.iter_mut().for_each(|short_frames| short_frames.skip_frame(source));
        } else {
            has_short_frames = self.short_frames.as_mut().is_some_and(|short_frames| {
                short_frames.begin(
                    &mut self.stretcher.main,
                    source,
                    positions[0],
                    &mut modification,
                    is_wanted,
                )
            });
            let level = BandLevel::of(request, levels);
            self.stretcher.all().for_each(|stretcher| stretcher.set_level(level));
            work = self.stretcher.begin(source, positions, modification, handover);
        }
        let hears_solo = self.solo.as_ref().is_some_and(Solo::is_heard);
        // The stretchers count the work of the stages that they have planned.
        self.stages.plan(Stage::plan(hears_solo, is_solo, has_short_frames), |stage| match stage {
            Stage::BeginShort { .. } => self.short_frames.as_ref().map_or(0.0, ShortFrames::usual_work),
            Stage::Solo(share) => share.of_work(SOLO_WORK * self.hop as f32),
            _ => 0.0,
        });
        work
    }

    fn is_done(&self) -> bool {
        self.stages.is_done()
    }

    fn work_left(&self) -> f32 {
        let short = self.short_frames.as_ref().map_or(0.0, ShortFrames::work_left);
        self.stages.work_left() + self.stretcher.work_left() + short
    }

    fn run_next_stage(
        &mut self,
        &FrameInput { request, source, sources, handover, levels }: &FrameInput<'_>,
    ) -> f32 {
        let Some((stage, mut work)) = self.stages.next() else { return 0.0 };
        match (stage, &mut self.short_frames, &mut self.solo) {
            (Stage::Long, ..) => {
                work = self.stretcher.run_next_stage(source, handover);
                self.stages.repeat_unless(self.stretcher.is_done());
            }
            (Stage::BeginShort { half }, Some(short), _) => {
                work = short.begin_frame(source, half, BandLevel::of(request, levels))
            }
            (Stage::Short, Some(short), _) => {
                work = short.run_next_stage(source);
                self.stages.repeat_unless(short.is_done());
            }
            (Stage::FinishShort { half }, Some(short), _) => short.finish_frame(half),
            (Stage::Solo(share), _, Some(solo)) => solo.play(sources, share),
            (Stage::FollowSolo, _, Some(solo)) => {
                self.stretcher.skip_frame(source, solo.position(), Modification::of(request).map)
            }
            _ => {}
        }
        work
    }

    fn hand_over(&mut self, request: &FrameRequest, source: &dyn Source, handover: &mut Handover) {
        self.short_frames
            .iter()
            .for_each(|short_frames| short_frames.give_rotations(&mut self.stretcher.main, usize::MAX));
        self.stretcher.hand_over(request.controls.centre, source, handover);
    }

    fn finish(&mut self, block: &mut Rows<f32>) {
        self.stretcher.finish(block);
        self.short_frames.iter_mut().for_each(|short_frames| short_frames.finish(block));
        self.solo.iter_mut().for_each(|solo| solo.finish(block));
    }
}
