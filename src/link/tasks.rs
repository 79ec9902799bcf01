//! Work that runs beside the audio thread and the editor, can be cancelled, and never outlives the plugin.

use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::{Relaxed, SeqCst};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::thread::JoinHandle;

use anyhow::Result;
use atomic_float::AtomicF64;

use crate::files::catching_panics;
use crate::files::watch::Watch;

pub(super) fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

#[derive(Default)]
pub(super) struct Progress {
    done: AtomicF64,
    is_cancelled: AtomicBool,
}

impl Progress {
    pub fn is_cancelled(&self) -> bool {
        self.is_cancelled.load(SeqCst)
    }

    /// Runs `work` under a watch that reports here. A panic becomes an error.
    pub fn watch<T>(&self, work: impl FnOnce(Watch<'_>) -> Result<T>) -> Result<T> {
        let go_on = |done| {
            self.done.store(done, Relaxed);
            !self.is_cancelled()
        };
        catching_panics("it has failed", || work(Watch::new(&go_on)))
    }
}

/// The latest task is the one that counts. Those before it have been cancelled, and are not waited for until the end.
#[derive(Default)]
pub(super) struct Tasks(Mutex<Vec<(Arc<Progress>, JoinHandle<()>)>>);

impl Tasks {
    pub fn start(&self, work: impl FnOnce(&Progress) + Send + 'static) -> std::io::Result<()> {
        self.cancel();
        let progress = Arc::<Progress>::default();
        let own = progress.clone();
        let thread = std::thread::Builder::new().name("heddle-files".into()).spawn(move || work(&own))?;
        let mut tasks = lock(&self.0);
        tasks.extract_if(.., |(_, thread)| thread.is_finished()).for_each(|(_, thread)| drop(thread.join()));
        tasks.push((progress, thread));
        Ok(())
    }

    /// How much of the latest is done, from 0 to 1.
    pub fn progress(&self) -> f64 {
        lock(&self.0).last().map_or(0.0, |(progress, _)| progress.done.load(Relaxed))
    }

    pub fn cancel(&self) {
        lock(&self.0).iter().for_each(|(progress, _)| progress.is_cancelled.store(true, SeqCst));
    }

    /// Cancels them all and waits, because their code may be unloaded next.
    pub fn end(&self) {
        self.cancel();
        let tasks = std::mem::take(&mut *lock(&self.0));
        tasks.into_iter().for_each(|(_, thread)| drop(thread.join()));
    }
}

impl Drop for Tasks {
    fn drop(&mut self) {
        self.end();
    }
}
