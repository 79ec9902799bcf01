//! Saving, renaming and deleting the user's presets.

use std::io::{self, ErrorKind};

use egui::{Key, TextEdit, Ui};

use super::list::PresetList;
use crate::editor::remote::Remote;
use crate::editor::{controls, theme};
use crate::presets::Preset;
use crate::presets::folder::Folder;

pub(super) enum Dialog {
    Message(String),
    Name(Naming),
    Delete(String),
}

#[derive(Default)]
pub(super) struct Naming {
    name: String,
    /// That of the preset that is renamed. Without it, the present sound is saved.
    old_name: Option<String>,
    /// The sound that is frozen, and whether the preset is to hold it.
    frozen: Option<(String, bool)>,
    complaint: String,
    /// Whether the name was found to be taken, so that going on would replace.
    is_taken: bool,
}

fn folder(list: &PresetList) -> io::Result<&Folder> {
    list.folder.as_ref().ok_or(io::Error::other("this system has no folder for settings"))
}

/// Says which of the two was clicked.
fn choice(ui: &mut Ui, action: &str) -> [bool; 2] {
    ui.horizontal(|ui| [action, "Cancel"].map(|text| ui.button(text).clicked())).inner
}

impl Dialog {
    pub fn save(remote: &Remote) -> Self {
        Self::Name(Naming { frozen: remote.frozen_sound().map(|sound| (sound, true)), ..Naming::default() })
    }

    pub fn rename(name: String) -> Self {
        Self::Name(Naming { old_name: Some(name.clone()), name, ..Naming::default() })
    }

    /// Says whether it is done.
    pub fn show(&mut self, ui: &mut Ui, list: &mut PresetList, remote: &Remote) -> bool {
        match self {
            Self::Message(message) => {
                ui.label(&*message);
                ui.button("Close").clicked()
            }
            Self::Name(naming) => naming.show(ui, list, remote),
            Self::Delete(name) => {
                ui.label(format!("Delete the preset {name}? That cannot be undone."));
                let [delete, cancel] = choice(ui, "Delete");
                if let Some(Err(error)) = delete.then(|| folder(list)?.delete(name)) {
                    *self = Self::Message(format!("Not deleted: {error}."));
                    return false;
                }
                delete.then(|| list.rescan());
                delete || cancel
            }
        }
    }
}

impl Naming {
    fn show(&mut self, ui: &mut Ui, list: &mut PresetList, remote: &Remote) -> bool {
        let label = ui.label("Preset name");
        let field = ui
            .add(TextEdit::singleline(&mut self.name).desired_width(f32::INFINITY).margin(6))
            .labelled_by(label.id);
        let entered = field.lost_focus() && ui.input(|input| input.key_pressed(Key::Enter));
        if ui.memory(|memory| memory.focused().is_none()) {
            field.request_focus();
            if self.old_name.as_ref() == Some(&self.name) {
                controls::select_all(ui, field.id, &self.name);
            }
        }
        if field.changed() {
            (self.complaint, self.is_taken) = (String::new(), false);
        }
        self.frozen
            .iter_mut()
            .for_each(|(_, is_kept)| drop(ui.checkbox(is_kept, "Keep the frozen sound in it")));
        if !self.complaint.is_empty() {
            ui.colored_label(theme::ALARM, &self.complaint);
        }
        let (action, done) = if self.old_name.is_some() { ("Rename", "renamed") } else { ("Save", "saved") };
        let [go, cancel] = choice(ui, if self.is_taken { "Replace" } else { action });
        // Enter goes on, but only the button replaces: a key that repeats must not cost a preset.
        if go || (entered && !self.is_taken) {
            let name = self.name.trim();
            match folder(list).and_then(|folder| self.write(folder, name, remote)) {
                Ok(()) => {
                    list.choose_saved(name);
                    return true;
                }
                Err(error) if error.kind() == ErrorKind::AlreadyExists => {
                    (self.complaint, self.is_taken) =
                        (format!("You already have a preset named {name}."), true);
                }
                Err(error) => self.complaint = format!("Not {done}: {error}."),
            }
            ui.ctx().request_repaint();
        }
        cancel
    }

    fn write(&self, folder: &Folder, name: &str, remote: &Remote) -> io::Result<()> {
        let frozen = self.frozen.as_ref().filter(|(_, is_kept)| *is_kept).map(|(sound, _)| &**sound);
        match &self.old_name {
            Some(old) => folder.rename(old, name, self.is_taken),
            None => folder.save(
                name,
                &Preset::text_for(name, &remote.settings, &remote.shapes, frozen),
                self.is_taken,
            ),
        }
    }
}
