//! The warping curve as it moves, and the shape that moves it.

use std::sync::atomic::Ordering::Relaxed;

use egui::{Painter, Rect, lerp, pos2};

use super::{GRID_HZ, Legend, height_of, hz_text, level_line, shaded_curve, upright_line};
use crate::dsp::engines::snapshot::{HIGHEST_HZ, LOWEST_HZ, ROWS};
use crate::dsp::{LaguerreMap, Settings, VibratoShape};
use crate::editor::monitor::Monitor;
use crate::editor::theme;
use crate::editor::waterfall::brightness;

const SCALES_CENTS: [f32; 7] = [10.0, 20.0, 50.0, 100.0, 200.0, 600.0, 1400.0];
const POINTS: usize = 160;
/// How many pictures of a random vibrato are shown: two seconds.
const TRAIL: usize = 80;

/// A plot of cents either side of zero, on the smallest scale that holds `most`.
fn cents_axis(painter: &Painter, plot: Rect, most: f32) -> impl Fn(f32) -> f32 + use<> {
    let scale = SCALES_CENTS.into_iter().find(|&scale| most <= scale).unwrap_or(most);
    let y_of =
        move |cents: f32| plot.center().y - (cents / scale).clamp(-1.0, 1.0) * (plot.height() / 2.0 - 6.0);
    for cents in [-1.0, -0.5, 0.5, 1.0].map(|share| share * scale) {
        level_line(painter, plot, y_of(cents), &format!("{cents:+}"));
    }
    level_line(painter, plot, y_of(0.0), "0 cents");
    painter.hline(plot.x_range(), y_of(0.0), (1.0, theme::LINE));
    y_of
}

pub(super) fn paint(painter: &Painter, plot: Rect, settings: &Settings, monitor: &Monitor) -> Legend {
    let (curve, shape) = plot.split_left_right_at_fraction(0.66);
    paint_curve(painter, curve, settings, monitor);
    paint_shape(painter, shape.with_min_x(shape.left() + 72.0), settings, monitor);
    [(theme::INPUT, "Input"), (theme::ACCENT, "Shift, by frequency and over time")]
}

fn paint_curve(painter: &Painter, plot: Rect, settings: &Settings, monitor: &Monitor) {
    let spectrum = monitor.spectrum_db.iter().enumerate().map(|(row, &db)| {
        let along = (row as f32 + 0.5) / ROWS as f32;
        pos2(lerp(plot.x_range(), along), plot.bottom() - 0.45 * plot.height() * brightness(db, along))
    });
    shaded_curve(
        painter,
        spectrum.collect(),
        |point| pos2(point.x, plot.bottom()),
        1.0,
        theme::INPUT.gamma_multiply(0.5),
    );
    for hz in GRID_HZ {
        upright_line(painter, plot, lerp(plot.x_range(), height_of(hz)), &hz_text(hz));
    }
    let depth = settings.vibrato_depth as f32;
    let y_of = cents_axis(painter, plot, settings.warp.abs() as f32 + depth);
    // At higher rates the vibrato is made to sound as it does at 48 kHz.
    let nyquist_hz = monitor.link.sample_rate.load(Relaxed).min(48_000.0) / 2.0;
    let curve = |vibrato_cents: f32| -> Vec<_> {
        let vibrato = LaguerreMap::new(vibrato_cents.into(), nyquist_hz.into());
        let point = |index: usize| {
            let along = index as f32 / POINTS as f32;
            let hz = LOWEST_HZ * (HIGHEST_HZ / LOWEST_HZ).powf(along);
            let moved =
                vibrato.at(LaguerreMap::new(settings.warp, settings.warp_pivot).at(hz.into()).0).0 as f32;
            pos2(lerp(plot.x_range(), along), y_of(1200.0 * (moved / hz).log2()))
        };
        (0..=POINTS).map(point).collect()
    };
    if depth > 0.0 {
        for extreme in [-depth, depth] {
            painter.extend(egui::Shape::dashed_line(
                &curve(extreme),
                (1.0, theme::ACCENT.gamma_multiply(0.5)),
                4.0,
                4.0,
            ));
        }
    }
    let [left, right] = monitor.now().map_or([0.0; 2], |now| now.vibrato_cents);
    if right != left {
        painter.line(curve(right), (1.5, theme::TEXT.gamma_multiply(0.6)));
    }
    shaded_curve(painter, curve(left), |point| pos2(point.x, y_of(0.0)), 2.5, theme::ACCENT);
}

fn paint_shape(painter: &Painter, plot: Rect, settings: &Settings, monitor: &Monitor) {
    let depth = settings.vibrato_depth as f32;
    let y_of = cents_axis(painter, plot, depth);
    let point = |along: f32, cents: f32| pos2(lerp(plot.x_range(), along), y_of(cents));
    // A random vibrato has no one period, so it is shown as it was.
    let random = settings.vibrato_shape == VibratoShape::Random;
    for (along, periodic, past) in [(0.0, "0°", "2 s ago"), (0.5, "180°", "1 s ago"), (1.0, "360°", "now")]
    {
        upright_line(painter, plot, lerp(plot.x_range(), along), if random { past } else { periodic });
    }
    let course = |channel: usize| -> Vec<_> {
        if random {
            let past = monitor.recent.iter().take(TRAIL + 1).enumerate();
            return past
                .map(|(age, then)| point(1.0 - age as f32 / TRAIL as f32, then.vibrato_cents[channel]))
                .collect();
        }
        let lead = channel as f64 * settings.vibrato_stereo / 360.0;
        let along = (0..=POINTS).map(|index| index as f32 / POINTS as f32);
        along
            .map(|along| point(along, depth * settings.vibrato_shape.pitch_at(f64::from(along) + lead)))
            .collect()
    };
    let stereo = settings.vibrato_stereo > 0.0;
    if stereo {
        painter.line(course(1), (1.5, theme::TEXT.gamma_multiply(0.6)));
    }
    shaded_curve(painter, course(0), |point| pos2(point.x, y_of(0.0)), 2.0, theme::ACCENT);
    if let Some(now) = monitor.now() {
        let along = if random { 1.0 } else { now.vibrato_phase };
        for (channel, colour) in
            [theme::ACCENT, theme::TEXT].into_iter().enumerate().take(1 + usize::from(stereo))
        {
            painter.circle(point(along, now.vibrato_cents[channel]), 5.0, colour, (2.0, theme::SCREEN));
        }
    }
}
