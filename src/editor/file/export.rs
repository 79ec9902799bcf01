//! Asks where and how to export, and shows how that goes.

use std::path::{Path, PathBuf};

use egui::{Align, Key, Layout, ProgressBar, Rect, RichText, TextEdit, Ui, UiBuilder, vec2};
use egui_file::FileDialog;

use super::opening::{PROGRESS_SECONDS, dialog_near, pasted_path};
use super::{file_name, length};
use crate::dsp::playhead::FREEZE_SECONDS;
use crate::dsp::{Cycle, Job, Keys, Settings, SourceMode};
use crate::editor::controls::{self, Strip};
use crate::editor::monitor::Monitor;
use crate::editor::remote::Remote;
use crate::editor::theme;
use crate::editor::views::clock_text;
use crate::files::number;
use crate::files::output::{Container, is_same_file};
use crate::link::export::{Order, Report};

const FORMATS: [(&str, &str, Container); 3] =
    [("WAV", "wav", Container::Wav), ("AIFF", "aiff", Container::Aiff), ("FLAC", "flac", Container::Flac)];

struct Form {
    path: String,
    loops: bool,
    /// For a sound that has no end.
    length: String,
    complaint: String,
    /// Whether the path was found to be taken, so that exporting would replace.
    is_taken: bool,
    browser: Option<FileDialog>,
}

#[derive(Default)]
pub(super) struct Exporter {
    form: Option<Form>,
}

/// A name beside the source that no file has yet.
fn free_name(source: &Path) -> PathBuf {
    let stem = source.file_stem().unwrap_or_default().to_string_lossy();
    let named = |suffix: String| source.with_file_name(format!("{stem} Heddle{suffix}.wav"));
    let mut names = [String::new()].into_iter().chain((2..100).map(|count| format!(" {count}"))).map(named);
    names.find(|name| !name.exists()).unwrap_or_else(|| named(String::new()))
}

/// What is heard, as a job. The keys that are held now are held throughout.
fn job(remote: &mut Remote, monitor: &Monitor) -> Job {
    let mut job =
        Job::from(Settings { source: SourceMode::File, bypass: false, grid_offset: 0.0, ..remote.settings });
    (job.shapes, job.bpm) = (remote.shapes.clone(), monitor.latest().tempo.into());
    job.metres = vec![(0.0, monitor.latest().beats_per_bar.into())];
    if job.settings.freeze && job.settings.cycle == Cycle::Off {
        // A render's hits would renew the freeze, and the file's do not.
        job.settings.hit_trigger = Settings::default().hit_trigger;
    }
    let is_played = job.settings.keys != Keys::Restart || job.settings.midi_pitch;
    job.midi = monitor.held_keys().filter(|_| is_played).map(|key| (0.0, [0x90, key, 127])).collect();
    let heard = monitor.now().and_then(|now| now.file).map(|file| file.places[0]).or(remote.frozen_place());
    if let Some((place, decoded)) = heard.zip(remote.decoded()).filter(|_| length::seconds(remote).is_none())
    {
        // A render's freeze takes hold this long after its start.
        let lead = if job.settings.freeze { FREEZE_SECONDS / decoded.seconds } else { 0.0 };
        (job.settings.file_start, job.settings.file_end) = ((place - lead).max(0.0), 1.0);
        job.settings.reverse = false;
    }
    job
}

impl Exporter {
    /// `place` is for its button, and a report is shown at the foot of `plot`.
    pub fn show(&mut self, ui: &mut Ui, place: Rect, plot: Rect, remote: &mut Remote, monitor: &Monitor) {
        let export = &monitor.link.export;
        let line = Rect::from_center_size(place.center(), vec2(place.width(), theme::BUTTON_HEIGHT));
        let (mut strip, report) = (Strip(line), export.report());
        if report == Report::Running {
            controls::caption(ui.painter(), place, "Exporting");
            controls::action(ui, strip.right(70.0), "Cancel", true).then(|| export.dismiss());
            ui.put(
                strip.rest(),
                ProgressBar::new(export.progress() as f32).fill(theme::INPUT).show_percentage(),
            );
            ui.ctx().request_repaint_after_secs(PROGRESS_SECONDS);
        } else if controls::action(ui, line.shrink2(vec2(30.0, -4.0)), "Export…", remote.decoded().is_some())
        {
            export.dismiss();
            self.form = remote.file_name.as_ref().map(|source| Form {
                path: free_name(Path::new(&source.path)).to_string_lossy().into_owned(),
                loops: false,
                length: "0:30".into(),
                complaint: String::new(),
                is_taken: false,
                browser: None,
            });
        }
        if show_report(ui, plot, &report) {
            export.dismiss();
        }
        self.form.take_if(|form| {
            form.browse(ui) && controls::dialog(ui, 560.0, |ui| form.show(ui, remote, monitor))
        });
    }
}

/// Says whether the user has closed it.
fn show_report(ui: &mut Ui, plot: Rect, report: &Report) -> bool {
    let (text, colour) = match report {
        Report::None | Report::Running => return false,
        Report::Failed(cause) => (format!("Not exported: {cause}."), theme::ALARM),
        Report::Written(path, warnings) => {
            let warnings = warnings.iter().map(|warning| format!("\nNote: {warning}."));
            (
                warnings.fold(format!("Exported to {}", path.display()), |text, warning| text + &warning),
                theme::TEXT,
            )
        }
    };
    let ui =
        &mut ui.new_child(UiBuilder::new().max_rect(plot.shrink(14.0)).layout(Layout::top_down(Align::Min)));
    let line = |ui: &mut Ui| {
        let is_closed = ui.button("Close").clicked();
        ui.add(egui::Label::new(RichText::new(text).color(colour)).wrap());
        is_closed
    };
    egui::Frame::popup(ui.style()).show(ui, |ui| ui.horizontal(line).inner).inner
}

impl Form {
    /// Shows the file dialog if it is open, and says whether the form's own turn has come.
    fn browse(&mut self, ui: &Ui) -> bool {
        let Some(browser) = &mut self.browser else { return true };
        if let Some(path) = browser.show(ui.ctx()).selected().then(|| browser.path()).flatten() {
            (self.path, self.is_taken) = (path.to_string_lossy().into_owned(), false);
            self.complaint.clear();
        }
        self.browser.take_if(|browser| !browser.visible()).inspect(|_| ui.ctx().request_repaint());
        false
    }

    /// A name with no ending of sound gets that of WAV, and one with no folder lies beside the source.
    fn destination(&self, source: &str) -> PathBuf {
        let path = Path::new(source).with_file_name("").join(pasted_path(&self.path));
        if Container::of(&path).is_ok()
            || path.extension().is_some_and(|ending| (3..=4).contains(&ending.len()))
        {
            path
        } else {
            path.with_added_extension("wav")
        }
    }

    /// Says whether it is done.
    fn show(&mut self, ui: &mut Ui, remote: &mut Remote, monitor: &Monitor) -> bool {
        let Some(source) = remote.file_name.clone() else { return true };
        let (before, seconds) = (self.path.clone(), length::seconds(remote));
        let label = ui.label("Export to");
        ui.horizontal(|ui| {
            ui.add(TextEdit::singleline(&mut self.path).desired_width(450.0).margin(6)).labelled_by(label.id);
            if ui.button("Browse…").clicked() {
                let path = self.destination(&source.path);
                let dialog = FileDialog::save_file().title("Export to").save_button_text("Choose".into());
                self.browser = Some(dialog_near(dialog.default_filename(file_name(&path)), Some(&path)));
            }
        });
        ui.horizontal(|ui| {
            let path = self.destination(&source.path);
            for (name, ending, container) in FORMATS {
                if ui.selectable_label(Container::of(&path).is_ok_and(|own| own == container), name).clicked()
                {
                    self.path = path.with_extension(ending).to_string_lossy().into_owned();
                }
            }
            ui.separator();
            ui.selectable_value(&mut self.loops, false, "Once through");
            ui.selectable_value(&mut self.loops, true, "Seamless loop");
        });
        ui.horizontal(|ui| match seconds {
            Some(seconds) => drop(ui.label(format!("It will last {}.", clock_text(seconds, 2)))),
            None => {
                let label = ui.label("The sound is held, so give it a length:");
                ui.add(TextEdit::singleline(&mut self.length).desired_width(90.0).margin(6))
                    .labelled_by(label.id);
            }
        });
        if self.path != before {
            (self.complaint, self.is_taken) = (String::new(), false);
        }
        if !self.complaint.is_empty() {
            ui.colored_label(theme::ALARM, &self.complaint);
        }
        let names = [if self.is_taken { "Replace" } else { "Export" }, "Cancel"];
        let [go, cancel] = ui.horizontal(|ui| names.map(|name| ui.button(name).clicked())).inner;
        // Enter exports, but only the button replaces: a key that repeats must not cost a file.
        if !cancel && (go || (!self.is_taken && ui.input(|input| input.key_pressed(Key::Enter)))) {
            let (destination, job) = (self.destination(&source.path), job(remote, monitor));
            match self.check(&destination, Path::new(&source.path), &job, seconds.is_none()) {
                Err(complaint) => self.complaint = complaint,
                Ok(seconds) => {
                    let (replaces, loops) = (self.is_taken, self.loops);
                    monitor.link.export.start(Order { source, destination, replaces, job, seconds, loops });
                    return true;
                }
            }
            ui.ctx().request_repaint();
        }
        cancel
    }

    /// Gives the length that was typed, if one `is_needed`.
    fn check(
        &mut self,
        destination: &Path,
        source: &Path,
        job: &Job,
        is_needed: bool,
    ) -> Result<Option<f64>, String> {
        let typed = || number::seconds(&self.length).ok().filter(|&seconds| seconds > 0.0);
        let seconds = is_needed.then(|| typed().ok_or("Give a length such as 45 or 1:30.")).transpose()?;
        Container::of(destination).map_err(|_| "The name must end in .wav, .aiff or .flac.")?;
        if is_same_file(destination, source) {
            Err("That is the file that is open, and Heddle never replaces its source.".into())
        } else if job.settings.plays_chords() && job.midi.is_empty() {
            Err("Chords are silent with no key down. Hold one, or latch it on the Keys page.".into())
        } else if destination.exists() && !std::mem::replace(&mut self.is_taken, true) {
            Err(format!("{} exists already.", file_name(destination)))
        } else {
            Ok(seconds)
        }
    }
}
