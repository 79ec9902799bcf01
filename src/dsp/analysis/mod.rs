//! Measurements that several engines share.

pub(crate) mod formants;
pub(crate) mod handover;
pub(crate) mod onsets;
pub(crate) mod power_meter;
