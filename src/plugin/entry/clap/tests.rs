//! Calls that `clack-host`, in `tests/host`, is too well behaved to make.

use std::cell::Cell;
use std::ptr::null_mut;

use clap_sys::audio_buffer::clap_audio_buffer;
use clap_sys::events::*;
use clap_sys::ext::gui::{CLAP_EXT_GUI, clap_plugin_gui};
use clap_sys::ext::params::{CLAP_EXT_PARAMS, clap_param_info, clap_plugin_params};
use clap_sys::ext::state::{CLAP_EXT_STATE, clap_host_state};
use clap_sys::ext::tail::{CLAP_EXT_TAIL, clap_host_tail};
use clap_sys::process::{CLAP_PROCESS_CONTINUE, CLAP_PROCESS_ERROR, clap_process};

use super::*;
use crate::dsp::Param;
use crate::plugin::test_host::allocations;

thread_local! {
    static TAIL_CHANGES: Cell<u32> = const { Cell::new(0) };
    static DIRTY_MARKS: Cell<u32> = const { Cell::new(0) };
}

unsafe extern "C" fn tail_and_state(_: *const clap_host, id: *const c_char) -> *const c_void {
    extern "C" fn count(_: *const clap_host) {
        TAIL_CHANGES.set(TAIL_CHANGES.get() + 1);
    }
    static TAIL: clap_host_tail = clap_host_tail { changed: Some(count) };
    extern "C" fn mark(_: *const clap_host) {
        DIRTY_MARKS.set(DIRTY_MARKS.get() + 1);
    }
    static STATE: clap_host_state = clap_host_state { mark_dirty: Some(mark) };
    // SAFETY: CLAP passes IDs as C strings.
    match unsafe { [is(id, CLAP_EXT_TAIL), is(id, CLAP_EXT_STATE)] } {
        [true, _] => from_ref(&TAIL).cast(),
        [_, true] => from_ref(&STATE).cast(),
        _ => null(),
    }
}

extern "C" fn ignore(_: *const clap_host) {}

static HOST: clap_host = clap_host {
    clap_version: CLAP_VERSION,
    host_data: null_mut(),
    name: c"".as_ptr(),
    vendor: c"".as_ptr(),
    url: c"".as_ptr(),
    version: c"".as_ptr(),
    get_extension: Some(tail_and_state),
    request_restart: Some(ignore),
    request_process: Some(ignore),
    request_callback: Some(ignore),
};

/// An instance in a host that has no extensions but the tail and the state.
struct Bare(*const clap_plugin);

impl Bare {
    fn new() -> Self {
        // SAFETY: the host is static, and the calls come in CLAP's order.
        unsafe {
            let plugin = create(&FACTORY, &HOST, c"heddle.heddle".as_ptr());
            assert!((*plugin).init.unwrap()(plugin));
            Self(plugin)
        }
    }

    fn start(&self) {
        // SAFETY: the instance is alive.
        unsafe {
            assert!(
                (*self.0).activate.unwrap()(self.0, 48_000.0, 1, 64)
                    && (*self.0).start_processing.unwrap()(self.0)
            )
        };
    }

    fn extension(&self, id: &CStr) -> *const c_void {
        // SAFETY: the instance is alive.
        unsafe { (*self.0).get_extension.unwrap()(self.0, id.as_ptr()) }
    }

    fn params(&self) -> &clap_plugin_params {
        // SAFETY: the extension has this type, and lives as long as the instance.
        unsafe { &*self.extension(CLAP_EXT_PARAMS).cast() }
    }

    fn id(&self, index: usize) -> Option<u32> {
        // SAFETY: the instance is alive, and zeros are a valid `clap_param_info`.
        unsafe {
            let mut info: clap_param_info = std::mem::zeroed();
            self.params().get_info.unwrap()(self.0, index as u32, &mut info).then_some(info.id)
        }
    }

    fn value(&self, param: Param) -> f64 {
        let mut value = f64::NAN;
        // SAFETY: the instance is alive.
        unsafe { self.params().get_value.unwrap()(self.0, self.id(param as usize).unwrap(), &mut value) };
        value
    }

    /// A value and a modulation have the same fields.
    fn event(&self, type_: u16, time: u32, param: Param, value: f64) -> clap_event_param_value {
        let size = size_of::<clap_event_param_value>() as u32;
        let header = clap_event_header { size, time, space_id: CLAP_CORE_EVENT_SPACE_ID, type_, flags: 0 };
        let param_id = self.id(param as usize).unwrap();
        clap_event_param_value {
            header,
            param_id,
            cookie: null_mut(),
            note_id: -1,
            port_index: -1,
            channel: -1,
            key: -1,
            value,
        }
    }

    /// Fails if the plugin allocates. Each channel is null or holds `length` samples.
    fn process(&self, buses: [&mut [*mut f32]; 2], length: u32, events: &[clap_event_param_value]) -> i32 {
        type Events<'a> = &'a [clap_event_param_value];
        unsafe extern "C" fn size(list: *const clap_input_events) -> u32 {
            // SAFETY: the list is the one below.
            unsafe { *(*list).ctx.cast::<Events<'_>>() }.len() as u32
        }
        unsafe extern "C" fn get(list: *const clap_input_events, index: u32) -> *const clap_event_header {
            // SAFETY: the list is the one below.
            from_ref(&unsafe { *(*list).ctx.cast::<Events<'_>>() }[index as usize]).cast()
        }
        let [input, mut output] = buses.map(|channels| clap_audio_buffer {
            data32: channels.as_mut_ptr(),
            data64: null_mut(),
            channel_count: channels.len() as u32,
            latency: 0,
            constant_mask: 0,
        });
        let block = clap_process {
            steady_time: -1,
            frames_count: length,
            transport: null(),
            audio_inputs: &input,
            audio_outputs: &mut output,
            audio_inputs_count: 1,
            audio_outputs_count: 1,
            in_events: &clap_input_events {
                ctx: from_ref(&events).cast_mut().cast(),
                size: Some(size),
                get: Some(get),
            },
            out_events: null(),
        };
        let mut status = CLAP_PROCESS_ERROR;
        // SAFETY: the instance is alive, and all that the block points to outlives the call.
        assert_eq!(allocations(|| status = unsafe { (*self.0).process.unwrap()(self.0, &block) }), 0);
        status
    }
}

impl Drop for Bare {
    fn drop(&mut self) {
        // SAFETY: the instance is not used again.
        unsafe { (*self.0).destroy.unwrap()(self.0) };
    }
}

#[test]
fn a_block_before_activation_is_refused() {
    let mut samples = [1.0; 8];
    let channel = samples.as_mut_ptr();
    assert_eq!(Bare::new().process([&mut [channel], &mut [channel]], 8, &[]), CLAP_PROCESS_ERROR);
}

#[test]
fn a_change_after_the_blocks_end_is_taken_and_writes_nothing_there() {
    let (plugin, mut samples) = (Bare::new(), [[1.0; 256]; 2]);
    plugin.start();
    for (length, travel) in [(64, 0.25), (0, 0.75)] {
        let mut channels = samples.each_mut().map(|channel| channel.as_mut_ptr());
        let late = plugin.event(CLAP_EVENT_PARAM_VALUE, 200, Param::Mix, travel);
        assert_eq!(
            plugin.process([&mut channels.clone(), &mut channels], length, &[late]),
            CLAP_PROCESS_CONTINUE
        );
        assert_eq!(plugin.value(Param::Mix), travel);
    }
    assert_eq!((&samples[1][..64], &samples[1][64..]), (&[0.0; 64][..], &[1.0; 192][..]));
}

#[test]
fn modulation_is_heard_and_a_flood_of_changes_allocates_nothing() {
    let (plugin, mut samples) = (Bare::new(), [[1.0; 9600]; 2]);
    plugin.start();
    let mut events: Vec<_> =
        (0..9000).map(|time| plugin.event(CLAP_EVENT_PARAM_VALUE, time, Param::Mix, 1.0)).collect();
    // Half the travel of the gain is 24 dB.
    events.insert(0, plugin.event(CLAP_EVENT_PARAM_MOD, 0, Param::Gain, -20.0 / 48.0));
    let mut channels = samples.each_mut().map(|channel| channel.as_mut_ptr());
    plugin.process([&mut channels.clone(), &mut channels], 9600, &events);
    assert!((samples[0][9599] - 0.1).abs() < 1e-4, "{}", samples[0][9599]);
}

#[test]
fn a_value_is_kept_while_modulation_pushes_it_out_of_range() {
    let plugin = Bare::new();
    plugin.start();
    let changes = [(CLAP_EVENT_PARAM_MOD, 0.5), (CLAP_EVENT_PARAM_VALUE, 0.625)];
    plugin.process(
        [&mut [], &mut []],
        0,
        &changes.map(|(kind, value)| plugin.event(kind, 0, Param::Mix, value)),
    );
    assert_eq!(plugin.value(Param::Mix), 0.625);
}

#[test]
fn the_host_is_told_when_a_freeze_changes_the_tail() {
    let plugin = Bare::new();
    plugin.start();
    let told = [0.0, 1.0, 1.0, 0.0].map(|on| {
        plugin.process([&mut [], &mut []], 0, &[plugin.event(CLAP_EVENT_PARAM_VALUE, 0, Param::Freeze, on)]);
        TAIL_CHANGES.take()
    });
    assert_eq!(told, [0, 1, 0, 1]);
}

#[test]
fn missing_extra_and_shared_channels_are_survived() {
    let plugin = Bare::new();
    plugin.start();
    // Which buffer each channel is, with 9 for none, and what the three outputs then begin with.
    for (inputs, outputs, heard) in [
        (&[0, 1][..], &[2, 3, 4][..], [0.0; 3]),
        (&[9, 9], &[2, 3], [0.0, 0.0, 7.0]),
        (&[], &[2, 3], [0.0, 0.0, 7.0]),
        (&[0, 1], &[2], [1.0, 7.0, 7.0]),
        (&[0, 1], &[9, 3], [7.0, 2.0, 7.0]),
        (&[0, 1], &[2, 2], [2.0, 7.0, 7.0]),
        (&[0, 1], &[], [7.0; 3]),
    ] {
        let mut buffers = [1.0, 2.0, 7.0, 7.0, 7.0].map(|level| [level; 16]);
        let pointers = buffers.each_mut().map(|buffer| buffer.as_mut_ptr());
        let [mut inputs, mut outputs] = [inputs, outputs].map(|bus: &[usize]| -> Vec<_> {
            bus.iter().map(|&index| pointers.get(index).copied().unwrap_or(null_mut())).collect()
        });
        plugin.process([&mut inputs, &mut outputs], 16, &[]);
        assert_eq!([2, 3, 4].map(|index| buffers[index][0]), heard);
    }
}

#[test]
fn what_the_framework_cannot_give_is_refused() {
    let plugin = Bare::new();
    assert!(plugin.id(Param::ALL.len() - 1).is_some() && plugin.id(Param::ALL.len()).is_none());
}

#[test]
fn a_host_with_no_windows_of_its_own_finds_the_editor_listed_and_is_refused_one() {
    let (plugin, mut api, mut is_floating, [mut width, mut height]) = (Bare::new(), null(), false, [0; 2]);
    // SAFETY: the extension has this type, and the instance is alive.
    unsafe {
        let gui = &*plugin.extension(CLAP_EXT_GUI).cast::<clap_plugin_gui>();
        assert!(gui.get_preferred_api.unwrap()(plugin.0, &mut api, &mut is_floating));
        assert!(gui.is_api_supported.unwrap()(plugin.0, api, false));
        assert!(!gui.create.unwrap()(plugin.0, api, false) && !gui.show.unwrap()(plugin.0));
        gui.get_size.unwrap()(plugin.0, &mut width, &mut height);
        gui.destroy.unwrap()(plugin.0);
    }
}

#[test]
fn an_edit_marks_the_project_as_changed_once_and_on_the_main_thread() {
    let plugin = Bare::new();
    // SAFETY: the instance is alive.
    let link = unsafe { instance::instance(plugin.0) }.unwrap().shared.link.clone();
    std::thread::spawn(move || (0..3).for_each(|_| link.mark_project_changed())).join().unwrap();
    // SAFETY: the instance is alive.
    (0..2).for_each(|_| unsafe { (*plugin.0).on_main_thread.unwrap()(plugin.0) });
    assert_eq!(DIRTY_MARKS.get(), 1);
}
