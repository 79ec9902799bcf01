//! Lays controls out side by side.

use egui::{Rect, Ui, pos2, vec2};

use super::controls::{self, caption, short_name};
use super::remote::Remote;
use super::theme;
use crate::dsp::Param;

/// One place in a row.
#[derive(Clone, Copy)]
pub(super) enum Cell {
    Knob(Param),
    /// A menu of this width, under its name.
    Menu(Param, f32),
    /// Two switches of this width, one above the other.
    Switches([Param; 2], f32),
    /// A line between groups.
    Rule,
    /// This much room for the caller to fill.
    Room(f32),
}

impl Cell {
    fn width(self) -> f32 {
        match self {
            Self::Knob(_) => 76.0,
            Self::Menu(_, width) | Self::Switches(_, width) | Self::Room(width) => width,
            Self::Rule => 8.0,
        }
    }
}

/// Shows the cells evenly spaced and centred, and says where each is.
pub(super) fn row<const N: usize>(
    ui: &mut Ui,
    rect: Rect,
    remote: &mut Remote,
    cells: [Cell; N],
) -> [Rect; N] {
    let filled: f32 = cells.iter().map(|cell| cell.width()).sum();
    let gap = ((rect.width() - 2.0 * theme::MARGIN - filled) / (N - 1) as f32).min(30.0);
    let mut left = rect.center().x - (filled + gap * (N - 1) as f32) / 2.0;
    cells.map(|cell| {
        let place = Rect::from_min_size(pos2(left.round(), rect.center().y - 47.0), vec2(cell.width(), 94.0));
        let button = Rect::from_center_size(place.center(), vec2(cell.width(), theme::BUTTON_HEIGHT));
        left += cell.width() + gap;
        match cell {
            Cell::Knob(param) => controls::knob(ui, place.center(), remote, param),
            Cell::Menu(param, _) => {
                caption(&controls::menu(ui, button, remote, param), place, &short_name(param));
            }
            Cell::Switches(params, _) => {
                for (param, shift) in params.into_iter().zip([-17.0, 17.0]) {
                    controls::switch(ui, button.translate(vec2(0.0, shift)), remote, param);
                }
            }
            Cell::Rule => {
                ui.painter().vline(place.center().x, place.y_range().shrink(6.0), (1.0, theme::RAISED));
            }
            Cell::Room(_) => {}
        }
        place
    })
}
