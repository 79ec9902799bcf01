//! Controls that are pressed: switches, menus, tabs and plain buttons.

use egui::{
    Align2, Id, Painter, Popup, Pos2, Rect, Response, Role, Sense, StrokeKind, Ui, Vec2, WidgetInfo, vec2,
};

use super::{Control, short_name};
use crate::dsp::{Engine, Param};
use crate::editor::remote::Remote;
use crate::editor::theme;

const DRAG_POINTS_PER_CHOICE: f32 = 24.0;
/// About a singer's.
const FIRST_VIBRATO_CENTS: f64 = 35.0;

fn face(painter: &Painter, rect: Rect, text: &str, on: bool, lit: bool) {
    let fill = if lit { theme::LINE } else { theme::RAISED };
    if on {
        let glow = fill.lerp_to_gamma(theme::ACCENT, 0.14);
        painter.rect(rect, theme::ROUNDING, glow, (1.0, theme::ACCENT), StrokeKind::Inside);
    } else {
        painter.rect_filled(rect, theme::ROUNDING, fill);
    }
    let colour = if on { theme::ACCENT } else { theme::TEXT };
    let mut line = egui::text::LayoutJob::simple_singleline(text.into(), theme::BODY, colour);
    line.wrap = egui::text::TextWrapping::truncate_at_width(rect.width() - 6.0);
    let line = painter.layout_job(line);
    painter.galley(rect.center() - line.size() / 2.0, line, colour);
}

/// An arrowhead that points along `direction`, a unit vector.
pub(in crate::editor) fn chevron(painter: &Painter, centre: Pos2, direction: Vec2) {
    let (along, across) = (2.0 * direction, 4.0 * direction.rot90());
    painter.line(vec![centre - along - across, centre + along, centre - along + across], (1.5, theme::MUTED));
}

/// A button that shows `text` and is known to screen readers as `name`.
pub(in crate::editor) fn button(ui: &Ui, rect: Rect, name: &str, text: &str, on: bool) -> Response {
    let response = ui.interact(rect, Id::unique(name), Sense::click());
    response.widget_info(|| WidgetInfo {
        current_text_value: Some(text.into()),
        ..WidgetInfo::labeled(Role::Button, true, name)
    });
    face(ui.painter(), rect, text, on, response.hovered() || response.has_focus());
    response
}

/// A button that does something if it `is_possible`. Says whether it was clicked.
pub(in crate::editor) fn action(ui: &Ui, rect: Rect, name: &str, is_possible: bool) -> bool {
    let response =
        ui.interact(rect, Id::unique(name), if is_possible { Sense::click() } else { Sense::hover() });
    response.widget_info(|| WidgetInfo::labeled(Role::Button, is_possible, name));
    let mut painter = ui.painter().clone();
    painter.multiply_opacity(if is_possible { 1.0 } else { theme::UNUSED_OPACITY });
    face(&painter, rect, name, false, is_possible && (response.hovered() || response.has_focus()));
    response.clicked()
}

pub(in crate::editor) fn switch(ui: &mut Ui, rect: Rect, remote: &mut Remote, param: Param) {
    let control = Control::new(ui, rect, rect, remote, param, Role::CheckBox);
    if control.response.clicked() && !control.response.double_clicked() {
        remote.set(param, 1.0 - remote.get(param));
    }
    control.follow_drag(ui, remote, DRAG_POINTS_PER_CHOICE);
    face(&control.painter, rect, &short_name(param), remote.get(param) != 0.0, control.is_lit());
}

/// Add Warp, under the name by which it is looked for. Says whether a click has made a vibrato heard.
pub(in crate::editor) fn vibrato_switch(ui: &mut Ui, rect: Rect, remote: &mut Remote) -> bool {
    let is_warp = remote.settings.engine == Engine::Warp;
    let is_on = |remote: &Remote| remote.settings.warps() && remote.settings.vibrato_depth > 0.0;
    let was_on = is_on(remote);
    let response = match is_warp {
        true => button(ui, rect, "Vibrato", "", false).on_hover_text("Switches the vibrato on or off."),
        false => Control::new(ui, rect, rect, remote, Param::AddWarp, Role::CheckBox).response,
    };
    let is_clicked = response.clicked() && !response.double_clicked();
    if is_clicked && !is_warp {
        remote.set(Param::AddWarp, f64::from(!was_on));
    }
    if is_clicked && (is_warp || remote.settings.vibrato_depth == 0.0) {
        remote.set(Param::VibratoDepth, if was_on { 0.0 } else { FIRST_VIBRATO_CENTS });
    }
    face(ui.painter(), rect, "Vibrato", is_on(remote), response.hovered());
    is_clicked && !was_on
}

/// A choice that opens into a list.
pub(in crate::editor) fn menu(ui: &mut Ui, rect: Rect, remote: &mut Remote, param: Param) -> Painter {
    menu_of(ui, rect, remote, param, |choice| param.format(choice))
}

/// The same, with other words for its values.
pub(in crate::editor) fn menu_of(
    ui: &mut Ui,
    rect: Rect,
    remote: &mut Remote,
    param: Param,
    words: impl Fn(f64) -> String,
) -> Painter {
    let control = Control::new(ui, rect, rect, remote, param, Role::ComboBox);
    let (least, most) = param.range().into_inner();
    control.follow_drag(ui, remote, DRAG_POINTS_PER_CHOICE * (most - least + 1.0) as f32);
    Popup::menu(&control.response).gap(4.0).width(rect.width()).show(|ui| {
        ui.set_min_width(rect.width() - 18.0);
        for choice in (least as u8..=most as u8).map(f64::from) {
            if ui.selectable_label(choice == remote.get(param), words(choice)).clicked() {
                remote.set(param, choice);
            }
        }
    });
    closed_menu(&control, rect, &words(remote.get(param)), "")
}

/// The resolutions, with zero latency as their fourth.
pub(in crate::editor) fn latency_menu(ui: &mut Ui, rect: Rect, remote: &mut Remote, note: &str) {
    let is_zero = remote.settings.zero_latency;
    let control = Control::new(
        ui,
        rect,
        rect,
        remote,
        if is_zero { Param::ZeroLatency } else { Param::Resolution },
        Role::ComboBox,
    );
    control.follow_drag(ui, remote, DRAG_POINTS_PER_CHOICE * control.param.choices().len() as f32);
    Popup::menu(&control.response).gap(4.0).width(rect.width()).show(|ui| {
        ui.set_min_width(rect.width() - 18.0);
        for choice in (0..Param::Resolution.choices().len()).map(|index| index as f64) {
            if ui
                .selectable_label(
                    !is_zero && choice == remote.get(Param::Resolution),
                    Param::Resolution.format(choice),
                )
                .clicked()
            {
                remote.set(Param::Resolution, choice);
                remote.set(Param::ZeroLatency, 0.0);
            }
        }
        if ui
            .selectable_label(is_zero, "Zero latency")
            .on_hover_text(format!("{}.", Param::ZeroLatency.help()))
            .clicked()
        {
            remote.set(Param::ZeroLatency, 1.0);
        }
    });
    let value = if is_zero { "Zero".into() } else { Param::Resolution.format(remote.get(Param::Resolution)) };
    closed_menu(&control, rect, &value, note);
}

fn closed_menu(control: &Control, rect: Rect, value: &str, note: &str) -> Painter {
    let painter = control.painter.clone();
    face(&painter, rect, "", false, control.is_lit());
    let start = rect.left_center() + vec2(10.0, 0.0);
    let value = painter.text(start, Align2::LEFT_CENTER, value, theme::BODY, theme::TEXT);
    painter.text(
        value.right_center() + vec2(6.0, 0.5),
        Align2::LEFT_CENTER,
        note,
        theme::SMALL,
        theme::MUTED,
    );
    chevron(&painter, rect.right_center() - vec2(13.0, 0.0), Vec2::DOWN);
    painter
}

/// A choice with all its values in a row, each with a line of help.
pub(in crate::editor) fn tabs(
    ui: &mut Ui,
    rect: Rect,
    remote: &mut Remote,
    param: Param,
    help: impl Fn(usize) -> &'static str,
) {
    let control = Control::new(ui, rect, rect, remote, param, Role::TabList);
    control.painter.rect_filled(rect, theme::ROUNDING + 2.0, theme::SCREEN);
    let inside = rect.shrink(3.0);
    let width = inside.width() / param.choices().len() as f32;
    // The row as a whole has the keyboard, the wheel and the drag, so its tabs only listen for clicks.
    control.follow_drag(ui, remote, rect.width() - width);
    for index in 0..param.choices().len() {
        let tab =
            Rect::from_min_size(inside.min + vec2(width * index as f32, 0.0), vec2(width, inside.height()));
        let (name, chosen) = (param.format(index as f64), remote.get(param) == index as f64);
        let response =
            ui.interact(tab, control.response.id.with(index), Sense::CLICK).on_hover_text(help(index));
        response
            .widget_info(|| WidgetInfo::selected(Role::Tab, true, chosen, format!("{name} {}", param.id())));
        if response.clicked() {
            remote.set(param, index as f64);
        }
        if chosen {
            control.painter.rect_filled(tab, theme::ROUNDING, theme::RAISED);
        }
        let colour = match (chosen, response.hovered()) {
            (true, _) => theme::ACCENT,
            (false, true) => theme::TEXT,
            (false, false) => theme::MUTED,
        };
        control.painter.text(tab.center(), Align2::CENTER_CENTER, name, theme::BODY, colour);
    }
}

/// A row of buttons, each of which gives `param` one value.
pub(in crate::editor) fn shortcuts(
    ui: &Ui,
    rect: Rect,
    remote: &mut Remote,
    param: Param,
    values: &[(&str, f64)],
) {
    let width = (rect.width() + 4.0) / values.len() as f32;
    for (index, &(text, value)) in values.iter().enumerate() {
        let place =
            Rect::from_min_size(rect.min + vec2(width * index as f32, 0.0), vec2(width - 4.0, rect.height()));
        let name = format!("Set {} to {}", param.id(), param.format(value));
        if button(ui, place, &name, text, remote.get(param) == value).on_hover_text(&name).clicked() {
            remote.set(param, value);
        }
    }
}
