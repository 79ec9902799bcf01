//! The atoms of M4A and MOV files.

use std::io::{self, Read, Seek, SeekFrom};

use super::chunks::{MAX_CHUNKS, bytes_at, field};

/// The index of a day of sound is smaller.
const MAX_INDEX_BYTES: u64 = 32 << 20;

/// The body of the file's index, and the size that the file would have if it were not cut short.
pub fn index(file: &mut (impl Read + Seek)) -> io::Result<(Vec<u8>, u64)> {
    let (end, mut index, mut position) = (file.seek(SeekFrom::End(0))?, Vec::new(), 0);
    for _ in 0..MAX_CHUNKS {
        let Some((name, header, size)) = header(&bytes_at(file, position.min(end), 16)?) else { break };
        if &name == b"moov" && index.is_empty() {
            index = bytes_at(file, position + header as u64, (size - header as u64).min(MAX_INDEX_BYTES))?;
        }
        position = position.checked_add(size).filter(|_| size != u64::MAX).unwrap_or(end);
    }
    Ok((index, position.max(end)))
}

/// An atom's name, the size of its header and its whole size.
fn header(bytes: &[u8]) -> Option<([u8; 4], usize, u64)> {
    let (header, size) = match u32::from_be_bytes(field(bytes, 0)?) {
        0 => (8, u64::MAX),
        1 => (16, u64::from_be_bytes(field(bytes, 8)?)),
        size => (8, size.into()),
    };
    (size >= header as u64).then_some((field(bytes, 4)?, header, size))
}

/// The name and the body of each atom in these bytes.
pub fn all(mut bytes: &[u8]) -> impl Iterator<Item = ([u8; 4], &[u8])> {
    std::iter::from_fn(move || {
        let (name, header, size) = header(bytes)?;
        Some((name, &bytes.split_off(..size.min(bytes.len() as u64) as usize)?[header..]))
    })
}

/// The bodies of the atoms with this name.
pub fn children<'a>(bytes: &'a [u8], wanted: &'a [u8; 4]) -> impl Iterator<Item = &'a [u8]> {
    all(bytes).filter(move |atom| &atom.0 == wanted).map(|atom| atom.1)
}

pub fn descend<'a>(bytes: &'a [u8], path: &[&'a [u8; 4]]) -> Option<&'a [u8]> {
    path.iter().try_fold(bytes, |bytes, name| children(bytes, name).next())
}
