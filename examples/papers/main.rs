//! Repeats one experiment from each of the five papers, and prints our figure beside the paper's:
//!
//!     cargo run --release --example papers

mod workload;

use std::f64::consts::TAU;

use heddle::laguerre::{self, Parameter};
use heddle::modal::{self, Kernel};
use heddle::{Engine, Error, Job, Param, PartialPhase, Settings};
use realfft::RealFftPlanner;
use workload::{least_seconds, programme};

const RATE: f64 = 44_100.0;

fn main() -> Result<(), Error> {
    println!("| engine | experiment | Heddle | the paper |\n|---|---|---|---|");
    envelope();
    bands();
    partials()?;
    modal()?;
    warp()
}

fn row(engine: Engine, experiment: &str, ours: &str, papers: &str) {
    println!("| `{engine}` | {experiment} | {ours} | {papers} |");
}

fn power_spectrum(signal: impl ExactSizeIterator<Item = f64>, hann_power: i32) -> Vec<f64> {
    let (length, fft) = (signal.len() as f64, RealFftPlanner::new().plan_fft_forward(signal.len()));
    let window = |index: usize| (0.5 - 0.5 * (TAU * index as f64 / length).cos()).powi(hann_power);
    let mut frame: Vec<f64> = signal.enumerate().map(|(index, sample)| sample * window(index)).collect();
    let mut bins = fft.make_output_vec();
    fft.process(&mut frame, &mut bins).expect("the sizes agree");
    bins.iter().map(|bin| bin.norm_sqr()).collect()
}

/// The share of half a second's energy that lies more than 12 Hz from all of these partials, in dB.
fn off_target_db(signal: &[f64], partials_hz: &[f64]) -> f64 {
    let power = power_spectrum(signal[4410..][..22_050].iter().copied(), 3);
    let is_off = |bin: usize| partials_hz.iter().all(|hz| (2.0 * bin as f64 - hz).abs() > 12.0);
    let off: f64 = (0..power.len()).filter(|&bin| is_off(bin)).map(|bin| power[bin]).sum();
    10.0 * (off / power.iter().sum::<f64>()).log10()
}

/// A second of partials, each at the level of one over its frequency.
fn tone(partials_hz: &[f64]) -> Vec<f64> {
    let at = |time: f64| partials_hz.iter().map(|hz| (TAU * hz * time).sin() * 50.0 / hz).sum();
    (0..RATE as u32).map(|index| at(f64::from(index) / RATE)).collect()
}

fn clarinet_hz() -> [f64; 6] {
    [1.0, 3.0, 5.0, 7.0, 9.0, 11.0].map(|order| 196.0 * order)
}

/// The paper counts each local maximum of a frame's spectrum as a peak.
fn envelope() {
    const HOP: usize = 768;
    let (music, settings) = (programme(48_000.0, 8.0, 2), Settings::for_files().with(Param::Speed, 0.8));
    let frames = music[0].len() as f64 / settings.speed / HOP as f64;
    let seconds = least_seconds(|| heddle::render(&music, 48_000.0, settings)) / frames;
    let count = |(left, right): (&[f32], &[f32])| {
        let [left, right] =
            [left, right].map(|frame| power_spectrum(frame.iter().map(|&sample| sample.into()), 1));
        let power: Vec<f64> = left.iter().zip(right).map(|(left, right)| left + right).collect();
        power.array_windows().filter(|[below, at, above]| at > below && at >= above).count() as f64
    };
    let counts: Vec<f64> =
        music[0].chunks_exact(8 * HOP).zip(music[1].chunks_exact(8 * HOP)).map(count).collect();
    let peaks = counts.iter().sum::<f64>() / counts.len() as f64;
    let ours = format!("{:.2} ms, {:.2} µs", seconds * 1e3, seconds * 1e6 / peaks);
    row(Engine::Envelope, "time for a stereo frame, and for each of its peaks", &ours, "1.59 ms, 2.5 µs");
}

fn bands() {
    let music = programme(RATE, 2.5, 1);
    let [few, many] = [2.0, 1025.0].map(|count| {
        let mut job = Job::from(Settings::for_files().with(Param::Engine, Engine::Bands));
        let region = |index: f64| (RATE / 2.0 * (index + 1.0) / count, 0.5 + 1.5 * index / (count - 1.0));
        job.regions = (0..count as u32).map(f64::from).map(region).collect();
        least_seconds(|| heddle::render(&music, RATE, job.clone()))
    });
    let experiment = "time for 1,025 regions over that for 2, on 2.5 s of mono";
    row(Engine::Bands, experiment, &format!("{:.0}", many / few), "79");
}

fn partials() -> Result<(), Error> {
    let mut settings = Settings::for_files().with(Param::Engine, Engine::Partials);
    (settings.speed, settings.partial_residual, settings.partial_phase) = (0.5, 0.0, PartialPhase::Linear);
    let source = vec![tone(&clarinet_hz()).iter().map(|&sample| sample as f32).collect()];
    let slowed: Vec<f64> =
        heddle::render(&source, RATE, settings)?[0].iter().map(|&sample| sample.into()).collect();
    let ours = format!("{:.0} dB", off_target_db(&slowed[22_050..], &clarinet_hz()));
    row(
        Engine::Partials,
        "energy off the partials of a tone that tracks alone play at half speed",
        &ours,
        "no figure",
    );
    Ok(())
}

fn modal() -> Result<(), Error> {
    let (signal, mut errors) = (modal::analytic(&tone(&clarinet_hz())[..8000]), Vec::new());
    for hop in [5, 32, 81] {
        let distribution = modal::distribution(&signal, hop, Kernel::default())?;
        let rebuilt = modal::synthesise(&distribution, &signal[..=hop])?;
        let error: f64 =
            rebuilt.iter().zip(&signal).map(|(rebuilt, sample)| (rebuilt - sample).norm_sqr()).sum();
        let energy: f64 = signal.iter().map(modal::Complex::norm_sqr).sum();
        errors.push(format!("{:.0}", 10.0 * (error / energy).log10()));
    }
    let experiment = "error of a clarinet-like G3 rebuilt at hops 5, 32 and 81";
    row(Engine::Modal, experiment, &(errors.join(", ") + " dB"), "identical, but for gaps at zeros");
    Ok(())
}

fn warp() -> Result<(), Error> {
    // At this `b` low frequencies last twice as long, and the orthogonal transform keeps their energy.
    let hann = |length: u32| {
        (0..length).map(move |index| 0.5 - 0.5 * (TAU * f64::from(index) / f64::from(length)).cos())
    };
    let warped = laguerre::warp(&hann(256).collect::<Vec<_>>(), -1.0 / 3.0, 512);
    let misses = warped.iter().zip(hann(512)).map(|(warped, scaled)| (warped * 2f64.sqrt() - scaled).abs());
    let ours = format!("{:.4}", misses.fold(0.0, f64::max));
    row(
        Engine::Warp,
        "largest gap between a warped and a scaled Hann window of 256, at b = -1/3",
        &ours,
        "a plot, Figure 2",
    );

    let (ratio, mut errors) = ((50.0_f64 / 1200.0).exp2(), Vec::new());
    let b = (ratio - 1.0) / (ratio + 1.0);
    for hz in [440.0, 2000.0, 5000.0] {
        let (sin, cos) = (TAU * hz / RATE).sin_cos();
        let target = hz + 2.0 * (b * sin / (1.0 - b * cos)).atan() * RATE / TAU;
        let warped = laguerre::short_time(&tone(&[hz]), Parameter::Constant(b), 1024, 512)?;
        errors.push(format!("{:.0}", off_target_db(&warped, &[target])));
    }
    let experiment = "energy off the target after overlapped frames raise 440 Hz, 2 and 5 kHz by 50 cents";
    row(Engine::Warp, experiment, &(errors.join(", ") + " dB"), "holds at low frequencies");
    Ok(())
}
