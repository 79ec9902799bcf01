//! The CLAP entry point.

use std::ffi::{CStr, c_char, c_void};
use std::ptr::{from_ref, null};
use std::sync::{Arc, LazyLock, OnceLock};

use clap_sys::entry::clap_plugin_entry;
use clap_sys::ext::state::{CLAP_EXT_STATE, clap_plugin_state};
use clap_sys::factory::plugin_factory::{CLAP_PLUGIN_FACTORY_ID, clap_plugin_factory};
use clap_sys::host::clap_host;
use clap_sys::plugin::{clap_plugin, clap_plugin_descriptor};
use clap_sys::stream::{clap_istream, clap_ostream};
use clap_sys::version::CLAP_VERSION;
use nice_plug::wrapper::clap::{PluginDescriptor, Wrapper};

use crate::dsp::geometry::Format;
use crate::plugin::{Heddle, state};

// SAFETY: hosts look for this name, and nothing else in the library has it.
#[unsafe(no_mangle)]
#[used]
static clap_entry: clap_plugin_entry = clap_plugin_entry {
    clap_version: CLAP_VERSION,
    init: Some(open_library),
    deinit: Some(close_library),
    get_factory: Some(factory),
};

static FACTORY: clap_plugin_factory = clap_plugin_factory {
    get_plugin_count: Some(count),
    get_plugin_descriptor: Some(describe),
    create_plugin: Some(create),
};
static STATE: clap_plugin_state = clap_plugin_state { save: Some(save), load: Some(load) };
static DESCRIPTOR: LazyLock<PluginDescriptor> = LazyLock::new(PluginDescriptor::for_plugin::<Heddle>);

/// The framework's table of calls, which are the same for every instance. Its pointers to the data
/// of the first instance are never used.
static FRAMEWORK: OnceLock<clap_plugin> = OnceLock::new();

extern "C" fn open_library(_: *const c_char) -> bool {
    nice_plug::wrapper::setup_logger::<Heddle>();
    true
}

extern "C" fn close_library() {}

/// # Safety
/// `id` is null or a C string.
unsafe fn is(id: *const c_char, wanted: &CStr) -> bool {
    // SAFETY: the caller's promise.
    !id.is_null() && unsafe { CStr::from_ptr(id) } == wanted
}

unsafe extern "C" fn factory(id: *const c_char) -> *const c_void {
    // SAFETY: CLAP passes IDs as C strings.
    if unsafe { is(id, CLAP_PLUGIN_FACTORY_ID) } { from_ref(&FACTORY).cast() } else { null() }
}

extern "C" fn count(_: *const clap_plugin_factory) -> u32 {
    1
}

extern "C" fn describe(_: *const clap_plugin_factory, index: u32) -> *const clap_plugin_descriptor {
    if index == 0 { DESCRIPTOR.clap_plugin_descriptor() } else { null() }
}

unsafe extern "C" fn create(
    _: *const clap_plugin_factory,
    host: *const clap_host,
    id: *const c_char,
) -> *const clap_plugin {
    // SAFETY: CLAP passes IDs as C strings.
    if host.is_null() || !unsafe { is(id, DESCRIPTOR.clap_id()) } {
        return null();
    }
    // SAFETY: CLAP keeps `host` valid until the instance is destroyed.
    let wrapper = unsafe { Wrapper::<Heddle>::new(host) };
    let mut calls = wrapper.clap_plugin.borrow_mut();
    FRAMEWORK.get_or_init(|| *calls);
    calls.activate = Some(activate);
    calls.get_extension = Some(extension);
    drop(calls);
    let plugin = wrapper.clap_plugin.as_ptr();
    // The framework's `destroy` takes this count back.
    let _ = Arc::into_raw(wrapper);
    plugin
}

/// # Safety
/// `plugin` is null, or came from [`create`] and outlives `'a`.
unsafe fn wrapper<'a>(plugin: *const clap_plugin) -> Option<&'a Wrapper<Heddle>> {
    // SAFETY: the framework keeps a pointer to the wrapper as the plugin's data.
    unsafe { plugin.as_ref()?.plugin_data.cast::<Wrapper<Heddle>>().as_ref() }
}

/// Announces the latency before the framework activates. Told during that, it asks the host for
/// one more restart.
unsafe extern "C" fn activate(plugin: *const clap_plugin, rate: f64, least: u32, most: u32) -> bool {
    // SAFETY: the host calls with its live instance.
    let Some(wrapper) = (unsafe { wrapper(plugin) }) else { return false };
    // The plugin is given the rate as an `f32`.
    if let Ok(format) = Format::new((rate as f32).into(), 1) {
        wrapper.set_latency_samples(format.latency(state::resolution(&wrapper.get_state_object())) as u32);
    }
    let activate = FRAMEWORK.get().and_then(|calls| calls.activate);
    // SAFETY: the host's call is passed on unchanged.
    activate.is_some_and(|activate| unsafe { activate(plugin, rate, least, most) })
}

/// # Safety
/// As for the host's call of `get_extension`.
unsafe fn framework_extension(plugin: *const clap_plugin, id: *const c_char) -> *const c_void {
    // SAFETY: the caller's promise.
    FRAMEWORK.get().and_then(|calls| calls.get_extension).map_or(null(), |get| unsafe { get(plugin, id) })
}

unsafe extern "C" fn extension(plugin: *const clap_plugin, id: *const c_char) -> *const c_void {
    // SAFETY: CLAP passes IDs as C strings, and the host's call is passed on unchanged.
    unsafe { if is(id, CLAP_EXT_STATE) { from_ref(&STATE).cast() } else { framework_extension(plugin, id) } }
}

unsafe extern "C" fn save(plugin: *const clap_plugin, stream: *const clap_ostream) -> bool {
    // SAFETY: the extension of this ID has this type, and the host's call is passed on unchanged.
    unsafe {
        let state = framework_extension(plugin, CLAP_EXT_STATE.as_ptr()).cast::<clap_plugin_state>();
        state.as_ref().and_then(|state| state.save).is_some_and(|save| save(plugin, stream))
    }
}

unsafe extern "C" fn load(plugin: *const clap_plugin, stream: *const clap_istream) -> bool {
    // SAFETY: the host calls with its live instance, and a stream that is valid during the call.
    let (Some(wrapper), Some(&clap_istream { read: Some(read), .. })) =
        (unsafe { (wrapper(plugin), stream.as_ref()) })
    else {
        return false;
    };
    // SAFETY: the stream writes no more than the buffer's length.
    let state =
        state::read(|buffer| unsafe { read(stream, buffer.as_mut_ptr().cast(), buffer.len() as u64) });
    state.is_some_and(|mut state| wrapper.set_state_inner(&mut state))
}
