//! What is known about each parameter. The host's controls, the flags, the preset keys, the
//! tooltips and the reference page all come from here.

mod facts;
mod spec;
mod table;
mod text;

pub(crate) use spec::Unit;
pub use table::Param;
