//! Tells whether an Ogg file is cut short. Its length is stated only at its end.

use std::io::{self, Read, Seek, SeekFrom};

const HEADER_BYTES: usize = 27;
/// The longest page, twice over, which leaves room for a tag after it.
const TAIL_BYTES: u64 = 1 << 17;
const END_OF_STREAM: u8 = 4;

/// Whether the page that ends the stream is there, in full.
pub fn is_whole(file: &mut (impl Read + Seek)) -> io::Result<bool> {
    let end = file.seek(SeekFrom::End(0))?;
    let tail = super::header::bytes_at(file, end.saturating_sub(TAIL_BYTES), TAIL_BYTES)?;
    Ok((0..tail.len()).rev().any(|at| is_last_page(&tail[at..]).unwrap_or(false)))
}

fn is_last_page(bytes: &[u8]) -> Option<bool> {
    let (header, rest) =
        bytes.split_first_chunk::<HEADER_BYTES>().filter(|_| bytes.starts_with(b"OggS\0"))?;
    let (sizes, body) = rest.split_at_checked(header[HEADER_BYTES - 1].into())?;
    Some(header[5] & END_OF_STREAM != 0 && body.len() >= sizes.iter().copied().map(usize::from).sum())
}
