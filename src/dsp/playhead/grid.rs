//! Where a shape is played: once from its start, and again and again before and after.

use super::tempo_map::{SAMPLES, TempoMap};

/// The start, and a new metre in each later bar of the longest cycle.
const MAX_KNEES: usize = 4;

/// From here the shape passes evenly, up to the next knee. Its numbers are beats of a [`TempoMap`].
#[derive(Clone, Copy)]
struct Knee {
    beats: f64,
    share: f64,
    /// Of the whole shape, at this pace.
    length: f64,
}

#[derive(Clone, Copy)]
pub(super) struct Grid {
    knees: [Knee; MAX_KNEES],
    count: usize,
    is_in_beats: bool,
}

impl Grid {
    /// For a shape that begins on sample `start`, and is as long as this cycle.
    pub fn new(start: i64, (from, to): (i64, i64), is_in_beats: bool, map: &TempoMap) -> Self {
        let beats = |time: i64| if is_in_beats { map } else { &SAMPLES }.beats(time as f64);
        let knee = Knee { beats: beats(start), share: 0.0, length: beats(to.max(from + 1)) - beats(from) };
        Self { knees: [knee; MAX_KNEES], count: 1, is_in_beats }
    }

    pub fn on<'a>(&'a self, map: &'a TempoMap) -> Ruler<'a> {
        Ruler { knees: &self.knees[..self.count], map: if self.is_in_beats { map } else { &SAMPLES } }
    }

    /// Keeps what has been played until `time`, and fits the rest in before sample `end`. `None` if it cannot.
    pub fn bent(&self, time: f64, end: f64, map: &TempoMap) -> Option<Self> {
        let ruler = self.on(map);
        let (beats, share) = (ruler.map.beats(time), ruler.share(time));
        let knee = Knee { beats, share, length: (ruler.map.beats(end) - beats) / (1.0 - share) };
        let mut bent = Self { count: self.count + 1, ..*self };
        *bent.knees.get_mut(self.count)? = knee;
        (beats > self.knees[self.count - 1].beats && share < 1.0 && end > time).then_some(bent)
    }
}

/// A grid under a tempo. It turns samples into shares, which count cycles from the grid's start.
#[derive(Clone, Copy)]
pub(super) struct Ruler<'a> {
    knees: &'a [Knee],
    map: &'a TempoMap,
}

impl Ruler<'_> {
    fn last_knee_that(self, has_passed: impl Fn(&Knee) -> bool) -> Knee {
        self.knees[self.knees.partition_point(has_passed).saturating_sub(1)]
    }

    pub fn share(self, sample: f64) -> f64 {
        let beats = self.map.beats(sample);
        let knee = self.last_knee_that(|knee| knee.beats <= beats);
        knee.share + (beats - knee.beats) / knee.length
    }

    pub fn sample(self, share: f64) -> f64 {
        let knee = self.last_knee_that(|knee| knee.share <= share);
        self.map.time(knee.beats + (share - knee.share) * knee.length)
    }

    /// How many samples the whole shape would last at the pace that it has on this one.
    pub fn length_at(self, sample: f64) -> f64 {
        let beats = self.map.beats(sample);
        self.last_knee_that(|knee| knee.beats <= beats).length * self.map.samples_per_beat(sample)
    }
}
