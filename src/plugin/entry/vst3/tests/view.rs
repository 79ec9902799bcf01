use std::cell::Cell;

use vst3::ComRef;
use vst3::Steinberg::Linux::*;

use super::frame::{HostFrame, view_of};
use super::*;
use crate::plugin::entry::vst3::run_loops::RunLoops;
use crate::plugin::entry::vst3::view::Views;
use crate::plugin::test_host::bytes_in_use;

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
        canResize()
    }

    unsafe fn checkSizeConstraint(&self, size: *mut ViewRect) -> tresult {
        // SAFETY: the size is alive during the call.
        unsafe { ((*size).right, (*size).bottom) = (940, 580) };
        kResultOk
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

fn views() -> Views {
    Views::new(RunLoops::new(Default::default()).into(), Default::default())
}

pub(super) const X11: FIDString = kPlatformTypeX11EmbedWindowID;

#[test]
fn the_frameworks_view_keeps_its_frame_and_the_window_goes_to_the_last_that_is_attached() {
    let (views, inner) = (views(), ComWrapper::new(Windowless::default()));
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

#[test]
fn a_host_that_keeps_the_first_size_as_the_least_reads_the_least_once() {
    let (views, inner) = (views(), ComWrapper::new(Windowless::default()));
    views.keeps_first_size.set(true);
    let (view, mut size) =
        (views.open(|| inner.to_com_ptr()).unwrap(), ViewRect { left: 0, top: 0, right: 0, bottom: 0 });
    // SAFETY: no parent is followed, and there is room for the size.
    unsafe {
        assert_eq!(view.getSize(&mut size), kNotImplemented);
        view.attached(std::ptr::without_provenance_mut(1), X11);
        assert_eq!((view.getSize(&mut size), size.right, size.bottom), (kResultOk, 940, 580));
        assert_eq!(view.getSize(&mut size), kNotImplemented);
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
    let (views, inner) = (views(), ComWrapper::new(Windowless::default()));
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
            // The framework's handler, and the relay's.
            assert_eq!(frame.0.borrow().len(), 2);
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
fn a_scale_that_comes_before_the_window_is_in_the_size_that_the_host_reads() {
    let controller = component().cast().unwrap();
    let view = view_of(&controller, None);
    let scaling = view.cast::<IPlugViewContentScaleSupport>().unwrap();
    let mut size = ViewRect { left: 0, top: 0, right: 0, bottom: 0 };
    // SAFETY: there is room for the size.
    unsafe {
        assert_eq!(
            [2.0, 0.0, f32::NAN].map(|scale| scaling.setContentScaleFactor(scale)),
            [kResultOk, kResultFalse, kResultFalse]
        );
        view.getSize(&mut size);
        assert!(controller.createView(c"other".as_ptr()).is_null());
    }
    assert_eq!((size.right, size.bottom), (2080, 1320));
}
