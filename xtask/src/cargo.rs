//! Running cargo on the workspace.

use std::ffi::OsString;
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Context, Result, ensure};
use cargo_metadata::{Metadata, MetadataCommand};

/// The folder of the workspace.
pub fn root() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR")).parent().expect("xtask lies in the workspace")
}

/// Cargo with these arguments, which are split at spaces.
pub fn command(arguments: &str) -> Command {
    command_of(std::env::var_os("CARGO").unwrap_or("cargo".into()), arguments)
}

pub(crate) fn command_of(program: OsString, arguments: &str) -> Command {
    let mut command = Command::new(program);
    command.args(arguments.split_whitespace()).current_dir(root());
    // Some build scripts watch what cargo sets for the running package, and would be run afresh.
    for (name, _) in std::env::vars_os() {
        if name
            .to_str()
            .is_some_and(|name| name.starts_with("CARGO_PKG_") || name.starts_with("CARGO_MANIFEST_"))
        {
            command.env_remove(name);
        }
    }
    command
}

/// Runs a command to its end, and fails if it does.
pub fn finish(command: &mut Command) -> Result<()> {
    let words = std::iter::once(command.get_program()).chain(command.get_args());
    let line = words.map(|word| word.to_string_lossy()).collect::<Vec<_>>().join(" ");
    let status = command.status().with_context(|| format!("cannot run `{line}`"))?;
    ensure!(status.success(), "`{line}` failed");
    Ok(())
}

/// Runs cargo with these arguments, which are split at spaces.
pub fn run(arguments: &str) -> Result<()> {
    finish(&mut command(arguments))
}

/// What cargo knows of the workspace's own packages.
pub fn workspace() -> Result<Metadata> {
    Ok(MetadataCommand::new().current_dir(root()).no_deps().exec()?)
}

/// The folder that cargo builds in.
pub fn target_dir() -> Result<PathBuf> {
    Ok(workspace()?.target_directory.into())
}

pub(crate) fn version() -> Result<String> {
    Ok(workspace()?.root_package().context("the workspace has no package")?.version.to_string())
}
