//! What only the real bundle shows: the memory of a whole instance, the worst block after a state load, and how
//! soon a file plays.
//!
//!     cargo bench --bench host

use std::path::Path;
use std::time::Instant;

use xtask::bundle::{self, Target};
use xtask::host::{Host, Layout, Song};
use xtask::names;
use xtask::phrase;

const RATE: f64 = 48_000.0;
const BLOCK: usize = 64;
const INSTANCES: usize = 8;
/// With a frozen sound.
const STATE: &[u8] = include_bytes!("../tests/fixtures/state-0.1.0-frozen.json");

fn main() {
    // `cargo test --all-targets` runs this too, but without the flag.
    if !std::env::args().any(|argument| argument == "--bench") {
        return;
    }
    let bundle = bundle::build(Target::ThisMachine).expect("the bundle builds").join(names::clap());
    let music = phrase::stereo(RATE, 1);
    let insert = || {
        let mut host = Host::load(&bundle).expect("the bundle loads");
        host.set("Speed", "80 %").and_then(|()| host.activate(RATE, Layout::Stereo)).expect("it starts");
        host.play(&music, &[], || BLOCK).expect("it plays");
        host
    };
    let (_first, before) = (insert(), resident_megabytes());
    let mut hosts: [Host; INSTANCES] = std::array::from_fn(|_| insert());
    if let Some((before, after)) = before.zip(resident_megabytes()) {
        println!(
            "Each further stereo instance at 48 kHz holds {:.1} MB.",
            (after - before) / INSTANCES as f64
        );
    }

    let mut times = vec![f64::MAX; music[0].len() / BLOCK - 1];
    for host in &mut hosts {
        host.load_state(STATE).expect("the state loads");
        let mut starts = Vec::with_capacity(times.len() + 2);
        let next_block = || {
            starts.push(Instant::now());
            BLOCK
        };
        host.play(&music, &[], next_block).expect("it plays");
        times
            .iter_mut()
            .zip(starts.array_windows())
            .for_each(|(least, [start, end])| *least = least.min((*end - *start).as_secs_f64()));
    }
    let worst = times.into_iter().fold(0.0, f64::max) * RATE / BLOCK as f64;
    println!("The worst block after a state load takes {:.1} % of the time that it lasts.", 100.0 * worst);
    open_a_file(&bundle);
}

/// A bounce waits for its file, so its first block ends when that plays.
fn open_a_file(bundle: &Path) {
    let (folder, music) = (tempfile::tempdir().expect("a folder"), phrase::stereo(44_100.0, 4));
    let spec = hound::WavSpec {
        channels: 2,
        sample_rate: 44_100,
        bits_per_sample: 16,
        sample_format: hound::SampleFormat::Int,
    };
    let path = folder.path().join("long.wav");
    let mut file = hound::WavWriter::create(&path, spec).expect("room for a file");
    for (&left, &right) in music[0].iter().zip(&music[1]).cycle().take(300 * 44_100) {
        [left, right]
            .into_iter()
            .try_for_each(|sample| file.write_sample((sample * 32_767.0) as i16))
            .expect("it is written");
    }
    file.finalize().expect("it is written");

    let mut host = Host::load(bundle).expect("the bundle loads");
    host.render_offline().and_then(|()| host.activate(RATE, Layout::Stereo)).expect("it starts");
    host.song = Some(Song { tempo: phrase::TEMPO, beat: 0.0, beats_per_bar: 4, upbeat: 0.0 });
    let state = format!(r#"{{"params":{{"source":{{"i32":1}}}},"fields":{{"file":{path:?}}}}}"#);
    let start = Instant::now();
    host.load_state(&[&(state.len() as u64).to_le_bytes(), state.as_bytes()].concat())
        .expect("the state loads");
    let heard = host.bounce(&vec![vec![0.0; 480]; 2]).expect("it plays");
    assert!(heard[0].iter().any(|&sample| sample != 0.0), "the file is not heard");
    println!(
        "Five minutes of stereo WAV at 44.1 kHz play at 48 kHz after {:.2} s.",
        start.elapsed().as_secs_f64()
    );
}

/// On Linux only.
fn resident_megabytes() -> Option<f64> {
    let status = std::fs::read_to_string("/proc/self/status").ok()?;
    let kibibytes: f64 = status.split_once("RssAnon:")?.1.split_whitespace().next()?.parse().ok()?;
    Some(kibibytes * 1024.0 / 1e6)
}
