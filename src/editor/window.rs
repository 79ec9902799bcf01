//! The editor's window in a host.

use std::error::Error;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Mutex};

use egui::{Ui, Vec2};
use nice_plug::context::gui::GuiContext;
use nice_plug::editor::dpi::{LogicalSize, NativeSize};
use nice_plug::editor::{EditorHandle, HostMethods, ParentWindowHandle, ResizeHint, SpawnedEditor};
use nice_plug_egui::baseview::{HandlerError, WindowSize};
use nice_plug_egui::{EguiEditorState, EguiNiceSettings, Frame, KeyCapture, NiceEguiApp, create_egui_editor};

use super::handle::{self, Handle, Lifeline};
use super::history::History;
use super::remote::Remote;
#[cfg(windows)]
use super::win32::pass_space_to_host;
#[cfg(target_os = "linux")]
use super::x11::pass_space_to_host;
use super::{DEFAULT_SIZE, Editor, LARGEST, SMALLEST, theme};
use crate::link::Link;
use crate::link::params::HostParams;
use crate::presets::folder::Folder;

/// Opens editors. The framework's own window fixes its first size before any state is loaded and
/// keeps its contents when closed, so this makes a new one at each opening.
#[derive(Clone)]
pub(crate) struct Window {
    params: Arc<HostParams>,
    link: Arc<Link>,
    history: Arc<Mutex<History>>,
}

const fn logical(size: Vec2) -> LogicalSize<f32> {
    LogicalSize::new(size.x, size.y)
}

impl Window {
    pub fn new(params: Arc<HostParams>, link: Arc<Link>) -> Self {
        Self { params, link, history: Arc::default() }
    }

    pub(super) fn open(&self, host: GuiContext, folder: Option<Folder>) -> Editor {
        let Self { params, link, history } = self.clone();
        Editor::new(Remote::new(params, link.clone(), host, history), link, folder)
    }

    pub(super) fn size_in_points(&self) -> Vec2 {
        let saved = self.params.window_size.load();
        saved.map_or(DEFAULT_SIZE, |sides| Vec2::from(sides.map(f32::from)).clamp(SMALLEST, LARGEST))
    }

    pub(super) fn remember(&self, size: WindowSize) {
        let sides = [size.logical.width, size.logical.height];
        self.params.window_size.store(Some(sides.map(|side| side.round() as u16)));
        self.link.scale.store(size.scale_factor as f32, Relaxed);
    }
}

impl nice_plug::editor::Editor for Window {
    type Handle = Handle;

    fn spawn(
        &self,
        parent: Option<ParentWindowHandle>,
        wait_for_parent: bool,
        fallback_scale: Option<f64>,
        gui: GuiContext,
        host: Option<HostMethods>,
    ) -> Result<SpawnedEditor<Handle>, Box<dyn Error>> {
        let state = EguiEditorState::from_size(logical(self.size_in_points()), 1.0);
        let settings = EguiNiceSettings::new().with_tile("Heddle").with_resize_hint(self.resize_hint());
        let (lifeline, wait) = handle::lifeline();
        // Elsewhere a window runs on the host's own thread, and there is nothing to wait for.
        let lifeline = cfg!(target_os = "linux").then_some(lifeline);
        let app = App {
            window: self.clone(),
            lifeline,
            editor: None,
            #[cfg(target_os = "linux")]
            keyboard: Default::default(),
        };
        let editor =
            create_egui_editor(state, self.link.repaint.clone(), settings, app).ok_or("no editor")?;
        let scale = self.link.host_scale.load().map(f64::from).or(fallback_scale);
        #[cfg(windows)]
        let scale = scale.or(Some(super::win32::screen_scale()));
        // Given a scale as it opens, an X11 window draws at that scale but keeps its size. Given it later, one on
        // Windows has its screen's size already, and is scaled twice.
        let [at_once, later] = if cfg!(target_os = "linux") { [None, scale] } else { [scale, None] };
        let spawned = handle::wrap(editor.spawn(parent, wait_for_parent, at_once, gui, host)?, wait);
        if let Some(scale) = later {
            spawned.handle.set_fallback_scale_factor(scale, &spawned.window)?;
        }
        Ok(spawned)
    }

    fn size(&self) -> NativeSize<u32> {
        NativeSize::from_size(logical(self.size_in_points()).into(), self.link.scale.load(Relaxed).into())
    }

    fn resize_hint(&self) -> ResizeHint {
        ResizeHint::resizable().with_min_logical_size(logical(SMALLEST))
    }
}

struct App {
    window: Window,
    /// Until the window is built.
    lifeline: Option<Lifeline>,
    /// From when the window is built, and until it panics.
    editor: Option<Editor>,
    #[cfg(target_os = "linux")]
    keyboard: super::x11::Keyboard,
}

impl NiceEguiApp for App {
    fn build(
        &mut self,
        context: egui::Context,
        host: GuiContext,
        frame: &mut Frame,
    ) -> Result<(), HandlerError> {
        self.lifeline.take().into_iter().for_each(Lifeline::keep);
        #[cfg(target_os = "linux")]
        super::x11::listen_for_frames(frame.baseview_window());
        theme::install(&context);
        self.window.link.scale.store(frame.baseview_window().scale_factor() as f32, Relaxed);
        self.editor = Some(self.window.open(host, Folder::of_user()));
        Ok(())
    }

    fn ui(&mut self, ui: &mut Ui, frame: &mut Frame) {
        #[cfg(any(target_os = "linux", windows))]
        if is_space_for_host(ui) {
            pass_space_to_host(frame.baseview_window());
        }
        // A panic would take the host down. The editor that it leaves half done is dropped.
        let shown =
            self.editor.as_mut().and_then(|editor| catch_unwind(AssertUnwindSafe(|| editor.show(ui))).ok());
        if shown.is_none() {
            self.editor = None;
            super::banner(ui, ui.ctx().content_rect(), "The editor has failed. Close it and open it again.");
        }
        #[cfg(target_os = "linux")]
        self.keyboard.end_frame(ui, frame.baseview_window());
        frame.set_key_capture(shown.unwrap_or(KeyCapture::IgnoreAll));
    }

    fn resized(&mut self, size: WindowSize) {
        self.window.remember(size);
    }
}

/// Only on macOS does a key that the editor ignores go on to the host by itself.
#[cfg(any(target_os = "linux", windows))]
fn is_space_for_host(ui: &Ui) -> bool {
    use egui::{Event, Key};
    let is_space =
        |event: &Event| matches!(event, Event::Key { key: Key::Space, pressed: true, repeat: false, .. });
    !super::controls::is_typing(ui.ctx()) && ui.input(|input| input.events.iter().any(is_space))
}
