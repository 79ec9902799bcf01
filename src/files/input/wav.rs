//! Finds the samples in a WAV or Wave64 file.
//!
//! Symphonia reads neither RF64 nor a header that was never finished, and would have every sample
//! copied to a temporary file. Uncompressed WAV can be read where it lies.

use std::io::{Read, Seek, SeekFrom};

use anyhow::{Context, Result};

use super::header::{Content, Layout, check_limits};
use crate::files::chunks::{Chunk, Family, field};
use crate::files::pcm::{Coding, Depth, Law, Spec};

const INTEGER: u16 = 1;
const FLOAT: u16 = 3;
const A_LAW: u16 = 6;
const MU_LAW: u16 = 7;
const MPEG: [u16; 2] = [0x50, 0x55];
const EXTENSIBLE: u16 = 0xFFFE;

pub fn content(file: &mut (impl Read + Seek), family: Family, chunks: &[Chunk]) -> Result<Content> {
    const SHORT: &str = "its WAV header is damaged or cut short: the format chunk is incomplete";
    let find = |id: &[u8; 4], name| {
        chunks
            .iter()
            .find(|chunk| chunk.id == *id)
            .with_context(|| format!("its WAV header is damaged or cut short: it has no {name} chunk"))
    };
    let (format, big_endian) = (find(b"fmt ", "format")?.read(file, 40)?, family == Family::Rifx);
    let short = |at| {
        field(&format, at)
            .map(if big_endian { u16::from_be_bytes } else { u16::from_le_bytes })
            .context(SHORT)
    };
    let long = |at| {
        field(&format, at)
            .map(if big_endian { u32::from_be_bytes } else { u32::from_le_bytes })
            .context(SHORT)
    };
    let (channels, rate) = (usize::from(short(2)?), long(4)?);
    let (frame_bytes, bits) = (usize::from(short(12)?), usize::from(short(14)?));
    let (tag, speakers) =
        if short(0)? == EXTENSIBLE { (long(24)? as u16, long(20)?) } else { (short(0)?, 0) };
    check_limits(rate, channels)?;

    let (data, end) = (find(b"data", "data")?, file.seek(SeekFrom::End(0))?);
    let promised = Some(data.size).filter(|&size| !is_placeholder(size, end - data.start));
    // 24 bits may lie in four bytes. A frame size too small for the bits is a writer's slip.
    let stored_bits = if frame_bytes % channels == 0 { bits.max(8 * frame_bytes / channels) } else { bits };
    let (depth, law) = match tag {
        INTEGER | FLOAT => (Depth::of(stored_bits, tag == FLOAT).filter(|_| bits > 0), None),
        A_LAW => (Some(Depth::Int8), Some(Law::A)),
        MU_LAW => (Some(Depth::Int8), Some(Law::Mu)),
        _ if MPEG.contains(&tag) => {
            return Ok(Content::Frames(data.start..data.start.saturating_add(data.size).min(end)));
        }
        _ => return Ok(Content::Packets),
    };
    let depth = depth.with_context(|| {
        format!(
            "its header claims {bits}-bit samples in frames of {frame_bytes} bytes, which WAV does not have"
        )
    })?;
    let (spec, coding) = (
        Spec { rate, channels, speakers, depth, length: 0 },
        Coding { big_endian, signed_bytes: false, law },
    );
    Layout::new(spec, coding, data.start..end, promised).map(Content::Samples)
}

/// Whether this is one of the sizes at the end of a number's range that programs write into a pipe for "unknown".
fn is_placeholder(size: u64, available: u64) -> bool {
    let near = |limit: u64| (limit - 0x2000..=limit).contains(&size);
    size == u64::from(u32::MAX)
        || (size > available && [1 << 31, 1 << 32, 1 << 63, u64::MAX].into_iter().any(near))
}
