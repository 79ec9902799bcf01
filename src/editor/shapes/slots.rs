//! The twelve slots of a lane, each one click away, and what can be done to a whole slot.

use egui::{Align2, Button, Popup, Rect, Role, Sense, StrokeKind, Ui, WidgetInfo, vec2};

use super::plot::{Plot, depth_of};
use super::steps;
use crate::dsp::control::shapes::{Lane, SLOTS, Shape};
use crate::dsp::{Cycle, Param, Shapes};
use crate::editor::controls::Control;
use crate::editor::remote::Remote;
use crate::editor::theme;

pub(super) fn param(lane: Lane) -> Param {
    if lane == Lane::Time { Param::Shape } else { Param::LevelShape }
}

/// The shape that changes nothing.
pub(super) fn plain(lane: Lane) -> &'static Shape {
    Shapes::factory().slot(lane, SLOTS).expect("the last slot is there")
}

/// What a slot holds, in words.
pub(super) fn name(shapes: &Shapes, lane: Lane, slot: usize) -> &'static str {
    shapes.slot(lane, slot).map_or("No shape", |shape| Shapes::name_of(shape).unwrap_or("Your own"))
}

/// Chooses a slot, and gives it the cycle that it needs.
fn choose(remote: &mut Remote, lane: Lane, slot: usize) {
    remote.set(param(lane), slot as f64);
    if slot > 0 && remote.settings.cycle == Cycle::Off {
        remote.set(Param::Cycle, Cycle::Bar.into());
    }
}

/// Puts a shape into a slot, and chooses that.
pub(super) fn put(remote: &mut Remote, slot: usize, shape: Shape) {
    let mut shapes = remote.shapes.clone();
    shapes.put(slot, shape);
    remote.set_shapes(&shapes);
    choose(remote, shape.lane, slot);
}

#[derive(Default)]
pub(super) struct Slots {
    copied: Option<Box<Shape>>,
}

impl Slots {
    /// The entries of a slot's menu. The cycle has this many cells.
    pub fn menu(&mut self, ui: &mut Ui, remote: &mut Remote, (lane, slot): (Lane, usize), cells: f32) {
        let Some(&shape) = remote.shapes.slot(lane, slot) else { return };
        if ui.button("Copy").clicked() {
            self.copied = Some(shape.into());
        }
        let changes = [
            ("Paste", self.copied.as_deref().copied().filter(|copied| copied.lane == lane)),
            ("Shift earlier", steps::shifted(&shape, -1.0 / cells).filter(|_| shape != *plain(lane))),
            ("Shift later", steps::shifted(&shape, 1.0 / cells).filter(|_| shape != *plain(lane))),
            ("Clear", Some(*plain(lane))),
            ("Restore", Shapes::factory().slot(lane, slot).copied()),
        ];
        for (name, changed) in
            changes.map(|(name, changed)| (name, changed.filter(|changed| *changed != shape)))
        {
            if ui.add_enabled(changed.is_some(), Button::new(name)).clicked() {
                changed.inspect(|&changed| put(remote, slot, changed));
            }
        }
    }

    pub fn show(&mut self, ui: &mut Ui, rect: Rect, remote: &mut Remote, lane: Lane, cells: f32) {
        let (param, width) = (param(lane), (rect.width() + 5.0) / (SLOTS + 1) as f32);
        let tile = |slot: usize| {
            Rect::from_min_size(rect.min + vec2(width * slot as f32, 0.0), vec2(width - 5.0, rect.height()))
        };
        let field = tile(remote.get(param) as usize).shrink2(vec2(0.0, 11.0));
        let control = Control::new(ui, rect, field, remote, param, Role::ListBox);
        for slot in 0..=SLOTS {
            let (tile, painter) = (tile(slot), &control.painter);
            let (text, is_chosen) = (param.format(slot as f64), remote.get(param) == slot as f64);
            let response = ui.interact(tile, control.response.id.with(slot), Sense::CLICK);
            response.widget_info(|| {
                WidgetInfo::selected(Role::ListBoxOption, true, is_chosen, format!("{} {text}", param.name()))
            });
            let fill = if response.hovered() { theme::RAISED } else { theme::SCREEN };
            if slot > 0 {
                Popup::context_menu(&response).show(|ui| self.menu(ui, remote, (lane, slot), cells));
            }
            if response.on_hover_text(name(&remote.shapes, lane, slot)).clicked() {
                choose(remote, lane, slot);
            }
            let colour = if is_chosen { theme::ACCENT } else { theme::MUTED };
            painter.rect(tile, theme::ROUNDING, fill, (f32::from(is_chosen), colour), StrokeKind::Inside);
            let Some(shape) = remote.shapes.slot(lane, slot) else {
                painter.text(tile.center(), Align2::CENTER_CENTER, text, theme::BODY, colour);
                continue;
            };
            let plot = match lane {
                // A slight shape, such as swing, is drawn larger.
                Lane::Time => Plot {
                    rect: tile.shrink(8.0),
                    lane,
                    depth: (4.0 * depth_of(shape)).clamp(0.125, depth_of(shape).max(1.0)),
                },
                Lane::Level => {
                    Plot { rect: tile.shrink(8.0).with_max_y(tile.bottom() - 19.0), lane, depth: 1.0 }
                }
            };
            plot.paint(painter, shape, 1.5, colour);
            painter.text(
                tile.left_bottom() + vec2(6.0, -3.0),
                Align2::LEFT_BOTTOM,
                text,
                theme::SMALL,
                colour,
            );
        }
    }
}
