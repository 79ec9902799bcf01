//! The page on which a file is opened, played and exported.

mod export;
mod length;
mod opening;

use std::path::Path;

use egui::{Align2, Rect, Ui, vec2};

use self::export::Exporter;
use self::opening::Opener;
use super::controls::{self, Strip};
use super::monitor::Monitor;
use super::remote::Remote;
use super::row::{Cell, row};
use super::theme;
use super::views::file::View;
use super::views::{self, clock_text};
use crate::dsp::{Audition, Cycle, Param, SourceMode};
use crate::files::decoded::Decoded;

/// A host that has sent no block this long after Play is not running the plugin.
const PATIENCE_SECONDS: f64 = 1.0;

#[derive(Default)]
pub(super) struct FilePage {
    opener: Opener,
    exporter: Exporter,
    /// When Play was pressed, until the sound has begun.
    played_at: Option<f64>,
}

fn file_name(path: impl AsRef<Path>) -> String {
    path.as_ref().file_name().unwrap_or(path.as_ref().as_os_str()).to_string_lossy().into_owned()
}

impl FilePage {
    pub fn show(
        &mut self,
        ui: &mut Ui,
        (screen, controls): (Rect, Rect),
        remote: &mut Remote,
        monitor: &Monitor,
    ) {
        ui.painter().rect_filled(screen, theme::ROUNDING + 2.0, theme::SCREEN);
        let plot = Rect::from_min_max(screen.min + vec2(22.0, 46.0), screen.max - vec2(22.0, 28.0));
        match remote.decoded() {
            Some(decoded) => {
                views::file::show(ui, plot, &decoded, remote, monitor);
                self.tools(ui, Strip::along_top_of(screen), &decoded, remote, monitor);
            }
            None => self.opener.explain(ui, screen, remote),
        }
        let cells = [
            Cell::Menu(Param::Source, 88.0),
            Cell::Knob(Param::FileStart),
            Cell::Knob(Param::FileEnd),
            Cell::Rule,
            Cell::Room(350.0),
            Cell::Rule,
            Cell::Room(190.0),
        ];
        let [.., length, _, export] = row(ui, controls, remote, cells);
        length::show(ui, length, remote);
        self.exporter.show(ui, export, plot, remote, monitor);
        self.opener.show(ui, remote);
    }

    fn tools(
        &mut self,
        ui: &Ui,
        mut strip: Strip,
        decoded: &Decoded,
        remote: &mut Remote,
        monitor: &Monitor,
    ) {
        let (file, now) = (monitor.file().unwrap_or_default(), ui.input(|input| input.time));
        if controls::action(ui, strip.left(74.0), "Open…", true) {
            self.opener.browse(remote, false);
        }
        if controls::action(
            ui,
            strip.left(64.0),
            if file.is_auditioned { "Stop" } else { "Play" },
            !file.follows_song,
        ) {
            remote.set(Param::Source, SourceMode::File.into());
            remote.audition(if file.is_auditioned { Audition::Stop } else { Audition::Play });
            self.played_at = Some(now);
        }
        self.played_at.take_if(|_| monitor.now().is_some());
        self.played_at.inspect(|_| ui.ctx().request_repaint_after_secs(PATIENCE_SECONDS as f32));

        let view = View::of(ui, decoded);
        for (name, text, factor) in [("Zoom in", "+", 2.0), ("Zoom out", "−", 0.5)] {
            if controls::button(ui, strip.right(28.0), name, text, false)
                .on_hover_text(format!("{name}, as the wheel does."))
                .clicked()
            {
                view.zoomed(factor, Some(file.places[0])).keep(ui);
            }
        }
        if controls::action(ui, strip.right(44.0), "All", !view.is_whole()) {
            view.zoomed(0.0, None).keep(ui);
        }
        offers(ui, &mut strip, decoded, remote, monitor);

        let (painter, start) = (ui.painter_at(strip.rest()), strip.rest().left_center() + vec2(8.0, 0.0));
        let name = remote.file_name.as_ref().map(|name| file_name(&name.path)).unwrap_or_default();
        let name = painter.text(start, Align2::LEFT_CENTER, name, theme::BODY, theme::ACCENT);
        let (note, colour) = match decoded.warnings.first() {
            _ if self.played_at.is_some_and(|at| now - at >= PATIENCE_SECONDS) => {
                ("The host is not running the plugin.", theme::ALARM)
            }
            Some(warning) => (&**warning, theme::ALARM),
            None if remote.settings.source == SourceMode::Input => {
                ("Source is on Input, so it is not heard.", theme::MUTED)
            }
            None if file.follows_song => ("It plays with the song.", theme::MUTED),
            None => ("Click to seek, drag to scrub.", theme::MUTED),
        };
        let times = [file.places[0] * decoded.seconds, decoded.seconds].map(|seconds| clock_text(seconds, 1));
        let text = format!("{} of {}    {note}", times[0], times[1]);
        painter.text(name.right_center() + vec2(12.0, 0.0), Align2::LEFT_CENTER, text, theme::SMALL, colour);
    }
}

/// A button for each thing that the file says of itself.
fn offers(ui: &Ui, strip: &mut Strip, decoded: &Decoded, remote: &mut Remote, monitor: &Monitor) {
    if let Some(ends) = decoded.sampler_loop {
        let params = [Param::FileStart, Param::FileEnd];
        let is_set = params.iter().zip(ends).all(|(&param, end)| (remote.get(param) - end).abs() < 1e-6);
        let button = controls::button(ui, strip.right(96.0), "Use its loop", "Use its loop", is_set);
        if button.on_hover_text("Sets the range to the sampler's loop that the file has.").clicked() {
            params.into_iter().zip(ends).for_each(|(param, end)| remote.set(param, end));
        }
    }
    let song = f64::from(monitor.latest().tempo);
    if let Some(own) = decoded.tempo.filter(|own| Param::Speed.range().contains(&(song / own))) {
        let [from, to] = [own, song].map(|tempo| (tempo * 10.0).round() / 10.0);
        let is_set = (remote.settings.speed - song / own).abs() < 1e-4;
        let button = controls::button(
            ui,
            strip.right(140.0),
            "Match the tempo",
            &format!("{from} to {to} BPM"),
            is_set,
        );
        if button.on_hover_text("Sets Speed so that the file's own tempo becomes the song's.").clicked() {
            remote.set(Param::Speed, song / own);
            remote.set(Param::Cycle, Cycle::Off.into());
        }
    }
}
