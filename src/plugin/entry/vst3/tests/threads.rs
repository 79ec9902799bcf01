//! The host's handler is called on its UI thread alone.

use std::sync::Arc;
use std::thread;

use super::frame::HostFrame;
use super::track::{Handler, Track};
use super::*;
use crate::dsp::{Param, Resolution};
use crate::plugin::entry::vst3::relay::{self, Relay};
use crate::plugin::entry::vst3::run_loops::{Offer, RunLoops};

/// Lends what this thread does not touch meanwhile to another.
fn elsewhere<T>(lent: &mut T, work: fn(&mut T)) {
    struct Lent<'a, T>(&'a mut T);
    // SAFETY: the scope ends before this thread goes on.
    unsafe impl<T> Send for Lent<'_, T> {}
    let lent = Lent(lent);
    thread::scope(|scope| _ = scope.spawn(move || work({ lent }.0)));
}

#[test]
fn a_latency_that_comes_with_a_block_is_told_by_the_run_loop_or_the_next_call() {
    for has_run_loop in [true, false] {
        let (mut track, context) = (Track::new(), ComWrapper::new(HostFrame::default()));
        let given = context.as_com_ref::<FUnknown>().filter(|_| has_run_loop);
        // SAFETY: the context is null or alive.
        unsafe { track.controller.initialize(given.map_or(null_mut(), |given| given.as_ptr())) };
        track.start();
        track.handler.1.take();
        elsewhere(&mut track, |track| {
            track.play(
                &mut [vec![0.0; 8], vec![0.0; 8]],
                &[(0, Param::Resolution, Resolution::Live.into())],
                vec![],
            );
        });
        assert!(track.handler.1.borrow().is_empty());
        if has_run_loop {
            context.run();
        } else {
            // SAFETY: the call takes no pointer.
            unsafe { track.controller.setParamNormalized(track.id(Param::Mix as usize).unwrap(), 0.5) };
        }
        assert_eq!(track.handler.1.take(), [("restartComponent", thread::current().id())]);
        // SAFETY: the call takes no pointer.
        unsafe { track.controller.terminate() };
        assert!(context.0.borrow().is_empty());
    }
}

#[test]
fn edits_from_the_windows_thread_wait_for_the_run_loop_or_the_windows_end() {
    let (relay, host, frame) =
        (Arc::<Relay>::default(), ComWrapper::new(Handler::default()), ComWrapper::new(HostFrame::default()));
    relay.set_host(host.to_com_ptr());
    let run_loops = RunLoops::new(relay.clone());
    run_loops.set(Offer::Window, frame.to_com_ptr());
    for is_closed in [false, true] {
        // SAFETY: the calls take no pointer.
        elsewhere(&mut relay::Handler(relay.clone()), |handler| unsafe {
            handler.beginEdit(7);
            [0.1, 0.2].into_iter().for_each(|travel| _ = handler.performEdit(7, travel));
            handler.endEdit(7);
            handler.0.mark_dirty();
        });
        assert!(host.1.borrow().is_empty());
        if is_closed {
            run_loops.set(Offer::Window, None)
        } else {
            frame.run()
        }
        assert_eq!(
            host.1.take(),
            ["beginEdit", "performEdit", "endEdit", "setDirty"].map(|call| (call, thread::current().id()))
        );
    }
}
