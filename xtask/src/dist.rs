//! Makes the archive that users download.

use std::env::consts::{ARCH, EXE_SUFFIX, OS};
use std::fs;
use std::process::Command;

use anyhow::{Context, Result};

use crate::bundle::{self, CLAP, MAC_TARGETS, Target, VST3};
use crate::{cargo, notices};

/// Writes `target/dist/heddle-VERSION-SYSTEM-PROCESSOR`, as a zip on Windows and a tarball elsewhere.
pub fn run() -> Result<()> {
    let mac = cfg!(target_os = "macos");
    let bundled = bundle::build(if mac { Target::UniversalMac } else { Target::ThisMachine })?;
    let workspace = cargo::workspace()?;
    let version = &workspace.root_package().context("the workspace has no package")?.version;
    let target_dir = workspace.target_directory.as_std_path();
    let name = format!("heddle-{version}-{OS}-{}", if mac { "universal" } else { ARCH });
    let stage = tempfile::tempdir_in(target_dir)?;
    let folder = stage.path().join(&name);

    for name in [CLAP, VST3] {
        bundle::copy(&bundled.join(name), &folder.join(name))?;
    }
    for name in ["README.md", "LICENSE", "docs"] {
        bundle::copy(&cargo::root().join(name), &folder.join(name))?;
    }
    let command = format!("heddle{EXE_SUFFIX}");
    if mac {
        cargo::run(&format!("build --release --bin heddle --target {}", MAC_TARGETS.join(" --target ")))?;
        let halves = MAC_TARGETS.map(|triple| target_dir.join(triple).join("release").join(&command));
        cargo::finish(
            Command::new("lipo").args(halves).args(["-create", "-output"]).arg(folder.join(&command)),
        )?;
    } else {
        cargo::run("build --release --bin heddle")?;
        bundle::copy(&target_dir.join("release").join(&command), &folder.join(&command))?;
    }
    fs::write(folder.join("THIRD-PARTY-NOTICES.txt"), notices::collect()?)?;

    // The tar that comes with Windows writes zip files too, and `-a` picks the format by the name.
    let archive = format!("{name}.{}", if cfg!(windows) { "zip" } else { "tar.gz" });
    cargo::finish(Command::new("tar").args(["-caf", &archive, &name]).current_dir(stage.path()))?;
    let destination = target_dir.join("dist").join(&archive);
    bundle::replace(&stage.path().join(&archive), &destination)?;
    println!("Wrote {}", destination.display());
    Ok(())
}
