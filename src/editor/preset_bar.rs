//! Choosing and saving presets.

use std::io::ErrorKind;

use egui::{Key, Popup, Rect, RichText, ScrollArea, TextEdit, Ui, Vec2};

use super::preset_list::{PresetList, USER_GROUP};
use super::remote::Remote;
use super::{controls, theme};
use crate::presets::folder::Folder;

const COLUMN_WIDTH: f32 = 114.0;

enum Dialog {
    Message(String),
    Save(Naming),
}

#[derive(Default)]
struct Naming {
    name: String,
    complaint: String,
    /// Whether the name was found to be taken, so that saving would replace.
    taken: bool,
}

pub(super) struct PresetBar {
    list: PresetList,
    dialog: Option<Dialog>,
}

impl PresetBar {
    pub fn new(folder: Option<Folder>) -> Self {
        Self { list: PresetList::new(folder), dialog: None }
    }

    pub fn show(&mut self, ui: &Ui, rect: Rect, remote: &mut Remote) {
        let (previous, rest) = rect.split_left_right_at_x(rect.left() + 24.0);
        let (middle, next) = rest.split_left_right_at_x(rest.right() - 24.0);
        let mut chosen = None;
        for (place, name, direction) in [(previous, "Previous preset", -1), (next, "Next preset", 1)] {
            if controls::button(ui, place, name, "", false).on_hover_text(name).clicked() {
                chosen = Some(self.list.neighbour(direction));
            }
            controls::chevron(ui.painter(), place.center(), Vec2::RIGHT * direction as f32);
        }
        let title = self.list.title(remote);
        let button = controls::button(ui, middle.shrink2(Vec2::X * 2.0), "Presets", &title, false);
        if button.clicked() {
            self.list.rescan();
        }
        Popup::menu(&button.on_hover_text("Load a preset, or save your own."))
            .gap(6.0)
            .align(egui::RectAlign::BOTTOM)
            .width(8.0 * COLUMN_WIDTH)
            .show(|ui| chosen = self.menu(ui).or(chosen));
        if let Some(Err(message)) = chosen.map(|index| self.list.load(index, remote)) {
            self.dialog = Some(Dialog::Message(message));
        }
        self.show_dialog(ui, remote);
    }

    fn menu(&mut self, ui: &mut Ui) -> Option<usize> {
        let mut groups: Vec<_> =
            self.list.entries.iter().map(|entry| &*entry.group).chain([USER_GROUP]).collect();
        groups.dedup();
        let mut chosen = None;
        ui.style_mut().wrap_mode = Some(egui::TextWrapMode::Truncate);
        ui.spacing_mut().button_padding.x = 4.0;
        ui.spacing_mut().item_spacing.x = 2.0;
        ui.style_mut().override_font_id = Some(theme::LABEL);
        ui.set_width(groups.len() as f32 * COLUMN_WIDTH);
        ui.columns(groups.len(), |columns| {
            for (ui, group) in columns.iter_mut().zip(groups) {
                ui.label(RichText::new(group).font(theme::LABEL).color(theme::ACCENT));
                if group == USER_GROUP && ui.button("Save as…").clicked() {
                    self.dialog = Some(Dialog::Save(Naming::default()));
                }
                ScrollArea::vertical().id_salt(group).max_height(440.0).show(ui, |ui| {
                    let entries = self.list.entries.iter().enumerate();
                    for (index, entry) in entries.filter(|(_, entry)| entry.group == group) {
                        let (name, help) = match &entry.preset {
                            Ok(preset) => (RichText::new(&entry.name), preset.description().to_owned()),
                            Err(error) => (RichText::new(&entry.name).color(theme::ALARM), error.to_string()),
                        };
                        let item = ui.selectable_label(self.list.current == Some(index), name);
                        let item = if help.is_empty() { item } else { item.on_hover_text(help) };
                        if item.clicked() {
                            chosen = Some(index);
                        }
                    }
                });
            }
        });
        chosen
    }

    fn show_dialog(&mut self, ui: &Ui, remote: &Remote) {
        let Some(dialog) = &mut self.dialog else { return };
        let is_done = controls::dialog(ui, 380.0, |ui| match dialog {
            Dialog::Message(message) => {
                ui.label(&*message);
                ui.button("Close").clicked()
            }
            Dialog::Save(naming) => naming.show(ui, &mut self.list, remote),
        });
        if is_done {
            self.dialog = None;
        }
    }
}

impl Naming {
    /// Says whether it is done.
    fn show(&mut self, ui: &mut Ui, list: &mut PresetList, remote: &Remote) -> bool {
        let label = ui.label("Preset name");
        let field = TextEdit::singleline(&mut self.name).desired_width(f32::INFINITY).margin(6);
        let field = ui.add(field).labelled_by(label.id);
        let entered = field.lost_focus() && ui.input(|input| input.key_pressed(Key::Enter));
        if ui.memory(|memory| memory.focused().is_none()) {
            field.request_focus();
        }
        if field.changed() {
            (self.complaint, self.taken) = (String::new(), false);
        }
        if !self.complaint.is_empty() {
            ui.colored_label(theme::ALARM, &self.complaint);
        }
        let (name, replace) = (self.name.trim(), self.taken);
        let buttons = |ui: &mut Ui| {
            [if replace { "Replace" } else { "Save" }, "Cancel"].map(|text| ui.button(text).clicked())
        };
        let [save, cancel] = ui.horizontal(buttons).inner;
        // Enter saves, but only the button replaces: a key that repeats must not cost a preset.
        if save || (entered && !replace) {
            match list
                .folder
                .as_ref()
                .map(|folder| folder.save(name, &remote.settings, &remote.shapes, replace))
            {
                Some(Ok(())) => {
                    list.choose_saved(name);
                    return true;
                }
                Some(Err(error)) if error.kind() == ErrorKind::AlreadyExists => {
                    (self.complaint, self.taken) = (format!("You already have a preset named {name}."), true);
                }
                Some(Err(error)) => self.complaint = format!("Not saved: {error}."),
                None => self.complaint = "Not saved: this system has no folder for settings.".into(),
            }
            ui.ctx().request_repaint();
        }
        cancel
    }
}
