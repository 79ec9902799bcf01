//! The vibrato that goes sample by sample, on a sound that no frame has made.

use super::Warp;
use super::streams::Streams;
use crate::dsp::analysis::handover::Handover;
use crate::dsp::control::geometry::Geometry;
use crate::dsp::engines::engine::{FrameEngine, FrameInput};
use crate::dsp::input::source::Source;
use crate::dsp::input::sources::Sources;
use crate::dsp::math::buffer::Rows;
use crate::dsp::playhead::Playhead;
use crate::dsp::playhead::request::{FrameRequest, RequestSlot};

/// Stands where an engine would, with the hop of sound that has just passed.
struct Passed(Rows<f32>);

impl Streams for Passed {}

impl FrameEngine for Passed {
    fn reset(&mut self) {}

    fn begin(&mut self, _: &FrameInput<'_>) -> f32 {
        0.0
    }

    fn run_next_stage(&mut self, _: &FrameInput<'_>) -> f32 {
        0.0
    }

    fn is_done(&self) -> bool {
        true
    }

    fn work_left(&self) -> f32 {
        0.0
    }

    fn hand_over(&mut self, _: &FrameRequest, _: &dyn Source, _: &mut Handover) {}

    fn finish(&mut self, block: &mut Rows<f32>) {
        block.copy_from(&self.0);
    }
}

pub(crate) struct DirectWarp {
    warp: Warp<Passed>,
    request: RequestSlot,
    /// It works on this many samples at a time.
    pub hop: usize,
}

impl DirectWarp {
    /// With half the hop of these `frames`, and the same room for its lag.
    pub fn new(frames: Geometry) -> Self {
        let (hop, lead) = (frames.hop / 2, frames.lookahead() - frames.frame / 2);
        let short = Geometry { hop, frame: 8 * hop, latency: lead + 5 * hop + 3 * hop / 2, ..frames };
        Self {
            warp: Warp::new(Passed(Rows::new(frames.channels, hop)), short, 1),
            request: RequestSlot::new(1),
            hop,
        }
    }

    pub fn reset(&mut self) {
        self.warp.reset();
        self.warp.engine.0.clear();
    }

    /// By how many samples the warp follows what it is given, here and after frames.
    pub fn lead(&self) -> usize {
        self.warp.modulator.lead
    }

    /// By how many samples its sound is late.
    pub fn delay(&self) -> usize {
        self.hop + self.lead()
    }

    /// Whether some of the vibrato is left for frames to do.
    pub fn is_slow(&self) -> bool {
        self.warp.modulator.vibrato.is_slow()
    }

    /// Where the hop that is passing is to be written.
    pub fn input(&mut self) -> &mut Rows<f32> {
        &mut self.warp.engine.0
    }

    pub fn output(&self, channel: usize) -> &[f32] {
        &self.warp.output()[channel]
    }

    /// Makes the hop that starts at `time`, and says whether anything swings in it.
    pub fn play(&mut self, time: i64, playhead: &Playhead, sources: Sources<'_>) -> bool {
        let controls = playhead.controls(time + 3 * self.hop as i64 / 2, playhead.settings());
        let position = playhead.reading().position(0, time, Default::default());
        self.request.make(&controls, [position].into_iter());
        let (request, source) = (&*self.request, sources.get(position.source));
        let input = FrameInput { request, source, sources, handover: None, levels: None };
        self.warp.begin(&input);
        while !self.warp.is_done() {
            self.warp.run_next_stage(&input);
        }
        controls.settings.warps()
            && controls.settings.vibrato_depth + controls.settings.flutter + controls.keys.wheel_cents > 0.0
    }
}
