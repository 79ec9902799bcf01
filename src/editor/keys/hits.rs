//! The input's level over the last seconds, with the trigger's level and the hits that it has found.

use egui::{Align2, CursorIcon, Id, Mesh, Rect, Role, Sense, Ui, WidgetInfo, lerp, pos2, remap_clamp};

use crate::dsp::Param;
use crate::editor::controls::round_as_shown;
use crate::editor::monitor::{Monitor, RECENT_PICTURES, RECENT_SECONDS};
use crate::editor::remote::Remote;
use crate::editor::theme;

const FOOT_DB: f32 = -66.0;

pub(super) fn show(ui: &Ui, rect: Rect, remote: &mut Remote, monitor: &Monitor) {
    let (painter, plot) = (ui.painter_at(rect), rect.shrink(5.0).with_min_y(rect.top() + 12.0));
    let y_of = |db: f32| remap_clamp(db, FOOT_DB..=0.0, plot.bottom()..=plot.top());
    painter.rect_filled(rect, theme::ROUNDING, theme::SCREEN);
    let (width, mut mesh) = (plot.width() / RECENT_PICTURES as f32, Mesh::default());
    for (age, then) in monitor.recent.iter().enumerate() {
        let (right, peak) =
            (plot.right() - width * age as f32, then.wave.iter().copied().fold(1e-6, f32::max));
        let bar = Rect::from_x_y_ranges(right - width..=right, y_of(20.0 * peak.log10())..=plot.bottom());
        mesh.add_colored_rect(bar, theme::INPUT.gamma_multiply(0.7));
    }
    painter.add(mesh);

    let ages: Vec<_> = monitor.hit_ages().filter(|&age| age < RECENT_SECONDS).collect();
    for age in &ages {
        painter.circle_filled(
            pos2(lerp(plot.right()..=plot.left(), age / RECENT_SECONDS), rect.top() + 7.0),
            3.0,
            theme::ACCENT,
        );
    }
    if remote.settings.follows_hits() {
        painter.hline(plot.x_range(), y_of(remote.settings.hit_trigger as f32), (1.5, theme::ACCENT));
    } else {
        painter.text(
            rect.center_top(),
            Align2::CENTER_TOP,
            "Click to trigger from hits",
            theme::SMALL,
            theme::FAINT,
        );
    }

    let response =
        ui.interact(rect, Id::unique("hits"), Sense::DRAG).on_hover_cursor(CursorIcon::ResizeVertical);
    response.widget_info(|| WidgetInfo {
        value: Some(ages.len() as f64),
        ..WidgetInfo::labeled(Role::Canvas, true, "Hits")
    });
    if let Some(pointer) = response.interact_pointer_pos() {
        let db = remap_clamp(pointer.y, plot.bottom()..=plot.top(), FOOT_DB..=0.0);
        remote.set(Param::HitTrigger, round_as_shown(Param::HitTrigger, db.into(), false));
    }
    response
        .on_hover_text("The input's level, and a dot for each hit. Drag the line to just under the peaks.");
}
