//! The five engines, behind one trait.

mod engine;
mod modal;
pub(crate) mod partials;
pub(crate) mod snapshot;
mod stretching;
pub(crate) mod warp;

pub(crate) use engine::{FrameEngine, FrameInput};
use stretching::Stretching;
use warp::{SharedStretcher, Streams, Warp};

use crate::dsp::control::geometry::{Geometry, MAX_CHANNELS, MAX_LINKED_CHANNELS};
use crate::dsp::control::settings::Engine;

impl Streams for Stretching {}
impl<const N: usize> Streams for partials::Partials<N> {}
impl<const N: usize> Streams for modal::Modal<N> {}

/// How many of the playhead's read positions an engine is given: the whole sound's, and for `bands` each band's too.
pub(crate) fn heads(engine: Engine, edges_hz: &[f64]) -> usize {
    if engine == Engine::Bands { edges_hz.len() + 2 } else { 1 }
}

pub(crate) fn build(engine: Engine, geometry: Geometry, edges_hz: &[f64]) -> Box<dyn FrameEngine> {
    // A track holds its channels in place, so stereo gets small ones.
    match geometry.channels {
        ..=2 => build_for::<2>(engine, geometry, edges_hz),
        3..=MAX_CHANNELS => build_for::<MAX_CHANNELS>(engine, geometry, edges_hz),
        _ => build_for::<MAX_LINKED_CHANNELS>(engine, geometry, edges_hz),
    }
}

fn build_for<const N: usize>(engine: Engine, geometry: Geometry, edges_hz: &[f64]) -> Box<dyn FrameEngine> {
    let heads = heads(engine, edges_hz);
    match engine {
        Engine::Bands => Box::new(Warp::new(Stretching::bands(geometry, edges_hz), geometry, heads)),
        Engine::Envelope => Box::new(Warp::new(Stretching::envelope(geometry), geometry, heads)),
        Engine::Partials => Box::new(Warp::new(partials::Partials::<N>::new(geometry), geometry, heads)),
        Engine::Modal => Box::new(Warp::new(modal::Modal::<N>::new(geometry), geometry, heads)),
        Engine::Warp => Box::new(Warp::new(SharedStretcher::new(geometry), geometry, heads)),
    }
}
