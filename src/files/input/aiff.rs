//! Finds the samples in an AIFF or AIFF-C file, also in one that was written to a pipe.

use std::io::{Read, Seek, SeekFrom};

use anyhow::{Context, Result};

use super::header::{Content, Layout, check_limits};
use crate::files::chunks::{Chunk, bytes_at, field};
use crate::files::pcm::{Coding, Depth, Law, Spec};

/// What SoX gives as the size of the sound chunk when it does not know.
const SOX_UNKNOWN: std::ops::RangeInclusive<u64> = 0x7EFF_FF00..=0x7F00_0008;

pub fn content(file: &mut (impl Read + Seek), chunks: &[Chunk]) -> Result<Content> {
    let find = |id: &[u8; 4], name| {
        chunks
            .iter()
            .find(|chunk| chunk.id == *id)
            .with_context(|| format!("its AIFF header is damaged or cut short: it has no {name} chunk"))
    };
    let (end, has_kind) = (file.seek(SeekFrom::End(0))?, bytes_at(file, 8, 4)? == b"AIFC");
    let description = find(b"COMM", "common")?.read(file, 24)?;
    let Some((spec, coding)) = common(&description, has_kind)? else {
        return Ok(Content::Packets);
    };
    let sound = find(b"SSND", "sound")?;
    let gap =
        8 + field(&bytes_at(file, sound.start, 4)?, 0).map_or(0, |gap| u64::from(u32::from_be_bytes(gap)));
    let is_unknown =
        sound.size == u64::MAX || (SOX_UNKNOWN.contains(&sound.size) && sound.start + sound.size > end);
    let promised = sound.size.checked_sub(gap).filter(|_| !is_unknown);
    if has_kind && field(&description, 18) == Some(*b"ima4") {
        let start = sound.start + gap;
        return Ok(Content::Ima4(spec, start..promised.map_or(end, |bytes| (start + bytes).min(end))));
    }
    // Some writers count the byte of padding in the chunk's size.
    let promised = promised.map(|bytes| if bytes == spec.data_bytes() + 1 { bytes - 1 } else { bytes });
    Layout::new(spec, coding, sound.start + gap..end, promised).map(Content::Samples)
}

/// `None` if the samples are for Symphonia to decode.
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
    let mut coding = Coding::AIFF;
    let kind = kind.map(|letter| letter.to_ascii_lowercase());
    coding.big_endian = ![b"sowt", b"42ni", b"42n1", b"23ni"].contains(&&kind);
    let depth = match &kind {
        b"none" | b"twos" | b"sowt" | b"in24" | b"in32" | b"42ni" | b"42n1" | b"23ni" => {
            Depth::of(bits, false).with_context(|| format!("its header claims {bits}-bit samples"))?
        }
        b"ima4" => Depth::Int16,
        b"fl32" => Depth::Float32,
        b"fl64" => Depth::Float64,
        b"raw " | b"alaw" | b"ulaw" => {
            coding = Coding {
                law: [(b'a', Law::A), (b'u', Law::Mu)]
                    .into_iter()
                    .find_map(|(letter, law)| (kind[0] == letter).then_some(law)),
                ..Coding::default()
            };
            Depth::Int8
        }
        _ => return Ok(None),
    };
    Ok(Some((Spec { rate, channels, speakers: 0, depth, length }, coding)))
}
