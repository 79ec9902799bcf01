//! The five engines, behind one trait.

mod modal;
pub(crate) mod partials;
pub(crate) mod snapshot;
mod stretching;
mod warp;

use crate::dsp::analysis::handover::Handover;
use crate::dsp::control::geometry::Geometry;
use crate::dsp::control::settings::Engine;
use crate::dsp::input::source::Source;
use crate::dsp::math::buffer::Rows;
use crate::dsp::playhead::frame_params::FrameParams;
use snapshot::Snapshot;

/// What an engine makes one frame from.
#[derive(Clone, Copy)]
pub(crate) struct FrameInput<'a> {
    pub params: &'a FrameParams,
    pub source: &'a dyn Source,
    /// The phases to continue, during an engine switch.
    pub handover: Option<&'a Handover>,
}

/// An engine makes one hop of output per frame, in stages that can be spread over time.
pub(crate) trait FrameEngine: Send {
    /// Forgets all sound.
    fn reset(&mut self);

    /// Plans a frame, and says how many stages it takes.
    fn begin(&mut self, input: &FrameInput<'_>) -> usize;

    fn step(&mut self, step: usize, input: &FrameInput<'_>);

    /// Writes the phases of the frame whose stages are done, for the engine that takes over.
    fn hand_over(&mut self, params: &FrameParams, source: &dyn Source, handover: &mut Handover);

    /// Writes the hop of output that starts half a synthesis window before the frame's centre.
    fn finish(&mut self, block: &mut Rows<f32>);

    /// Adds what only this engine knows to a snapshot.
    fn draw(&self, _picture: &mut Snapshot) {}
}

pub(crate) fn build(engine: Engine, geometry: Geometry, edges_hz: &[f64]) -> Box<dyn FrameEngine> {
    match engine {
        Engine::Bands => Box::new(stretching::Stretching::bands(geometry, edges_hz)),
        Engine::Envelope => Box::new(stretching::Stretching::envelope(geometry)),
        Engine::Partials => Box::new(partials::Partials::new(geometry)),
        Engine::Modal => Box::new(modal::Modal::new(geometry)),
        Engine::Warp => Box::new(warp::Warp::new(geometry)),
    }
}
