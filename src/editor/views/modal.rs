//! The filtered distribution over time, and its latest slice beside the input's.

use egui::{Painter, Rect, lerp, pos2};

use super::{Legend, shaded_curve, spectrogram_axes, y_of};
use crate::dsp::engines::snapshot::ROWS;
use crate::dsp::{Param, Settings};
use crate::editor::monitor::{Monitor, RECENT_PICTURES, RECENT_SECONDS};
use crate::editor::theme;
use crate::editor::waterfall::brightness;

pub(super) fn paint(painter: &Painter, plot: Rect, settings: &Settings, monitor: &Monitor) -> Legend {
    let (history, slice) = plot.split_left_right_at_fraction(0.85);
    let slice = slice.with_min_x(slice.left() + 8.0);
    monitor.distribution.paint(painter, history, RECENT_PICTURES as f32, 0.0, 1.0);
    spectrogram_axes(painter, history, RECENT_SECONDS);
    if let Some(now) = monitor.now() {
        for (column, colour) in [(&now.input_db, theme::INPUT), (&now.distribution_db, theme::ACCENT)] {
            let points = column.iter().enumerate().map(|(row, &db)| {
                let height = (row as f32 + 0.5) / ROWS as f32;
                pos2(
                    lerp(slice.x_range(), brightness(db, height)),
                    lerp(slice.bottom()..=slice.top(), height),
                )
            });
            shaded_curve(painter, points.collect(), |point| pos2(slice.left(), point.y), 1.0, colour);
        }
    }
    for (cut, edge) in [(Param::ModalLowCut, plot.bottom()), (Param::ModalHighCut, plot.top())] {
        if !cut.is_off(settings.get(cut)) {
            let y = y_of(plot, settings.get(cut) as f32);
            let removed = Rect::from_two_pos(pos2(plot.left(), y), pos2(plot.right(), edge));
            painter.rect_filled(removed, 0.0, theme::LINE.gamma_multiply(0.25));
            painter.hline(plot.x_range(), y, (1.0, theme::MUTED));
        }
    }
    [(theme::INPUT, "Input"), (theme::ACCENT, "Distribution as filtered")]
}
