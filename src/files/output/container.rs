//! The kinds of file that a result can be.

use std::path::Path;

use anyhow::{Result, bail};

use super::target::extension;
use crate::files::input::is_standard;
use crate::files::pcm::Depth;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Container {
    Wav,
    Aiff,
    Flac,
}

impl Container {
    #[cfg_attr(not(any(feature = "cli", feature = "plugin")), expect(dead_code))]
    pub fn of(path: &Path) -> Result<Self> {
        Ok(match extension(path).as_str() {
            _ if is_standard(path) => Self::Wav,
            "wav" | "wave" | "bwf" | "rf64" => Self::Wav,
            "aiff" | "aif" | "aifc" => Self::Aiff,
            "flac" => Self::Flac,
            _ => bail!("cannot write {}: its name must end in .wav, .aiff or .flac", path.display()),
        })
    }

    /// The nearest depth that it can hold.
    pub fn nearest(self, depth: Depth) -> Depth {
        if self == Self::Flac && depth.bits() > 24 { Depth::Int24 } else { depth }
    }
}
