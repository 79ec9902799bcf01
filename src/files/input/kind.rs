//! Tells a recording's format by its content.

use std::fs::File;
use std::io::{self, Read, Seek};
use std::path::Path;

use anyhow::{Result, bail};

use super::mpeg;
use crate::files::chunks::{Family, MAX_CHUNKS, bytes_at};

/// Enough to see past the zeros or the half frame before an MP3's first frames.
pub const SNIFF_BYTES: u64 = 1 << 14;
/// Text may hold this many control bytes by accident.
const STRAY_BYTES: usize = 2;
/// How some formats begin that only ffmpeg reads: Matroska, AVI, ASF, Flash, MPEG's two streams, AU, WavPack,
/// Monkey's Audio, TTA, AC-3, DTS, AMR, DSD and Musepack.
const OTHER_MARKS: [&[u8]; 15] = [
    b"\x1A\x45\xDF\xA3",
    b"RIFF",
    b"\x30\x26\xB2\x75",
    b"FLV\x01",
    b"\0\0\x01\xBA",
    b"\x47\x40",
    b".snd",
    b"wvpk",
    b"MAC ",
    b"TTA1",
    b"\x0B\x77",
    b"\x7F\xFE\x80\x01",
    b"#!AMR",
    b"DSD ",
    b"MPCK",
];

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Kind {
    Chunked(Family),
    Flac,
    Ogg,
    Mp4,
    /// Bare frames of MP3 and its kin, or of AAC.
    Mpeg,
    Adts,
    /// Known to be for ffmpeg.
    Other,
    Unknown,
}

/// Text is refused outright, since ffmpeg would take it for a list of other files to open.
pub fn of_bytes(start: &[u8]) -> Result<Kind> {
    let has = |at: usize, mark: &[u8]| start.get(at..at + mark.len()) == Some(mark);
    let is_control = |byte: &u8| *byte < 9 || (14..26).contains(byte);
    let is_text = has(0, b"\xFF\xFE") && start.get(3) == Some(&0)
        || has(0, b"\xFE\xFF")
        || !start.iter().any(is_control);
    let kinds = [
        (
            Kind::Chunked(Family::Riff),
            [b"RIFF", b"RF64", b"BW64"].iter().any(|mark| has(0, *mark)) && has(8, b"WAVE"),
        ),
        (Kind::Chunked(Family::Rifx), has(0, b"RIFX") && has(8, b"WAVE")),
        (Kind::Chunked(Family::Wave64), has(0, b"riff\x2E\x91") && has(24, b"wave")),
        (Kind::Chunked(Family::Aiff), has(0, b"FORM") && has(8, b"AIF")),
        (Kind::Chunked(Family::Caf), has(0, b"caff")),
        (Kind::Flac, has(0, b"fLaC")),
        (Kind::Ogg, has(0, b"OggS")),
        (Kind::Mp4, [b"ftyp", b"moov", b"mdat", b"wide"].iter().any(|mark| has(4, *mark))),
        (Kind::Other, !is_text && OTHER_MARKS.iter().any(|mark| has(0, mark))),
        (Kind::Adts, matches!(start, [0xFF, 0xF0 | 0xF1 | 0xF8 | 0xF9, ..])),
        (Kind::Mpeg, !is_text && mpeg::looks_like_frames(start)),
    ];
    match kinds.iter().find(|kind| kind.1) {
        Some(&(kind, _)) => Ok(kind),
        None if start.is_empty() => bail!("it is empty"),
        None if is_text
            || start.iter().filter(|byte| is_control(byte)).count() <= STRAY_BYTES
                && start.len() > 8 * STRAY_BYTES =>
        {
            bail!("it is text, and not WAV or any other kind of recording")
        }
        None => Ok(Kind::Unknown),
    }
}

/// Where a file goes on after any ID3 tags at its start.
pub fn after_tags(file: &mut (impl Read + Seek)) -> io::Result<u64> {
    let mut start = 0;
    for _ in 0..MAX_CHUNKS {
        let Some(size) = mpeg::tag_size(&bytes_at(file, start, 10)?) else { break };
        start += size;
    }
    Ok(start)
}

/// Whether the file begins as a recording does. RIFF holds pictures too, so there the name must tell.
#[cfg_attr(not(feature = "cli"), expect(dead_code))]
pub fn looks_like_recording(path: &Path) -> bool {
    let start = File::open(path).and_then(|mut file| bytes_at(&mut file, 0, SNIFF_BYTES)).unwrap_or_default();
    let is_known = |kind| kind != Kind::Unknown && !(kind == Kind::Other && start.starts_with(b"RIFF"));
    mpeg::tag_size(&start).is_some() || of_bytes(&start).is_ok_and(is_known)
}
