//! The sound that goes into the warp: one stream, or one for each path that has a slow vibrato of its own.

use crate::dsp::analysis::handover::Handover;
use crate::dsp::control::geometry::Geometry;
use crate::dsp::engines::engine::{FrameEngine, FrameInput};
use crate::dsp::input::source::Source;
use crate::dsp::math::buffer::Rows;
use crate::dsp::playhead::request::FrameRequest;
use crate::dsp::stretch::Modification;
use crate::dsp::stretch::layers::{Layers, Stream};

/// An engine that the warp can follow. Most play a single stream, whose slow vibrato all paths share.
pub(in crate::dsp::engines) trait Streams: FrameEngine {
    /// Whether it has a stream for each path.
    const HAS_MANY: bool = false;

    /// Chooses the stream that the next frame is for. The first is chosen between frames.
    fn select(&mut self, _stream: usize) {}

    /// Lets one stream go on from where another is.
    fn fork(&mut self, _from: usize, _to: usize) {}
}

/// The `warp` engine's own: one stretcher that plays each stream in turn.
pub(in crate::dsp::engines) struct SharedStretcher {
    stretcher: Layers,
    /// Those of the streams after the first. The selected one's place holds the first one's.
    states: Box<[Stream]>,
    selected: usize,
}

impl SharedStretcher {
    pub fn new(geometry: Geometry) -> Self {
        let mut stretcher = Layers::new(geometry, &[]);
        stretcher.allow_channel_notes();
        let states = (1..super::paths::count(&geometry)).map(|_| stretcher.new_stream()).collect();
        Self { stretcher, states, selected: 0 }
    }
}

impl Streams for SharedStretcher {
    const HAS_MANY: bool = true;

    fn select(&mut self, stream: usize) {
        for stream in [std::mem::replace(&mut self.selected, stream), stream] {
            stream.checked_sub(1).inspect(|&place| self.stretcher.swap(&mut self.states[place]));
        }
    }

    fn fork(&mut self, from: usize, to: usize) {
        self.select(from);
        self.stretcher.fork(&mut self.states[to - 1]);
        self.select(0);
    }
}

impl FrameEngine for SharedStretcher {
    fn reset(&mut self) {
        self.select(0);
        self.stretcher.reset();
    }

    fn begin(&mut self, &FrameInput { request, source, handover, .. }: &FrameInput<'_>) -> f32 {
        self.stretcher.fade_jump(request.jump);
        self.stretcher.begin(source, &[request.position()], Modification::of(request), handover)
    }

    fn run_next_stage(&mut self, input: &FrameInput<'_>) -> f32 {
        self.stretcher.run_next_stage(input.source, input.handover)
    }

    fn is_done(&self) -> bool {
        self.stretcher.is_done()
    }

    fn work_left(&self) -> f32 {
        self.stretcher.work_left()
    }

    fn hand_over(&mut self, request: &FrameRequest, source: &dyn Source, handover: &mut Handover) {
        self.stretcher.hand_over(request.controls.centre + request.added_warp.lead as i64, source, handover);
    }

    fn finish(&mut self, block: &mut Rows<f32>) {
        self.stretcher.finish(block);
    }
}
