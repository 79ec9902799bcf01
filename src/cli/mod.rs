//! The `heddle` command.

mod batch;
mod command;
mod console;
mod flags;
#[cfg(test)]
mod fuzz;
mod partials;
mod plan;
mod presets;
mod render;
mod signals;
mod spectrogram;
mod text;

use std::io::Write;
use std::process::ExitCode;

use anyhow::Result;
use clap::ArgMatches;
use clap::error::ErrorKind;
use clap_complete::Shell;

use crate::files::catching_panics;

const USAGE_ERROR: u8 = 2;

/// Runs the command with this process's arguments. It is the binary's `main`, and no part of the library's API.
pub fn main() -> ExitCode {
    let matches = match command::heddle().try_get_matches() {
        Ok(matches) => matches,
        Err(help) if !help.use_stderr() => help.exit(),
        Err(help) if help.kind() == ErrorKind::DisplayHelpOnMissingArgumentOrSubcommand => help.exit(),
        Err(error) => {
            console::say(&command::in_one_line(&error));
            return USAGE_ERROR.into();
        }
    };
    console::quieten_panics();
    signals::handle();
    match catching_panics("internal error", || run(&matches)) {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            if !console::is_closed_pipe(&error) {
                console::say(&format!("{error:#}"));
            }
            ExitCode::FAILURE
        }
    }
}

/// For tests that compare the editor's export with the command.
#[cfg(all(test, feature = "plugin"))]
pub(crate) fn run_line<'a>(words: impl Iterator<Item = &'a std::path::Path>) -> Result<()> {
    run(&command::heddle().try_get_matches_from(words)?)
}

fn run(matches: &ArgMatches) -> Result<()> {
    match matches.subcommand() {
        Some(("render", matches)) => render::run(matches),
        Some(("batch", matches)) => batch::run(matches),
        Some(("partials", matches)) => partials::run(matches),
        Some(("presets", _)) => presets::list(),
        Some(("completions", matches)) => {
            let shell: &Shell = command::required(matches, "SHELL");
            let mut script = Vec::new();
            clap_complete::generate(*shell, &mut command::heddle(), "heddle", &mut script);
            Ok(std::io::stdout().write_all(&script)?)
        }
        _ => unreachable!("clap requires a known subcommand"),
    }
}
