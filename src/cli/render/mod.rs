//! `heddle render`: one recording in and one out, or for a linked batch several as one.

mod effects;
mod sound;
mod stem;

use std::io::{self, IsTerminal};
use std::path::{Path, PathBuf};

use crate::dsp::{Recording, Renderer};
use anyhow::{Context, Result, ensure};
use clap::ArgMatches;

use crate::cli::console::{Console, Progress};
use crate::files::input::{Input, Pages, is_standard};

use self::sound::{Patched, Repeated, Stems};
use self::stem::Stem;
use crate::cli::plan::Plan;
use crate::cli::spectrogram::Axis;
use crate::cli::{command, flags};
use crate::dsp::seams::Graft;
use crate::files::MAX_SECONDS;
use crate::files::output::{self, Container, FORMATS, Target};
use crate::files::pcm::{Depth, Spec};

pub fn run(matches: &ArgMatches) -> Result<()> {
    let path = |name| command::required::<PathBuf>(matches, name).clone();
    let files =
        Files { input: path("IN"), output: path("OUT"), picture: matches.get_one("spectrogram").cloned() };
    let recipe = Recipe::new(matches)?;
    let console = Console::new(1);
    recipe.render(&[files], &console, &mut console.progress())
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
    pub fn render(&self, files: &[Files], console: &Console, progress: &mut Progress<'_>) -> Result<()> {
        let stems = files.iter().map(|files| self.open(files, console)).collect::<Result<Vec<_>>>()?;
        let (first, names) =
            (&stems[0].input, stems.iter().map(|stem| &*stem.input.name).collect::<Vec<_>>().join(", "));
        for Input { name, spec, .. } in stems.iter().map(|stem| &stem.input) {
            ensure!(
                spec.rate == first.spec.rate,
                "cannot link {name}: it is at {} Hz, and {} at {} Hz",
                spec.rate,
                first.name,
                first.spec.rate
            );
        }
        let failed = || format!("cannot render {names}");
        let source = Stems(stems.iter().map(|stem| &stem.input.samples).collect());
        let spec = Spec { channels: source.channels(), length: source.length(), ..first.spec };
        let tempo = stems.iter().find_map(|stem| stem.input.metadata.tempo);
        let job =
            self.plan.job(&spec, tempo, |message| console.warn(&names, message)).with_context(failed)?;
        let repeated = Repeated(&source);
        let mut renderer = Renderer::linked(&source, spec.rate.into(), &job).with_context(failed)?;
        let seconds = Spec { length: renderer.length(), ..spec }.seconds();
        ensure!(
            seconds <= MAX_SECONDS,
            "{}: the result would last {:.0} hours; cut it with --length",
            failed(),
            seconds / 3600.0
        );

        let is_periodic = spec.length > 0
            && renderer.length() > 0
            && (self.loops || stems.iter().all(|stem| stem.is_one_loop(spec.length)));
        let ends_early = |stem: &Stem| {
            stem.input.spec.length < spec.length && !is_periodic && effects::plays_in_order(&job)
        };
        let mut outcomes: Vec<_> =
            stems.iter().map(|stem| stem.outcome(&job, &renderer, ends_early(stem))).collect();
        if let ([stem], [outcome], false) = (&stems[..], &mut outcomes[..], is_periodic)
            && outcome.metadata.loops.is_empty()
        {
            let (mut done, length) = (0, outcome.spec.length);
            stem.write(outcome, |block| {
                done += sound::fill(&mut renderer, block);
                progress.reach(done as f64 / length as f64);
                stem.input.check()
            })?;
        } else {
            let (mut start, period) = (0, renderer.length());
            if is_periodic {
                let looped;
                (looped, start) = effects::periodic(job, &spec, period, Graft::overrun(spec.rate));
                renderer = Renderer::linked(&repeated, spec.rate.into(), &looped).with_context(failed)?;
            }
            let whole = keep(renderer, spec, &stems, progress)?;
            let mut all = Patched { whole: &whole, channels: 0..spec.channels, start, patches: vec![] };
            if is_periodic {
                all.patches.push(Graft { at: 0, from: period, room: [0, period] }.patch(&all, spec.rate));
            }
            let mut channels = 0..0;
            for (stem, outcome) in stems.iter().zip(&mut outcomes) {
                channels = channels.end..channels.end + outcome.spec.channels;
                stem.write_kept(all.only(channels.clone()), outcome, period)?;
            }
        }
        stems.into_iter().zip(outcomes).try_for_each(|(stem, outcome)| stem.finish(&outcome, console))
    }

    fn open(&self, files: &Files, console: &Console) -> Result<Stem> {
        let container = self.container(&files.output)?;
        let target = Target::new(&files.output, &files.input, self.force)?;
        let picture = files.picture.as_deref().map(|path| self.picture(path, &files.input)).transpose()?;
        let input = Input::open(&files.input, |name, message| console.warn(name, message))?;
        Ok(Stem {
            input,
            container,
            depth: self.depth,
            target,
            picture: picture.map(|picture| (picture, self.axis)),
        })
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

/// Renders into a temporary file beside the first result.
fn keep(renderer: Renderer<'_>, spec: Spec, stems: &[Stem], progress: &mut Progress<'_>) -> Result<Pages> {
    let (target, floats) =
        (&stems[0].target, Spec { depth: Depth::Float32, length: renderer.length(), ..spec });
    let scratch = target.check_room(floats.data_bytes()).and_then(|()| target.scratch());
    let on_block = |done| {
        progress.reach(done);
        stems.iter().try_for_each(|stem| stem.input.check())
    };
    scratch
        .and_then(|scratch| sound::keep(renderer, floats, scratch, on_block))
        .with_context(|| target.failure())
}
