//! Files that get their name only once they are whole.

use std::fs::{self, File};
use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};

use anyhow::{Result, bail, ensure};
use tempfile::NamedTempFile;

use crate::files::cleanup::{self, Unfinished};

const EXISTS: &str = "it exists already; add --force to replace it";

/// A temporary file beside its destination. Dropping it removes it.
pub struct Staged {
    temporary: NamedTempFile,
    destination: PathBuf,
    replaces: bool,
    _entry: Unfinished,
}

impl Staged {
    /// Only with `force` may the destination exist.
    pub fn new(destination: &Path, force: bool) -> Result<Self> {
        let older = fs::metadata(destination).ok();
        if let Some(older) = &older {
            ensure!(!older.is_dir(), "it is a folder");
            ensure!(older.is_file(), "it is not a regular file");
            ensure!(force, EXISTS);
            ensure!(!older.permissions().readonly(), "it is read-only");
        }
        // A link stays a link, and the file that it leads to is replaced.
        let destination = fs::canonicalize(destination).or_else(|_| std::path::absolute(destination))?;
        let folder = destination.parent().unwrap_or(&destination);
        ensure!(folder.is_dir(), "its folder does not exist");
        let mut leftovers = cleanup::hold();
        // Opened by hand, it gets the usual permissions, where a temporary file's are private.
        let create = |path: &Path| File::options().read(true).write(true).create_new(true).open(path);
        let temporary =
            tempfile::Builder::new().prefix(".heddle-").suffix(".part").make_in(folder, create)?;
        if let Some(older) = &older {
            // Some file systems have no permissions to set.
            let _ = temporary.as_file().set_permissions(older.permissions());
        }

        Ok(Self {
            _entry: leftovers.add_file(temporary.path()),
            temporary,
            destination,
            replaces: older.is_some(),
        })
    }

    pub fn file(&self) -> &File {
        self.temporary.as_file()
    }

    /// A nameless file on the same disk, for work in progress.
    pub fn scratch(&self) -> io::Result<File> {
        tempfile::tempfile_in(self.destination.parent().unwrap_or(&self.destination))
    }

    /// Gives the file its name.
    pub fn finish(self) -> Result<()> {
        if self.replaces {
            // The older file goes only once the new one would survive a power cut.
            self.file().sync_data()?;
        }
        let renamed = {
            let _no_signal_meanwhile = cleanup::hold();
            match self.temporary.persist_noclobber(&self.destination) {
                // Some file systems cannot rename without replacing.
                Err(refusal) if self.replaces || !self.destination.exists() => {
                    refusal.file.persist(&self.destination)
                }
                renamed => renamed,
            }
        };
        match renamed {
            Ok(_) => Ok(()),
            Err(refusal) if refusal.error.kind() == ErrorKind::AlreadyExists => bail!(EXISTS),
            Err(refusal) => Err(refusal.error.into()),
        }
    }
}
