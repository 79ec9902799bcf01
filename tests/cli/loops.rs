//! Loops that still loop, and clips that still end at zero.

use crate::signals::*;
use crate::studio::*;

/// Whole numbers of periods in half a second.
fn chord(seconds: f64) -> Vec<f32> {
    let tones = [222.0, 278.0, 334.0].map(|hz| sine(hz, seconds + 0.1));
    (37..37 + samples(seconds)).map(|index| tones.iter().map(|tone| tone[index] / 2.0).sum()).collect()
}

/// The sharpest bend anywhere around the loop, over the sharpest in its middle.
fn seam(looped: &[f32]) -> f32 {
    let bend = |sound: &[f32]| {
        peak(&sound.windows(3).map(|three| three[0] - 2.0 * three[1] + three[2]).collect::<Vec<_>>())
    };
    bend(&looped.repeat(2)) / bend(&looped[looped.len() / 3..2 * looped.len() / 3])
}

/// The level of the softest 100 ms of one tone, around the loop.
fn softest(looped: &[f32], hz: f64) -> f64 {
    let twice = looped.repeat(2);
    twice.windows(samples(0.1)).step_by(200).map(|part| amplitude(part, hz)).fold(f64::MAX, f64::min)
}

#[test]
fn a_loop_joins_without_a_step_or_a_dip_in_every_engine() {
    let studio = Studio::with(&chord(1.0));
    assert!(seam(&studio.render("--tempo 120:97")) > 3.0);
    for (flags, ratio) in [
        ("", 1.0),
        ("--pitch 1", 2f64.powf(1.0 / 12.0)),
        ("--pitch 3", 2f64.powf(0.25)),
        ("--engine bands", 1.0),
        ("--engine partials", 1.0),
        ("--modal-synthesis oscillators", 1.0),
        ("--tape", 97.0 / 120.0),
    ] {
        let looped = studio.render(&format!("--tempo 120:97 --loop {flags}"));
        assert_eq!(looped.len(), 19_794);
        assert!(seam(&looped) < 1.2, "{flags}: {}", seam(&looped));
        assert!(softest(&looped, 278.0 * ratio) > 0.18, "{flags}: {}", softest(&looped, 278.0 * ratio));
    }
}

#[test]
fn a_samplers_own_loop_stays_seamless() {
    for (start, end) in [(4000, 12_000), (8000, 16_000), (0, 8000), (0, 16_000)] {
        let studio = Studio::with(&chord(1.0));
        let smpl = [60, 0, 0, 0, 60, 0, 0, 0, 1, 0, 0, 0, start, end - 1, 0, 0].map(u32::to_le_bytes);
        studio.write("in.wav", [&studio.bytes("in.wav"), &b"smpl"[..], smpl.as_flattened()].concat());
        let out = studio.render("--speed 0.77 --pitch 1");
        let smpl = longs(&chunk(&studio.bytes("result.wav"), b"smpl"));
        assert_near(smpl[11].into(), f64::from(start) / 0.77, 1.0);
        let seam = seam(&out[smpl[11] as usize..=smpl[12] as usize]);
        assert!(seam < 1.2, "{start} to {end}: {seam}");
    }
}

#[test]
fn a_clip_that_starts_and_ends_at_zero_still_does() {
    let studio = Studio::with(&sine(500.0, 0.6)[..=samples(0.5)]);
    for flags in ["--speed 0.7", "--speed 1.3", "--pitch 5", "--warp 200", "--engine partials --speed 0.7"] {
        let out = studio.render(flags);
        assert!(out[0].abs() < 1e-4 && out[out.len() - 1].abs() < 1e-4, "{flags}");
        assert!(peak(between(&out, 0.0, 0.01)) > 0.3, "{flags}");
    }
}
