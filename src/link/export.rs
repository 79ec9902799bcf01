//! Writes the file's range with the present settings, as the command would. It goes on if the editor is closed.

use std::cell::RefCell;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex};

use anyhow::{Context, Result, ensure};

use super::file::FileName;
use super::file_cache::fingerprint;
use super::tasks::{Tasks, lock};
use crate::dsp::Job;
use crate::files::input::Input;
use crate::files::output::{Container, Staging, Target};
use crate::files::render::{Rendering, Stem};
use crate::files::watch::Watch;

/// About how much of the time has gone once the source is open, and once the result is whole.
const OPENED: f64 = 0.02;
const WRITTEN: f64 = 0.98;

pub(crate) struct Order {
    pub source: FileName,
    pub destination: PathBuf,
    /// Whether the user has agreed to replace the destination.
    pub replaces: bool,
    pub job: Job,
    /// For a result that has no end of its own.
    pub seconds: Option<f64>,
    pub loops: bool,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub(crate) enum Report {
    #[default]
    None,
    Running,
    /// With what the result lacks.
    Written(PathBuf, Vec<String>),
    Failed(String),
}

impl Order {
    /// Gives the warnings.
    fn carry_out(mut self, watch: Watch<'_>) -> Result<Vec<String>> {
        let (source, warnings) = (Path::new(&self.source.path), RefCell::new(Vec::new()));
        let container = Container::of(&self.destination)?;
        let target = Target::staged(&self.destination, source, self.replaces, Staging::Nameless)?;
        let found = fingerprint(source).with_context(|| format!("cannot read {}", source.display()))?;
        ensure!(
            self.source.fingerprint == Some(found),
            "{} has changed since it was opened",
            source.display()
        );
        let warn = |name: &str, message: &str| warnings.borrow_mut().push(format!("{name}: {message}"));
        let input = Input::open_file(source, watch.part(0.0, OPENED), warn)?;
        self.job.length = self.seconds.map(|seconds| (seconds * f64::from(input.spec.rate)).round() as usize);

        let rendering =
            Rendering::new(vec![Stem { input, container, depth: None, target }], &self.job, self.loops)?;
        let outcomes = rendering.write(self.job, watch.part(OPENED, WRITTEN), |_, _, _| {})?;
        for (stem, outcome) in rendering.stems.into_iter().zip(outcomes) {
            let lacks = stem.finish(&outcome, watch.part(WRITTEN, 1.0))?;
            warnings.borrow_mut().extend(lacks);
        }
        Ok(warnings.take())
    }
}

#[derive(Default)]
pub(crate) struct Export {
    report: Arc<Mutex<Report>>,
    tasks: Tasks,
}

impl Export {
    /// Does nothing while another is running.
    pub fn start(&self, order: Order) {
        let (mut report, shared) = (lock(&self.report), self.report.clone());
        if *report == Report::Running {
            return;
        }
        let started = self.tasks.start(move |progress| {
            let destination = order.destination.clone();
            let outcome = progress.watch(|watch| order.carry_out(watch));
            *lock(&shared) = match outcome {
                Ok(warnings) => Report::Written(destination, warnings),
                Err(_) if progress.is_cancelled() => Report::None,
                Err(error) => Report::Failed(format!("{error:#}")),
            };
        });
        *report = started.map_or_else(|error| Report::Failed(error.to_string()), |()| Report::Running);
    }

    pub fn report(&self) -> Report {
        lock(&self.report).clone()
    }

    /// From 0 to 1.
    pub fn progress(&self) -> f64 {
        self.tasks.progress()
    }

    /// Stops one that is running, or forgets the report of one that is not.
    pub fn dismiss(&self) {
        match &mut *lock(&self.report) {
            Report::Running => self.tasks.cancel(),
            report => *report = Report::None,
        }
    }

    pub fn close(&self) {
        self.tasks.end();
    }
}
