//! Builds the CLAP and VST3 bundles.

use std::env::consts::{ARCH, OS};
use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Context, Result};

use crate::system::{OLDEST_MACOS, System, info_plist};
use crate::toolchain::{self, WINDOWS, WINDOWS_LINKER};
use crate::{cargo, names};

pub(crate) const MAC_TARGETS: [&str; 2] = ["x86_64-apple-darwin", "aarch64-apple-darwin"];

/// Which system and processors a build runs on.
#[derive(Clone, Copy, PartialEq)]
pub enum Target {
    /// Those of the machine which builds it.
    ThisMachine,
    /// Both kinds of Mac.
    UniversalMac,
    /// Windows on x86-64, built on Linux.
    Windows,
}

impl Target {
    pub(crate) fn system(self) -> System {
        match self {
            Self::ThisMachine => System { os: OS, arch: ARCH },
            Self::UniversalMac => System { os: "macos", arch: "universal" },
            Self::Windows => System { os: "windows", arch: "x86_64" },
        }
    }

    /// Makes a release build of `what`, and copies the file of this name from it to `to`.
    pub(crate) fn build_file(self, what: &str, name: &str, to: &Path) -> Result<()> {
        let arguments = format!("--release --package heddle {what}");
        let build = |flags: &str| {
            let mut command = cargo::command(&format!("build {arguments} {flags}"));
            cargo::finish(command.env("MACOSX_DEPLOYMENT_TARGET", OLDEST_MACOS))
        };
        let built = |folder: &Path, triple| folder.join(triple).join("release").join(name);
        match self {
            Self::ThisMachine => {
                build("").and(cargo::target_dir()).and_then(|folder| copy(&built(&folder, ""), to))
            }
            Self::UniversalMac => {
                build(&format!("--target {}", MAC_TARGETS.join(" --target ")))?;
                let folder = cargo::target_dir()?;
                let halves = MAC_TARGETS.map(|triple| built(&folder, triple));
                cargo::finish(Command::new("lipo").args(halves).args(["-create", "-output"]).arg(to))
            }
            Self::Windows => {
                toolchain::require(&[WINDOWS], &[WINDOWS_LINKER])?;
                cargo::finish(&mut toolchain::cargo(WINDOWS, "build", &arguments)?)?;
                copy(&built(&toolchain::folder()?, WINDOWS), to)
            }
        }
    }
}

/// Makes a release build, and says which folder holds the bundles.
pub fn build(target: Target) -> Result<PathBuf> {
    let system = target.system();
    let home = if target == Target::Windows { toolchain::folder()? } else { cargo::target_dir()? };
    let built = tempfile::tempdir_in(fs::create_dir_all(&home).map(|()| &home)?)?;
    let (library, folder) = (built.path().join(system.library()), home.join("bundled"));
    target.build_file("--lib", system.library(), &library)?;
    pack(&library, system, &folder)?;
    Ok(folder)
}

/// Bundles the library that cargo has built for the running test, and gives the path of the CLAP bundle.
pub fn of_this_test(folder: &Path) -> Result<PathBuf> {
    let system = Target::ThisMachine.system();
    pack(&std::env::current_exe()?.with_file_name(system.library()), system, folder)?;
    Ok(folder.join(names::clap()))
}

/// Writes both bundles of a library into a folder.
fn pack(library: &Path, system: System, folder: &Path) -> Result<()> {
    let stage = tempfile::tempdir_in(fs::create_dir_all(folder).map(|()| folder)?)?;
    for ((name, format), inside) in
        [(names::clap(), "clap"), (names::vst3(), "vst3")].into_iter().zip(system.bundled_libraries())
    {
        let bundle = stage.path().join(&name);
        copy(library, &stage.path().join(inside))?;
        if system.os == "macos" {
            fs::write(bundle.join("Contents/Info.plist"), info_plist(format, &cargo::version()?))?;
            fs::write(bundle.join("Contents/PkgInfo"), "BNDL????")?;
            // Apple's own processors load nothing that is unsigned. This signature names no one.
            cargo::finish(Command::new("codesign").args(["--force", "--sign", "-"]).arg(&bundle))?;
        }
        replace(&bundle, &folder.join(&name))?;
        eprintln!("Wrote {}", folder.join(name).display());
    }
    Ok(())
}

/// Copies a file, or a folder with all that it holds.
pub(crate) fn copy(from: &Path, to: &Path) -> Result<()> {
    if from.is_dir() {
        return fs::read_dir(from)?.try_for_each(|entry| {
            let name = entry?.file_name();
            copy(&from.join(&name), &to.join(&name))
        });
    }
    fs::create_dir_all(to.parent().context("no folder to copy into")?)?;
    fs::copy(from, to)
        .map(drop)
        .with_context(|| format!("cannot copy {} to {}", from.display(), to.display()))
}

/// Puts a whole copy of `from` in the place of `to`. A host that has the old one loaded keeps it,
/// where writing over it would crash that host.
pub(crate) fn replace(from: &Path, to: &Path) -> Result<()> {
    let folder = to.parent().context("no folder to copy into")?;
    let cannot = || format!("cannot write to {}", folder.display());
    fs::create_dir_all(folder).with_context(cannot)?;
    let beside = tempfile::tempdir_in(folder).with_context(cannot)?;
    let (new, old) = (beside.path().join("new"), beside.path().join("old"));
    copy(from, &new)?;
    if to.exists() {
        fs::rename(to, &old).with_context(|| format!("cannot replace {}; is it in use?", to.display()))?;
    }
    fs::rename(&new, to).inspect_err(|_| drop(fs::rename(&old, to))).with_context(cannot)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_replaced_bundle_keeps_nothing_of_the_old_one() -> Result<()> {
        let folder = tempfile::tempdir()?;
        let [from, to] = ["built", "plugins/installed"].map(|name| folder.path().join(name));
        for (bundle, file) in [(&from, "new.so"), (&to, "old.so")] {
            fs::create_dir_all(bundle.join("Contents"))?;
            fs::write(bundle.join("Contents").join(file), file)?;
        }
        replace(&from, &to)?;
        assert_eq!(fs::read_to_string(to.join("Contents/new.so"))?, "new.so");
        assert!(!to.join("Contents/old.so").exists());
        assert!(replace(&folder.path().join("missing"), &to).is_err());
        assert!(to.join("Contents/new.so").exists());
        assert_eq!(fs::read_dir(folder.path().join("plugins"))?.count(), 1);
        Ok(())
    }
}
