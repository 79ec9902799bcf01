//! `cargo xtask COMMAND`.

use std::path::Path;
use std::process::ExitCode;

use anyhow::{Result, bail};
use xtask::bundle::{self, Target};
use xtask::{cargo, checks, cross, demo, dist, install, measure};

const USAGE: &str = "\
Usage: cargo xtask COMMAND

  bundle        Build target/bundled/Heddle.clap and Heddle.vst3
  install       Build them and copy them to your plugin folders
  demo [FILE]   Play a WAV file, or a built-in phrase, through each engine, and write a page of all presets
  quick         Check the format, run clippy and run the quicker tests
  test          Check the format, run clippy and run all tests
  compare [..]  Score the sound beside other stretchers; arguments go to tools/score.py, or after `real` or `pitch` to that script
  bench         Measure CPU time, load and memory
  dist          Make an archive of the bundles, the command and the licence notices
  dist windows  Make the one for Windows, on Linux
  cross [ONE]   On Linux, test windows under Wine and arm under QEMU, and check the code for mac
  screenshot    Draw the editor into docs/images";

/// The scenes that the docs show, and their names there.
const PICTURES: [(&str, &str); 4] =
    [("half-time-bass", "editor"), ("scratch", "shapes"), ("rising-sweep", "file"), ("live-harmony", "keys")];

fn main() -> ExitCode {
    let arguments: Vec<_> = std::env::args_os().skip(1).collect();
    let words: Vec<_> = arguments.iter().map(|argument| argument.to_str().unwrap_or("?")).collect();
    let outcome = match words[..] {
        // The longer form is the one that other plugins of this framework use.
        ["bundle"] | ["bundle", "--release"] | ["bundle", "heddle"] | ["bundle", "heddle", "--release"] => {
            bundle::build(Target::ThisMachine).map(drop)
        }
        ["install"] => install::run(),
        ["demo"] => demo::run(None),
        ["demo", _] => demo::run(Some(Path::new(&arguments[1]))),
        ["quick"] => checks::quick(),
        ["test"] => checks::all(),
        ["compare", ..] => measure::compare(&arguments[1..]),
        ["bench"] => measure::bench(),
        ["dist"] => dist::run(),
        ["dist", "windows"] => dist::write(Target::Windows).map(drop),
        ["cross"] => cross::run(None),
        ["cross", only] => cross::run(Some(only)),
        ["screenshot"] => screenshot(),
        [] | ["help" | "--help" | "-h"] => {
            println!("{USAGE}");
            Ok(())
        }
        _ => refuse(&words),
    };
    outcome
        .inspect_err(|error| eprintln!("error: {error:#}"))
        .map_or(ExitCode::FAILURE, |()| ExitCode::SUCCESS)
}

fn refuse(words: &[&str]) -> Result<()> {
    bail!("there is no command `{}`\n\n{USAGE}", words.join(" "))
}

/// The editor is private to the library, so the test that draws it also saves the pictures.
fn screenshot() -> Result<()> {
    let folder = cargo::target_dir()?.join("screenshots");
    std::fs::create_dir_all(&folder)?;
    let mut test = cargo::command("test --workspace --lib editor::tests::screenshots");
    cargo::finish(test.env("HEDDLE_SCREENSHOTS", &folder))?;
    let images = cargo::root().join("docs/images");
    for (scene, name) in PICTURES {
        std::fs::copy(folder.join(format!("{scene}-default.png")), images.join(format!("{name}.png")))?;
    }
    println!("Wrote to {}. Every scene at three sizes is in {}.", images.display(), folder.display());
    Ok(())
}
