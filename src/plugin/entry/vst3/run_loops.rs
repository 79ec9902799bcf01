//! Keeps the relay's bell registered with one run loop of a Linux host.

use std::cell::RefCell;
use std::sync::Arc;

use vst3::Steinberg::Linux::*;
use vst3::{Class, ComPtr, ComWrapper};

use super::relay::Relay;

/// Where a host offers a run loop. The first that it does is used.
#[derive(Clone, Copy)]
pub(super) enum Offer {
    Window,
    Context,
}

/// It lives on the UI thread.
pub(super) struct RunLoops {
    listener: ComWrapper<Listener>,
    offered: RefCell<[Option<ComPtr<IRunLoop>>; 2]>,
}

impl RunLoops {
    pub fn new(relay: Arc<Relay>) -> Self {
        Self { listener: ComWrapper::new(Listener(relay)), offered: RefCell::default() }
    }

    /// Takes a run loop or gives it back. What waits is sent, since its bell may now go unheard.
    pub fn set(&self, offer: Offer, run_loop: Option<ComPtr<IRunLoop>>) {
        let used = || self.offered.borrow().iter().flatten().next().cloned();
        let old = used();
        self.offered.borrow_mut()[offer as usize] = run_loop;
        if let (Some(listener), Some(descriptor)) =
            (self.listener.as_com_ref(), self.listener.0.bell.descriptor())
        {
            // SAFETY: the listener is alive, and was registered with the old run loop.
            unsafe {
                old.map(|run_loop| run_loop.unregisterEventHandler(listener.as_ptr()));
                used().map(|run_loop| run_loop.registerEventHandler(listener.as_ptr(), descriptor));
            }
        }
        self.listener.0.send_if_on_ui_thread();
    }
}

impl Drop for RunLoops {
    fn drop(&mut self) {
        [Offer::Context, Offer::Window].into_iter().for_each(|offer| self.set(offer, None));
    }
}

struct Listener(Arc<Relay>);

impl Class for Listener {
    type Interfaces = (IEventHandler,);
}

impl IEventHandlerTrait for Listener {
    unsafe fn onFDIsSet(&self, _: FileDescriptor) {
        self.0.bell.silence();
        self.0.send();
    }
}
