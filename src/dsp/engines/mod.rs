//! The five engines, behind one trait.

mod engine;
mod modal;
pub(crate) mod partials;
pub(crate) mod snapshot;
mod stretching;
mod warp;

pub(crate) use engine::{FrameEngine, FrameInput};

use crate::dsp::control::geometry::Geometry;
use crate::dsp::control::settings::Engine;

pub(crate) fn build(engine: Engine, geometry: Geometry, edges_hz: &[f64]) -> Box<dyn FrameEngine> {
    match engine {
        Engine::Bands => Box::new(stretching::Stretching::bands(geometry, edges_hz)),
        Engine::Envelope => Box::new(stretching::Stretching::envelope(geometry)),
        Engine::Partials => Box::new(partials::Partials::new(geometry)),
        Engine::Modal => Box::new(modal::Modal::new(geometry)),
        Engine::Warp => Box::new(warp::Warp::new(geometry)),
    }
}
