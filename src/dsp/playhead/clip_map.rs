//! Places the song's time in a clip. It comes after the shape, so the sound is stretched only once.

use super::position::ReadPosition;
use crate::dsp::input::sources::SourceId;

/// Straight lines through pairs of a time in the song and the clip's sample that is heard then. Before the first pair
/// and after the last, the clip plays at 100 %.
#[derive(Clone)]
pub(crate) struct ClipMap {
    clip: SourceId,
    /// Times rise, and samples never fall. The first is (0, 0).
    pairs: Box<[(f64, f64)]>,
}

impl ClipMap {
    /// `pairs` are those after the first.
    pub fn new(clip: SourceId, pairs: impl Iterator<Item = (f64, f64)>) -> Self {
        Self { clip, pairs: std::iter::once((0.0, 0.0)).chain(pairs).collect() }
    }

    /// The pair from which a line goes on when so many have been passed, and its speed.
    fn line(&self, passed: usize) -> ((f64, f64), f64) {
        let from = self.pairs[passed.saturating_sub(1)];
        let to = self.pairs.get(passed).filter(|_| passed > 0);
        (from, to.map_or(1.0, |to| (to.1 - from.1) / (to.0 - from.0)))
    }

    /// Where a head reads the clip, if it is at this position in the song.
    pub fn place(&self, position: ReadPosition) -> ReadPosition {
        let ((time, sample), speed) = self.line(self.pairs.partition_point(|pair| pair.0 <= position.sample));
        let sample = sample + speed * (position.sample - time);
        ReadPosition { source: self.clip, sample, speed: speed * position.speed, ..position }
    }

    /// The time at which a sample of the clip is first heard.
    pub fn time_of(&self, sample: f64) -> f64 {
        let (from, speed) = self.line(self.pairs.partition_point(|pair| pair.1 < sample));
        from.0 + (sample - from.1) / speed
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_heads_speed_and_the_maps_are_multiplied_and_a_held_sample_counts_from_its_start() {
        let map = ClipMap::new(SourceId::Clip(0), [(100.0, 50.0), (130.0, 50.0), (140.0, 70.0)].into_iter());
        let placed = |sample| map.place(ReadPosition { sample, speed: -0.5, ..ReadPosition::default() });
        let read =
            [-4.0, 20.0, 110.0, 135.0, 150.0].map(placed).map(|position| (position.sample, position.speed));
        assert_eq!(read, [(-4.0, -0.5), (10.0, -0.25), (50.0, 0.0), (60.0, -1.0), (80.0, -0.5)]);
        assert_eq!([0.0, 50.0, 60.0, 80.0].map(|sample| map.time_of(sample)), [0.0, 100.0, 135.0, 150.0]);
    }
}
