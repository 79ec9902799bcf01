//! One shape: for each share of the cycle, the share of the source that is heard, or the level.

use crate::dsp::math::error::{Error, ErrorKind};

/// How many shapes each lane has.
pub(crate) const SLOTS: usize = 12;
/// Enough for every 64th note of a bar, and for drawing between them.
pub(crate) const MAX_POINTS: usize = 100;
/// The start of the cycle before.
pub(crate) const EARLIEST: f32 = -1.0;
/// Shares this close are the same but for their rounding.
const SAME: f64 = 1e-6;

/// What a shape draws.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Lane {
    Time,
    Level,
}

impl Lane {
    pub const ALL: [Self; 2] = [Self::Time, Self::Level];

    /// The slope of a path that changes nothing.
    fn plain_slope(self) -> f64 {
        f64::from(self == Self::Time)
    }

    /// The values that a point can have at this time. The last changes nothing.
    #[cfg_attr(not(feature = "plugin"), expect(dead_code))]
    pub fn range_at(self, time: f32) -> [f32; 2] {
        if self == Self::Time { [EARLIEST, time] } else { [0.0, 1.0] }
    }
}

/// The way from a point to the next.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Join {
    /// The slope, which for time is the speed, changes evenly. At -1 it falls to nothing, at 1 it rises from nothing, and 0 is a line.
    Curve(f32),
    /// On at 100 %, or at the same level, and then a jump.
    Jump,
}

impl Join {
    pub const LINE: Self = Self::Curve(0.0);
}

/// The time is a share of the cycle. So is the value, the moment of the source, unless it is a level.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Point {
    pub time: f32,
    pub value: f32,
    pub join: Join,
}

/// The path from one point to the next.
#[derive(Clone, Copy)]
pub(crate) struct Segment {
    pub start: f64,
    pub end: f64,
    value: f64,
    /// At its start, and its change for each unit of time.
    speed: f64,
    acceleration: f64,
}

impl Segment {
    pub fn between(lane: Lane, from: Point, to: Point) -> Self {
        let (start, end, value) = (f64::from(from.time), f64::from(to.time), f64::from(from.value));
        let (span, rise) = (end - start, f64::from(to.value) - value);
        let (speed, acceleration) = match from.join {
            Join::Jump => (lane.plain_slope(), 0.0),
            _ if span == 0.0 => (lane.plain_slope(), 0.0),
            Join::LINE if (rise.abs() - span).abs() < SAME => (rise.signum(), 0.0),
            Join::Curve(bend) => {
                (rise / span * (1.0 - f64::from(bend)), 2.0 * rise * f64::from(bend) / (span * span))
            }
        };
        Self { start, end, value, speed, acceleration }
    }

    /// The value and the slope at a time. Beyond its ends it goes on in straight lines.
    pub fn at(&self, time: f64) -> (f64, f64) {
        let inside = time.clamp(self.start, self.end) - self.start;
        let speed = self.speed + self.acceleration * inside;
        (self.value + (self.speed + speed) / 2.0 * inside + speed * (time - self.start - inside), speed)
    }

    /// Whether it plays the source's samples as they are, in either direction.
    pub fn is_copy(&self) -> bool {
        self.acceleration == 0.0 && self.speed.abs() == 1.0
    }

    pub fn passes_now(&self) -> bool {
        let closest = if self.acceleration < 0.0 { (1.0 - self.speed) / self.acceleration } else { 0.0 };
        let closest = (self.start + closest).clamp(self.start, self.end);
        [self.start, closest, self.end].iter().any(|&time| self.at(time).0 > time + SAME)
    }
}

/// Its points go from time 0 to 1, and a path of time never passes now. Two at one time are a jump.
#[derive(Clone, Copy, PartialEq)]
pub(crate) struct Shape {
    points: [Point; MAX_POINTS],
    count: usize,
    pub lane: Lane,
    /// These follow from the points: for each segment, the jumps into it and into those before it.
    jumps: [u8; MAX_POINTS],
    only_copies: bool,
}

impl Shape {
    /// After a last point that is not at 1, it plays on at 100 %, or keeps its level.
    pub fn new(lane: Lane, points: &[Point]) -> Result<Self, Error> {
        let refuse = |cause: String| Err(ErrorKind::Shape.because(cause));
        let Some(&last) = points.last() else { return refuse("it has no points".into()) };
        let count = points.len() + usize::from(last.time != 1.0);
        if count > MAX_POINTS {
            return refuse(format!(
                "it has {count} points with the one at its end, and the limit is {MAX_POINTS}"
            ));
        }
        for (index, &Point { time, value, join }) in points.iter().enumerate() {
            let bend = if let Join::Curve(bend) = join { bend } else { 0.0 };
            let cause = match () {
                () if ![time, value, bend].iter().all(|number| number.is_finite()) => "is not finite",
                () if index == 0 && time != 0.0 => "is not at time 0",
                () if index > 0 && time < points[index - 1].time => "is out of order: times must rise",
                () if index > 0 && time == points[index.saturating_sub(2)].time => {
                    "is one too many at its time"
                }
                () if index > 0 && points[index - 1].time == 1.0 => "follows the point at the cycle's end",
                () if time > 1.0 => "lies after the cycle's end, which is 1",
                () if lane == Lane::Level && !(0.0..=1.0).contains(&value) => "has a level outside 0 to 1",
                () if lane == Lane::Time && value > time => {
                    "would pass now: its source is later than its time"
                }
                () if value < EARLIEST => "reaches beyond the cycle before, which starts at -1",
                () if bend.abs() > 1.0 => "has a curve outside -1 to 1",
                () => continue,
            };
            return refuse(format!("point {} {cause}", index + 1));
        }
        let end = Point {
            time: 1.0,
            value: (last.value + lane.plain_slope() as f32 * (1.0 - last.time)).min(1.0),
            join: Join::LINE,
        };
        let mut shape = Self { points: [end; MAX_POINTS], count, lane, jumps: [0; _], only_copies: false };
        shape.points[..points.len()].copy_from_slice(points);
        shape.points[points.len() - 1].join = if last.time == 1.0 { Join::LINE } else { Join::Jump };
        let mut jumps = 0;
        for index in 0..shape.segments() {
            jumps += u8::from(shape.jumps_into(index));
            shape.jumps[index] = jumps;
        }
        shape.only_copies = (0..shape.segments()).all(|index| shape.segment(index).is_copy());
        match (0..shape.segments()).find(|&index| lane == Lane::Time && shape.segment(index).passes_now()) {
            Some(index) => refuse(format!("the curve after point {} would pass now", index + 1)),
            None => Ok(shape),
        }
    }

    pub fn points(&self) -> &[Point] {
        &self.points[..self.count]
    }

    pub fn segments(&self) -> usize {
        self.count - 1
    }

    pub fn segment(&self, index: usize) -> Segment {
        Segment::between(self.lane, self.points[index], self.points[index + 1])
    }

    /// The segment that holds a time, or is nearest to it.
    pub fn segment_at(&self, time: f64) -> usize {
        self.points[1..self.segments()].partition_point(|point| f64::from(point.time) <= time)
    }

    #[cfg_attr(not(feature = "plugin"), expect(dead_code))]
    pub fn value_at(&self, time: f64) -> f64 {
        self.segment(self.segment_at(time)).at(time).0
    }

    /// Whether a head jumps at a segment's start. It does into a copy too, because only a jump brings the
    /// phases back to the source's at once.
    fn jumps_into(&self, index: usize) -> bool {
        let (before, own) =
            (self.segment(index.checked_sub(1).unwrap_or(self.count - 2)), self.segment(index));
        let (source, speed) = before.at(before.end);
        let is_apart = (source - before.end + own.start - own.value).abs() > 2.0 * SAME;
        is_apart || (own.is_copy() && !(before.is_copy() && speed == own.speed))
    }

    /// How many jumps lie between the end of the cycle before and this segment.
    pub fn jumps_to(&self, index: usize) -> u32 {
        self.jumps[index].into()
    }

    /// Whether a segment is a copy that no glide follows on from, so that it can keep its speed under any tempo.
    pub fn is_splice(&self, index: usize) -> bool {
        let next = (index + 1) % self.segments();
        self.only_copies
            || (self.segment(index).is_copy() && (self.segment(next).is_copy() || self.jumps_into(next)))
    }

    /// The least and the most speed along it, in either direction.
    pub fn speed_range(&self) -> [f64; 2] {
        let segments = (0..self.segments()).map(|index| self.segment(index));
        segments.fold([f64::MAX, 0.0], |[least, most], segment| {
            let [first, last] = [segment.start, segment.end].map(|time| segment.at(time).1);
            let slowest = if first * last < 0.0 { 0.0 } else { first.abs().min(last.abs()) };
            [least.min(slowest), most.max(first.abs()).max(last.abs())]
        })
    }

    /// Whether it only cuts and reverses, so that it sounds the same with and without `tape`.
    pub fn only_copies(&self) -> bool {
        self.only_copies
    }
}
