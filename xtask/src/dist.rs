//! Makes the archive that users download.

use std::fs;
use std::path::PathBuf;
use std::process::Command;

use anyhow::Result;

use crate::bundle::{self, Target};
use crate::toolchain::{self, Tool, WINDOWS, WINDOWS_LINKER};
use crate::{cargo, names, notices};

pub(crate) const ZIP: Tool = ("zip", "zip");

/// Writes the archive for the machine that this runs on, which on a Mac is for both processors.
pub fn run() -> Result<()> {
    write(if cfg!(target_os = "macos") { Target::UniversalMac } else { Target::ThisMachine }).map(drop)
}

/// Writes `target/dist/heddle-VERSION-SYSTEM-PROCESSOR`, as a zip for Windows and a tarball for the others.
pub fn write(target: Target) -> Result<PathBuf> {
    let is_cross = target == Target::Windows;
    if is_cross {
        toolchain::require(&[WINDOWS], &[WINDOWS_LINKER, ZIP])?;
    }
    let (bundled, system, target_dir) = (bundle::build(target)?, target.system(), cargo::target_dir()?);
    let name = format!("heddle-{}-{}-{}", cargo::version()?, system.os, system.arch);

    let stage = tempfile::tempdir_in(&target_dir)?;
    let folder = stage.path().join(&name);
    for name in &[names::clap(), names::vst3()] {
        bundle::copy(&bundled.join(name), &folder.join(name))?;
    }
    for name in ["README.md", "LICENSE", "docs"] {
        bundle::copy(&cargo::root().join(name), &folder.join(name))?;
    }
    target.build_file("--bin heddle", system.command(), &folder.join(system.command()))?;
    fs::write(folder.join("THIRD-PARTY-NOTICES.txt"), notices::collect(is_cross.then_some(WINDOWS))?)?;

    // The tar that comes with Windows writes zip files too, and `-a` picks the format by the name.
    let archive = format!("{name}.{}", if system.os == "windows" { "zip" } else { "tar.gz" });
    let (packer, flags) = if is_cross { (ZIP.0, "-qr") } else { ("tar", "-caf") };
    cargo::finish(Command::new(packer).args([flags, &archive, &name]).current_dir(stage.path()))?;
    let destination = target_dir.join("dist").join(&archive);
    bundle::replace(&stage.path().join(&archive), &destination)?;
    println!("Wrote {}", destination.display());
    Ok(destination)
}
