//! What every engine does.

use super::snapshot::Snapshot;
use crate::dsp::analysis::handover::Handover;
use crate::dsp::input::source::Source;
use crate::dsp::input::sources::Sources;
use crate::dsp::math::buffer::Rows;
use crate::dsp::playhead::level_curve::LevelCurve;
use crate::dsp::playhead::request::FrameRequest;

/// What an engine makes one frame from.
#[derive(Clone, Copy)]
pub(crate) struct FrameInput<'a> {
    pub request: &'a FrameRequest,
    /// What the frame's positions lie in.
    pub source: &'a dyn Source,
    /// For what is still heard of earlier frames.
    pub sources: Sources<'a>,
    /// The phases to continue, during an engine switch.
    pub handover: Option<&'a Handover>,
    /// For a level shape on some of the bands.
    pub levels: Option<&'a LevelCurve>,
}

/// An engine makes one hop of output per frame, in stages that can be spread over time.
pub(crate) trait FrameEngine: Send {
    /// Forgets all sound.
    fn reset(&mut self);

    /// Plans a frame. This and each stage say how much work they were.
    fn begin(&mut self, input: &FrameInput<'_>) -> f32;

    fn run_next_stage(&mut self, input: &FrameInput<'_>) -> f32;

    /// Whether the frame has no stages left.
    fn is_done(&self) -> bool;

    /// An estimate of the work in the frame's stages that are still to come.
    fn work_left(&self) -> f32;

    /// Writes the phases of the frame whose stages are done, for the engine that takes over.
    fn hand_over(&mut self, request: &FrameRequest, source: &dyn Source, handover: &mut Handover);

    /// Writes the hop of output that starts half a synthesis window before the frame's centre.
    fn finish(&mut self, block: &mut Rows<f32>);

    /// Adds what only this engine knows to a snapshot.
    fn fill_snapshot(&self, _snapshot: &mut Snapshot) {}
}
