//! Brings calls to the host's `IComponentHandler` onto its UI thread, where VST3 wants them.
//!
//! On X11 the editor has a thread of its own, and a new latency can come with a block. What is called
//! from such a thread waits here, and a [`Bell`] wakes the host's run loop for it.

use std::collections::VecDeque;
use std::sync::atomic::Ordering::SeqCst;
use std::sync::atomic::{AtomicBool, AtomicI32};
use std::sync::{Arc, Mutex};
use std::thread::{self, ThreadId};

use crossbeam::atomic::AtomicCell;
use vst3::Steinberg::Vst::*;
use vst3::Steinberg::{int32, kResultOk, tresult};
use vst3::{Class, ComPtr};

use super::bell::Bell;

enum Edit {
    Begin,
    Perform(ParamValue),
    End,
}

#[derive(Default)]
pub(super) struct Relay {
    host: Mutex<Option<ComPtr<IComponentHandler>>>,
    /// The thread on which the host gave its handler.
    ui_thread: AtomicCell<Option<ThreadId>>,
    edits: Mutex<VecDeque<(ParamID, Edit)>>,
    restart_flags: AtomicI32,
    is_dirty: AtomicBool,
    pub bell: Bell,
}

impl Relay {
    /// On the UI thread.
    pub fn set_host(&self, host: Option<ComPtr<IComponentHandler>>) {
        self.ui_thread.store(Some(thread::current().id()));
        if let Ok(mut held) = self.host.lock() {
            *held = host;
        }
    }

    /// On any thread. Off the UI thread it takes no lock.
    pub fn restart(&self, flags: int32) {
        self.restart_flags.fetch_or(flags, SeqCst);
        self.send_soon();
    }

    /// Tells the host that its project has changed.
    pub fn mark_dirty(&self) {
        self.is_dirty.store(true, SeqCst);
        self.send_soon();
    }

    fn edit(&self, id: ParamID, edit: Edit) -> tresult {
        if let Ok(mut edits) = self.edits.lock() {
            // In a host with no run loop, a long drag would pile up.
            let is_value = |edit: &Edit| matches!(edit, Edit::Perform(_));
            edits.pop_back_if(|(last_id, last)| *last_id == id && is_value(last) && is_value(&edit));
            edits.push_back((id, edit));
        }
        self.send_soon();
        kResultOk
    }

    pub fn is_ui_thread(&self) -> bool {
        self.ui_thread.load() == Some(thread::current().id())
    }

    /// On other systems the framework has already found the UI thread.
    fn send_soon(&self) {
        if self.is_ui_thread() || !cfg!(target_os = "linux") { self.send() } else { self.bell.ring() }
    }

    /// For calls that hosts make on any thread.
    pub fn send_if_on_ui_thread(&self) {
        if self.is_ui_thread() {
            self.send();
        }
    }

    /// Makes the calls that wait. This is the UI thread, and the host may call back in.
    pub fn send(&self) {
        let host = self.host.lock().ok().and_then(|host| host.clone());
        while let Some((id, edit)) = self.edits.lock().ok().and_then(|mut edits| edits.pop_front()) {
            // SAFETY: `host` holds a count.
            host.as_ref().map(|host| unsafe {
                match edit {
                    Edit::Begin => host.beginEdit(id),
                    Edit::Perform(travel) => host.performEdit(id, travel),
                    Edit::End => host.endEdit(id),
                }
            });
        }
        if self.is_dirty.swap(false, SeqCst) {
            // SAFETY: the cast takes a count.
            host.as_ref()
                .and_then(ComPtr::cast::<IComponentHandler2>)
                .map(|host| unsafe { host.setDirty(1) });
        }
        let flags = self.restart_flags.swap(0, SeqCst);
        // SAFETY: `host` holds a count.
        host.filter(|_| flags != 0).map(|host| unsafe { host.restartComponent(flags) });
    }
}

/// What the framework takes for the host's handler.
pub(super) struct Handler(pub Arc<Relay>);

impl Class for Handler {
    type Interfaces = (IComponentHandler,);
}

impl IComponentHandlerTrait for Handler {
    unsafe fn beginEdit(&self, id: ParamID) -> tresult {
        self.0.edit(id, Edit::Begin)
    }

    unsafe fn performEdit(&self, id: ParamID, travel: ParamValue) -> tresult {
        self.0.edit(id, Edit::Perform(travel))
    }

    unsafe fn endEdit(&self, id: ParamID) -> tresult {
        self.0.edit(id, Edit::End)
    }

    unsafe fn restartComponent(&self, flags: int32) -> tresult {
        self.0.restart(flags);
        kResultOk
    }
}
