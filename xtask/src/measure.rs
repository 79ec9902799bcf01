//! `compare` and `bench`: the figures of `docs/measurements.md`.

use std::ffi::OsString;
use std::path::Path;
use std::process::Command;

use anyhow::{Result, ensure};

use crate::cargo;

const RECORDINGS: &str = "/usr/share/sonic-pi/samples";
const RESOLUTIONS: [&str; 3] = ["envelope", "envelope --resolution balanced", "envelope --resolution live"];
const SCORED: [&str; 3] = ["bands", "partials", "warp"];
/// What `real.py` needs beside those.
const MORE_RECORDINGS: [&str; 4] = [
    "/usr/share/pocketsphinx/test/data",
    "/usr/share/sounds/alsa",
    "/usr/share/games/lincity-ng/music",
    "/usr/share/sounds/sf2/TimGM6mb.sf2",
];
const JUDGED: [&str; 3] =
    ["envelope --solo", "envelope --solo --keep-formants", "envelope --solo --resolution live"];
const COSTED: [&str; 14] = [
    "envelope",
    "bands",
    "warp",
    "partials",
    "modal",
    "tape",
    "freeze",
    "solo",
    "balanced",
    "live",
    "zero",
    "zero-tape",
    "zero-level",
    "peers",
];

/// Scores the engines and the peers. `arguments`, if any, go to `score.py` alone, or after the word `real` or
/// `pitch` to the script of that name.
pub fn compare(arguments: &[OsString]) -> Result<()> {
    match arguments {
        [] => {}
        [first, rest @ ..] if first == "real" => return cargo::finish(on_recordings("real.py")?.args(rest)),
        [first, rest @ ..] if first == "pitch" => {
            return cargo::finish(on_recordings("pitch.py")?.args(rest));
        }
        _ => return cargo::finish(script("score.py")?().args(arguments)),
    }
    let (mut real, score) = (on_recordings("real.py")?, script("score.py")?);
    cargo::finish(score().args(RESOLUTIONS).args(SCORED).arg("peers").args(["--seed", "1", "2", "3"]))?;
    println!("\nAt extreme speeds and pitches:");
    cargo::finish(score().args(["envelope", "rubberband-r3", "signalsmith", "bungee", "--wide"]))?;
    println!("\nOn recordings:");
    cargo::finish(real.args(RESOLUTIONS).args(JUDGED).arg("peers"))?;
    println!("\nTransposed:");
    cargo::finish(on_recordings("pitch.py")?.args(RESOLUTIONS).arg("peers"))
}

fn on_recordings(name: &str) -> Result<Command> {
    ensure!(
        runs("fluidsynth") && MORE_RECORDINGS.iter().all(|path| Path::new(path).exists()),
        "the comparison on recordings needs Debian's fluidsynth, timgm6mb-soundfont, alsa-utils, \
         pocketsphinx-testdata and lincity-ng-data"
    );
    Ok(script(name)?())
}

fn runs(program: &str) -> bool {
    Command::new(program).arg("--help").output().is_ok()
}

/// Runs the benchmarks, which need only Rust, and then the comparison of CPU time with the peers.
pub fn bench() -> Result<()> {
    cargo::run("bench --bench cost --bench host --bench long_files")?;
    cargo::run("test --release --lib editor::tests::cost -- --ignored --nocapture")?;
    cargo::run("run --release --example papers")?;
    println!("\nCPU time for 60 s of stereo music at 48 kHz, the least of seven rounds:");
    cargo::finish(script("cost.py")?().args(COSTED))
}

/// Builds the command and a Python with the peers, and gives the way to run one of `tools/`.
fn script(name: &str) -> Result<impl Fn() -> Command> {
    ensure!(
        runs("python3") && runs("rubberband") && runs("soundstretch") && Path::new(RECORDINGS).is_dir(),
        "the comparison needs Debian's python3-venv, rubberband-cli, soundstretch and sonic-pi-samples"
    );
    cargo::run("build --release --bin heddle")?;
    let (target, tools) = (cargo::target_dir()?, cargo::root().join("tools"));
    let environment = target.join("python");
    let python = environment.join("bin/python");
    if !python.exists() {
        cargo::finish(Command::new("python3").args(["-m", "venv"]).arg(&environment))?;
    }
    let install = ["-m", "pip", "install", "--quiet", "--disable-pip-version-check", "--requirement"];
    cargo::finish(Command::new(&python).args(install).arg(tools.join("requirements.txt")))?;
    let script = tools.join(name);
    Ok(move || {
        let mut command = Command::new(&python);
        command
            .arg("-B")
            .arg(&script)
            .env("HEDDLE", target.join("release/heddle"))
            .env("OPENBLAS_NUM_THREADS", "1");
        command
    })
}
