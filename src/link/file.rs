//! The file that the project names, on its way from the disk to the audio thread.

use std::collections::BTreeMap;
use std::io::ErrorKind;
use std::path::Path;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::SeqCst;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use anyhow::Context;

use super::file_cache;
use super::mailbox::Mailbox;
use super::tasks::{Progress, Tasks, lock};
use crate::dsp::input::stream_file::SharedFile;
use crate::files::decoded::Decoded;

pub(crate) const PATH_KEY: &str = "file";
/// Holds a checksum of the path, so that it says nothing of another one, and the fingerprint.
pub(crate) const FINGERPRINT_KEY: &str = "file-fingerprint";

/// Closing the plugin may have to wait this long.
const FREEING_POLL: Duration = Duration::from_millis(20);

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct FileName {
    pub path: String,
    /// What the file was like when it was chosen. Without it, any file at the path will do.
    pub fingerprint: Option<String>,
}

impl FileName {
    pub fn new(path: String) -> Self {
        Self { path, fingerprint: None }
    }

    fn checksum(&self) -> String {
        format!("{:08x} ", crc32fast::hash(self.path.as_bytes()))
    }
}

#[derive(Clone, Default)]
pub(crate) enum Status {
    /// No file is named, or there is no sample rate to load it at yet.
    #[default]
    Idle,
    Loading,
    Ready(Arc<Decoded>),
    Missing,
    Changed,
    /// With the cause.
    Unreadable(String),
}

/// The audio thread never touches this.
#[derive(Default)]
struct Choice {
    name: Option<FileName>,
    rate: Option<u32>,
    status: Status,
    /// Every handle that the audio thread may still have a copy of.
    lent: Vec<SharedFile>,
}

#[derive(Default)]
struct Common {
    choice: Mutex<Choice>,
    handle: Mailbox<Option<SharedFile>>,
    is_loading: AtomicBool,
}

impl Common {
    /// Until a load has ended, the audio thread keeps the file that it has.
    fn show(&self, choice: &mut Choice, status: Status) {
        let is_loading = matches!(status, Status::Loading);
        if !is_loading {
            // A handle of its own counts this instance's copies alone.
            let handle = if let Status::Ready(decoded) = &status {
                Some(Arc::new(decoded.clone()) as SharedFile)
            } else {
                None
            };
            choice.lent.extend(handle.clone());
            self.handle.write(handle);
        }
        choice.status = status;
        choice.free_unused();
        self.is_loading.store(is_loading, SeqCst);
    }

    /// Frees each file that has been replaced, as soon as the audio thread has done with it.
    fn free_replaced(&self, progress: &Progress) {
        let has_replaced = || {
            let mut choice = lock(&self.choice);
            choice.free_unused();
            choice.lent.len() > usize::from(matches!(choice.status, Status::Ready(_)))
        };
        while !progress.is_cancelled() && has_replaced() {
            std::thread::sleep(FREEING_POLL);
        }
    }

    fn load(&self, name: &FileName, rate: u32, progress: &Progress) {
        let path = Path::new(&name.path);
        let fingerprint = file_cache::fingerprint(path);
        let found = fingerprint.as_ref().ok().cloned();
        let status = match fingerprint {
            Err(error) if error.kind() == ErrorKind::NotFound => Status::Missing,
            Ok(_) if name.fingerprint.is_some() && name.fingerprint != found => Status::Changed,
            fingerprint => progress
                .watch(|watch| {
                    file_cache::load(
                        path,
                        fingerprint.with_context(|| format!("cannot read {}", name.path))?,
                        rate,
                        watch,
                    )
                })
                .map_or_else(|error| Status::Unreadable(format!("{error:#}")), Status::Ready),
        };
        let mut choice = lock(&self.choice);
        if !progress.is_cancelled() {
            if let (Some(name), Status::Ready(_)) = (&mut choice.name, &status) {
                name.fingerprint = found;
            }
            self.show(&mut choice, status);
        }
    }
}

impl Choice {
    fn free_unused(&mut self) {
        self.lent.retain(|handle| Arc::strong_count(handle) > 1);
    }
}

#[derive(Default)]
pub(crate) struct ProjectFile {
    common: Arc<Common>,
    tasks: Tasks,
}

impl ProjectFile {
    pub fn look(&self) -> (Option<FileName>, Status) {
        let choice = lock(&self.common.choice);
        (choice.name.clone(), choice.status.clone())
    }

    /// How much of the loading is done, from 0 to 1.
    pub fn progress(&self) -> f64 {
        self.tasks.progress()
    }

    /// Starts to load this file, unless it is there already.
    pub fn choose(&self, name: Option<FileName>) {
        let mut choice = lock(&self.common.choice);
        if choice.name != name || !matches!(choice.status, Status::Ready(_) | Status::Loading) {
            choice.name = name;
            self.begin(&mut choice);
        }
    }

    /// For a new processor at this sample rate, in hertz.
    pub fn prepare(&self, rate: f64) {
        let (mut choice, rate) = (lock(&self.common.choice), Some(rate.round() as u32));
        if std::mem::replace(&mut choice.rate, rate) != rate {
            self.common.show(&mut choice, Status::Idle);
            self.begin(&mut choice);
        }
    }

    /// For an editor that is opened before any activation.
    pub fn prepare_unless_ready(&self, rate: f64) {
        if lock(&self.common.choice).rate.is_none() {
            self.prepare(rate);
        }
    }

    fn begin(&self, choice: &mut Choice) {
        self.tasks.cancel();
        let (common, wanted) = (self.common.clone(), choice.name.clone().zip(choice.rate));
        let mut status = if wanted.is_some() { Status::Loading } else { Status::Idle };
        if wanted.is_some() || !choice.lent.is_empty() {
            let started = self.tasks.start(move |progress| {
                wanted.inspect(|(name, rate)| common.load(name, *rate, progress));
                common.free_replaced(progress);
            });
            if let (Err(error), Status::Loading) = (started, &status) {
                status = Status::Unreadable(error.to_string());
            }
        }
        self.common.show(choice, status);
    }

    /// For the audio thread: the file, if it is newer than the version `seen`.
    pub fn news(&self, seen: &mut u64) -> Option<Option<SharedFile>> {
        self.common.handle.news(seen).map(|handle| handle.clone())
    }

    pub fn is_loading(&self) -> bool {
        self.common.is_loading.load(SeqCst)
    }

    /// Only a render that has no deadline may call this on the audio thread.
    pub fn wait(&self) {
        while self.is_loading() {
            std::thread::sleep(Duration::from_millis(1));
        }
    }

    pub fn close(&self) {
        self.choose(None);
        self.tasks.end();
    }

    /// Its fields of a state.
    pub fn save(&self) -> impl Iterator<Item = (String, String)> {
        self.look().0.into_iter().flat_map(|name| {
            let fingerprint =
                name.fingerprint.as_ref().map(|own| (FINGERPRINT_KEY.into(), name.checksum() + own));
            fingerprint.into_iter().chain([(PATH_KEY.into(), name.path)])
        })
    }

    pub fn restore(&self, fields: &BTreeMap<String, String>) {
        self.choose(fields.get(PATH_KEY).filter(|path| !path.is_empty()).cloned().map(FileName::new).map(
            |name| {
                let fingerprint =
                    fields.get(FINGERPRINT_KEY).and_then(|text| text.strip_prefix(&name.checksum()));
                FileName { fingerprint: fingerprint.map(String::from), ..name }
            },
        ));
    }
}
