//! The VST3 entry points, called as a host calls them. `tests/host` has the CLAP bundle.

#[cfg(any(target_os = "linux", windows))]
mod frame;
mod playing;
#[cfg(any(target_os = "linux", windows))]
mod real_windows;
mod state;
mod stream;
#[cfg(target_os = "linux")]
mod threads;
mod timing;
mod track;
#[cfg(target_os = "linux")]
mod view;

use vst3::Interface;
use vst3::Steinberg::Vst::*;

use super::*;

/// The one in this program, or on Windows that of the library which `HEDDLE_VST3` names.
fn factory() -> *mut IPluginFactory {
    #[cfg(windows)]
    if let Some(path) = std::env::var_os("HEDDLE_VST3") {
        static LIBRARY: std::sync::OnceLock<libloading::Library> = std::sync::OnceLock::new();
        // SAFETY: the library is our own plugin, and these are VST3's entry points.
        return unsafe {
            let library = LIBRARY.get_or_init(|| {
                let library = libloading::Library::new(path).unwrap();
                assert!(library.get::<extern "system" fn() -> bool>(b"InitDll").unwrap()());
                library
            });
            library.get::<extern "system" fn() -> *mut IPluginFactory>(b"GetPluginFactory").unwrap()()
        };
    }
    GetPluginFactory()
}

fn create<I: Interface>(class: &[u8; 16]) -> Option<ComPtr<I>> {
    let mut object = null_mut();
    // SAFETY: the factory comes with a count for its caller, and so does the object that it makes.
    unsafe {
        let factory = ComPtr::from_raw(factory())?;
        factory.createInstance(class.as_ptr().cast(), I::IID.as_ptr().cast(), &mut object);
        ComPtr::from_raw(object.cast())
    }
}

/// Hosts may ask for any interface first.
fn component() -> ComPtr<IComponent> {
    create::<IAudioProcessor>(PluginInfo::for_plugin::<Heddle>().cid).unwrap().cast().unwrap()
}

#[test]
fn no_other_class_is_made() {
    assert!(create::<IComponent>(b"SomeOtherPlugin!").is_none());
}
