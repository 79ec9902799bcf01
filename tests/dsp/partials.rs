//! Instantaneous frequency, tracking and additive synthesis.

use std::collections::BTreeSet;

use heddle::{Engine, Param, PartialFrame, PartialFrames, PartialPhase, Settings};

use crate::measure::*;
use crate::play::*;
use crate::signals::*;

/// The tracks alone.
fn tracks_only(changes: &[(Param, f64)]) -> Settings {
    using(Engine::Partials, changes).with(Param::PartialResidual, 0)
}

fn frames_between(signal: &[f32], settings: Settings, from: f64, to: f64) -> Vec<PartialFrame> {
    let recording = vec![signal.to_vec()];
    PartialFrames::new(&recording, RATE, &settings)
        .unwrap()
        .filter(|frame| (from..to).contains(&frame.seconds))
        .collect()
}

#[test]
fn one_frame_gives_a_steady_tone_to_a_hundredth_of_a_hertz() {
    for hz in [110.3, 440.0, 1234.567, 9876.5] {
        let frame = &frames_between(&sine(hz, 0.5), Settings::default(), 0.2, 0.3)[0];
        let [partial] = frame.partials[..] else { panic!("{frame:?}") };
        assert_near(partial.hz, hz, 0.01, "hertz");
        assert_near(partial.amplitude, 0.25, 0.002, hz);
        assert_near(partial.phase.cos(), (std::f64::consts::TAU * hz * frame.seconds + hz).sin(), 0.01, hz);
    }
}

#[test]
fn twenty_harmonics_with_vibrato_give_twenty_lasting_tracks() {
    for (root, depth) in [(180.0, 30.0), (220.0, 50.0), (330.0, 50.0)] {
        let frames = frames_between(
            &voice(root, depth, 2.0, falling),
            Settings::default().with(Param::PartialThreshold, -60),
            0.2,
            1.8,
        );
        let ids = |frame: &PartialFrame| frame.partials.iter().map(|partial| partial.id).collect::<Vec<_>>();
        assert_eq!(frames[0].partials.len(), 20, "{root} Hz");
        frames.iter().for_each(|frame| {
            assert_eq!(ids(frame), ids(&frames[0]), "{root} Hz: {:?}", &frame.partials[18..])
        });
    }
}

#[test]
fn a_dropout_keeps_its_id_only_if_it_is_shorter_than_the_gap() {
    for (dropout, gap, tracks) in [(0.015, 30, 1), (0.08, 30, 2), (0.06, 100, 1), (0.16, 100, 2)] {
        let mut tone = sine(1000.0, 1.2);
        tone[samples(0.5)..samples(0.5 + dropout)].fill(0.0);
        let frames = frames_between(&tone, Settings::default().with(Param::PartialMaxGap, gap), 0.2, 1.0);
        let strong =
            frames.iter().flat_map(|frame| &frame.partials).filter(|partial| partial.amplitude > 0.2);
        assert_eq!(
            strong.map(|partial| partial.id).collect::<BTreeSet<_>>().len(),
            tracks,
            "{dropout} s under {gap} ms"
        );
    }
}

#[test]
fn the_threshold_lifts_a_tone_out_of_noise() {
    let noisy = sum(&sine(440.0, 2.0), &noise(0.05, 2.0, 1));
    let noise_db = |signal: &[f32]| Spectrum::of(between(signal, 0.3, 1.7)).elsewhere_db(&[440.0]);
    let cleaned = noise_db(&render(&noisy, tracks_only(&[(Param::PartialThreshold, -35.0)])));
    assert_below(cleaned, noise_db(&noisy) - 15.0, "against the input");
    assert_below(
        cleaned,
        noise_db(&render(&noisy, tracks_only(&[]))) - 15.0,
        "against the default threshold",
    );
}

#[test]
fn the_minimum_length_lowers_clicks_over_a_chord() {
    let chord = [(262.0, 0.1), (330.0, 0.1), (392.0, 0.1)];
    let clicked = sum(&tones(&chord, 2.0), &hits(&[0.5, 0.83, 1.21, 1.5], 2.0));
    let clicks_db = |signal: &[f32]| db(power(between(&envelope(signal, 1000.0, 20_000.0), 0.3, 1.7)));
    let out = render(&clicked, tracks_only(&[(Param::PartialMinLength, 100.0)]));
    assert_below(clicks_db(&out), clicks_db(&clicked) - 15.0, "against the input");
    assert_below(
        clicks_db(&out),
        clicks_db(&render(&clicked, tracks_only(&[]))) - 15.0,
        "against no minimum",
    );
    chord
        .iter()
        .for_each(|&(hz, _)| assert_near(Spectrum::of(between(&out, 0.3, 1.7)).level_db(hz), -20.0, 1.0, hz));
}

#[test]
fn a_count_of_three_leaves_the_three_strongest_even_with_the_residual() {
    let partials =
        [(200.0, 0.05), (450.0, 0.2), (800.0, 0.03), (1300.0, 0.15), (2100.0, 0.1), (3400.0, 0.06)];
    for residual in [0, 1] {
        let out = render(
            &tones(&partials, 1.0),
            tracks_only(&[(Param::PartialCount, 3.0)]).with(Param::PartialResidual, residual),
        );
        let spectrum = Spectrum::of(between(&out, 0.2, 0.8));
        assert_below(spectrum.elsewhere_db(&[450.0, 1300.0, 2100.0]), -60.0, residual);
        assert_near(spectrum.level_db(2100.0), -20.0, 0.2, residual);
    }
}

#[test]
fn a_voice_at_quarter_speed_keeps_its_pitch_level_and_shape() {
    for (root, depth) in [(120.0, 0.0), (200.0, 0.0), (170.0, 25.0)] {
        let sung = voice(root, depth, 1.5, falling);
        for &phase in PartialPhase::ALL {
            let out = render(&sung, tracks_only(&[(Param::Speed, 0.25)]).with(Param::PartialPhase, phase));
            // Five whole periods of the vibrato.
            let (from, to, what) = (1.2, 1.2 + 20.0 / 5.3, format!("{root} Hz, {phase}"));
            let curve = pitch_curve(&out, root);
            let curve = between(&curve, from, to);
            assert_near(
                curve.iter().map(|&cents| f64::from(cents)).sum::<f64>() / curve.len() as f64,
                0.0,
                1.0,
                &what,
            );
            assert_near(db(power(between(&out, from, to)) / power(&sung)), 0.0, 1.0, &what);
            if phase == PartialPhase::Cubic {
                assert_near(crest_db(between(&out, to - 0.5, to)), crest_db(&sung), 1.0, &what);
            }
        }
    }
}

#[test]
fn shift_and_spread_move_every_partial() {
    let input = tones(&[(220.0, 0.1), (440.0, 0.1), (1760.0, 0.1)], 1.0);
    let cases = [
        ((Param::PartialShift, 100.0), [320.0, 540.0, 1860.0]),
        ((Param::PartialSpread, 1.5), [155.56, 440.0, 3520.0]),
        ((Param::PartialShift, -300.0), [140.0, 1460.0, 1460.0]),
    ];
    for (change, wanted) in cases {
        let out = render(&input, using(Engine::Partials, &[change]));
        let spectrum = Spectrum::of(between(&out, 0.2, 0.8));
        assert_below(spectrum.elsewhere_db(&wanted), -50.0, change.1);
        wanted.iter().for_each(|&hz| assert_near(spectrum.level_db(hz), -20.0, 0.2, hz));
    }
}

#[test]
fn tracks_keep_the_stereo_image() {
    let right = sampled(RATE, 1.0, |time| 0.1 * (std::f64::consts::TAU * 500.0 * time + 501.0).sin());
    let out = heddle::render(
        &vec![sine(500.0, 1.0), right],
        RATE,
        tracks_only(&[(Param::Speed, 0.6), (Param::Pitch, 12.0)]),
    )
    .unwrap();
    let [left, right] = [0, 1].map(|channel| band(&out[channel], 500.0, 1500.0)[samples(0.8)]);
    assert_near((right / left).norm(), 0.4, 0.005, "the balance");
    assert_near((right / left).arg(), 1.0, 0.01, "the phase");
}

#[test]
fn the_residual_carries_noise_and_drums_at_its_own_level() {
    for input in [noise(0.1, 1.5, 2), hits(&[0.3, 0.7, 1.1], 1.5)] {
        let level = |residual: f64| {
            db(power(&render(
                &input,
                tracks_only(&[(Param::Pitch, -1.0)]).with(Param::PartialResidual, residual),
            )) / power(&input))
        };
        assert_near(level(1.0), 0.0, 1.0, "at 100 %");
        assert_near(level(2.0), 6.0, 1.5, "at 200 %");
        assert_below(level(0.0), -5.0, "at 0 %");
    }
}
