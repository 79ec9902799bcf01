//! What baseview 0.4 leaves undone on X11. A call gives `None` if it could not be done, which leaves
//! the window no worse off.

use egui::Ui;
use nice_plug_egui::baseview::WindowContext;
use raw_window_handle::{HasDisplayHandle, HasWindowHandle, RawDisplayHandle, RawWindowHandle};
use x11rb::connection::Connection;
use x11rb::protocol::present::{self, ConnectionExt as _};
use x11rb::protocol::xproto::{
    ConnectionExt as _, EventMask, InputFocus, KEY_PRESS_EVENT, KEY_RELEASE_EVENT, KeyPressEvent, Window,
};
use x11rb::xcb_ffi::XCBConnection;

const SPACE_KEYSYM: u32 = 0x20;
/// A window manager may answer the click that opens a text field by giving the focus to the host's
/// window, and the host may pass it on to one of its own. Later than this, the user has chosen to leave.
const CLICK_SECONDS: f64 = 0.5;

/// Sends keys where they belong: Space to the host, and all to a text field while one is open.
#[derive(Default)]
pub(super) struct Keyboard {
    /// When the last click came, or the field opened.
    wanted_at: Option<f64>,
}

impl Keyboard {
    pub fn end_frame(&mut self, ui: &Ui, window: &WindowContext) {
        let (now, clicked) = ui.input(|input| (input.time, input.pointer.any_released()));
        let since = self.wanted_at.filter(|_| !clicked).unwrap_or(now);
        self.wanted_at = ui.ctx().text_edit_focused().then_some(since);
        if self.wanted_at.is_some() {
            take_focus(window, now - since < CLICK_SECONDS);
        }
    }
}

/// Takes the focus if it lies on no window or on one around the editor, or else only `from_any`.
///
/// baseview asks for it on a click, but not if it takes the pointer's coming in for the focus.
fn take_focus(window: &WindowContext, from_any: bool) -> Option<()> {
    with_connection(window, |x11, id| {
        let focus = x11.get_input_focus().ok()?.reply().ok()?.focus;
        let parent = |&child: &Window| {
            Some(x11.query_tree(child).ok()?.reply().ok()?.parent).filter(|&parent| parent != x11rb::NONE)
        };
        let is_around = || std::iter::successors(Some(id), parent).any(|around| around == focus);
        if focus != id && (from_any || focus <= u32::from(InputFocus::POINTER_ROOT) || is_around()) {
            x11.set_input_focus(InputFocus::PARENT, id, x11rb::CURRENT_TIME).ok()?.check().ok()?;
        }
        Some(())
    })
}

/// Keeps the window from staying blank in hosts that map it late, such as Ardour.
///
/// baseview paces its frames by the Present extension, but listens for the answers only once the
/// window is mapped. If a repaint is asked for before that, it waits for ever on an answer that it
/// has missed. Listening from the start closes the gap; it ignores an answer that comes twice.
pub(super) fn listen_for_frames(window: &WindowContext) -> Option<()> {
    with_connection(window, |x11, id| {
        let answers = present::EventMask::COMPLETE_NOTIFY;
        x11.present_select_input(x11.generate_id().ok()?, id, answers).ok()?.check().ok()
    })
}

/// Presses Space in the host's window. On X11 a key that the editor declines goes nowhere.
pub(super) fn pass_space_to_host(window: &WindowContext) -> Option<()> {
    with_connection(window, |x11, id| {
        let tree = x11.query_tree(id).ok()?.reply().ok()?;
        let (first, last) = (x11.setup().min_keycode, x11.setup().max_keycode);
        let map = x11.get_keyboard_mapping(first, last - first + 1).ok()?.reply().ok()?;
        let mut keys = map.keysyms.chunks(usize::from(map.keysyms_per_keycode.max(1)));
        let detail = first + keys.position(|symbols| symbols[0] == SPACE_KEYSYM)? as u8;
        let key = KeyPressEvent {
            detail,
            root: tree.root,
            event: tree.parent,
            same_screen: true,
            ..Default::default()
        };
        for (response_type, mask) in
            [(KEY_PRESS_EVENT, EventMask::KEY_PRESS), (KEY_RELEASE_EVENT, EventMask::KEY_RELEASE)]
        {
            x11.send_event(true, tree.parent, mask, KeyPressEvent { response_type, ..key })
                .ok()?
                .check()
                .ok()?;
        }
        Some(())
    })
}

/// Lends `work` the window's own connection and its ID.
fn with_connection(
    window: &WindowContext,
    work: impl FnOnce(&XCBConnection, Window) -> Option<()>,
) -> Option<()> {
    let handles = (window.display_handle().ok()?.as_raw(), window.window_handle().ok()?.as_raw());
    let (RawDisplayHandle::Xlib(display), RawWindowHandle::Xlib(handle)) = handles else { return None };
    let xlib = x11_dl::xlib_xcb::Xlib_xcb::open().ok()?;
    // SAFETY: the display is open for as long as `window` is borrowed, and so is its XCB connection,
    // which is borrowed here and not closed.
    let connection = unsafe {
        let raw = (xlib.XGetXCBConnection)(display.display?.as_ptr().cast());
        XCBConnection::from_raw_xcb_connection(raw, false).ok()?
    };
    work(&connection, handle.window as Window)
}
