//! Where a shape lies on the screen: the cycle from left to right, and now or full level at the top.

use egui::{Color32, Painter, Pos2, Rect, lerp, pos2, remap};

use crate::dsp::control::shapes::{Lane, Shape};

/// A curve is drawn as lines of about this many points.
const STEP_POINTS: f32 = 4.0;

#[derive(Clone, Copy)]
pub(super) struct Plot {
    pub rect: Rect,
    pub lane: Lane,
    /// How many cycles behind now its foot is. For a level it is 1.
    pub depth: f32,
}

/// How far a value lies below the one that changes nothing: for time, how far behind now.
pub(super) fn drop_of(lane: Lane, time: f32, value: f32) -> f32 {
    lane.range_at(time)[1] - value
}

/// The furthest that a shape drops at one of its points.
pub(super) fn depth_of(shape: &Shape) -> f32 {
    shape.points().iter().map(|point| drop_of(shape.lane, point.time, point.value)).fold(0.0, f32::max)
}

impl Plot {
    pub fn place(self, time: f32, value: f32) -> Pos2 {
        pos2(
            lerp(self.rect.x_range(), time),
            lerp(self.rect.y_range(), drop_of(self.lane, time, value) / self.depth),
        )
    }

    /// The time at a place, and how far below the top that is.
    pub fn time_and_drop(self, place: Pos2) -> (f32, f32) {
        (
            remap(place.x, self.rect.x_range(), 0.0..=1.0),
            remap(place.y, self.rect.y_range(), 0.0..=self.depth),
        )
    }

    /// Where a segment is at this share of its way.
    pub fn along(self, shape: &Shape, index: usize, share: f64) -> Pos2 {
        let segment = shape.segment(index);
        let time = lerp(segment.start..=segment.end, share);
        self.place(time as f32, segment.at(time).0 as f32)
    }

    /// Draws the path, and its jumps more faintly.
    pub fn paint(self, painter: &Painter, shape: &Shape, width: f32, colour: Color32) {
        for (index, [from, to]) in shape.points().array_windows().enumerate() {
            let steps = ((to.time - from.time) * self.rect.width() / STEP_POINTS).ceil().max(1.0) as u16;
            let path = (0..=steps).map(|step| self.along(shape, index, f64::from(step) / f64::from(steps)));
            painter.line(path.collect(), (width, colour));
            let jump = [self.along(shape, index, 1.0), self.place(to.time, to.value)];
            painter.line_segment(jump, (1.0, colour.gamma_multiply(0.35)));
        }
    }
}
