//! One head's path: the straight segment that it is on, and those before.
//!
//! In a musical cycle a head's speed counts beats of the source in each beat of the song, so that it stays on
//! the beat under any tempo. Its segment is then straight in beats.

use super::position::ReadPosition;
use super::tempo_map::TempoMap;
use crate::dsp::input::sources::SourceId;

#[derive(Clone, Copy, Default)]
struct Segment {
    since: i64,
    from: ReadPosition,
    is_in_beats: bool,
}

impl Segment {
    fn at(&self, time: i64, map: &TempoMap) -> ReadPosition {
        let ReadPosition { source, sample, speed, .. } = self.from;
        let is_at_now = speed == 1.0 && sample == self.since as f64;
        if !self.is_in_beats || is_at_now || speed == 0.0 || source.is_stored() {
            return self.from.later((time - self.since) as f64);
        }
        let sample = map.advance(sample, speed, self.since as f64..time as f64);
        let tempo_ratio = map.samples_per_beat(sample) / map.samples_per_beat(time as f64);
        ReadPosition { sample, speed: speed * tempo_ratio, ..self.from }
    }
}

#[derive(Clone, Copy, Default)]
pub(super) struct Head {
    /// The latest first. A frame that waits may lie before an early return, and that before a cycle's start.
    segments: [Segment; 3],
}

impl Head {
    pub fn at(&self, time: i64, map: &TempoMap) -> ReadPosition {
        self.segments[0].at(time, map)
    }

    fn turn_into(&mut self, segment: Segment) {
        debug_assert!(segment.from.sample.is_finite() && segment.from.speed.is_finite());
        // One that counts from earlier takes the place of those since.
        let [first, second, oldest] = self.segments;
        self.segments = match [first, second].map(|earlier| earlier.since < segment.since) {
            [true, _] => [segment, first, second],
            [false, true] => [segment, second, oldest],
            [false, false] => [segment, oldest, oldest],
        };
    }

    pub fn set_speed(&mut self, time: i64, speed: f64, is_in_beats: bool, map: &TempoMap) {
        if (speed, is_in_beats) != (self.segments[0].from.speed, self.segments[0].is_in_beats) {
            self.turn_into(Segment {
                since: time,
                from: ReadPosition { speed, ..self.at(time, map) },
                is_in_beats,
            });
        }
    }

    /// Goes on from this position and on its leg, at the speed that the head has.
    pub fn place(&mut self, time: i64, position: ReadPosition, map: &TempoMap) {
        let speed = self.segments[0].from.speed;
        let [here, from] = [self.at(time, map), position].map(|position| ReadPosition { speed, ..position });
        if from != here {
            self.turn_into(Segment { since: time, from, ..self.segments[0] });
        }
    }

    /// Jumps to a sample of a source unless it is there, and says whether it has jumped.
    pub fn jump(&mut self, time: i64, source: SourceId, sample: f64, map: &TempoMap) -> bool {
        let here = self.at(time, map);
        let is_elsewhere = !here.is_at(source, sample);
        if is_elsewhere {
            self.place(time, ReadPosition { source, sample, leg: here.leg.after(1), ..here }, map);
        }
        is_elsewhere
    }

    /// Goes on with the input from `time` on.
    pub fn return_to_now(&mut self, time: i64, map: &TempoMap) {
        self.jump(time, SourceId::Input, time as f64, map);
        self.set_speed(time, 1.0, self.segments[0].is_in_beats, map);
    }

    /// Where a frame with this centre reads, unless that is too long ago to be known.
    ///
    /// Frames less than `lead` samples before a jump already read the new path. In reverse they
    /// cannot, because that lies in the future.
    pub fn of_frame(&self, centre: i64, lead: i64, map: &TempoMap) -> Option<ReadPosition> {
        for (age, segment @ &Segment { since, from, .. }) in self.segments.iter().enumerate() {
            let is_jump = self.segments.get(age + 1).is_some_and(|before| before.from.leg != from.leg);
            if centre >= since {
                return Some(segment.at(centre, map));
            } else if is_jump && from.speed >= 0.0 && centre > since - lead {
                // A head that starts from now has come there with the input.
                let speed = if (from.source, from.sample) == (SourceId::Input, since as f64) {
                    1.0
                } else {
                    from.speed
                };
                return Some(Segment { from: ReadPosition { speed, ..from }, ..*segment }.at(centre, map));
            }
        }
        None
    }
}
