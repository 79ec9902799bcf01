//! Choosing a file, and what is shown in its place while there is none to play.
//!
//! The dialog is drawn in the editor's own window, so the host goes on while it is open.

use std::path::{Path, PathBuf};

use egui::{Align, Align2, Event, Key, Layout, ProgressBar, Rect, RichText, TextEdit, Ui, UiBuilder, vec2};
use egui_file::FileDialog;

use super::file_name;
use crate::editor::controls;
use crate::editor::remote::Remote;
use crate::editor::theme;
use crate::files::decoded::MAX_MINUTES;
use crate::link::file::{FileName, Status};

/// How often a bar of progress is drawn anew.
pub(super) const PROGRESS_SECONDS: f32 = 0.05;

#[derive(Default)]
pub(super) struct Opener {
    /// With whether it looks for the project's own file, so that the settings stay.
    dialog: Option<(FileDialog, bool)>,
    typed: String,
}

/// A path as file managers copy it: bare, in quotes, as a `file:` address, or from `~`.
pub(super) fn pasted_path(text: &str) -> PathBuf {
    let text = text.trim().lines().next().unwrap_or_default().trim();
    let text =
        ['"', '\''].iter().find_map(|&quote| text.strip_prefix(quote)?.strip_suffix(quote)).unwrap_or(text);
    if let Some(address) = text.strip_prefix("file://") {
        let mut parts = address.trim_start_matches("localhost").split('%');
        let mut bytes = parts.next().unwrap_or_default().as_bytes().to_vec();
        for part in parts {
            match part
                .split_at_checked(2)
                .and_then(|(code, rest)| Some((u8::from_str_radix(code, 16).ok()?, rest)))
            {
                Some((byte, rest)) => bytes.extend([byte].iter().chain(rest.as_bytes())),
                None => bytes.extend(b"%".iter().chain(part.as_bytes())),
            }
        }
        let path = String::from_utf8_lossy(&bytes);
        return if cfg!(windows) { path.trim_start_matches('/') } else { &path }.into();
    }
    text.strip_prefix("~/").zip(dirs::home_dir()).map_or(text.into(), |(rest, home)| home.join(rest))
}

/// A dialog that starts in the folder of this file, or in the nearest that is still there.
pub(super) fn dialog_near(dialog: FileDialog, path: Option<&Path>) -> FileDialog {
    let folder =
        path.and_then(|path| path.ancestors().skip(1).find(|folder| folder.is_dir())).map(PathBuf::from);
    let folder = folder.or(dirs::audio_dir().filter(|folder| folder.is_dir())).or(dirs::home_dir());
    let dialog = dialog.initial_path(folder.unwrap_or_default()).show_rename(false).keep_on_top(true);
    let mut dialog = dialog.anchor(Align2::CENTER_CENTER, [0.0; 2]).default_size([620.0, 440.0]);
    dialog.open();
    dialog
}

fn take(remote: &mut Remote, path: &Path, keeps_settings: bool) {
    let name = FileName::new(std::path::absolute(path).unwrap_or(path.into()).to_string_lossy().into_owned());
    if keeps_settings { remote.set_file(Some(name)) } else { remote.open_file(name) }
}

impl Opener {
    pub fn browse(&mut self, remote: &Remote, keeps_settings: bool) {
        let dialog = FileDialog::open_file().title("Open a recording").show_new_folder(false);
        let path = remote.file_name.as_ref().map(|name| Path::new(&name.path));
        self.dialog = Some((dialog_near(dialog, path), keeps_settings));
    }

    /// Shows the dialog if it is open, and takes a path that is pasted where no field wants it.
    pub fn show(&mut self, ui: &Ui, remote: &mut Remote) {
        // The plugin's window gives what is pasted as typed text.
        let pasted =
            |event: &Event| if let Event::Text(text) = event { Some(pasted_path(text)) } else { None };
        let is_for_us = self.dialog.is_some() || !ui.ctx().text_edit_focused();
        let mut chosen = ui.input(|input| input.events.iter().find_map(pasted));
        chosen.take_if(|path| !(is_for_us && path.is_absolute() && path.is_file()));
        if let Some((dialog, _)) = &mut self.dialog {
            chosen = chosen.or(dialog
                .show(ui.ctx())
                .selected()
                .then(|| dialog.path().map(PathBuf::from))
                .flatten());
        }
        let closed = self.dialog.take_if(|(dialog, _)| chosen.is_some() || !dialog.visible());
        if closed.is_some() {
            ui.memory_mut(egui::Memory::stop_text_input);
            ui.ctx().request_repaint();
        }
        chosen.inspect(|path| take(remote, path, closed.is_some_and(|(_, keeps_settings)| keeps_settings)));
    }

    /// Fills the picture's place with why there is no file in it, and with the ways to one.
    pub fn explain(&mut self, ui: &mut Ui, screen: Rect, remote: &mut Remote) {
        let place = Rect::from_center_size(screen.center(), vec2(620.0, 190.0));
        let ui = &mut ui.new_child(UiBuilder::new().max_rect(place).layout(Layout::top_down(Align::Center)));
        ui.spacing_mut().item_spacing.y = 10.0;
        let path = remote.file_name.as_ref().map(|name| name.path.clone()).unwrap_or_default();
        let (name, status) = (file_name(&path), remote.file_status.clone());
        let (title, detail) = match &status {
            Status::Idle | Status::Ready(_) => (
                "Open a recording to stretch it".into(),
                format!("WAV, AIFF, FLAC, CAF, Ogg, MP3 or M4A, of up to {MAX_MINUTES} minutes"),
            ),
            Status::Loading => (format!("Loading {name}"), path.clone()),
            Status::Missing => (
                format!("{name} is missing"),
                format!("It was at {path}. Until it is found, the input passes."),
            ),
            Status::Changed => (
                format!("{name} has changed"),
                format!(
                    "{path} is not the file that the project was saved with. Until you choose, the input passes."
                ),
            ),
            Status::Unreadable(cause) => {
                (format!("{name} cannot be played"), format!("Heddle {cause}. The input passes."))
            }
        };
        let is_trouble = matches!(status, Status::Missing | Status::Changed | Status::Unreadable(_));
        ui.label(RichText::new(title).font(theme::TITLE).color(if is_trouble {
            theme::ALARM
        } else {
            theme::TEXT
        }));
        ui.label(RichText::new(detail).font(theme::LABEL).color(theme::MUTED));
        if matches!(status, Status::Loading) {
            ui.add(
                ProgressBar::new(remote.file_progress() as f32)
                    .desired_width(320.0)
                    .fill(theme::INPUT)
                    .show_percentage(),
            );
            return ui.ctx().request_repaint_after_secs(PROGRESS_SECONDS);
        }

        let again = if matches!(status, Status::Changed) { "Use it as it is" } else { "Try again" };
        let buttons: &[&str] = if is_trouble { &["Find it…", again, "Open…"] } else { &["Open…"] };
        let (_, line) = ui.allocate_space(vec2(132.0 * buttons.len() as f32, theme::BUTTON_HEIGHT + 4.0));
        let mut strip = controls::Strip(line);
        for &button in buttons {
            match controls::action(ui, strip.left(128.0), button, true) {
                true if button == again => take(remote, Path::new(&path), true),
                true => self.browse(remote, button != "Open…"),
                false => {}
            }
        }
        let field =
            TextEdit::singleline(&mut self.typed).hint_text("or paste its path here, and press Enter");
        let field = ui
            .add(field.desired_width(392.0).margin(6).background_color(theme::PANEL))
            .accessible_name("Path");
        if field.lost_focus()
            && ui.input(|input| input.key_pressed(Key::Enter))
            && !self.typed.trim().is_empty()
        {
            take(
                remote,
                &pasted_path(&std::mem::take(&mut self.typed)),
                matches!(status, Status::Missing | Status::Changed),
            );
        }
    }
}
