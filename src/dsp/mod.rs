//! The signal processing. It knows no host, window or file format.
//!
//! The modules are its layers, from the top down. Each imports only from those after it.

mod api;

pub(crate) mod runtime;

pub(crate) mod engines;

mod stretch;

mod tracks;

pub(crate) mod playhead;

mod analysis;

pub(crate) mod input;

pub(crate) mod control;

mod math;

#[cfg(feature = "files")]
pub(crate) use api::graft;
pub use api::job::Job;
pub use api::partial_frames::{Partial, PartialFrame, PartialFrames};
pub use api::player::Player;
pub use api::processor::Processor;
pub use api::renderer::{Renderer, render};
pub use control::params::Param;
#[cfg(any(feature = "cli", feature = "plugin"))]
pub(crate) use control::route::{Reason, unused::Scene};
#[cfg(feature = "plugin")]
pub(crate) use control::settings::Latency;
pub use control::settings::{
    Cycle, Engine, Keys, ModalSynthesis, PartialPhase, Resolution, Settings, SourceMode, VibratoShape,
    VibratoSync,
};
pub use control::shapes::Shapes;
pub use input::source::Recording;
pub use math::error::{Error, ErrorKind};
#[cfg(feature = "plugin")]
pub(crate) use math::laguerre_map::LaguerreMap;
#[cfg(feature = "files")]
pub(crate) use math::noise;
#[cfg(feature = "plugin")]
pub(crate) use math::samples::sanitise;
pub use math::{laguerre, modal};
pub use playhead::Transport;
#[cfg(feature = "plugin")]
pub(crate) use playhead::notes::{KeyEvent, Note};
#[cfg(feature = "plugin")]
pub(crate) use runtime::deck::Audition;
