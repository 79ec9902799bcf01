//! What the audio thread and the host tell the editor, with no lock for the audio thread.

use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicUsize};

use atomic_float::AtomicF32;
use crossbeam::atomic::AtomicCell;
use crossbeam::queue::ArrayQueue;
use nice_plug_egui::RepaintNotifier;

use crate::dsp::engines::snapshot::Snapshot;

pub(crate) const SNAPSHOTS_PER_SECOND: f64 = 40.0;
/// Enough for a host block or a stalled window of most of a second.
const QUEUED_SNAPSHOTS: usize = 32;

pub(crate) struct Link {
    /// While it is full, new snapshots are dropped: making room would mean waiting for the reader.
    pub snapshots: ArrayQueue<Snapshot>,
    /// The highest samples since the editor last took them: input left and right, then output.
    pub peaks: [[AtomicF32; 2]; 2],
    /// The latency that is played. 0 before the first activation.
    pub latency_ms: AtomicF32,
    pub sample_rate: AtomicF32,
    /// Whether the DSP has failed, so that the dry signal is passed.
    pub failed: AtomicBool,
    /// How many editors are open. A window's thread can outlast the opening of the next.
    pub editors: AtomicUsize,
    pub repaint: RepaintNotifier,
    /// The window's pixels per point, as last seen or as expected.
    pub scale: AtomicF32,
    /// The scale that a VST3 host has asked for. The system's own comes before it.
    pub host_scale: AtomicCell<Option<f32>>,
}

impl Default for Link {
    fn default() -> Self {
        Self {
            snapshots: ArrayQueue::new(QUEUED_SNAPSHOTS),
            peaks: Default::default(),
            latency_ms: AtomicF32::new(0.0),
            sample_rate: AtomicF32::new(48_000.0),
            failed: AtomicBool::new(false),
            editors: AtomicUsize::new(0),
            repaint: RepaintNotifier::new(),
            scale: AtomicF32::new(1.0),
            host_scale: None.into(),
        }
    }
}

impl Link {
    pub fn is_watched(&self) -> bool {
        self.editors.load(Relaxed) > 0
    }

    pub fn has_failed(&self) -> bool {
        self.failed.load(Relaxed)
    }
}
