//! What a plugin may ask of the host.

use std::sync::atomic::Ordering::SeqCst;
use std::sync::atomic::{AtomicBool, AtomicUsize};

use clack_extensions::latency::{HostLatency, HostLatencyImpl};
use clack_host::prelude::*;

pub(super) struct Handlers;

impl HostHandlers for Handlers {
    type Shared<'a> = Requests;
    type MainThread<'a> = MainThread<'a>;
    type AudioProcessor<'a> = ();

    fn declare_extensions(builder: &mut HostExtensions<Self>, _: &Requests) {
        builder.register::<HostLatency>();
    }
}

#[derive(Default)]
pub(super) struct Requests {
    pub restart: AtomicBool,
    pub callback: AtomicBool,
    pub activating: AtomicBool,
    /// How often a new latency was announced outside an activation, and within one.
    pub latency_changes: [AtomicUsize; 2],
}

impl SharedHandler<'_> for Requests {
    fn request_restart(&self) {
        self.restart.store(true, SeqCst);
    }

    /// This host never puts a plugin to sleep, so there is none to wake.
    fn request_process(&self) {}

    fn request_callback(&self) {
        self.callback.store(true, SeqCst);
    }
}

pub(super) struct MainThread<'a>(pub &'a Requests);

impl<'a> MainThreadHandler<'a> for MainThread<'a> {}

impl HostLatencyImpl for MainThread<'_> {
    fn changed(&self) {
        self.0.latency_changes[usize::from(self.0.activating.load(SeqCst))].fetch_add(1, SeqCst);
    }
}
