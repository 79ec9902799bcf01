//! The two ways to find where a sound begins.
//!
//! A rise of energy marks a sharp attack, to a third of a millisecond, and can be looked for at any position. The
//! stretcher needs that, and must leave a soft note alone. Spectral flux also finds a note over others that still
//! ring, but only in the order of time and with a transform every 2 ms. A trigger needs that.

mod energy;
mod flux;

pub(crate) use energy::EnergyOnsets;
pub(crate) use flux::FluxOnsets;
