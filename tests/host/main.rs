//! The real CLAP bundle in a host. The first test to run builds it.
#![cfg(feature = "plugin")]

mod parameters;
mod playing;
mod presets;
mod state;
mod storm;

use std::f64::consts::TAU;
use std::path::PathBuf;
use std::sync::LazyLock;

use xtask::bundle::{self, CLAP, Target};
use xtask::host::{Host, Layout};

const RATE: f64 = 48_000.0;
const ENGINES: [&str; 5] = ["Envelope", "Bands", "Partials", "Modal", "Warp"];

static BUNDLE: LazyLock<PathBuf> = LazyLock::new(|| bundle::build(Target::ThisMachine).unwrap().join(CLAP));

type Audio = Vec<Vec<f32>>;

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

fn samples(seconds: f64) -> usize {
    (seconds * RATE).round() as usize
}

fn music(seconds: f64) -> Audio {
    let mut music = xtask::phrase::stereo(RATE, (seconds / 2.0).ceil() as usize);
    music.iter_mut().for_each(|channel| channel.truncate(samples(seconds)));
    music
}

fn silence(seconds: f64) -> Audio {
    vec![vec![0.0; samples(seconds)]; 2]
}

fn sine(hz: f64, seconds: f64, rate: f64) -> Audio {
    vec![
        (0..(seconds * rate) as usize).map(|n| 0.25 * (TAU * hz * n as f64 / rate).sin() as f32).collect();
        2
    ]
}

/// Silence, with a burst of 5 ms at this frequency centred on each of these times.
fn blips(hz: f64, times: &[f64], seconds: f64, rate: f64) -> Audio {
    let sample = |n: usize| {
        let near = times.iter().map(|time| n as f64 / rate - time).find(|offset| offset.abs() < 0.0025);
        near.map_or(0.0, |offset| 0.25 * (1.0 + (TAU * offset / 0.005).cos()) * (TAU * hz * offset).cos())
            as f32
    };
    vec![(0..(seconds * rate) as usize).map(sample).collect(); 2]
}

fn energy(samples: &[f32]) -> f64 {
    samples.iter().map(|&sample| f64::from(sample).powi(2)).sum()
}

fn level_db(samples: &[f32]) -> f64 {
    10.0 * (energy(samples) / samples.len() as f64).log10()
}

fn difference_db(result: &[f32], wanted: &[f32]) -> f64 {
    assert_eq!(result.len(), wanted.len());
    let difference: Vec<_> = result.iter().zip(wanted).map(|(result, wanted)| result - wanted).collect();
    level_db(&difference) - level_db(wanted)
}

/// The centre of the energy between two times, in seconds.
fn moment(channel: &[f32], from: f64, to: f64, rate: f64) -> f64 {
    let part = &channel[(from * rate) as usize..(to * rate) as usize];
    let weighted: f64 =
        part.iter().enumerate().map(|(n, &sample)| n as f64 * f64::from(sample).powi(2)).sum();
    from + weighted / energy(part) / rate
}

/// The frequency of a steady tone, from its upward zero crossings.
fn pitch_hz(tone: &[f32], rate: f64) -> f64 {
    let crossings: Vec<_> = (1..tone.len()).filter(|&n| tone[n - 1] < 0.0 && tone[n] >= 0.0).collect();
    (crossings.len() - 1) as f64 * rate / (crossings[crossings.len() - 1] - crossings[0]) as f64
}

#[track_caller]
fn assert_near(value: f64, wanted: f64, within: f64) {
    assert!((value - wanted).abs() <= within, "{value} is not within {within} of {wanted}");
}
