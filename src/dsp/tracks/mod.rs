//! Sound as sine tracks: what `partials` and `modal` share.

mod bank;
mod oscillator;
mod sinusoid;
mod tracker;
mod voices;

pub(crate) use bank::OscillatorBank;
pub(crate) use oscillator::OscillatorParams;
pub(crate) use sinusoid::{MAX_SINUSOIDS, Sinusoid, instantaneous_offset};
pub(crate) use tracker::{Tracker, TrackerParams};
