//! The user's own presets: one file each, in one folder.

use std::fs::{self, File};
use std::io::{self, Read, Write};
use std::path::{Path, PathBuf};

use super::Preset;
use crate::dsp::{Error, ErrorKind, Settings, Shapes};

/// Several times the largest preset. Reading a larger file would only stall the editor.
const MAX_BYTES: u64 = 1 << 18;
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
        presets.sort_by_cached_key(|(name, _)| name.to_lowercase());
        presets
    }

    /// Writes a whole file or none. A name that is taken gives `AlreadyExists`, unless `replace` is set.
    pub fn save(&self, name: &str, settings: &Settings, shapes: &Shapes, replace: bool) -> io::Result<()> {
        let refuse = |cause: &str| Err(io::Error::new(io::ErrorKind::InvalidInput, cause));
        if !(1..=MAX_LETTERS).contains(&name.chars().count()) {
            return refuse(&format!("a name has 1 to {MAX_LETTERS} letters"));
        }
        if name.starts_with('.')
            || name.contains(|letter: char| letter.is_control() || r#"/\:*?"<>|"#.contains(letter))
        {
            return refuse(r#"a name cannot start with a dot or hold any of / \ : * ? " < > |"#);
        }
        let in_folder = |error: io::Error| io::Error::other(format!("{}: {error}", self.0.display()));
        fs::create_dir_all(&self.0).map_err(in_folder)?;
        let mut file = tempfile::NamedTempFile::new_in(&self.0).map_err(in_folder)?;
        file.write_all(Preset::text_for(name, settings, shapes).as_bytes())?;
        file.as_file().sync_all()?;
        let path = self.0.join(format!("{name}.toml"));
        if replace { file.persist(path) } else { file.persist_noclobber(path) }?;
        Ok(())
    }
}

fn read(path: &Path) -> Result<Preset, Error> {
    let mut text = String::new();
    match File::open(path).and_then(|file| file.take(MAX_BYTES).read_to_string(&mut text)) {
        Ok(length) if (length as u64) < MAX_BYTES => Preset::parse(&text),
        Ok(_) => Err(ErrorKind::Preset.because("the file is too large to be a preset")),
        Err(error) => Err(ErrorKind::Preset.because(error.to_string())),
    }
}
