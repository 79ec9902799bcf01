//! The VST3 view on Linux: the framework's, with its handler taken out of the host's run loop again.
//!
//! For each frame that it is given, nice-plug 0.4.2 registers a handler that holds a count on itself,
//! and so is never dropped. Here it gets a frame of ours, which sees that handler go by.

use std::cell::{Cell, RefCell};
use std::ffi::c_void;
use std::ptr::null_mut;

use vst3::Steinberg::IPlugViewContentScaleSupport_::ScaleFactor;
use vst3::Steinberg::Linux::*;
use vst3::Steinberg::*;
use vst3::{Class, ComPtr, ComRef, ComWrapper};

pub(super) fn wrap(inner: ComPtr<IPlugView>) -> Option<ComPtr<IPlugView>> {
    let view = ComWrapper::new(View { inner, this: Cell::new(null_mut()), frame: RefCell::new(None) });
    let pointer = view.to_com_ptr::<IPlugView>()?;
    view.this.set(pointer.as_ptr());
    Some(pointer)
}

/// Hosts call a view from their main thread alone.
struct View {
    inner: ComPtr<IPlugView>,
    /// As the host knows it. It holds no count.
    this: Cell<*mut IPlugView>,
    frame: RefCell<Option<ComWrapper<Frame>>>,
}

impl Class for View {
    type Interfaces = (IPlugView, IPlugViewContentScaleSupport);
}

impl IPlugViewTrait for View {
    forward! { IPlugViewTrait:
        isPlatformTypeSupported(kind: FIDString) -> tresult;
        attached(parent: *mut c_void, kind: FIDString) -> tresult;
        removed() -> tresult;
        onWheel(distance: f32) -> tresult;
        onKeyDown(letter: char16, key: int16, modifiers: int16) -> tresult;
        onKeyUp(letter: char16, key: int16, modifiers: int16) -> tresult;
        getSize(out: *mut ViewRect) -> tresult;
        onSize(size: *mut ViewRect) -> tresult;
        onFocus(on: TBool) -> tresult;
        canResize() -> tresult;
        checkSizeConstraint(size: *mut ViewRect) -> tresult;
    }

    unsafe fn setFrame(&self, host: *mut IPlugFrame) -> tresult {
        // SAFETY: the host's frame is null or valid, and this takes a count on it.
        let frame = unsafe { ComRef::from_raw(host) }.and_then(|host| {
            let (run_loop, view) = (host.cast()?, self.this.get());
            Some(ComWrapper::new(Frame {
                host: host.to_com_ptr(),
                run_loop,
                view,
                handler: Cell::new(null_mut()),
            }))
        });
        let ours = frame.as_ref().and_then(|frame| frame.to_com_ptr::<IPlugFrame>());
        // SAFETY: either frame is valid. One with no run loop gets no handler, so it can be passed on.
        let result = unsafe { self.inner.setFrame(ours.as_ref().map_or(host, ComPtr::as_ptr)) };
        if let Some(old) = self.frame.replace(frame) {
            old.close();
        }
        result
    }
}

impl IPlugViewContentScaleSupportTrait for View {
    unsafe fn setContentScaleFactor(&self, scale: ScaleFactor) -> tresult {
        let inner = self.inner.cast::<IPlugViewContentScaleSupport>();
        // SAFETY: the host's call is passed on unchanged.
        inner.map_or(kResultFalse, |inner| unsafe { inner.setContentScaleFactor(scale) })
    }
}

impl Drop for View {
    fn drop(&mut self) {
        // SAFETY: a null frame is always valid.
        unsafe { self.setFrame(null_mut()) };
    }
}

/// The host's frame and run loop, as the framework sees them.
struct Frame {
    host: ComPtr<IPlugFrame>,
    run_loop: ComPtr<IRunLoop>,
    /// It outlives the framework's hold on this frame.
    view: *mut IPlugView,
    /// While it is registered with the host.
    handler: Cell<*mut IEventHandler>,
}

impl Class for Frame {
    type Interfaces = (IPlugFrame, IRunLoop);
}

impl Frame {
    /// Called once the framework's view has let go of the handler.
    fn close(&self) {
        // SAFETY: this takes over the count that the handler holds on itself, and that nothing else
        // gives back. `Cargo.toml` pins the version of the framework for which that is true.
        if let Some(handler) = unsafe { ComPtr::from_raw(self.handler.replace(null_mut())) } {
            // SAFETY: the handler is alive, and was registered with this run loop.
            unsafe { self.run_loop.unregisterEventHandler(handler.as_ptr()) };
        }
    }
}

impl IPlugFrameTrait for Frame {
    unsafe fn resizeView(&self, _: *mut IPlugView, size: *mut ViewRect) -> tresult {
        // SAFETY: the call is passed on, with the view that the host knows.
        unsafe { self.host.resizeView(self.view, size) }
    }
}

impl IRunLoopTrait for Frame {
    /// A refusal would make the framework panic.
    unsafe fn registerEventHandler(
        &self,
        handler: *mut IEventHandler,
        descriptor: FileDescriptor,
    ) -> tresult {
        self.handler.set(handler);
        // SAFETY: the call is passed on unchanged.
        unsafe { self.run_loop.registerEventHandler(handler, descriptor) };
        kResultOk
    }

    /// The handler asks for this as it is dropped, which is after [`Frame::close`] has done it.
    unsafe fn unregisterEventHandler(&self, _: *mut IEventHandler) -> tresult {
        kResultOk
    }

    unsafe fn registerTimer(&self, handler: *mut ITimerHandler, interval: TimerInterval) -> tresult {
        // SAFETY: the call is passed on unchanged.
        unsafe { self.run_loop.registerTimer(handler, interval) }
    }

    unsafe fn unregisterTimer(&self, handler: *mut ITimerHandler) -> tresult {
        // SAFETY: the call is passed on unchanged.
        unsafe { self.run_loop.unregisterTimer(handler) }
    }
}
