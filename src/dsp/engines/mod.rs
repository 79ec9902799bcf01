//! The five engines, behind one trait.

mod engine;
mod modal;
pub(crate) mod partials;
pub(crate) mod snapshot;
mod stretching;
mod warp;

pub(crate) use engine::{FrameEngine, FrameInput};
use stretching::Stretching;
use warp::{Warp, WithWarp};

use crate::dsp::control::geometry::Geometry;
use crate::dsp::control::settings::Engine;

pub(crate) fn build(engine: Engine, geometry: Geometry, edges_hz: &[f64]) -> Box<dyn FrameEngine> {
    // The whole sound has a head, and so has each band.
    let heads = edges_hz.len() + 2;
    match engine {
        Engine::Bands => Box::new(WithWarp::new(Stretching::bands(geometry, edges_hz), geometry, heads)),
        Engine::Envelope => Box::new(WithWarp::new(Stretching::envelope(geometry), geometry, heads)),
        Engine::Partials => Box::new(WithWarp::new(partials::Partials::new(geometry), geometry, heads)),
        Engine::Modal => Box::new(WithWarp::new(modal::Modal::new(geometry), geometry, heads)),
        Engine::Warp => Box::new(Warp::new(geometry)),
    }
}
