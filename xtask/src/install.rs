//! Copies the bundles to where hosts look for the user's own plugins.

use std::path::PathBuf;

use anyhow::{Context, Result};

use crate::bundle::{self, Target};
use crate::names;

/// Builds and installs both bundles.
pub fn run() -> Result<()> {
    let folders = plugin_folders().context("cannot find your home folder")?;
    let built = bundle::build(Target::ThisMachine)?;
    for (name, folder) in [names::clap(), names::vst3()].iter().zip(folders) {
        bundle::replace(&built.join(name), &folder.join(name))?;
        println!("Installed {}", folder.join(name).display());
    }
    println!("Rescan plugins in your DAW to find Heddle.");
    Ok(())
}

/// For CLAP, then for VST3.
fn plugin_folders() -> Option<[PathBuf; 2]> {
    let (base, names) = if cfg!(windows) {
        (dirs::data_local_dir()?.join("Programs").join("Common"), ["CLAP", "VST3"])
    } else if cfg!(target_os = "macos") {
        (dirs::home_dir()?.join("Library/Audio/Plug-Ins"), ["CLAP", "VST3"])
    } else {
        (dirs::home_dir()?, [".clap", ".vst3"])
    };
    Some(names.map(|name| base.join(name)))
}
