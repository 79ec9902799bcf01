//! The systems that Heddle is built for, and where their hosts look inside a bundle.

use std::path::{Path, PathBuf};

use crate::names;

/// Rust builds for no older one on Apple's own processors.
pub(crate) const OLDEST_MACOS: &str = "11.0";
const BUNDLE_ID: &str = "heddle.heddle";

/// A system and a processor, in the words of `std::env::consts`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct System {
    pub os: &'static str,
    pub arch: &'static str,
}

impl System {
    /// The name that cargo gives the plugin's library.
    pub fn library(self) -> &'static str {
        match self.os {
            "windows" => "heddle.dll",
            "macos" => "libheddle.dylib",
            _ => "libheddle.so",
        }
    }

    pub fn command(self) -> &'static str {
        if self.os == "windows" { "heddle.exe" } else { "heddle" }
    }

    /// Where the library lies in the CLAP bundle and in the VST3 bundle.
    pub fn bundled_libraries(self) -> [PathBuf; 2] {
        let inside = |bundle: &str, folder: &str, name: &str| {
            Path::new(bundle).join("Contents").join(folder).join(name)
        };
        let (name, clap, vst3) = (names::plugin(), names::clap(), names::vst3());
        match (self.os, self.arch) {
            ("macos", _) => [clap, vst3].map(|bundle| inside(&bundle, "MacOS", &name)),
            ("windows", "aarch64") => [clap.into(), inside(&vst3, "arm64-win", &vst3)],
            ("windows", arch) => [clap.into(), inside(&vst3, &format!("{arch}-win"), &vst3)],
            (_, "x86") => [clap.into(), inside(&vst3, "i386-linux", &format!("{name}.so"))],
            (_, arch) => [clap.into(), inside(&vst3, &format!("{arch}-linux"), &format!("{name}.so"))],
        }
    }
}

/// The `Info.plist` of a Mac bundle. Each format has an identifier of its own, since a host may load both.
pub(crate) fn info_plist(format: &str, version: &str) -> String {
    let name = names::plugin();
    let entries = [
        ("CFBundleExecutable", &*name),
        ("CFBundleIdentifier", &format!("{BUNDLE_ID}.{format}")),
        ("CFBundleInfoDictionaryVersion", "6.0"),
        ("CFBundleName", &name),
        ("CFBundlePackageType", "BNDL"),
        ("CFBundleShortVersionString", version),
        ("CFBundleVersion", version),
        ("LSMinimumSystemVersion", OLDEST_MACOS),
    ]
    .map(|(key, value)| format!("  <key>{key}</key><string>{value}</string>\n"));
    format!(
        "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<plist version=\"1.0\">\n<dict>\n{}</dict>\n</plist>\n",
        entries.concat()
    )
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn vst3_libraries_lie_where_the_specification_has_them() {
        for (os, arch, path) in [
            ("windows", "aarch64", "arm64-win/Heddle.vst3"),
            ("windows", "x86_64", "x86_64-win/Heddle.vst3"),
            ("linux", "aarch64", "aarch64-linux/Heddle.so"),
            ("macos", "aarch64", "MacOS/Heddle"),
        ] {
            assert_eq!(
                System { os, arch }.bundled_libraries()[1],
                Path::new("Heddle.vst3/Contents").join(path)
            );
        }
    }

    #[test]
    fn a_mac_bundle_names_itself_its_version_and_the_oldest_system() {
        let plist = info_plist("vst3", "2.3.4");
        for (key, value) in [
            ("CFBundleIdentifier", "heddle.heddle.vst3"),
            ("CFBundleVersion", "2.3.4"),
            ("LSMinimumSystemVersion", "11.0"),
        ] {
            assert!(plist.contains(&format!("<key>{key}</key><string>{value}</string>")), "{plist}");
        }
    }
}
