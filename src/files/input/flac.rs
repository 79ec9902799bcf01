//! Finds the streams in a FLAC file, and their blocks of metadata.
//!
//! Symphonia gives up on a cue sheet or a damaged block, and loses the last frame to a tag after it. So it
//! is shown the description and the frames alone.

use std::io::{self, Read, Seek};
use std::ops::Range;

use super::excerpt::Excerpt;
use super::search::find_all;
use crate::files::chunks::{Chunk, MAX_CHUNKS, bytes_at, field};
use crate::files::metadata::trailing::Trailer;

const IS_LAST: u8 = 0x80;
const DESCRIPTION_BYTES: u64 = 34;

/// The blocks of the stream at `start`, each with its type as the first byte of its ID.
pub fn blocks(file: &mut (impl Read + Seek), start: u64, end: u64) -> io::Result<Vec<Chunk>> {
    let (mut blocks, mut position) = (Vec::new(), start + 4);
    while let Some([kind, size @ ..]) =
        field::<4>(&bytes_at(file, position, 4)?, 0).filter(|header| header[0] != 0xFF)
    {
        let size = size.iter().fold(0, |size, &byte| size << 8 | u64::from(byte));
        position += 4 + size;
        let is_damaged = position > end;
        blocks.push(Chunk { id: [kind & !IS_LAST, 0, 0, 0], start: position - size, size, is_damaged });
        if kind & IS_LAST != 0 || is_damaged || blocks.len() == MAX_CHUNKS {
            break;
        }
    }
    Ok(blocks)
}

pub fn streams(file: &mut (impl Read + Seek), whole: Range<u64>) -> io::Result<Vec<Excerpt>> {
    let mut starts = Vec::new();
    for start in find_all(file, whole.clone(), b"fLaC")? {
        starts.extend(matches!(bytes_at(file, start + 4, 4)?[..], [0 | IS_LAST, 0, 0, 34]).then_some(start));
    }
    let ends = starts.iter().copied().skip(1).chain([whole.end]);
    let stream = |(&start, end)| {
        let frames = blocks(file, start, end)?
            .last()
            .map_or(end, |last| last.start + if last.is_damaged { 0 } else { last.size });
        let header =
            [&b"fLaC"[..], &[IS_LAST, 0, 0, 34], &bytes_at(file, start + 8, DESCRIPTION_BYTES)?].concat();
        Ok(Excerpt { header, range: frames..Trailer::find(file, end)?.sound_end })
    };
    starts.iter().zip(ends).map(stream).collect()
}
