//! Opens a recording, from a file or a pipe.

pub mod aiff;
pub mod caf;
mod decode;
mod header;
mod kind;
pub mod mp4;
pub mod ogg;
mod pages;
mod spool;
pub mod wav;

use std::fs::File;
use std::io::{self, IsTerminal, Read, Seek, Write};
use std::path::Path;

use anyhow::{Context, Result, ensure};

use self::header::Layout;
pub use self::kind::looks_like_recording;
use self::kind::{Kind, sniff};
use self::pages::Pages;
pub use self::spool::scratch;
use crate::console;
use crate::pcm::Spec;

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

fn seekable(path: &Path) -> Result<(File, Kind)> {
    if is_standard(path) {
        ensure!(!io::stdin().is_terminal(), "it is a terminal; pipe a recording in");
        return copy_pipe(io::stdin().lock());
    }
    ensure!(!path.is_dir(), "it is a folder; `heddle batch` renders folders");
    let mut file = File::open(path)?;
    if !file.metadata()?.is_file() {
        return copy_pipe(file);
    }
    let (kind, _) = sniff(&mut file)?;
    file.rewind()?;
    Ok((file, kind))
}

/// Copies a pipe to a file, because the engines read back and forth.
fn copy_pipe(mut pipe: impl Read) -> Result<(File, Kind)> {
    let (kind, start) = sniff(&mut pipe)?;
    let mut file = scratch()?;
    file.write_all(&start)
        .and_then(|()| io::copy(&mut pipe, &mut file))
        .context("cannot keep a temporary copy")?;
    file.rewind()?;
    Ok((file, kind))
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
