//! The `heddle` command. It uses only the library's public API.

mod command;
mod flags;
mod input;
mod output;
mod pcm;
mod render;

use std::process::ExitCode;

fn main() -> ExitCode {
    let matches = command::heddle().get_matches();
    output::clean_up_on_signals();
    let Some((_, matches)) = matches.subcommand() else { return ExitCode::FAILURE };
    match render::run(matches) {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("heddle: {error:#}");
            ExitCode::FAILURE
        }
    }
}
