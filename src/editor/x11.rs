//! Two things that baseview 0.4 leaves undone on X11. Each gives `None` if it could not be done,
//! which leaves the window no worse off.

use nice_plug_egui::baseview::WindowContext;
use raw_window_handle::{HasDisplayHandle, HasWindowHandle, RawDisplayHandle, RawWindowHandle};
use x11rb::connection::Connection;
use x11rb::protocol::present::{self, ConnectionExt as _};
use x11rb::protocol::xproto::{
    ConnectionExt as _, EventMask, KEY_PRESS_EVENT, KEY_RELEASE_EVENT, KeyPressEvent, Window,
};
use x11rb::xcb_ffi::XCBConnection;

const SPACE_KEYSYM: u32 = 0x20;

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
