//! The signal processing. It knows no host, window or file.

mod buffer;
mod clock;
mod cue;
mod deck;
mod engines;
mod error;
mod fft;
mod formants;
mod geometry;
mod history;
mod job;
pub mod laguerre;
mod onsets;
pub(crate) mod params;
mod phase;
#[cfg(feature = "plugin")]
pub(crate) mod picture;
pub(crate) mod playhead;
mod processor;
mod renderer;
pub(crate) mod settings;
mod simd;
mod source;
mod stretch;
mod tracks;
mod voice;
mod window;

pub use clock::Transport;
pub use engines::{Partial, PartialFrame, PartialFrames};
pub use error::Error;
pub use job::Job;
pub use params::Param;
pub use processor::Processor;
pub use renderer::{Renderer, render};
pub use settings::{
    Cycle, Engine, ModalSynthesis, PartialPhase, Resolution, Settings, VibratoShape, VibratoSync,
};
pub use source::Recording;
#[cfg(feature = "plugin")]
pub(crate) use stretch::laguerre_map;
