//! The cost of the DSP alone: the evenness of its load, silence, high rates, memory and regions.
//!
//!     cargo bench --bench cost
//!
//! Each time is the least of several identical runs, block by block, which removes the machine's noise.

use std::alloc::{GlobalAlloc, Layout, System};
use std::f64::consts::TAU;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::time::Instant;

use heddle::{Engine, Job, Param, Processor, Settings, Transport};
use realfft::RealFftPlanner;

const RUNS: usize = 7;
const SECONDS: f64 = 8.0;
const BLOCK: usize = 64;
/// At `fine` and 48 kHz.
const HOP: usize = 768;
const FRAME: usize = 6144;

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
        activation();
        engines();
        regions();
    }
}

/// A chord of 60 harmonics with vibrato, drum hits four times a second, and hiss.
fn programme(rate: f64, seconds: f64, channels: usize) -> Vec<Vec<f32>> {
    let mut random = fastrand::Rng::with_seed(1);
    let mut sample = |channel: usize, time: f64| {
        let bent = time + 3e-4 * (TAU * 5.0 * time).sin();
        let note = |hz: f64| {
            (1..=20).map(f64::from).map(|k| (TAU * k * hz * bent + k * channel as f64).sin() / k).sum::<f64>()
        };
        let noise = (0.01 + 0.4 * (-40.0 * (time % 0.25)).exp()) * (random.f64() - 0.5);
        (0.05 * (note(82.4) + note(207.7) + note(311.1)) + noise) as f32
    };
    let times = || (0..(seconds * rate) as usize).map(|index| index as f64 / rate);
    (0..channels).map(|channel| times().map(|time| sample(channel, time)).collect()).collect()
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
    let mut processor = Processor::new(rate, 2).expect("a usual format");
    let mut times = vec![f64::MAX; input[0].len() / BLOCK];
    for _ in 0..RUNS {
        processor.reset();
        let (mut left, mut right) = (input[0].clone(), input[1].clone());
        for ((left, right), least) in
            left.chunks_exact_mut(BLOCK).zip(right.chunks_exact_mut(BLOCK)).zip(&mut times)
        {
            let start = Instant::now();
            processor.process(&mut [left, right], settings, &Transport::default());
            *least = least.min(start.elapsed().as_secs_f64());
        }
    }
    times
}

fn least_seconds<T>(mut work: impl FnMut() -> T) -> f64 {
    let mut once = || {
        let start = Instant::now();
        std::hint::black_box(work());
        start.elapsed().as_secs_f64()
    };
    (0..RUNS).map(|_| once()).fold(f64::MAX, f64::min)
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

fn engines() {
    let [music, high] = [48_000.0, 96_000.0].map(|rate| programme(rate, SECONDS, 2));
    // After a burst, so that any tail that decays into denormal numbers would show.
    let mut silence = music.clone();
    silence.iter_mut().for_each(|channel| channel[HOP..].fill(0.0));
    println!(
        "{SECONDS} s of synthesised stereo music at fine resolution, in blocks of {BLOCK}, least of {RUNS} runs:"
    );
    println!(
        "{:10}{:>14}{:>22}{:>18}{:>18}",
        "", "of one core", "99.9th pct / mean", "silence / music", "96 kHz / 48 kHz"
    );
    let mut per_frame = 0.0;
    for &engine in Engine::ALL {
        let mut times = block_times(&music, 48_000.0, &at_work(engine));
        times.sort_by(f64::total_cmp);
        let total: f64 = times.iter().sum();
        let unevenness = times[times.len() * 999 / 1000] * times.len() as f64 / total;
        let [quiet, fast] = [(&silence, 48_000.0), (&high, 96_000.0)]
            .map(|(input, rate)| block_times(input, rate, &at_work(engine)).iter().sum::<f64>() / total);
        println!("{engine:10}{:>12.1} %{unevenness:>22.2}{quiet:>18.2}{fast:>18.2}", 100.0 * total / SECONDS);
        if engine == Engine::Envelope {
            per_frame = total * HOP as f64 / music[0].len() as f64;
        }
    }
    let peaks = mean_peaks(&music);
    println!(
        "\nenvelope takes {:.2} ms per frame: {:.2} microseconds for each of its {peaks:.0} local maxima\n",
        per_frame * 1e3,
        per_frame * 1e6 / peaks
    );
}

/// The local maxima in a frame's power spectrum, which are what the Zathras paper counts as peaks.
fn mean_peaks(input: &[Vec<f32>]) -> f64 {
    let fft = RealFftPlanner::new().plan_fft_forward(FRAME);
    let count = |start: usize| {
        let (mut power, mut bins) = (vec![0.0; FRAME / 2 + 1], fft.make_output_vec());
        for channel in input {
            let hann = |index: usize| 0.5 - 0.5 * (TAU * index as f64 / FRAME as f64).cos();
            let mut frame: Vec<f64> =
                (0..FRAME).map(|index| f64::from(channel[start + index]) * hann(index)).collect();
            fft.process(&mut frame, &mut bins).expect("the sizes agree");
            power.iter_mut().zip(&bins).for_each(|(power, bin)| *power += bin.norm_sqr());
        }
        power.array_windows().filter(|[below, at, above]| at > below && at >= above).count() as f64
    };
    let counts: Vec<f64> = (0..input[0].len() - FRAME).step_by(FRAME).map(count).collect();
    counts.iter().sum::<f64>() / counts.len() as f64
}

fn regions() {
    let input = programme(44_100.0, 2.5, 1);
    let [few, many] = [2, 1025].map(|count| {
        let mut job = Job::from(Settings::for_files().with(Param::Engine, Engine::Bands));
        let region = |index: i32| {
            (
                22_050.0 * f64::from(index + 1) / f64::from(count),
                0.5 + 1.5 * f64::from(index) / f64::from(count - 1),
            )
        };
        job.regions = (0..count).map(region).collect();
        least_seconds(|| heddle::render(&input, 44_100.0, job.clone()))
    });
    println!("2.5 s of mono at 44.1 kHz, with speeds from 50 to 200 %:");
    println!("  2 regions take {few:.3} s, and 1,025 take {many:.3} s: {:.1} times as long", many / few);
}
