//! On Windows, at the screen's own scale. `cargo xtask cross` sets that to 150 %.

use std::ptr::null;
use std::time::{Duration, Instant};

use windows_sys::Win32::Foundation::{HWND, RECT};
use windows_sys::Win32::UI::HiDpi::*;
use windows_sys::Win32::UI::Input::KeyboardAndMouse::*;
use windows_sys::Win32::UI::WindowsAndMessaging::*;
use windows_sys::core::w;

use super::*;

/// A host's window at the screen's corner, its message loop, and a user's hands.
struct Screen {
    parent: HWND,
    scale: f32,
    /// The keys that have been pressed in the host's loop.
    keys: Vec<VIRTUAL_KEY>,
}

impl Screen {
    fn new() -> Self {
        // SAFETY: the class is the system's, and the other pointers may be null.
        unsafe {
            SetProcessDpiAwarenessContext(DPI_AWARENESS_CONTEXT_SYSTEM_AWARE);
            let (style, none) = (WS_POPUP | WS_VISIBLE | WS_CLIPCHILDREN, null_mut());
            let parent = CreateWindowExW(
                0,
                w!("STATIC"),
                w!("Host"),
                style,
                0,
                0,
                2100,
                1340,
                none,
                none,
                none,
                null(),
            );
            SetForegroundWindow(parent);
            Self { parent, scale: GetDpiForSystem() as f32 / 96.0, keys: vec![] }
        }
    }

    fn open(&self, controller: &ComPtr<IEditController>, frame: &ComWrapper<HostFrame>) -> ComPtr<IPlugView> {
        let view = view_of(controller, Some(frame));
        // SAFETY: the parent is a window.
        unsafe {
            view.cast::<IPlugViewContentScaleSupport>().unwrap().setContentScaleFactor(self.scale);
            assert_eq!(view.attached(self.parent, kPlatformTypeHWND), kResultOk);
        }
        view
    }

    /// That of the editor's window, if one is open.
    fn size(&self) -> Option<(i32, i32)> {
        let mut rect = RECT::default();
        // SAFETY: there is room for the answer.
        (unsafe { GetClientRect(GetWindow(self.parent, GW_CHILD), &mut rect) } != 0)
            .then_some((rect.right, rect.bottom))
    }

    fn run(&mut self, milliseconds: u64) {
        let (end, mut message) = (Instant::now() + Duration::from_millis(milliseconds), MSG::default());
        while Instant::now() < end {
            // SAFETY: there is room for the message.
            unsafe {
                if PeekMessageW(&mut message, null_mut(), 0, 0, PM_REMOVE) == 0 {
                    std::thread::sleep(Duration::from_millis(2));
                    continue;
                }
                self.keys.extend((message.message == WM_KEYDOWN).then_some(message.wParam as VIRTUAL_KEY));
                TranslateMessage(&message);
                DispatchMessageW(&message);
            }
        }
    }

    /// Moves the pointer to this many points above the knob, and then works its buttons.
    fn point(&mut self, above: i16, buttons: &[MOUSE_EVENT_FLAGS]) {
        let [x, y] =
            [SPEED_KNOB.0, SPEED_KNOB.1 - above].map(|points| (f32::from(points) * self.scale) as i32);
        // SAFETY: the call takes no pointer.
        unsafe { SetCursorPos(x, y) };
        self.run(400);
        // SAFETY: nor does this.
        buttons.iter().for_each(|&button| unsafe { mouse_event(button, 0, 0, 0, 0) });
        self.run(800);
    }

    fn press(&mut self, keys: &[u8]) {
        for (&key, flags) in keys.iter().flat_map(|key| [(key, 0), (key, KEYEVENTF_KEYUP)]) {
            // SAFETY: the calls take no pointer.
            unsafe { keybd_event(key, MapVirtualKeyW(key.into(), MAPVK_VK_TO_VSC) as u8, flags, 0) };
            self.run(200);
        }
        self.run(800);
    }
}

#[test]
#[ignore = "needs a display"]
fn a_drag_a_typed_value_and_space_reach_the_host_at_the_screens_scale() {
    let (mut screen, track, frame) = (Screen::new(), Track::new(), ComWrapper::new(HostFrame::default()));
    let _view = screen.open(&track.controller, &frame);
    screen.run(3000);
    assert_eq!(screen.size(), Some(((1040.0 * screen.scale) as i32, (660.0 * screen.scale) as i32)));

    screen.point(0, &[MOUSEEVENTF_LEFTDOWN]);
    screen.point(15, &[]);
    screen.point(40, &[MOUSEEVENTF_LEFTUP]);
    let mut calls: Vec<_> = track.handler.1.take().into_iter().map(|call| call.0).collect();
    calls.dedup();
    assert_eq!(calls, ["beginEdit", "performEdit", "endEdit"]);
    assert!(speed(&track) > 1.1);
    screen.press(b" ");
    assert_eq!(screen.keys, [VK_SPACE]);

    screen.point(0, &[MOUSEEVENTF_RIGHTDOWN, MOUSEEVENTF_RIGHTUP]);
    screen.press(b"73 \r");
    assert_eq!((speed(&track), &screen.keys[..]), (0.73, &[VK_SPACE][..]));
}

#[test]
#[ignore = "needs a display"]
fn the_editor_opens_and_closes_100_times() {
    let (mut screen, track, frame) = (Screen::new(), Track::new(), ComWrapper::new(HostFrame::default()));
    for _ in 0..100 {
        let view = screen.open(&track.controller, &frame);
        screen.run(50);
        assert!(screen.size().is_some());
        drop(view);
        screen.run(10);
        assert_eq!(screen.size(), None);
    }
}
