//! `solo`: one voice, period by period.

use heddle::{Engine, Param, Resolution, Settings};

use crate::measure::*;
use crate::play::*;
use crate::real_sounds::{lost_flatness_db, slowed};
use crate::signals::*;

fn solo(resolution: Resolution, changes: &[(Param, f64)]) -> Settings {
    using(Engine::Envelope, changes).with(Param::Solo, true).with(Param::Resolution, resolution)
}

/// Pulses that ring at 700 and 2,400 Hz, and whose rate wanders around `hz` by this share.
fn spoken(hz: f64, wander: f64, seconds: f64) -> Vec<f32> {
    let ring = sampled(RATE, 0.02, |time| {
        let formant = |hz: f64| (std::f64::consts::TAU * hz * time).sin();
        0.3 * (-700.0 * time).exp() * (formant(700.0) + 0.5 * formant(2400.0))
    });
    let (mut out, mut time, mut random) = (silence(seconds + 0.02), 0.0, Random(1));
    while time < seconds {
        add_at(&mut out, time, &ring);
        time += 1.0 / hz * (1.0 + wander * ((11.0 * time).sin() + 0.15 * (random.unit() - 0.5)));
    }
    out
}

/// The kurtosis in dB, which falls as pulses blur.
fn sharpness_db(signal: &[f32]) -> f64 {
    db(power(&signal.iter().map(|sample| sample * sample).collect::<Vec<_>>()) / power(signal).powi(2))
}

#[test]
fn an_unsteady_voice_keeps_its_pulses_and_its_level_live_too() {
    let source = spoken(110.0, 0.15, 1.5);
    for &resolution in Resolution::ALL {
        for change in [(Param::Speed, 0.5), (Param::Speed, 0.8), (Param::Pitch, 5.0), (Param::Pitch, -5.0)] {
            let settings = solo(resolution, &[change]);
            let (out, what) = (stream(&source, settings), format!("{resolution} with {change:?}"));
            assert_near(sharpness_db(&out), sharpness_db(&source), 0.5, &what);
            assert_near(db(power(&out) / power(&source)), 0.0, 1.0, &what);
        }
    }
    let blurred = render(&source, using(Engine::Envelope, &[(Param::Speed, 0.5)]));
    assert!(sharpness_db(&blurred) < sharpness_db(&source) - 1.5);
}

#[test]
fn the_pitch_and_the_formants_move_apart() {
    let source = spoken(120.0, 0.0, 1.0);
    for &resolution in Resolution::ALL {
        for (pitch, keep, formant) in [(7.0, 0.0, 0.0), (7.0, 1.0, 0.0), (-7.0, 1.0, 0.0), (0.0, 0.0, 4.0)] {
            let changes = [(Param::Pitch, pitch), (Param::KeepFormants, keep), (Param::Formant, formant)];
            let (out, what) =
                (stream(&source, solo(resolution, &changes)), format!("{resolution} with {changes:?}"));
            let (spectrum, hz) = (Spectrum::of(between(&out, 0.2, 0.9)), 120.0 * (pitch / 12.0_f64).exp2());
            assert_near(cents(spectrum.strongest_in(3.6 * hz, 4.4 * hz).0, 4.0 * hz), 0.0, 2.0, &what);
            let moved = ((pitch * (1.0 - keep) + formant) / 12.0_f64).exp2();
            assert_near(spectrum.strongest_in(1700.0 * moved, 4000.0).0, 2400.0 * moved, 0.6 * hz, &what);
            assert_near(db(power(&out) / power(&source)), 0.0, 1.0, &what);
        }
    }
}

#[test]
fn a_steady_note_is_clean_forwards_backwards_and_frozen() {
    let partials = [1.0, 2.0, 3.0, 7.0].map(|order| (196.0 * order, 0.2 / order));
    let source = tones(&partials, 3.0);
    for &resolution in Resolution::ALL {
        for (speed, reverse) in [(0.6, 0.0), (1.5, 0.0), (0.6, 1.0), (0.0, 0.0)] {
            let out = slowed(&source, solo(resolution, &[(Param::Reverse, reverse)]), speed);
            let elsewhere = Spectrum::of(&out).elsewhere_db(&partials.map(|partial| partial.0));
            assert_below(elsewhere, -50.0, format!("{resolution} at {speed}, reversed {reverse}"));
        }
    }
}

#[test]
fn slowed_breath_stays_noise() {
    let noise = noise(0.1, 1.5, 1);
    for speed in [0.5, 0.05] {
        let out = slowed(&noise, solo(Resolution::Fine, &[]), speed);
        assert_below(lost_flatness_db(&out), 1.0, speed);
        assert_near(db(power(&out) / power(&noise)), 0.0, 0.5, speed);
    }
}
