//! What the readers of all headers share: their result and its limits.

use std::ops::Range;

use anyhow::{Result, ensure};

use super::excerpt::Excerpt;
use crate::files::pcm::{Coding, Depth, Spec};
use crate::files::speakers::Speakers;

/// Where a file's uncompressed samples are.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Layout {
    pub spec: Spec,
    pub coding: Coding,
    /// For each channel, where the file stores it.
    pub stored: [u8; 8],
    /// What the sound had before it was companded or decoded.
    pub source_depth: Depth,
    /// Of the first frame, in bytes.
    pub offset: u64,
    /// The length that the header gives, if it gives one.
    pub promised: Option<u64>,
}

impl Layout {
    /// The samples begin at the start of `room`, which runs to the end of the file. `promised` is in bytes.
    pub fn new(spec: Spec, coding: Coding, room: Range<u64>, promised: Option<u64>) -> Result<Self> {
        let frames = |bytes| bytes / spec.frame_bytes() as u64;
        let (available, promised) = (frames(room.end.saturating_sub(room.start)), promised.map(frames));
        check_promise(promised.unwrap_or(available), spec.rate)?;
        let length = available.min(promised.unwrap_or(available)).try_into()?;
        Ok(Self {
            spec: Spec { length, ..spec },
            coding,
            stored: Speakers::UNKNOWN.stored,
            source_depth: if coding.law.is_some() { Depth::Int16 } else { spec.depth },
            offset: room.start.min(room.end),
            promised,
        })
    }

    pub fn with_speakers(self, Speakers { mask, stored }: Speakers) -> Self {
        Self { spec: Spec { speakers: mask, ..self.spec }, stored, ..self }
    }
}

/// What a file of chunks holds.
#[derive(Debug)]
pub enum Content {
    Samples(Layout),
    /// MPEG frames, in these bytes.
    Frames(Range<u64>),
    /// Apple's IMA ADPCM at this rate and with these channels, in these bytes.
    Ima4(Spec, Range<u64>),
    /// Packets of another codec.
    Packets,
    /// The same, behind a header that Symphonia can read.
    Excerpt(Excerpt),
}

pub fn check_limits(rate: u32, channels: usize) -> Result<()> {
    ensure!((1..=8).contains(&channels), "it has {channels} channels, and Heddle takes 1 to 8");
    ensure!((8_000..=384_000).contains(&rate), "its sample rate is {rate} Hz, and Heddle takes 8 to 384 kHz");
    Ok(())
}

/// Refuses a length that no recording has, as a damaged header gives.
pub fn check_promise(length: u64, rate: u32) -> Result<()> {
    let hours = length as f64 / f64::from(rate) / 3600.0;
    ensure!(hours <= 100.0, "its header claims {hours:.0} hours of sound, and Heddle takes at most 100");
    Ok(())
}
