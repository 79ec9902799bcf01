//! The editor. It sets parameters through the host, and draws what the audio thread sends.

mod controls;
mod file;
mod footer;
mod handle;
mod header;
mod history;
mod keys;
mod monitor;
mod notice;
mod panel;
mod presets;
mod remote;
mod row;
mod shapes;
#[cfg(test)]
mod tests;
mod theme;
mod toolbar;
mod views;
mod waterfall;
#[cfg(windows)]
mod win32;
mod window;
#[cfg(target_os = "linux")]
mod x11;

use std::sync::Arc;

use egui::{
    Align2, Id, Key, Modifiers, Rect, Role, Sense, Ui, Vec2, ViewportCommand, WidgetInfo, pos2, vec2,
};

use nice_plug_egui::KeyCapture;

use self::file::FilePage;
use self::keys::Keyboard;
use self::monitor::Monitor;
use self::presets::PresetBar;
use self::remote::Remote;
use self::shapes::ShapePage;
use self::toolbar::Page;
pub(crate) use self::window::Window;
use crate::dsp::{Engine, Settings, SourceMode};
use crate::link::Link;

use crate::presets::folder::Folder;

/// In points.
const SMALLEST: Vec2 = vec2(940.0, 580.0);
const DEFAULT_SIZE: Vec2 = vec2(1040.0, 660.0);
const LARGEST: Vec2 = vec2(3840.0, 2160.0);

const HEADER_HEIGHT: f32 = 52.0;
const TOOLBAR_HEIGHT: f32 = 34.0;
const ROW_HEIGHT: f32 = 106.0;
/// The bands' controls lie on their picture, so their row holds only a line of text and a button.
const SLIM_ROW_HEIGHT: f32 = 46.0;

const FAILURE: &str = "Heddle's processing has failed, so you hear the dry sound. \
    Save your project, then deactivate and reactivate the plugin.";

/// All that an open window holds. Closing the window drops it.
struct Editor {
    remote: Remote,
    monitor: Monitor,
    presets: PresetBar,
    page: Page,
    shapes: ShapePage,
    file: FilePage,
    keyboard: Keyboard,
}

impl Editor {
    fn new(remote: Remote, link: Arc<Link>, folder: Option<Folder>) -> Self {
        let page = match remote.settings {
            Settings { source: SourceMode::File, .. } => Page::File,
            Settings { shape: 1.., .. } | Settings { level_shape: 1.., .. } => Page::Shape,
            _ => Page::Sound,
        };
        Self {
            keyboard: Keyboard::new(link.clone(), remote.params.clone()),
            remote,
            monitor: Monitor::new(link),
            presets: PresetBar::new(folder),
            page,
            shapes: ShapePage::new(),
            file: FilePage::default(),
        }
    }

    fn show_sound(&mut self, ui: &mut Ui, mut rect: Rect) {
        let Settings { engine, add_warp, .. } = self.remote.settings;
        if add_warp && engine != Engine::Warp {
            let added;
            (rect, added) = rect.split_top_bottom_at_y(rect.bottom() - ROW_HEIGHT);
            ui.painter().hline(added.x_range().shrink(theme::MARGIN), added.top(), (1.0, theme::RAISED));
            panel::warp(ui, added, &mut self.remote);
        }
        let (view, panel) =
            view_and_row(rect, if engine == Engine::Bands { SLIM_ROW_HEIGHT } else { ROW_HEIGHT });
        views::show(ui, view, &mut self.remote, &self.monitor);
        panel::show(ui, panel, &mut self.remote);
    }

    /// Runs one frame, and says which keys to keep from the host until the next.
    fn show(&mut self, ui: &mut Ui) -> KeyCapture {
        if !controls::is_typing(ui.ctx()) {
            // Space belongs to the host's transport, so it must not press the focused control too.
            ui.input_mut(|input| {
                input.consume_key(Modifiers::NONE, Key::Space);
                input.events.retain(|event| *event != egui::Event::Text(" ".into()));
            });
        }
        self.remote.begin_frame();
        self.monitor.update(ui.ctx());

        let window = ui.ctx().content_rect();
        let (header, rest) = window.split_top_bottom_at_y(window.top() + HEADER_HEIGHT);
        let (toolbar, rest) = rest.split_top_bottom_at_y(rest.top() + TOOLBAR_HEIGHT);
        let (page, footer) = rest.split_top_bottom_at_y(rest.bottom() - ROW_HEIGHT - 6.0);
        ui.painter().rect_filled(window, 0.0, theme::PANEL);
        header::show(ui, header, &mut self.remote, &self.monitor, &mut self.presets);
        toolbar::show(ui, toolbar, &mut self.remote, &self.monitor, &mut self.page);
        match self.page {
            Page::Sound => self.show_sound(ui, page),
            Page::Shape => self.shapes.show(ui, page, &mut self.remote, &self.monitor),
            Page::Keys => keys::show(
                ui,
                view_and_row(page, ROW_HEIGHT),
                &mut self.remote,
                &self.monitor,
                &mut self.keyboard,
            ),
            Page::File => self.file.show(ui, view_and_row(page, ROW_HEIGHT), &mut self.remote, &self.monitor),
        }
        notice::show(ui, page, self.page, &mut self.remote, &self.monitor);
        footer::show(ui, footer, &mut self.remote, &mut self.monitor);
        if self.monitor.link.has_failed() {
            banner(ui, page.shrink2(vec2(theme::MARGIN, 0.0)), FAILURE);
        }
        resize_grip(ui, window);

        self.remote.end_frame(ui.input(|input| input.pointer.primary_down()));
        match ui.memory(|memory| memory.focused()) {
            // The host must not undo a step of its own as well.
            None if ui.input(|input| input.modifiers.command) => KeyCapture::CaptureKeys(letters("zZyY")),
            None => KeyCapture::IgnoreAll,
            Some(_) if controls::is_typing(ui.ctx()) => KeyCapture::CaptureAll,
            Some(_) => KeyCapture::IgnoreKeys(letters(" ")),
        }
    }
}

fn letters(letters: &str) -> Vec<nice_plug_egui::Key> {
    letters.chars().map(|letter| nice_plug_egui::Key::Character(letter.into())).collect()
}

fn view_and_row(page: Rect, row_height: f32) -> (Rect, Rect) {
    let (view, row) = page.split_top_bottom_at_y(page.bottom() - row_height);
    (view.shrink2(vec2(theme::MARGIN, 0.0)), row)
}

fn banner(ui: &Ui, view: Rect, text: &str) {
    let rect = Rect::from_min_size(view.min, vec2(view.width(), 36.0));
    ui.painter().rect_filled(rect, theme::ROUNDING, theme::ALARM);
    ui.painter().text(rect.center(), Align2::CENTER_CENTER, text, theme::BODY, theme::SCREEN);
    ui.interact(rect, Id::unique("banner"), Sense::hover())
        .widget_info(|| WidgetInfo::labeled(Role::Alert, true, text));
}

/// Not every host gives a plugin's window a border to drag.
fn resize_grip(ui: &Ui, window: Rect) {
    let rect = Rect::from_min_max(window.max - Vec2::splat(16.0), window.max);
    let grip =
        ui.interact(rect, Id::unique("grip"), Sense::DRAG).on_hover_cursor(egui::CursorIcon::ResizeNwSe);
    grip.widget_info(|| WidgetInfo::labeled(Role::Splitter, true, "Resize the window"));
    if let Some(pointer) = grip.interact_pointer_pos().filter(|_| grip.drag_delta() != Vec2::ZERO) {
        let size = (pointer - window.min + rect.size() / 2.0).clamp(SMALLEST, LARGEST);
        ui.send_viewport_cmd(ViewportCommand::InnerSize(size.round()));
    }
    let corner = rect.max - Vec2::splat(3.0);
    for reach in [4.0, 9.0] {
        let ends = [pos2(corner.x - reach, corner.y), pos2(corner.x, corner.y - reach)];
        ui.painter().line_segment(ends, (1.0, if grip.hovered() { theme::TEXT } else { theme::FAINT }));
    }
}
