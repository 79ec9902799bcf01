//! Signals to give the command, and ways to measure what it makes of them.

use std::f64::consts::TAU;

pub const RATE: u32 = 16_000;

pub fn samples(seconds: f64) -> usize {
    (seconds * f64::from(RATE)).round() as usize
}

pub fn between(sound: &[f32], from: f64, to: f64) -> &[f32] {
    &sound[samples(from)..samples(to)]
}

/// With a peak of 0.5.
pub fn sine(hz: f64, seconds: f64) -> Vec<f32> {
    (0..samples(seconds))
        .map(|index| (0.5 * (TAU * hz * index as f64 / f64::from(RATE)).sin()) as f32)
        .collect()
}

pub fn clicks(times: &[f64], seconds: f64) -> Vec<f32> {
    let mut sound = vec![0.0; samples(seconds)];
    times.iter().for_each(|&time| sound[samples(time)] = 0.5);
    sound
}

/// Two tones that swell and fade together around 1 s, in 2 s.
pub fn two_pips(low_hz: f64, high_hz: f64) -> Vec<f32> {
    let swell = |index: usize| (-((index as f32 / RATE as f32 - 1.0) / 0.08).powi(2)).exp();
    let tones = sine(low_hz, 2.0).into_iter().zip(sine(high_hz, 2.0)).enumerate();
    tones.map(|(index, (low, high))| (low + high) * swell(index) / 2.0).collect()
}

/// The amplitude of one frequency.
pub fn amplitude(sound: &[f32], hz: f64) -> f64 {
    let turn = TAU * hz / f64::from(RATE);
    let part = |wave: fn(f64) -> f64| {
        (0..).zip(sound).map(|(index, &sample)| f64::from(sample) * wave(turn * f64::from(index))).sum()
    };
    2.0 * f64::hypot(part(f64::cos), part(f64::sin)) / sound.len() as f64
}

/// The centre in time of one frequency's energy.
pub fn arrival(sound: &[f32], hz: f64) -> f64 {
    const STEP: f64 = 0.02;
    let powers: Vec<_> = sound.chunks_exact(samples(STEP)).map(|part| amplitude(part, hz).powi(2)).collect();
    (0..).zip(&powers).map(|(index, power)| (f64::from(index) + 0.5) * STEP * power).sum::<f64>()
        / powers.iter().sum::<f64>()
}

pub fn peak(sound: &[f32]) -> f32 {
    sound.iter().fold(0.0, |peak, sample| sample.abs().max(peak))
}

/// The energy of the difference, in dB relative to `wanted`.
#[track_caller]
pub fn error_db(found: &[f32], wanted: &[f32]) -> f32 {
    assert_eq!(found.len(), wanted.len());
    let error: f32 = found.iter().zip(wanted).map(|(a, b)| (a - b).powi(2)).sum();
    10.0 * (error / wanted.iter().map(|sample| sample * sample).sum::<f32>()).log10()
}

#[track_caller]
pub fn assert_near(found: f64, wanted: f64, tolerance: f64) {
    assert!((found - wanted).abs() <= tolerance, "{found} is not within {tolerance} of {wanted}");
}
