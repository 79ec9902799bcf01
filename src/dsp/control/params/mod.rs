//! What is known about each parameter. The host's controls, the flags, the preset keys, the
//! tooltips and the reference page all come from here.

mod facts;
mod rows;
mod spec;
mod table;
mod text;

pub(crate) use spec::Unit;
#[cfg(feature = "plugin")]
pub(crate) use spec::Taper;
pub use table::{Param, Settings};
