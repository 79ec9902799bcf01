//! What the timed experiments and the benchmark play, and how they are timed.

use std::f64::consts::TAU;
use std::time::Instant;

pub const RUNS: usize = 7;

/// A chord of 60 harmonics with vibrato, drum hits four times a second, and hiss.
pub fn programme(rate: f64, seconds: f64, channels: usize) -> Vec<Vec<f32>> {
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

/// The least of several runs, which removes the machine's noise.
pub fn least_seconds<T>(mut work: impl FnMut() -> T) -> f64 {
    let mut once = || {
        let start = Instant::now();
        std::hint::black_box(work());
        start.elapsed().as_secs_f64()
    };
    (0..RUNS).map(|_| once()).fold(f64::MAX, f64::min)
}
