//! What a user sets, and the routes and frame sizes that follow from it.

mod bands;
mod choices;
pub(crate) mod geometry;
pub(crate) mod params;
pub(crate) mod route;
pub(crate) mod settings;
pub(crate) mod shapes;
pub(crate) mod stages;
