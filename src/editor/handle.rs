//! The host's handle on an open window: the framework's, but closing it waits until it is gone.
//!
//! On X11 a window has a thread of its own, which baseview 0.4 does not always wait for. A host that
//! then quits crashes in that thread, while it is still closing OpenGL.

use std::cell::Cell;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::mpsc::{Receiver, Sender, channel};
use std::time::Duration;

use nice_plug::editor::dpi::NativeSize;
use nice_plug::editor::{EditorHandle, Modifiers, ParentWindowHandle, SpawnedEditor, VirtualKeyCode};
use nice_plug_egui::EguiEditorHandle;
use nice_plug_egui::baseview::{Error, Window};

/// A thread that takes longer is stuck, and must not hang the host too.
const MAX_WAIT: Duration = Duration::from_secs(3);

/// Lasts as long as the window's thread, once that has called [`keep`](Self::keep).
pub(super) struct Lifeline(Sender<()>);

/// Dropping it waits for the end of its [`Lifeline`].
pub(super) struct Wait(Receiver<()>);

pub(super) fn lifeline() -> (Lifeline, Wait) {
    let (sender, receiver) = channel();
    (Lifeline(sender), Wait(receiver))
}

impl Lifeline {
    pub fn keep(self) {
        thread_local!(static KEPT: Cell<Option<Sender<()>>> = const { Cell::new(None) });
        KEPT.set(Some(self.0));
    }
}

impl Drop for Wait {
    fn drop(&mut self) {
        // Nothing is ever sent, so this ends when the sender does.
        let _ = self.0.recv_timeout(MAX_WAIT);
    }
}

pub(crate) struct Handle(EguiEditorHandle);

pub(crate) struct OpenWindow {
    /// Until it is closed.
    window: Option<Window>,
    _wait: Wait,
}

pub(super) fn wrap(spawned: SpawnedEditor<EguiEditorHandle>, wait: Wait) -> SpawnedEditor<Handle> {
    SpawnedEditor {
        handle: Handle(spawned.handle),
        window: OpenWindow { window: Some(spawned.window), _wait: wait },
    }
}

impl OpenWindow {
    fn call(&self, call: impl FnOnce(&Window) -> Result<(), Error>) -> Result<(), Error> {
        self.window.as_ref().map_or(Ok(()), call)
    }
}

impl Drop for OpenWindow {
    fn drop(&mut self) {
        // A panic in the window's thread is raised again here, and would take the host down.
        let _ = catch_unwind(AssertUnwindSafe(|| self.window.take().map(Window::close)));
    }
}

impl EditorHandle for Handle {
    type Window = OpenWindow;
    type Error = Error;

    fn run_until_closed(mut open: OpenWindow) -> Result<(), Error> {
        open.window.take().map_or(Ok(()), EguiEditorHandle::run_until_closed)
    }

    fn set_parent(&self, parent: ParentWindowHandle, open: &OpenWindow) -> Result<(), Error> {
        open.call(|window| self.0.set_parent(parent, window))
    }

    fn show(&self, open: &OpenWindow) -> Result<(), Error> {
        open.call(|window| self.0.show(window))
    }

    fn hide(&self, open: &OpenWindow) -> Result<(), Error> {
        open.call(|window| self.0.hide(window))
    }

    fn set_size(&self, size: NativeSize<u32>, open: &OpenWindow) -> Result<(), Error> {
        open.call(|window| self.0.set_size(size, window))
    }

    fn set_fallback_scale_factor(&self, scale: f64, open: &OpenWindow) -> Result<(), Error> {
        open.call(|window| self.0.set_fallback_scale_factor(scale, window))
    }

    fn host_main_thread_callback(&self, open: &OpenWindow) {
        open.window.iter().for_each(|window| self.0.host_main_thread_callback(window));
    }

    fn adjust_size(&self, size: NativeSize<u32>, open: &OpenWindow) -> Option<NativeSize<u32>> {
        self.0.adjust_size(size, open.window.as_ref()?)
    }

    fn on_virtual_key_from_host(&self, key: VirtualKeyCode, is_down: bool, modifiers: Modifiers) -> bool {
        self.0.on_virtual_key_from_host(key, is_down, modifiers)
    }

    fn state_changed(&self) {
        self.0.state_changed();
    }

    fn param_value_changed(&self, id: &str, travel: f32) {
        self.0.param_value_changed(id, travel);
    }

    fn param_modulation_changed(&self, id: &str, offset: f32) {
        self.0.param_modulation_changed(id, offset);
    }
}

#[cfg(test)]
mod tests {
    use std::thread;

    use super::*;

    #[test]
    fn closing_waits_for_the_windows_thread() {
        let ((line, wait), (report, reports)) = (lifeline(), channel());
        thread::spawn(move || {
            line.keep();
            thread::sleep(Duration::from_millis(50));
            report.send("closed")
        });
        drop(wait);
        assert_eq!(reports.try_recv(), Ok("closed"));
    }
}
