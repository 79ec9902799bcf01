//! Finds uncompressed samples in a CAF file.
//!
//! Symphonia refuses one that is 8-bit, cut short, streamed or padded to an even size.

use std::io::{Read, Seek, SeekFrom};

use anyhow::{Context, Result, bail};

use super::header::{Layout, MAX_CHUNKS, bytes_at, check_limits, field};
use crate::pcm::{Coding, Depth, Spec};

const IS_FLOAT: u32 = 1;
const IS_LITTLE_ENDIAN: u32 = 2;
/// The size of a data chunk that runs to the end of the file.
const UNKNOWN: u64 = u64::MAX;

/// `None` if the samples are compressed.
pub fn layout(file: &mut (impl Read + Seek)) -> Result<Option<Layout>> {
    let end = file.seek(SeekFrom::End(0))?;
    // The description is always the first chunk.
    let Some((spec, coding)) = description(&bytes_at(file, 20, 32)?)? else { return Ok(None) };
    let mut position = 8;
    for _ in 0..MAX_CHUNKS {
        let header = bytes_at(file, position, 12)?;
        let Some(size) = field(&header, 4).map(u64::from_be_bytes) else { break };
        if header.starts_with(b"data") {
            // A count of edits comes before the samples.
            let promised = (size != UNKNOWN).then_some(size.saturating_sub(4));
            return Layout::new(spec, coding, position + 16..end, promised).map(Some);
        }
        position = (position + 12).saturating_add(size).min(end);
    }
    bail!("its CAF header is damaged or cut short: it has no data chunk")
}

fn description(chunk: &[u8]) -> Result<Option<(Spec, Coding)>> {
    const SHORT: &str = "its CAF header is cut short";
    let long = |at| field(chunk, at).map(u32::from_be_bytes).context(SHORT);
    let rate = field(chunk, 0).map(f64::from_be_bytes).context(SHORT)?.round() as u32;
    let (flags, frame_bytes, channels, bits) =
        (long(12)?, long(16)? as usize, long(24)? as usize, long(28)? as usize);
    check_limits(rate, channels)?;
    let depth =
        Depth::of(bits, flags & IS_FLOAT != 0).filter(|depth| depth.bytes() * channels == frame_bytes);
    let coding = Coding { big_endian: flags & IS_LITTLE_ENDIAN == 0, signed_bytes: true };
    let depth = depth.filter(|_| field(chunk, 8) == Some(*b"lpcm"));
    Ok(depth.map(|depth| (Spec { rate, channels, speakers: 0, depth, length: 0 }, coding)))
}
