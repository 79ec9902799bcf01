//! The bottom row: what every engine obeys, and the meters.

use egui::{Align2, Id, Painter, Rect, Role, Sense, Ui, WidgetInfo, pos2, remap_clamp, vec2};

use super::controls::{self, caption};
use super::monitor::{METER_FLOOR_DB, Monitor};
use super::remote::Remote;
use super::row::{Cell, row};
use super::theme;
use crate::dsp::Param;

pub(super) fn show(ui: &mut Ui, rect: Rect, remote: &mut Remote, monitor: &mut Monitor) {
    ui.painter().rect_filled(rect, 0.0, theme::FOOTER);
    ui.painter().hline(rect.x_range(), rect.top(), (1.0, theme::SCREEN));
    let cells = [
        Cell::Knob(Param::Speed),
        Cell::Knob(Param::Pitch),
        Cell::Knob(Param::Formant),
        Cell::Switches([Param::KeepFormants, Param::MidiPitch], 114.0),
        Cell::Rule,
        Cell::Menu(Param::Cycle, 88.0),
        Cell::Knob(Param::CycleLength),
        Cell::Switches([Param::Freeze, Param::Reverse], 78.0),
        Cell::Knob(Param::Diffuse),
        Cell::Rule,
        Cell::Knob(Param::Mix),
        Cell::Knob(Param::Gain),
        Cell::Room(64.0),
    ];
    let [_, _, _, _, _, cycle, .., levels] = row(ui, rect, remote, cells);
    if let Some(progress) = monitor.now().map_or(Some(0.0), |now| now.cycle_progress) {
        let track = Rect::from_center_size(cycle.center() + vec2(0.0, 20.0), vec2(cycle.width() - 4.0, 4.0));
        ui.painter().rect_filled(track, 2.0, theme::RAISED);
        ui.painter().rect_filled(
            track.split_left_right_at_fraction(progress.clamp(0.0, 1.0)).0,
            2.0,
            theme::ACCENT,
        );
    }
    controls::number(ui, cycle.with_min_y(cycle.bottom() - 22.0), remote, Param::GridOffset);
    let (input, output) = levels.split_left_right_at_fraction(0.5);
    meter(ui.painter(), input, "In", monitor.meters_db[0], theme::INPUT);
    meter(ui.painter(), output, "Out", monitor.meters_db[1], theme::ACCENT);
    if let Some(db) = monitor.over_db {
        let (lamp, text) = (output.with_max_y(output.top() + 18.0), format!("{db:+.1}"));
        ui.painter().rect_filled(lamp, 4.0, theme::ALARM);
        ui.painter().text(lamp.center(), Align2::CENTER_CENTER, &text, theme::SMALL, theme::SCREEN);
        let response = ui.interact(output, Id::unique("over"), Sense::click());
        response.widget_info(|| WidgetInfo::labeled(Role::Button, true, format!("Over by {text} dB")));
        if response
            .on_hover_text(format!("The output has reached {text} dBFS. Lower Gain, and click to clear."))
            .clicked()
        {
            (monitor.over_db, monitor.meters_db[1]) = (None, [METER_FLOOR_DB; 2]);
        }
    }
}

fn meter(painter: &Painter, place: Rect, name: &str, levels_db: [f32; 2], colour: egui::Color32) {
    caption(painter, place, name);
    for (db, shift) in levels_db.into_iter().zip([-4.0, 4.0]) {
        let track = Rect::from_center_size(place.center() + vec2(shift, 0.0), vec2(5.0, 48.0));
        let top = remap_clamp(db, METER_FLOOR_DB..=0.0, track.bottom()..=track.top());
        painter.rect_filled(track, 1.5, theme::RAISED);
        painter.rect_filled(track.with_min_y(top), 1.5, if db > 0.0 { theme::ALARM } else { colour });
    }
    let peak = levels_db[0].max(levels_db[1]);
    if peak > METER_FLOOR_DB {
        let text = format!("{:.0} dB", peak.round() + 0.0);
        let at = pos2(place.center().x, place.bottom() - 11.0);
        painter.text(at, Align2::CENTER_CENTER, text, theme::TINY, theme::MUTED);
    }
}
