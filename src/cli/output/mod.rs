//! Writes a result.

mod staged;
pub mod wav;

pub use staged::{Staged, clean_up_on_signals};
