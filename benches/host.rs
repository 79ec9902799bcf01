//! What only the real bundle shows: the memory of a whole instance, and the worst block after a state load.
//!
//!     cargo bench --bench host

use std::time::Instant;

use xtask::bundle::{self, Target};
use xtask::host::{Host, Layout};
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
    let bundle = bundle::build(Target::ThisMachine).expect("the bundle builds").join(bundle::clap());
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
}

/// On Linux only.
fn resident_megabytes() -> Option<f64> {
    let status = std::fs::read_to_string("/proc/self/status").ok()?;
    let kibibytes: f64 = status.split_once("RssAnon:")?.1.split_whitespace().next()?.parse().ok()?;
    Some(kibibytes * 1024.0 / 1e6)
}
