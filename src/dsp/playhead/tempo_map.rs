//! When each beat has passed, and when those to come will.
//!
//! Its beats count on through loops and seeks, and its past never changes. So a path that is drawn in
//! beats bends at a new tempo, and has no gap.

use std::collections::VecDeque;

/// Knots lie at least this far apart, so that those of the whole history fit in a fixed room.
pub(super) const KNOT_SPACING_SECONDS: f64 = 0.008;
const MAX_KNOTS: usize = 6144;

/// The map of what follows no tempo: each sample is a beat.
pub(super) static SAMPLES: TempoMap = TempoMap { knots: VecDeque::new() };

/// From here the tempo is steady, up to the next knot.
#[derive(Clone, Copy)]
struct Knot {
    time: f64,
    beats: f64,
    samples_per_beat: f64,
}

/// The way to make up for beats that were counted wrongly.
#[derive(Clone, Copy)]
pub(super) struct CatchUp {
    pub beats: f64,
    pub samples: f64,
}

pub(super) struct TempoMap {
    /// In order. The first also holds for all time before it.
    knots: VecDeque<Knot>,
}

impl TempoMap {
    pub fn new() -> Self {
        Self { knots: VecDeque::with_capacity(MAX_KNOTS) }
    }

    /// Forgets all, and counts from beat 0 on sample 0.
    pub fn start(&mut self, samples_per_beat: f64) {
        self.knots.clear();
        self.knots.push_back(Knot { time: 0.0, beats: 0.0, samples_per_beat });
    }

    fn last_knot_that(&self, has_passed: impl Fn(&Knot) -> bool) -> Knot {
        match self.knots.back() {
            None => Knot { time: 0.0, beats: 0.0, samples_per_beat: 1.0 },
            Some(latest) if has_passed(latest) => *latest,
            Some(_) => self.knots[self.knots.partition_point(has_passed).saturating_sub(1)],
        }
    }

    fn knot_at(&self, time: f64) -> Knot {
        self.last_knot_that(|knot| knot.time <= time)
    }

    pub fn beats(&self, time: f64) -> f64 {
        let knot = self.knot_at(time);
        knot.beats + (time - knot.time) / knot.samples_per_beat
    }

    pub fn time(&self, beats: f64) -> f64 {
        let knot = self.last_knot_that(|knot| knot.beats <= beats);
        knot.time + (beats - knot.beats) * knot.samples_per_beat
    }

    pub fn samples_per_beat(&self, time: f64) -> f64 {
        self.knot_at(time).samples_per_beat
    }

    /// The earliest time from `time` on at which [`steer`](Self::steer) may be called.
    pub fn steerable_from(&self, time: i64, rate: f64) -> i64 {
        match self.knot_at(time as f64).time {
            0.0 => time,
            latest => time.max((latest + KNOT_SPACING_SECONDS * rate).ceil() as i64),
        }
    }

    /// Goes on from `time` at this tempo, in place of what was planned.
    pub fn steer(&mut self, time: f64, samples_per_beat: f64, catch_up: Option<CatchUp>) {
        let now = Knot { time, beats: self.beats(time), samples_per_beat };
        self.knots.truncate(self.knots.partition_point(|knot| knot.time < time));
        self.knots.drain(..(self.knots.len() + 2).saturating_sub(MAX_KNOTS));
        if let Some(CatchUp { beats, samples }) = catch_up {
            let passed = samples / samples_per_beat + beats;
            debug_assert!(passed > 0.0, "the song would run backwards");
            self.knots.push_back(Knot { samples_per_beat: samples / passed, ..now });
            self.knots.push_back(Knot { time: time + samples, beats: now.beats + passed, ..now });
        } else if self.knots.back().is_none_or(|last| last.samples_per_beat != samples_per_beat) {
            self.knots.push_back(now);
        }
    }

    /// Where a head is at the end of `during`, if it sets out from sample `from` and passes `speed` beats in
    /// each beat. Under a steady tempo that is exactly a straight line.
    pub fn advance(&self, from: f64, speed: f64, during: std::ops::Range<f64>) -> f64 {
        let straight = from + speed * (during.end - during.start);
        let knot = self.knot_at(from).time;
        if [during.start, during.end, straight].iter().all(|&time| self.knot_at(time).time == knot) {
            return straight;
        }
        self.time(self.beats(from) + speed * (self.beats(during.end) - self.beats(during.start)))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_new_tempo_and_a_catching_up_leave_the_past_alone() {
        let mut map = TempoMap::new();
        map.start(100.0);
        map.steer(200.0, 50.0, Some(CatchUp { beats: 0.5, samples: 100.0 }));
        assert_eq!([100.0, 200.0, 300.0, 400.0].map(|time| map.beats(time)), [1.0, 2.0, 4.5, 6.5]);
        assert_eq!([1.0, 3.25, 6.5].map(|beats| map.time(beats)), [100.0, 250.0, 400.0]);
        // Half of 6.5 beats.
        assert_eq!(map.advance(0.0, 0.5, 0.0..400.0), 250.0);
    }

    #[test]
    fn an_endless_ramp_stays_in_its_room() {
        let mut map = TempoMap::new();
        let room = map.knots.capacity();
        (0..20_000).for_each(|step| map.steer(f64::from(400 * step), f64::from(20_000 + step), None));
        assert_eq!((map.knots.capacity(), map.samples_per_beat(400.0 * 14_000.0)), (room, 34_000.0));
    }
}
