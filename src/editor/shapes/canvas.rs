//! The shape over the cycle's waveform, and the hand that draws it.

use egui::{
    Align2, CursorIcon, Id, Painter, PointerButton, Pos2, Rect, Response, Role, Sense, Ui, WidgetInfo, lerp,
    vec2,
};

use super::edit;
use super::grid::{Metre, paint_grid, paint_wave};
use super::plot::{Plot, depth_of, drop_of};
use super::steps::Brush;
use crate::dsp::control::shapes::{Join, Lane, Shape};
use crate::editor::monitor::Monitor;
use crate::editor::theme;

/// How near the pointer must be to take hold of something.
const REACH_POINTS: f32 = 9.0;
#[derive(Clone, Copy, PartialEq)]
enum Grip {
    Point(usize),
    /// The middle of a segment.
    Middle(usize),
}

#[derive(Default)]
pub(super) struct Canvas {
    held: Option<Grip>,
    /// During a stroke of a brush, the shape as it was and the cell on which the stroke began.
    stroke: Option<(Shape, u16)>,
    /// Whether the last click made a point, which a double-click must then not take away.
    has_added: bool,
    /// It changes only between drags, or the point would leap from under the pointer.
    depth: f32,
}

/// Each grip with its place. A segment that is too short for one has none in its middle.
fn grips(plot: Plot, shape: &Shape) -> impl Iterator<Item = (Grip, Pos2)> {
    let points = shape.points().iter().enumerate();
    let points = points.map(move |(index, point)| (Grip::Point(index), plot.place(point.time, point.value)));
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
        brush: Option<Brush>,
        monitor: &Monitor,
    ) -> Option<Shape> {
        if self.held.is_none() && self.stroke.is_none() {
            self.depth = if depth_of(shape) > 1.001 { 2.0 } else { 1.0 };
        }
        let (plot, painter) = (Plot { rect, lane: shape.lane, depth: self.depth }, ui.painter());
        let response = ui.interact(rect.expand(REACH_POINTS), Id::unique("canvas"), Sense::click_and_drag());
        response.widget_info(|| WidgetInfo::labeled(Role::Canvas, true, "Drawing"));
        let edited = match brush {
            Some(brush) => self.follow_brush(ui, &response, plot, shape, (brush, metre.cells())),
            None => self.follow(ui, &response, plot, shape, metre),
        };
        let shape = edited.as_ref().unwrap_or(shape);

        paint_wave(painter, rect, monitor);
        paint_grid(painter, plot, metre);
        plot.paint(painter, shape, 2.5, theme::ACCENT);
        let lit = self
            .held
            .or(response.hover_pos().and_then(|pointer| grip_at(plot, shape, pointer)))
            .filter(|_| brush.is_none());
        for (grip, place) in grips(plot, shape).filter(|_| brush.is_none()) {
            let colour = if lit == Some(grip) { theme::TEXT } else { theme::ACCENT };
            match grip {
                Grip::Point(_) => painter.circle(place, 5.0, colour, (1.5, theme::SCREEN)),
                Grip::Middle(_) => painter.circle(place, 3.5, theme::SCREEN, (1.5, colour)),
            };
        }
        if let Some((now, (time, seconds))) = monitor.now().and_then(|now| Some((now, now.shape_progress?))) {
            let time = time.rem_euclid(1.0);
            let place = match plot.lane {
                Lane::Time => plot.place(time, time - (now.behind_seconds / seconds).min(plot.depth)),
                Lane::Level => plot.place(time, shape.value_at(time.into()) as f32),
            };
            painter.vline(place.x, rect.y_range(), (1.0, theme::TEXT));
            painter.circle_filled(place, 3.5, theme::TEXT);
        }
        if let Some(point) =
            lit.and_then(|grip| if let Grip::Point(index) = grip { shape.points().get(index) } else { None })
        {
            let drop = metre.drop_text(plot.lane, drop_of(plot.lane, point.time, point.value));
            tell_position(
                ui,
                plot.place(point.time, point.value),
                rect,
                format!("{}, {drop}", metre.time_text(point.time)),
            );
        }
        response.on_hover_cursor(if lit.is_some() { CursorIcon::Grab } else { CursorIcon::Crosshair });
        edited
    }

    /// `count` is that of the cycle's cells.
    fn follow_brush(
        &mut self,
        ui: &Ui,
        response: &Response,
        plot: Plot,
        shape: &Shape,
        (brush, count): (Brush, f32),
    ) -> Option<Shape> {
        let cell_at = |pointer: Pos2| (plot.time_and_drop(pointer).0 * count).clamp(0.0, count - 0.01) as u16;
        let is_pressed = response.dragged_by(PointerButton::Primary) || response.clicked();
        let pointer = response.interact_pointer_pos().filter(|_| is_pressed);
        self.stroke.take_if(|_| pointer.is_none());
        let cell = cell_at(pointer.or(response.hover_pos())?);
        let origin = ui.input(|input| input.pointer.press_origin()).map_or(cell, cell_at);
        let stroke = pointer.map(|_| *self.stroke.get_or_insert((*shape, origin)));
        let first = stroke.map_or(cell, |(_, first)| first);
        let cells = first.min(cell)..first.max(cell) + 1;
        shade_cells(
            ui.painter(),
            plot.rect,
            [cells.start, cells.end].map(|cell| (f32::from(cell) / count).min(1.0)),
        );
        brush.paint(&stroke?.0, cells, count)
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
            let (time, drop) = plot.time_and_drop(place);
            metre.snap(plot.lane, time.clamp(0.0, 1.0), drop)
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
                return edit::bend_through(
                    shape,
                    index,
                    plot.lane.range_at(middle)[1] - plot.time_and_drop(pointer).1,
                );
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
            None => None,
            Some(Grip::Middle(index)) => edit::set_join(
                shape,
                index,
                if shape.points()[index].join == Join::Jump { Join::LINE } else { Join::Jump },
            ),
        }
    }
}

fn shade_cells(painter: &Painter, plot: Rect, times: [f32; 2]) {
    let [left, right] = times.map(|time| lerp(plot.x_range(), time));
    painter.rect_filled(
        Rect::from_x_y_ranges(left..=right, plot.y_range()),
        0.0,
        theme::ACCENT.gamma_multiply(0.12),
    );
}

/// Beside a point, on the side that has room.
fn tell_position(ui: &Ui, point: Pos2, plot: Rect, text: String) {
    let words = ui.painter().layout_no_wrap(text.clone(), theme::LABEL, theme::TEXT);
    let towards = vec2((plot.center().x - point.x).signum(), (plot.center().y - point.y).signum());
    let place = Align2::CENTER_CENTER
        .anchor_size(point + towards * (words.size() / 2.0 + vec2(16.0, 10.0)), words.size());
    ui.painter().rect_filled(place.expand2(vec2(6.0, 3.0)), 4.0, theme::RAISED);
    ui.painter().galley(place.min, words, theme::TEXT);
    ui.interact(place, Id::unique("position"), Sense::hover())
        .widget_info(|| WidgetInfo::labeled(Role::Status, true, &text));
}
