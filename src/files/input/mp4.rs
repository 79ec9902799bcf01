//! What Symphonia overlooks in an M4A or MOV file: the encoder delay, the true length, the order of
//! the bytes and the speakers.

use std::io::{self, Read, Seek, SeekFrom};

use crate::files::chunks::{MAX_CHUNKS, bytes_at, field};

/// The index of a day of sound is smaller.
const MAX_INDEX_BYTES: u64 = 32 << 20;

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

#[derive(Debug, Default)]
pub struct Outline {
    pub edit: Option<Edit>,
    /// The size that the file would have if it were not cut short.
    pub whole_bytes: u64,
    /// Whether it has QuickTime's old kind of wide samples, with no atom that makes them little-endian.
    pub is_big_endian: bool,
    /// Core Audio's description of the speakers.
    pub speakers: Option<Vec<u8>>,
    pub is_from_ffmpeg: bool,
}

pub fn outline(file: &mut (impl Read + Seek)) -> io::Result<Outline> {
    let end = file.seek(SeekFrom::End(0))?;
    let (mut outline, mut position) = (Outline::default(), 0);
    for _ in 0..MAX_CHUNKS {
        let Some((name, header, size)) = header(&bytes_at(file, position.min(end), 16)?) else { break };
        if &name == b"moov" && outline.edit.is_none() {
            let atom = bytes_at(file, position, size.min(MAX_INDEX_BYTES))?;
            let index = atom.get(header..).unwrap_or_default();
            outline.edit = itunes_note(index).or_else(|| edit_list(index));
            let entry = sound_track(index)
                .and_then(|track| descend(track, &[b"mdia", b"minf", b"stbl", b"stsd"]))
                .unwrap_or_default();
            let is_old = field::<4>(entry, 12)
                .is_some_and(|kind| [b"in24", b"in32", b"fl32", b"fl64"].contains(&&kind));
            outline.is_big_endian = is_old && after(entry, b"enda").and_then(|body| body.get(1)) != Some(&1);
            // The atom begins with a version.
            outline.speakers = after(entry, b"chan").and_then(|body| body.get(4..)).map(Vec::from);
            outline.is_from_ffmpeg = after(index, b"Lavf").is_some();
        }
        position = position.checked_add(size).filter(|_| size != u64::MAX).unwrap_or(end);
    }
    Ok(Outline { whole_bytes: position.max(end), ..outline })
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

/// The bodies of the atoms with this name.
fn children<'a>(mut bytes: &'a [u8], wanted: &'a [u8; 4]) -> impl Iterator<Item = &'a [u8]> {
    let atoms = std::iter::from_fn(move || {
        let (name, header, size) = header(bytes)?;
        let atom;
        (atom, bytes) = bytes.split_at(size.min(bytes.len() as u64) as usize);
        Some((name, &atom[header..]))
    });
    atoms.filter(move |atom| &atom.0 == wanted).map(|atom| atom.1)
}

fn descend<'a>(bytes: &'a [u8], path: &[&'a [u8; 4]]) -> Option<&'a [u8]> {
    path.iter().try_fold(bytes, |bytes, name| children(bytes, name).next())
}

fn after<'a>(bytes: &'a [u8], name: &[u8]) -> Option<&'a [u8]> {
    Some(&bytes[bytes.windows(name.len()).position(|window| window == name)? + name.len()..])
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

/// An edit list of one entry, as other encoders write it.
fn edit_list(index: &[u8]) -> Option<Edit> {
    let track = sound_track(index)?;
    let list = descend(track, &[b"edts", b"elst"]).filter(|list| field(list, 4) == Some([0, 0, 0, 1]))?;
    let (length, delay) = match list[0] {
        0 => (u32::from_be_bytes(field(list, 8)?).into(), i32::from_be_bytes(field(list, 12)?).into()),
        _ => (u64::from_be_bytes(field(list, 8)?), i64::from_be_bytes(field(list, 16)?)),
    };
    let (track_ticks, track_length) = clock(descend(track, &[b"mdia", b"mdhd"])?)?;
    let (movie_ticks, _) = clock(descend(index, &[b"mvhd"])?)?;
    let (delay, length) = (u64::try_from(delay).ok()? as f64 / track_ticks, length as f64 / movie_ticks);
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
