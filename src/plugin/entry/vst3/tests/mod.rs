//! The VST3 entry points, called as a host calls them. `tests/host` has the CLAP bundle.

#[cfg(target_os = "linux")]
mod frame;
mod playing;
#[cfg(target_os = "linux")]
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

fn create<I: Interface>(class: &[u8; 16]) -> Option<ComPtr<I>> {
    let mut object = null_mut();
    // SAFETY: the factory comes with a count for its caller, and so does the object that it makes.
    unsafe {
        let factory = ComPtr::from_raw(GetPluginFactory())?;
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
