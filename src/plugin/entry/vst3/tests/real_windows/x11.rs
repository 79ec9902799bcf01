//! Under X11.

use std::thread;
use std::time::{Duration, Instant};

use x11rb::connection::Connection;
use x11rb::protocol::xproto::*;
use x11rb::protocol::xtest::ConnectionExt as _;
use x11rb::rust_connection::RustConnection;

use super::super::view::X11;
use super::*;

/// A host's window at the screen's corner, and a user's hands.
struct Screen {
    x11: RustConnection,
    parent: Window,
}

impl Screen {
    fn new(width: u16, height: u16) -> Self {
        let (x11, screen) = x11rb::connect(None).unwrap();
        let (parent, root) = (x11.generate_id().unwrap(), x11.setup().roots[screen].root);
        let unmanaged = CreateWindowAux::new().override_redirect(1);
        x11.create_window(0, parent, root, 0, 0, width, height, 0, WindowClass::INPUT_OUTPUT, 0, &unmanaged)
            .unwrap();
        x11.map_window(parent).unwrap().check().unwrap();
        Self { x11, parent }
    }

    fn attach(&self, view: &ComPtr<IPlugView>) {
        // SAFETY: the parent is a window.
        assert_eq!(unsafe { view.attached(self.parent as usize as *mut c_void, X11) }, kResultOk);
    }

    fn windows(&self) -> Vec<Window> {
        self.x11.query_tree(self.parent).unwrap().reply().unwrap().children
    }

    fn act(&self, kinds: &[u8], detail: u8, (x, y): (i16, i16)) {
        for &kind in kinds {
            self.x11.xtest_fake_input(kind, detail, 0, x11rb::NONE, x, y, 0).unwrap().check().unwrap();
        }
    }

    fn focus_host(&self) {
        self.x11
            .set_input_focus(InputFocus::PARENT, self.parent, x11rb::CURRENT_TIME)
            .unwrap()
            .check()
            .unwrap();
    }

    fn press(&self, keysym: u32) {
        let (first, last) = (self.x11.setup().min_keycode, self.x11.setup().max_keycode);
        let map = self.x11.get_keyboard_mapping(first, last - first + 1).unwrap().reply().unwrap();
        let place =
            map.keysyms.chunks(map.keysyms_per_keycode.into()).position(|symbols| symbols[0] == keysym);
        self.act(&[KEY_PRESS_EVENT, KEY_RELEASE_EVENT], first + place.unwrap() as u8, (0, 0));
    }
}

#[test]
#[ignore = "needs an X display"]
fn hosts_that_do_things_out_of_order_are_survived() {
    let screen = Screen::new(1300, 800);
    let (x11, windows) = (&screen.x11, || screen.windows());
    let (component, frame) = (component(), ComWrapper::new(HostFrame::default()));
    let controller = component.cast().unwrap();
    for round in 0..100 {
        let (has_frame, takes_it_back, removes) = (round & 1 == 0, round & 2 == 0, round & 4 == 0);
        let view = view_of(&controller, Some(&frame).filter(|_| has_frame));
        // SAFETY: the calls take no pointer but null.
        unsafe {
            screen.attach(&view);
            assert_eq!((windows().len(), frame.0.borrow().len()), (1, 2 * usize::from(has_frame)));
            drop(view_of(&controller, None));
            if takes_it_back {
                view.setFrame(null_mut());
            }
            // The window's thread answers a new size with a task for the main thread.
            let size = ConfigureWindowAux::new().width(1000 + round);
            x11.configure_window(windows()[0], &size).unwrap().check().unwrap();
            thread::scope(|scope| scope.spawn(|| state::load(&component, state::FIXTURE)).join().unwrap());
            thread::sleep(Duration::from_millis(100));
            if removes {
                view.removed();
            }
        }
        drop(view);
        assert!(windows().is_empty() && frame.0.borrow().is_empty());
    }
}

#[test]
#[ignore = "needs an X display"]
fn the_whole_editor_is_shown_at_a_scale_that_comes_before_or_after_the_window() {
    for is_before in [true, false] {
        let (screen, frame) = (Screen::new(2080, 1320), ComWrapper::new(HostFrame::default()));
        let controller = component().cast().unwrap();
        let view = view_of(&controller, Some(&frame));
        // SAFETY: the call takes no pointer.
        let scale =
            || unsafe { view.cast::<IPlugViewContentScaleSupport>().unwrap().setContentScaleFactor(2.0) };
        is_before.then(scale);
        screen.attach(&view);
        (!is_before).then(scale);
        thread::sleep(Duration::from_millis(500));
        let size = screen.x11.get_geometry(screen.windows()[0]).unwrap().reply().unwrap();
        assert_eq!((size.width, size.height), (2080, 1320));
        assert_eq!(*frame.1.borrow(), [(2080, 1320)][usize::from(is_before)..]);
    }
}

#[test]
#[ignore = "needs an X display"]
fn a_value_that_is_typed_100_times_is_taken_100_times_and_reaches_the_host_on_its_own_thread() {
    const ENTER: u32 = 0xFF0D;
    let (screen, track, frame) =
        (Screen::new(1040, 660), Track::new(), ComWrapper::new(HostFrame::default()));
    let view = view_of(&track.controller, Some(&frame));
    screen.attach(&view);
    let pause = || thread::sleep(Duration::from_millis(150));
    (0..10).for_each(|_| pause());
    for round in 0..100 {
        let (outside, percent) = ((1200, 700), 101 + round);
        screen.act(&[MOTION_NOTIFY_EVENT], 0, if round & 1 == 0 { outside } else { SPEED_KNOB });
        screen.focus_host();
        screen.act(&[MOTION_NOTIFY_EVENT], 0, SPEED_KNOB);
        screen.act(&[BUTTON_PRESS_EVENT, BUTTON_RELEASE_EVENT], 3, (0, 0));
        pause();
        // As a window manager does when it gets round to the click.
        if round & 2 == 0 {
            screen.focus_host();
        }
        screen.act(&[MOTION_NOTIFY_EVENT], 0, if round & 4 == 0 { outside } else { SPEED_KNOB });
        pause();
        let has_focus =
            || screen.x11.get_input_focus().unwrap().reply().unwrap().focus == screen.windows()[0];
        (0..30).take_while(|_| !has_focus()).for_each(|_| pause());
        percent.to_string().chars().map(u32::from).chain([ENTER]).for_each(|keysym| screen.press(keysym));
        let start = Instant::now();
        while track.handler.1.borrow().len() < 3 && start.elapsed().as_secs() < 5 {
            thread::sleep(Duration::from_millis(5));
            frame.run();
        }
        let wanted = ["beginEdit", "performEdit", "endEdit"].map(|call| (call, thread::current().id()));
        assert_eq!(track.handler.1.take(), wanted, "round {round}");
        assert_eq!(speed(&track), f64::from(percent) / 100.0);
    }
}
