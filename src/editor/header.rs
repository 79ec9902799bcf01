//! The top row: the name, the engines, the presets, the resolution and bypass.

use std::sync::atomic::Ordering::Relaxed;

use egui::{Align2, Painter, Pos2, Rect, Ui, pos2, vec2};

use super::monitor::Monitor;
use super::presets::PresetBar;
use super::remote::Remote;
use super::{controls, panel, theme};
use crate::dsp::{Engine, Param};

pub(super) fn show(ui: &mut Ui, rect: Rect, remote: &mut Remote, monitor: &Monitor, presets: &mut PresetBar) {
    let rect = rect.shrink2(vec2(theme::MARGIN, (rect.height() - theme::BUTTON_HEIGHT) / 2.0));
    let span = |from: f32, to: f32| Rect::from_x_y_ranges(from..=to, rect.y_range());
    let (left, right) = (rect.left(), rect.right());
    emblem(ui.painter(), pos2(left + 13.0, rect.center().y));
    ui.painter().text(
        pos2(left + 32.0, rect.center().y),
        Align2::LEFT_CENTER,
        "Heddle",
        theme::TITLE,
        theme::TEXT,
    );

    let engines = span(left + 118.0, left + 118.0 + (0.39 * rect.width()).min(440.0));
    let help = |index: usize| panel::summary(Engine::ALL[index]);
    controls::tabs(ui, engines.expand2(vec2(0.0, 3.0)), remote, Param::Engine, help);
    let free = span(engines.right() + 12.0, right - 218.0);
    presets.show(ui, free.shrink2(vec2((free.width() - 320.0).max(0.0) / 2.0, 0.0)), remote);

    let latency_ms = monitor.link.latency_ms.load(Relaxed);
    let late_ms = monitor.now().map_or(0.0, |now| 1000.0 * now.late_seconds);
    let note = match () {
        () if latency_ms > 0.0 => format!("{latency_ms:.0} ms"),
        () if remote.settings.zero_latency && late_ms > 0.0 => format!("wet {:.0} ms", late_ms.max(1.0)),
        () if remote.settings.zero_latency => "latency".into(),
        () => String::new(),
    };
    controls::latency_menu(ui, span(right - 206.0, right - 72.0), remote, &note);
    controls::switch(ui, span(right - 66.0, right), remote, Param::Bypass);
}

/// Threads of a loom, whose eyes are lifted into a wave.
fn emblem(painter: &Painter, centre: Pos2) {
    for (across, lift) in [(-9.0, 3.0), (-3.0, -5.0), (3.0, 5.0), (9.0, -3.0)] {
        painter.vline(centre.x + across, centre.y - 12.0..=centre.y + 12.0, (1.5, theme::FAINT));
        painter.circle_filled(centre + vec2(across, lift), 2.8, theme::ACCENT);
    }
}
