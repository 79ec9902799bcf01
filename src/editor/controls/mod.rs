//! Knobs, menus and switches, and the ways of working them that they all share.

mod buttons;
mod dialog;
mod entry;
mod knob;
mod steps;
mod strip;

use egui::accesskit::{Action, ActionData};
use egui::{
    Align2, Event, EventFilter, Id, Key, MouseWheelUnit, Painter, Rect, Response, Role, Sense, StrokeKind,
    Ui, WidgetInfo, vec2,
};

pub(super) use self::buttons::{
    action, button, chevron, latency_menu, menu, menu_of, shortcuts, switch, tabs, vibrato_switch,
};
pub(super) use self::dialog::{dialog, select_all};
pub(super) use self::knob::{knob, number};
pub(super) use self::steps::round_as_shown;
pub(super) use self::strip::Strip;
use super::remote::Remote;
use super::theme;
use crate::dsp::{Param, Reason};
use crate::link::taper::{travel, value_at};

/// How much slower a drag is with Shift.
pub(super) const FINE: f32 = 0.1;
/// Under this name a search field notes its ID while it is empty.
pub(super) const EMPTY_SEARCH: &str = "empty search";
/// The distance on a touch pad that counts as one notch of a wheel.
const POINTS_PER_NOTCH: f32 = 30.0;

/// A parameter's place on the screen, for one frame.
pub(super) struct Control {
    pub param: Param,
    pub response: Response,
    /// Dimmed if the parameter is not heard.
    pub painter: Painter,
}

impl Control {
    /// Gives `rect` the wheel, the keys, typed entry over `field`, a reset by double-click, a
    /// tooltip and an accessible name. Dragging and painting are the caller's.
    pub fn new(ui: &mut Ui, rect: Rect, field: Rect, remote: &mut Remote, param: Param, role: Role) -> Self {
        let unused = remote.why_unused(param);
        // Narrowing the shapes' range puts it in its place.
        let is_range = matches!(param, Param::ShapeFrom | Param::ShapeTo);
        let is_inert = matches!(unused, Some(Reason::Misplaced(_))) && !is_range;
        let unused = unused.filter(|_| !is_range || remote.get(param) != param.default_value());
        let sense = if is_inert { Sense::hover() } else { Sense::click_and_drag() };
        let response = ui.interact(rect, Id::unique(param), sense);
        let mut painter = ui.painter().clone();
        // One that only waits for another to be moved stays lit, or most of a new editor would be dim.
        if matches!(unused, Some(Reason::Misplaced(_) | Reason::Overridden(_))) {
            painter.multiply_opacity(theme::UNUSED_OPACITY);
        }
        if !is_inert {
            operate(ui, &response, remote, param);
            entry::show(ui, &response, field, remote, param, role);
        }
        describe(ui, &response, param, remote.get(param), role, unused);
        if response.has_focus() {
            painter.rect_stroke(rect.expand(1.0), theme::ROUNDING, (1.0, theme::ACCENT), StrokeKind::Outside);
        }
        Self { param, response, painter }
    }

    pub fn is_lit(&self) -> bool {
        self.response.sense.senses_drag() && (self.response.hovered() || self.response.dragged())
    }

    /// Follows a drag up or to the right, over which `points` cover the whole range.
    pub fn follow_drag(&self, ui: &Ui, remote: &mut Remote, points: f32) {
        let Self { param, response, .. } = self;
        if !response.dragged_by(egui::PointerButton::Primary) {
            return ui.data_mut(|data| data.remove::<f32>(response.id));
        }
        remote.touch(*param);
        let fine = ui.input(|input| input.modifiers.shift);
        let moved =
            (response.drag_delta().x - response.drag_delta().y) / points * if fine { FINE } else { 1.0 };
        // The travel is kept apart from the value, or rounding would swallow a slow drag.
        let now = ui.data_mut(|data| {
            let kept = data.get_temp_mut_or(response.id, travel(*param, remote.get(*param)));
            *kept = (*kept + moved).clamp(0.0, 1.0);
            *kept
        });
        if moved != 0.0 {
            remote.set(*param, round_as_shown(*param, value_at(*param, now), fine));
        }
    }
}

fn operate(ui: &Ui, response: &Response, remote: &mut Remote, param: Param) {
    let mut steps = wheel_notches(ui, response);
    if response.has_focus() {
        let arrows = EventFilter { horizontal_arrows: true, vertical_arrows: true, ..EventFilter::default() };
        ui.memory_mut(|memory| memory.set_focus_lock_filter(response.id, arrows));
        let presses = |keys: [Key; 2]| {
            ui.input(|input| keys.map(|key| input.num_presses(key) as i32).iter().sum::<i32>())
        };
        steps += presses([Key::ArrowUp, Key::ArrowRight]) - presses([Key::ArrowDown, Key::ArrowLeft]);
        if presses([Key::Delete, Key::Backspace]) > 0 {
            remote.set(param, param.default_value());
        }
    }
    let (fine, spoken) = ui.input(|input| {
        let asked = |action| input.num_accesskit_action_requests(response.id, action) as i32;
        steps += asked(Action::Increment) - asked(Action::Decrement);
        let spoken = input.accesskit_action_requests(response.id, Action::SetValue).find_map(|request| {
            if let Some(ActionData::NumericValue(value)) = request.data { Some(value) } else { None }
        });
        (input.modifiers.shift, spoken)
    });
    for _ in 0..steps.abs() {
        remote.set(param, steps::next(param, remote.get(param), steps.signum(), fine));
    }
    if let Some(value) = spoken.filter(|value| value.is_finite()) {
        remote.set(param, value);
    }
    if response.double_clicked() {
        remote.set(param, param.default_value());
    }
}

pub(super) fn wheel_notches(ui: &Ui, response: &Response) -> i32 {
    if !response.contains_pointer() {
        return 0;
    }
    let turned: f32 = ui.input(|input| {
        let notches = input.events.iter().map(|event| match event {
            // With Shift, some systems turn the wheel sideways.
            Event::MouseWheel { unit: MouseWheelUnit::Point, delta, .. } => {
                (delta.x + delta.y) / POINTS_PER_NOTCH
            }
            Event::MouseWheel { delta, .. } => delta.x + delta.y,
            _ => 0.0,
        });
        notches.sum()
    });
    ui.data_mut(|data| {
        let part = data.get_temp_mut_or(response.id.with("wheel"), 0f32);
        let sum = *part + turned.clamp(-100.0, 100.0);
        *part = sum.fract();
        sum as i32
    })
}

fn describe(ui: &Ui, response: &Response, param: Param, value: f64, role: Role, unused: Option<Reason>) {
    response.widget_info(|| WidgetInfo {
        value: matches!(role, Role::Slider | Role::SpinButton).then_some(value),
        selected: (role == Role::CheckBox).then_some(value != 0.0),
        current_text_value: Some(param.format(value)),
        ..WidgetInfo::labeled(role, response.sense.senses_click(), param.name())
    });
    ui.ctx().accesskit_node_builder(response.id, |node| {
        node.set_description(param.help());
        [Action::Increment, Action::Decrement, Action::SetValue]
            .into_iter()
            .for_each(|action| node.add_action(action));
    });
    // Each item of a list has its own.
    if role == Role::ListBox {
        return;
    }
    response.clone().on_hover_ui(|ui| {
        ui.set_max_width(ui.spacing().tooltip_width);
        ui.label(format!("{}.", param.help()));
        let note = match unused {
            Some(reason) => not_heard(reason),
            None if param.is_switch() => return,
            None => format!("Double-click for {}. Right-click to type.", param.format(param.default_value())),
        };
        ui.label(egui::RichText::new(note).font(theme::SMALL).color(theme::MUTED));
    });
}

/// A reason as a sentence, with parameters by their names and not their IDs.
pub(super) fn not_heard(reason: Reason) -> String {
    let named = Param::ALL.iter().filter(|param| param.id().contains('-'));
    let words =
        named.fold(reason.words().to_owned(), |words, param| words.replace(param.id(), &param.name()));
    format!("Not heard now: {words}.")
}

/// Whether Space is a letter for a text field now, and not the host's key for its transport.
pub(super) fn is_typing(context: &egui::Context) -> bool {
    let empty_search = context.data(|data| data.get_temp(Id::unique(EMPTY_SEARCH)));
    context.text_edit_focused() && context.memory(|memory| memory.focused()) != empty_search
}

/// A parameter's name without the word that its engine's panel makes plain.
pub(super) fn short_name(param: Param) -> String {
    if param == Param::VibratoDepth {
        return "Vibrato".into();
    }
    let name = param.name().replace("Midi", "MIDI");
    let rest = name.split_once(' ').filter(|_| {
        param.engine().is_some()
            || matches!(
                param,
                Param::CycleLength
                    | Param::GridOffset
                    | Param::KeyAttack
                    | Param::KeyRelease
                    | Param::FileStart
                    | Param::FileEnd
                    | Param::LevelDepth
            )
    });
    rest.map_or(name.clone(), |(_, rest)| rest.into())
}

/// The name over a control.
pub(super) fn caption(painter: &Painter, place: Rect, text: &str) {
    painter.text(
        place.center_top() + vec2(0.0, 9.0),
        Align2::CENTER_CENTER,
        text,
        theme::LABEL,
        theme::MUTED,
    );
}
