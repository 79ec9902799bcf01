//! What the plugin shares with the entry point that stands between it and the host.

use std::cell::Cell;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicU32, AtomicUsize};

use atomic_refcell::AtomicRefCell;
use crossbeam::atomic::AtomicCell;

use super::habits::Habit;
use super::pauses::Pauses;
use super::script::{Event, Script};
use super::state;
use crate::dsp::control::geometry::Format;
use crate::dsp::input::history::REACH_SECONDS;
use crate::dsp::{Param, Resolution};
use crate::link::Link;
use crate::link::params::HostParams;

#[derive(Default)]
pub(crate) struct Shared {
    pub params: Arc<HostParams>,
    pub link: Arc<Link>,
    /// Borrowed only in calls that a host never makes at once: a block, a reset and an activation.
    pub script: AtomicRefCell<Script>,
    pub pauses: Pauses,
    pub habit: AtomicCell<Habit>,
    /// The plugin's output channels. 0 unless it is active.
    pub channels: AtomicUsize,
    /// The latency that the host has read, or has been asked to read.
    told: AtomicU32,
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
    /// plugin does not get it, the parameters change all the same. `count` is the host's steady count
    /// of samples, and `length` the block's.
    pub(super) fn run_block(
        &self,
        (count, length): (Option<i64>, i64),
        fill: impl FnOnce(&mut Script),
        play: impl FnOnce(),
    ) {
        if let Ok(mut script) = self.script.try_borrow_mut() {
            if self.pauses.is_gap_before(count, length, self.link.sample_rate.load(Relaxed).into()) {
                script.push(0, Event::Gap);
            }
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
            _ if !event.is_finite() => return,
            Event::Value(param, travel) => self.params.set(param, travel),
            Event::Modulation(param, offset) => self.params.modulate(param, offset),
            _ => return,
        }
        self.link.repaint.request_repaint();
    }

    /// Loads a state from a stream that `fill` reads, as in [`state::read`]. False if it has none.
    pub(super) fn load(&self, fill: impl FnMut(&mut [u8]) -> i64) -> bool {
        let Some(state) = state::read(fill) else { return false };
        state::apply(&state, &self.params);
        self.link.repaint.request_repaint();
        true
    }

    /// Hosts may ask for the latency and the tail before they activate.
    pub(super) fn expect_rate(&self, rate: f64) {
        // The plugin is given the rate as an `f32`.
        if Format::new((rate as f32).into(), 1).is_ok() {
            self.link.sample_rate.store(rate as f32, Relaxed);
        }
    }

    fn format(&self) -> Option<Format> {
        Format::new(self.link.sample_rate.load(Relaxed).into(), 1).ok()
    }

    fn latency(&self) -> u32 {
        self.format().map_or(0, |format| format.latency_of(self.params.latency()) as u32)
    }

    /// The latency in samples, for the host.
    pub(super) fn tell_latency(&self) -> u32 {
        let latency = self.latency();
        self.told.store(latency, Relaxed);
        latency
    }

    /// Whether to ask the host to read the latency again. It is so once for each change while active.
    pub(super) fn has_new_latency(&self) -> bool {
        self.channels.load(Relaxed) > 0 && self.told.load(Relaxed) != self.tell_latency()
    }

    /// In samples. Hosts may ask once, and before any sound, so short of a freeze or a file, which have no end,
    /// it is the longest that any settings can have.
    pub(super) fn tail(&self) -> u32 {
        let format = self
            .format()
            .filter(|_| [Param::Freeze, Param::Source].map(|param| self.params.heard(param)) == [0.0; 2]);
        format.map_or(u32::MAX, |format| {
            format.samples(REACH_SECONDS) as u32 + format.latency(Resolution::Fine) as u32
        })
    }
}
