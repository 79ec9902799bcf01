//! `heddle render`: one recording in and one out, or for a linked batch several as one.

use std::io::{self, IsTerminal};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use clap::ArgMatches;

use crate::cli::console::{Console, Progress};
use crate::cli::plan::Plan;
use crate::cli::spectrogram::{Axis, Spectrogram};
use crate::cli::{command, flags};
use crate::files::input::{Input, is_standard};
use crate::files::output::{self, Container, FORMATS, Target};
use crate::files::pcm::Depth;
use crate::files::render::{Rendering, Stem};
use crate::files::watch::Watch;

pub fn run(matches: &ArgMatches) -> Result<()> {
    let path = |name| command::required::<PathBuf>(matches, name).clone();
    let files =
        Files { input: path("IN"), output: path("OUT"), picture: matches.get_one("spectrogram").cloned() };
    let recipe = Recipe::new(matches)?;
    let console = Console::new(1);
    recipe.render(&[files], &console, &console.progress())
}

/// The files of one rendering.
pub struct Files {
    pub input: PathBuf,
    pub output: PathBuf,
    pub picture: Option<PathBuf>,
}

/// All that the flags say, for any number of files.
pub struct Recipe {
    plan: Plan,
    depth: Option<Depth>,
    axis: Axis,
    force: bool,
    loops: bool,
}

impl Recipe {
    pub fn new(matches: &ArgMatches) -> Result<Self> {
        let format = |word| FORMATS.iter().find(|format| format.0.eq_ignore_ascii_case(word));
        Ok(Self {
            plan: Plan::new(matches)?,
            depth: flags::text(matches, "format").and_then(format).map(|format| format.1),
            axis: if flags::text(matches, "spectrogram-axis") == Some("linear") {
                Axis::Linear
            } else {
                Axis::Log
            },
            force: matches.get_flag("force"),
            loops: matches.get_flag("loop"),
        })
    }

    /// Renders these recordings as one. No result gets its name before all are whole.
    pub fn render(&self, files: &[Files], console: &Console, progress: &Progress<'_>) -> Result<()> {
        let (stems, pictures): (Vec<_>, Vec<_>) =
            files.iter().map(|files| self.open(files, console)).collect::<Result<_>>()?;
        let rendering = Rendering::new(stems, self.plan.outline(), self.loops)?;
        let warn = |message: &str| console.warn(&rendering.names(), message);
        let job =
            self.plan.job(&rendering.spec(), rendering.tempo(), warn).with_context(|| rendering.failure())?;

        let mut spectrograms: Vec<_> = pictures.iter().map(|_| None).collect();
        let begin = |index: usize, spec: &_| Spectrogram::new(&rendering.stems[index].input, spec, self.axis);
        let go_on = |done| {
            progress.reach(done);
            true
        };
        let outcomes = rendering.write(job, Watch::new(&go_on), |index, spec, block| {
            if pictures[index].is_some() {
                spectrograms[index].get_or_insert_with(|| begin(index, spec)).add_output(block);
            }
        })?;
        for (index, (spectrogram, outcome)) in spectrograms.into_iter().zip(&outcomes).enumerate() {
            let Some(picture) = &pictures[index] else { continue };
            let spectrogram = spectrogram.unwrap_or_else(|| begin(index, &outcome.spec));
            spectrogram.write(picture, outcome.gain).with_context(|| picture.failure())?;
        }
        for ((stem, outcome), picture) in rendering.stems.into_iter().zip(outcomes).zip(pictures) {
            let name = stem.target.name.clone();
            let warnings = stem.finish(&outcome, Watch::NONE)?;
            picture.map(|picture| picture.finish(Watch::NONE)).transpose()?;
            warnings.iter().for_each(|warning| console.warn(&name, warning));
        }
        Ok(())
    }

    /// A recording, and where its picture goes.
    fn open(&self, files: &Files, console: &Console) -> Result<(Stem, Option<Target>)> {
        let container = self.container(&files.output)?;
        let target = Target::new(&files.output, &files.input, self.force)?;
        let picture = files.picture.as_deref().map(|path| self.picture(path, &files.input)).transpose()?;
        let input = Input::open(&files.input, |name, message| console.warn(name, message))?;
        Ok((Stem { input, container, depth: self.depth, target }, picture))
    }

    fn container(&self, output: &Path) -> Result<Container> {
        ensure!(
            !is_standard(output) || !io::stdout().is_terminal(),
            "the standard output is a terminal; pipe the sound to a program or name a file"
        );
        let container = Container::of(output)?;
        if let Some(depth) = self.depth {
            let name = output.display();
            ensure!(
                container.nearest(depth) == depth,
                "cannot write {name}: FLAC is 8, 16 or 24-bit, and not {depth}"
            );
        }
        Ok(container)
    }

    fn picture(&self, path: &Path, input: &Path) -> Result<Target> {
        ensure!(
            output::extension(path) == "png",
            "--spectrogram takes a name that ends in .png, not {}",
            path.display()
        );
        Target::new(path, input, self.force)
    }
}
