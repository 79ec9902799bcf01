//! The cycle in musical time, and what lies behind the shape: the input's waveform, its hits and the grid.

use egui::{Mesh, Painter, Rect, lerp, pos2, vec2};

use super::plot::Plot;
use crate::dsp::control::shapes::Lane;
use crate::editor::monitor::Monitor;
use crate::editor::theme;
use crate::editor::views::{GRID, level_line, upright_line};

/// Lines and names that would be closer than these are left out.
const MIN_LINE_POINTS: f32 = 7.0;
const MIN_NAME_POINTS: f32 = 30.0;
/// A level snaps to this many steps.
const LEVEL_STEPS: f32 = 20.0;

/// The cycle in musical time.
#[derive(Clone, Copy)]
pub(super) struct Metre {
    pub beats: f32,
    pub beats_per_bar: f32,
    /// The divisions of a beat that points snap to, if they do.
    pub divisions: Option<f32>,
}

impl Metre {
    /// How many cells a brush sees. With no snap they are sixteenths.
    pub fn cells(self) -> f32 {
        (self.divisions.unwrap_or(4.0) * self.beats).max(2.0)
    }

    /// The nearest time and value, counted in whole steps so that equal spans stay equal.
    pub fn snap(self, lane: Lane, time: f32, drop: f32) -> (f32, f32) {
        let Some(steps) = self.divisions.map(|divisions| divisions * self.beats) else {
            return (time, lane.range_at(time)[1] - drop);
        };
        let step = (time * steps).round();
        match lane {
            Lane::Time => ((step / steps).min(1.0), (step - (drop * steps).round()) / steps),
            Lane::Level => ((step / steps).min(1.0), ((1.0 - drop) * LEVEL_STEPS).round() / LEVEL_STEPS),
        }
    }

    /// "1.4" for a beat's line, and "1.4 + 0.25" after it.
    pub fn time_text(self, time: f32) -> String {
        let beats = time * self.beats + 1e-3;
        let (bar, beat) = ((beats / self.beats_per_bar).floor(), beats % self.beats_per_bar);
        let (name, rest) =
            (format!("{}.{}", bar + 1.0, beat.floor() + 1.0), (beat.fract() * 100.0).round() / 100.0);
        if rest == 0.0 { name } else { format!("{name} + {rest}") }
    }

    pub fn drop_text(self, lane: Lane, drop: f32) -> String {
        match (drop * self.beats * 100.0).round() / 100.0 {
            _ if lane == Lane::Level => format!("{:.0} %", 100.0 * (1.0 - drop)),
            0.0 => "now".into(),
            1.0 => "1 beat ago".into(),
            beats => format!("{beats} beats ago"),
        }
    }
}

pub(super) fn paint_wave(painter: &Painter, rect: Rect, monitor: &Monitor) {
    let loudest = monitor.wave.iter().copied().fold(0.1, f32::max);
    let (width, mut mesh) = (rect.width() / monitor.wave.len() as f32, Mesh::default());
    for (column, peak) in monitor.wave.iter().enumerate() {
        let centre = pos2(rect.left() + (column as f32 + 0.5) * width, rect.center().y);
        let size = vec2(width, 0.9 * rect.height() * peak / loudest);
        mesh.add_colored_rect(Rect::from_center_size(centre, size), theme::INPUT.gamma_multiply(0.3));
    }
    painter.add(mesh);
    if let Some((now, seconds)) = monitor.now().and_then(|now| now.shape_progress) {
        // A hit starts the shape, so only the latest still has a place in it.
        for age in monitor.hit_ages().take(1).filter(|&age| age < seconds) {
            let x = lerp(rect.x_range(), (now - age / seconds).max(0.0).fract());
            painter.circle_filled(
                pos2(x, rect.bottom() - 8.0),
                2.0 + 6.0 * (-8.0 * age).exp(),
                theme::ACCENT,
            );
        }
    }
}

pub(super) fn paint_grid(
    painter: &Painter,
    Plot { rect, depth, lane }: Plot,
    metre @ Metre { beats, beats_per_bar, divisions }: Metre,
) {
    // Shares of the cycle at which lines this many to a beat lie, unless they would crowd.
    let lines = |per_beat: f32, cycles: f32, points: f32| {
        let (steps, is_roomy) = (per_beat * beats, points / (cycles * per_beat * beats) >= MIN_LINE_POINTS);
        (0..=(cycles * steps + 1e-3) as u16)
            .filter(move |_| is_roomy)
            .map(move |step| f32::from(step) / steps)
    };
    let (x_of, y_of) = (|time| lerp(rect.x_range(), time), |lag| lerp(rect.y_range(), lag / depth));
    let faint = (1.0, GRID.gamma_multiply(0.7));
    if let Some(divisions) = divisions {
        lines(divisions, 1.0, rect.width())
            .for_each(|time| _ = painter.vline(x_of(time), rect.y_range(), faint));
        lines(divisions, depth, rect.height())
            .filter(|_| lane == Lane::Time)
            .for_each(|lag| _ = painter.hline(rect.x_range(), y_of(lag), faint));
    }
    for time in lines(1.0, 1.0, rect.width()) {
        let beat = (time * beats + 1e-3) % beats_per_bar;
        let is_named = beat < 0.5 || rect.width() / beats >= MIN_NAME_POINTS;
        let name = if is_named { metre.time_text(time) } else { String::new() };
        upright_line(painter, rect, x_of(time), &name);
        painter.vline(
            x_of(time),
            rect.y_range(),
            (1.0, theme::LINE.gamma_multiply(if beat < 0.5 { 1.0 } else { 0.5 })),
        );
    }
    for lag in (0..=4).map(|quarter| depth * quarter as f32 / 4.0) {
        level_line(painter, rect, y_of(lag), &metre.drop_text(lane, lag));
    }
}
