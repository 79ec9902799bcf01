//! Drives the real editor of a real instance, with no window.

mod controls;
mod cost;
mod export;
mod file;
mod frozen;
mod playing;
mod presets;
mod raster;
mod scene;
mod screenshots;
mod shapes;
#[cfg(feature = "cli")]
mod together;
mod undo;
mod window;

use egui::{Event, Modifiers, PointerButton, Pos2, Vec2};
use egui_kittest::kittest::Queryable;
use egui_kittest::{Harness, Node};
use nice_plug_egui::KeyCapture;
use tempfile::TempDir;

use super::{DEFAULT_SIZE, Editor, Window, theme};
use crate::dsp::Param;
use crate::plugin::test_host::TestHost;
use crate::presets::folder::Folder;

fn open_editor(host: &TestHost, folder: Option<Folder>) -> Editor {
    Window::new(host.plugin.shared.params.clone(), host.plugin.shared.link.clone()).open(host.gui(), folder)
}

/// An editor, and the keys that it last kept from the host.
type Screen = Harness<'static, (Editor, KeyCapture)>;

fn open_screen(host: &TestHost, folder: Option<Folder>, size: Vec2, scale: f32) -> Screen {
    let builder = Harness::builder().with_size(size).with_pixels_per_point(scale).with_step_dt(1.0 / 60.0);
    builder.with_max_steps(60).with_context_setup(theme::install).build_ui_state(
        |ui, (editor, keys): &mut (Editor, KeyCapture)| {
            // The harness leaves a margin, which a plugin's window does not.
            ui.set_clip_rect(ui.ctx().content_rect());
            *keys = editor.show(ui);
        },
        (open_editor(host, folder), KeyCapture::IgnoreAll),
    )
}

/// A user in front of the editor.
struct Desk {
    host: TestHost,
    screen: Screen,
    folder: TempDir,
}

impl Desk {
    fn new() -> Self {
        let (host, folder) = (TestHost::new(), TempDir::new().unwrap());
        let screen = open_screen(&host, Some(Folder(folder.path().into())), DEFAULT_SIZE, 1.0);
        Self { host, screen, folder }
    }

    fn automate(&mut self, param: Param, value: impl Into<f64>) {
        self.host.automate(param, value);
        self.screen.run();
    }

    fn value(&self, param: Param) -> f64 {
        self.host.settings().get(param)
    }

    fn find<'a>(&'a self, name: &'a str) -> Node<'a> {
        self.screen.get_by_label(name)
    }

    fn centre(&self, param: Param) -> Pos2 {
        self.find(&param.name()).rect().center()
    }

    /// Lets enough time pass that the next click is not a double one.
    fn pause(&mut self) {
        self.screen.run_steps(40);
    }

    fn click(&mut self, name: &str) {
        self.find(name).click();
        self.pause();
    }

    fn press(&mut self, key: egui::Key) {
        self.screen.key_press(key);
        self.screen.run();
    }

    fn write(&mut self, text: &str) {
        self.screen.event(Event::Text(text.into()));
        self.screen.run();
    }

    fn double_click(&mut self, place: Pos2) {
        self.hold_along(&[place]);
        [false, true, false].into_iter().for_each(|pressed| self.button(place, pressed));
        self.pause();
    }

    fn button(&mut self, pos: Pos2, pressed: bool) {
        let (button, modifiers) = (PointerButton::Primary, Modifiers::NONE);
        self.screen.event(Event::PointerButton { pos, button, pressed, modifiers });
        self.screen.step();
    }

    /// Presses at the first point and moves through the others, a frame each.
    fn hold_along(&mut self, path: &[Pos2]) {
        for (index, &point) in path.iter().enumerate() {
            self.screen.hover_at(point);
            self.screen.step();
            if index == 0 {
                self.button(point, true);
            }
        }
    }

    fn drag(&mut self, path: &[Pos2]) {
        self.hold_along(path);
        self.button(path[path.len() - 1], false);
        self.pause();
    }

    fn hold_keys(&mut self, modifiers: Modifiers) {
        self.screen.event(Event::ModifiersChanged(modifiers));
    }

    fn keys_kept(&self) -> &KeyCapture {
        &self.screen.state().1
    }
}
