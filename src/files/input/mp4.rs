//! What Symphonia overlooks in an M4A or MOV file: the encoder delay, the true length, the order of
//! the bytes and the speakers.

use std::io::{self, Read, Seek};

use crate::files::atoms::{self, children, descend};
use crate::files::chunks::{after, field};

/// The part of the decoded sound that is the recording.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Edit {
    Samples { delay: u64, length: u64 },
    Seconds { delay: f64, length: f64 },
}

impl Edit {
    /// The delay, and the length after it if that is known.
    pub fn in_samples(self, rate: u32) -> (u64, Option<u64>) {
        let samples = |seconds: f64| (seconds * f64::from(rate)).round() as u64;
        let (delay, length) = match self {
            Self::Samples { delay, length } => (delay, length),
            Self::Seconds { delay, length } => (samples(delay), samples(length)),
        };
        (delay, Some(length).filter(|&length| length > 0))
    }
}

#[derive(Debug)]
pub struct Outline {
    pub edit: Option<Edit>,
    /// Whether its edit list joins several parts, which is not followed.
    pub has_cuts: bool,
    /// The size that the file would have if it were not cut short.
    pub whole_bytes: u64,
    /// Whether it has QuickTime's old kind of wide samples, with no atom that makes them little-endian.
    pub is_big_endian: bool,
    /// Core Audio's description of the speakers.
    pub speakers: Option<Vec<u8>>,
    pub is_from_ffmpeg: bool,
}

pub fn outline(file: &mut (impl Read + Seek)) -> io::Result<Outline> {
    let (index, whole_bytes) = atoms::index(file)?;
    let (index, edits) = (&index[..], sound_track(&index).map(edits).unwrap_or_default());
    let entry = sound_track(index)
        .and_then(|track| descend(track, &[b"mdia", b"minf", b"stbl", b"stsd"]))
        .unwrap_or_default();
    let is_old =
        field::<4>(entry, 12).is_some_and(|kind| [b"in24", b"in32", b"fl32", b"fl64"].contains(&&kind));
    Ok(Outline {
        edit: itunes_note(index).or_else(|| only_edit(index, &edits)),
        has_cuts: edits.len() > 1,
        whole_bytes,
        is_big_endian: is_old && after(entry, b"enda").and_then(|body| body.get(1)) != Some(&1),
        // The atom begins with a version.
        speakers: after(entry, b"chan").and_then(|body| body.get(4..)).map(Vec::from),
        is_from_ffmpeg: after(index, b"Lavf").is_some(),
    })
}

fn sound_track(index: &[u8]) -> Option<&[u8]> {
    children(index, b"trak")
        .find(|track| descend(track, &[b"mdia", b"hdlr"]).and_then(|atom| field(atom, 8)) == Some(*b"soun"))
}

/// Apple's encoders write four hexadecimal numbers: nothing, the delay, the padding and the length.
fn itunes_note(index: &[u8]) -> Option<Edit> {
    let text = str::from_utf8(descend(after(index, b"iTunSMPB")?, &[b"data"])?.get(8..)?).ok()?;
    let number = |place| u64::from_str_radix(text.split_whitespace().nth(place)?, 16).ok();
    Some(Edit::Samples { delay: number(1)?, length: number(3)? })
}

/// The parts of a track that its edit list plays: each one's length by the movie's clock, and its start by the track's.
fn edits(track: &[u8]) -> Vec<(u64, u64)> {
    let list = descend(track, &[b"edts", b"elst"]).unwrap_or_default();
    let is_wide = list.first() == Some(&1);
    let edit = |entry: &[u8]| {
        let (length, start) = match is_wide {
            false => {
                (u32::from_be_bytes(field(entry, 0)?).into(), i32::from_be_bytes(field(entry, 4)?).into())
            }
            true => (u64::from_be_bytes(field(entry, 0)?), i64::from_be_bytes(field(entry, 8)?)),
        };
        // One with no start is a pause.
        Some((length, u64::try_from(start).ok()?))
    };
    list.get(8..).unwrap_or_default().chunks(if is_wide { 20 } else { 12 }).filter_map(edit).collect()
}

/// As other encoders give their delay, and as a player trims a file.
fn only_edit(index: &[u8], edits: &[(u64, u64)]) -> Option<Edit> {
    let (track, &[(length, delay)]) = (sound_track(index)?, edits) else { return None };
    let (track_ticks, track_length) = clock(descend(track, &[b"mdia", b"mdhd"])?)?;
    let (movie_ticks, _) = clock(descend(index, &[b"mvhd"])?)?;
    let (delay, length) = (delay as f64 / track_ticks, length as f64 / movie_ticks);
    // The movie's clock often counts milliseconds. Where the two agree, the track's own is exact.
    let exact = [track_length - delay, track_length]
        .into_iter()
        .find(|exact| (exact - length).abs() <= 1.0 / movie_ticks);
    Some(Edit::Seconds { delay, length: exact.unwrap_or(length) })
}

/// The ticks per second and the seconds in the header of a movie or a track.
fn clock(header: &[u8]) -> Option<(f64, f64)> {
    let (ticks, length) = match header.first()? {
        0 => (u32::from_be_bytes(field(header, 12)?), u32::from_be_bytes(field(header, 16)?).into()),
        _ => (u32::from_be_bytes(field(header, 20)?), u64::from_be_bytes(field(header, 24)?)),
    };
    (ticks > 0).then(|| (ticks.into(), length as f64 / f64::from(ticks)))
}
