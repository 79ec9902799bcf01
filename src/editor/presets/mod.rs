//! Choosing presets, and keeping the user's own.

mod browser;
mod dialogs;
mod list;

use egui::{Rect, Ui, Vec2};

use self::browser::{Browser, Request};
use self::dialogs::Dialog;
use self::list::PresetList;
use super::controls;
use super::remote::Remote;
use crate::presets::folder::Folder;

pub(super) struct PresetBar {
    list: PresetList,
    browser: Browser,
    dialog: Option<Dialog>,
}

impl PresetBar {
    pub fn new(folder: Option<Folder>) -> Self {
        Self { list: PresetList::new(folder), browser: Browser::default(), dialog: None }
    }

    pub fn show(&mut self, ui: &Ui, rect: Rect, remote: &mut Remote) {
        let (previous, rest) = rect.split_left_right_at_x(rect.left() + 24.0);
        let (middle, next) = rest.split_left_right_at_x(rest.right() - 24.0);
        let mut request = None;
        for (place, name, direction) in [(previous, "Previous preset", -1), (next, "Next preset", 1)] {
            if controls::button(ui, place, name, "", false).on_hover_text(name).clicked() {
                request = self.list.neighbour(direction, "").map(Request::Load);
            }
            controls::chevron(ui.painter(), place.center(), Vec2::RIGHT * direction as f32);
        }
        let title = self.list.title(remote);
        let button = controls::button(ui, middle.shrink2(Vec2::X * 2.0), "Presets", &title, false);
        if button.clicked() {
            self.list.rescan();
        }
        let button = button.on_hover_text("Try presets, or save your own.");
        let name = |index: usize| self.list.entries[index].name.clone();
        let asked = match self.browser.show(&button, &self.list).or(request) {
            Some(Request::Load(index)) => self.list.load(index, remote).err().map(Dialog::Message),
            Some(Request::Save) => Some(Dialog::save(remote)),
            Some(Request::Rename(index)) => Some(Dialog::rename(name(index))),
            Some(Request::Delete(index)) => Some(Dialog::Delete(name(index))),
            None => None,
        };
        if asked.is_some() {
            self.dialog = asked;
            self.browser.close(ui.ctx());
        }
        self.dialog
            .take_if(|dialog| controls::dialog(ui, 380.0, |ui| dialog.show(ui, &mut self.list, remote)));
    }
}
