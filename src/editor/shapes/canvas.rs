//! The shape over the cycle's waveform, and the hand that draws it.

use egui::{
    CursorIcon, Id, Mesh, Painter, PointerButton, Pos2, Rect, Response, Role, Sense, Ui, WidgetInfo, lerp,
    pos2, vec2,
};

use super::edit;
use super::plot::{Plot, depth_of};
use crate::dsp::control::shapes::{Join, Shape};
use crate::editor::monitor::Monitor;
use crate::editor::theme;
use crate::editor::views::{GRID, level_line, upright_line};

/// How near the pointer must be to take hold of something.
const REACH_POINTS: f32 = 9.0;
/// Lines and names that would be closer than these are left out.
const MIN_LINE_POINTS: f32 = 7.0;
const MIN_NAME_POINTS: f32 = 30.0;

/// The cycle in musical time.
#[derive(Clone, Copy)]
pub(super) struct Metre {
    pub beats: f32,
    pub beats_per_bar: f32,
    /// The divisions of a beat that points snap to, if they do.
    pub divisions: Option<f32>,
}

impl Metre {
    /// The nearest division, counted in whole steps so that equal spans stay equal.
    fn snap(self, time: f32, lag: f32) -> (f32, f32) {
        let Some(steps) = self.divisions.map(|divisions| divisions * self.beats) else {
            return (time, time - lag);
        };
        let (time, lag) = ((time * steps).round(), (lag * steps).round());
        (time / steps, (time - lag) / steps)
    }
}

#[derive(Clone, Copy, PartialEq)]
enum Grip {
    Point(usize),
    /// The middle of a segment.
    Middle(usize),
}

#[derive(Default)]
pub(super) struct Canvas {
    held: Option<Grip>,
    /// Whether the last click made a point, which a double-click must then not take away.
    has_added: bool,
    /// It changes only between drags, or the point would leap from under the pointer.
    depth: f32,
}

/// Each grip with its place. A segment that is too short for one has none in its middle.
fn grips(plot: Plot, shape: &Shape) -> impl Iterator<Item = (Grip, Pos2)> {
    let points = shape.points().iter().enumerate();
    let points = points.map(move |(index, point)| (Grip::Point(index), plot.place(point.time, point.source)));
    let is_long = move |&index: &usize| {
        plot.along(shape, index, 0.0).distance(plot.along(shape, index, 1.0)) > 2.5 * REACH_POINTS
    };
    points.chain(
        (0..shape.segments())
            .filter(is_long)
            .map(move |index| (Grip::Middle(index), plot.along(shape, index, 0.5))),
    )
}

fn grip_at(plot: Plot, shape: &Shape, pointer: Pos2) -> Option<Grip> {
    let near = grips(plot, shape).filter(|(_, place)| place.distance(pointer) <= REACH_POINTS);
    near.min_by(|a, b| a.1.distance(pointer).total_cmp(&b.1.distance(pointer))).map(|(grip, _)| grip)
}

impl Canvas {
    /// Gives the shape as edited, if it has been.
    pub fn show(
        &mut self,
        ui: &Ui,
        rect: Rect,
        shape: &Shape,
        metre: Metre,
        monitor: &Monitor,
    ) -> Option<Shape> {
        if self.held.is_none() {
            self.depth = if depth_of(shape) > 1.001 { 2.0 } else { 1.0 };
        }
        let (plot, painter) = (Plot { rect, depth: self.depth }, ui.painter());
        let response = ui.interact(rect.expand(REACH_POINTS), Id::unique("canvas"), Sense::click_and_drag());
        response.widget_info(|| WidgetInfo::labeled(Role::Canvas, true, "Drawing"));
        let edited = self.follow(ui, &response, plot, shape, metre);
        let shape = edited.as_ref().unwrap_or(shape);

        paint_wave(painter, rect, monitor);
        paint_grid(painter, plot, metre);
        plot.paint(painter, shape, 2.5, theme::ACCENT);
        let lit = self.held.or(response.hover_pos().and_then(|pointer| grip_at(plot, shape, pointer)));
        for (grip, place) in grips(plot, shape) {
            let colour = if lit == Some(grip) { theme::TEXT } else { theme::ACCENT };
            match grip {
                Grip::Point(_) => painter.circle(place, 5.0, colour, (1.5, theme::SCREEN)),
                Grip::Middle(_) => painter.circle(place, 3.5, theme::SCREEN, (1.5, colour)),
            };
        }
        if let Some((now, (time, seconds))) = monitor.now().and_then(|now| Some((now, now.shape_progress?))) {
            let place =
                plot.place(time.fract(), time.fract() - (now.behind_seconds / seconds).min(plot.depth));
            painter.vline(place.x, rect.y_range(), (1.0, theme::TEXT));
            painter.circle_filled(place, 3.5, theme::TEXT);
        }
        response.on_hover_cursor(if lit.is_some() { CursorIcon::Grab } else { CursorIcon::Crosshair });
        edited
    }

    fn follow(
        &mut self,
        ui: &Ui,
        response: &Response,
        plot: Plot,
        shape: &Shape,
        metre: Metre,
    ) -> Option<Shape> {
        let (is_free, origin) = ui.input(|input| (input.modifiers.shift, input.pointer.press_origin()));
        let metre = Metre { divisions: metre.divisions.filter(|_| !is_free), ..metre };
        let snapped = |place: Pos2| {
            let (time, lag) = plot.time_and_lag(place);
            metre.snap(time.clamp(0.0, 1.0), lag)
        };
        let add = |place: Pos2| edit::add_point(shape, snapped(place).0, snapped(place).1);
        self.held.take_if(|_| !response.dragged());
        let pointer = response.interact_pointer_pos()?;
        if let Some(origin) = origin.filter(|_| response.drag_started_by(PointerButton::Primary)) {
            self.held = grip_at(plot, shape, origin);
            if self.held.is_none() {
                let (shape, index) = add(origin)?;
                self.held = Some(Grip::Point(index));
                return edit::move_point(&shape, index, snapped(pointer).0, snapped(pointer).1);
            }
        }
        match self.held {
            Some(Grip::Point(index)) => {
                return edit::move_point(shape, index, snapped(pointer).0, snapped(pointer).1);
            }
            Some(Grip::Middle(index)) if index < shape.segments() => {
                let segment = shape.segment(index);
                let middle = (segment.start + segment.end) as f32 / 2.0;
                return edit::bend_through(shape, index, middle - plot.time_and_lag(pointer).1);
            }
            _ if !response.clicked() && !response.secondary_clicked() => return None,
            _ => {}
        }
        let (grip, had_added) = (grip_at(plot, shape, pointer), std::mem::take(&mut self.has_added));
        match grip {
            _ if response.double_clicked() && had_added => None,
            Some(Grip::Point(index)) if response.double_clicked() || response.secondary_clicked() => {
                edit::remove_point(shape, index)
            }
            Some(Grip::Point(_)) => None,
            None if response.clicked() => {
                self.has_added = true;
                Some(add(pointer)?.0)
            }
            _ => {
                let index = shape.segment_at(plot.time_and_lag(pointer).0.into());
                edit::set_join(
                    shape,
                    index,
                    if shape.points()[index].join == Join::Jump { Join::LINE } else { Join::Jump },
                )
            }
        }
    }
}

fn paint_wave(painter: &Painter, rect: Rect, monitor: &Monitor) {
    let loudest = monitor.wave.iter().copied().fold(0.1, f32::max);
    let (width, mut mesh) = (rect.width() / monitor.wave.len() as f32, Mesh::default());
    for (column, peak) in monitor.wave.iter().enumerate() {
        let centre = pos2(rect.left() + (column as f32 + 0.5) * width, rect.center().y);
        let size = vec2(width, 0.9 * rect.height() * peak / loudest);
        mesh.add_colored_rect(Rect::from_center_size(centre, size), theme::INPUT.gamma_multiply(0.3));
    }
    painter.add(mesh);
}

fn paint_grid(
    painter: &Painter,
    Plot { rect, depth }: Plot,
    Metre { beats, beats_per_bar, divisions }: Metre,
) {
    // Shares of the cycle at which lines this many to a beat lie, unless they would crowd.
    let lines = |per_beat: f32, cycles: f32, points: f32| {
        let (steps, is_roomy) = (per_beat * beats, points / (cycles * per_beat * beats) >= MIN_LINE_POINTS);
        (0..=(cycles * steps + 1e-3) as u16)
            .filter(move |_| is_roomy)
            .map(move |step| f32::from(step) / steps)
    };
    let (x_of, y_of) = (|time| lerp(rect.x_range(), time), |lag| lerp(rect.y_range(), lag / depth));
    let faint = (1.0, GRID.gamma_multiply(0.7));
    if let Some(divisions) = divisions {
        lines(divisions, 1.0, rect.width())
            .for_each(|time| _ = painter.vline(x_of(time), rect.y_range(), faint));
        lines(divisions, depth, rect.height())
            .for_each(|lag| _ = painter.hline(rect.x_range(), y_of(lag), faint));
    }
    for time in lines(1.0, 1.0, rect.width()) {
        let (bar, beat) =
            (((time * beats + 1e-3) / beats_per_bar).floor(), (time * beats + 1e-3) % beats_per_bar);
        let is_named = beat < 0.5 || rect.width() / beats >= MIN_NAME_POINTS;
        let name = if is_named { format!("{}.{}", bar + 1.0, beat.floor() + 1.0) } else { String::new() };
        upright_line(painter, rect, x_of(time), &name);
        painter.vline(
            x_of(time),
            rect.y_range(),
            (1.0, theme::LINE.gamma_multiply(if beat < 0.5 { 1.0 } else { 0.5 })),
        );
    }
    for lag in (0..=4).map(|quarter| depth * quarter as f32 / 4.0) {
        let text = match (lag * beats * 100.0).round() / 100.0 {
            0.0 => "now".into(),
            1.0 => "1 beat ago".into(),
            beats => format!("{beats} beats ago"),
        };
        level_line(painter, rect, y_of(lag), &text);
    }
}
