//! The sound of the stretcher, in ways that the comparison's scores cannot see.

use heddle::{Engine, Param, Settings};

use crate::measure::*;
use crate::play::*;
use crate::signals::*;

const SPEEDS: [f64; 5] = [0.5, 0.67, 0.8, 1.25, 2.0];
const SIXTEENTH: f64 = 60.0 / 170.0 / 4.0;
const STEPS: usize = 24;

fn at_speed(speed: f64) -> Settings {
    Settings::for_files().with(Param::Speed, speed)
}

fn step_time(step: usize) -> f64 {
    0.5 + step as f64 * SIXTEENTH
}

/// Sixteenths at 170 BPM, with a kick on every third.
fn dense_pattern() -> Vec<f32> {
    let mut drums = silence(3.2);
    for step in 0..STEPS {
        add_at(&mut drums, step_time(step), &if step % 3 == 0 { kick() } else { hit(step as u64) });
    }
    drums
}

#[test]
fn speed_keeps_the_pitch_and_pitch_keeps_the_length() {
    for settings in stretching_engines() {
        for (speed, semitones) in [(0.5, 0.0), (3.0, 0.0), (1.0, 7.0), (0.8, -24.0), (1.0, 48.0)] {
            let out = render(
                &sine(440.0, 1.5),
                changed(settings, &[(Param::Speed, speed), (Param::Pitch, semitones)]),
            );
            let (hz, level) =
                Spectrum::of(between(&out, 0.3 / speed, 1.2 / speed)).strongest_in(20.0, 20_000.0);
            let what = format!("{} at {speed} and {semitones}", name(&settings));
            assert_near(cents(hz, 440.0), 100.0 * semitones, 0.5, &what);
            assert_near(level, db(0.0625), 0.3, &what);
        }
    }
}

#[test]
fn every_hit_of_a_dense_pattern_comes_once_in_its_place_at_its_level() {
    let drums = dense_pattern();
    for (engine, speed) in [Engine::Envelope, Engine::Bands, Engine::Warp]
        .into_iter()
        .flat_map(|engine| SPEEDS.map(|speed| (engine, speed)))
    {
        let out = render(&drums, using(engine, &[(Param::Speed, speed)]));
        for step in 0..STEPS {
            let (from, due) = (step_time(step), step_time(step) / speed);
            let (wanted, what) =
                (between(&drums, from, from + 0.01), format!("{engine} at {speed}, step {step}"));
            let likeness = |lag: &usize| {
                wanted.iter().zip(&out[samples(due - 0.015) + lag..]).map(|(a, b)| a * b).sum::<f32>()
            };
            let best = (0..samples(0.03)).max_by(|a, b| likeness(a).total_cmp(&likeness(b))).unwrap();
            assert_near(best as f64 / RATE, 0.015, 0.002, &what);
            assert_near(db(power(between(&out, due, due + 0.01)) / power(wanted)), 0.0, 2.0, &what);
            assert_below(
                db(power(between(&out, due - 0.01, due - 0.002)) / power(wanted)),
                -15.0,
                format!("{what}, before"),
            );
            let after = between(&out, due + 0.02, due + SIXTEENTH / speed - 0.003);
            assert_below(peak(after) / peak(wanted), 0.75, format!("{what}, after"));
        }
    }
}

/// How far a note's level moves under drums, in dB, as heard over 100 ms of the source.
fn wobble_under(drums: &[f32], hz: f64, speed: f64) -> f64 {
    let out = render(&sum(drums, &sine(hz, 3.2)), at_speed(speed));
    let width = 20.0 * speed.min(1.0);
    wobble_db(between(&envelope(&out, hz - width, hz + width), 0.45 / speed, 2.7 / speed))
}

#[test]
fn a_held_bass_note_does_not_wobble_under_the_hits() {
    // A kick at 45 Hz that swells for 3 ms leaves the notes above it alone in the source.
    let boom = sampled(RATE, 0.25, |time| {
        0.2 * (283.0 * time).sin() * (-time / 0.03).exp() * (time / 0.003).min(1.0)
    });
    let (mut snares, mut with_kicks) = (silence(3.2), silence(3.2));
    for step in 0..STEPS {
        add_at(&mut snares, step_time(step), &hit(step as u64));
        add_at(
            &mut with_kicks,
            step_time(step),
            &if step % 3 == 0 { boom.clone() } else { hit(step as u64) },
        );
    }
    for (drums, notes) in [(&snares, [41.2, 82.4]), (&with_kicks, [123.5, 146.8])] {
        for (hz, speed) in notes.into_iter().flat_map(|hz| SPEEDS.map(|speed| (hz, speed))) {
            assert_below(wobble_under(drums, hz, speed), 1.0, format!("{hz} Hz at {speed}"));
        }
    }
}

#[test]
fn a_kick_that_sweeps_through_a_note_makes_it_dip_no_further_than_in_the_source() {
    let drums: Vec<f32> = dense_pattern().iter().map(|sample| 0.6 * sample).collect();
    for hz in [41.2, 55.0, 73.4, 82.4, 98.0, 110.0, 146.8] {
        // The most that the kicks add to the note or take from it, in the source itself.
        let kicks = peak(&envelope(&drums, hz - 20.0, hz + 20.0));
        let beating = 2.0 * db((0.25 + kicks) / (0.25 - kicks));
        for speed in SPEEDS {
            assert_below(wobble_under(&drums, hz, speed) - beating, 1.0, format!("{hz} Hz at {speed}"));
        }
    }
}

#[test]
fn a_low_chord_keeps_its_notes() {
    for notes in [[82.4, 103.8, 123.5], [110.0, 130.8, 164.8]] {
        let chord = tones(&notes.map(|hz| (hz, 0.1)), 3.0);
        let (slow, high) =
            (render(&chord, at_speed(0.5)), render(&chord, at_speed(1.0).with(Param::Pitch, 12)));
        for (out, ratio) in [(slow, 1.0), (high, 2.0), (frozen(&chord), 1.0)] {
            let spectrum = Spectrum::of(between(&out, 1.0, 2.5));
            notes.iter().for_each(|hz| {
                assert_near(spectrum.level_db(hz * ratio), -20.0, 4.0, format!("{hz} Hz times {ratio}"))
            });
        }
    }
}

#[test]
fn a_pulse_train_keeps_its_crest_factor() {
    for (root, vibrato) in [(110.0, 0.0), (140.0, 20.0), (210.0, 40.0)] {
        let pulses = voice(root, vibrato, 2.0, |order| 0.06 / order.sqrt());
        for speed in SPEEDS {
            let out = render(&pulses, at_speed(speed));
            for start in [0.3, 0.9, 1.5] {
                let crest = crest_db(between(&out, start / speed, (start + 0.2) / speed));
                assert_near(crest, crest_db(&pulses), 2.0, format!("{root} Hz at {speed}, {start} s in"));
            }
        }
    }
}

fn frozen(signal: &[f32]) -> Vec<f32> {
    Insert::new(1, Settings::default())
        .play_aligned(signal, &[samples(0.5)], |insert, _| insert.settings.freeze = true)
}

#[test]
fn a_frozen_chord_is_steady() {
    let partials = [(130.8, 0.1), (164.8, 0.1), (196.0, 0.1), (523.3, 0.05)];
    let out = frozen(&tones(&partials, 4.0));
    for (hz, level) in partials {
        let course = envelope(&out, hz - 15.0, hz + 15.0);
        assert_below(wobble_db(between(&course, 1.0, 3.0)), 1.0, hz);
        assert_near(db(power(between(&course, 1.0, 3.0))), db(level * level), 1.0, hz);
    }
}

#[test]
fn frozen_noise_does_not_buzz_at_the_frame_rate() {
    let out = frozen(&noise(0.1, 5.0, 3));
    let held = between(&out, 1.0, 5.0);
    assert_near(db(power(held)), -20.0, 1.5, "the level");
    // Whatever repeats with a frame, in its waveform or in its loudness, is like itself a hop later.
    let mean = power(held) as f32;
    let loudness: Vec<f32> = held.iter().map(|sample| sample * sample - mean).collect();
    for signal in [held, &loudness] {
        for lag in [768, 1536, 2304] {
            let likeness = signal.iter().zip(&signal[lag..]).map(|(a, b)| f64::from(a * b)).sum::<f64>()
                / signal.len() as f64;
            assert_below((likeness / power(signal)).abs(), 0.15, lag);
        }
    }
}

#[test]
fn noise_keeps_its_level() {
    let hiss = noise(0.1, 2.0, 4);
    for (speed, semitones) in [(0.25, 0.0), (0.5, 0.0), (0.9, 0.0), (2.0, 0.0), (1.0, -5.0)] {
        let out = render(&hiss, at_speed(speed).with(Param::Pitch, semitones));
        assert_near(
            db(power(between(&out, 0.2 / speed, 1.8 / speed))),
            -20.0,
            0.6,
            format!("{speed} and {semitones}"),
        );
    }
}
