//! A knob with its name above and its value below, and a number that is dragged like one.

use egui::{Align2, Pos2, Rect, Role, Ui, Vec2, vec2};

use super::{Control, caption, short_name};
use crate::dsp::Param;
use crate::editor::remote::Remote;
use crate::editor::theme;
use crate::link::taper::{origin, travel};

const RADIUS: f32 = 23.0;
const SIZE: Vec2 = vec2(76.0, 94.0);
const DRAG_POINTS: f32 = 240.0;

pub(in crate::editor) fn knob(ui: &mut Ui, centre: Pos2, remote: &mut Remote, param: Param) {
    let rect = Rect::from_center_size(centre, SIZE);
    let field = rect.with_min_y(rect.bottom() - 22.0);
    let control = Control::new(ui, rect, field, remote, param, Role::Slider);
    control.follow_drag(ui, remote, DRAG_POINTS);

    let (painter, value) = (&control.painter, remote.get(param));
    let centre = centre + vec2(0.0, 1.0);
    let point =
        |travel: f32, radius: f32| centre + radius * Vec2::angled((135.0 + 270.0 * travel).to_radians());
    let arc = |from: f32, to: f32, colour| {
        let along = (0..=40).map(|step| point(from + (to - from) * step as f32 / 40.0, RADIUS));
        painter.line(along.collect(), (3.0, colour));
    };
    let (rest, at) = (travel(param, origin(param)), travel(param, value));
    arc(0.0, 1.0, theme::LINE);
    if (at - rest).abs() > 0.002 && !param.is_off(value) {
        arc(rest, at, theme::ACCENT);
    }
    if rest > 0.0 {
        painter.circle_filled(point(rest, RADIUS), 1.5, theme::MUTED);
    }
    painter.circle_filled(centre + vec2(0.0, 1.5), RADIUS - 5.5, theme::SCREEN.gamma_multiply(0.6));
    let face = if control.is_lit() { theme::LINE } else { theme::RAISED };
    painter.circle(centre, RADIUS - 6.5, face, (1.0, theme::LINE));
    painter.line_segment([point(at, 6.0), point(at, RADIUS - 8.0)], (2.0, theme::TEXT));
    if remote.heard.get(param) != value && !control.is_lit() {
        painter.circle_filled(point(travel(param, remote.heard.get(param)), RADIUS), 3.0, theme::TEXT);
    }
    caption(painter, rect, &short_name(param));
    painter.text(field.center(), Align2::CENTER_CENTER, param.format(value), theme::BODY, theme::TEXT);
}

/// For a control that is seldom moved, and has no room for a knob.
pub(in crate::editor) fn number(ui: &mut Ui, rect: Rect, remote: &mut Remote, param: Param) {
    let control = Control::new(ui, rect, rect, remote, param, Role::SpinButton);
    control.follow_drag(ui, remote, 2.0 * DRAG_POINTS);
    let value = remote.get(param);
    let colour = match () {
        () if value != param.default_value() => theme::ACCENT,
        () if control.is_lit() => theme::TEXT,
        () => theme::MUTED,
    };
    let text = format!("{} {}", short_name(param), param.format(value));
    control.painter.text(rect.center(), Align2::CENTER_CENTER, text, theme::SMALL, colour);
}
