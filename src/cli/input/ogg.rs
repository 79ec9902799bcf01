//! Tells whether an Ogg file is cut short. Its length is stated only at its end.

use std::io::{self, Read, Seek, SeekFrom};

use symphonia::core::checksum::Crc32;
use symphonia::core::io::Monitor;

const HEADER_BYTES: usize = 27;
/// The longest page, twice over, which leaves room for a tag after it.
const TAIL_BYTES: u64 = 1 << 17;
const END_OF_STREAM: u8 = 4;

/// Whether the page that ends the stream is there, in full and undamaged.
pub fn is_whole(file: &mut (impl Read + Seek)) -> io::Result<bool> {
    let end = file.seek(SeekFrom::End(0))?;
    let tail = super::header::bytes_at(file, end.saturating_sub(TAIL_BYTES), TAIL_BYTES)?;
    Ok((0..tail.len()).rev().any(|at| is_last_page(&tail[at..]).unwrap_or(false)))
}

fn is_last_page(bytes: &[u8]) -> Option<bool> {
    let (header, rest) = bytes.split_first_chunk::<HEADER_BYTES>()?;
    if !header.starts_with(b"OggS\0") || header[5] & END_OF_STREAM == 0 {
        return None;
    }
    let (sizes, body) = rest.split_at_checked(header[HEADER_BYTES - 1].into())?;
    let body = body.get(..sizes.iter().copied().map(usize::from).sum())?;
    let (before, sum, after) = (&header[..22], &header[22..26], &header[26..]);
    let mut crc = Crc32::new(0);
    [before, &[0; 4], after, sizes, body].iter().for_each(|part| crc.process_buf_bytes(part));
    Some(sum == crc.crc().to_le_bytes())
}

#[cfg(test)]
mod tests {
    use std::io::Cursor;

    use super::*;

    #[test]
    fn a_damaged_flag_does_not_make_a_cut_file_whole() {
        let mut bytes = include_bytes!("../../../tests/fixtures/chirp.ogg").to_vec();
        assert!(is_whole(&mut Cursor::new(&bytes)).unwrap());
        bytes[5] |= END_OF_STREAM;
        assert!(!is_whole(&mut Cursor::new(&bytes[..4000])).unwrap());
    }
}
