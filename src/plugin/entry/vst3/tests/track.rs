//! One instance on a track, and what the host sends it.

use std::cell::{Cell, RefCell};
use std::thread::{self, ThreadId};

use super::*;
use crate::dsp::Param;
use crate::link::taper::travel;
use crate::plugin::test_host::allocations;

pub(super) const RATE: f64 = 48_000.0;

/// The points of one parameter's automation.
struct Queue(ParamID, Vec<(int32, ParamValue)>);

impl Class for Queue {
    type Interfaces = (IParamValueQueue,);
}

impl IParamValueQueueTrait for Queue {
    unsafe fn getParameterId(&self) -> ParamID {
        self.0
    }
    unsafe fn getPointCount(&self) -> int32 {
        self.1.len() as int32
    }
    unsafe fn getPoint(&self, index: int32, time: *mut int32, travel: *mut ParamValue) -> tresult {
        // SAFETY: the plugin gives room for both.
        unsafe { (*time, *travel) = self.1[index as usize] };
        kResultOk
    }
    unsafe fn addPoint(&self, _: int32, _: ParamValue, _: *mut int32) -> tresult {
        kNotImplemented
    }
}

/// A block's changes and notes.
struct Sent(Vec<ComPtr<IParamValueQueue>>, Vec<Event>);

impl Class for Sent {
    type Interfaces = (IParameterChanges, IEventList);
}

impl IParameterChangesTrait for Sent {
    unsafe fn getParameterCount(&self) -> int32 {
        self.0.len() as int32
    }
    unsafe fn getParameterData(&self, index: int32) -> *mut IParamValueQueue {
        self.0[index as usize].as_ptr()
    }
    unsafe fn addParameterData(&self, _: *const ParamID, _: *mut int32) -> *mut IParamValueQueue {
        null_mut()
    }
}

impl IEventListTrait for Sent {
    unsafe fn getEventCount(&self) -> int32 {
        self.1.len() as int32
    }
    unsafe fn getEvent(&self, index: int32, out: *mut Event) -> tresult {
        // SAFETY: the plugin gives room for it.
        unsafe { out.write(self.1[index as usize]) };
        kResultOk
    }
    unsafe fn addEvent(&self, _: *mut Event) -> tresult {
        kNotImplemented
    }
}

/// Counts the times that it is told of a new latency, and notes the thread of each call.
#[derive(Default)]
pub(super) struct Handler(pub Cell<u32>, pub RefCell<Vec<(&'static str, ThreadId)>>);

impl Class for Handler {
    type Interfaces = (IComponentHandler, IComponentHandler2);
}

impl IComponentHandler2Trait for Handler {
    unsafe fn setDirty(&self, _: TBool) -> tresult {
        self.1.borrow_mut().push(("setDirty", thread::current().id()));
        kResultOk
    }
    unsafe fn requestOpenEditor(&self, _: FIDString) -> tresult {
        kNotImplemented
    }
    unsafe fn startGroupEdit(&self) -> tresult {
        kNotImplemented
    }
    unsafe fn finishGroupEdit(&self) -> tresult {
        kNotImplemented
    }
}

impl IComponentHandlerTrait for Handler {
    unsafe fn beginEdit(&self, _: ParamID) -> tresult {
        self.1.borrow_mut().push(("beginEdit", thread::current().id()));
        kResultOk
    }
    unsafe fn performEdit(&self, _: ParamID, _: ParamValue) -> tresult {
        self.1.borrow_mut().push(("performEdit", thread::current().id()));
        kResultOk
    }
    unsafe fn endEdit(&self, _: ParamID) -> tresult {
        self.1.borrow_mut().push(("endEdit", thread::current().id()));
        kResultOk
    }
    unsafe fn restartComponent(&self, flags: int32) -> tresult {
        self.1.borrow_mut().push(("restartComponent", thread::current().id()));
        self.0.set(self.0.get() + u32::from(flags == RestartFlags_::kLatencyChanged));
        kResultOk
    }
}

pub(super) struct Track {
    pub handler: ComWrapper<Handler>,
    pub processor: ComPtr<IAudioProcessor>,
    pub controller: ComPtr<IEditController>,
    pub context: ProcessContext,
    /// For the next block: MIDI controllers by their numbers, each with its sample and its travel.
    pub controllers: Vec<(CtrlNumber, int32, ParamValue)>,
}

impl Track {
    pub fn new() -> Self {
        let component = component();
        // SAFETY: zeros are a context with nothing in it.
        let context = unsafe { std::mem::zeroed() };
        let (handler, controller) = (ComWrapper::new(Handler::default()), component.cast().unwrap());
        let track =
            Self { handler, processor: component.cast().unwrap(), controller, context, controllers: vec![] };
        // SAFETY: the handler is alive, and the plugin takes a count on it.
        unsafe { track.controller.setComponentHandler(track.handler.as_com_ref().unwrap().as_ptr()) };
        track
    }

    pub fn set_up(&self, rate: f64) {
        let mut setup = ProcessSetup {
            processMode: 0,
            symbolicSampleSize: 0,
            maxSamplesPerBlock: 1 << 17,
            sampleRate: rate,
        };
        // SAFETY: the setup outlives the call.
        assert_eq!(unsafe { self.processor.setupProcessing(&mut setup) }, kResultOk);
    }

    pub fn start(&self) {
        self.set_up(RATE);
        // SAFETY: the calls come in VST3's order.
        unsafe {
            assert_eq!(self.processor.cast::<IComponent>().unwrap().setActive(1), kResultOk);
            self.processor.setProcessing(1);
        }
    }

    pub fn id(&self, index: usize) -> Option<ParamID> {
        // SAFETY: zeros are a valid `ParameterInfo`.
        unsafe {
            let mut info: ParameterInfo = std::mem::zeroed();
            (self.controller.getParameterInfo(index as int32, &mut info) == kResultOk).then_some(info.id)
        }
    }

    /// Processes in place, and fails if the plugin allocates.
    pub fn play(&mut self, sound: &mut [Vec<f32>], changes: &[(int32, Param, f64)], notes: Vec<Event>) {
        let queue = |changes: &[(int32, Param, f64)]| {
            let points = changes.iter().map(|&(time, param, value)| (time, travel(param, value).into()));
            let queue = Queue(self.id(changes[0].1 as usize).unwrap(), points.collect());
            ComWrapper::new(queue).to_com_ptr().unwrap()
        };
        let mapped = |&(number, time, travel): &(CtrlNumber, int32, ParamValue)| {
            let (mapping, mut id) = (self.controller.cast::<IMidiMapping>().unwrap(), 0);
            // SAFETY: there is room for the answer.
            assert_eq!(unsafe { mapping.getMidiControllerAssignment(0, 5, number, &mut id) }, kResultOk);
            ComWrapper::new(Queue(id, vec![(time, travel)])).to_com_ptr().unwrap()
        };
        let queues =
            changes.chunk_by(|a, b| a.1 == b.1).map(queue).chain(self.controllers.iter().map(mapped));
        let sent = ComWrapper::new(Sent(queues.collect(), notes));
        let mut channels: Vec<_> = sound.iter_mut().map(|channel| channel.as_mut_ptr()).collect();
        let __field0 = AudioBusBuffers__type0 { channelBuffers32: channels.as_mut_ptr() };
        let [mut input, mut output] =
            [AudioBusBuffers { numChannels: channels.len() as int32, silenceFlags: 0, __field0 }; 2];
        let mut block = ProcessData {
            processMode: 0,
            symbolicSampleSize: 0,
            numSamples: sound.first().map_or(64, |channel| channel.len() as int32),
            numInputs: 1,
            numOutputs: 1,
            inputs: &mut input,
            outputs: &mut output,
            inputParameterChanges: sent.as_com_ref().unwrap().as_ptr(),
            outputParameterChanges: null_mut(),
            inputEvents: sent.as_com_ref().unwrap().as_ptr(),
            outputEvents: null_mut(),
            processContext: &mut self.context,
        };
        // SAFETY: all that the block points to outlives the call.
        assert_eq!(allocations(|| assert_eq!(unsafe { self.processor.process(&mut block) }, kResultOk)), 0);
    }
}

pub(super) fn note_on(time: int32, pitch: int16) -> Event {
    let note = NoteOnEvent { channel: 0, pitch, tuning: 0.0, velocity: 1.0, length: 0, noteId: -1 };
    Event {
        busIndex: 0,
        sampleOffset: time,
        ppqPosition: 0.0,
        flags: 0,
        r#type: 0,
        __field0: Event__type0 { noteOn: note },
    }
}
