//! Finds the files that were joined into an Ogg file, and whether each is whole.

use std::io::{self, Read, Seek, SeekFrom};
use std::ops::Range;

use symphonia::core::checksum::Crc32;
use symphonia::core::io::Monitor;

use crate::files::chunks::bytes_at;

const HEADER_BYTES: usize = 27;
/// The longest page, twice over, which leaves room for a tag after it.
const TAIL_BYTES: u64 = 1 << 17;
const START_OF_STREAM: u8 = 2;
const END_OF_STREAM: u8 = 4;

/// A new one begins with each page that starts a stream, unless it follows another such.
pub fn links(file: &mut (impl Read + Seek), whole: Range<u64>) -> io::Result<Vec<Range<u64>>> {
    let (mut starts, mut last_end) = (Vec::new(), None);
    for position in
        super::search::find_all(file, whole.clone(), &[b'O', b'g', b'g', b'S', 0, START_OF_STREAM])?
    {
        if let Some((_, size)) = page(&bytes_at(file, position, 1 << 12)?) {
            starts.extend((last_end.replace(position + size as u64) != Some(position)).then_some(position));
        }
    }
    let ends = starts.iter().copied().skip(1).chain([whole.end]);
    Ok(starts.iter().zip(ends).map(|(&start, end)| start..end).collect())
}

/// Whether the page that ends the stream is there, in full and undamaged. Its length is stated only there.
pub fn is_whole(file: &mut (impl Read + Seek), link: &Range<u64>) -> io::Result<bool> {
    let start = link.end.min(file.seek(SeekFrom::End(0))?).saturating_sub(TAIL_BYTES).max(link.start);
    let tail = bytes_at(file, start, link.end - start)?;
    Ok((0..tail.len()).rev().any(|at| page(&tail[at..]).is_some_and(|(flags, _)| flags & END_OF_STREAM != 0)))
}

/// The flags and the size of an undamaged page at the start of these bytes.
fn page(bytes: &[u8]) -> Option<(u8, usize)> {
    let (header, rest) =
        bytes.split_first_chunk::<HEADER_BYTES>().filter(|_| bytes.starts_with(b"OggS\0"))?;
    let (sizes, body) = rest.split_at_checked(header[HEADER_BYTES - 1].into())?;
    let body = body.get(..sizes.iter().copied().map(usize::from).sum())?;
    let (before, sum, after) = (&header[..22], &header[22..26], &header[26..]);
    let mut crc = Crc32::new(0);
    [before, &[0; 4], after, sizes, body].iter().for_each(|part| crc.process_buf_bytes(part));
    (sum == crc.crc().to_le_bytes()).then_some((header[5], HEADER_BYTES + sizes.len() + body.len()))
}

#[cfg(test)]
mod tests {
    use std::io::Cursor;

    use super::*;

    #[test]
    fn a_damaged_flag_does_not_make_a_cut_file_whole() {
        let mut bytes = include_bytes!("../../../tests/fixtures/chirp.ogg").to_vec();
        assert!(is_whole(&mut Cursor::new(&bytes), &(0..bytes.len() as u64)).unwrap());
        bytes[5] |= END_OF_STREAM;
        assert!(!is_whole(&mut Cursor::new(&bytes), &(0..4000)).unwrap());
    }
}
