//! Each engine's live picture, and the axes that they share.

mod bands;
pub(super) mod envelope;
pub(super) mod file;
mod modal;
mod partials;
mod warp;

use egui::{Align2, Color32, Mesh, Painter, Pos2, Rect, Ui, lerp, pos2, vec2};

pub(super) use self::bands::edge_hz;
use super::monitor::Monitor;
use super::remote::Remote;
use super::{panel, theme};
use crate::dsp::Engine;
use crate::dsp::engines::snapshot::{HIGHEST_HZ, LOWEST_HZ};

const GRID_HZ: [f32; 8] = [50.0, 100.0, 200.0, 500.0, 1000.0, 2000.0, 5000.0, 10_000.0];
pub(super) const GRID: Color32 = Color32::from_rgba_premultiplied(15, 16, 19, 19);

pub(super) fn show(ui: &mut Ui, rect: Rect, remote: &mut Remote, monitor: &Monitor) {
    let (engine, (painter, plot)) = (remote.settings.engine, screen(ui, rect));
    let legend = match engine {
        Engine::Bands => return bands::show(ui, rect, remote, monitor),
        Engine::Envelope => show_source(ui, &painter, plot, remote, monitor),
        Engine::Partials => partials::paint(&painter, plot, monitor),
        Engine::Modal => modal::paint(&painter, plot, &remote.heard, monitor),
        Engine::Warp => warp::paint(&painter, plot, &remote.heard, monitor),
    };
    label(
        &painter,
        plot,
        panel::summary(engine),
        legend,
        monitor.recent.is_empty() && engine != Engine::Warp,
    );
}

/// The envelope engine's picture, for any engine.
pub(super) fn show_history(ui: &Ui, rect: Rect, remote: &mut Remote, monitor: &Monitor, summary: &str) {
    let (painter, plot) = screen(ui, rect);
    label(
        &painter,
        plot,
        summary,
        show_source(ui, &painter, plot, remote, monitor),
        monitor.recent.is_empty(),
    );
}

/// The file if that is the source, and else the input's history.
fn show_source(ui: &Ui, painter: &Painter, plot: Rect, remote: &mut Remote, monitor: &Monitor) -> Legend {
    let Some(decoded) = remote.played_file() else {
        return envelope::show(ui, painter, plot, remote, monitor);
    };
    file::show(ui, plot.with_min_x(plot.left() - 36.0), &decoded, remote, monitor);
    [(theme::INPUT, "File"), (theme::ACCENT, "Playhead: click or drag to move")]
}

/// Paints the ground, and says where the plot lies on it.
fn screen(ui: &Ui, rect: Rect) -> (Painter, Rect) {
    let painter = ui.painter_at(rect);
    painter.rect_filled(rect, theme::ROUNDING + 2.0, theme::SCREEN);
    (painter, Rect::from_min_max(rect.min + vec2(58.0, 36.0), rect.max - vec2(16.0, 28.0)))
}

fn label(painter: &Painter, plot: Rect, summary: &str, legend: Legend, is_empty: bool) {
    let line = plot.top() - 18.0;
    painter.text(pos2(plot.left(), line), Align2::LEFT_CENTER, summary, theme::LABEL, theme::MUTED);
    let mut right = plot.right();
    for (colour, text) in legend.into_iter().rev() {
        let words = painter.text(pos2(right, line), Align2::RIGHT_CENTER, text, theme::LABEL, theme::MUTED);
        painter.circle_filled(words.left_center() - vec2(9.0, 0.0), 3.5, colour);
        right = words.left() - 30.0;
    }
    if is_empty {
        painter.text(
            plot.center(),
            Align2::CENTER_CENTER,
            "Play something to see it here",
            theme::BODY,
            theme::FAINT,
        );
    }
}

/// What the colours in a picture stand for.
type Legend = [(Color32, &'static str); 2];

/// Where a frequency lies on the pictures' scale, from 0 to 1.
fn height_of(hz: f32) -> f32 {
    (hz.max(1.0) / LOWEST_HZ).ln() / (HIGHEST_HZ / LOWEST_HZ).ln()
}

fn y_of(plot: Rect, hz: f32) -> f32 {
    lerp(plot.bottom()..=plot.top(), height_of(hz))
}

fn hz_text(hz: f32) -> String {
    if hz < 1000.0 { format!("{hz} Hz") } else { format!("{} kHz", hz / 1000.0) }
}

/// A line across the plot, named at its left.
pub(super) fn level_line(painter: &Painter, plot: Rect, y: f32, text: &str) {
    painter.hline(plot.x_range(), y, (1.0, GRID));
    painter.text(pos2(plot.left() - 8.0, y), Align2::RIGHT_CENTER, text, theme::SMALL, theme::FAINT);
}

/// A line down the plot, named at its foot.
pub(super) fn upright_line(painter: &Painter, plot: Rect, x: f32, text: &str) {
    painter.vline(x, plot.y_range(), (1.0, GRID));
    painter.text(pos2(x, plot.bottom() + 13.0), Align2::CENTER_CENTER, text, theme::SMALL, theme::FAINT);
}

fn frequency_axis(painter: &Painter, plot: Rect) {
    // A low picture has room for the decades alone.
    for hz in GRID_HZ.into_iter().filter(|hz| plot.height() > 140.0 || [100.0, 1000.0, 10_000.0].contains(hz))
    {
        level_line(painter, plot, y_of(plot, hz), &hz_text(hz));
    }
}

/// The axes of a spectrogram: frequency upwards, and this many seconds up to now at the right.
fn spectrogram_axes(painter: &Painter, plot: Rect, seconds: f32) {
    frequency_axis(painter, plot);
    for quarter in 0..4 {
        let ago = quarter as f32 / 4.0;
        let text = if quarter == 0 { "now".into() } else { format!("{} s ago", ago * seconds) };
        upright_line(painter, plot, lerp(plot.right()..=plot.left(), ago), &text);
    }
}

/// Draws a curve, and shades from each of its points to the foot that `foot` gives it.
fn shaded_curve(
    painter: &Painter,
    points: Vec<Pos2>,
    foot: impl Fn(Pos2) -> Pos2,
    width: f32,
    colour: Color32,
) {
    // The shade depends on the height alone, or it would streak under each peak.
    let reach = painter.clip_rect().height() / 2.0;
    let mut mesh = Mesh::default();
    for (index, &point) in (0u32..).zip(&points) {
        mesh.colored_vertex(point, colour.gamma_multiply(0.06 + 0.26 * point.distance(foot(point)) / reach));
        mesh.colored_vertex(foot(point), colour.gamma_multiply(0.06));
        if let Some(last) = (2 * index).checked_sub(2) {
            mesh.add_triangle(last, last + 1, last + 2);
            mesh.add_triangle(last + 1, last + 2, last + 3);
        }
    }
    painter.add(mesh);
    painter.line(points, (width, colour));
}

/// "0:05.3" or "1:02:03", with this many decimals.
pub(super) fn clock_text(seconds: f64, decimals: usize) -> String {
    let scale = 10f64.powi(decimals as i32);
    let seconds = (seconds * scale).round() / scale;
    let (minutes, width) = ((seconds / 60.0) as u64, if decimals > 0 { decimals + 3 } else { 2 });
    let rest = format!("{:0width$.decimals$}", seconds % 60.0);
    if minutes < 60 {
        format!("{minutes}:{rest}")
    } else {
        format!("{}:{:02}:{rest}", minutes / 60, minutes % 60)
    }
}

/// "120 ms behind", or "now".
fn lag_text(seconds: f32) -> String {
    match seconds {
        ..0.0005 => "now".into(),
        ..0.9995 => format!("{:.0} ms behind", 1000.0 * seconds),
        _ => format!("{seconds:.1} s behind"),
    }
}
