//! `heddle batch`: many recordings, on all cores.

use std::collections::{HashMap, HashSet};
use std::fs;
use std::path::{Component, Path, PathBuf};

use anyhow::{Context, Result, bail, ensure};
use clap::ArgMatches;
use rayon::prelude::*;

use crate::cli::console::Console;
use crate::cli::render::{Files, Recipe};
use crate::cli::{command, flags};
use crate::files::catching_panics;
use crate::files::input;
use crate::files::output::{self, Container};

/// In a folder, a file with one of these is tried even if it does not look like sound, so that it is
/// reported.
const SOUND_EXTENSIONS: [&str; 15] = [
    "wav", "aif", "aiff", "aifc", "flac", "caf", "ogg", "oga", "mp3", "m4a", "w64", "opus", "aac", "wma",
    "avi",
];

pub fn run(matches: &ArgMatches) -> Result<()> {
    let recipe = Recipe::new(matches)?;
    let folder: &PathBuf = command::required(matches, "out-dir");
    let suffix = flags::text(matches, "suffix").unwrap_or_default();
    ensure!(!suffix.contains(std::path::is_separator), "--suffix is part of a name, and cannot hold a slash");
    let inputs: Vec<_> =
        matches.get_many::<PathBuf>("IN").into_iter().flatten().flat_map(|path| expand(path)).collect();
    fs::create_dir_all(folder).with_context(|| format!("cannot make the folder {}", folder.display()))?;

    let mut names = Names {
        folder,
        suffix,
        kind: flags::text(matches, "type"),
        pictures: matches.get_flag("spectrogram"),
        inputs: inputs.iter().flatten().filter_map(|path| fs::canonicalize(path).ok()).collect(),
        taken: HashMap::new(),
    };
    let tasks: Vec<_> = inputs.into_iter().map(|input| names.files(input?)).collect();
    if matches.get_flag("link") {
        let (stems, console) = (tasks.into_iter().collect::<Result<Vec<_>>>()?, Console::new(1));
        return recipe.render(&stems, &console, &console.progress());
    }
    let (count, console) = (tasks.len(), Console::new(tasks.len()));
    let fails = |task: Result<Files>| {
        let progress = console.progress();
        let outcome = task.and_then(|files| {
            let cause = format!("internal error with {}", files.input.display());
            catching_panics(&cause, || recipe.render(&[files], &console, &progress))
        });
        outcome.inspect_err(|error| console.say(&format!("{error:#}"))).is_err()
    };
    let jobs = matches.get_one::<u16>("jobs").map_or(0, |&jobs| jobs.into());
    let pool = rayon::ThreadPoolBuilder::new().num_threads(jobs).build()?;
    let failed: usize =
        pool.install(|| tasks.into_iter().par_bridge().map(|task| usize::from(fails(task))).sum());
    ensure!(failed == 0, "{failed} of {count} files could not be rendered");
    Ok(())
}

/// A file, the recordings that lie directly in a folder, or what a wildcard stands for.
fn expand(path: &Path) -> Vec<Result<PathBuf>> {
    // Windows has a question mark in the prefix of a long path.
    let is_wild = |part: Component<'_>| matches!(part, Component::Normal(name) if name.to_string_lossy().contains(['*', '?']));
    if !path.exists() && path.components().any(is_wild) {
        return match matching(path) {
            Ok(paths) => paths.iter().flat_map(|path| expand(path)).collect(),
            Err(error) => vec![Err(error.context(format!("cannot read {}", path.display())))],
        };
    }
    if !path.is_dir() {
        return vec![Ok(path.into())];
    }
    match recordings_in(path).with_context(|| format!("cannot read {}", path.display())) {
        Ok(paths) => paths.into_iter().map(Ok).collect(),
        Err(error) => vec![Err(error)],
    }
}

/// The shells of Windows leave `*` and `?` to the command. There brackets are letters, and case does not count.
fn matching(path: &Path) -> Result<Vec<PathBuf>> {
    let options = glob::MatchOptions {
        case_sensitive: !cfg!(windows),
        require_literal_separator: true,
        require_literal_leading_dot: true,
    };
    let found = glob::glob_with(&path.to_string_lossy().replace('[', "[[]"), options)?;
    let mut paths = found.collect::<Result<Vec<_>, _>>()?;
    paths.retain(|path| path.exists());
    ensure!(!paths.is_empty(), "no file has such a name");
    Ok(paths)
}

fn recordings_in(folder: &Path) -> Result<Vec<PathBuf>> {
    let mut paths = fs::read_dir(folder)?.map(|entry| Ok(entry?.path())).collect::<Result<Vec<_>>>()?;
    paths.retain(|path| {
        let is_hidden = path.file_name().is_some_and(|name| name.as_encoded_bytes().starts_with(b"."));
        let is_named = SOUND_EXTENSIONS.contains(&output::extension(path).as_str());
        path.is_file() && !is_hidden && (is_named || input::looks_like_recording(path))
    });
    ensure!(!paths.is_empty(), "the folder holds no recordings");
    paths.sort();
    Ok(paths)
}

/// Names the results, so that none replaces an input or another result.
struct Names<'a> {
    folder: &'a Path,
    suffix: &'a str,
    kind: Option<&'a str>,
    pictures: bool,
    inputs: HashSet<PathBuf>,
    /// In lower case, which some file systems do not tell apart, each with its input.
    taken: HashMap<String, PathBuf>,
}

impl Names<'_> {
    fn files(&mut self, input: PathBuf) -> Result<Files> {
        ensure!(!input::is_standard(&input), "a batch cannot read the standard input; use `heddle render`");
        let own = input.extension().filter(|_| Container::of(&input).is_ok()).and_then(|own| own.to_str());
        let output = self.claim(&input, self.kind.or(own).unwrap_or("wav"))?;
        let picture = self.pictures.then(|| self.claim(&input, "png")).transpose()?;
        Ok(Files { input, output, picture })
    }

    fn claim(&mut self, input: &Path, extension: &str) -> Result<PathBuf> {
        let mut name = input.file_stem().unwrap_or_default().to_owned();
        name.push(format!("{}.{extension}", self.suffix));
        let path = self.folder.join(&name);
        let failure = format!("cannot render {} to {}", input.display(), path.display());
        let is_input = fs::canonicalize(&path).is_ok_and(|path| self.inputs.contains(&path));
        ensure!(!is_input, "{failure}: that is an input; use another --out-dir or a --suffix");
        let key = name.to_string_lossy().to_lowercase();
        if let Some(other) = self.taken.get(&key) {
            bail!("{failure}: that name is taken by the result of {}", other.display());
        }
        self.taken.insert(key, input.into());
        Ok(path)
    }
}
