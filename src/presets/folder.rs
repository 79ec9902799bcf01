//! The user's own presets: one file each, in one folder.

use std::fs::{self, File};
use std::io::{self, Read, Write};
use std::path::{Path, PathBuf};

use super::Preset;
use crate::dsp::{Error, ErrorKind};

/// Twice the largest preset, which holds a frozen sound. Reading a larger file would only stall the editor.
const MAX_BYTES: u64 = 1 << 21;
/// With four bytes to a letter, still a file name on every system.
const MAX_LETTERS: usize = 60;

pub(crate) struct Folder(pub PathBuf);

impl Folder {
    /// The folder under the system's place for settings, if there is one.
    pub fn of_user() -> Option<Self> {
        dirs::config_dir().map(|base| Self(base.join("heddle").join("presets")))
    }

    /// Each file's name without its ending, in order, with its preset or why that cannot be read.
    pub fn list(&self) -> Vec<(String, Result<Preset, Error>)> {
        let paths = fs::read_dir(&self.0).into_iter().flatten().flatten().map(|entry| entry.path());
        let mut presets: Vec<_> = paths
            .filter(|path| path.is_file() && path.extension().is_some_and(|ending| ending == "toml"))
            .map(|path| (path.file_stem().unwrap_or_default().to_string_lossy().into_owned(), read(&path)))
            .collect();
        presets.sort_by_cached_key(|(name, _)| natural_order(name));
        presets
    }

    /// The file for a name, if that can be one on every system.
    fn path(&self, name: &str) -> io::Result<PathBuf> {
        let refuse = |cause: &str| Err(io::Error::new(io::ErrorKind::InvalidInput, cause));
        if !(1..=MAX_LETTERS).contains(&name.chars().count()) {
            return refuse(&format!("a name has 1 to {MAX_LETTERS} letters"));
        }
        if name.starts_with('.')
            || name.contains(|letter: char| letter.is_control() || r#"/\:*?"<>|"#.contains(letter))
        {
            return refuse(r#"a name cannot start with a dot or hold any of / \ : * ? " < > |"#);
        }
        let stem = name.split('.').next().unwrap_or(name).trim_end().to_uppercase();
        let is_port = stem.strip_suffix(char::is_numeric).is_some_and(|kind| ["COM", "LPT"].contains(&kind));
        if is_port || ["CON", "PRN", "AUX", "NUL"].contains(&&*stem) {
            return refuse(&format!("Windows keeps the name {stem} for a device"));
        }
        Ok(self.0.join(format!("{name}.toml")))
    }

    /// Writes a whole file or none. A name that is taken gives `AlreadyExists`, unless `replace` is set.
    pub fn save(&self, name: &str, text: &str, replace: bool) -> io::Result<()> {
        let (path, in_folder) =
            (self.path(name)?, |error: io::Error| io::Error::other(format!("{}: {error}", self.0.display())));
        fs::create_dir_all(&self.0).map_err(in_folder)?;
        let mut file = tempfile::NamedTempFile::new_in(&self.0).map_err(in_folder)?;
        file.write_all(text.as_bytes())?;
        file.as_file().sync_all()?;
        if replace { file.persist(path) } else { file.persist_noclobber(path) }?;
        Ok(())
    }

    /// A name that another preset has gives `AlreadyExists`, unless `replace` is set.
    pub fn rename(&self, old: &str, new: &str, replace: bool) -> io::Result<()> {
        let (from, to) = (self.0.join(format!("{old}.toml")), self.path(new)?);
        // Where letter case does not count, the new name may be the file's own.
        let is_other = to.exists() && fs::canonicalize(&to)? != fs::canonicalize(&from)?;
        if is_other && !replace { Err(io::ErrorKind::AlreadyExists.into()) } else { fs::rename(from, to) }
    }

    pub fn delete(&self, name: &str) -> io::Result<()> {
        fs::remove_file(self.0.join(format!("{name}.toml")))
    }
}

/// Sorts without regard to letter case, and with numbers by their size, so that 2 comes before 10.
fn natural_order(name: &str) -> Vec<String> {
    let letters: Vec<_> = name.to_lowercase().chars().collect();
    let runs = letters.chunk_by(|a, b| a.is_ascii_digit() == b.is_ascii_digit()).map(String::from_iter);
    runs.map(|run| {
        if run.starts_with(|first: char| first.is_ascii_digit()) {
            format!("{run:0>MAX_LETTERS$}")
        } else {
            run
        }
    })
    .collect()
}

fn read(path: &Path) -> Result<Preset, Error> {
    let (mut bytes, refuse) =
        (Vec::new(), |cause: &dyn std::fmt::Display| ErrorKind::Preset.because(cause.to_string()));
    match File::open(path).and_then(|file| file.take(MAX_BYTES).read_to_end(&mut bytes)) {
        Ok(length) if (length as u64) < MAX_BYTES => Preset::of_file(&bytes),
        Ok(_) => Err(refuse(&"the file is too large to be a preset")),
        Err(error) => Err(refuse(&error)),
    }
}
