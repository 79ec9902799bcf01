//! The row under the header: the pages, the held notes, tape, the added warp, undo and A/B.

use egui::{Align2, Rect, Ui, vec2};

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
    let shape =
        if remote.settings.shape > 0 { format!("Shape: {}", remote.settings.shape) } else { "Shape".into() };
    let pages = [
        (Page::Sound, "Sound page", "Sound".into(), "The engine's picture and its controls."),
        (
            Page::Shape,
            "Shape page",
            shape,
            "Draw time within the cycle: repeats, stops, scratches and swing.",
        ),
        (
            Page::Keys,
            "Keys page",
            "Keys".into(),
            "Play the sound from a MIDI keyboard, and move a frozen moment.",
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
    controls::switch(ui, span(rect.right() - 326.0, 92.0), remote, Param::AddWarp);

    let history = remote.history();
    let (steps, is_on_b) = ([history.side.undo.len(), history.side.redo.len()], history.is_on_b);
    drop(history);
    for (name, redo, left) in [("Undo", false, 206.0), ("Redo", true, 144.0)] {
        if controls::action(ui, span(rect.right() - left, 58.0), name, steps[usize::from(redo)] > 0) {
            remote.go_back(redo);
        }
    }
    for (name, is_b, left) in [("A", false, 66.0), ("B", true, 32.0)] {
        let button = controls::button(
            ui,
            span(rect.right() - left, 32.0),
            &format!("Sound {name}"),
            name,
            is_b == is_on_b,
        );
        let help = "Two sounds to compare, each with its own undo. B begins as a copy of A.";
        if button.on_hover_text(help).clicked() && is_b != is_on_b {
            remote.switch_sides();
        }
    }
}
