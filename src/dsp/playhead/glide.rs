//! A value that moves to each new target in a straight line, whatever the block sizes.

#[derive(Clone, Copy, Default, PartialEq)]
pub(super) struct Glide {
    from: f64,
    pub to: f64,
    since: i64,
    samples: i64,
}

impl Glide {
    pub fn resting_at(value: f64) -> Self {
        Self { from: value, to: value, ..Self::default() }
    }

    pub fn at(&self, time: i64) -> f64 {
        let passed = (time - self.since).max(0);
        if passed >= self.samples {
            self.to
        } else {
            self.from + (self.to - self.from) * passed as f64 / self.samples as f64
        }
    }

    pub fn head_for(&mut self, to: f64, time: i64, samples: i64) {
        if to != self.to {
            *self = Self { from: self.at(time), to, since: time, samples };
        }
    }
}
