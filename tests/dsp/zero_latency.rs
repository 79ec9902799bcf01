//! With zero latency, each sound is as early as its method allows.

use heddle::{Cycle, Engine, Keys, Param, Settings};

use crate::measure::*;
use crate::play::*;
use crate::signals::*;

/// With a bar of 2 s.
fn at_once(changes: &[(Param, f64)]) -> Settings {
    changed(Settings::default().with(Param::ZeroLatency, true), changes)
}

/// When 2 % of the energy around this second has come, in ms after it.
fn lateness_ms(out: &[f32], seconds: f64) -> f64 {
    let part = between(out, seconds - 0.02, seconds + 0.08);
    let (whole, mut sum) = (power(part) * part.len() as f64, 0.0);
    let first = part.iter().position(|&sample| {
        sum += f64::from(sample).powi(2);
        sum > 0.02 * whole
    });
    1000.0 * first.unwrap() as f64 / RATE - 20.0
}

#[test]
fn the_neutral_sound_is_the_input_to_the_sample() {
    let music = music(2.5, 1);
    for engine in [Engine::Envelope, Engine::Bands, Engine::Warp, Engine::Modal] {
        let mut insert = Insert::new(1, at_once(&[]).with(Param::Engine, engine));
        assert!(insert.latency() == 0 && insert.play(&music) == music, "{engine}");
    }
}

#[test]
fn hits_are_as_early_as_their_method_allows() {
    let sixteenths = hits(&Vec::from_iter((0..32).map(|index| f64::from(index) / 8.0)), 4.2);
    for (changes, most_ms) in [
        (&[(Param::Shape, 3.0)][..], 0.1),
        (&[(Param::Speed, 0.5), (Param::Tape, 1.0)], 1.0),
        (&[(Param::Speed, 0.5)], 2.0),
        (&[(Param::Speed, 2.0)], 2.0),
        (&[(Param::Shape, 1.0)], 2.0),
        (&[(Param::AddWarp, 1.0), (Param::VibratoDepth, 50.0)], 4.0),
        (&[(Param::Pitch, 3.0)], 15.5),
    ] {
        let [out, on_time] =
            [true, false].map(|is_on| stream(&sixteenths, at_once(changes).with(Param::ZeroLatency, is_on)));
        for eighth in 8..16 {
            assert_near(
                lateness_ms(&out, f64::from(eighth) / 4.0) - lateness_ms(&on_time, f64::from(eighth) / 4.0),
                0.0,
                most_ms,
                format!("{changes:?}, eighth {eighth}"),
            );
        }
    }
}

#[test]
fn a_key_and_the_wheel_are_heard_at_once() {
    let (tone, hiss) = (sine(997.0, 1.0), noise(0.2, 1.0, 1));
    for (sound, settings, message, threshold, most_ms) in [
        (
            &tone,
            at_once(&[(Param::Freeze, 1.0)]).with(Param::Keys, Keys::Chord),
            [0x90, 62, 127],
            0.125,
            10.0,
        ),
        (&hiss, at_once(&[]).with(Param::Keys, Keys::Shapes), [0x90, 62, 127], 0.05, 3.0),
        (&tone, at_once(&[]).with(Param::Engine, Engine::Warp), [0xB0, 1, 127], 0.002, 5.0),
    ] {
        for moment in [30_011, 31_070, 33_333] {
            let played = Insert::new(1, settings)
                .play_aligned(sound, &[moment], |insert, _| insert.processor.midi(message));
            let first = played
                .iter()
                .zip(stream_without_keys(sound, settings))
                .position(|(a, b)| (a - b).abs() > threshold);
            assert_near(
                1000.0 * (first.unwrap() - moment) as f64 / RATE,
                0.0,
                most_ms,
                format!("{message:?}"),
            );
        }
    }
}

fn stream_without_keys(sound: &[f32], settings: Settings) -> Vec<f32> {
    Insert::new(1, settings).play(sound)
}

#[test]
fn a_hit_just_after_a_line_is_heard_once() {
    let mut faults = Vec::new();
    for speed in [0.25, 0.5, 0.75, 0.9, 0.99] {
        let mut insert = Insert::new(1, at_once(&[(Param::Speed, speed)]).with(Param::Cycle, Cycle::Half));
        let moments =
            (0..40).map(|ms| 1.03 * f64::from(ms)).chain((0..40).map(|step| 41.0 + 4.07 * f64::from(step)));
        for ms in moments {
            insert.processor.reset();
            let sound = hits(&[1.0 + ms / 1000.0], 1.9);
            let out = insert.play(&sound);
            // After the hit has begun to die away, no 3 ms are 6 dB louder than the quietest before them.
            let levels: Vec<f64> =
                out[samples(1.0)..].chunks(samples(0.003)).map(|part| db(power(part))).collect();
            let loudest = levels.iter().copied().fold(f64::MIN, f64::max);
            let (mut least, mut rise) = (f64::MAX, 0f64);
            for &level in levels.iter().skip_while(|&&level| level < loudest - 12.0).skip(1) {
                least = least.min(level);
                rise = rise.max(if level > loudest - 15.0 { level - least } else { 0.0 });
            }
            let own = sound[samples(1.0)..]
                .chunks(samples(0.003))
                .map(|part| db(power(part)))
                .fold(f64::MIN, f64::max);
            if rise > 6.0 || loudest < own - 4.0 {
                faults.push(format!(
                    "{speed} at {ms:.1} ms: rises by {rise:.1} dB, level {:.1} dB",
                    loudest - own
                ));
            }
        }
    }
    assert!(faults.is_empty(), "{faults:#?}");
}

#[test]
fn a_held_chord_keeps_its_level_where_frames_take_over() {
    let chord = tones(&[(131.0, 0.1), (196.0, 0.1), (330.0, 0.1), (523.0, 0.05), (988.0, 0.05)], 3.8);
    for speed in [0.25, 0.5, 0.75, 0.9, 0.99] {
        let out = stream(&chord, at_once(&[(Param::Speed, speed)]));
        let handover = 2.0 + 0.015 / (1.0 - speed);
        for step in -4..8 {
            let level = |sound: &[f32]| {
                db(power(between(
                    sound,
                    handover + 0.005 * f64::from(step) - 0.015,
                    handover + 0.005 * f64::from(step) + 0.015,
                )))
            };
            assert_near(
                level(&out),
                db(power(&chord)),
                2.0,
                format!("{speed}, {step} steps from the handover"),
            );
        }
    }
}

#[test]
fn an_engine_takes_over_a_tape_that_races_through_a_far_slower_past() {
    let sound = vec![music(2.0, 1)];
    // The new engine's tape must start while the head is among the slow beats, which it passes in a few milliseconds.
    for (speed, switch) in
        [0.5, 2.0].into_iter().flat_map(|speed| [1.501, 1.505, 1.52, 1.745].map(|at| (speed, at)))
    {
        let mut job = heddle::Job::from(at_once(&[(Param::Tape, 1.0), (Param::Speed, speed)]));
        (job.bpm, job.tempo_map) = (1.0, vec![(0.025, 2000.0)]);
        job.automation = vec![(0.0, Param::Engine, 0.0), (switch, Param::Engine, 4.0)];
        let played = heddle::render(&sound, RATE, job).unwrap();
        assert!((0.01..2.0).contains(&peak(between(&played[0], 1.5, 2.0))));
    }
}
