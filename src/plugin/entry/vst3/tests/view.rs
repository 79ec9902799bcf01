use std::cell::{Cell, RefCell};

use vst3::ComRef;
use vst3::Steinberg::Linux::*;
use x11rb::connection::Connection;
use x11rb::protocol::xproto::{ConfigureWindowAux, ConnectionExt, WindowClass};

use super::*;
use crate::plugin::entry::vst3::view::Views;
use crate::plugin::test_host::bytes_in_use;

/// A frame whose run loop holds a count on each handler.
#[derive(Default)]
struct HostFrame(RefCell<Vec<ComPtr<IEventHandler>>>);

impl Class for HostFrame {
    type Interfaces = (IPlugFrame, IRunLoop);
}

impl IPlugFrameTrait for HostFrame {
    unsafe fn resizeView(&self, _: *mut IPlugView, _: *mut ViewRect) -> tresult {
        kNotImplemented
    }
}

impl IRunLoopTrait for HostFrame {
    unsafe fn registerEventHandler(&self, handler: *mut IEventHandler, _: FileDescriptor) -> tresult {
        // SAFETY: the handler is alive during the call.
        self.0.borrow_mut().extend(unsafe { ComRef::from_raw(handler) }.map(|handler| handler.to_com_ptr()));
        kResultOk
    }
    unsafe fn unregisterEventHandler(&self, handler: *mut IEventHandler) -> tresult {
        self.0.borrow_mut().retain(|held| held.as_ptr() != handler);
        kResultOk
    }
    unsafe fn registerTimer(&self, _: *mut ITimerHandler, _: TimerInterval) -> tresult {
        kNotImplemented
    }
    unsafe fn unregisterTimer(&self, _: *mut ITimerHandler) -> tresult {
        kNotImplemented
    }
}

/// Stands for the framework's view, whose window needs a display.
#[derive(Default)]
struct Windowless {
    parent: Cell<*mut c_void>,
    frame: Cell<*mut IPlugFrame>,
}

impl Class for Windowless {
    type Interfaces = (IPlugView,);
}

macro_rules! refuse {
    ($($name:ident($($type:ty),*))+) => {$(
        unsafe fn $name(&self, $(_: $type),*) -> tresult {
            kNotImplemented
        }
    )+};
}

impl IPlugViewTrait for Windowless {
    refuse! {
        isPlatformTypeSupported(FIDString) onWheel(f32) onKeyDown(char16, int16, int16)
        onKeyUp(char16, int16, int16) getSize(*mut ViewRect) onSize(*mut ViewRect) onFocus(TBool)
        canResize() checkSizeConstraint(*mut ViewRect)
    }
    unsafe fn attached(&self, parent: *mut c_void, _: FIDString) -> tresult {
        if self.parent.replace(parent).is_null() { kResultOk } else { kResultFalse }
    }
    unsafe fn removed(&self) -> tresult {
        self.parent.set(null_mut());
        kResultOk
    }
    unsafe fn setFrame(&self, frame: *mut IPlugFrame) -> tresult {
        self.frame.set(frame);
        kResultOk
    }
}

const X11: FIDString = kPlatformTypeX11EmbedWindowID;

#[test]
fn the_frameworks_view_keeps_its_frame_and_the_window_goes_to_the_last_that_is_attached() {
    let (views, inner) = (Views::default(), ComWrapper::new(Windowless::default()));
    let [first, probe, second] = [(); 3].map(|()| views.open(|| inner.to_com_ptr()).unwrap());
    let (frame, parents) = (inner.frame.get(), [1, 2].map(std::ptr::without_provenance_mut));
    // SAFETY: no parent is followed.
    unsafe {
        assert_eq!(first.attached(parents[0], X11), kResultOk);
        first.setFrame(null_mut());
        drop(probe);
        assert_eq!(inner.parent.get(), parents[0]);
        assert_eq!((second.attached(parents[1], X11), first.removed()), (kResultOk, kResultOk));
    }
    assert_eq!((inner.parent.get(), inner.frame.get(), frame.is_null()), (parents[1], frame, false));
    drop((first, second));
    assert!(inner.parent.get().is_null() && inner.frame.get().is_null());
}

fn view_of(controller: &ComPtr<IEditController>, frame: Option<&ComWrapper<HostFrame>>) -> ComPtr<IPlugView> {
    // SAFETY: the view comes with a count for its caller, and takes one on the frame.
    unsafe {
        let view = ComPtr::from_raw(controller.createView(c"editor".as_ptr())).unwrap();
        view.setFrame(frame.map_or(null_mut(), |frame| frame.as_com_ref().unwrap().as_ptr()));
        view
    }
}

struct Idle;

impl Class for Idle {
    type Interfaces = (IEventHandler,);
}

impl IEventHandlerTrait for Idle {
    unsafe fn onFDIsSet(&self, _: FileDescriptor) {}
}

#[test]
fn a_closed_window_leaves_nothing_in_the_run_loop() {
    let (views, inner) = (Views::default(), ComWrapper::new(Windowless::default()));
    let frame = ComWrapper::new(HostFrame::default());
    for takes_it_back in [true, false] {
        let view = views.open(|| inner.to_com_ptr()).unwrap();
        // SAFETY: both frames are alive, and no parent is followed. Like the framework's, the handler
        // is registered with a count that it holds on itself.
        unsafe {
            let run_loop = ComRef::from_raw(inner.frame.get()).unwrap().cast::<IRunLoop>().unwrap();
            run_loop.registerEventHandler(ComWrapper::new(Idle).to_com_ptr().unwrap().into_raw(), 0);
            view.setFrame(frame.as_com_ref().unwrap().as_ptr());
            view.attached(std::ptr::without_provenance_mut(1), X11);
            assert_eq!(frame.0.borrow().len(), 1);
            // Not every host takes its frame back.
            if takes_it_back {
                view.setFrame(null_mut());
            }
        }
        drop(view);
        assert!(frame.0.borrow().is_empty());
    }
}

#[test]
fn a_hundred_views_leave_nothing_in_memory() {
    let (controller, frame) = (component().cast().unwrap(), ComWrapper::new(HostFrame::default()));
    let memory: [isize; 100] = std::array::from_fn(|_| {
        drop(view_of(&controller, Some(&frame)));
        bytes_in_use()
    });
    assert_eq!(memory[99], memory[1]);
}

#[test]
#[ignore = "needs an X display"]
fn real_windows_survive_hosts_that_do_things_out_of_order() {
    let (x11, screen) = x11rb::connect(None).unwrap();
    let (parent, root) = (x11.generate_id().unwrap(), x11.setup().roots[screen].root);
    x11.create_window(0, parent, root, 0, 0, 1300, 800, 0, WindowClass::INPUT_OUTPUT, 0, &Default::default())
        .unwrap();
    x11.map_window(parent).unwrap().check().unwrap();
    let windows = || x11.query_tree(parent).unwrap().reply().unwrap().children;
    let (component, frame) = (component(), ComWrapper::new(HostFrame::default()));
    let controller = component.cast().unwrap();
    for round in 0..100 {
        let (has_frame, takes_it_back, removes) = (round & 1 == 0, round & 2 == 0, round & 4 == 0);
        let view = view_of(&controller, Some(&frame).filter(|_| has_frame));
        // SAFETY: the parent is a window, and the other calls take no pointer.
        unsafe {
            assert_eq!(view.attached(parent as usize as *mut c_void, X11), kResultOk);
            assert_eq!((windows().len(), frame.0.borrow().len()), (1, usize::from(has_frame)));
            drop(view_of(&controller, None));
            if takes_it_back {
                view.setFrame(null_mut());
            }
            // The window's thread answers a new size with a task for the main thread.
            let size = ConfigureWindowAux::new().width(1000 + round);
            x11.configure_window(windows()[0], &size).unwrap().check().unwrap();
            std::thread::scope(|scope| {
                scope.spawn(|| state::load(&component, state::FIXTURE)).join().unwrap()
            });
            std::thread::sleep(std::time::Duration::from_millis(100));
            if removes {
                view.removed();
            }
        }
        drop(view);
        assert!(windows().is_empty() && frame.0.borrow().is_empty());
    }
}
