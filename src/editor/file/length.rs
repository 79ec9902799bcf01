//! How long the result lasts. Setting that sets Speed.

use egui::{Align2, Id, Key, Rect, TextEdit, Ui, vec2};

use crate::dsp::{Cycle, Job, Param, Settings, SourceMode};
use crate::editor::controls::{self, Strip, caption};
use crate::editor::remote::Remote;
use crate::editor::theme;
use crate::editor::views::clock_text;
use crate::files::number;

const STRETCHES: [f64; 5] = [1.0, 2.0, 4.0, 8.0, 50.0];

fn range_seconds(remote: &Remote) -> Option<f64> {
    remote
        .decoded()
        .map(|decoded| decoded.seconds * (remote.settings.file_end - remote.settings.file_start).abs())
}

/// The seconds of one pass through the range. `None` if there is no file, or if the sound never gets through it.
pub(super) fn seconds(remote: &Remote) -> Option<f64> {
    let settings @ Settings { speed, cycle, freeze, .. } = remote.settings;
    let job = Job::from(settings);
    let pace = if cycle == Cycle::Off && settings.can_stretch() { speed * job.slowest_band() } else { 1.0 };
    Some(range_seconds(remote)? / pace).filter(|seconds| seconds.is_finite() && !freeze)
}

/// How many times as long as the range a typed time is. `8x` says so itself.
fn stretch_of(text: &str, range_seconds: f64) -> Option<f64> {
    let factor = text.trim().trim_end_matches(['x', 'X', '×']);
    let stretch = if factor != text.trim() {
        number::decimal(factor)?
    } else {
        number::seconds(text).ok()? / range_seconds
    };
    (stretch > 0.0).then_some(stretch)
}

fn speed_for(stretch: f64, settings: Settings) -> f64 {
    (1.0 / stretch / Job::from(settings).slowest_band()).max(*Param::Speed.file_range().start())
}

/// Nothing else may decide the length then.
fn set_stretch(remote: &mut Remote, stretch: f64) {
    remote.set(Param::Speed, speed_for(stretch, remote.settings));
    remote.set(Param::Source, SourceMode::File.into());
    remote.set(Param::Cycle, Cycle::Off.into());
    remote.set(Param::Freeze, 0.0);
}

pub(super) fn show(ui: &mut Ui, place: Rect, remote: &mut Remote) {
    let Some(range_seconds) = range_seconds(remote) else { return };
    caption(ui.painter(), place, "Length of the result");
    let mut strip = Strip(Rect::from_center_size(place.center(), vec2(place.width(), theme::BUTTON_HEIGHT)));
    let can_stretch = remote.settings.can_stretch();
    let note = match () {
        () if !can_stretch => "This synthesis keeps the file's own speed.",
        () if remote.settings.cycle != Cycle::Off => "With a cycle, the file keeps its own length.",
        () => "Type a time such as 1:30, or a factor such as 20x.",
    };
    ui.painter().text(
        place.center_bottom() - vec2(0.0, 11.0),
        Align2::CENTER_CENTER,
        note,
        theme::SMALL,
        theme::FAINT,
    );

    let (id, shown) = (
        Id::unique("result length"),
        seconds(remote).map_or("endless".into(), |seconds| clock_text(seconds, 2)),
    );
    let had_focus = ui.memory(|memory| memory.has_focus(id));
    let typed = ui.data_mut(|data| data.remove_temp::<String>(id));
    let (is_edited, mut text) = (typed.is_some(), typed.unwrap_or(shown.clone()));
    let colour =
        if text == shown || stretch_of(&text, range_seconds).is_some() { theme::TEXT } else { theme::ALARM };
    let edit =
        TextEdit::singleline(&mut text).id(id).char_limit(16).text_color(colour).interactive(can_stretch);
    let field =
        ui.put(strip.left(106.0), edit.align(Align2::CENTER_CENTER)).accessible_name("Length of the result");
    if ui.memory(|memory| memory.has_focus(id)) {
        if !had_focus || (text == shown && field.clicked()) {
            controls::select_all(ui, id, &text);
        }
        ui.data_mut(|data| data.insert_temp(id, text));
    } else if is_edited && text != shown && !ui.input(|input| input.key_pressed(Key::Escape)) {
        stretch_of(&text, range_seconds).inspect(|&stretch| set_stretch(remote, stretch));
        ui.ctx().request_repaint();
    }

    for stretch in STRETCHES.into_iter().filter(|_| can_stretch) {
        let is_set =
            seconds(remote).is_some_and(|seconds| (seconds / range_seconds / stretch - 1.0).abs() < 1e-3);
        let name = format!("{stretch} times as long");
        if controls::button(ui, strip.left(44.0), &name, &format!("{stretch}×"), is_set)
            .on_hover_text(&name)
            .clicked()
        {
            set_stretch(remote, stretch);
        }
    }
}
