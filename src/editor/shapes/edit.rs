//! Changes to a shape. Each gives the nearest shape that never passes now, or none if there is no room.

use crate::dsp::control::shapes::{Join, Lane, Point, Segment, Shape};

/// A shape of the same lane. It keeps each point in range, and straightens each curve as far as it must.
pub(super) fn settled(Shape { lane, .. }: &Shape, mut points: Vec<Point>) -> Option<Shape> {
    for point in &mut points {
        let [least, most] = lane.range_at(point.time);
        point.value = point.value.clamp(least, most);
    }
    for index in (1..points.len()).filter(|_| *lane == Lane::Time) {
        while let Join::Curve(bend) = points[index - 1].join
            && bend != 0.0
            && Segment::between(*lane, points[index - 1], points[index]).passes_now()
        {
            points[index - 1].join =
                Join::Curve(((bend.abs() * 100.0 - 1.0).round().max(0.0) / 100.0).copysign(bend));
        }
    }
    Shape::new(*lane, &points).ok()
}

/// The first and the last point keep their times, and the others their order.
pub(super) fn move_point(shape: &Shape, index: usize, time: f32, value: f32) -> Option<Shape> {
    let mut points = shape.points().to_vec();
    let has_room = (1..shape.segments()).contains(&index)
        && (points[index - 1].time..=points[index + 1].time).contains(&time);
    let point = points.get_mut(index)?;
    // Held back in time, it still takes the distance from now that the pointer has.
    let slip = if shape.lane == Lane::Time { point.time - time } else { 0.0 };
    (point.time, point.value) = if has_room { (time, value) } else { (point.time, value + slip) };
    settled(shape, points)
}

/// The new point goes on as the segment that it splits did. Gives its index too.
pub(super) fn add_point(shape: &Shape, time: f32, value: f32) -> Option<(Shape, usize)> {
    let (mut points, before) = (shape.points().to_vec(), shape.segment_at(time.into()));

    points.insert(before + 1, Point { time, value, join: points[before].join });
    Some((settled(shape, points)?, before + 1))
}

pub(super) fn remove_point(shape: &Shape, index: usize) -> Option<Shape> {
    let mut points = shape.points().to_vec();
    (1..shape.segments()).contains(&index).then(|| points.remove(index))?;
    settled(shape, points)
}

pub(super) fn set_join(shape: &Shape, segment: usize, join: Join) -> Option<Shape> {
    let mut points = shape.points().to_vec();
    points.get_mut(segment)?.join = join;
    settled(shape, points)
}

/// Bends a segment so that its middle has this value, or as nearly as it can.
pub(super) fn bend_through(shape: &Shape, segment: usize, value: f32) -> Option<Shape> {
    let [from, to] = *shape.points().get(segment..)?.first_chunk()?;
    let bend = ((from.value + to.value) / 2.0 - value) * 4.0 / (to.value - from.value);
    let bend = bend.is_finite().then(|| (bend.clamp(-1.0, 1.0) * 20.0).round() / 20.0)?;
    set_join(shape, segment, Join::Curve(bend))
}
