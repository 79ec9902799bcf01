//! The `warp` engine, against the Laguerre map and the exact transform.

use std::f64::consts::TAU;

use heddle::{Engine, Param, Resolution, Settings, VibratoShape, VibratoSync, laguerre};

use crate::laguerre::{mapped, narrow, parameter, wide};
use crate::measure::*;
use crate::play::*;
use crate::signals::*;

fn warp(changes: &[(Param, f64)]) -> Settings {
    using(Engine::Warp, changes)
}

fn vibrato(depth: f64, rate: f64) -> Settings {
    warp(&[(Param::VibratoDepth, depth), (Param::VibratoRate, rate)])
}

#[test]
fn static_warp_puts_tones_on_the_map() {
    for rate in [44_100.0, 48_000.0, 96_000.0] {
        for shift in [-700.0, -50.0, 50.0, 700.0] {
            for hz in [100.0, 440.0, 2000.0, 5000.0, 9000.0, 15_000.0] {
                let out = render_at(rate, &tones_at(rate, &[(hz, 0.25)], 0.9), warp(&[(Param::Warp, shift)]));
                let spectrum = Spectrum::at(rate, &out[(0.2 * rate) as usize..(0.7 * rate) as usize]);
                let (wanted, what) = (mapped(hz, shift, 24_000.0), format!("{hz} Hz by {shift} at {rate}"));
                assert_near(cents(spectrum.strongest_hz(), wanted), 0.0, 1.0, &what);
                assert_near(spectrum.level_db(wanted), db(0.0625), 0.5, &what);
                assert_below(spectrum.elsewhere_db(&[wanted]), -60.0, &what);
            }
        }
    }
}

#[test]
fn nothing_moves_above_the_pivot() {
    let out = render(
        &tones(&[(1000.0, 0.2), (5000.0, 0.2)], 1.0),
        warp(&[(Param::Warp, 500.0), (Param::WarpPivot, 3000.0)]),
    );
    let wanted = [mapped(1000.0, 500.0, 3000.0), 5000.0];
    assert_below(Spectrum::of(between(&out, 0.2, 0.8)).elsewhere_db(&wanted), -60.0, "off the map");
}

#[test]
fn a_hit_ten_minutes_in_is_in_its_place() {
    for shift in [-700.0, 50.0] {
        let mut insert = Insert::new(1, warp(&[(Param::Warp, shift), (Param::VibratoDepth, 50.0)]));
        let second = silence(1.0);
        insert.play(&music(1.0, 1));
        (1..600).for_each(|_| drop(insert.play(&second)));
        assert_near(
            hit_times(&insert.play_aligned(&hits(&[0.5], 1.0), &[], |_, _| {}))[0],
            0.5,
            0.003,
            shift,
        );
    }
}

#[test]
fn vibrato_agrees_with_the_exact_transform() {
    let tone = voice(220.0, 0.0, 0.45, falling);
    for (depth, rate) in [(50.0, 5.5), (30.0, 30.0)] {
        let b: Vec<f64> = (0..samples(0.42))
            .map(|index| parameter(depth * (TAU * rate * index as f64 / RATE).sin()))
            .collect();
        let [exact, streamed] =
            [narrow(&laguerre::warp_varying(&wide(&tone), &b)), render(&tone, vibrato(depth, rate))];
        let [exact, streamed, plain] =
            [&exact, &streamed, &tone].map(|signal| spectrogram(between(signal, 0.05, 0.42), 2048));
        assert_below(error_db(&streamed, &exact), -30.0, format!("{depth} cents at {rate} Hz"));
        assert!(error_db(&plain, &exact) > -20.0);
    }
}

#[test]
fn slow_vibrato_follows_the_map_at_every_frequency() {
    for hz in [1000.0, 8000.0, 18_000.0] {
        let out = render(&sine(hz, 3.0), vibrato(150.0, 0.2));
        let top = Spectrum::of(between(&out, 1.2, 1.3)).strongest_hz();
        assert_near(cents(top, hz) / cents(mapped(hz, 150.0, 24_000.0), hz), 1.0, 0.03, hz);
    }
}

#[test]
fn vibrato_has_its_depth_and_rate_and_keeps_the_level() {
    let fine = [0.1, 0.7, 2.0, 5.5, 17.0, 40.0].map(|rate| (Resolution::Fine, rate));
    for (resolution, rate) in fine.into_iter().chain([3.0, 5.5, 40.0].map(|rate| (Resolution::Live, rate))) {
        for depth in [50.0, 200.0] {
            let seconds = f64::max(4.0 / rate, 1.0);
            let out =
                render(&sine(440.0, seconds + 0.6), vibrato(depth, rate).with(Param::Resolution, resolution));
            let what = format!("{depth} cents at {rate} Hz, {resolution}");
            let curve: Vec<f32> =
                between(&pitch_curve(&out, 440.0), 0.3, seconds + 0.3).iter().step_by(48).copied().collect();
            let (hz, level) = Spectrum::at(1000.0, &curve).strongest_in(0.7 * rate, 100.0);
            assert_near(hz / rate, 1.0, 0.005, &what);
            assert_near(10f64.powf(level / 20.0) / depth, 1.0, 0.03, &what);
            assert_below(wobble_db(between(&envelope(&out, 44.0, 836.0), 0.3, seconds + 0.3)), 0.5, &what);
        }
    }
}

#[test]
fn each_shape_has_its_own_course() {
    for (shape, mean_square) in [
        (VibratoShape::Sine, 0.5),
        (VibratoShape::Triangle, 0.333),
        (VibratoShape::Square, 0.92),
        (VibratoShape::Random, 0.133),
    ] {
        let curve = pitch_curve(
            &render(&sine(880.0, 6.5), vibrato(40.0, 6.0).with(Param::VibratoShape, shape)),
            880.0,
        );
        assert_near(power(between(&curve, 0.25, 6.25)) / 1600.0, mean_square, 0.07, shape);
        assert_near(peak(between(&curve, 0.25, 6.25)), 40.0, 2.5, shape);
    }
}

#[test]
fn vibrato_fades_in_from_each_onset_and_each_note() {
    let input = [silence(0.2), sine(440.0, 1.3), silence(0.1), sine(440.0, 2.6)].concat();
    let mut insert = Insert::new(1, vibrato(60.0, 8.0).with(Param::VibratoFadeIn, 1));
    let curve = pitch_curve(
        &insert.play_aligned(&input, &[samples(2.9)], |insert, _| insert.processor.note_on(60)),
        440.0,
    );
    for start in [0.2, 1.6, 2.9] {
        assert_below(peak(between(&curve, start + 0.06, start + 0.2)), 17.0, start);
        assert_near(peak(between(&curve, start + 0.44, start + 0.56)), 32.0, 7.0, start);
        assert_near(peak(between(&curve, start + 1.05, start + 1.2)), 60.0, 4.0, start);
    }
}

#[test]
fn synced_vibrato_rises_on_the_beat_even_after_a_seek() {
    let mut insert = Insert::new(1, vibrato(50.0, 1.0).with(Param::VibratoSync, VibratoSync::Eighth));
    (insert.transport.tempo, insert.transport.beat) = (Some(150.0), Some(0.0));
    let out = insert
        .play_aligned(&sine(440.0, 3.0), &[samples(1.0)], |insert, _| insert.transport.beat = Some(7.2));
    let curve = pitch_curve(&out, 440.0);
    for (from, to, beat_at) in [(0.2, 0.9, 0.0), (2.0, 2.8, 0.92)] {
        let wanted = sampled(RATE, 3.0, |time| 50.0 * (TAU * 5.0 * (time - beat_at)).sin());
        assert_below(error_db(between(&curve, from, to), between(&wanted, from, to)), -25.0, from);
    }
}

#[test]
fn stereo_phase_swings_the_sides_against_each_other_and_back_in_step() {
    for rate in [0.25, 6.0] {
        let tone = sine(440.0, 5.0);
        let mut insert = Insert::new(2, vibrato(80.0, rate).with(Param::VibratoStereo, 180));
        let out = insert.play_channels(&[&tone, &tone]);
        let [left, right] = [0, 1].map(|channel| pitch_curve(&out[channel], 440.0));
        assert_near(peak(between(&right, 0.5, 4.5)), 80.0, 4.0, rate);
        assert_below(peak(between(&sum(&left, &right), 0.5, 4.5)), 6.0, rate);

        insert.settings.vibrato_stereo = 0.0;
        let out = insert.play_channels(&[&tone, &tone]);
        assert_below(sharpest_corner(&out[1]), MAX_CORNER, rate);
        assert!(between(&out[0], 4.0, 5.0) == between(&out[1], 4.0, 5.0), "{rate}");
    }
}

#[test]
fn flutter_shakes_the_pitch_without_repeating() {
    let out = render(&sine(2000.0, 3.0), warp(&[(Param::Flutter, 0.5)]));
    let curve = pitch_curve(&out, 2000.0);
    let (first, second) = (between(&curve, 0.5, 1.5), between(&curve, 1.5, 2.5));
    assert_near(power(first).sqrt(), 20.8, 4.0, "cents");
    assert!(error_db(first, second) > 0.0);
    assert_below(wobble_db(between(&envelope(&out, 1000.0, 3000.0), 0.5, 2.5)), 0.5, "the level");
}

#[test]
fn voices_flange_against_each_other_and_against_the_dry_sound() {
    for changes in [
        [(Param::WarpVoices, 1.0), (Param::Mix, 0.5)],
        [(Param::WarpVoices, 2.0), (Param::Mix, 1.0)],
        [(Param::WarpVoices, 4.0), (Param::Mix, 0.7)],
    ] {
        let out = render(&sine(1000.0, 4.0), changed(vibrato(10.0, 0.4), &changes));
        assert!(wobble_db(between(&envelope(&out, 500.0, 1500.0), 0.5, 3.5)) > 15.0, "{changes:?}");
    }
}

#[test]
fn a_frozen_sound_takes_vibrato() {
    let input = [sine(440.0, 0.6), silence(1.4)].concat();
    let out = Insert::new(1, vibrato(50.0, 5.0))
        .play_aligned(&input, &[samples(0.3)], |insert, _| insert.settings.freeze = true);
    assert_near(peak(between(&pitch_curve(&out, 440.0), 1.0, 1.8)), 50.0, 2.0, "cents");
}

#[test]
fn sweeping_through_zero_makes_no_click() {
    let mut insert = Insert::new(1, warp(&[]));
    let times: Vec<usize> = (1..600).map(|step| step * 240).collect();
    let out = insert.play_aligned(&sine(440.0, 3.0), &times, |Insert { settings, .. }, step| {
        settings.warp = (step as f64 - 300.0) * 2.0;
        settings.vibrato_depth = (step as f64 - 200.0).abs() / 2.0;
        settings.vibrato_rate = 0.1 + step as f64 / 20.0;
    });
    assert_below(sharpest_corner(between(&out, 0.2, 2.8)), 1e-4, "a corner");
}

#[test]
fn a_voice_that_comes_in_as_a_slow_vibrato_goes_starts_within_the_longest_lag() {
    let tone = sine(500.0, 1.0);
    for &resolution in heddle::Resolution::ALL {
        for moment in 0..6 {
            let swinging = [(Param::VibratoDepth, 200.0), (Param::VibratoRate, 0.1)];
            let mut insert =
                Insert::new(1, using(Engine::Warp, &swinging).with(Param::Resolution, resolution));
            let out = insert.play_aligned(&tone, &[samples(0.3 + 0.037 * f64::from(moment))], |insert, _| {
                insert.settings =
                    changed(insert.settings, &[(Param::VibratoDepth, 0.0), (Param::WarpVoices, 4.0)]);
            });
            assert!(out.iter().all(|sample| sample.is_finite()), "{resolution}");
            assert_below(peak(&out), 1.5 * peak(&tone), resolution);
        }
    }
}
