//! Finds uncompressed samples in an AIFF or AIFF-C file, also in one that was written to a pipe.

use std::io::{Read, Seek, SeekFrom};

use anyhow::{Context, Result, bail};

use super::header::{Layout, MAX_CHUNKS, bytes_at, check_limits, field};
use crate::pcm::{Coding, Depth, Spec};

/// What SoX gives as the size of the sound chunk when it does not know.
const SOX_UNKNOWN: std::ops::RangeInclusive<u64> = 0x7EFF_FF00..=0x7F00_0008;

/// `None` if the samples are compressed.
pub fn layout(file: &mut (impl Read + Seek)) -> Result<Option<Layout>> {
    let end = file.seek(SeekFrom::End(0))?;
    let has_kind = bytes_at(file, 8, 4)? == b"AIFC";
    let (mut format, mut sound) = (None, None);
    let mut position = 12;
    for _ in 0..MAX_CHUNKS {
        let chunk = bytes_at(file, position, 32)?;
        let long = |at| field(&chunk, at).map(|bytes| u64::from(u32::from_be_bytes(bytes)));
        let Some(size) = long(4) else { break };
        if chunk.starts_with(b"COMM") {
            let Some(found) = common(&chunk[8..], has_kind)? else { return Ok(None) };
            format = Some(found);
        } else if let Some(gap) = long(8).filter(|_| chunk.starts_with(b"SSND")) {
            let is_unknown = SOX_UNKNOWN.contains(&size) && position + 8 + size > end;
            sound = Some((position + 16 + gap, size.checked_sub(8 + gap).filter(|_| !is_unknown)));
        }
        if let (Some((spec, coding)), Some((offset, promised))) = (format, sound) {
            // Some writers count the byte of padding in the chunk's size.
            let promised =
                promised.map(|bytes| if bytes == spec.data_bytes() + 1 { bytes - 1 } else { bytes });
            return Layout::new(spec, coding, offset..end, promised).map(Some);
        }
        position += 8 + size + size % 2;
    }
    bail!(
        "its AIFF header is damaged or cut short: it has no {} chunk",
        if format.is_none() { "common" } else { "sound" }
    )
}

fn common(chunk: &[u8], has_kind: bool) -> Result<Option<(Spec, Coding)>> {
    const SHORT: &str = "its AIFF header is cut short";
    let short = |at| field(chunk, at).map(u16::from_be_bytes).context(SHORT);
    let (channels, bits) = (usize::from(short(0)?), usize::from(short(6)?));
    let length = field(chunk, 2).map(u32::from_be_bytes).context(SHORT)? as usize;
    // The rate is an 80-bit float, whose mantissa has one bit before the point.
    let mantissa = field(chunk, 10).map(u64::from_be_bytes).context(SHORT)?;
    let rate = (mantissa as f64 * 2f64.powi(i32::from(short(8)?) - 16383 - 63)).round() as u32;
    check_limits(rate, channels)?;
    let kind: [u8; 4] = if has_kind { field(chunk, 18).context(SHORT)? } else { *b"NONE" };
    let depth = match &kind.map(|letter| letter.to_ascii_lowercase()) {
        b"none" | b"twos" | b"sowt" | b"in24" | b"in32" => {
            Depth::of(bits, false).with_context(|| format!("its header claims {bits}-bit samples"))?
        }
        b"fl32" => Depth::Float32,
        b"fl64" => Depth::Float64,
        _ => return Ok(None),
    };
    let coding = Coding { big_endian: &kind != b"sowt", signed_bytes: true };
    Ok(Some((Spec { rate, channels, speakers: 0, depth, length }, coding)))
}
