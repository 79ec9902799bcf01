//! One CLAP instance: the framework's tables of calls, with some entries replaced.
//!
//! In every call here, CLAP promises that the first argument is the live instance that [`create`]
//! gave, and that the other pointers are null or valid during the call.

use std::ffi::{CStr, c_char, c_void};
use std::ptr::{from_ref, null, null_mut};
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicPtr, AtomicU32};

use clap_sys::audio_buffer::clap_audio_buffer;
use clap_sys::events::{clap_input_events, clap_output_events};
use clap_sys::ext::gui::{CLAP_EXT_GUI, clap_plugin_gui};
use clap_sys::ext::params::{
    CLAP_EXT_PARAMS, CLAP_PARAM_IS_ENUM, CLAP_PARAM_RESCAN_VALUES, clap_host_params, clap_param_info,
    clap_plugin_params,
};
use clap_sys::ext::render::{
    CLAP_EXT_RENDER, CLAP_RENDER_OFFLINE, clap_plugin_render, clap_plugin_render_mode,
};
use clap_sys::ext::state::{CLAP_EXT_STATE, clap_host_state, clap_plugin_state};
use clap_sys::ext::tail::{CLAP_EXT_TAIL, clap_host_tail, clap_plugin_tail};
use clap_sys::host::clap_host;
use clap_sys::plugin::clap_plugin;
use clap_sys::process::{CLAP_PROCESS_CONTINUE, CLAP_PROCESS_ERROR, clap_process, clap_process_status};
use clap_sys::stream::{clap_istream, clap_ostream};
use nice_plug::wrapper::clap::Wrapper;

use super::events;
use crate::dsp::Param;
use crate::plugin::entry::{Ids, buses, is_list};
use crate::plugin::habits::Habit;
use crate::plugin::shared::Shared;
use crate::plugin::{Heddle, state};

static RENDER: clap_plugin_render =
    clap_plugin_render { has_hard_realtime_requirement: Some(needs_real_time), set: Some(set_render_mode) };
static STATE: clap_plugin_state = clap_plugin_state { save: Some(save), load: Some(load) };
static TAIL: clap_plugin_tail = clap_plugin_tail { get: Some(tail) };

/// The host holds a pointer to the first field. Its data is the wrapper, as the framework expects.
#[repr(C)]
pub(super) struct Instance {
    calls: clap_plugin,
    params: clap_plugin_params,
    framework: clap_plugin,
    framework_params: clap_plugin_params,
    /// Ours and the framework's, unless this system can show no editor.
    guis: Option<[clap_plugin_gui; 2]>,
    wrapper: Arc<Wrapper<Heddle>>,
    pub shared: Arc<Shared>,
    ids: Ids,
    host: *const clap_host,
    /// Null until the first activation, and in a host that lacks it.
    host_tail: AtomicPtr<clap_host_tail>,
    /// The tail that the host knows of.
    tail: AtomicU32,
    /// Whether the host has yet to hear that its project has changed.
    is_dirty: Arc<AtomicBool>,
}

impl Instance {
    fn host_extension(&self, id: &CStr) -> *const c_void {
        // SAFETY: the host outlives the instance.
        unsafe { (*self.host).get_extension.map_or(null(), |get| get(self.host, id.as_ptr())) }
    }

    /// On the audio thread, as CLAP asks.
    fn announce_new_tail(&self) {
        let tail = self.shared.tail();
        // SAFETY: the host and its extensions outlive the instance.
        unsafe {
            if self.tail.swap(tail, Relaxed) != tail
                && let Some(&clap_host_tail { changed: Some(changed) }) =
                    self.host_tail.load(Relaxed).as_ref()
            {
                changed(self.host);
            }
        }
    }
}

/// # Safety
/// `host` is valid until the instance is destroyed.
pub(super) unsafe fn create(host: *const clap_host) -> *const clap_plugin {
    // SAFETY: the caller's promise.
    let (shared, wrapper) = Shared::lend(|| unsafe { Wrapper::<Heddle>::new(host) });
    let framework = *wrapper.clap_plugin.borrow();
    // SAFETY: the table is the live wrapper's, and the extension of this ID has this type.
    let params = framework.get_extension.and_then(|get| unsafe {
        get(&framework, CLAP_EXT_PARAMS.as_ptr()).cast::<clap_plugin_params>().as_ref()
    });
    let Some(&params) = params else { return null() };
    // SAFETY: zeros are a valid `clap_param_info`, and each index is that of a parameter.
    let ids = Ids::new(|index| unsafe {
        let mut info: clap_param_info = std::mem::zeroed();
        params.get_info.map(|get| get(&framework, index, &mut info));
        info.id
    });
    // SAFETY: as for the parameters.
    let gui = framework
        .get_extension
        .and_then(|get| unsafe { get(&framework, CLAP_EXT_GUI.as_ptr()).cast::<clap_plugin_gui>().as_ref() });
    // SAFETY: the caller's promise, and the host's name is null or a C string.
    let name = unsafe { (*host).name.as_ref().map(|name| CStr::from_ptr(name).to_string_lossy()) };
    shared.habit.store(Habit::of_host(&name.unwrap_or_default()));
    let calls = clap_plugin {
        destroy: Some(destroy),
        activate: Some(activate),
        start_processing: Some(start_processing),
        stop_processing: Some(stop_processing),
        process: Some(process),
        get_extension: Some(extension),
        on_main_thread: Some(on_main_thread),
        ..framework
    };
    let is_dirty = Arc::<AtomicBool>::default();
    let (flag, address) = (is_dirty.clone(), AtomicPtr::new(host.cast_mut()));
    shared.link.set_on_change(Some(Box::new(move || {
        let host = address.load(Relaxed);
        flag.store(true, Relaxed);
        // SAFETY: `destroy` takes this call away, the host lives until then, and any thread may ask.
        unsafe { (*host).request_callback.map(|request| request(host)) };
    })));
    let instance = Instance {
        is_dirty,
        calls,
        params: clap_plugin_params { get_info: Some(param_info), flush: Some(flush), ..params },
        framework,
        framework_params: params,
        guis: gui.map(|&gui| [clap_plugin_gui { create: Some(create_gui), ..gui }, gui]),
        wrapper,
        shared,
        ids,
        host,
        host_tail: AtomicPtr::default(),
        tail: AtomicU32::default(),
    };
    Box::into_raw(Box::new(instance)).cast()
}

/// # Safety
/// `plugin` is null, or came from [`create`] and outlives `'a`.
pub(super) unsafe fn instance<'a>(plugin: *const clap_plugin) -> Option<&'a Instance> {
    // SAFETY: the caller's promise.
    unsafe { plugin.cast::<Instance>().as_ref() }
}

unsafe extern "C" fn destroy(plugin: *const clap_plugin) {
    if !plugin.is_null() {
        // SAFETY: it is the box that `create` gave away, and the host does not use it again.
        unsafe { Box::from_raw(plugin.cast::<Instance>().cast_mut()) }.shared.link.set_on_change(None);
    }
}

unsafe extern "C" fn on_main_thread(plugin: *const clap_plugin) {
    // SAFETY: CLAP's promise. The extension of this ID has this type, and the host's call is passed on unchanged.
    unsafe {
        let Some(this) = instance(plugin) else { return };
        if this.is_dirty.swap(false, Relaxed) {
            let state = this.host_extension(CLAP_EXT_STATE).cast::<clap_host_state>().as_ref();
            state.and_then(|state| state.mark_dirty).inspect(|mark| mark(this.host));
        }
        this.framework.on_main_thread.inspect(|call| call(plugin));
    }
}

/// Announces the latency first. Told of it while it activates, the framework asks for a restart.
unsafe extern "C" fn activate(plugin: *const clap_plugin, rate: f64, least: u32, most: u32) -> bool {
    // SAFETY: CLAP's promise.
    let Some(this) = (unsafe { instance(plugin) }) else { return false };
    this.shared.expect_rate(rate);
    this.wrapper.set_latency_samples(this.shared.tell_latency());
    this.tail.store(this.shared.tail(), Relaxed);
    this.host_tail.store(this.host_extension(CLAP_EXT_TAIL).cast_mut().cast(), Relaxed);
    // SAFETY: the host's call is passed on unchanged.
    this.framework.activate.is_some_and(|activate| unsafe { activate(plugin, rate, least, most) })
}

extern "C" fn start_processing(_: *const clap_plugin) -> bool {
    true
}

unsafe extern "C" fn stop_processing(plugin: *const clap_plugin) {
    // SAFETY: CLAP's promise.
    unsafe { instance(plugin) }.inspect(|this| this.shared.pauses.stop());
}

unsafe extern "C" fn process(plugin: *const clap_plugin, block: *const clap_process) -> clap_process_status {
    // SAFETY: CLAP's promise.
    let (Some(this), Some(block)) = (unsafe { (instance(plugin), block.as_ref()) }) else {
        return CLAP_PROCESS_ERROR;
    };
    let wanted = this.shared.channels.load(Relaxed);
    let Some(process) = this.framework.process.filter(|_| wanted > 0) else { return CLAP_PROCESS_ERROR };
    // SAFETY: a bus has as many channels as it says, and each is null or as long as the block.
    let mut outputs = unsafe {
        let first = |buses: *const clap_audio_buffer, count: u32| match buses.as_ref().filter(|_| count > 0) {
            Some(bus) => buses::channels(bus.data32, bus.channel_count as usize),
            None => &[],
        };
        let inputs = first(block.audio_inputs, block.audio_inputs_count);
        let outputs = first(block.audio_outputs, block.audio_outputs_count);
        if !outputs.is_empty() {
            (*block.audio_outputs).constant_mask = 0;
        }
        buses::prepare(inputs, outputs, block.frames_count as usize, wanted)
    };
    let data32 = outputs.as_mut().map_or(null_mut(), |outputs| outputs.as_mut_ptr());
    let mut bus = clap_audio_buffer {
        data32,
        data64: null_mut(),
        channel_count: wanted as u32,
        latency: 0,
        constant_mask: 0,
    };
    // Even with no sound, the framework has the editor's changes to send.
    let plain = clap_process {
        transport: null(),
        audio_inputs: null(),
        audio_inputs_count: 0,
        audio_outputs: &mut bus,
        audio_outputs_count: 1,
        in_events: null(),
        ..*block
    };
    this.shared.run_block(
        ((block.steady_time >= 0).then_some(block.steady_time), block.frames_count.into()),
        // SAFETY: CLAP's promise.
        |script| unsafe { events::read(block, &this.ids, script) },
        // SAFETY: the block is the host's, with less in it.
        || _ = unsafe { process(plugin, &plain) },
    );
    if let Ok(mut script) = this.shared.script.try_borrow_mut() {
        // SAFETY: CLAP's promise.
        script.take_ended_notes().for_each(|note| unsafe { events::send_note_end(note, block) });
    }
    this.announce_new_tail();
    CLAP_PROCESS_CONTINUE
}

unsafe extern "C" fn extension(plugin: *const clap_plugin, id: *const c_char) -> *const c_void {
    // SAFETY: CLAP's promise.
    let Some(this) = (unsafe { instance(plugin) }).filter(|_| !id.is_null()) else { return null() };
    // SAFETY: `id` is a C string, and the host's call is passed on unchanged.
    unsafe {
        match CStr::from_ptr(id) {
            name if name == CLAP_EXT_STATE => from_ref(&STATE).cast(),
            name if name == CLAP_EXT_RENDER => from_ref(&RENDER).cast(),
            name if name == CLAP_EXT_PARAMS => from_ref(&this.params).cast(),
            name if name == CLAP_EXT_TAIL => from_ref(&TAIL).cast(),
            name if name == CLAP_EXT_GUI => {
                this.guis.as_ref().map_or(null(), |[ours, _]| from_ref(ours).cast())
            }
            _ => this.framework.get_extension.map_or(null(), |get| get(plugin, id)),
        }
    }
}

/// A host's scan may offer no `clap.gui` itself and still ask for ours, so only the window is refused.
unsafe extern "C" fn create_gui(plugin: *const clap_plugin, api: *const c_char, is_floating: bool) -> bool {
    // SAFETY: CLAP's promise, and the host's call is passed on unchanged.
    unsafe {
        let this = instance(plugin).filter(|this| !this.host_extension(CLAP_EXT_GUI).is_null());
        this.and_then(|this| this.guis?[1].create).is_some_and(|create| create(plugin, api, is_floating))
    }
}

extern "C" fn needs_real_time(_: *const clap_plugin) -> bool {
    false
}

unsafe extern "C" fn set_render_mode(plugin: *const clap_plugin, mode: clap_plugin_render_mode) -> bool {
    // SAFETY: CLAP's promise.
    let this = unsafe { instance(plugin) };
    this.inspect(|this| this.shared.pauses.is_offline.store(mode == CLAP_RENDER_OFFLINE, Relaxed)).is_some()
}

/// A CLAP state is its JSON after the length of that.
unsafe extern "C" fn save(plugin: *const clap_plugin, stream: *const clap_ostream) -> bool {
    // SAFETY: CLAP's promise.
    let (this, write) = unsafe { (instance(plugin), stream.as_ref().and_then(|stream| stream.write)) };
    let (Some(json), Some(write)) = (this.and_then(|this| state::save(&this.shared.params)), write) else {
        return false;
    };
    // SAFETY: the stream reads no more than the length given.
    let take = |bytes: &[u8]| unsafe { write(stream, bytes.as_ptr().cast(), bytes.len() as u64) };
    state::write(&[&(json.len() as u64).to_le_bytes()[..], &json].concat(), take)
}

unsafe extern "C" fn load(plugin: *const clap_plugin, stream: *const clap_istream) -> bool {
    // SAFETY: CLAP's promise.
    let (this, read) = unsafe { (instance(plugin), stream.as_ref().and_then(|stream| stream.read)) };
    let (Some(this), Some(read)) = (this, read) else { return false };
    // SAFETY: the stream writes no more than the buffer's length.
    let fill = |buffer: &mut [u8]| unsafe { read(stream, buffer.as_mut_ptr().cast(), buffer.len() as u64) };
    if !this.shared.load(fill) {
        return false;
    }
    // SAFETY: the extension of this ID has this type, and this is the main thread.
    unsafe {
        let params = this.host_extension(CLAP_EXT_PARAMS).cast::<clap_host_params>().as_ref();
        if let Some(rescan) = params.and_then(|params| params.rescan) {
            rescan(this.host, CLAP_PARAM_RESCAN_VALUES);
        }
    }
    // Left to the next block, the request would come once a bounce has begun.
    if this.shared.has_new_latency() {
        this.wrapper.request_restart();
    }
    true
}

unsafe extern "C" fn flush(
    plugin: *const clap_plugin,
    changes: *const clap_input_events,
    edits: *const clap_output_events,
) {
    // SAFETY: CLAP's promise. The framework only sends the editor's changes.
    unsafe {
        let Some(this) = instance(plugin) else { return };
        events::each(changes, &this.ids, |_, event| this.shared.set(event));
        if let Some(flush) = this.framework_params.flush {
            flush(plugin, null(), edits);
        }
    }
}

/// The framework panics at the index just past the last.
unsafe extern "C" fn param_info(plugin: *const clap_plugin, index: u32, info: *mut clap_param_info) -> bool {
    // SAFETY: CLAP's promise, and the host's call is passed on unchanged.
    unsafe {
        let get = instance(plugin).and_then(|this| this.framework_params.get_info);
        let is_known = (index as usize) < Param::ALL.len() && get.is_some_and(|get| get(plugin, index, info));
        if is_known && is_list(index as usize) {
            (*info).flags |= CLAP_PARAM_IS_ENUM;
        }
        is_known
    }
}

unsafe extern "C" fn tail(plugin: *const clap_plugin) -> u32 {
    // SAFETY: CLAP's promise.
    unsafe { instance(plugin) }.map_or(0, |this| this.shared.tail())
}
