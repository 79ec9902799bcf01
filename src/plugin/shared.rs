//! What the plugin shares with the entry point that stands between it and the host.

use std::cell::Cell;
use std::sync::Arc;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;

use atomic_refcell::AtomicRefCell;

use super::link::Link;
use super::params::HostParams;
use super::script::{Event, Script};
use crate::dsp::Resolution;
use crate::dsp::geometry::Format;
use crate::dsp::playhead::REACH_SECONDS;

#[derive(Default)]
pub(crate) struct Shared {
    pub params: Arc<HostParams>,
    pub link: Arc<Link>,
    /// Written and read by the audio thread alone.
    pub script: AtomicRefCell<Script>,
    /// The plugin's output channels. 0 unless it is active.
    pub channels: AtomicUsize,
}

thread_local! {
    static LENT: Cell<Option<Arc<Shared>>> = const { Cell::new(None) };
}

impl Shared {
    /// Shares a new one with the plugin that the framework makes in `make`. It takes no arguments.
    pub(super) fn lend<T>(make: impl FnOnce() -> T) -> (Arc<Self>, T) {
        let shared = Arc::<Self>::default();
        LENT.set(Some(shared.clone()));
        (shared, make())
    }

    /// The one that is lent, or else a new one.
    pub(super) fn for_new_plugin() -> Arc<Self> {
        LENT.take().unwrap_or_default()
    }

    /// Lets `fill` write the next block's script, and `play` hand that block to the plugin. If the
    /// plugin does not get it, the parameters change all the same.
    pub(super) fn run_block(&self, fill: impl FnOnce(&mut Script), play: impl FnOnce()) {
        if let Ok(mut script) = self.script.try_borrow_mut() {
            fill(&mut script);
        }
        play();
        if let Ok(mut script) = self.script.try_borrow_mut() {
            script.skip(|event| self.set(event));
        }
    }

    /// Sets an event's parameter, if it has one, and lets the editor know.
    pub(super) fn set(&self, event: Event) {
        match event {
            Event::Value(param, travel) => self.params.set(param, travel),
            Event::Modulation(param, offset) => self.params.modulate(param, offset),
            _ => return,
        }
        self.link.repaint.request_repaint();
    }

    /// In samples. Hosts may ask once, and before any sound, so short of a freeze, which has no end,
    /// it is the longest that any settings can have.
    pub(super) fn tail(&self) -> u32 {
        match Format::new(self.link.sample_rate.load(Relaxed).into(), 1) {
            Ok(format) if !self.params.settings().freeze => {
                format.samples(REACH_SECONDS) as u32 + format.latency(Resolution::Fine) as u32
            }
            _ => u32::MAX,
        }
    }
}
