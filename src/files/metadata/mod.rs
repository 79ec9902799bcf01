//! What a recording says beside its sound: read from any format, moved with the sound, and written to any.

mod aiff;
mod broadcast;
mod model;
mod moved;
pub mod read;
mod riff;
mod tags;
mod text;
pub mod write;

pub use model::{Direction, Loop, Metadata};
pub use moved::Change;
