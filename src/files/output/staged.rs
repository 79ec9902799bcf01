//! Files that get their name only once they are whole.

use std::fs::{self, File, Permissions};
use std::io::{self, ErrorKind, Read, Seek};
use std::path::{Path, PathBuf};

use anyhow::{Result, bail, ensure};
use tempfile::NamedTempFile;

use crate::files::cleanup::{self, Unfinished};
use crate::files::watch::Watch;

const EXISTS: &str = "it exists already; add --force to replace it";
/// A copy can be cancelled after each this many bytes.
const COPY_BYTES: u64 = 1 << 24;

/// How a file is kept until it is whole.
#[derive(Clone, Copy, PartialEq)]
pub enum Staging {
    /// Under a hidden name, for a process that clears its leftovers away when it is ended.
    Named,
    /// With no name, so that nothing is left however the process ends. That costs a copy at the end.
    Nameless,
}

enum Temporary {
    Named(NamedTempFile, Unfinished),
    Nameless(File),
}

/// A temporary file beside its destination. Dropping it removes it.
pub struct Staged {
    temporary: Temporary,
    destination: PathBuf,
    /// Those of the file that it replaces.
    older: Option<Permissions>,
}

fn folder_of(path: &Path) -> &Path {
    path.parent().unwrap_or(path)
}

fn named(destination: &Path, older: Option<&Permissions>) -> Result<(NamedTempFile, Unfinished)> {
    let mut leftovers = cleanup::hold();
    // Opened by hand, it gets the usual permissions, where a temporary file's are private.
    let create = |path: &Path| File::options().read(true).write(true).create_new(true).open(path);
    let file = tempfile::Builder::new()
        .prefix(".heddle-")
        .suffix(".part")
        .make_in(folder_of(destination), create)?;
    if let Some(older) = older {
        // Some file systems have no permissions to set.
        let _ = file.as_file().set_permissions(older.clone());
    }
    let entry = leftovers.add_file(file.path());
    Ok((file, entry))
}

impl Staged {
    /// Only with `force` may the destination exist.
    pub fn new(destination: &Path, force: bool, staging: Staging) -> Result<Self> {
        let older = fs::metadata(destination).ok();
        if let Some(older) = &older {
            ensure!(!older.is_dir(), "it is a folder");
            ensure!(older.is_file(), "it is not a regular file");
            ensure!(force, EXISTS);
            ensure!(!older.permissions().readonly(), "it is read-only");
        }
        let older = older.map(|older| older.permissions());
        // A link stays a link, and the file that it leads to is replaced.
        let destination = fs::canonicalize(destination).or_else(|_| std::path::absolute(destination))?;
        ensure!(folder_of(&destination).is_dir(), "its folder does not exist");
        let temporary = match staging {
            Staging::Named => {
                named(&destination, older.as_ref()).map(|(file, entry)| Temporary::Named(file, entry))?
            }
            Staging::Nameless => Temporary::Nameless(tempfile::tempfile_in(folder_of(&destination))?),
        };
        Ok(Self { temporary, destination, older })
    }

    pub fn file(&self) -> &File {
        match &self.temporary {
            Temporary::Named(file, _) => file.as_file(),
            Temporary::Nameless(file) => file,
        }
    }

    /// The most bytes that it takes on the disk, for a file of this size and scratch that is freed before it is finished.
    pub fn room_needed(&self, own: u64, scratch: u64) -> u64 {
        let copy = if matches!(self.temporary, Temporary::Nameless(_)) { own } else { 0 };
        own.saturating_add(scratch.max(copy))
    }

    /// A nameless file on the same disk, for work in progress.
    pub fn scratch(&self) -> io::Result<File> {
        tempfile::tempfile_in(folder_of(&self.destination))
    }

    /// Gives the file its name.
    pub fn finish(self, watch: Watch<'_>) -> Result<()> {
        let (temporary, _entry) = match self.temporary {
            Temporary::Named(file, entry) => (file, entry),
            Temporary::Nameless(mut whole) => {
                let ((mut copy, entry), size) =
                    (named(&self.destination, self.older.as_ref())?, whole.metadata()?.len());
                whole.rewind()?;
                for done in (0..size).step_by(COPY_BYTES as usize) {
                    watch.reach(done as f64 / size as f64)?;
                    io::copy(&mut (&whole).take(COPY_BYTES), copy.as_file_mut())?;
                }
                (copy, entry)
            }
        };
        if self.older.is_some() {
            // The older file goes only once the new one would survive a power cut.
            temporary.as_file().sync_data()?;
        }
        let renamed = {
            let _no_signal_meanwhile = cleanup::hold();
            match temporary.persist_noclobber(&self.destination) {
                // Some file systems cannot rename without replacing.
                Err(refusal) if self.older.is_some() || !self.destination.exists() => {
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

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_nameless_file_needs_room_for_its_copy_too() {
        let folder = tempfile::tempdir().unwrap();
        let needed = |staging, scratch| {
            Staged::new(&folder.path().join("a.wav"), false, staging).unwrap().room_needed(100, scratch)
        };
        assert_eq!(
            [needed(Staging::Named, 0), needed(Staging::Nameless, 0), needed(Staging::Nameless, 150)],
            [100, 200, 250]
        );
    }
}
