//! Typing a value into a control.

use egui::{Align2, Event, Key, PointerButton, Rect, Response, Role, TextEdit, Ui, UiBuilder};

use super::select_all;
use crate::dsp::Param;
use crate::editor::remote::Remote;
use crate::editor::theme;

#[derive(Clone, Default)]
struct Entry {
    text: String,
    /// Whether the control had the keyboard before, and so gets it back.
    by_keyboard: bool,
}

/// Opens a text field on a right-click or a typed digit, and for a slider also on Enter or a
/// click on its value. In a list a right-click is its item's. Enter or a click elsewhere takes the text, and Escape drops it.
pub(super) fn show(
    ui: &mut Ui,
    control: &Response,
    field: Rect,
    remote: &mut Remote,
    param: Param,
    role: Role,
) {
    let id = control.id.with("entry");
    let kept = ui.data_mut(|data| data.remove_temp::<Entry>(id));
    let opening = kept.is_none();
    let Some(mut entry) = kept.or_else(|| open(ui, control, field, param.format(remote.get(param)), role))
    else {
        return;
    };
    if opening {
        select_all(ui, id, &entry.text);
        // The Enter that opened it must not close it too.
        ui.input_mut(|input| input.consume_key(egui::Modifiers::NONE, Key::Enter));
        ui.memory_mut(|memory| memory.request_focus(id));
    }
    let colour = if param.parse_typed(&entry.text).is_some() { theme::TEXT } else { theme::ALARM };
    let edit = TextEdit::singleline(&mut entry.text).id(id).char_limit(24).text_color(colour);
    let edit = edit.align(Align2::CENTER_CENTER);
    // On a layer of its own, over the control that is painted after it.
    let layer = egui::LayerId::new(egui::Order::Middle, id);
    let typed = ui.new_child(UiBuilder::new().layer_id(layer).max_rect(field)).put(field, edit);
    let typed = typed.accessible_name(format!("Type {}", param.name()));
    // The click that opens the field lies outside it, which takes its focus and its selection.
    if opening && !typed.changed() {
        select_all(ui, id, &entry.text);
    }
    if opening {
        typed.request_focus();
    }
    // The field outlasts a moment in which the window lacks the system's focus.
    if ui.memory(|memory| memory.has_focus(id)) {
        ui.data_mut(|data| data.insert_temp(id, entry));
        return;
    }
    if let Some(value) =
        param.parse_typed(&entry.text).filter(|_| !ui.input(|input| input.key_pressed(Key::Escape)))
    {
        remote.set(param, value);
    }
    if entry.by_keyboard && ui.input(|input| input.key_pressed(Key::Enter)) {
        control.request_focus();
    }
    ui.ctx().request_repaint();
}

fn open(ui: &Ui, control: &Response, field: Rect, text: String, role: Role) -> Option<Entry> {
    let slider = role == Role::Slider;
    let is_numeric = |letter: char| letter.is_ascii_digit() || "+-.".contains(letter);
    let starts_number = |event: &Event| matches!(event, Event::Text(text) if text.starts_with(is_numeric));
    let by_keyboard = control.has_focus()
        && ui.input(|input| {
            (slider && input.key_pressed(Key::Enter)) || input.events.iter().any(starts_number)
        });
    let on_value = control.interact_pointer_pos().is_some_and(|pointer| field.contains(pointer));
    // Asked of the events, since a part of the control may take the click itself, and the pointer may
    // have moved on before this frame.
    let released_at = |event: &Event| match *event {
        Event::PointerButton { pos, button: PointerButton::Secondary, pressed: false, .. } => Some(pos),
        _ => None,
    };
    let is_on_top = |pos| ui.ctx().layer_id_at(pos).is_none_or(|layer| layer == ui.layer_id());
    let right_click = ui
        .input(|input| input.events.iter().find_map(released_at))
        .is_some_and(|pos| control.rect.contains(pos) && is_on_top(pos));
    let by_mouse = (right_click && role != Role::ListBox) || (slider && control.clicked() && on_value);
    (by_keyboard || by_mouse).then_some(Entry { text, by_keyboard })
}
