//! A keyboard that shows the held notes, and is played with the mouse.

use std::sync::Arc;

use egui::{Align2, Id, Rect, Role, Sense, Ui, WidgetInfo, pos2, vec2};

use crate::editor::monitor::Monitor;
use crate::editor::theme;
use crate::link::Link;
use crate::link::params::HostParams;

/// Those of a piano.
const KEYS: std::ops::RangeInclusive<u8> = 21..=108;
const NAMES: [&str; 12] = ["C", "C#", "D", "D#", "E", "F", "F#", "G", "G#", "A", "A#", "B"];

/// Middle C is C4.
pub(in crate::editor) fn note_name(key: u8) -> String {
    format!("{}{}", NAMES[usize::from(key % 12)], i16::from(key / 12) - 1)
}

fn is_black(key: u8) -> bool {
    NAMES[usize::from(key % 12)].len() > 1
}

/// Each key with its place, the black ones last.
fn places(rect: Rect) -> Vec<(u8, Rect)> {
    let width = rect.width() / KEYS.filter(|&key| !is_black(key)).count() as f32;
    let mut left = pos2(rect.left(), rect.top());
    let place = |key| {
        if is_black(key) {
            return (
                key,
                Rect::from_min_size(left - vec2(0.3 * width, 0.0), vec2(0.6 * width, 0.6 * rect.height())),
            );
        }
        left.x += width;
        (key, Rect::from_min_size(left - vec2(width, 0.0), vec2(width, rect.height())))
    };
    let mut places: Vec<_> = KEYS.map(place).collect();
    places.sort_by_key(|&(key, _)| is_black(key));
    places
}

pub(in crate::editor) struct Keyboard {
    link: Arc<Link>,
    params: Arc<HostParams>,
    /// Whether Latch has been switched on here. A project may bring latched keys without that.
    is_switched: bool,
    /// The key under the pressed button.
    touched: Option<u8>,
}

impl Keyboard {
    pub fn new(link: Arc<Link>, params: Arc<HostParams>) -> Self {
        Self { link, params, is_switched: false, touched: None }
    }

    pub fn latches(&self) -> bool {
        self.is_switched || self.params.latched_keys.get() != 0
    }

    fn latch(&mut self, keys: u128) {
        if keys != self.params.latched_keys.get() {
            self.params.latched_keys.set(keys);
            self.link.mark_project_changed();
        }
    }

    pub fn switch_latch(&mut self) {
        self.is_switched = !self.latches();
        self.latch(0);
    }

    pub fn show(&mut self, ui: &Ui, rect: Rect, monitor: &Monitor) {
        let (response, places) = (ui.interact(rect, Id::unique("keyboard"), Sense::DRAG), places(rect));
        response.widget_info(|| WidgetInfo::labeled(Role::Keyboard, true, "Keyboard"));
        // A click may be over within one frame.
        let is_down = response.dragged() || response.drag_started();
        let pointer = response.interact_pointer_pos().filter(|_| is_down);
        let touched = pointer
            .and_then(|pointer| places.iter().rfind(|(_, place)| place.contains(pointer)))
            .map(|key| key.0);
        if std::mem::replace(&mut self.touched, touched) != touched {
            let bit = touched.map_or(0, |key| 1 << key);
            self.is_switched = self.latches();
            if self.is_switched {
                self.latch(self.params.latched_keys.get() ^ bit)
            } else {
                self.link.touched_key.set(bit)
            }
            ui.ctx().request_repaint();
        }

        let held = monitor.now().map_or(0, |now| now.keys)
            | self.link.touched_key.get()
            | self.params.latched_keys.get();
        for (key, place) in places {
            let colour = if is_black(key) { theme::SCREEN } else { theme::FAINT };
            let place = place.with_max_x(place.right() - f32::from(!is_black(key)));
            ui.painter().rect_filled(place, 2.0, if held >> key & 1 == 1 { theme::ACCENT } else { colour });
            if key % 12 == 0 {
                ui.painter().text(
                    place.center_bottom(),
                    Align2::CENTER_BOTTOM,
                    note_name(key),
                    theme::TINY,
                    theme::SCREEN,
                );
            }
        }
    }
}

impl Drop for Keyboard {
    /// A window that closes under the hand leaves no key down, unless that is latched.
    fn drop(&mut self) {
        self.link.touched_key.set(0);
    }
}
