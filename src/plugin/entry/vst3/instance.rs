//! One VST3 instance: the framework's, behind the interfaces that Heddle has a use for.

use std::ffi::CStr;
use std::ptr::null_mut;
use std::rc::Rc;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;

use nice_plug::wrapper::vst3::Wrapper;
use vst3::Steinberg::Vst::RestartFlags_::kLatencyChanged;
use vst3::Steinberg::Vst::*;
use vst3::Steinberg::*;
use vst3::{Class, ComPtr, ComRef, ComWrapper};

use super::controllers::{Controller, text};
use super::events;
use super::relay::{Handler, Relay};
use super::run_loops::{Offer, RunLoops};
use super::view::Views;
use crate::dsp::Param;
use crate::plugin::entry::{Ids, buses, is_list};
use crate::plugin::habits::Habit;
use crate::plugin::shared::Shared;
use crate::plugin::{Heddle, script, state};

pub(super) struct Instance {
    inner: Wrapper<Heddle>,
    shared: Arc<Shared>,
    ids: Ids,
    is_processing: AtomicBool,
    is_set_up_offline: AtomicBool,
    relay: Arc<Relay>,
    run_loops: Rc<RunLoops>,
    views: Views,
}

impl Class for Instance {
    type Interfaces =
        (IComponent, IEditController, IAudioProcessor, IMidiMapping, IProcessContextRequirements, IUnitInfo);
}

impl Instance {
    pub fn new() -> Self {
        let (shared, inner) = Shared::lend(Wrapper::<Heddle>::new);
        // SAFETY: zeros are a valid `ParameterInfo`, and each index is that of a parameter.
        let ids = Ids::new(|index| unsafe {
            let mut info: ParameterInfo = std::mem::zeroed();
            inner.getParameterInfo(index as int32, &mut info);
            info.id
        });
        let relay = Arc::<Relay>::default();
        if let Some(handler) = ComWrapper::new(Handler(relay.clone())).as_com_ref() {
            // SAFETY: the handler is alive, and the framework takes a count on it.
            unsafe { inner.setComponentHandler(handler.as_ptr()) };
        }
        let dirtied = relay.clone();
        shared.link.set_on_change(Some(Box::new(move || dirtied.mark_dirty())));
        let run_loops = Rc::new(RunLoops::new(relay.clone()));
        let views = Views::new(run_loops.clone(), shared.link.clone());
        Self {
            inner,
            shared,
            ids,
            is_processing: false.into(),
            is_set_up_offline: false.into(),
            relay,
            run_loops,
            views,
        }
    }

    /// Left to the next block, the news would come once a bounce has begun.
    fn announce_new_latency(&self) {
        // Off the UI thread, other systems leave it to the framework and the next block.
        if (cfg!(target_os = "linux") || self.relay.is_ui_thread()) && self.shared.has_new_latency() {
            self.relay.restart(kLatencyChanged);
        }
        self.relay.send_if_on_ui_thread();
    }
}

impl Drop for Instance {
    /// Not every host calls `terminate`.
    fn drop(&mut self) {
        self.relay.set_host(None);
    }
}

impl IPluginBaseTrait for Instance {
    unsafe fn initialize(&self, context: *mut FUnknown) -> tresult {
        // SAFETY: the context is null or valid, and the host's call is passed on unchanged.
        unsafe {
            self.run_loops.set(Offer::Context, ComRef::from_raw(context).and_then(|context| context.cast()));
            let mut name: String128 = [0; _];
            if let Some(host) =
                ComRef::from_raw(context).and_then(|context| context.cast::<IHostApplication>())
                && host.getName(&mut name) == kResultOk
            {
                let habit = Habit::of_host(&String::from_utf16_lossy(&name));
                self.shared.habit.store(habit);
                self.views.keeps_first_size.set(cfg!(target_os = "linux") && habit == Habit::Ardour);
            }
            self.inner.initialize(context)
        }
    }

    unsafe fn terminate(&self) -> tresult {
        self.relay.set_host(None);
        self.run_loops.set(Offer::Context, None);
        // SAFETY: the host's call is passed on unchanged.
        unsafe { self.inner.terminate() }
    }
}

impl IComponentTrait for Instance {
    forward! { IComponentTrait:
        getControllerClassId(id: *mut TUID) -> tresult;
        setIoMode(mode: IoMode) -> tresult;
        getBusCount(kind: MediaType, way: BusDirection) -> int32;
        getBusInfo(kind: MediaType, way: BusDirection, index: int32, out: *mut BusInfo) -> tresult;
        getRoutingInfo(input: *mut RoutingInfo, output: *mut RoutingInfo) -> tresult;
        activateBus(kind: MediaType, way: BusDirection, index: int32, on: TBool) -> tresult;
    }

    unsafe fn setActive(&self, on: TBool) -> tresult {
        // SAFETY: the host's call is passed on unchanged.
        let result = unsafe { self.inner.setActive(on) };
        self.announce_new_latency();
        result
    }

    unsafe fn getState(&self, stream: *mut IBStream) -> tresult {
        // SAFETY: the host's stream is null or valid during the call.
        let Some(stream) = (unsafe { ComRef::from_raw(stream) }) else { return kInvalidArgument };
        let Some(json) = state::save(&self.shared.params) else { return kInternalError };
        let take = |bytes: &[u8]| {
            // Some hosts leave the count alone when they take all.
            let mut count = bytes.len() as int32;
            // SAFETY: the stream only reads, and no more than the length given.
            let result = unsafe { stream.write(bytes.as_ptr().cast_mut().cast(), count, &mut count) };
            if result == kResultOk { count.into() } else { 0 }
        };
        if state::write(&json, take) { kResultOk } else { kResultFalse }
    }

    unsafe fn setState(&self, stream: *mut IBStream) -> tresult {
        // SAFETY: the host's stream is null or valid during the call.
        let Some(stream) = (unsafe { ComRef::from_raw(stream) }) else { return kInvalidArgument };
        let is_loaded = self.shared.load(|buffer| {
            // Some hosts report a failure for a read that reaches the end, so only the count is heeded.
            let mut count = 0;
            // SAFETY: the stream writes no more than the buffer's length.
            unsafe { stream.read(buffer.as_mut_ptr().cast(), buffer.len() as int32, &mut count) };
            count.into()
        });
        self.announce_new_latency();
        if is_loaded { kResultOk } else { kResultFalse }
    }
}

impl IEditControllerTrait for Instance {
    forward! { IEditControllerTrait:
        setComponentState(stream: *mut IBStream) -> tresult;
        setState(stream: *mut IBStream) -> tresult;
        getState(stream: *mut IBStream) -> tresult;
        getParamValueByString(id: ParamID, text: *mut TChar, out: *mut ParamValue) -> tresult;
        normalizedParamToPlain(id: ParamID, travel: ParamValue) -> ParamValue;
        plainParamToNormalized(id: ParamID, value: ParamValue) -> ParamValue;
    }

    unsafe fn getParameterCount(&self) -> int32 {
        (Param::ALL.len() + Controller::ALL.len()) as int32
    }

    unsafe fn getParamStringByValue(&self, id: ParamID, travel: ParamValue, out: *mut String128) -> tresult {
        // SAFETY: `out` is null or can be written, and the host's call is passed on unchanged.
        unsafe {
            match Controller::of_id(id).and(out.as_mut()) {
                Some(out) => *out = text(&format!("{travel:.3}")),
                None => return self.inner.getParamStringByValue(id, travel, out),
            }
        }
        kResultOk
    }

    unsafe fn setComponentHandler(&self, handler: *mut IComponentHandler) -> tresult {
        // SAFETY: the handler is null or valid, and this takes a count on it.
        self.relay.set_host(unsafe { ComRef::from_raw(handler) }.map(|handler| handler.to_com_ptr()));
        kResultOk
    }

    unsafe fn getParamNormalized(&self, id: ParamID) -> ParamValue {
        let at_rest = Controller::of_id(id).map_or(0.0, Controller::at_rest);
        self.ids.param(id).map_or(at_rest, |param| self.shared.params.shown(param).into())
    }

    unsafe fn setParamNormalized(&self, id: ParamID, travel: ParamValue) -> tresult {
        // A controller is heard only with its block.
        if Controller::of_id(id).is_some() {
            return kResultOk;
        }
        let Some(param) = self.ids.param(id).filter(|_| travel.is_finite()) else { return kInvalidArgument };
        let travel = travel.clamp(0.0, 1.0) as f32;
        // The latency has no automation to lag behind.
        if self.is_processing.load(Relaxed) && !param.sets_latency() {
            self.shared.params.promise(param, travel);
        } else {
            self.shared.set(script::Event::Value(param, travel));
        }
        self.announce_new_latency();
        kResultOk
    }

    /// The framework panics at the index just past the last.
    unsafe fn getParameterInfo(&self, index: int32, out: *mut ParameterInfo) -> tresult {
        if let Some(index) = (index as usize).checked_sub(Param::ALL.len()) {
            // SAFETY: `out` is null or can be written.
            let Some((controller, out)) = Controller::ALL.get(index).zip(unsafe { out.as_mut() }) else {
                return kInvalidArgument;
            };
            *out = controller.info();
            return kResultOk;
        }
        // SAFETY: the host's call is passed on unchanged, and succeeds only if `out` can be written.
        unsafe {
            let result = self.inner.getParameterInfo(index, out);
            if result == kResultOk && is_list(index as usize) {
                (*out).flags |= ParameterInfo_::ParameterFlags_::kIsList;
            }
            result
        }
    }

    unsafe fn createView(&self, name: FIDString) -> *mut IPlugView {
        // SAFETY: both are C strings. Some hosts give no name.
        if !name.is_null() && unsafe { CStr::from_ptr(name) != CStr::from_ptr(ViewType::kEditor) } {
            return null_mut();
        }
        // SAFETY: the host's call is passed on unchanged, and the view comes with a count for its caller.
        let make = || unsafe { ComPtr::from_raw(self.inner.createView(name)) };
        self.views.open(make).map_or(null_mut(), ComPtr::into_raw)
    }
}

impl IMidiMappingTrait for Instance {
    unsafe fn getMidiControllerAssignment(
        &self,
        bus: int32,
        _: int16,
        number: CtrlNumber,
        id: *mut ParamID,
    ) -> tresult {
        // SAFETY: `id` is null or can be written.
        let Some((controller, id)) =
            Controller::of_number(number).filter(|_| bus == 0).zip(unsafe { id.as_mut() })
        else {
            return kResultFalse;
        };
        *id = controller.id();
        kResultOk
    }
}

impl IAudioProcessorTrait for Instance {
    forward! { IAudioProcessorTrait:
        setBusArrangements(inputs: *mut SpeakerArrangement, ins: int32, outputs: *mut SpeakerArrangement, outs: int32) -> tresult;
        getBusArrangement(way: BusDirection, index: int32, out: *mut SpeakerArrangement) -> tresult;
        canProcessSampleSize(size: int32) -> tresult;
    }

    unsafe fn getLatencySamples(&self) -> uint32 {
        self.shared.tell_latency()
    }

    unsafe fn setProcessing(&self, on: TBool) -> tresult {
        self.is_processing.store(on != 0, Relaxed);
        if on == 0 {
            self.shared.pauses.stop();
        }
        kResultOk
    }

    unsafe fn setupProcessing(&self, setup: *mut ProcessSetup) -> tresult {
        // SAFETY: `setup` is null or valid, and the host's call is passed on unchanged.
        unsafe {
            if let Some(setup) = setup.as_ref() {
                if self.inner.canProcessSampleSize(setup.symbolicSampleSize) != kResultOk {
                    return kResultFalse;
                }
                self.is_set_up_offline
                    .store(i64::from(setup.processMode) == i64::from(ProcessModes_::kOffline), Relaxed);
                self.shared.expect_rate(setup.sampleRate);
            }
            self.inner.setupProcessing(setup)
        }
    }

    unsafe fn process(&self, block: *mut ProcessData) -> tresult {
        // SAFETY: the host's block is null or valid during the call.
        let Some(block) = (unsafe { block.as_ref() }) else { return kInvalidArgument };
        self.shared.params.forget_promises();
        // Some hosts begin and end a bounce with no new setup.
        let is_offline = i64::from(block.processMode) == i64::from(ProcessModes_::kOffline);
        self.shared.pauses.is_offline.store(is_offline || self.is_set_up_offline.load(Relaxed), Relaxed);
        let wanted = self.shared.channels.load(Relaxed);
        let is_float = i64::from(block.symbolicSampleSize) == i64::from(SymbolicSampleSizes_::kSample32);
        // SAFETY: a bus has as many channels as it says, and each is null or as long as the block.
        let outputs = unsafe {
            let first = |buses: *mut AudioBusBuffers, count: int32| match buses.as_ref() {
                Some(bus) if count > 0 && is_float && block.numSamples > 0 => {
                    buses::channels(bus.__field0.channelBuffers32, bus.numChannels.max(0) as usize)
                }
                _ => &[],
            };
            let (inputs, outputs) =
                (first(block.inputs, block.numInputs), first(block.outputs, block.numOutputs));
            if !outputs.is_empty() {
                (*block.outputs).silenceFlags = 0;
            }
            buses::prepare(inputs, outputs, block.numSamples.max(0) as usize, wanted)
        };
        let play = || {
            let Some(mut outputs) = outputs else { return };
            let channels = AudioBusBuffers__type0 { channelBuffers32: outputs.as_mut_ptr() };
            let mut bus =
                AudioBusBuffers { numChannels: wanted as int32, silenceFlags: 0, __field0: channels };
            let mut plain = ProcessData {
                numInputs: 0,
                inputs: null_mut(),
                numOutputs: 1,
                outputs: &mut bus,
                inputParameterChanges: null_mut(),
                inputEvents: null_mut(),
                processContext: null_mut(),
                ..*block
            };
            // SAFETY: the block is the host's, with less in it.
            unsafe { self.inner.process(&mut plain) };
        };
        // SAFETY: the block's pointers are null or valid during the call.
        let count = unsafe { block.processContext.as_ref() }.and_then(events::steady_count);
        // SAFETY: as above.
        let fill = |script: &mut _| unsafe { events::read(block, &self.ids, &self.shared.params, script) };
        self.shared.run_block((count, block.numSamples.into()), fill, play);
        if cfg!(target_os = "linux") && self.shared.has_new_latency() {
            self.relay.restart(kLatencyChanged);
        }
        kResultOk
    }

    unsafe fn getTailSamples(&self) -> uint32 {
        self.shared.tail()
    }
}

impl IProcessContextRequirementsTrait for Instance {
    unsafe fn getProcessContextRequirements(&self) -> uint32 {
        let count = i64::from(IProcessContextRequirements_::Flags_::kNeedContinousTimeSamples) as uint32;
        // SAFETY: the host's call is passed on unchanged.
        count | unsafe { self.inner.getProcessContextRequirements() }
    }
}

impl IUnitInfoTrait for Instance {
    forward! { IUnitInfoTrait:
        getUnitCount() -> int32;
        getUnitInfo(index: int32, out: *mut UnitInfo) -> tresult;
        getProgramListCount() -> int32;
        getProgramListInfo(index: int32, out: *mut ProgramListInfo) -> tresult;
        getProgramName(list: ProgramListID, index: int32, out: *mut String128) -> tresult;
        getProgramInfo(list: ProgramListID, index: int32, attribute: Vst::CString, out: *mut String128) -> tresult;
        hasProgramPitchNames(list: ProgramListID, index: int32) -> tresult;
        getProgramPitchName(list: ProgramListID, index: int32, key: int16, out: *mut String128) -> tresult;
        getSelectedUnit() -> UnitID;
        selectUnit(unit: UnitID) -> tresult;
        getUnitByBus(kind: MediaType, way: BusDirection, bus: int32, channel: int32, out: *mut UnitID) -> tresult;
        setUnitProgramData(list: int32, index: int32, stream: *mut IBStream) -> tresult;
    }
}
