//! Opens a recording, and tells its format by its content.

pub mod aiff;
pub mod caf;
mod decode;
pub mod mp4;
pub mod ogg;
mod pages;
pub mod wav;

use std::fs::File;
use std::io::{self, IsTerminal, Read, Seek, SeekFrom, Write};
use std::ops::Range;
use std::path::Path;

use anyhow::{Context, Result, bail, ensure};

use self::pages::Pages;
use crate::console;
use crate::pcm::{Coding, Spec};

/// Enough to see past the zeros that some programs put before an MP3's first frame.
const SNIFF_BYTES: u64 = 4096;
/// Real files have a dozen. Without a limit, a file of zeros is millions of empty chunks.
const MOST_CHUNKS: usize = 1000;

pub struct Input {
    /// What to call it in a message.
    pub name: String,
    pub spec: Spec,
    pub samples: Pages,
}

impl Input {
    /// `-` is the standard input. `warn` is told of damage that leaves something to render.
    pub fn open(path: &Path, warn: impl Fn(&str, &str)) -> Result<Self> {
        let name = if is_standard(path) { "the standard input".into() } else { path.display().to_string() };
        let opened =
            seekable(path).and_then(|(file, kind)| samples(file, kind, &|message| warn(&name, message)));
        let (spec, samples) = opened.with_context(|| format!("cannot read {name}"))?;
        Ok(Self { name, spec, samples })
    }

    /// Fails if any samples could not be read since the last check.
    pub fn check(&self) -> Result<()> {
        self.samples.check().with_context(|| format!("cannot read {} any more", self.name))
    }
}

/// Whether the path stands for the standard input or output.
pub fn is_standard(path: &Path) -> bool {
    path.as_os_str() == "-"
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Kind {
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
fn sniff(reader: &mut impl Read) -> Result<(Kind, Vec<u8>)> {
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

fn seekable(path: &Path) -> Result<(File, Kind)> {
    if is_standard(path) {
        ensure!(!io::stdin().is_terminal(), "it is a terminal; pipe a recording in");
        return spool(io::stdin().lock());
    }
    ensure!(!path.is_dir(), "it is a folder; `heddle batch` renders folders");
    let mut file = File::open(path)?;
    if !file.metadata()?.is_file() {
        return spool(file);
    }
    let (kind, _) = sniff(&mut file)?;
    file.rewind()?;
    Ok((file, kind))
}

/// Copies a pipe to a file, because the engines read back and forth.
fn spool(mut pipe: impl Read) -> Result<(File, Kind)> {
    let (kind, start) = sniff(&mut pipe)?;
    let mut file = scratch()?;
    file.write_all(&start)
        .and_then(|()| io::copy(&mut pipe, &mut file))
        .context("cannot keep a temporary copy")?;
    file.rewind()?;
    Ok((file, kind))
}

/// A nameless file, which the system removes however the process ends.
pub fn scratch() -> Result<File> {
    tempfile::tempfile()
        .with_context(|| format!("cannot make a temporary file in {}", std::env::temp_dir().display()))
}

fn samples(mut file: File, kind: Kind, warn: &dyn Fn(&str)) -> Result<(Spec, Pages)> {
    let layout = match kind {
        Kind::Wav => wav::layout(&mut file)?,
        Kind::Aiff => aiff::layout(&mut file)?,
        Kind::Caf => caf::layout(&mut file)?,
        _ => None,
    };
    let (file, layout, depth) = match layout {
        Some(layout) => (file, layout, layout.spec.depth),
        None => console::catching_panics("it is damaged", || decode::decode(&file, kind, warn))?,
    };
    let Layout { spec, promised, .. } = layout;
    if let Some(promised) = promised.filter(|&promised| promised > spec.length as u64) {
        let promised = promised as f64 / f64::from(spec.rate);
        ensure!(spec.length > 0, "it ends before its first sample, though its header claims {promised:.3} s");
        warn(&format!(
            "it is cut short or damaged: {:.3} s of {promised:.3} s could be read",
            spec.seconds()
        ));
    }
    Ok((Spec { depth, ..spec }, Pages::new(file, layout)))
}

/// Where a file's uncompressed samples are.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Layout {
    pub spec: Spec,
    pub coding: Coding,
    /// Of the first frame, in bytes.
    pub offset: u64,
    /// The length that the header gives, if it gives one.
    pub promised: Option<u64>,
}

impl Layout {
    /// The samples begin at the start of `room`, which runs to the end of the file. `promised` is in bytes.
    fn new(spec: Spec, coding: Coding, room: Range<u64>, promised: Option<u64>) -> Result<Self> {
        let frames = |bytes| bytes / spec.frame_bytes() as u64;
        let (available, promised) = (frames(room.end.saturating_sub(room.start)), promised.map(frames));
        check_promise(promised.unwrap_or(available), spec.rate)?;
        let length = available.min(promised.unwrap_or(available)).try_into()?;
        Ok(Self { spec: Spec { length, ..spec }, coding, offset: room.start.min(room.end), promised })
    }
}

fn check_limits(rate: u32, channels: usize) -> Result<()> {
    ensure!((1..=8).contains(&channels), "it has {channels} channels, and Heddle takes 1 to 8");
    ensure!((8_000..=384_000).contains(&rate), "its sample rate is {rate} Hz, and Heddle takes 8 to 384 kHz");
    Ok(())
}

/// Refuses a length that no recording has, as a damaged header gives.
fn check_promise(length: u64, rate: u32) -> Result<()> {
    let hours = length as f64 / f64::from(rate) / 3600.0;
    ensure!(hours <= 100.0, "its header claims {hours:.0} hours of sound, and Heddle takes at most 100");
    Ok(())
}

/// Up to `count` bytes of a file.
fn bytes_at(file: &mut (impl Read + Seek), position: u64, count: u64) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    file.seek(SeekFrom::Start(position))?;
    file.take(count).read_to_end(&mut bytes)?;
    Ok(bytes)
}

/// The bytes at `at`, if there are so many.
fn field<const BYTES: usize>(bytes: &[u8], at: usize) -> Option<[u8; BYTES]> {
    bytes.get(at..)?.first_chunk().copied()
}
