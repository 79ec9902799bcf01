//! A host's frame, which is also its run loop.

use std::cell::RefCell;

use vst3::ComRef;
use vst3::Steinberg::Linux::*;

use super::*;

/// Its run loop holds a count on each handler. It notes the sizes that it is asked for.
#[derive(Default)]
pub(super) struct HostFrame(pub RefCell<Vec<ComPtr<IEventHandler>>>, pub RefCell<Vec<(int32, int32)>>);

#[cfg(target_os = "linux")]
impl HostFrame {
    /// Lets every handler look for news.
    pub fn run(&self) {
        let handlers = self.0.borrow().clone();
        for handler in handlers {
            // SAFETY: the handlers know their own descriptors.
            unsafe { handler.onFDIsSet(0) };
        }
    }
}

impl Class for HostFrame {
    type Interfaces = (IPlugFrame, IRunLoop);
}

impl IPlugFrameTrait for HostFrame {
    unsafe fn resizeView(&self, _: *mut IPlugView, size: *mut ViewRect) -> tresult {
        // SAFETY: the size is alive during the call.
        self.1.borrow_mut().push(unsafe { ((*size).right, (*size).bottom) });
        kResultOk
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

pub(super) fn view_of(
    controller: &ComPtr<IEditController>,
    frame: Option<&ComWrapper<HostFrame>>,
) -> ComPtr<IPlugView> {
    // SAFETY: the view comes with a count for its caller, and takes one on the frame.
    unsafe {
        let view = ComPtr::from_raw(controller.createView(c"editor".as_ptr())).unwrap();
        view.setFrame(frame.map_or(null_mut(), |frame| frame.as_com_ref().unwrap().as_ptr()));
        view
    }
}
