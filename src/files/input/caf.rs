//! Finds the samples in a CAF file, or its packets.
//!
//! Symphonia refuses one that is 8-bit, companded, cut short or streamed, or that has any padding.

use std::io::{Read, Seek, SeekFrom};

use anyhow::{Context, Result};

use super::excerpt::Excerpt;
use super::header::{Content, Layout, check_limits};
use crate::files::chunks::{Chunk, Family, MAX_CHUNK_BYTES, bytes_at, field};
use crate::files::pcm::{Coding, Depth, Law, Spec};

const IS_FLOAT: u32 = 1;
const IS_LITTLE_ENDIAN: u32 = 2;
/// The size of a data chunk that runs to the end of the file.
const UNKNOWN: u64 = u64::MAX;

pub fn content(file: &mut (impl Read + Seek), chunks: &[Chunk]) -> Result<Content> {
    const SHORT: &str = "its CAF header is cut short";
    // The description is always the first chunk.
    let (description, end) = (bytes_at(file, 20, 32)?, file.seek(SeekFrom::End(0))?);
    let long = |at| field(&description, at).map(u32::from_be_bytes).context(SHORT);
    let rate = field(&description, 0).map(f64::from_be_bytes).context(SHORT)?.round() as u32;
    let (flags, frame_bytes, channels, bits) =
        (long(12)?, long(16)? as usize, long(24)? as usize, long(28)? as usize);
    check_limits(rate, channels)?;

    let data = chunks
        .iter()
        .find(|chunk| chunk.is_sound())
        .context("its CAF header is damaged or cut short: it has no data chunk")?;
    // A count of edits comes before the samples.
    let (start, promised) = (data.start + 4, (data.size != UNKNOWN).then_some(data.size.saturating_sub(4)));
    let bytes = start.min(end)..data.start.saturating_add(data.size).min(end);
    let spec = Spec { rate, channels, speakers: 0, depth: Depth::Int16, length: 0 };
    let (depth, law) = match &long(8)?.to_be_bytes() {
        b"lpcm" => (Depth::of(bits, flags & IS_FLOAT != 0), None),
        b"alaw" => (Some(Depth::Int8), Some(Law::A)),
        b"ulaw" => (Some(Depth::Int8), Some(Law::Mu)),
        b".mp1" | b".mp2" | b".mp3" => return Ok(Content::Frames(bytes)),
        b"ima4" => return Ok(Content::Ima4(spec, bytes)),
        _ => (None, None),
    };
    let Some(depth) = depth.filter(|depth| depth.bytes() * channels == frame_bytes) else {
        return Ok(Content::Excerpt(Excerpt {
            header: bare_header(file, chunks, &description, bytes.end - bytes.start)?,
            range: bytes,
        }));
    };
    let coding = Coding { big_endian: flags & IS_LITTLE_ENDIAN == 0, signed_bytes: true, law };
    Layout::new(Spec { depth, ..spec }, coding, start..end, promised).map(Content::Samples)
}

/// What a decoder needs before so many bytes of packets, and nothing else.
fn bare_header(
    file: &mut (impl Read + Seek),
    chunks: &[Chunk],
    description: &[u8],
    sound_bytes: u64,
) -> Result<Vec<u8>> {
    const TABLE_START: usize = 24;

    let mut header = [b"caff\0\x01\0\0", &Family::Caf.write(b"desc", description)[..]].concat();
    for id in [b"kuki", b"pakt"] {
        let Some(found) = chunks.iter().find(|chunk| chunk.id == *id) else { continue };
        let mut body = found.read(file, MAX_CHUNK_BYTES)?;
        if id == b"pakt" {
            // A packet has a number for each of its two sizes that varies. A number ends with a byte below 128.
            let varying = [16, 20].into_iter().filter(|&at| field(description, at) == Some([0; 4])).count();
            let numbers = (field(&body, 0).map_or(0, u64::from_be_bytes) as usize).saturating_mul(varying);
            let ends = (TABLE_START..body.len()).filter(|&at| body[at] < 0x80).map(|at| at + 1);
            let end = std::iter::once(TABLE_START)
                .chain(ends)
                .nth(numbers)
                .context("its table of packets is damaged")?;
            body.truncate(end);
        }
        header.extend(Family::Caf.write(id, &body));
    }
    Ok([&header, &b"data"[..], &(4 + sound_bytes).to_be_bytes(), &[0; 4]].concat())
}
