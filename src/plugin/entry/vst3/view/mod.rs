//! The VST3 view.
//!
//! On Linux, nice-plug 0.4.2 sends the window's tasks to the run loop of the view that it made last. If
//! that one has no frame, they go to a thread that panics, and the host aborts when it lets go of the
//! plugin. So the framework makes one view, with one frame of ours, for all the views that the host holds.
//!
//! Hosts make all these calls on their main thread.

mod frame;

use std::cell::{Cell, RefCell};
use std::ffi::c_void;
use std::ptr::null_mut;
use std::rc::{Rc, Weak};
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use vst3::Steinberg::IPlugViewContentScaleSupport_::ScaleFactor;
use vst3::Steinberg::*;
use vst3::{Class, ComPtr, ComRef, ComWrapper};

use self::frame::Frame;
use super::run_loops::{Offer, RunLoops};
use crate::link::Link;

/// Beyond these, a scale is a host's mistake.
const SCALES: std::ops::RangeInclusive<f32> = 0.25..=8.0;

pub(super) struct Views {
    /// Whether the host never lets the window shrink below the size that it reads just after attaching it.
    pub keeps_first_size: Cell<bool>,
    stage: RefCell<Weak<Stage>>,
    run_loops: Rc<RunLoops>,
    link: Arc<Link>,
}

impl Views {
    pub fn new(run_loops: Rc<RunLoops>, link: Arc<Link>) -> Self {
        Self { keeps_first_size: false.into(), stage: RefCell::default(), run_loops, link }
    }

    /// A view for the host. `make` gives the framework's.
    pub fn open(&self, make: impl FnOnce() -> Option<ComPtr<IPlugView>>) -> Option<ComPtr<IPlugView>> {
        let stage = self.stage.borrow().upgrade().or_else(|| Stage::new(make()?, self).map(Rc::new))?;
        self.stage.replace(Rc::downgrade(&stage));
        let inner = stage.view.clone();
        let view = ComWrapper::new(View {
            inner,
            stage,
            this: Cell::new(null_mut()),
            host: None.into(),
            keeps_first_size: self.keeps_first_size.get(),
            is_asked_for_least: false.into(),
        });
        let pointer = view.to_com_ptr::<IPlugView>()?;
        view.this.set(pointer.as_ptr());
        Some(pointer)
    }
}

/// The framework's view, which one of the host's shows at a time.
struct Stage {
    view: ComPtr<IPlugView>,
    frame: ComWrapper<Frame>,
    run_loops: Rc<RunLoops>,
    link: Arc<Link>,
}

impl Stage {
    fn new(view: ComPtr<IPlugView>, views: &Views) -> Option<Self> {
        let frame = ComWrapper::new(Frame::default());
        // SAFETY: the frame is alive, and the view takes a count on it.
        unsafe { view.setFrame(frame.as_com_ref::<IPlugFrame>()?.as_ptr()) };
        Some(Self { view, frame, run_loops: views.run_loops.clone(), link: views.link.clone() })
    }

    fn close_window(&self) {
        if !self.frame.view().is_null() {
            self.frame.serve(null_mut(), None);
            // SAFETY: the view is alive.
            unsafe { self.view.removed() };
            self.frame.run_tasks();
            self.run_loops.set(Offer::Window, None);
        }
    }
}

impl Drop for Stage {
    fn drop(&mut self) {
        // SAFETY: a null frame is always valid.
        unsafe { self.view.setFrame(null_mut()) };
        self.frame.free_handler();
    }
}

struct View {
    /// The stage's.
    inner: ComPtr<IPlugView>,
    stage: Rc<Stage>,
    /// As the host knows it. It holds no count.
    this: Cell<*mut IPlugView>,
    host: RefCell<Option<ComPtr<IPlugFrame>>>,
    keeps_first_size: bool,
    /// Whether the next size that the host reads will be its least.
    is_asked_for_least: Cell<bool>,
}

impl Class for View {
    type Interfaces = (IPlugView, IPlugViewContentScaleSupport);
}

impl View {
    fn has_window(&self) -> bool {
        self.stage.frame.view() == self.this.get()
    }

    fn take_frame(&self) {
        let host = self.host.borrow().clone();
        self.stage.run_loops.set(Offer::Window, host.as_ref().and_then(ComPtr::cast));
        self.stage.frame.serve(self.this.get(), host);
    }

    /// Makes a change that may bring another scale, and asks the host for room if it has.
    fn rescale(&self, change: impl FnOnce() -> tresult) -> tresult {
        let size = || {
            let mut size = ViewRect { left: 0, top: 0, right: 0, bottom: 0 };
            // SAFETY: there is room for the answer.
            unsafe { self.inner.getSize(&mut size) };
            size
        };
        let (before, result, mut after) = (size(), change(), size());
        if self.has_window() && (before.right, before.bottom) != (after.right, after.bottom) {
            // SAFETY: the size outlives the call.
            unsafe { self.stage.frame.resizeView(self.this.get(), &mut after) };
        }
        result
    }
}

impl IPlugViewTrait for View {
    forward! { IPlugViewTrait:
        isPlatformTypeSupported(kind: FIDString) -> tresult;
        onWheel(distance: f32) -> tresult;
        onKeyDown(letter: char16, key: int16, modifiers: int16) -> tresult;
        onKeyUp(letter: char16, key: int16, modifiers: int16) -> tresult;
                onSize(size: *mut ViewRect) -> tresult;
        onFocus(on: TBool) -> tresult;
        canResize() -> tresult;
        checkSizeConstraint(size: *mut ViewRect) -> tresult;
    }

    unsafe fn getSize(&self, out: *mut ViewRect) -> tresult {
        if !self.is_asked_for_least.take() || out.is_null() {
            // SAFETY: the host's call is passed on unchanged.
            return unsafe { self.inner.getSize(out) };
        }
        // SAFETY: the host has given room for the answer.
        unsafe {
            out.write(ViewRect { left: 0, top: 0, right: 1, bottom: 1 });
            self.inner.checkSizeConstraint(out)
        }
    }

    /// A host may open the next window before it closes the last.
    unsafe fn attached(&self, parent: *mut c_void, kind: FIDString) -> tresult {
        self.stage.close_window();
        self.rescale(|| {
            // SAFETY: the host's call is passed on unchanged.
            let result = unsafe { self.inner.attached(parent, kind) };
            if result == kResultOk {
                self.take_frame();
                self.is_asked_for_least.set(self.keeps_first_size);
            }
            result
        })
    }

    unsafe fn removed(&self) -> tresult {
        if self.has_window() {
            self.stage.close_window();
        }
        kResultOk
    }

    unsafe fn setFrame(&self, host: *mut IPlugFrame) -> tresult {
        // SAFETY: the host's frame is null or valid, and this takes a count on it.
        self.host.replace(unsafe { ComRef::from_raw(host) }.map(|host| host.to_com_ptr()));
        if self.has_window() {
            self.take_frame();
        }
        kResultOk
    }
}

impl IPlugViewContentScaleSupportTrait for View {
    unsafe fn setContentScaleFactor(&self, scale: ScaleFactor) -> tresult {
        let inner = self.inner.cast::<IPlugViewContentScaleSupport>();
        let Some(inner) = inner.filter(|_| SCALES.contains(&scale)) else { return kResultFalse };
        self.stage.link.host_scale.store(Some(scale));
        if self.stage.frame.view().is_null() {
            self.stage.link.scale.store(scale, Relaxed);
            return kResultOk;
        }
        // SAFETY: the host's call is passed on unchanged.
        self.rescale(|| unsafe { inner.setContentScaleFactor(scale) })
    }
}

impl Drop for View {
    fn drop(&mut self) {
        // SAFETY: the call takes no pointer.
        unsafe { self.removed() };
    }
}
