//! The cost of the DSP alone: the evenness of its load, silence, high rates and memory.
//!
//!     cargo bench --bench cost
//!
//! Each time is the least of several identical runs, block by block, which removes the machine's noise.

#[path = "../examples/papers/workload.rs"]
mod workload;

use std::alloc::{GlobalAlloc, Layout, System};

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::time::Instant;

use heddle::{
    Cycle, Engine, Keys, ModalSynthesis, Param, Player, Processor, Resolution, Settings, Transport,
};
use workload::{RUNS, least_seconds, programme};

const SECONDS: f64 = 8.0;
const BLOCK: usize = 64;
const BLOCK_SECONDS: f64 = BLOCK as f64 / 48_000.0;
/// At `fine` and 48 kHz.
const HOP: usize = 768;

const EIGHT_KEYS: [u8; 8] = [64, 48, 52, 55, 59, 62, 67, 71];

/// Counts the bytes in use.
struct Counting(AtomicUsize);

// SAFETY: both calls go to the system's allocator unchanged.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        self.0.fetch_add(layout.size(), Relaxed);
        // SAFETY: the caller keeps the same contract.
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        self.0.fetch_sub(layout.size(), Relaxed);
        // SAFETY: the caller keeps the same contract.
        unsafe { System.dealloc(pointer, layout) }
    }
}

#[global_allocator]
static HEAP: Counting = Counting(AtomicUsize::new(0));

fn main() {
    // `cargo test --all-targets` runs this too, but without the flag.
    if std::env::args().any(|argument| argument == "--bench") {
        small_instances();
        activation();
        engines();
        idling();
        changes();
        chords();
    }
}

/// The work of `tools/cost.py`, for a live insert.
fn at_work(engine: Engine) -> Settings {
    let mut settings = Settings::default().with(Param::Engine, engine);
    match engine {
        Engine::Bands => settings.bands = std::array::from_fn(|band| 0.8 + 0.05 * band as f64),
        Engine::Modal => settings.modal_focus = 0.5,
        Engine::Warp => (settings.vibrato_depth, settings.warp) = (50.0, 200.0),
        _ => settings.speed = 0.8,
    }
    settings
}

/// The seconds that each block takes.
fn block_times(input: &[Vec<f32>], rate: f64, settings: &Settings) -> Vec<f64> {
    block_times_with(input, rate, |_, _| *settings)
}

/// `play` gives the settings for the block of each number, and may send notes.
fn block_times_with(
    input: &[Vec<f32>],
    rate: f64,
    play: impl Fn(usize, &mut Processor) -> Settings,
) -> Vec<f64> {
    let mut processor = Processor::new(rate, 2).expect("a usual format");
    let mut times = vec![f64::MAX; input[0].len() / BLOCK];
    for _ in 0..RUNS {
        processor.reset();

        let (mut left, mut right) = (input[0].clone(), input[1].clone());
        for (block, ((left, right), least)) in
            left.chunks_exact_mut(BLOCK).zip(right.chunks_exact_mut(BLOCK)).zip(&mut times).enumerate()
        {
            let (settings, start) = (play(block, &mut processor), Instant::now());
            processor.process(&mut [left, right], &settings, &Transport::default());
            *least = least.min(start.elapsed().as_secs_f64());
        }
    }
    times
}

fn activation() {
    let (before, start) = (HEAP.0.load(Relaxed), Instant::now());
    let processor = Processor::new(48_000.0, 2);
    let (first, bytes) = (start.elapsed().as_secs_f64(), HEAP.0.load(Relaxed) - before);
    drop(processor);
    let later = least_seconds(|| Processor::new(48_000.0, 2));
    println!("One stereo instance at 48 kHz, with every engine and resolution:");
    println!(
        "  {:.1} MB of heap; made in {:.0} ms the first time, and {:.0} ms later\n",
        bytes as f64 / 1e6,
        first * 1e3,
        later * 1e3
    );
}

fn megabytes<T>(make: impl FnOnce() -> T) -> f64 {
    let (before, _made) = (HEAP.0.load(Relaxed), make());
    (HEAP.0.load(Relaxed) - before) as f64 / 1e6
}

/// These come first, so that the tables which all instances share are counted.
fn small_instances() {
    let small = || Processor::with_capacity(48_000.0, 2, 2.0, &[Engine::Envelope]).expect("a usual format");
    println!(
        "A stereo processor at 48 kHz with 2 s of history and envelope alone: {:.2} MB",
        megabytes(small)
    );
    let recording = vec![vec![0.0; 1]; 2];
    for &engine in Engine::ALL {
        let player = || Player::new(&recording, 48_000.0, &at_work(engine)).expect("a usual format");
        println!("A player with {engine} at fine resolution: {:.2} MB", megabytes(player));
    }
    println!();
}

fn engines() {
    let [music, high] = [48_000.0, 96_000.0].map(|rate| programme(rate, SECONDS, 2));
    // After a burst, so that any tail that decays into denormal numbers would show.
    let mut silence = music.clone();
    silence.iter_mut().for_each(|channel| channel[HOP..].fill(0.0));
    println!(
        "{SECONDS} s of synthesised stereo music at fine resolution, in blocks of {BLOCK}, least of {RUNS} runs:"
    );
    println!(
        "{:10}{:>14}{:>22}{:>18}{:>18}{:>12}",
        "", "of one core", "99.9th pct / mean", "silence / music", "96 kHz / 48 kHz", "instances"
    );

    for &engine in Engine::ALL {
        let mut times = block_times(&music, 48_000.0, &at_work(engine));
        times.sort_by(f64::total_cmp);
        let total: f64 = times.iter().sum();
        let unevenness = times[times.len() * 999 / 1000] * times.len() as f64 / total;
        let [quiet, fast] = [(&silence, 48_000.0), (&high, 96_000.0)]
            .map(|(input, rate)| block_times(input, rate, &at_work(engine)).iter().sum::<f64>() / total);
        // Instances that were started together have their worst blocks together.
        let instances = (BLOCK_SECONDS / times[times.len() - 1]) as u32;
        println!(
            "{engine:10}{:>12.1} %{unevenness:>22.2}{quiet:>18.2}{fast:>18.2}{instances:>12}",
            100.0 * total / SECONDS
        );
    }
    let mut times = block_times(
        &music,
        48_000.0,
        &Settings::default().with(Param::Pitch, 3).with(Param::Resolution, Resolution::Live),
    );
    times.sort_by(f64::total_cmp);
    let total: f64 = times.iter().sum();
    let unevenness = times[times.len() * 999 / 1000] * times.len() as f64 / total;
    println!("{:10}{:>12.1} %{unevenness:>22.2}", "at live", 100.0 * total / SECONDS);
}

/// Strikes these keys before one block.
fn chord(settings: Settings, keys: &[u8], at: usize) -> impl Fn(usize, &mut Processor) -> Settings {
    move |block, processor| {
        keys.iter().filter(|_| block == at).for_each(|&key| processor.note_on(key));
        settings
    }
}

fn idling() {
    let music = programme(48_000.0, SECONDS / 4.0, 2);
    let (silence, busy) = (vec![vec![0.0; music[0].len()]; 2], at_work(Engine::Envelope));
    let time = |input, settings| block_times(input, 48_000.0, &settings).iter().sum::<f64>();
    let whole = time(&music, busy);
    println!("\nAn instance with nothing to do, over envelope at work:");
    for (name, input, settings) in [
        ("neutral", &music, Settings::default()),
        ("bypassed", &music, busy.with(Param::Bypass, true)),
        ("silence", &silence, busy),
    ] {
        println!("{name:10}{:>8.3}", time(input, settings) / whole);
    }
}

fn changes() {
    let (music, busy) = (programme(48_000.0, SECONDS / 4.0, 2), at_work(Engine::Envelope));
    let middle = music[0].len() / BLOCK / 2;
    let worst = |name: &str, play: &dyn Fn(usize, &mut Processor) -> Settings| {
        let worst = block_times_with(&music, 48_000.0, play)[middle..].iter().copied().fold(0.0, f64::max);
        println!("{name:40}{:>6.1} %", 100.0 * worst / BLOCK_SECONDS);
    };
    println!("\nThe worst block, as a share of the time that it lasts:");
    worst("envelope at work", &|_, _| busy);
    for &engine in &Engine::ALL[1..] {
        worst(&format!("a switch to {engine}"), &|block, _| {
            if block < middle { busy } else { at_work(engine) }
        });
    }
    let scratch = Settings::default().with(Param::Shape, 9);
    worst("a shape's jumps", &|_, _| scratch);
    worst("a shape's jumps with tape", &|_, _| scratch.with(Param::Tape, true));
    worst("a switch to tape", &|block, _| scratch.with(Param::Tape, block >= middle));
    worst("solo at work", &|_, _| busy.with(Param::Solo, true));
    let live = Settings::default().with(Param::Pitch, 3).with(Param::Resolution, Resolution::Live);
    worst("a transposition at live", &|_, _| live);
    worst("the same with a shape's jumps", &|_, _| live.with(Param::Shape, 9));
    let zero = Settings::default().with(Param::ZeroLatency, true);
    worst("half time with zero latency", &|_, _| {
        zero.with(Param::Speed, 0.5).with(Param::Cycle, Cycle::Quarter)
    });
    worst("a shape's jumps with zero latency", &|_, _| zero.with(Param::Shape, 9));
    worst("the same with tape", &|_, _| zero.with(Param::Shape, 9).with(Param::Tape, true));
    for (name, settings) in
        [("", busy), (" at live", live.with(Param::Pitch, 0)), (" with zero latency", zero)]
    {
        worst(
            &format!("a key that transposes{name}"),
            &chord(settings.with(Param::MidiPitch, true), &[65], middle),
        );
        worst(
            &format!("a chord of eight{name}"),
            &chord(settings.with(Param::Keys, Keys::Chord), &EIGHT_KEYS, middle),
        );
    }
}

fn chords() {
    let music = programme(48_000.0, SECONDS / 4.0, 2);
    println!("\nA chord of eight notes over one note, live and frozen:");
    for &engine in Engine::ALL {
        let settings = Settings::default()
            .with(Param::Engine, engine)
            .with(Param::Keys, Keys::Chord)
            .with(Param::ModalSynthesis, ModalSynthesis::Oscillators);
        let [live, frozen] = [false, true].map(|freeze| {
            let time = |keys| {
                block_times_with(&music, 48_000.0, chord(settings.with(Param::Freeze, freeze), keys, 0))
                    .iter()
                    .sum::<f64>()
            };
            time(&EIGHT_KEYS) / time(&EIGHT_KEYS[..1])
        });
        println!("{engine:10}{live:>8.2}{frozen:>8.2}");
    }
}
