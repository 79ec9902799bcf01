//! Linear prediction: a filter is fitted to a sound, and then carries it on.

mod burg;
mod predictor;

pub(crate) use burg::{BLOCK, Burg};
pub(crate) use predictor::Predictor;
