//! The sounding tracks as lines, over the input.

use egui::{Mesh, Painter, Rect, lerp, pos2, vec2};

use super::{Legend, height_of, spectrogram_axes, y_of};
use crate::editor::monitor::{Monitor, RECENT_PICTURES, RECENT_SECONDS};
use crate::editor::theme;
use crate::editor::waterfall::brightness;

pub(super) fn paint(painter: &Painter, plot: Rect, monitor: &Monitor) -> Legend {
    monitor.input.paint(painter, plot, RECENT_PICTURES as f32, 0.0, 0.35);
    spectrogram_axes(painter, plot, RECENT_SECONDS);
    let x_of = |age: usize| lerp(plot.right()..=plot.left(), age as f32 / RECENT_PICTURES as f32);
    // Some ten thousand pieces: one mesh, with edges that fade out in place of anti-aliasing.
    let mut mesh = Mesh::default();
    for (age, (newer, older)) in monitor.recent.iter().zip(monitor.recent.iter().skip(1)).enumerate() {
        for to in newer.tracks.iter().filter(|point| point.id != 0) {
            let from = older.tracks.iter().find(|point| point.id == to.id).unwrap_or(to);
            let first = mesh.vertices.len() as u32;
            for (point, x) in [(from, x_of(age + 1)), (to, x_of(age))] {
                let level = brightness(point.db, height_of(point.hz));
                let (centre, half) = (pos2(x, y_of(plot, point.hz)), vec2(0.0, 1.0 + level * level));
                mesh.colored_vertex(centre - half, egui::Color32::TRANSPARENT);
                mesh.colored_vertex(centre, theme::ACCENT.gamma_multiply(0.1 + 0.9 * level * level));
                mesh.colored_vertex(centre + half, egui::Color32::TRANSPARENT);
            }
            for corner in [first, first + 1] {
                mesh.add_triangle(corner, corner + 1, corner + 3);
                mesh.add_triangle(corner + 1, corner + 3, corner + 4);
            }
        }
    }
    painter.with_clip_rect(plot).add(mesh);
    [(theme::INPUT, "Input"), (theme::ACCENT, "Tracks as heard")]
}
