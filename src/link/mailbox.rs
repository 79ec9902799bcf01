//! Shares a value that is too large for an atomic with the audio thread, which never waits for it.

use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::SeqCst;

use atomic_refcell::{AtomicRef, AtomicRefCell};

#[derive(Default)]
pub(crate) struct Mailbox<T> {
    value: AtomicRefCell<T>,
    /// Counts the writes.
    version: AtomicU64,
}

/// Another thread holds the value for no longer than a copy takes.
fn patiently<T>(mut attempt: impl FnMut() -> Option<T>) -> T {
    loop {
        match attempt() {
            Some(result) => return result,
            None => std::thread::yield_now(),
        }
    }
}

impl<T> Mailbox<T> {
    /// Not on the audio thread.
    pub fn read(&self) -> T
    where
        T: Clone,
    {
        patiently(|| self.value.try_borrow().ok()).clone()
    }

    pub fn version(&self) -> u64 {
        self.version.load(SeqCst)
    }

    /// Gives the new version. Not on the audio thread.
    pub fn write(&self, value: T) -> u64 {
        let mut held = patiently(|| self.value.try_borrow_mut().ok());
        *held = value;
        self.version.fetch_add(1, SeqCst) + 1
    }

    /// Changes the value in place, unless it is in use or newer than the version `seen`. Says whether it has.
    pub fn try_edit(&self, seen: &mut u64, edit: impl FnOnce(&mut T)) -> bool {
        let Some(mut held) = self.value.try_borrow_mut().ok().filter(|_| self.version() == *seen) else {
            return false;
        };
        edit(&mut held);
        *seen = self.version.fetch_add(1, SeqCst) + 1;
        true
    }

    /// The value, if it is newer than the version `seen`. One that is being written comes with a later call.
    pub fn news(&self, seen: &mut u64) -> Option<AtomicRef<'_, T>> {
        let value = (self.version.load(SeqCst) != *seen).then(|| self.value.try_borrow().ok())??;
        *seen = self.version.load(SeqCst);
        Some(value)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn news_comes_once_and_waits_for_no_writer() {
        let (mailbox, mut seen) = (Mailbox::<u8>::default(), 0);
        assert!(mailbox.news(&mut seen).is_none());
        mailbox.write(7);
        let writer = mailbox.value.borrow_mut();
        assert!(mailbox.news(&mut seen).is_none());
        assert!(!mailbox.try_edit(&mut seen, |value| *value = 1));
        drop(writer);
        assert!(!mailbox.try_edit(&mut seen, |value| *value = 1), "news is not overwritten");
        assert_eq!([(); 2].map(|()| mailbox.news(&mut seen).map(|value| *value)), [Some(7), None]);
    }
}
