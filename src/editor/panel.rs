//! The row of controls that belong to the chosen engine.

use egui::{Align2, Rect, Ui, vec2};

use super::controls::{self, caption};
use super::remote::Remote;
use super::row::{Cell, row};
use super::theme;
use crate::dsp::{Engine, Param};

const SPEEDS: [(&str, f64); 7] =
    [("1/4", 0.25), ("1/2", 0.5), ("3/4", 0.75), ("1", 1.0), ("3/2", 1.5), ("2", 2.0), ("4", 4.0)];
const INTERVALS: [(&str, f64); 7] =
    [("-12", -12.0), ("-7", -7.0), ("-5", -5.0), ("0", 0.0), ("+5", 5.0), ("+7", 7.0), ("+12", 12.0)];

pub(super) fn summary(engine: Engine) -> &'static str {
    match engine {
        Engine::Envelope => "The cleanest change of speed and pitch.",
        Engine::Bands => "An equaliser whose sliders set speed, not gain.",
        Engine::Partials => "The sound as sine tracks, to thin, shift and spread.",
        Engine::Modal => "Steady partials brought into focus, and the rest removed.",
        Engine::Warp => "Vibrato, flutter, flanging and bell-like detuning.",
    }
}

pub(super) fn show(ui: &mut Ui, rect: Rect, remote: &mut Remote) {
    use Cell::{Knob, Menu, Rule};
    match remote.settings.engine {
        Engine::Envelope => envelope(ui, rect, remote),
        Engine::Bands => bands(ui, rect, remote),
        Engine::Partials => {
            let cells = [
                Knob(Param::PartialThreshold),
                Knob(Param::PartialCount),
                Knob(Param::PartialMinLength),
                Knob(Param::PartialMaxGap),
                Rule,
                Knob(Param::PartialShift),
                Knob(Param::PartialSpread),
                Rule,
                Menu(Param::PartialPhase, 92.0),
                Knob(Param::PartialResidual),
            ];
            row(ui, rect, remote, cells);
        }
        Engine::Modal => {
            let cells = [
                Menu(Param::ModalSynthesis, 136.0),
                Rule,
                Knob(Param::ModalSpacing),
                Knob(Param::ModalFocus),
                Rule,
                Knob(Param::ModalGate),
                Knob(Param::ModalLowCut),
                Knob(Param::ModalHighCut),
            ];
            row(ui, rect, remote, cells);
        }
        Engine::Warp => warp(ui, rect, remote),
    }
}

pub(super) fn warp(ui: &mut Ui, rect: Rect, remote: &mut Remote) {
    use Cell::{Knob, Menu, Rule};
    let cells = [
        Knob(Param::VibratoDepth),
        Knob(Param::VibratoRate),
        Menu(Param::VibratoSync, 112.0),
        Menu(Param::VibratoShape, 92.0),
        Knob(Param::VibratoFadeIn),
        Knob(Param::VibratoStereo),
        Rule,
        Knob(Param::Flutter),
        Knob(Param::WarpVoices),
        Rule,
        Knob(Param::Warp),
        Knob(Param::WarpPivot),
    ];
    row(ui, rect, remote, cells);
}

/// This engine has only one switch of its own, so its row also has musical values of the shared parameters.
fn envelope(ui: &mut Ui, rect: Rect, remote: &mut Remote) {
    let cells = [Cell::Room(370.0), Cell::Rule, Cell::Room(370.0), Cell::Rule, Cell::Room(78.0)];
    let [speeds, _, intervals, _, solo] = row(ui, rect, remote, cells);
    caption(ui.painter(), solo.translate(vec2(0.0, 8.0)), "One voice");
    let switch =
        Rect::from_center_size(solo.center() + vec2(0.0, 8.0), vec2(solo.width(), theme::BUTTON_HEIGHT));
    controls::switch(ui, switch, remote, Param::Solo);
    for (place, title, param, values) in [
        (speeds, "Speed, as a ratio", Param::Speed, SPEEDS),
        (intervals, "Pitch, in semitones", Param::Pitch, INTERVALS),
    ] {
        caption(ui.painter(), place.translate(vec2(0.0, 8.0)), title);
        let buttons = Rect::from_center_size(place.center() + vec2(0.0, 8.0), vec2(place.width(), 38.0));
        controls::shortcuts(ui, buttons, remote, param, &values);
    }
}

fn bands(ui: &Ui, rect: Rect, remote: &mut Remote) {
    let rect = rect.shrink2(vec2(theme::MARGIN, (rect.height() - theme::BUTTON_HEIGHT) / 2.0));
    let hint =
        "Each slider sets its band's speed. Drag across them to draw a curve; hold Shift to fine-tune one.";
    ui.painter().text(
        rect.left_center() + vec2(4.0, 0.0),
        Align2::LEFT_CENTER,
        hint,
        theme::LABEL,
        theme::MUTED,
    );
    let reset =
        controls::button(ui, rect.with_min_x(rect.right() - 110.0), "Reset bands", "Reset bands", false);
    if reset.on_hover_text("Every band plays at 100 % again.").clicked() {
        Param::BANDS.into_iter().for_each(|band| remote.set(band, band.default_value()));
    }
}
