//! Changes to a stretch of a shape that leave the rest as it was: the brushes, a shift, and a random pattern.

use std::hash::{BuildHasher, RandomState};
use std::ops::Range;

use super::edit::settled;
use crate::dsp::control::shapes::{Join, Lane, Point, Shape};

/// Times and values this close are the same but for their rounding.
const SAME: f32 = 1e-6;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Brush {
    Repeat,
    Reverse,
    Stop,
    Gate,
    Mute,
    Erase,
}

/// Each with its name and its help.
pub(super) const BRUSHES: [(Brush, &str, &str); 6] = [
    (Brush::Repeat, "Repeat", "Drag over cells to repeat the first of them: a stutter."),
    (Brush::Reverse, "Rewind", "Drag over cells to play backwards through what came before."),
    (Brush::Stop, "Stop", "Drag over cells to slow to a stop."),
    (Brush::Gate, "Gate", "Drag over cells to shut the second half of each."),
    (Brush::Mute, "Mute", "Drag over cells to silence them."),
    (Brush::Erase, "Erase", "Drag over cells to let them play as they are."),
];

/// One segment, with the value that it comes to at its own end.
#[derive(Clone, Copy)]
struct Piece {
    from: Point,
    end: f32,
    to: f32,
}

impl Piece {
    fn new([time, end]: [f32; 2], [value, to]: [f32; 2], join: Join) -> Self {
        Self { from: Point { time, value, join }, end, to }
    }
}

/// The parts of a shape's segments that lie in a stretch of time, each on the same path as before.
fn pieces(shape: &Shape, times: Range<f32>) -> impl Iterator<Item = Piece> {
    shape.points().array_windows().enumerate().filter_map(move |(index, &[from, to])| {
        let ends = [from.time.max(times.start), to.time.min(times.end)];
        let [(first, slope), (last, last_slope)] = ends.map(|time| shape.segment(index).at(time.into()));
        let is_whole = ends == [from.time, to.time];
        let join = match from.join {
            Join::Curve(_) if !is_whole && slope != last_slope => {
                Join::Curve(((last_slope - slope) / (last_slope + slope)) as f32)
            }
            join => join,
        };
        let last = if ends[1] == to.time && join != Join::Jump { to.value } else { last as f32 };
        (ends[1] - ends[0] > SAME).then(|| Piece::new(ends, [first as f32, last], join))
    })
}

/// A shape of the same lane, of pieces that follow each other from 0 to 1.
fn joined(like: &Shape, pieces: impl Iterator<Item = Piece>) -> Option<Shape> {
    let (mut points, mut before): (Vec<Point>, Option<Piece>) = (Vec::new(), None);
    for piece in pieces {
        let meets = before.is_some_and(|before| (before.to - piece.from.value).abs() <= SAME);
        let is_plain = |piece: Piece| piece.from.join == Join::Jump;
        match before {
            Some(before) if meets && is_plain(before) && is_plain(piece) => {}
            Some(before) if !meets && !is_plain(before) => {
                points.extend([
                    Point { time: piece.from.time, value: before.to, join: Join::LINE },
                    piece.from,
                ]);
            }
            _ => points.push(piece.from),
        }
        before = Some(piece);
    }
    points.push(Point { time: 1.0, value: before?.to, join: Join::LINE });
    settled(like, points)
}

impl Brush {
    /// The lane that it paints in. The eraser takes either.
    pub fn lane(self) -> Option<Lane> {
        match self {
            Self::Repeat | Self::Reverse | Self::Stop => Some(Lane::Time),
            Self::Gate | Self::Mute => Some(Lane::Level),
            Self::Erase => None,
        }
    }

    /// `time` says where in the cycle a number of cells end.
    fn pieces(self, lane: Lane, cells: Range<u16>, time: impl Fn(f32) -> f32) -> Vec<Piece> {
        let (first, last) = (f32::from(cells.start), f32::from(cells.end));
        let (whole @ [start, end], each) = ([time(first), time(last)], cells.map(f32::from));
        let held = |times: [f32; 2], level: f32| Piece::new(times, [level; 2], Join::Jump);
        match self {
            Self::Repeat => {
                // A single cell repeats the one before it.
                let source = time(first - f32::from(last - first == 1.0));
                let repeat =
                    |times: [f32; 2]| Piece::new(times, [source, source + (times[1] - times[0])], Join::Jump);
                each.map(|cell| repeat([time(cell), time(cell + 1.0)])).collect()
            }
            Self::Reverse => vec![Piece::new(whole, [start, 2.0 * start - end], Join::LINE)],
            Self::Stop => vec![Piece::new(whole, [start, start.midpoint(end)], Join::Curve(-1.0))],
            Self::Gate => {
                let halves = |cell| {
                    [
                        held([time(cell), time(cell + 0.5)], 1.0),
                        held([time(cell + 0.5), time(cell + 1.0)], 0.0),
                    ]
                };
                each.flat_map(halves).collect()
            }
            Self::Mute => vec![held(whole, 0.0)],
            Self::Erase if lane == Lane::Level => vec![held(whole, 1.0)],
            Self::Erase => vec![Piece::new(whole, whole, Join::Jump)],
        }
    }

    /// Over these of the cycle's `count` cells, of which the last may be a part of one. `None` if there is no room.
    pub fn paint(self, shape: &Shape, cells: Range<u16>, count: f32) -> Option<Shape> {
        let time = |cells: f32| (cells / count).min(1.0);
        let (start, end) = (time(cells.start.into()), time(cells.end.into()));
        let painted =
            self.pieces(shape.lane, cells, time).into_iter().filter(|piece| piece.end > piece.from.time);
        joined(shape, pieces(shape, 0.0..start).chain(painted).chain(pieces(shape, end..1.0)))
    }
}

/// Later by a share of the cycle, or earlier. What leaves at one end comes in at the other.
pub(super) fn shifted(shape: &Shape, share: f32) -> Option<Shape> {
    let cut = (-share).rem_euclid(1.0);
    let moved = |by: f32| {
        // Each piece of time stays as far behind now as it was.
        let rise = if shape.lane == Lane::Time { by } else { 0.0 };
        move |Piece { from, end, to }| {
            Piece::new([from.time + by, end + by], [from.value + rise, to + rise], from.join)
        }
    };
    joined(
        shape,
        pieces(shape, cut..1.0).map(moved(-cut)).chain(pieces(shape, 0.0..cut).map(moved(1.0 - cut))),
    )
}

/// Strokes at random on a plain shape. The cycle's first cell stays as it is, so the downbeat does.
pub(super) fn random(plain: &Shape, count: f32) -> Shape {
    let (state, mut draws) = (RandomState::new(), 0);
    let mut below = |limit: usize| {
        draws += 1;
        state.hash_one(draws) as usize % limit
    };
    let (brushes, lengths) = match plain.lane {
        Lane::Time => (
            [Brush::Repeat, Brush::Repeat, Brush::Reverse, Brush::Stop, Brush::Erase, Brush::Erase],
            [2, 2, 4],
        ),
        Lane::Level => {
            ([Brush::Gate, Brush::Gate, Brush::Mute, Brush::Mute, Brush::Erase, Brush::Erase], [1, 1, 2])
        }
    };
    let count = count.min(32.0);
    let (mut shape, mut start) = (*plain, lengths[0].min(count as u16 / 2));
    while f32::from(start) < count {
        let end = start + lengths[below(lengths.len())];
        // The last stroke makes sure that something has happened.
        let choices = if shape == *plain && f32::from(end) >= count { 2 } else { brushes.len() };
        let brush = brushes[below(choices)];
        if brush != Brush::Erase {
            shape = brush.paint(&shape, start..end.min(count.ceil() as u16), count).unwrap_or(shape);
        }
        start = end;
    }
    shape
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::dsp::Shapes;

    fn times() -> impl Iterator<Item = f64> {
        (0..500).map(|step| (f64::from(step) + 0.37) / 500.0)
    }

    fn factory() -> impl Iterator<Item = &'static Shape> {
        Shapes::slots().filter_map(|(lane, slot)| Shapes::factory().slot(lane, slot))
    }

    #[test]
    fn a_stroke_leaves_the_rest_of_every_shape_as_it_was() {
        for (shape, (brush, name, _)) in factory().flat_map(|shape| BRUSHES.map(|brush| (shape, brush))) {
            for (cells, count) in [(12..16, 16.0), (0..1, 16.0), (5..7, 12.0), (3..11, 10.5)] {
                let stroke =
                    f64::from(cells.start) / f64::from(count)..f64::from(cells.end) / f64::from(count);
                if brush.lane().is_none_or(|lane| lane == shape.lane) {
                    let painted = brush.paint(shape, cells, count).unwrap();
                    let mut rest = times().filter(|time| !stroke.contains(time));
                    assert!(
                        rest.all(|time| (painted.value_at(time) - shape.value_at(time)).abs() < 1e-5),
                        "{name} on {shape}: {painted}"
                    );
                }
            }
        }
    }

    #[test]
    fn a_shift_moves_the_whole_pattern() {
        for (shape, share) in
            factory().flat_map(|shape| [1.0 / 16.0, -1.0 / 12.0].map(|share| (shape, share)))
        {
            let moved = shifted(shape, share).unwrap();
            let drawn = |shape: &Shape, time: f64| {
                shape.value_at(time) - if shape.lane == Lane::Time { time } else { 0.0 }
            };
            let is_same = |time: f64| {
                (drawn(&moved, (time + f64::from(share)).rem_euclid(1.0)) - drawn(shape, time)).abs() < 1e-4
            };
            assert!(times().all(is_same), "{shape} became {moved}");
        }
    }

    #[test]
    fn a_random_pattern_is_never_plain_and_keeps_the_downbeat() {
        for (lane, count) in
            Lane::ALL.into_iter().flat_map(|lane| [4.0, 10.5, 16.0, 256.0].map(|count| (lane, count)))
        {
            let plain = Shapes::factory().slot(lane, 12).unwrap();
            for pattern in (0..20).map(|_| random(plain, count)) {
                assert!(
                    pattern != *plain && (pattern.value_at(0.01) - plain.value_at(0.01)).abs() < 1e-6,
                    "{pattern}"
                );
            }
        }
    }
}
