//! The input's recent history, with the playhead's place in it.

use egui::{Align2, Id, Painter, Rect, Shape, lerp, pos2, vec2};

use super::{Legend, lag_text, spectrogram_axes};
use crate::dsp::input::history::REACH_SECONDS;
use crate::editor::monitor::Monitor;
use crate::editor::theme;
use crate::plugin::link::SNAPSHOTS_PER_SECOND;

/// The stretches of history that the picture steps through, to keep the playhead in sight.
const SPANS_SECONDS: [f32; 4] = [4.0, 8.0, 16.0, 32.0];

pub(super) fn paint(painter: &Painter, plot: Rect, monitor: &Monitor) -> Legend {
    // Judged over the longest cycle, so that the scale does not jump at each return.
    let lately = monitor.lags.iter().take((16.0 * SNAPSHOTS_PER_SECOND) as usize);
    let furthest = lately.copied().fold(0.0, f32::max);
    let span = SPANS_SECONDS.into_iter().find(|&span| furthest <= span).unwrap_or(REACH_SECONDS as f32);
    let seconds = painter.ctx().animate_value_with_time(Id::unique("history"), span, 0.25);
    monitor.input.paint(painter, plot, seconds * SNAPSHOTS_PER_SECOND as f32, 1.0);
    spectrogram_axes(painter, plot, span);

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
    [(theme::INPUT, "Input"), (theme::ACCENT, "Playhead")]
}
