//! What the editor's dialogs share.

use egui::text::{CCursor, CCursorRange};
use egui::{Frame, Id, Modal, TextEdit, Ui};

/// Shows a dialog over a dimmed window. `contents` says whether it is done, and so does this, or that it was dismissed.
pub(in crate::editor) fn dialog(ui: &Ui, width: f32, contents: impl FnOnce(&mut Ui) -> bool) -> bool {
    let shown = Modal::new(Id::unique("dialog")).frame(Frame::popup(ui.style()).inner_margin(18)).show(
        ui.ctx(),
        |ui| {
            ui.set_width(width);
            ui.spacing_mut().item_spacing.y = 12.0;
            contents(ui)
        },
    );
    let is_done = shown.inner || shown.should_close();
    if is_done {
        ui.memory_mut(egui::Memory::stop_text_input);
    }
    is_done
}

/// Selects all the text of a field, so that typing replaces it.
pub(in crate::editor) fn select_all(ui: &Ui, field: Id, text: &str) {
    let mut state = TextEdit::load_state(ui.ctx(), field).unwrap_or_default();
    state.cursor.set_char_range(Some(CCursorRange::two(CCursor::new(0), CCursor::new(text.chars().count()))));
    state.store(ui.ctx(), field);
}
