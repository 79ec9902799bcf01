//! What a recording says beside its sound: read from any format, moved with the sound, and written to any.
//!
//! All of it is carried over truly or named as lost. `lofty` rewrites dates and numbers, and drops a whole tag for one
//! field that it cannot parse. So it lends its names, genres and pictures, and the tags are read and written here.

mod aiff;
mod bext;
mod comments;
mod fields;
mod id3;
mod ixml;
mod key;
mod listing;
mod losses;
mod model;
mod moved;
mod mp4;
mod names;
pub mod read;
mod riff;
mod tags;
#[cfg(test)]
mod tests;
mod text;
pub mod trailing;
pub mod write;

pub use model::{Direction, Loop, Metadata};
pub use moved::Change;
