//! The decoded files of all instances, so that those which open one file share it.

use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, TryLockError, Weak};
use std::time::{Duration, SystemTime};

use anyhow::Result;

use super::tasks::lock;
use crate::files::chunks::bytes_at;
use crate::files::decoded::Decoded;
use crate::files::watch::Watch;

/// A fingerprint covers this many stretches of this many bytes, spread over the file.
const PROBES: u64 = 64;
const PROBE_BYTES: u64 = 4096;
const POLL: Duration = Duration::from_millis(2);

#[derive(PartialEq)]
struct Key {
    path: PathBuf,
    modified: Option<SystemTime>,
    fingerprint: String,
    rate: u32,
}

/// It is locked while its file loads.
type Entry = Arc<Mutex<Weak<Decoded>>>;

static CACHE: Mutex<Vec<(Key, Entry)>> = Mutex::new(Vec::new());

/// A short text that tells a file from an edited one, and is the same for a copy.
pub(super) fn fingerprint(path: &Path) -> io::Result<String> {
    // Opening a pipe would wait for ever.
    let metadata = fs::metadata(path)?;
    if !metadata.is_file() {
        return Err(io::Error::other(if metadata.is_dir() {
            "it is a folder"
        } else {
            "it is not a regular file"
        }));
    }
    let (mut file, size, mut sum) = (File::open(path)?, metadata.len(), crc32fast::Hasher::new());
    for probe in 0..PROBES {
        sum.update(&bytes_at(
            &mut file,
            size.saturating_sub(PROBE_BYTES) / (PROBES - 1) * probe,
            PROBE_BYTES,
        )?);
    }
    Ok(format!("{size}-{:08x}", sum.finalize()))
}

/// The file that another instance holds or is loading, or else a new one.
pub(super) fn load(path: &Path, fingerprint: String, rate: u32, watch: Watch<'_>) -> Result<Arc<Decoded>> {
    let key = Key {
        path: fs::canonicalize(path)?,
        modified: fs::metadata(path)?.modified().ok(),
        fingerprint,
        rate,
    };
    let entry = {
        let mut cache = lock(&CACHE);
        cache.retain(|(_, entry)| Arc::strong_count(entry) > 1 || lock(entry).strong_count() > 0);
        let found = cache.iter().find(|(other, _)| *other == key).map(|(_, entry)| entry.clone());
        found.unwrap_or_else(|| cache.push_mut((key, Entry::default())).1.clone())
    };
    let mut held = loop {
        match entry.try_lock() {
            Ok(held) => break held,
            Err(TryLockError::Poisoned(error)) => break error.into_inner(),
            Err(TryLockError::WouldBlock) => watch.reach(0.0).map(|()| std::thread::sleep(POLL))?,
        }
    };
    let decoded = held.upgrade().map_or_else(|| Decoded::load(path, rate, watch).map(Arc::new), Ok)?;
    *held = Arc::downgrade(&decoded);
    Ok(decoded)
}
