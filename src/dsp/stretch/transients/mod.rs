//! Finds transients, which are moved whole and not stretched.

pub(crate) mod bins;
pub(crate) mod finder;
