//! `heddle render`: one recording in, one out.

use std::io::{self, IsTerminal};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use clap::ArgMatches;
use heddle::Renderer;

use crate::console::{Console, Progress};
use crate::input::{Input, is_standard};
use crate::output::{self, Container, FORMATS, Target};
use crate::pcm::{Depth, Spec};
use crate::plan::Plan;
use crate::spectrogram::{Axis, Spectrogram};
use crate::text::number::MAX_SECONDS;
use crate::{command, flags};

pub fn run(matches: &ArgMatches) -> Result<()> {
    let path = |name| command::required::<PathBuf>(matches, name).clone();
    let files =
        Files { input: path("IN"), output: path("OUT"), picture: matches.get_one("spectrogram").cloned() };
    let recipe = Recipe::new(matches)?;
    let console = Console::new(1);
    recipe.render(&files, &console, &mut console.progress())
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
        })
    }

    pub fn render(&self, files: &Files, console: &Console, progress: &mut Progress<'_>) -> Result<()> {
        let container = self.container(&files.output)?;
        let target = Target::new(&files.output, &files.input, self.force)?;
        let picture = files.picture.as_deref().map(|path| self.picture(path, &files.input)).transpose()?;
        let input = Input::open(&files.input, |name, message| console.warn(name, message))?;

        let failed = || format!("cannot render {}", input.name);
        let job =
            self.plan.job(&input.spec, |message| console.warn(&input.name, message)).with_context(failed)?;
        let mut renderer =
            Renderer::new(&input.samples, input.spec.rate.into(), &job).with_context(failed)?;
        let depth = self.depth.unwrap_or(container.nearest(input.spec.depth));
        let spec = Spec { depth, length: renderer.length(), ..input.spec };
        let hours = spec.seconds() / 3600.0;
        ensure!(
            spec.seconds() <= MAX_SECONDS,
            "{}: the result would last {hours:.0} hours; cut it with --length",
            failed()
        );

        let mut spectrogram = picture.as_ref().map(|_| Spectrogram::new(&input, &spec, self.axis));
        let mut done = 0;
        let gain = output::write(&target, container, &spec, |block| {
            done += renderer.fill(&mut block.iter_mut().map(Vec::as_mut_slice).collect::<Vec<_>>());
            spectrogram.iter_mut().for_each(|spectrogram| spectrogram.add_output(block));
            progress.reach(done as f64 / spec.length as f64);
            input.check()
        })?;
        if let Some((picture, spectrogram)) = picture.as_ref().zip(spectrogram) {
            spectrogram.write(picture, gain).with_context(|| picture.failure())?;
        }

        let name = target.name.clone();
        target.finish()?;
        picture.map(Target::finish).transpose()?;
        if self.depth.is_none() && depth != input.spec.depth {
            console.warn(&name, &format!("it is {depth}, because FLAC cannot be {}", input.spec.depth));
        }
        if gain < 1.0 {
            let lowered = (-20.0 * gain.log10()).max(0.01);
            console.warn(
                &name,
                &format!("it was lowered by {lowered:.2} dB so as not to clip; float WAV keeps the level"),
            );
        }
        Ok(())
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
