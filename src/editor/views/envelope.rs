//! The input's recent history, with the playhead's place in it.

use std::sync::atomic::Ordering::Relaxed;

use egui::{
    Align2, CursorIcon, Id, Painter, Rect, Response, Role, Sense, Shape, Ui, WidgetInfo, lerp, pos2,
    remap_clamp, vec2,
};

use super::{Legend, frequency_axis, lag_text, upright_line};
use crate::dsp::Param;
use crate::dsp::input::history::REACH_SECONDS;
use crate::editor::monitor::Monitor;
use crate::editor::remote::Remote;
use crate::editor::theme;
use crate::plugin::link::SNAPSHOTS_PER_SECOND;

/// The stretches of history that the picture steps through, to keep the playhead in sight.
const SPANS_SECONDS: [f32; 4] = [4.0, 8.0, 16.0, 32.0];

/// Lines that are closer than this many points are thinned out: first the beats, then some bars.
const MIN_LINE_POINTS: f32 = 44.0;

/// The bar and beat lines of the last `seconds`, as shares of that time, with names such as "5" and "5.2".
pub(in crate::editor) fn beat_lines(monitor: &Monitor, seconds: f32, width: f32) -> Vec<(f32, String)> {
    let pictures = seconds * SNAPSHOTS_PER_SECOND as f32;
    let pairs = monitor.bars.iter().zip(monitor.bars.iter().skip(1)).take(pictures as usize);
    pairs
        .enumerate()
        .filter_map(|(age, (&(now, beats), &(before, _)))| {
            let beats = f64::from(beats);
            let count = |bars: f64| (bars.floor(), (bars.rem_euclid(1.0) * beats).floor());
            let (bar, beat) = count(now);
            let passed = (now - bar - beat / beats) / (now - before);
            let bar_points = f64::from(width / pictures) / (now - before);
            let bars_apart = (f64::from(MIN_LINE_POINTS) / bar_points).log2().ceil().exp2().max(1.0);
            let text = match beat {
                // After a seek the two pictures are no guide.
                _ if count(before) == (bar, beat) || !(0.0..1.0).contains(&((now - before) * beats)) => {
                    return None;
                }
                0.0 if bar.rem_euclid(bars_apart) == 0.0 => format!("{}", bar + 1.0),
                _ if bar_points / beats >= f64::from(MIN_LINE_POINTS) => {
                    format!("{}.{}", bar + 1.0, beat + 1.0)
                }
                _ => return None,
            };
            Some(((age as f32 + passed as f32) / pictures, text))
        })
        .collect()
}

/// A drag freezes the sound, and moves the frozen moment to the pointer.
fn follow_drag(response: &Response, seconds: f32, remote: &mut Remote, monitor: &Monitor) {
    let is_moving = response.drag_delta().x != 0.0 || response.drag_stopped();
    if let Some(pointer) = response.interact_pointer_pos().filter(|_| is_moving) {
        remote.set(Param::Freeze, 1.0);
        let ago = remap_clamp(pointer.x, response.rect.right()..=response.rect.left(), 0.0..=seconds);
        monitor.link.freeze_seconds.store(ago, Relaxed);
        monitor.link.mark_project_changed();
    }
}

pub(super) fn show(ui: &Ui, painter: &Painter, plot: Rect, remote: &mut Remote, monitor: &Monitor) -> Legend {
    let response =
        ui.interact(plot, Id::unique("moment"), Sense::DRAG).on_hover_cursor(CursorIcon::ResizeHorizontal);
    response.widget_info(|| WidgetInfo::labeled(Role::Canvas, true, "History"));
    // Judged over the longest cycle, so that the scale does not jump at each return.
    let lately = monitor.lags.iter().take((16.0 * SNAPSHOTS_PER_SECOND) as usize);
    let furthest = lately.copied().fold(0.0, f32::max);
    let span = SPANS_SECONDS.into_iter().find(|&span| furthest <= span).unwrap_or(REACH_SECONDS as f32);
    // The scale stays put under the pointer.
    let span = ui.data_mut(|data| {
        let kept = data.get_temp_mut_or(response.id, span);
        *kept = if response.dragged() { *kept } else { span };
        *kept
    });
    let seconds = painter.ctx().animate_value_with_time(Id::unique("history"), span, 0.25);
    follow_drag(&response, seconds, remote, monitor);
    monitor.input.paint(painter, plot, seconds * SNAPSHOTS_PER_SECOND as f32, 1.0);
    frequency_axis(painter, plot);
    for (ago, text) in beat_lines(monitor, seconds, plot.width()) {
        upright_line(painter, plot, lerp(plot.right()..=plot.left(), ago), &text);
    }

    if let Some(now) = monitor.now() {
        let x = lerp(plot.right()..=plot.left(), (now.behind_seconds / seconds).clamp(0.0, 1.0));
        painter.rect_filled(plot.with_min_x(x), 0.0, theme::SCREEN.gamma_multiply(0.45));
        painter.vline(x, plot.y_range(), (2.0, theme::ACCENT));
        let tip = pos2(x, plot.top() + 4.0);
        let marker = vec![tip - vec2(6.0, 8.0), tip + vec2(6.0, -8.0), tip];
        painter.add(Shape::convex_polygon(marker, theme::ACCENT, egui::Stroke::NONE));
        let words = painter.layout_no_wrap(lag_text(now.behind_seconds), theme::LABEL, theme::ACCENT);
        let at = pos2((x - 12.0).max(plot.left() + words.size().x + 12.0), plot.top() + 20.0);
        let place = Align2::RIGHT_CENTER.anchor_size(at, words.size());
        painter.rect_filled(place.expand2(vec2(6.0, 3.0)), 4.0, theme::SCREEN.gamma_multiply(0.85));
        painter.galley(place.min, words, theme::ACCENT);
    }
    [
        (theme::INPUT, "Input"),
        (
            theme::ACCENT,
            if remote.settings.freeze { "Frozen: drag to move" } else { "Playhead: drag to freeze" },
        ),
    ]
}
