//! `envelope` and `bands`: the stretcher with one head or with one per band, or else `solo`.

mod period;
mod short_frames;
mod solo;

use short_frames::ShortFrames;
use solo::Solo;

use super::engine::{FrameEngine, FrameInput};
use crate::dsp::analysis::handover::Handover;
use crate::dsp::control::geometry::Geometry;
use crate::dsp::control::stages::{Share, Stages};
use crate::dsp::input::source::Source;
use crate::dsp::math::buffer::Rows;
use crate::dsp::playhead::frame_params::FrameParams;
use crate::dsp::stretch::{Modification, Stretcher};

const SOLO_STAGES: usize = 4;
/// For each sample of a hop.
const SOLO_WORK: f32 = 100.0;

#[derive(Clone, Copy)]
enum Stage {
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

pub(super) struct Stretching {
    stretcher: Stretcher,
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
        let (mut stretcher, short_frames) = (Stretcher::new(geometry, edges_hz), ShortFrames::new(geometry));
        short_frames.iter().for_each(|short_frames| stretcher.allow_decimation(short_frames.long_top()));
        let room = stretcher.max_stages()
            + short_frames.as_ref().map_or(0, |short| 2 * (short.stretcher.max_plain_stages() + 2))
            + SOLO_STAGES;
        Self {
            stretcher,
            first_head: 1,
            short_frames,
            solo: None,
            stages: Stages::new(room),
            hop: geometry.hop,
        }
    }

    /// Ends the plan, and says how many stages it has. The stretchers count the work of those that they have planned.
    fn weigh_stages(&mut self) -> usize {
        self.stages.weigh(|stage| match (stage, &self.short_frames) {
            (Stage::BeginShort { .. }, Some(short)) => short.stretcher.usual_work(),
            (Stage::Solo(share), _) => share.of_work(SOLO_WORK * self.hop as f32),
            _ => 0.0,
        });
        self.stages.len()
    }
}

impl FrameEngine for Stretching {
    fn reset(&mut self) {
        self.stretcher.reset();
        self.short_frames.iter_mut().for_each(ShortFrames::reset);
        self.solo.iter_mut().for_each(Solo::reset);
    }

    fn begin(&mut self, &FrameInput { params, source, handover, .. }: &FrameInput<'_>) -> usize {
        let (positions, mut modification) = (&params.positions[self.first_head..], Modification::of(params));
        self.stages.clear();
        let wants_solo = self.solo.is_some() && Solo::is_wanted(params);
        let was_solo = self.solo.as_ref().is_some_and(|solo| solo.is_on);
        if let Some(solo) = &mut self.solo {
            // Only long frames continue the phases of another engine, and hand them on to `solo`.
            let is_on = wants_solo
                && handover.is_none()
                && !self.short_frames.as_ref().is_some_and(ShortFrames::is_heard);
            solo.begin(params, is_on, || self.stretcher.lead());
            self.stages.split(if solo.is_heard() { SOLO_STAGES } else { 0 }, Stage::Solo);
            if is_on {
                self.short_frames.iter_mut().for_each(|short_frames| short_frames.skip_frame(source));
                self.stages.push(Stage::FollowSolo);
                return self.weigh_stages();
            }
        }
        let unwanted = wants_solo
            || was_solo
            || handover.is_some()
            || modification.map.follows_speed
            || params.added_warp.moves_frequencies;
        let splits = self.short_frames.as_mut().is_some_and(|short_frames| {
            short_frames.begin(&mut self.stretcher, source, positions, &mut modification, unwanted)
        });
        self.stages.repeat(Stage::Long, self.stretcher.begin(source, positions, modification, handover));
        if let Some(short_frames) = self.short_frames.as_ref().filter(|_| splits) {
            for half in 0..2 {
                // The second is planned only once the first is done, so each gets the most stages.
                self.stages.push(Stage::BeginShort { half });
                self.stages.repeat(Stage::Short, short_frames.stretcher.max_plain_stages());
                self.stages.push(Stage::FinishShort { half });
            }
        }
        self.weigh_stages()
    }

    fn work_left(&self) -> f32 {
        let short = self.short_frames.as_ref().map_or(0.0, |short| short.stretcher.work_left());
        self.stages.work_left() + self.stretcher.work_left() + short
    }

    fn run_next_stage(&mut self, &FrameInput { params, source, input, handover }: &FrameInput<'_>) {
        match (self.stages.next(), &mut self.short_frames, &mut self.solo) {
            (Some(Stage::Long), ..) => self.stretcher.run_next_stage(source, handover),
            (Some(Stage::BeginShort { half }), Some(short), _) => short.begin_frame(source, half),
            (Some(Stage::Short), Some(short), _) => short.stretcher.run_next_stage(source, None),
            (Some(Stage::FinishShort { half }), Some(short), _) => short.finish_frame(half),
            // It may be fading out under the tape.
            (Some(Stage::Solo(share)), _, Some(solo)) => solo.play(input, share),
            (Some(Stage::FollowSolo), _, Some(solo)) => {
                self.stretcher.state.skip_frame(source, solo.position());
                self.stretcher.state.previous.map = Modification::of(params).map;
            }
            _ => {}
        }
    }

    fn hand_over(&mut self, params: &FrameParams, source: &dyn Source, handover: &mut Handover) {
        self.short_frames
            .iter()
            .for_each(|short_frames| short_frames.give_rotations(&mut self.stretcher, usize::MAX));
        self.stretcher.hand_over(params.centre, source, handover);
    }

    fn finish(&mut self, block: &mut Rows<f32>) {
        self.stretcher.state.finish(block);
        self.short_frames.iter_mut().for_each(|short_frames| short_frames.finish(block));
        self.solo.iter_mut().for_each(|solo| solo.finish(block));
    }
}
