//! Finds the samples in a WAV file.
//!
//! Symphonia reads neither RF64 nor a header that was never finished, and would have every sample
//! copied to a temporary file. Uncompressed WAV can be read where it lies.

use std::io::{Read, Seek, SeekFrom};

use anyhow::{Context, Result, bail};

use super::header::{Layout, MAX_CHUNKS, bytes_at, check_limits, field};
use crate::pcm::{Coding, Depth, Spec};

const INTEGER: u16 = 1;
const FLOAT: u16 = 3;
const EXTENSIBLE: u16 = 0xFFFE;

pub fn is_wav(start: &[u8]) -> bool {
    [b"RIFF", b"RF64", b"BW64"].iter().any(|mark| start.starts_with(*mark))
        && start.get(8..12) == Some(b"WAVE")
}

/// `None` if the samples are compressed.
pub fn layout(file: &mut (impl Read + Seek)) -> Result<Option<Layout>> {
    let end = file.seek(SeekFrom::End(0))?;
    let (mut spec, mut data, mut long_size) = (None, None, None);
    let mut position = 12;
    for _ in 0..MAX_CHUNKS {
        let Some(Chunk { id, size, start }) = chunk_at(file, position)? else { break };
        let (body, mut size) = (position + 8, u64::from(size));
        match &id {
            b"fmt " => match format(&start)? {
                None => return Ok(None),
                found => spec = found,
            },
            b"ds64" => long_size = field(&start, 8).map(u64::from_le_bytes),
            b"data" => {
                let promised = match long_size {
                    Some(long) if size == u64::from(u32::MAX) => Some(long).filter(|&long| long != u64::MAX),
                    _ => Some(size).filter(|&size| !is_placeholder(size, end - body)),
                };
                // A recorder that crashed leaves a size of 0. An empty file has a chunk or nothing after it.
                let unfinished = promised == Some(0) && !is_chunk_at(file, body, end)?;
                let promised = promised.filter(|_| !unfinished);
                size = promised.unwrap_or(end - body);
                data = Some((body, promised));
            }
            _ => {}
        }
        if let (Some(spec), Some((offset, promised))) = (spec, data) {
            return Layout::new(spec, Coding::default(), offset..end, promised).map(Some);
        }
        position = body.saturating_add(size).min(end);
        // Odd chunks are followed by a byte of padding, which some writers forget.
        if size % 2 == 1 && !is_chunk_at(file, position, end)? {
            position += 1;
        }
    }
    bail!(
        "its WAV header is damaged or cut short: it has no {} chunk",
        if spec.is_none() { "format" } else { "data" }
    )
}

/// Whether this is one of the sizes near 2 or 4 GiB that programs write into a pipe for "unknown".
fn is_placeholder(size: u64, available: u64) -> bool {
    let near = |limit: u64| (limit - 0x2000..=limit).contains(&size);
    size == u64::from(u32::MAX) || (size > available && (near(1 << 31) || near(1 << 32)))
}

struct Chunk {
    id: [u8; 4],
    size: u32,
    /// As much of its body as any field that we need lies in.
    start: Vec<u8>,
}

fn chunk_at(file: &mut (impl Read + Seek), position: u64) -> Result<Option<Chunk>> {
    let bytes = bytes_at(file, position, 48)?;
    Ok(field(&bytes, 0).zip(field(&bytes, 4).map(u32::from_le_bytes)).map(|(id, size)| Chunk {
        id,
        size,
        start: bytes[8..].iter().copied().take(size as usize).collect(),
    }))
}

fn is_chunk_at(file: &mut (impl Read + Seek), position: u64, end: u64) -> Result<bool> {
    Ok(chunk_at(file, position)?.is_some_and(|Chunk { id, size, .. }| {
        let is_named = id.iter().all(|&letter| letter.is_ascii_alphanumeric() || b" _".contains(&letter));
        is_named && (&id == b"data" || position + 8 + u64::from(size) <= end)
    }))
}

fn format(chunk: &[u8]) -> Result<Option<Spec>> {
    const SHORT: &str = "its WAV header is damaged or cut short: the format chunk is incomplete";
    let short = |at| field(chunk, at).map(u16::from_le_bytes).context(SHORT);
    let long = |at| field(chunk, at).map(u32::from_le_bytes).context(SHORT);
    let (channels, rate) = (usize::from(short(2)?), long(4)?);
    let (frame_bytes, bits) = (usize::from(short(12)?), usize::from(short(14)?));
    let (tag, speakers) = if short(0)? == EXTENSIBLE { (short(24)?, long(20)?) } else { (short(0)?, 0) };
    check_limits(rate, channels)?;
    // 24 bits may lie in four bytes. A frame size too small for the bits is a writer's slip.
    let stored_bits = if frame_bytes % channels == 0 { bits.max(8 * frame_bytes / channels) } else { bits };
    if tag != INTEGER && tag != FLOAT {
        return Ok(None);
    }
    let depth = Depth::of(stored_bits, tag == FLOAT).filter(|_| bits > 0);
    let depth = depth.with_context(|| {
        format!(
            "its header claims {bits}-bit samples in frames of {frame_bytes} bytes, which WAV does not have"
        )
    })?;
    Ok(Some(Spec { rate, channels, speakers, depth, length: 0 }))
}
