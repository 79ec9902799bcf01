//! Heddle moves time and frequency apart.
//!
//! | you have | choose | it |
//! |---|---|---|
//! | a recording, and all settings beforehand | [`Renderer`], or [`render`] | makes the whole result, with automation and time maps |
//! | a recording, and a user at the controls | [`Player`] | seeks, loops and changes speed while it plays |
//! | a live stream | [`Processor`] | is an insert with a fixed latency or none, as the plugin is |
//!
//! All three make the same sound. [`laguerre`] and [`modal`] have two papers' own transforms.
//!
//! [`render`] changes a whole recording in memory:
//!
//! ```
//! use heddle::{Param, Settings};
//!
//! let tone: Vec<f32> = (0..48_000).map(|n| (n as f32 * 0.05).sin()).collect();
//! let settings = Settings::for_files().with(Param::Speed, 0.8).with(Param::Pitch, 3);
//! let result = heddle::render(&vec![tone], 48_000.0, settings)?;
//! assert_eq!(result[0].len(), 60_000);
//! # Ok::<(), heddle::Error>(())
//! ```
//!
//! A [`Player`] and a [`Processor`] are safe to call from an audio thread:
//!
//! ```
//! use heddle::{Processor, Resolution, Settings, Transport};
//!
//! let mut processor = Processor::new(48_000.0, 1)?;
//! let mut settings = Settings::default();
//! settings.resolution = Resolution::Live;
//!
//! let mut block = [0.0; 1024];
//! block[0] = 1.0;
//! processor.process(&mut [&mut block], &settings, &Transport::default());
//! assert!(block[processor.latency(Resolution::Live)] > 0.999);
//! # Ok::<(), heddle::Error>(())
//! ```
//!
//! With `default-features = false` the crate is this DSP alone. The feature `files` adds `files::open`, which
//! reads a recording from disk, and `presets` adds `Preset`.

#[cfg(feature = "cli")]
mod cli;
mod dsp;
#[cfg(feature = "plugin")]
mod editor;
#[cfg(feature = "files")]
pub mod files;
#[cfg(feature = "plugin")]
mod link;
#[cfg(feature = "plugin")]
mod plugin;
#[cfg(feature = "presets")]
mod presets;

#[cfg(feature = "cli")]
#[doc(hidden)]
pub use cli::main as command;
pub use dsp::{
    Cycle, Engine, Error, ErrorKind, Job, Keys, ModalSynthesis, Param, Partial, PartialFrame, PartialFrames,
    PartialPhase, Player, Processor, Recording, Renderer, Resolution, Settings, Shapes, SourceMode,
    Transport, VibratoShape, VibratoSync, laguerre, modal, render,
};
#[cfg(feature = "presets")]
pub use presets::Preset;
