//! Hits in the input restart the cycle, or renew a freeze.

use std::f64::consts::TAU;

use heddle::{Cycle, Engine, Job, Param, Player, Resolution, Settings, Shapes};

use crate::measure::*;
use crate::play::*;
use crate::signals::*;

/// Far too soft to count as sound. A second channel carries it, to show the level shape.
const PROBE: f32 = 1e-4;
const CYCLE_SECONDS: f64 = 16.0;

fn triggered(level_db: f64) -> Settings {
    let changes =
        [(Param::HitTrigger, level_db), (Param::CycleLength, CYCLE_SECONDS), (Param::LevelShape, 11.0)];
    changed(Settings::default(), &changes).with(Param::Cycle, Cycle::Free)
}

/// The level rises evenly from each restart, and so tells when that was.
fn ramp() -> Shapes {
    let mut shapes = Shapes::default();
    shapes.set_level(11, "0 0, 1 1").unwrap();
    shapes
}

fn restarts_in(probe: &[f32]) -> Vec<f64> {
    let began = |index: usize| index as f64 / RATE + 0.0011 - f64::from(probe[index] / PROBE) * CYCLE_SECONDS;
    let mut times: Vec<_> = (samples(0.05)..probe.len() - 1000).step_by(samples(0.005)).map(began).collect();
    // One that is seen in the middle of its fade is seen only once.
    times = times.array_windows().filter(|[a, b]| (a - b).abs() < 1e-4).map(|[a, _]| *a).collect();
    times.dedup_by(|a, b| (*a - *b).abs() < 1e-3);
    times.split_off(1)
}

fn restarts(sound: &[f32], settings: Settings) -> Vec<f64> {
    let mut insert = Insert::new(2, settings);
    insert.processor.set_shapes(&ramp());
    let sound = [sound, &silence(0.2)].concat();
    restarts_in(&insert.play_channels(&[&sound, &vec![PROBE; sound.len()]])[1][insert.latency()..])
}

/// A string whose upper partials die first.
fn pluck(hz: f64, level: f64, seconds: f64) -> Vec<f32> {
    let partial = |order: f64, time: f64| {
        (TAU * hz * order * time + order * order).sin() * (-time * (0.8 + order)).exp() / order
    };
    sampled(RATE, seconds, |time| level * (1..24).map(|order| partial(order.into(), time)).sum::<f64>())
}

#[track_caller]
fn assert_times(found: &[f64], wanted: &[f64], within: f64) {
    assert!(
        found.len() == wanted.len() && found.iter().zip(wanted).all(|(a, b)| (a - b).abs() <= within),
        "{found:?}"
    );
}

#[test]
fn each_hit_restarts_the_cycle_within_2_ms_at_every_latency() {
    let times = [0.2013, 0.4571, 0.58, 1.1107];
    for (resolution, is_zero) in [
        (Resolution::Fine, false),
        (Resolution::Balanced, false),
        (Resolution::Live, false),
        (Resolution::Live, true),
    ] {
        let settings = triggered(-30.0).with(Param::Resolution, resolution).with(Param::ZeroLatency, is_zero);
        assert_times(&restarts(&hits(&times, 1.5), settings), &times, 0.002);
    }
}

#[test]
fn notes_are_found_over_others_that_ring_and_a_held_chord_is_one_hit() {
    let (mut sound, notes) =
        (silence(3.0), [(0.2, 82.4), (0.45, 123.5), (0.7, 164.8), (0.83, 207.7), (1.1, 82.4), (1.4, 329.6)]);
    notes.iter().for_each(|&(seconds, hz)| add_at(&mut sound, seconds, &pluck(hz, 0.1, 3.0 - seconds)));
    assert_times(
        &restarts(&sound[..samples(2.0)], triggered(-40.0))[..notes.len()],
        &notes.map(|note| note.0),
        0.002,
    );

    // Its notes are close and detuned, so they beat.
    let mut chord = silence(4.2);
    for (string, hz) in [82.4, 82.9, 123.5, 130.8, 164.8, 196.0, 247.5].into_iter().enumerate() {
        add_at(&mut chord, 0.2 + 0.006 * string as f64, &pluck(hz, 0.05, 3.9));
    }
    let found = restarts(&chord, triggered(-50.0));
    assert_times(&found.into_iter().filter(|&time| time < 4.0).collect::<Vec<_>>(), &[0.2], 0.002);
}

#[test]
fn a_hit_below_the_level_does_nothing() {
    let (mut sound, soft) =
        (hits(&[0.2, 0.8], 1.2), hit(9).iter().map(|sample| 0.1 * sample).collect::<Vec<_>>());
    add_at(&mut sound, 0.5, &soft);
    let level_db = 20.0 * peak(&soft).log10();
    assert_times(&restarts(&sound, triggered(level_db + 1.0)), &[0.2, 0.8], 0.002);
    assert_times(&restarts(&sound, triggered(level_db - 1.0)), &[0.2, 0.5, 0.8], 0.002);
}

#[test]
fn a_time_shape_repeats_the_whole_hit_alike_in_the_insert_the_renderer_and_the_player() {
    let (sound, settings) = (
        hits(&[0.33], 1.2),
        triggered(-30.0).with(Param::LevelShape, 0).with(Param::CycleLength, 1).with(Param::Shape, 2),
    );
    let heard = stream(&sound, settings);
    assert_below(error_db(between(&heard, 0.582, 0.75), between(&sound, 0.332, 0.5)), -40.0, "the repeat");
    assert_near(
        db(power(between(&heard, 0.57, 0.75)) / power(between(&sound, 0.32, 0.5))),
        0.0,
        0.3,
        "its attack",
    );

    let (mut insert, mut player, mut played) =
        (Insert::new(1, settings), Player::new(vec![sound.clone()], RATE, &settings).unwrap(), silence(1.2));
    insert.block = 17;
    without_allocating(|| player.fill(&mut [&mut played], &settings));
    for out in [render(&sound, Job::from(settings)), played, insert.play_aligned(&sound, &[], |_, _| {})] {
        assert_below(error_db(&out, &heard), -100.0, "another way to play");
    }
}

fn two_notes() -> Vec<f32> {
    let mut sound = silence(2.6);
    [(0.1, 440.0), (1.0, 622.0)]
        .iter()
        .for_each(|&(seconds, hz)| add_at(&mut sound, seconds, &pluck(hz, 0.2, 0.6)));
    // They fade out, so that no end is a click.
    (0..sound.len())
        .for_each(|n| sound[n] *= (((n as f32 / RATE as f32 + 0.8) % 0.9 - 0.6) * -5.0).clamp(0.0, 1.0));
    sound
}

fn levels(out: &[f32], seconds: f64) -> [f64; 2] {
    let spectrum = Spectrum::of(between(out, seconds - 0.08, seconds + 0.08));
    [440.0, 622.0].map(|hz| db(spectrum.power_in(hz - 25.0, hz + 25.0)))
}

#[test]
fn a_freeze_is_renewed_by_each_note_in_every_engine() {
    let sound = two_notes();
    for_each_case(|subject, at| {
        let settings = changed(at(subject.neutral()), &[(Param::Freeze, 1.0), (Param::HitTrigger, -30.0)]);
        let out = stream(&sound, settings);
        let [first, second] = [0.85, 2.4].map(|seconds| levels(&out, seconds));
        assert!(
            first[0] > first[1] + 20.0 && second[1] > second[0] + 20.0,
            "{}: {first:?} {second:?}",
            name(&settings)
        );
        assert_near(second[1], first[0], 3.0, name(&settings));
    });
}

#[test]
fn the_new_sound_fades_in_over_the_key_attack_without_a_click() {
    for engine in [Engine::Envelope, Engine::Bands] {
        let settings =
            using(engine, &[(Param::Freeze, 1.0), (Param::HitTrigger, -30.0), (Param::KeyAttack, 1.0)]);
        let out = stream(&two_notes(), settings);
        let [before, early, middle, after] = [0.85, 1.25, 1.56, 2.4].map(|seconds| levels(&out, seconds));
        assert_near(early[0], before[0], 1.5, engine);
        assert_below(early[1], after[1] - 12.0, engine);
        assert_near(middle[0], before[0] - 3.0, 1.5, engine);
        assert_near(middle[1], after[1] - 3.0, 1.5, engine);
        let steady = sharpest_corner(between(&out, 0.5, 0.9)) + sharpest_corner(between(&out, 2.2, 2.5));
        assert_below(sharpest_corner(between(&out, 0.9, 2.2)), 1.2 * steady, engine);
    }
}

#[test]
fn a_restart_that_moves_some_bands_but_leaves_them_beside_the_others_is_played() {
    let (sound, mut shapes) = (vec![music(2.0, 1)], Shapes::default());
    shapes.set(11, "0 0, 3/4 3/4 jump, 7/8 3/4 jump, 1 7/8").unwrap();
    let transposed = Settings::default().with(Param::Engine, Engine::Bands).with(Param::Pitch, 2);
    let wanted = db(power(&heddle::render(&sound, RATE, transposed).unwrap()[0]));
    for lowest in 2..=10 {
        let mut job = Job::from(
            transposed.with(Param::Shape, 11).with(Param::ShapeFrom, lowest).with(Param::HitTrigger, -40),
        );
        (job.shapes, job.midi) = (shapes.clone(), vec![(0.9, [0x90, 60, 100])]);
        assert_near(
            db(power(&heddle::render(&sound, RATE, job).unwrap()[0])),
            wanted,
            1.0,
            format!("from band {lowest}"),
        );
    }
}

#[test]
fn a_held_note_with_vibrato_or_tremolo_is_one_hit() {
    for (hz, cents, tremolo) in
        [(440.0, 20.0, 0.0), (110.0, 50.0, 0.0), (880.0, 50.0, 0.0), (330.0, 0.0, 0.5)]
    {
        let sawtooth = sampled(RATE, 2.0, |time| {
            let swing = (TAU * 5.5 * time).sin();
            let phase = hz * (TAU * time + cents / 1731.0 / 5.5 * swing);
            let level = 0.2 * (1.0 + tremolo * swing) * ((2.0 - time) / 0.2).min(1.0);
            level * (1..18).map(|order| (phase * f64::from(order)).sin() / f64::from(order)).sum::<f64>()
        });
        assert_times(&restarts(&[silence(0.3), sawtooth].concat(), triggered(-30.0)), &[0.3], 0.005);
    }
}

#[test]
fn a_drum_that_rings_and_crackles_is_one_hit() {
    let (mut drum, mut random) = (silence(1.8), Random(4));
    let ring = |time: f64| (TAU * (60.0 * time - 3.0 * (-time / 0.04).exp())).sin() * (-time / 0.3).exp();
    add_at(&mut drum, 0.3, &sampled(RATE, 1.5, |time| 0.4 * ring(time)));
    add_at(&mut drum, 0.3, &hit(2));
    add_at(&mut drum, 0.3, &noise(0.0005, 1.5, 9));
    for seed in 0..6 {
        add_at(&mut drum, 0.45 + 0.5 * random.unit(), &noise(0.001, 0.01, seed));
    }
    assert_times(&restarts(&drum, triggered(-30.0)), &[0.3], 0.002);
}
