//! Keeps a fault in the DSP from the host. A panic would lose the user's project, and a NaN would
//! silence every plugin after this one.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use crate::link::Link;

/// The longest block that [`SafetyNet::process`] takes.
pub(crate) const MAX_SAMPLES: usize = 1024;

pub(crate) struct SafetyNet {
    /// A ring of input for each channel, kept apart from the DSP, whose state a panic leaves in doubt.
    dry: Box<[Box<[f32]>]>,
    written: usize,
    link: Arc<Link>,
}

impl SafetyNet {
    pub fn new(channels: usize, most_latency: usize, link: Arc<Link>) -> Self {
        link.failed.store(false, Relaxed);
        let ring = vec![0.0; (most_latency + MAX_SAMPLES).next_power_of_two()].into_boxed_slice();
        Self { dry: vec![ring; channels].into(), written: 0, link }
    }

    pub fn clear(&mut self) {
        self.dry.iter_mut().for_each(|ring| ring.fill(0.0));
    }

    /// Runs `dsp`, unless it or an earlier call panics.
    pub fn attempt<T>(&self, dsp: impl FnOnce() -> T) -> Option<T> {
        if self.link.has_failed() {
            return None;
        }
        // What the panic left half done is never used again.
        let result = catch_unwind(AssertUnwindSafe(dsp)).ok();
        if result.is_none() {
            self.fail();
        }
        result
    }

    fn fail(&self) {
        self.link.failed.store(true, Relaxed);
        self.link.repaint.request_repaint();
    }

    /// Lets `dsp` replace the block. Failing that, replaces it with the input of `latency` samples ago.
    pub fn process(&mut self, block: &mut [&mut [f32]], latency: usize, dsp: impl FnOnce(&mut [&mut [f32]])) {
        let start = self.written;
        for (ring, samples) in self.dry.iter_mut().zip(&*block) {
            let mask = ring.len() - 1;
            for (offset, &sample) in samples.iter().enumerate() {
                ring[(start + offset) & mask] = if sample.is_finite() { sample } else { 0.0 };
            }
            self.written = (start + samples.len()) & mask;
        }
        let done = self.attempt(|| dsp(block)).is_some();
        if done && !block.iter().all(|samples| samples.iter().all(|sample| sample.is_finite())) {
            self.fail();
        }
        if self.link.has_failed() {
            for (ring, samples) in self.dry.iter().zip(block) {
                for (offset, sample) in samples.iter_mut().enumerate() {
                    *sample = ring[(start + offset).wrapping_sub(latency) & (ring.len() - 1)];
                }
            }
        }
    }
}
