//! The real CLAP bundle in a host. The first test to run builds it, unless `HEDDLE_CLAP` names one.
#![cfg(feature = "plugin")]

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
use xtask::bundle::{self, Target};
use xtask::host::{Host, Layout};

const ENGINES: [&str; 5] = ["Envelope", "Bands", "Partials", "Modal", "Warp"];

static BUNDLE: LazyLock<PathBuf> = LazyLock::new(|| {
    std::env::var_os("HEDDLE_CLAP")
        .map_or_else(|| bundle::build(Target::ThisMachine).unwrap().join(bundle::clap()), PathBuf::from)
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

fn play(host: &mut Host, input: &[Vec<f32>]) -> Audio {
    host.play(input, &[], || 512).unwrap()
}
