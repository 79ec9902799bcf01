//! The page for playing: the history with its frozen moment, the keys and the hits, and what they do.

mod hits;
mod keyboard;

use egui::{Rect, Ui, vec2};

pub(super) use self::keyboard::{Keyboard, note_name};
use super::monitor::Monitor;
use super::remote::Remote;
use super::row::{Cell, row};
use super::{controls, theme, views};
use crate::dsp::{Keys, Param};

const KEYBOARD_HEIGHT: f32 = 44.0;

pub(super) fn show(
    ui: &mut Ui,
    (rect, controls): (Rect, Rect),
    remote: &mut Remote,
    monitor: &Monitor,
    keyboard: &mut Keyboard,
) {
    let (history, keys) = rect.split_top_bottom_at_y(rect.bottom() - KEYBOARD_HEIGHT);
    let summary = match remote.settings.keys {
        Keys::Shapes => "A held key picks a shape: C is 1 and B is 12, in any octave.",
        Keys::Chord => "Each key plays a copy of the sound. Middle C, C4, plays it at its own pitch.",
        _ => "Each note restarts the cycle.",
    };
    views::show_history(ui, history.with_max_y(history.bottom() - 6.0), remote, monitor, summary);
    keyboard.show(ui, keys, monitor);
    let cells = [
        Cell::Menu(Param::Keys, 104.0),
        Cell::Room(64.0),
        Cell::Knob(Param::KeyAttack),
        Cell::Knob(Param::KeyRelease),
        Cell::Rule,
        Cell::Knob(Param::WheelDepth),
        Cell::Knob(Param::BendRange),
        Cell::Rule,
        Cell::Knob(Param::HitTrigger),
        Cell::Room(230.0),
    ];
    let [_, latch, .., trail] = row(ui, controls, remote, cells);
    let latch = Rect::from_center_size(latch.center(), vec2(latch.width(), theme::BUTTON_HEIGHT));
    let button = controls::button(ui, latch, "Latch", "Latch", keyboard.latches());
    if button
        .on_hover_text(
            "Keys that you click stay down until you click them again, even with the editor closed.",
        )
        .clicked()
    {
        keyboard.switch_latch();
    }
    hits::show(ui, trail.shrink2(vec2(0.0, 4.0)), remote, monitor);
}
