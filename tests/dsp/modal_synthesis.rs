//! The modal paper's own method: a signal from its distribution and a few first samples.

use std::f64::consts::TAU;

use heddle::modal::{Complex, Distribution, Kernel, analytic, distribution, synthesise};

use crate::laguerre::wide;
use crate::measure::*;
use crate::signals::*;

/// The paper's hops.
const HOPS: [usize; 3] = [5, 32, 81];

fn harmonic_tone() -> Vec<Complex> {
    analytic(&wide(&voice(196.0, 20.0, 0.17, falling)))
}

fn two_tones(upper: f64) -> Vec<Complex> {
    let partial = |hz: f64, index: u32| Complex::cis(TAU * hz * f64::from(index) / RATE);
    (0..4000).map(|index| 0.5 * partial(1500.0, index) + upper * partial(2250.0, index)).collect()
}

fn silenced(mut signal: Vec<Complex>, runs: &[(usize, usize)]) -> Vec<Complex> {
    runs.iter().for_each(|&(start, length)| signal[start..][..length].fill(Complex::ZERO));
    signal
}

fn of(signal: &[Complex], hop: usize) -> Distribution {
    distribution(signal, hop, Kernel::default()).unwrap()
}

fn miss_db(result: &[Complex], wanted: &[Complex]) -> f64 {
    assert_eq!(result.len(), wanted.len());
    let error: f64 = result.iter().zip(wanted).map(|(a, b)| (a - b).norm_sqr()).sum();
    db(error / wanted.iter().map(Complex::norm_sqr).sum::<f64>())
}

#[test]
fn tones_zeros_and_noise_bursts_come_back_at_the_papers_hops() {
    let bursts: Vec<f64> = (wide(&noise(0.3, 0.17, 1)).iter().enumerate())
        .map(|(index, sample)| if index % 2000 < 700 { *sample } else { 0.0 })
        .collect();
    let signals = [
        ("a harmonic tone", harmonic_tone()),
        (
            "a tone with holes",
            silenced(harmonic_tone(), &[(900, 1), (2000, 3), (3000, 400), (5000, 1024 - 4 * 81)]),
        ),
        (
            "a sine through exact zeros",
            analytic(&(0..8000).map(|n| [0.0, 1.0, 0.0, -1.0][n % 4]).collect::<Vec<_>>()),
        ),
        ("noise bursts", analytic(&bursts)),
    ];
    for ((name, signal), hop) in signals.iter().flat_map(|signal| HOPS.map(|hop| (signal, hop))) {
        let rebuilt = synthesise(&of(signal, hop), &signal[..=hop]).unwrap();
        assert_below(miss_db(&rebuilt, signal), -100.0, format!("{name} at hop {hop}"));
    }
}

#[test]
fn the_result_follows_the_distribution_and_only_the_first_samples() {
    let signal = harmonic_tone();
    let other =
        [&signal[..4000], &signal[4000..].iter().map(|sample| sample * 0.5).rev().collect::<Vec<_>>()]
            .concat();
    let (mut changed, of_other) = (of(&signal, 32), of(&other, 32));
    changed
        .frames_mut()
        .zip(of_other.frames())
        .skip(100)
        .for_each(|(frame, other)| frame.copy_from_slice(other));
    let rebuilt = synthesise(&changed, &signal).unwrap();
    assert_below(miss_db(&rebuilt, &other), -100.0, "the other signal");
    assert!(miss_db(&rebuilt, &signal) > -6.0);
}

#[test]
fn after_a_silence_longer_than_the_lag_window_the_result_is_silent() {
    let signal = silenced(harmonic_tone(), &[(3000, 1025)]);
    for hop in HOPS {
        let rebuilt = synthesise(&of(&signal, hop), &signal[..=hop]).unwrap();
        assert_below(miss_db(&rebuilt[..4025], &signal[..4025]), -100.0, hop);
        assert!(rebuilt[4025..].iter().all(|&sample| sample == Complex::ZERO), "{hop}");
    }
}

#[test]
fn a_smoothed_or_masked_distribution_gives_no_signal_back() {
    let (signal, lower) = (two_tones(1.0), two_tones(0.0));
    let smoothed = distribution(&signal, 32, Kernel { lags: 512, smoothing: 64 }).unwrap();
    assert!(miss_db(&synthesise(&smoothed, &signal).unwrap(), &signal) > -6.0);
    let mut masked = of(&signal, 32);
    let between_the_tones = (2050.0 / masked.bin_width(RATE)) as usize;
    masked.frames_mut().for_each(|frame| frame[between_the_tones..].fill(0.0));
    assert!(miss_db(&synthesise(&masked, &lower).unwrap(), &lower) > -6.0);
}

#[test]
fn ridges_lie_on_the_partials_and_smoothing_removes_the_cross_term() {
    for (smoothing, cross_term) in [(0, 1.0), (64, 0.0)] {
        let distribution = distribution(&two_tones(1.0), 1024, Kernel { lags: 512, smoothing }).unwrap();
        let frame = distribution.frames().nth(2).unwrap();
        for (hz, height) in [(1500.0, 0.25), (1875.0, cross_term), (2250.0, 1.0)] {
            assert_near(frame[(hz / distribution.bin_width(RATE)) as usize], height, 1e-6, hz);
        }
    }
}

#[test]
fn signals_shorter_than_a_hop_come_back_too() {
    for length in [0, 1, 5, 6, 7] {
        let signal = analytic(&wide(&noise(0.3, 0.01, 2)[..length]));
        let rebuilt = synthesise(&of(&signal, 5), &signal).unwrap();
        assert!(rebuilt.len() == length && rebuilt.iter().zip(&signal).all(|(a, b)| (a - b).norm() < 1e-9));
    }
}
