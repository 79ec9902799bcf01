//! What a user sets, and the frame sizes that follow from it.

pub(crate) mod geometry;
pub(crate) mod params;
pub(crate) mod settings;
pub(crate) mod shapes;
pub(crate) mod stages;
