//! What is known about each parameter. The host's controls, the flags, the preset keys, the
//! tooltips and the reference page all come from here.

mod facts;
mod rows;
mod spec;
mod table;
mod text;

#[cfg(feature = "plugin")]
pub(crate) use spec::{Taper, Unit};
pub use table::{Param, Settings};
