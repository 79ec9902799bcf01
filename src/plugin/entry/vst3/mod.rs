//! The VST3 entry points.

mod stream;
#[cfg(test)]
mod tests;

use std::ffi::c_void;
use std::ptr::null_mut;
use std::sync::OnceLock;

use nice_plug::wrapper::vst3::vst3::Steinberg::Vst::{IComponent, IComponentVtbl};
use nice_plug::wrapper::vst3::vst3::Steinberg::*;
use nice_plug::wrapper::vst3::vst3::{Class, ComPtr, ComRef, ComWrapper};
use nice_plug::wrapper::vst3::{PluginInfo, Wrapper};

use self::stream::Stream;
use crate::plugin::{Heddle, state};

/// Declares the pair of calls by which one kind of system opens and closes a module.
macro_rules! module_calls {
    ($system:meta, $open:ident($($handle:ty)?), $close:ident) => {
        // SAFETY: hosts look for this name, and nothing else in the library has it.
        #[cfg($system)]
        #[unsafe(no_mangle)]
        extern "system" fn $open($(_: $handle)?) -> bool {
            nice_plug::wrapper::setup_logger::<Heddle>();
            true
        }

        // SAFETY: as above.
        #[cfg($system)]
        #[unsafe(no_mangle)]
        extern "system" fn $close() -> bool {
            true
        }
    };
}

module_calls!(all(unix, not(target_os = "macos")), ModuleEntry(*mut c_void), ModuleExit);
module_calls!(target_os = "macos", bundleEntry(*mut c_void), bundleExit);
module_calls!(windows, InitDll(), ExitDll);

// SAFETY: hosts look for this name, and nothing else in the library has it.
#[unsafe(no_mangle)]
extern "system" fn GetPluginFactory() -> *mut IPluginFactory {
    let factory = ComWrapper::new(Factory(PluginInfo::for_plugin::<Heddle>()));
    factory.to_com_ptr().map_or(null_mut(), ComPtr::into_raw)
}

struct Factory(PluginInfo);

impl Class for Factory {
    type Interfaces = (IPluginFactory, IPluginFactory2, IPluginFactory3);
}

/// Answers a question about the class of this index, of which there is one.
///
/// # Safety
/// `out` is null or can be written.
unsafe fn answer<T>(index: int32, out: *mut T, value: T) -> tresult {
    if index != 0 || out.is_null() {
        return kInvalidArgument;
    }
    // SAFETY: the caller's promise.
    unsafe { out.write(value) };
    kResultOk
}

impl IPluginFactoryTrait for Factory {
    unsafe fn getFactoryInfo(&self, out: *mut PFactoryInfo) -> tresult {
        // SAFETY: the host gives room for the answer.
        unsafe { answer(0, out, self.0.create_factory_info()) }
    }

    unsafe fn countClasses(&self) -> int32 {
        1
    }

    unsafe fn getClassInfo(&self, index: int32, out: *mut PClassInfo) -> tresult {
        // SAFETY: the host gives room for the answer.
        unsafe { answer(index, out, self.0.create_class_info()) }
    }

    unsafe fn createInstance(
        &self,
        class: FIDString,
        interface: FIDString,
        out: *mut *mut c_void,
    ) -> tresult {
        // SAFETY: a class ID is 16 bytes.
        let class = unsafe { class.cast::<[u8; 16]>().as_ref() };
        if class != Some(self.0.cid) || interface.is_null() || out.is_null() {
            return kInvalidArgument;
        }
        let Some(component) = ComWrapper::new(Wrapper::<Heddle>::new()).to_com_ptr::<IComponent>() else {
            return kInternalError;
        };
        let object = component.as_ptr();
        // SAFETY: nothing else knows the new object yet. Its table is replaced by a copy that lives for
        // ever, and whose one other entry has the same contract. The query takes a count of its own.
        unsafe {
            let framework = *(*object).vtbl;
            let (_, ours) =
                TABLES.get_or_init(|| (framework, IComponentVtbl { setState: set_state, ..framework }));
            (*object).vtbl = ours;
            (framework.base.base.queryInterface)(object.cast(), interface.cast(), out)
        }
    }
}

impl IPluginFactory2Trait for Factory {
    unsafe fn getClassInfo2(&self, index: int32, out: *mut PClassInfo2) -> tresult {
        // SAFETY: the host gives room for the answer.
        unsafe { answer(index, out, self.0.create_class_info_2()) }
    }
}

impl IPluginFactory3Trait for Factory {
    unsafe fn getClassInfoUnicode(&self, index: int32, out: *mut PClassInfoW) -> tresult {
        // SAFETY: the host gives room for the answer.
        unsafe { answer(index, out, self.0.create_class_info_unicode()) }
    }

    unsafe fn setHostContext(&self, _: *mut FUnknown) -> tresult {
        kResultOk
    }
}

/// The framework's table of a component's calls, which is the same for every instance, and ours.
static TABLES: OnceLock<(IComponentVtbl, IComponentVtbl)> = OnceLock::new();

unsafe extern "system" fn set_state(component: *mut IComponent, stream: *mut IBStream) -> tresult {
    // SAFETY: the host's stream is null or valid during the call.
    let Some(stream) = (unsafe { ComRef::from_raw(stream) }) else { return kInvalidArgument };
    let state = state::read(|buffer| {
        // Some hosts report a failure for a read that reaches the end, so only the count is heeded.
        let mut count = 0;
        // SAFETY: the stream writes no more than the buffer's length.
        unsafe { stream.read(buffer.as_mut_ptr().cast(), buffer.len() as int32, &mut count) };
        count.into()
    });
    let mended = state.and_then(|state| serde_json::to_vec(&state).ok());
    let mended = mended.and_then(|json| ComWrapper::new(Stream::new(json)).to_com_ptr::<IBStream>());
    let (Some(mended), Some((framework, _))) = (mended, TABLES.get()) else { return kResultFalse };
    // SAFETY: the host's call is passed on, with a stream that outlives it.
    unsafe { (framework.setState)(component, mended.as_ptr()) }
}
