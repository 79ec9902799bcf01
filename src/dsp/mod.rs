//! The signal processing. It knows no host, window or file.

mod buffer;
mod cue;
mod deck;
mod engines;
mod error;
mod fft;
mod formants;
pub(crate) mod geometry;
mod handover;
mod history;
mod job;
pub mod laguerre;
mod notes;
mod onsets;
pub(crate) mod params;
mod phase;
#[cfg(feature = "plugin")]
pub(crate) mod picture;
pub(crate) mod playhead;
mod power_meter;
mod processor;
mod renderer;
mod samples;
pub(crate) mod settings;
mod simd;
mod source;
mod stretch;
mod timeline;
mod tracks;
mod voice;
mod window;

pub use engines::{Partial, PartialFrame, PartialFrames};
pub use error::Error;
pub use job::Job;
#[cfg(feature = "plugin")]
pub(crate) use notes::Note;
pub use params::Param;
pub use playhead::Transport;
pub use processor::Processor;
pub use renderer::{Renderer, render};
pub use settings::{
    Cycle, Engine, ModalSynthesis, PartialPhase, Resolution, Settings, VibratoShape, VibratoSync,
};
pub use source::Recording;
#[cfg(feature = "plugin")]
pub(crate) use stretch::LaguerreMap;
