//! Tells a real gap in time from a host that stops and starts processing around each block.

use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicI64};
use std::time::Instant;

/// By the host's own count of samples, which may run ahead by its longest block.
const MIN_COUNTED_SECONDS: f64 = 0.25;
/// By the wall clock, which also counts the time that a busy machine stalls.
const MIN_WAITED_MS: i64 = 2000;
const UNKNOWN: i64 = i64::MIN;

pub(crate) struct Pauses {
    /// While the host renders offline, the wall clock says nothing, and a block may wait for a file.
    pub is_offline: AtomicBool,
    epoch: Instant,
    /// In milliseconds from the epoch, if processing has stopped since the last block.
    stopped_at: AtomicI64,
    /// The host's count at the end of the last block.
    counted: AtomicI64,
}

impl Default for Pauses {
    fn default() -> Self {
        Self {
            is_offline: false.into(),
            epoch: Instant::now(),
            stopped_at: UNKNOWN.into(),
            counted: UNKNOWN.into(),
        }
    }
}

impl Pauses {
    fn now_ms(&self) -> i64 {
        self.epoch.elapsed().as_millis() as i64
    }

    pub fn stop(&self) {
        let _ = self.stopped_at.compare_exchange(UNKNOWN, self.now_ms(), Relaxed, Relaxed);
    }

    /// Whether time has passed unheard before this block. `count` is the host's steady count of
    /// samples at its start.
    pub fn is_gap_before(&self, count: Option<i64>, length: i64, rate: f64) -> bool {
        // A host that is stopped sends blocks of no samples, to hand over parameters.
        if length == 0 {
            return false;
        }
        let expected =
            self.counted.swap(count.map_or(UNKNOWN, |count| count.saturating_add(length)), Relaxed);
        match (self.stopped_at.swap(UNKNOWN, Relaxed), count.filter(|_| expected != UNKNOWN)) {
            (UNKNOWN, _) => false,
            (_, Some(count)) => count.saturating_sub(expected) as f64 > MIN_COUNTED_SECONDS * rate,
            (stopped_at, None) => {
                !self.is_offline.load(Relaxed) && self.now_ms() - stopped_at > MIN_WAITED_MS
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn with_no_count_only_a_long_stop_in_real_time_is_a_gap() {
        for (waited_ms, is_offline, is_gap) in
            [(-60_000, false, false), (3000, false, true), (3000, true, false)]
        {
            let pauses = Pauses { is_offline: is_offline.into(), ..Pauses::default() };
            pauses.stopped_at.store(-waited_ms, Relaxed);
            assert_eq!(
                [0, 64, 64].map(|length| pauses.is_gap_before(None, length, 48_000.0)),
                [false, is_gap, false]
            );
        }
    }

    #[test]
    fn a_count_that_leaps_with_no_stop_is_a_seek() {
        let pauses = Pauses::default();
        assert!([0, 96_000].iter().all(|&count| !pauses.is_gap_before(Some(count), 64, 48_000.0)));
    }
}
