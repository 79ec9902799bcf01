//! The page for playing: the history with its frozen moment, the keys that are held, and what they do.

use egui::{Align2, Rect, Ui, pos2, vec2};

use super::monitor::Monitor;
use super::remote::Remote;
use super::row::{Cell, row};
use super::{theme, views};
use crate::dsp::{Keys, Param};

/// Those of a piano.
const KEYS: std::ops::RangeInclusive<u8> = 21..=108;
const NAMES: [&str; 12] = ["C", "C#", "D", "D#", "E", "F", "F#", "G", "G#", "A", "A#", "B"];
const KEYBOARD_HEIGHT: f32 = 44.0;

/// Middle C is C4.
pub(super) fn note_name(key: u8) -> String {
    format!("{}{}", NAMES[usize::from(key % 12)], i16::from(key / 12) - 1)
}

fn is_black(key: u8) -> bool {
    NAMES[usize::from(key % 12)].len() > 1
}

pub(super) fn show(ui: &mut Ui, (rect, controls): (Rect, Rect), remote: &mut Remote, monitor: &Monitor) {
    let (history, keyboard) = rect.split_top_bottom_at_y(rect.bottom() - KEYBOARD_HEIGHT);
    let summary = match remote.settings.keys {
        Keys::Shapes => "A held key picks a shape: C is 1 and B is 12, in any octave.",
        Keys::Chord => "Each key plays a copy of the sound. Middle C, C4, plays it at its own pitch.",
        _ => "Each note restarts the cycle.",
    };
    views::show_history(ui, history.with_max_y(history.bottom() - 6.0), remote, monitor, summary);
    paint_keyboard(ui, keyboard, monitor);
    let cells = [
        Cell::Menu(Param::Keys, 104.0),
        Cell::Knob(Param::KeyAttack),
        Cell::Knob(Param::KeyRelease),
        Cell::Rule,
        Cell::Knob(Param::WheelDepth),
        Cell::Knob(Param::BendRange),
    ];
    row(ui, controls, remote, cells);
}

fn paint_keyboard(ui: &Ui, rect: Rect, monitor: &Monitor) {
    let whites_below = |key: u8| (*KEYS.start()..key).filter(|&key| !is_black(key)).count() as f32;
    let (width, painter) = (rect.width() / whites_below(KEYS.end() + 1), ui.painter());
    for key in KEYS.filter(|&key| !is_black(key)).chain(KEYS.filter(|&key| is_black(key))) {
        let left = pos2(rect.left() + width * whites_below(key), rect.top());
        let (place, colour) = match is_black(key) {
            true => (
                Rect::from_min_size(left - vec2(0.3 * width, 0.0), vec2(0.6 * width, 0.6 * rect.height())),
                theme::SCREEN,
            ),
            false => (Rect::from_min_size(left, vec2(width - 1.0, rect.height())), theme::FAINT),
        };
        painter.rect_filled(
            place,
            2.0,
            if monitor.held_keys().any(|held| held == key) { theme::ACCENT } else { colour },
        );
        if key % 12 == 0 {
            painter.text(
                place.center_bottom(),
                Align2::CENTER_BOTTOM,
                note_name(key),
                theme::TINY,
                theme::SCREEN,
            );
        }
    }
}
