//! Time in a live insert: cycles, freeze, reverse and notes.

use heddle::{Cycle, Engine, Param, Resolution, Settings};

use crate::measure::*;
use crate::play::*;
use crate::signals::*;

fn cycling(cycle: Cycle, speed: f64) -> Settings {
    Settings::default().with(Param::Cycle, cycle).with(Param::Speed, speed)
}

#[track_caller]
fn assert_hits(out: &[f32], wanted: &[f64]) {
    let heard = hit_times(out);
    let on_time = heard.len() == wanted.len()
        && heard.iter().zip(wanted).all(|(heard, wanted)| (heard - wanted).abs() < 0.002);
    assert!(on_time, "hits at {heard:?}, not at {wanted:?}");
}

#[test]
fn a_slow_cycle_starts_at_now_and_falls_back() {
    let input = hits(&[0.0, 0.5, 1.2, 2.0, 2.25, 3.5], 4.0);
    assert_hits(&stream(&input, cycling(Cycle::Bar, 0.5)), &[0.0, 1.0, 2.0, 2.5]);
}

#[test]
fn a_fast_cycle_starts_back_and_arrives_at_now() {
    // The first cycle has no past to start from, and travels with now.
    let input = hits(&[0.2, 0.8, 1.6], 2.0);
    assert_hits(&stream(&input, cycling(Cycle::Half, 2.0)), &[0.2, 0.8, 1.1, 1.4, 1.8]);
}

#[test]
fn cycles_keep_to_the_hosts_bars_through_a_count_in() {
    let mut insert = Insert::new(1, cycling(Cycle::Bar, 0.5));
    let transport = &mut insert.transport;
    (transport.tempo, transport.beat, transport.beats_per_bar) = (Some(150.0), Some(-4.0), Some(3.0));
    // Bars begin at 0.4, 1.6 and 2.8 s.
    let out = insert.play_aligned(&hits(&[0.5, 1.8, 2.9], 3.2), &[], |_, _| {});
    assert_hits(&out, &[0.6, 2.0, 3.0]);
}

#[test]
fn a_seek_returns_to_now_and_the_next_cycle_is_on_the_new_grid() {
    let mut insert = Insert::new(1, cycling(Cycle::Bar, 0.5));
    insert.transport.beat = Some(0.0);
    let seek = |insert: &mut Insert, _| insert.transport.beat = Some(43.0);
    assert_hits(&insert.play_aligned(&hits(&[1.1, 1.7], 2.2), &[samples(1.0)], seek), &[1.2, 1.9]);
}

#[test]
fn a_change_of_tempo_and_metre_moves_the_next_line() {
    let mut insert = Insert::new(1, cycling(Cycle::Bar, 0.5));
    insert.transport.beat = Some(0.0);
    let out =
        insert.play_aligned(&hits(&[2.1, 3.1, 4.2], 4.6), &[samples(2.0)], |Insert { transport, .. }, _| {
            (transport.tempo, transport.beats_per_bar) = (Some(180.0), Some(3.0));
            (transport.bar_start, transport.bar) = (Some(4.0), Some(1));
        });
    assert_hits(&out, &[2.2, 3.2, 4.4]);
}

#[test]
fn a_note_restarts_the_cycle_on_its_own_sample() {
    let settings = cycling(Cycle::Free, 0.5).with(Param::CycleLength, 0.6);
    let out =
        Insert::new(1, settings).play_aligned(&hits(&[0.45, 1.05], 1.4), &[samples(0.4037)], |insert, _| {
            insert.processor.note_on(60)
        });
    assert_hits(&out, &[0.4963, 1.0963]);
}

#[test]
fn the_latest_held_note_transposes() {
    let mut insert = Insert::new(1, Settings::default().with(Param::MidiPitch, true));
    let out = insert.play_aligned(
        &sine(440.0, 2.0),
        &[0, samples(0.5), samples(1.0), samples(1.5)],
        |insert, step| match step {
            0 => insert.processor.note_on(72),
            1 => insert.processor.note_on(48),
            2 => insert.processor.note_off(48),
            _ => insert.processor.note_off(72),
        },
    );
    for (start, hz) in [(0.1, 880.0), (0.6, 220.0), (1.1, 880.0), (1.6, 440.0)] {
        assert_near(Spectrum::of(between(&out, start, start + 0.3)).strongest_hz(), hz, 2.0, start);
    }
}

#[test]
fn reverse_reads_backwards_from_the_start_of_the_cycle() {
    let music = music(2.0, 1);
    let backwards: Vec<f32> = music[..=samples(1.0)].iter().rev().copied().collect();
    for subject in ENGINES.iter().filter(|subject| subject.null_db.is_some()) {
        let out =
            stream(&music, subject.neutral().with(Param::Cycle, Cycle::Half).with(Param::Reverse, true));
        assert_below(
            error_db(between(&out, 1.05, 1.9), between(&backwards, 0.05, 0.9)),
            -80.0,
            subject.engine,
        );
    }
}

#[test]
fn every_engine_reverses_a_file() {
    let two_notes = [sine(500.0, 0.5), sine(1200.0, 0.5)].concat();
    for subject in ENGINES {
        let out = render(&two_notes, subject.neutral().with(Param::Reverse, true));
        assert_eq!(out.len(), two_notes.len());
        for (start, hz) in [(0.1, 1200.0), (0.6, 500.0)] {
            assert_near(
                Spectrum::of(between(&out, start, start + 0.3)).strongest_hz(),
                hz,
                0.5,
                subject.engine,
            );
        }
    }
}

#[test]
fn no_speed_holds_a_sound_until_the_next_cycle() {
    let notes = [sine(300.0, 0.8), sine(500.0, 0.4), sine(700.0, 0.8)].concat();
    let out = Insert::new(1, cycling(Cycle::Half, 1.0))
        .play_aligned(&notes, &[samples(0.3)], |insert, _| insert.settings.speed = 0.0);
    assert_near(Spectrum::of(between(&out, 0.8, 0.95)).strongest_hz(), 300.0, 0.5, "the first cycle");
    assert_near(Spectrum::of(between(&out, 1.5, 1.9)).strongest_hz(), 500.0, 0.5, "the second");
}

#[test]
fn every_engine_freezes_and_lets_go() {
    let notes = [sine(900.0, 0.5), sine(1500.0, 1.7)].concat();
    for_each_case(|subject, at| {
        let mut insert = Insert::new(1, at(subject.neutral()).with(Param::Cycle, Cycle::Eighth));
        let out = insert.play_aligned(&notes, &[samples(0.3), samples(1.6)], |insert, step| {
            insert.settings.freeze = step == 0
        });
        for (start, wanted_hz) in [(1.1, 900.0), (1.7, 1500.0)] {
            let (hz, level) = Spectrum::of(between(&out, start, start + 0.4)).strongest_in(100.0, 5000.0);
            assert_near(cents(hz, wanted_hz), 0.0, 1.0, name(&insert.settings));
            assert_near(level, db(0.0625), 0.5, name(&insert.settings));
        }
    });
}

#[test]
fn a_freeze_outlasts_the_history() {
    for engine in [Engine::Envelope, Engine::Bands] {
        let mut insert = Insert::new(1, using(engine, &[(Param::Band5, 0.5)]));
        insert.play(&sine(500.0, 0.5));
        insert.settings.freeze = true;
        insert.play(&sine(500.0, 0.1));
        let out = insert.play(&noise(0.1, 52.0, 1));
        let spectrum = Spectrum::of(between(&out, 51.0, 52.0));
        assert_near(spectrum.strongest_hz(), 500.0, 1.0, engine);
        assert_near(spectrum.level_db(500.0), db(0.0625), 1.0, engine);
    }
}

#[test]
fn a_freeze_on_silence_takes_the_first_sound_that_comes() {
    let input = [silence(0.7), sine(600.0, 0.3), sine(1000.0, 1.0)].concat();
    let frozen = Settings::for_files().with(Param::Freeze, true);
    for out in [stream(&input, frozen), render(&input, frozen)] {
        let spectrum = Spectrum::of(between(&out, 1.4, 1.9));
        assert_near(spectrum.strongest_hz(), 600.0, 1.0, "the pitch");
        assert_near(spectrum.level_db(600.0), db(0.0625), 1.0, "the level");
    }
}

#[test]
fn without_cycles_the_playhead_returns_when_the_history_runs_out() {
    // At a fifth of the speed it is 48 s behind after 60 s.
    let out = stream(&hits(&[11.0, 13.0, 60.2], 62.0), cycling(Cycle::Off, 0.2));
    assert_hits(&out, &[55.0, 61.0]);
}

#[test]
fn positions_are_exact_after_an_hour() {
    let mut insert = Insert::new(1, cycling(Cycle::Bar, 0.5).with(Param::Resolution, Resolution::Fine));
    (insert.transport.tempo, insert.block) = (Some(97.0), 48_000);
    let (bar, second) = (240.0 / 97.0, silence(1.0));
    (0..3600).for_each(|_| drop(insert.play(&second)));
    let line = (3600.0f64 / bar).ceil() * bar - 3600.0;
    assert_hits(&insert.play_aligned(&hits(&[line + 0.3], 4.0), &[], |_, _| {}), &[line + 0.6]);
}

#[test]
fn a_waiting_freeze_passes_over_a_tick_and_holds_a_short_hit() {
    let mut input = hits(&[0.6], 1.5);
    input[samples(0.3)] = 1e-3;
    for &resolution in Resolution::ALL {
        let out = stream(
            &input,
            Settings::for_files().with(Param::Freeze, true).with(Param::Resolution, resolution),
        );
        assert_near(
            db(power(between(&out, 1.0, 1.5)) / power(between(&input, 0.6, 0.605))),
            0.0,
            6.0,
            resolution,
        );
    }
}

#[test]
fn a_frozen_chord_keeps_its_notes_in_every_engine() {
    let notes = [261.6, 329.6, 392.0];
    for settings in polyphonic_engines() {
        let chord = tones(&notes.map(|hz| (hz, 0.1)), 2.0);
        let out = Insert::new(1, settings)
            .play_aligned(&chord, &[samples(0.4)], |insert, _| insert.settings.freeze = true);
        let spectrum = Spectrum::of(between(&out, 0.8, 1.8));
        notes.iter().for_each(|&hz| assert_near(cents(spectrum.near(hz).0, hz), 0.0, 2.0, name(&settings)));
    }
}

#[test]
fn fast_reverse_cycles_make_no_click() {
    for speed in [2.0, 4.0] {
        let out = stream(&sine(330.0, 3.0), cycling(Cycle::Eighth, speed).with(Param::Reverse, true));
        assert_below(sharpest_corner(between(&out, 1.5, 2.7)), MAX_CORNER, speed);
    }
}
