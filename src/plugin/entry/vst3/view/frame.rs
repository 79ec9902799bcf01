//! The frame that the framework's view is given. It stands for the host's while a window is open.

use std::cell::{Cell, RefCell};
use std::ptr::null_mut;

use vst3::Steinberg::Linux::*;
use vst3::Steinberg::*;
use vst3::{Class, ComPtr, ComRef};

#[derive(Default)]
pub(super) struct Frame {
    /// The host's view that has the window, or null. It holds no count.
    view: Cell<*mut IPlugView>,
    host: RefCell<Option<ComPtr<IPlugFrame>>>,
    /// What runs the framework's tasks, and the descriptor that says when there are some.
    handler: Cell<(*mut IEventHandler, FileDescriptor)>,
}

impl Class for Frame {
    type Interfaces = (IPlugFrame, IRunLoop);
}

impl Frame {
    pub fn view(&self) -> *mut IPlugView {
        self.view.get()
    }

    /// Moves the handler to this host's run loop. With none, the tasks wait.
    pub fn serve(&self, view: *mut IPlugView, host: Option<ComPtr<IPlugFrame>>) {
        self.view.set(view);
        let (handler, descriptor) = self.handler.get();
        let run_loops = [self.host.replace(host.clone()), host].map(|host| host?.cast::<IRunLoop>());
        let [old, new] = run_loops.map(|run_loop| run_loop.filter(|_| !handler.is_null()));
        // SAFETY: the handler lives until `free_handler`, and was registered with the old run loop.
        unsafe {
            old.map(|run_loop| run_loop.unregisterEventHandler(handler));
            new.map(|run_loop| run_loop.registerEventHandler(handler, descriptor));
        }
    }

    /// Runs those that are left, which would go to the wrong thread when the handler is dropped.
    pub fn run_tasks(&self) {
        let (handler, descriptor) = self.handler.get();
        // SAFETY: the handler is null or alive, and this is the main thread.
        unsafe { ComRef::from_raw(handler).map(|handler| handler.onFDIsSet(descriptor)) };
    }

    /// Called once the framework's view has let go of the handler.
    pub fn free_handler(&self) {
        // SAFETY: this takes over a count that the handler holds on itself, and that nothing else
        // gives back. `Cargo.toml` pins the version of the framework for which that is true.
        drop(unsafe { ComPtr::from_raw(self.handler.replace((null_mut(), 0)).0) });
    }
}

impl IPlugFrameTrait for Frame {
    unsafe fn resizeView(&self, _: *mut IPlugView, size: *mut ViewRect) -> tresult {
        let host = self.host.borrow().clone();
        // SAFETY: the call is passed on, with the view that the host knows.
        host.map_or(kResultFalse, |host| unsafe { host.resizeView(self.view(), size) })
    }
}

impl IRunLoopTrait for Frame {
    unsafe fn registerEventHandler(
        &self,
        handler: *mut IEventHandler,
        descriptor: FileDescriptor,
    ) -> tresult {
        self.handler.set((handler, descriptor));
        kResultOk
    }

    /// The handler asks for this as it is dropped, when no run loop has it any more.
    unsafe fn unregisterEventHandler(&self, _: *mut IEventHandler) -> tresult {
        kResultOk
    }

    unsafe fn registerTimer(&self, _: *mut ITimerHandler, _: TimerInterval) -> tresult {
        kNotImplemented
    }

    unsafe fn unregisterTimer(&self, _: *mut ITimerHandler) -> tresult {
        kNotImplemented
    }
}
