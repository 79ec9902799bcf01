//! What the readers of all headers share: their result, its limits, and access to bytes.

use std::io::{self, Read, Seek, SeekFrom};
use std::ops::Range;

use anyhow::{Result, ensure};

use crate::pcm::{Coding, Spec};

/// Real files have a dozen. Without a limit, a file of zeros is millions of empty chunks.
pub const MAX_CHUNKS: usize = 1000;

/// Where a file's uncompressed samples are.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Layout {
    pub spec: Spec,
    pub coding: Coding,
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
        Ok(Self { spec: Spec { length, ..spec }, coding, offset: room.start.min(room.end), promised })
    }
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

/// Up to `count` bytes of a file.
pub fn bytes_at(file: &mut (impl Read + Seek), position: u64, count: u64) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    file.seek(SeekFrom::Start(position))?;
    file.take(count).read_to_end(&mut bytes)?;
    Ok(bytes)
}

/// The bytes at `at`, if there are so many.
pub fn field<const BYTES: usize>(bytes: &[u8], at: usize) -> Option<[u8; BYTES]> {
    bytes.get(at..)?.first_chunk().copied()
}
