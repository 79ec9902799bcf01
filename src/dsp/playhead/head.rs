//! One head's path: the straight line that it is on, and the one before.

use super::position::ReadPosition;

#[derive(Clone, Copy, Default)]
struct Segment {
    since: i64,
    from: ReadPosition,
}

impl Segment {
    fn at(&self, time: i64) -> ReadPosition {
        self.from.later((time - self.since) as f64)
    }
}

#[derive(Clone, Copy, Default)]
pub(super) struct Head {
    now: Segment,
    before: Segment,
}

impl Head {
    pub fn at(&self, time: i64) -> ReadPosition {
        self.now.at(time)
    }

    /// Goes on from this position at `time`.
    pub fn set(&mut self, time: i64, from: ReadPosition) {
        debug_assert!(from.sample.is_finite() && from.speed.is_finite());
        if from == self.at(time) {
            return;
        }
        if self.now.since < time {
            self.before = self.now;
        }
        self.now = Segment { since: time, from };
    }

    /// Jumps to `sample` unless it is there, and says whether it has jumped.
    pub fn jump(&mut self, time: i64, sample: f64) -> bool {
        let now = self.at(time);
        let is_elsewhere = (now.sample - sample).abs() >= 0.5;
        if is_elsewhere {
            self.set(time, ReadPosition { sample, jumps: now.jumps.wrapping_add(1), ..now });
        }
        is_elsewhere
    }

    /// Where a frame with this centre reads, unless that is too long ago to be known.
    ///
    /// Frames less than `lead` samples before a jump already read the new path. In reverse they
    /// cannot, because that lies in the future.
    pub fn of_frame(&self, centre: i64, lead: i64) -> Option<ReadPosition> {
        let Segment { since, from } = self.now;
        if centre >= since {
            Some(self.at(centre))
        } else if from.jumps != self.before.from.jumps && from.speed >= 0.0 && centre > since - lead {
            // A head that starts from now has come there with the input.
            let speed = if from.sample == since as f64 { 1.0 } else { from.speed };
            Some(ReadPosition { speed, ..from }.later((centre - since) as f64))
        } else {
            (centre >= self.before.since).then(|| self.before.at(centre))
        }
    }
}
