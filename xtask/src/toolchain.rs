//! Cargo for another system: with `rustup`'s target if that is installed, and else with Debian's packages.

use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Result, ensure};

use crate::cargo;

pub(crate) const WINDOWS: &str = "x86_64-pc-windows-gnu";
pub(crate) const WINDOWS_LINKER: Tool = ("x86_64-w64-mingw32-gcc", "gcc-mingw-w64-x86-64");
const DEBIAN_RUST: [&str; 3] =
    ["/usr/bin/cargo", "/usr/bin/cargo-clippy", "/usr/lib/rustlib/src/rust/library"];

/// A program, and the Debian packages that bring it.
pub(crate) type Tool = (&'static str, &'static str);

/// Fails with all that is missing for these targets and tools, and the commands that install it.
pub(crate) fn require(triples: &[&str], tools: &[Tool]) -> Result<()> {
    let path = std::env::var_os("PATH").unwrap_or_default();
    let is_missing =
        |(program, _): &&Tool| !std::env::split_paths(&path).any(|folder| folder.join(program).is_file());
    let mut missing: Vec<_> = tools
        .iter()
        .filter(is_missing)
        .map(|(program, packages)| format!("{program}: sudo apt install {packages}"))
        .collect();
    if !DEBIAN_RUST.iter().all(|path| Path::new(path).exists()) {
        missing.extend(triples.iter().filter(|triple| !is_installed(triple)).map(|triple| {
format!("Rust for {triple}: rustup target add {triple}, or sudo apt install rustc-web cargo-web rust-web-src rust-web-clippy")
}));
    }
    ensure!(missing.is_empty(), "these are missing:\n  {}", missing.join("\n  "));
    Ok(())
}

fn is_installed(triple: &str) -> bool {
    let folder = Command::new("rustc").args(["--print", "target-libdir", "--target", triple]).output();
    folder.is_ok_and(|folder| Path::new(String::from_utf8_lossy(&folder.stdout).trim()).is_dir())
}

/// Where builds for other systems go, apart from those of this machine's own Rust.
pub(crate) fn folder() -> Result<PathBuf> {
    Ok(cargo::target_dir()?.join("cross"))
}

/// Cargo with a subcommand and its arguments, for this target.
pub(crate) fn cargo(triple: &str, subcommand: &str, arguments: &str) -> Result<Command> {
    let mut command = if is_installed(triple) {
        cargo::command(subcommand)
    } else {
        // Debian's Rust has no other targets, but has the source to build their standard library.
        let mut command =
            cargo::command_of(DEBIAN_RUST[0].into(), &format!("{subcommand} -Zbuild-std=std,panic_unwind"));
        let path = format!("/usr/bin:{}", std::env::var("PATH").unwrap_or_default());
        command
            .envs([("PATH", &*path), ("RUSTC_BOOTSTRAP", "1"), ("RUSTC", "/usr/bin/rustc")])
            .env_remove("CARGO");
        command
    };
    command.args(["--target", triple]).args(arguments.split_whitespace()).env("CARGO_TARGET_DIR", folder()?);
    Ok(command)
}
