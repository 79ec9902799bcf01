//! The list of all presets. It stays open while they are tried.

use egui::{
    Context, Id, Key, Modifiers, Popup, PopupCloseBehavior, RectAlign, Response, RichText, ScrollArea,
    TextEdit, Ui,
};

use super::list::{Entry, PresetList, USER_GROUP};
use crate::editor::controls::EMPTY_SEARCH;
use crate::editor::theme;

const COLUMN_WIDTH: f32 = 126.0;
/// Small groups share a column of up to this many lines.
const COLUMN_LINES: usize = 14;
const HEIGHT: f32 = 380.0;

/// What the user asks for, of the entry with this index.
pub(super) enum Request {
    Load(usize),
    Save,
    Rename(usize),
    Delete(usize),
}

#[derive(Default)]
pub(super) struct Browser {
    is_open: bool,
    search: String,
}

/// The groups of each column. The user's has one to itself.
fn columns(entries: &[Entry]) -> Vec<Vec<&str>> {
    let (mut columns, mut lines): (Vec<Vec<&str>>, _) = (Vec::new(), COLUMN_LINES);
    for group in entries.chunk_by(|a, b| a.group == b.group).filter(|group| group[0].group != USER_GROUP) {
        lines += 1 + group.len();
        if lines > COLUMN_LINES {
            lines = 1 + group.len();
            columns.push(vec![]);
        }
        columns.last_mut().into_iter().for_each(|column| column.push(&group[0].group));
    }
    columns.push(vec![USER_GROUP]);
    columns
}

impl Browser {
    pub fn close(&mut self, context: &Context) {
        *self = Self::default();
        context.memory_mut(egui::Memory::stop_text_input);
    }

    /// It opens under this button.
    pub fn show(&mut self, button: &Response, list: &PresetList) -> Option<Request> {
        let (was_open, mut is_open) = (self.is_open, self.is_open != button.clicked());
        let popup = Popup::from_response(button).open_bool(&mut is_open).gap(6.0).align(RectAlign::BOTTOM);
        let closing =
            if was_open { PopupCloseBehavior::CloseOnClickOutside } else { PopupCloseBehavior::IgnoreClicks };
        let shown = popup
            .style(egui::containers::menu::menu_style)
            .close_behavior(closing)
            .show(|ui| self.contents(ui, list));
        self.is_open &= is_open;
        if was_open && !self.is_open {
            self.close(&button.ctx);
        } else if !was_open {
            self.is_open = is_open;
        }
        shown?.inner
    }

    fn contents(&mut self, ui: &mut Ui, list: &PresetList) -> Option<Request> {
        let (columns, step) = (columns(&list.entries), typed_step(ui, &self.search));
        let mut request =
            step.and_then(|direction| list.neighbour(direction, &self.search)).map(Request::Load);
        ui.set_width(columns.len() as f32 * COLUMN_WIDTH);
        ui.horizontal(|ui| {
            request = self.search_field(ui, list).or(request.take());
            ui.label(
                RichText::new("The arrow keys step through them.").font(theme::SMALL).color(theme::FAINT),
            );
            ui.with_layout(egui::Layout::right_to_left(egui::Align::Center), |ui| {
                self.is_open &= !ui.button("Close").clicked();
                let own = list.cursor.filter(|&index| list.entries[index].group == USER_GROUP);
                for (name, asked) in [
                    ("Delete…", own.map(Request::Delete)),
                    ("Rename…", own.map(Request::Rename)),
                    ("Save as…", Some(Request::Save)),
                ] {
                    if ui.add_enabled(asked.is_some(), egui::Button::new(name)).clicked() {
                        request = asked;
                    }
                }
            });
        });
        ui.separator();
        ui.style_mut().wrap_mode = Some(egui::TextWrapMode::Truncate);
        ui.spacing_mut().item_spacing.x = 2.0;
        ui.style_mut().override_font_id = Some(theme::LABEL);
        ui.columns(columns.len(), |places| {
            for (ui, groups) in places.iter_mut().zip(columns) {
                let area =
                    ScrollArea::vertical().id_salt(groups[0]).min_scrolled_height(HEIGHT).max_height(HEIGHT);
                area.auto_shrink(false).show(ui, |ui| {
                    let chosen =
                        groups.iter().filter_map(|group| self.group(ui, list, group, step.is_some())).last();
                    request = chosen.map(Request::Load).or(request.take());
                });
            }
        });
        request
    }

    /// It keeps the keyboard. Enter takes the first that it finds, and closes the list.
    fn search_field(&mut self, ui: &mut Ui, list: &PresetList) -> Option<Request> {
        let field = TextEdit::singleline(&mut self.search).hint_text("Search").desired_width(220.0).margin(5);
        let field = ui.add(field).accessible_name("Search");
        ui.data_mut(|data| {
            data.insert_temp(
                Id::unique(EMPTY_SEARCH),
                if self.search.is_empty() { field.id } else { Id::NULL },
            )
        });
        if field.lost_focus() && ui.input(|input| input.key_pressed(Key::Enter)) {
            self.is_open = false;
            let is_found = |entry: &Entry| entry.matches(&self.search);
            let has_one =
                self.search.is_empty() || list.cursor.is_some_and(|index| is_found(&list.entries[index]));
            return list.entries.iter().position(is_found).filter(|_| !has_one).map(Request::Load);
        }
        if ui.memory(|memory| memory.focused().is_none()) {
            field.request_focus();
        }
        None
    }

    /// Gives the entry that is clicked.
    fn group(&self, ui: &mut Ui, list: &PresetList, group: &str, has_stepped: bool) -> Option<usize> {
        ui.label(RichText::new(group).color(theme::ACCENT));
        let entries = list
            .entries
            .iter()
            .enumerate()
            .filter(|(_, entry)| entry.group == group && entry.matches(&self.search));
        let item = |(index, entry): (usize, &Entry)| {
            let (name, help) = match &entry.preset {
                Ok(preset) => (RichText::new(&entry.name), preset.description().to_owned()),
                Err(error) => (RichText::new(&entry.name).color(theme::ALARM), error.to_string()),
            };
            let item = ui.selectable_label(list.cursor == Some(index), name);
            if has_stepped && list.cursor == Some(index) {
                ui.scroll_to_rect(item.rect.expand(item.rect.height()), None);
            }
            if help.is_empty() { item } else { item.on_hover_text(help) }.clicked().then_some(index)
        };
        let chosen = entries.filter_map(item).last();
        ui.add_space(6.0);
        chosen
    }
}

/// Left and right are the search's own once it has text.
fn typed_step(ui: &Ui, search: &str) -> Option<isize> {
    let keys = [(Key::ArrowUp, -1), (Key::ArrowDown, 1), (Key::ArrowLeft, -1), (Key::ArrowRight, 1)];
    let mut keys = keys.into_iter().take(if search.is_empty() { 4 } else { 2 });
    keys.find(|&(key, _)| ui.input_mut(|input| input.consume_key(Modifiers::NONE, key)))
        .map(|(_, direction)| direction)
}
