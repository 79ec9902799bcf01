//! The row under the header: the pages, the held notes, tape, vibrato, undo and A/B.

use egui::{Align2, Key, Modifiers, Popup, Rect, Ui, vec2};

use super::keys::note_name;
use super::monitor::Monitor;
use super::remote::Remote;
use super::{controls, theme};
use crate::dsp::Param;

/// What the middle of the window shows.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Page {
    Sound,
    Shape,
    Keys,
    File,
}

const HEIGHT: f32 = 26.0;

pub(super) fn show(ui: &mut Ui, rect: Rect, remote: &mut Remote, monitor: &Monitor, page: &mut Page) {
    let rect = rect.shrink2(vec2(theme::MARGIN, 0.0)).with_max_y(rect.top() + HEIGHT);
    let span = |from: f32, width: f32| Rect::from_x_y_ranges(from..=from + width, rect.y_range());
    let shape = match [remote.settings.shape, remote.settings.level_shape] {
        [0, 0] => "Shape".into(),
        [0, level] => format!("Level: {level}"),
        [time, _] => format!("Shape: {time}"),
    };
    let pages = [
        (Page::Sound, "Sound page", "Sound".into(), "The engine's picture and its controls."),
        (
            Page::Shape,
            "Shape page",
            shape,
            "Draw time and level within the cycle: stutters, stops, scratches, gates and ducking.",
        ),
        (
            Page::Keys,
            "Keys page",
            "Keys".into(),
            "Play the sound from keys or from hits, and move a frozen moment.",
        ),
        (
            Page::File,
            "File page",
            "File".into(),
            "Open a recording, stretch it without end, and export the result.",
        ),
    ];
    for (index, (own, name, text, help)) in pages.into_iter().enumerate() {
        let place = span(rect.left() + 84.0 * index as f32, 80.0);
        if controls::button(ui, place, name, &text, *page == own).on_hover_text(help).clicked() {
            *page = own;
        }
    }
    let notes = span(rect.left() + 344.0, rect.width() - 756.0);
    let names: Vec<_> = monitor.held_keys().map(note_name).collect();
    ui.painter_at(notes).text(
        notes.left_center(),
        Align2::LEFT_CENTER,
        names.join("  "),
        theme::BODY,
        theme::ACCENT,
    );
    controls::switch(ui, span(rect.right() - 400.0, 70.0), remote, Param::Tape);
    if controls::vibrato_switch(ui, span(rect.right() - 326.0, 80.0), remote) {
        *page = Page::Sound;
    }

    let history = remote.history();
    let (steps, is_on_b) = ([history.side.undo.len(), history.side.redo.len()], history.is_on_b);
    let has_compared = history.other.is_some();
    drop(history);
    let typed = typed_undo(ui);
    for (name, redo, left) in [("Undo", false, 232.0), ("Redo", true, 174.0)] {
        if controls::action(ui, span(rect.right() - left, 54.0), name, steps[usize::from(redo)] > 0)
            || typed == Some(redo)
        {
            remote.go_back(redo);
        }
    }
    let copy = if is_on_b { "Copy B to A" } else { "Copy A to B" };
    for (name, is_b, left) in [("A", false, 66.0), ("B", true, 32.0)] {
        let button = controls::button(
            ui,
            span(rect.right() - left, 32.0),
            &format!("Sound {name}"),
            name,
            is_b == is_on_b,
        );
        Popup::context_menu(&button)
            .show(|ui| ui.button(copy).clicked().then(|| remote.copy_to_other_side()));
        let help = "Two sounds to compare, each with its own undo. B begins as a copy of A.";
        if button.on_hover_text(help).clicked() && is_b != is_on_b {
            remote.switch_sides();
        }
    }
    if has_compared
        && controls::button(
            ui,
            span(rect.right() - 112.0, 44.0),
            copy,
            if is_on_b { "B›A" } else { "A›B" },
            false,
        )
        .on_hover_text(copy)
        .clicked()
    {
        remote.copy_to_other_side();
    }
}

/// Whether the keys for redo have been pressed, or else those for undo. A text field has its own.
fn typed_undo(ui: &Ui) -> Option<bool> {
    let keys = [
        (Modifiers::COMMAND | Modifiers::SHIFT, Key::Z, true),
        (Modifiers::COMMAND, Key::Y, true),
        (Modifiers::COMMAND, Key::Z, false),
    ];
    let is_pressed = |&(modifiers, key, _): &_| ui.input_mut(|input| input.consume_key(modifiers, key));
    keys.into_iter().filter(|_| !controls::is_typing(ui.ctx())).find(is_pressed).map(|(.., redo)| redo)
}
