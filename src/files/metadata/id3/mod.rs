//! ID3v2 tags, as MP3, WAV and AIFF hold them.

mod frames;
mod read;
mod write;

pub use read::read;
pub use write::beside;
