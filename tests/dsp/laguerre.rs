//! The exact Laguerre transforms, and the paper's short-time transform against them.

use std::f64::consts::{PI, TAU};

use heddle::laguerre::{self, Parameter, short_time};

use crate::measure::*;
use crate::signals::*;

pub fn parameter(cents: f64) -> f64 {
    let ratio = (cents / 1200.0).exp2();
    (ratio - 1.0) / (ratio + 1.0)
}

/// The paper's equation 8, with the half turn at `pivot_hz`.
pub fn mapped(hz: f64, cents: f64, pivot_hz: f64) -> f64 {
    let (omega, b) = (PI * hz / pivot_hz, parameter(cents));
    (omega + 2.0 * (b * omega.sin() / (1.0 - b * omega.cos())).atan()) * pivot_hz / PI
}

pub fn wide(signal: &[f32]) -> Vec<f64> {
    signal.iter().map(|&sample| f64::from(sample)).collect()
}

pub fn narrow(signal: &[f64]) -> Vec<f32> {
    signal.iter().map(|&sample| sample as f32).collect()
}

#[test]
fn the_static_transform_inverts_and_keeps_the_energy() {
    let signal = noise(0.3, 0.02, 1);
    for b in [-0.33, 0.014, 0.2] {
        let warped = laguerre::warp(&wide(&signal), b, 2200);
        assert_near(
            warped.iter().map(|value| value * value).sum::<f64>() / (power(&signal) * 960.0),
            1.0,
            1e-9,
            b,
        );
        assert_below(error_db(&narrow(&laguerre::unwarp(&warped, b, 960)), &signal), -100.0, b);
    }
}

#[test]
fn the_time_varying_transform_inverts() {
    let (signal, mut random) = (noise(0.3, 0.02, 2), Random(3));
    let b: Vec<f64> =
        (0..1600).map(|index| 0.15 * (f64::from(index) * 0.02).sin() + 0.2 * (random.unit() - 0.5)).collect();
    let warped = laguerre::warp_varying(&wide(&signal), &b);
    assert!(error_db(&narrow(&warped), &signal) > -3.0);
    assert_below(
        error_db(&narrow(&laguerre::unwarp_varying(&warped, &b, 960)), &signal),
        -100.0,
        "the round trip",
    );
}

#[test]
fn the_exact_transform_moves_a_tone_along_the_map() {
    let warped = narrow(&laguerre::warp(&wide(&sine(9000.0, 0.1)), parameter(700.0), 3000));
    assert_near(
        cents(Spectrum::of(&warped[500..]).strongest_hz(), mapped(9000.0, 700.0, 24_000.0)),
        0.0,
        0.1,
        "cents",
    );
}

/// The `b` that makes a hop of 512 samples this long in the signal, with no rounding.
fn for_analysis_hop(samples: f64) -> f64 {
    (samples - 512.0) / (samples + 512.0)
}

#[test]
fn overlapped_frames_are_the_exact_transform_at_low_frequencies_only() {
    for b in [for_analysis_hop(527.0), for_analysis_hop(384.0)] {
        let error_at = |hz: f64| {
            let tone = wide(&sine(hz, 0.12));
            let framed = narrow(&short_time(&tone, Parameter::Constant(b), 1024, 512).unwrap());
            error_db(&framed[..4000], &narrow(&laguerre::warp(&tone, b, 4000)))
        };
        assert_below(error_at(110.0), -60.0, b);
        assert!(error_at(5000.0) > -6.0, "{b}");
    }
}

#[test]
fn overlapped_frames_break_high_tones_into_sidebands() {
    for (hz, least, most) in [(440.0, -200.0, -75.0), (2000.0, -60.0, -35.0), (5000.0, -20.0, 200.0)] {
        let b = Parameter::Constant(for_analysis_hop(527.0));
        let out = narrow(&short_time(&wide(&sine(hz, 0.6)), b, 1024, 512).unwrap());
        let elsewhere = Spectrum::of(between(&out, 0.05, 0.5)).elsewhere_db(&[mapped(hz, 50.0, 24_000.0)]);
        assert!((least..most).contains(&elsewhere), "{hz} Hz: {elsewhere} dB");
    }
}

#[test]
fn with_no_warp_the_frames_add_up_to_the_signal() {
    let signal = noise(0.3, 0.03, 1);
    for (frame, hop) in [(128, 64), (192, 64), (128, 16)] {
        let out = short_time(&wide(&signal), Parameter::Piecewise(&[0.0]), frame, hop).unwrap();
        assert_eq!(out.len(), signal.len());
        assert_below(error_db(&narrow(&out), &signal), -120.0, format!("{frame} and {hop}"));
    }
    assert!(short_time(&[], Parameter::Constant(0.5), 8, 4).unwrap().is_empty());
}

#[test]
fn a_piecewise_parameter_steps_the_pitch_and_keeps_the_level() {
    let b = [[for_analysis_hop(512.0); 20], [for_analysis_hop(544.0); 20]].concat();
    let out = narrow(&short_time(&wide(&sine(220.0, 0.5)), Parameter::Piecewise(&b), 1024, 512).unwrap());
    for (part, hz) in [(&out[1024..9216], 220.0), (&out[12_288..20_480], 220.0 * 544.0 / 512.0)] {
        assert_near(cents(Spectrum::of(part).strongest_hz(), hz), 0.0, 0.5, hz);
    }
    let levels: Vec<f64> = out[1024..20_480].chunks_exact(256).map(|part| peak(part) / peak(&out)).collect();
    assert!(levels.iter().all(|&level| level > 0.9), "{levels:?}");
}

#[test]
fn a_changing_parameter_follows_the_exact_transform_and_only_per_sample_when_fast() {
    let tone = wide(&tones(&[(220.0, 0.3), (440.0, 0.2)], 0.25));
    for (rate, piecewise_holds) in [(3.0, true), (150.0, false)] {
        let b_at = |sample: usize| parameter(100.0 * (TAU * rate * sample as f64 / RATE).sin());
        let b: Vec<f64> = (0..samples(0.22)).map(b_at).collect();
        let middles: Vec<f64> = (1..45).map(|frame| b_at(256 * frame)).collect();
        let sound = |signal: &[f64]| spectrogram(between(&narrow(signal), 0.02, 0.2), 2048);
        let exact = sound(&laguerre::warp_varying(&tone, &b));
        let [per_sample, piecewise] = [Parameter::PerSample(&b), Parameter::Piecewise(&middles)]
            .map(|b| error_db(&sound(&short_time(&tone, b, 512, 256).unwrap()), &exact));
        assert_below(per_sample, -35.0, rate);
        assert!(
            if piecewise_holds { piecewise < -25.0 } else { piecewise > -15.0 },
            "{rate} Hz: {piecewise} dB"
        );
    }
}
