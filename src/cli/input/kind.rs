//! Tells a recording's format by its content.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use anyhow::{Result, bail};

use super::wav;

/// Enough to see past the zeros that some programs put before an MP3's first frame.
const SNIFF_BYTES: u64 = 4096;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Kind {
    Wav,
    Aiff,
    Flac,
    Caf,
    Ogg,
    Mp4,
    /// Bare MP3 or AAC frames, or anything behind an ID3 tag.
    Frames,
}

/// The kind of file, and the bytes that were read to tell it.
pub fn sniff(reader: &mut impl Read) -> Result<(Kind, Vec<u8>)> {
    let mut start = Vec::new();
    reader.take(SNIFF_BYTES).read_to_end(&mut start)?;
    let has = |at: usize, mark: &[u8]| start.get(at..at + mark.len()) == Some(mark);
    // Layer I is left out, because its sync word is also the mark of UTF-16 text.
    let has_sync = matches!(
        start[start.iter().take_while(|&&byte| byte == 0).count()..],
        [0xFF, second @ 0xE0..=0xFF, ..] if second & 0b110 != 0b110
    );
    let kinds = [
        (Kind::Wav, wav::is_wav(&start)),
        (Kind::Aiff, has(0, b"FORM") && has(8, b"AIF")),
        (Kind::Flac, has(0, b"fLaC")),
        (Kind::Caf, has(0, b"caff")),
        (Kind::Ogg, has(0, b"OggS")),
        (Kind::Mp4, has(4, b"ftyp")),
        (Kind::Frames, has(0, b"ID3") || has_sync),
    ];
    match kinds.iter().find(|kind| kind.1) {
        Some(&(kind, _)) => Ok((kind, start)),
        None if start.is_empty() => bail!("it is empty"),
        None => bail!("it is not WAV, AIFF, FLAC, CAF, Ogg Vorbis, MP3 or M4A"),
    }
}

/// Whether the file begins as a recording does.
pub fn looks_like_recording(path: &Path) -> bool {
    File::open(path).is_ok_and(|mut file| sniff(&mut file).is_ok())
}
