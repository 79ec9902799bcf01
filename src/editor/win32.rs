//! What the window's library leaves undone on Windows.

use nice_plug_egui::baseview::WindowContext;
use raw_window_handle::{HasWindowHandle, RawWindowHandle};
use windows_sys::Win32::UI::HiDpi::GetDpiForSystem;
use windows_sys::Win32::UI::Input::KeyboardAndMouse::VK_SPACE;
use windows_sys::Win32::UI::WindowsAndMessaging::{GetParent, PostMessageW, WM_KEYDOWN, WM_KEYUP};

/// One stroke of the space bar's scan code.
const PRESSED: u32 = 0x0039_0001;
const RELEASED: u32 = PRESSED | 0xC000_0000;

/// For a host that has not named a scale. It is 1 in one that leaves scaling to the system.
pub(super) fn screen_scale() -> f64 {
    // SAFETY: the call takes no pointer.
    f64::from(unsafe { GetDpiForSystem() }) / 96.0
}

/// baseview takes every key of its window out of the host's message loop, wanted or not. So this posts one to
/// the host's window.
pub(super) fn pass_space_to_host(window: &WindowContext) -> Option<()> {
    let RawWindowHandle::Win32(handle) = window.window_handle().ok()?.as_raw() else { return None };
    // SAFETY: the window is open, and the messages hold no pointers.
    unsafe {
        let parent = Some(GetParent(handle.hwnd.get() as _)).filter(|parent| !parent.is_null())?;
        PostMessageW(parent, WM_KEYDOWN, VK_SPACE.into(), PRESSED as isize);
        PostMessageW(parent, WM_KEYUP, VK_SPACE.into(), RELEASED as isize);
    }
    Some(())
}
