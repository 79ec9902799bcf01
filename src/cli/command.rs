//! The subcommands, their arguments and their help.

use std::path::PathBuf;

use clap::{Arg, ArgAction, Command, value_parser};
use heddle::Param;

use crate::flags;

pub fn heddle() -> Command {
    let path = |name| Arg::new(name).required(true).value_parser(value_parser!(PathBuf));
    let render = Command::new("render")
        .about("Renders one recording")
        .args([path("IN"), path("OUT")])
        .arg(Arg::new("force").long("force").action(ArgAction::SetTrue).help("Replaces an existing OUT"))
        .args(Param::ALL.iter().copied().map(flags::flag))
        .arg(flags::bands_flag());
    Command::new("heddle").version(env!("CARGO_PKG_VERSION")).subcommand_required(true).subcommand(render)
}
