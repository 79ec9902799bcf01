//! Opens a recording, from a file or a pipe.

mod aac;
mod aiff;
mod caf;
mod excerpt;
mod ffmpeg;
pub mod flac;
mod header;
mod ima4;
mod kind;
pub mod mp4;
pub mod mpeg;
pub mod ogg;
mod packets;
mod pages;
mod search;
pub mod spool;
mod vorbis;
mod wav;

use std::fs::File;
use std::io::{self, IsTerminal, Read, Seek, Write};
use std::path::Path;

use anyhow::{Context, Result, anyhow, bail, ensure};

use self::excerpt::Excerpt;
use self::ffmpeg::{Decoded, Findings};
pub use self::header::{Content, Layout};
#[cfg(feature = "cli")]
pub use self::kind::looks_like_recording;
use self::kind::{Kind, SNIFF_BYTES};
pub use self::pages::{PAGE_FRAMES, Pages};
use self::spool::Spool;
pub use self::spool::scratch;
use crate::files::chunks::{Chunk, Family, bytes_at};
use crate::files::metadata::Metadata;
use crate::files::metadata::read::{self, Stream};
use crate::files::panics::catching_panics;
use crate::files::pcm::Spec;
use crate::files::speakers::Speakers;
use crate::files::watch::{Stopped, Watch};

pub struct Input {
    /// What to call it in a message.
    pub name: String,
    pub spec: Spec,
    pub samples: Pages,
    pub metadata: Metadata,
}

type Warn<'a> = &'a dyn Fn(&str);

impl Input {
    /// `-` is the standard input. `warn` is told of damage that leaves something to render.
    #[cfg_attr(not(feature = "cli"), expect(dead_code))]
    pub fn open(path: &Path, warn: impl Fn(&str, &str)) -> Result<Self> {
        if !is_standard(path) {
            ensure!(
                !path.is_dir(),
                "cannot read {}: it is a folder; `heddle batch` renders folders",
                path.display()
            );
            return Self::open_file(path, Watch::NONE, warn);
        }
        Self::read(
            "the standard input".into(),
            copy_standard_input().map(|file| (file, None)),
            Watch::NONE,
            warn,
        )
    }

    /// As [`open`](Self::open), but every path is a file's.
    pub fn open_file(path: &Path, watch: Watch<'_>, warn: impl Fn(&str, &str)) -> Result<Self> {
        Self::read(path.display().to_string(), seekable(path), watch, warn)
    }

    fn read(
        name: String,
        file: Result<(File, Option<&Path>)>,
        watch: Watch<'_>,
        warn: impl Fn(&str, &str),
    ) -> Result<Self> {
        let warn = |message: &str| warn(&name, message);
        let opened = file.and_then(|(file, path)| open(file, path, watch, &warn));
        let opened = opened.and_then(|opened| watch.check_length(opened.1.spec.seconds()).map(|()| opened));
        let (file, layout @ Layout { spec, promised, source_depth, .. }, metadata) =
            opened.with_context(|| format!("cannot read {name}"))?;
        if let Some(promised) = promised.filter(|&promised| promised > spec.length as u64) {
            let promised = promised as f64 / f64::from(spec.rate);
            ensure!(
                spec.length > 0,
                "cannot read {name}: it ends before its first sample, though its header claims {promised:.3} s"
            );
            warn(&format!(
                "it is cut short or damaged: {:.3} s of {promised:.3} s could be read",
                spec.seconds()
            ));
        }
        Ok(Self {
            name,
            spec: Spec { depth: source_depth, ..spec },
            samples: Pages::new(file, layout),
            metadata,
        })
    }

    /// Leaves only this range of its sound, and of the markers and loops those that lie in it.
    pub fn cut(&mut self, range: std::ops::Range<usize>) {
        if range != (0..self.spec.length) {
            self.metadata.cut(&range, &self.spec);
            self.spec.length = range.len();
            self.samples.cut(range);
        }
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

fn copy_standard_input() -> Result<File> {
    ensure!(!io::stdin().is_terminal(), "it is a terminal; pipe a recording in");
    copy_pipe(io::stdin().lock())
}

/// The file, and its path unless it is the copy of a pipe.
fn seekable(path: &Path) -> Result<(File, Option<&Path>)> {
    ensure!(!path.is_dir(), "it is a folder");
    let file = File::open(path)?;
    Ok(if file.metadata()?.is_file() { (file, Some(path)) } else { (copy_pipe(file)?, None) })
}

/// Copies a pipe to a file, because the engines read back and forth. One that is no recording may have no end.
fn copy_pipe(mut pipe: impl Read) -> Result<File> {
    let mut start = Vec::new();
    pipe.by_ref().take(SNIFF_BYTES).read_to_end(&mut start)?;
    ensure!(start.starts_with(b"ID3") || kind::of_bytes(&start)? != Kind::Unknown, NO_RECORDING);
    let mut file = scratch()?;
    file.write_all(&start)
        .and_then(|()| io::copy(&mut pipe, &mut file))
        .context("cannot keep a temporary copy")?;
    Ok(file)
}

const NO_RECORDING: &str = "it is not WAV, AIFF, FLAC, CAF, Ogg Vorbis, MP3 or M4A";

pub fn content(file: &mut (impl Read + Seek), family: Family, chunks: &[Chunk]) -> Result<Content> {
    match family {
        Family::Riff | Family::Rifx | Family::Wave64 => wav::content(file, family, chunks),
        Family::Aiff => aiff::content(file, chunks),
        Family::Caf => caf::content(file, chunks),
    }
}

/// The file that holds the samples, how they lie in it, and what else the recording says.
fn open(
    mut file: File,
    path: Option<&Path>,
    watch: Watch<'_>,
    warn: Warn<'_>,
) -> Result<(File, Layout, Metadata)> {
    let (start, end) = (kind::after_tags(&mut file)?, file.metadata()?.len());
    ensure!(start == 0 || start < end, "it ends within its tag");
    let kind = kind::of_bytes(&bytes_at(&mut file, start, SNIFF_BYTES)?)?;
    let chunks = if let (Kind::Chunked(family), 0) = (kind, start) {
        Some((family, family.chunks(&mut file)?))
    } else {
        None
    };
    let content = chunks.as_ref().map(|(family, chunks)| content(&mut file, *family, chunks)).transpose()?;
    let (samples, layout, findings) = match content {
        Some(Content::Samples(layout)) => (file.try_clone()?, layout, Findings::default()),
        _ => decode_somehow(
            &mut file,
            path,
            |file, spool| decode(file, kind, content, start..end, spool),
            watch,
            warn,
        )?,
    };
    let metadata = match &chunks {
        Some((family, chunks)) => read::chunks(&mut file, *family, chunks, &layout.spec)?,
        None => metadata(&mut file, kind, start..end, &findings, &layout.spec)?,
    };
    // A decoder that knows its speakers has sorted them already, and only a tag may rename them.
    let is_open = layout.spec.speakers == 0 || chunks.is_none() && layout.stored == Speakers::UNKNOWN.stored;
    let layout =
        metadata.speakers.filter(|_| is_open).map_or(layout, |speakers| layout.with_speakers(speakers));
    Ok((samples, layout, metadata))
}

/// Decodes with our own decoders, or else with ffmpeg, which passes on some metadata too.
fn decode_somehow(
    file: &mut File,
    path: Option<&Path>,
    decode: impl FnOnce(&mut File, &mut Spool) -> Result<()>,
    watch: Watch<'_>,
    warn: Warn<'_>,
) -> Result<(File, Layout, Findings)> {
    let mut spool = Spool::new(file, watch)?;
    match catching_panics("it is damaged", || decode(file, &mut spool).and_then(|()| spool.finish(warn))) {
        Ok((samples, layout)) => Ok((samples, layout, Findings::default())),
        Err(cause) if cause.is::<Stopped>() => Err(cause),
        Err(cause) => ffmpeg::decode(file, path, watch, warn)
            .and_then(open_decoded)
            .map_err(|error| anyhow!("{cause:#}; {error:#}")),
    }
}

fn metadata(
    file: &mut File,
    kind: Kind,
    whole: std::ops::Range<u64>,
    Findings { listing, has_picture }: &Findings,
    spec: &Spec,
) -> Result<Metadata> {
    let blocks = if kind == Kind::Flac { flac::blocks(file, whole.start, whole.end)? } else { vec![] };
    let links = if kind == Kind::Ogg { ogg::links(file, whole.clone())? } else { vec![] };
    let stream = match kind {
        Kind::Flac => Stream::Flac(&blocks),
        Kind::Ogg => Stream::Ogg(&links),
        Kind::Mp4 => Stream::Mp4,
        Kind::Other | Kind::Unknown => Stream::Listed { listing, has_picture: *has_picture },
        Kind::Chunked(_) | Kind::Mpeg | Kind::Adts => Stream::Nowhere,
    };
    let mut metadata = read::stream(file, stream, whole, spec)?;
    metadata.lost.add_if([(matches!(kind, Kind::Chunked(_)), "any chunks behind its ID3 tag")]);
    Ok(metadata)
}

fn open_decoded(Decoded { mut wav, depth, findings }: Decoded) -> Result<(File, Layout, Findings)> {
    let chunks = Family::Riff.chunks(&mut wav)?;
    let Content::Samples(layout) = wav::content(&mut wav, Family::Riff, &chunks)? else {
        bail!("ffmpeg has not decoded it")
    };
    ensure!(layout.spec.length > 0, "ffmpeg finds no sound in it");
    Ok((wav, Layout { source_depth: depth, ..layout }, findings))
}

fn decode(
    file: &mut File,
    kind: Kind,
    content: Option<Content>,
    whole: std::ops::Range<u64>,
    spool: &mut Spool,
) -> Result<()> {
    match (kind, content) {
        (_, Some(Content::Frames(range))) => mpeg::decode(file, range, spool)?,
        (_, Some(Content::Ima4(spec, range))) => ima4::decode(file, spec, range, spool)?,
        (_, Some(Content::Excerpt(excerpt))) => packets::decode(file, &excerpt, None, spool)?,
        (Kind::Mpeg, _) => mpeg::decode(file, whole, spool)?,
        (Kind::Other | Kind::Unknown, _) => bail!(NO_RECORDING),
        (Kind::Flac, _) => {
            for stream in flac::streams(file, whole)? {
                packets::decode(file, &stream, None, spool)?;
            }
        }
        (Kind::Ogg, _) => {
            for link in ogg::links(file, whole)? {
                spool.is_cut |= !ogg::is_whole(file, &link)?;
                packets::decode(file, &Excerpt::plain(link), None, spool)?;
            }
        }
        (Kind::Mp4, _) => {
            let outline = mp4::outline(file)?;
            spool.ignores_cuts = outline.has_cuts;
            packets::decode(file, &Excerpt::plain(whole.start..outline.whole_bytes), Some(&outline), spool)?;
        }
        (Kind::Chunked(_) | Kind::Adts, _) => packets::decode(file, &Excerpt::plain(whole), None, spool)?,
    }
    Ok(())
}
