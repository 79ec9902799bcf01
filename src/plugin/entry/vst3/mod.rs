//! The VST3 entry points.

/// Implements these calls of an interface by passing them on to the field `inner`.
macro_rules! forward {
    ($interface:ident: $($name:ident($($argument:ident: $type:ty),*) -> $result:ty;)+) => {$(
        unsafe fn $name(&self, $($argument: $type),*) -> $result {
            // SAFETY: the host's call is passed on unchanged, under the same contract.
            unsafe { $interface::$name(&self.inner, $($argument),*) }
        }
    )+};
}

mod bell;
mod controllers;
mod events;
mod instance;
mod relay;
mod run_loops;
#[cfg(test)]
mod tests;
mod view;

use std::ffi::c_void;
use std::ptr::null_mut;

use nice_plug::wrapper::vst3::PluginInfo;
use vst3::Steinberg::*;
use vst3::{Class, ComPtr, ComWrapper};

use self::instance::Instance;
use crate::plugin::Heddle;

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
        let Some(object) = ComWrapper::new(Instance::new()).to_com_ptr::<FUnknown>() else {
            return kInternalError;
        };
        // SAFETY: the object is alive, an interface ID is 16 bytes, and the query takes a count of its own.
        unsafe { ((*(*object.as_ptr()).vtbl).queryInterface)(object.as_ptr(), interface.cast(), out) }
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
