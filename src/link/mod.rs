//! What the audio thread, the host and the editor tell each other, with no lock for the audio thread.

pub(crate) mod export;
pub(crate) mod file;
mod file_cache;
pub(crate) mod frozen;
mod keys;
mod mailbox;
pub(crate) mod params;
pub(crate) mod taper;
mod tasks;

use std::sync::Mutex;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicUsize};

use atomic_float::{AtomicF32, AtomicF64};
use crossbeam::atomic::AtomicCell;
use crossbeam::queue::ArrayQueue;
use nice_plug_egui::RepaintNotifier;

use self::export::Export;
use self::keys::KeySet;
use crate::dsp::Audition;
use crate::dsp::engines::snapshot::Snapshot;

pub(crate) const SNAPSHOTS_PER_SECOND: f64 = 40.0;
/// Enough for a host block or a stalled window of most of a second.
const QUEUED_SNAPSHOTS: usize = 32;

/// More than the hands can do between two blocks.
const QUEUED_GESTURES: usize = 64;

pub(crate) struct Link {
    /// While it is full, new snapshots are dropped: making room would mean waiting for the reader.
    pub snapshots: ArrayQueue<Snapshot>,
    /// The highest samples since the editor last took them: input left and right, then output.
    pub peaks: [[AtomicF32; 2]; 2],
    /// The latency that is played. 0 before the first activation.
    pub latency_ms: AtomicF32,
    pub sample_rate: AtomicF32,
    /// Where the editor has dragged the frozen moment, in a snapshot's seconds, or NaN once that has been done.
    pub freeze_at: AtomicF64,
    /// What the editor has done to the file since the last block. If none comes, the oldest give way.
    pub auditions: ArrayQueue<Audition>,
    pub export: Export,
    /// The key under the editor's pressed button, unless that latches.
    pub touched_key: KeySet,
    /// Whether the DSP has failed, so that the dry signal is passed.
    pub failed: AtomicBool,
    /// How many editors are open. A window's thread can outlast the opening of the next.
    pub editors: AtomicUsize,
    pub repaint: RepaintNotifier,
    /// The window's pixels per point, as last seen or as expected.
    pub scale: AtomicF32,
    /// The scale that a VST3 host has asked for. The system's own comes before it.
    pub host_scale: AtomicCell<Option<f32>>,
    /// Tells the host that its project has changed. The audio thread never calls it.
    on_change: Mutex<Option<Box<dyn Fn() + Send>>>,
}

impl Default for Link {
    fn default() -> Self {
        Self {
            snapshots: ArrayQueue::new(QUEUED_SNAPSHOTS),
            peaks: Default::default(),
            latency_ms: AtomicF32::new(0.0),
            sample_rate: AtomicF32::new(48_000.0),
            freeze_at: f64::NAN.into(),
            auditions: ArrayQueue::new(QUEUED_GESTURES),
            export: Export::default(),
            touched_key: KeySet::default(),
            failed: AtomicBool::new(false),
            editors: AtomicUsize::new(0),
            repaint: RepaintNotifier::new(),
            scale: AtomicF32::new(1.0),
            host_scale: None.into(),
            on_change: Mutex::default(),
        }
    }
}

impl Link {
    pub fn set_on_change(&self, call: Option<Box<dyn Fn() + Send>>) {
        if let Ok(mut held) = self.on_change.lock() {
            *held = call;
        }
    }

    /// For an edit that is no parameter's, which the host would not otherwise know of.
    pub fn mark_project_changed(&self) {
        if let Ok(Some(call)) = self.on_change.lock().as_deref() {
            call();
        }
    }

    pub fn is_watched(&self) -> bool {
        self.editors.load(Relaxed) > 0
    }

    pub fn has_failed(&self) -> bool {
        self.failed.load(Relaxed)
    }
}
