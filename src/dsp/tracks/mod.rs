//! Sound as sine tracks: what `partials` and `modal` share.

mod bank;
mod oscillator;
mod sinusoid;
mod tracker;

pub(crate) use bank::OscillatorBank;
pub(crate) use oscillator::Voicing;
pub(crate) use sinusoid::{MOST_SINUSOIDS, Sinusoid, instantaneous_offset, squared_hann};
pub(crate) use tracker::{Rules, Tracker};
