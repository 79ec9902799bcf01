//! From samples to peaks: each band group's spectrum, its levels, and its split into peaks.

pub(crate) mod analyser;
pub(crate) mod band_groups;
pub(super) mod bass_series;
pub(crate) mod composite;
pub(crate) mod decimator;
mod double_frame;
pub(super) mod forecast;
pub(super) mod levels;
mod lobes;
pub(crate) mod peaks;
pub(crate) mod sinusoid_fits;
pub(crate) mod spectra;
#[cfg(test)]
pub(crate) mod test_frames;
