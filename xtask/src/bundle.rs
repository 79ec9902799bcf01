//! Builds the CLAP and VST3 bundles.

use std::fs;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};

use crate::cargo;

/// The names of the bundles. Each is a file or a folder, depending on the system.
pub const CLAP: &str = "Heddle.clap";
/// See [`CLAP`].
pub const VST3: &str = "Heddle.vst3";

pub(crate) const MAC_TARGETS: [&str; 2] = ["x86_64-apple-darwin", "aarch64-apple-darwin"];

/// Which processors a build runs on.
#[derive(Clone, Copy, PartialEq)]
pub enum Target {
    /// That of the machine which builds it.
    ThisMachine,
    /// Both kinds of Mac.
    UniversalMac,
}

/// Makes a release build, and says which folder holds the bundles.
pub fn build(target: Target) -> Result<PathBuf> {
    let target_dir = cargo::target_dir()?;
    let builds = match target {
        Target::ThisMachine => vec![(String::new(), PathBuf::from("release"))],
        Target::UniversalMac => {
            MAC_TARGETS.map(|triple| (format!("--target {triple}"), Path::new(triple).join("release"))).into()
        }
    };
    // The bundler would take the `heddle` command for a standalone plugin, so it sees the library alone.
    let stage = tempfile::tempdir_in(fs::create_dir_all(&target_dir).map(|()| &target_dir)?)?;
    let library = format!("{}heddle{}", std::env::consts::DLL_PREFIX, std::env::consts::DLL_SUFFIX);
    for (flag, folder) in builds {
        cargo::run(&format!("build --release --package heddle --lib {flag}"))?;
        copy(&target_dir.join(&folder).join(&library), &stage.path().join(&folder).join(&library))?;
    }
    // It reads bundler.toml from the working folder.
    let before = std::env::current_dir()?;
    std::env::set_current_dir(cargo::root())?;
    let universal = target == Target::UniversalMac;
    let bundled = nice_plug_xtask::bundle(stage.path(), "heddle", &["--release".into()], universal);
    std::env::set_current_dir(before)?;
    bundled?;
    let folder = target_dir.join("bundled");
    for name in [CLAP, VST3] {
        replace(&stage.path().join("bundled").join(name), &folder.join(name))?;
        eprintln!("Moved {name} to {}", folder.display());
    }
    Ok(folder)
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
