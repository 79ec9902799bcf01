use std::cell::RefCell;

use vst3::ComRef;
use vst3::Steinberg::Linux::*;

use super::*;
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

#[test]
fn a_hundred_views_leave_nothing_in_the_run_loop_or_in_memory() {
    let (controller, frame) =
        (component().cast::<IEditController>().unwrap(), ComWrapper::new(HostFrame::default()));
    let memory: [isize; 100] = std::array::from_fn(|round| {
        // SAFETY: the view comes with a count for its caller, and the frame outlives it.
        unsafe {
            let view = ComPtr::from_raw(controller.createView(c"editor".as_ptr())).unwrap();
            view.setFrame(frame.as_com_ref().unwrap().as_ptr());
            assert_eq!(frame.0.borrow().len(), 1);
            // Not every host takes its frame back.
            if round % 2 == 0 {
                view.setFrame(null_mut());
            }
        }
        assert!(frame.0.borrow().is_empty());
        bytes_in_use()
    });
    assert_eq!(memory[99], memory[1]);
}
