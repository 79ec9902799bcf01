//! The twelve slots, each one click away.

use egui::{Align2, Rect, Role, Sense, StrokeKind, Ui, WidgetInfo, vec2};

use super::plot::{Plot, depth_of};
use crate::dsp::control::shapes::{FACTORY_NAMES, SLOTS};
use crate::dsp::{Cycle, Param, Shapes};
use crate::editor::controls::Control;
use crate::editor::remote::Remote;
use crate::editor::theme;

/// What a slot holds, in words.
pub(super) fn name(shapes: &Shapes, slot: usize) -> &'static str {
    match slot.checked_sub(1) {
        None => "No shape",
        Some(index) if shapes.0[index] == Shapes::factory().0[index] => FACTORY_NAMES[index],
        Some(_) => "Edited",
    }
}

/// Chooses a slot, and gives it the cycle that it needs.
pub(super) fn choose(remote: &mut Remote, slot: usize) {
    remote.set(Param::Shape, slot as f64);
    if slot > 0 && remote.settings.cycle == Cycle::Off {
        remote.set(Param::Cycle, Cycle::Bar.into());
    }
}

pub(super) fn show(ui: &mut Ui, rect: Rect, remote: &mut Remote) {
    let field = Rect::from_min_size(rect.min, vec2(70.0, theme::BUTTON_HEIGHT));
    let control = Control::new(ui, rect, field, remote, Param::Shape, Role::TabList);
    let (painter, width) = (&control.painter, (rect.width() + 5.0) / (SLOTS + 1) as f32);
    for slot in 0..=SLOTS {
        let tile =
            Rect::from_min_size(rect.min + vec2(width * slot as f32, 0.0), vec2(width - 5.0, rect.height()));
        let (text, is_chosen) = (Param::Shape.format(slot as f64), remote.settings.shape == slot);
        let response = ui.interact(tile, control.response.id.with(slot), Sense::CLICK);
        response.widget_info(|| WidgetInfo::selected(Role::Tab, true, is_chosen, format!("Shape {text}")));
        let fill = if response.hovered() { theme::RAISED } else { theme::SCREEN };
        if response.on_hover_text(name(&remote.shapes, slot)).clicked() {
            choose(remote, slot);
        }
        let colour = if is_chosen { theme::ACCENT } else { theme::MUTED };
        painter.rect(tile, theme::ROUNDING, fill, (f32::from(is_chosen), colour), StrokeKind::Inside);
        if let Some(shape) = slot.checked_sub(1).map(|index| &remote.shapes.0[index]) {
            // A slight shape, such as swing, is drawn larger.
            let plot = Plot {
                rect: tile.shrink(8.0),
                depth: (4.0 * depth_of(shape)).clamp(0.125, depth_of(shape).max(1.0)),
            };
            plot.paint(painter, shape, 1.5, colour);
            painter.text(
                tile.left_bottom() + vec2(6.0, -3.0),
                Align2::LEFT_BOTTOM,
                text,
                theme::SMALL,
                colour,
            );
        } else {
            painter.text(tile.center(), Align2::CENTER_CENTER, text, theme::BODY, colour);
        }
    }
}
