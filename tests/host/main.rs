//! The real CLAP bundle in a host. The first test to run packs the library of this build, unless
//! `HEDDLE_CLAP` names one.
#![cfg(feature = "plugin")]

mod file;
mod keys;
mod parameters;
mod pauses;
mod playing;
mod presets;
mod signals;
mod state;
mod storm;
mod timing;

use std::path::PathBuf;
use std::sync::LazyLock;

use signals::*;
use xtask::bundle;
use xtask::host::{Host, Layout};

const ENGINES: [&str; 5] = ["Envelope", "Bands", "Partials", "Modal", "Warp"];

static BUNDLE: LazyLock<PathBuf> = LazyLock::new(|| {
    std::env::var_os("HEDDLE_CLAP")
        .map_or_else(|| bundle::of_this_test(env!("CARGO_TARGET_TMPDIR").as_ref()).unwrap(), PathBuf::from)
});

/// An instance with these values typed in, not yet active.
fn load(values: &[(&str, &str)]) -> Host {
    let mut host = Host::load(&BUNDLE).unwrap();
    values.iter().for_each(|(name, text)| host.set(name, text).unwrap());
    host
}

/// An instance with these values typed in, active in stereo at [`RATE`].
fn insert(values: &[(&str, &str)]) -> Host {
    let mut host = load(values);
    host.activate(RATE, Layout::Stereo).unwrap();
    host
}

/// A state with these values and this file, which is all that it says of that.
fn state_with_file(values: &[(&str, &str)], path: &std::path::Path) -> Vec<u8> {
    let state = load(&[&[("Source", "File"), ("Cycle", "Off")], values].concat()).save_state().unwrap();
    let field = format!(r#""fields":{{"file":{:?}}}"#, path.to_str().unwrap());
    framed(&String::from_utf8_lossy(&state[8..]).replace(r#""fields":{}"#, &field))
}

/// A CLAP state is its JSON after the length of that.
fn framed(json: &str) -> Vec<u8> {
    [&(json.len() as u64).to_le_bytes(), json.as_bytes()].concat()
}

fn play(host: &mut Host, input: &[Vec<f32>]) -> Audio {
    host.play(input, &[], || 512).unwrap()
}
