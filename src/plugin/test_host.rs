//! A host in the same process, for tests that look inside the plugin or drive its editor.

use std::alloc::{GlobalAlloc, Layout};
use std::cell::Cell;
use std::sync::{Arc, Mutex};

use assert_no_alloc::AllocDisabler;
use nice_plug::context::gui::GuiContext;
use nice_plug::context::process::SendEventError;
use nice_plug::prelude::*;

use super::Heddle;
use super::script::Event;
use crate::dsp::{KeyEvent, Param, Settings};
use crate::link::params::HostParams;
use crate::link::taper;

pub(crate) const RATE: f32 = 48_000.0;

thread_local! {
    static BYTES: Cell<isize> = const { Cell::new(0) };
}

/// Counts each thread's memory, and lets `assert_no_alloc` see every call.
struct Counting;

// SAFETY: both calls are passed on unchanged to an allocator, and the count allocates nothing.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        BYTES.set(BYTES.get() + layout.size() as isize);
        // SAFETY: the caller's promises hold for the inner allocator too.
        unsafe { AllocDisabler.alloc(layout) }
    }

    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        BYTES.set(BYTES.get() - layout.size() as isize);
        // SAFETY: the pointer came from `alloc` above, and so from the inner allocator.
        unsafe { AllocDisabler.dealloc(pointer, layout) }
    }
}

#[global_allocator]
static ALLOCATOR: Counting = Counting;

/// What this thread has allocated and not freed.
pub(crate) fn bytes_in_use() -> isize {
    BYTES.get()
}

/// How often `work` allocates or frees.
pub(crate) fn allocations(work: impl FnOnce()) -> u32 {
    let before = assert_no_alloc::violation_count();
    assert_no_alloc::assert_no_alloc(work);
    assert_no_alloc::violation_count() - before
}

/// What the host offers the audio thread.
pub(crate) struct Audio {
    pub restarts: Cell<u32>,
    transport: Transport,
}

impl ActivateContext<Heddle> for Audio {
    fn plugin_api(&self) -> PluginApi {
        PluginApi::Vst3
    }
    fn execute(&self, (): ()) {}
    fn set_latency_samples(&self, _: u32) {}
    fn set_current_voice_capacity(&self, _: u32) {}
}

impl ProcessContext<Heddle> for Audio {
    fn plugin_api(&self) -> PluginApi {
        PluginApi::Vst3
    }
    fn execute_background(&self, (): ()) {}
    fn execute_gui(&self, (): ()) {}
    fn transport(&self) -> &Transport {
        &self.transport
    }
    fn next_event(&mut self) -> Option<NoteEvent<()>> {
        None
    }
    fn try_send_event(&mut self, event: NoteEvent<()>) -> Result<(), (NoteEvent<()>, SendEventError)> {
        Err((event, SendEventError::NoOutputBuffer))
    }
    fn set_latency_samples(&self, _: u32) {}
    fn request_restart(&self) {
        self.restarts.set(self.restarts.get() + 1);
    }
    fn set_current_voice_capacity(&self, _: u32) {}
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Gesture {
    Begin(Param),
    Set(Param),
    End(Param),
}

/// What the host offers the editor. It keeps a record, and like a host at rest hands nothing back.
struct Recorder {
    params: Arc<HostParams>,
    gestures: Mutex<Vec<Gesture>>,
}

impl Recorder {
    fn record(&self, pointer: ParamPtr, gesture: fn(Param) -> Gesture) {
        let param = Param::ALL.iter().find(|&&param| self.params.pointer(param) == pointer).unwrap();
        self.gestures.lock().unwrap().push(gesture(*param));
    }
}

impl GuiContextInner for Recorder {
    fn plugin_api(&self) -> PluginApi {
        PluginApi::Vst3
    }
    unsafe fn raw_begin_set_parameter(&self, pointer: ParamPtr) {
        self.record(pointer, Gesture::Begin);
    }
    unsafe fn raw_set_parameter_normalized(&self, pointer: ParamPtr, _: f32) {
        self.record(pointer, Gesture::Set);
    }
    unsafe fn raw_end_set_parameter(&self, pointer: ParamPtr) {
        self.record(pointer, Gesture::End);
    }
    fn get_state(&self) -> PluginState {
        unreachable!("the editor works through parameters alone")
    }
    fn set_state(&self, _: PluginState) {
        unreachable!("the editor works through parameters alone")
    }
    fn request_restart(&self) {
        unreachable!("the editor works through parameters alone")
    }
}

/// An active stereo instance.
pub(crate) struct TestHost {
    pub plugin: Heddle,
    pub audio: Audio,
    recorder: Arc<Recorder>,
}

impl TestHost {
    pub fn new() -> Self {
        let plugin = Heddle::default();
        let recorder =
            Arc::new(Recorder { params: plugin.shared.params.clone(), gestures: Mutex::default() });
        let audio = Audio { restarts: Cell::new(0), transport: Transport::new(RATE) };
        let mut host = Self { plugin, audio, recorder };
        host.activate();
        host
    }

    pub fn activate(&mut self) {
        let process_mode = ProcessMode::Realtime;
        let config =
            BufferConfig { sample_rate: RATE, min_buffer_size: None, max_buffer_size: 1 << 20, process_mode };
        assert!(self.plugin.activate(&Heddle::AUDIO_IO_LAYOUTS[0], &config, &mut self.audio));
        self.plugin.shared.tell_latency();
    }

    pub fn gui(&self) -> GuiContext {
        GuiContext::new(self.recorder.clone())
    }

    /// All that the editor has sent since the last call.
    pub fn gestures(&self) -> Vec<Gesture> {
        std::mem::take(&mut self.recorder.gestures.lock().unwrap())
    }

    pub fn settings(&self) -> Settings {
        self.plugin.shared.params.settings()
    }

    /// Sets a parameter as automation does: by its travel.
    pub fn automate(&self, param: Param, value: impl Into<f64>) {
        self.plugin.shared.params.set(param, taper::travel(param, value.into()));
    }

    /// Sends a key event with the next block.
    pub fn press(&self, event: KeyEvent) {
        self.plugin.shared.script.borrow_mut().push(0, Event::Key(event));
    }

    /// Plays one block, and fails if the plugin allocates.
    pub fn play(&mut self, input: &[Vec<f32>], range: std::ops::Range<usize>) -> Vec<Vec<f32>> {
        let mut block: Vec<_> = input.iter().map(|channel| channel[range.clone()].to_vec()).collect();
        let (mut buffer, channels) = (Buffer::default(), block.iter_mut().map(Vec::as_mut_slice));
        // SAFETY: every channel has the length given, and outlives the buffer.
        unsafe { buffer.set_slices(range.len(), |slices| slices.extend(channels)) };
        let mut none = AuxiliaryBuffers { inputs: &mut [], outputs: &mut [] };
        let process = || _ = self.plugin.process(&mut buffer, &mut none, &mut self.audio);
        assert_eq!(allocations(process), 0, "the audio thread allocated");
        block
    }
}
