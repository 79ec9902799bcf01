//! `compare` and `bench`: the figures of `docs/measurements.md`.

use std::ffi::OsString;
use std::path::Path;
use std::process::Command;

use anyhow::{Result, ensure};

use crate::cargo;

const RECORDINGS: &str = "/usr/share/sonic-pi/samples";
const SCORED: [&str; 5] = ["envelope", "envelope --resolution balanced", "bands", "partials", "warp"];
const COSTED: [&str; 6] = ["envelope", "bands", "warp", "partials", "modal", "peers"];

/// Scores the engines and the peers. `arguments`, if any, replace those of the usual comparison.
pub fn compare(arguments: &[OsString]) -> Result<()> {
    let score = script("score.py")?;
    if !arguments.is_empty() {
        return cargo::finish(score().args(arguments));
    }
    cargo::finish(score().args(SCORED).arg("peers").args(["--seed", "1", "2", "3"]))?;
    println!("\nAt extreme speeds and pitches:");
    cargo::finish(score().args(["envelope", "rubberband-r3", "signalsmith", "bungee", "--wide"]))
}

/// Runs the benchmarks, which need only Rust, and then the comparison of CPU time with the peers.
pub fn bench() -> Result<()> {
    cargo::run("bench --bench cost --bench long_files")?;
    cargo::run("run --release --example papers")?;
    println!("\nCPU time for 60 s of stereo music at 48 kHz, the least of seven rounds:");
    cargo::finish(script("cost.py")?().args(COSTED))
}

/// Builds the command and a Python with the peers, and gives the way to run one of `tools/`.
fn script(name: &str) -> Result<impl Fn() -> Command> {
    let runs = |program: &str| Command::new(program).arg("--help").output().is_ok();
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
