//! Playing from a keyboard: chords, shapes on keys, and the wheels.

use heddle::{Cycle, Engine, Job, Keys, Param, Player, Resolution, Settings};

use crate::measure::*;
use crate::play::*;
use crate::signals::*;

type Message = (f64, [u8; 3]);

fn on(seconds: f64, key: u8) -> Message {
    (seconds, [0x90, key, 127])
}

fn off(seconds: f64, key: u8) -> Message {
    (seconds, [0x80, key, 0])
}

fn perform(signal: &[f32], settings: Settings, messages: &[Message]) -> Vec<f32> {
    let times: Vec<_> = messages.iter().map(|message| samples(message.0)).collect();
    Insert::new(1, settings).play_aligned(signal, &times, |insert, index| {
        without_allocating(|| insert.processor.midi(messages[index].1));
    })
}

fn chord(settings: Settings) -> Settings {
    settings.with(Param::Keys, Keys::Chord)
}

fn hz_of(root: f64, key: u8) -> f64 {
    root * ((f64::from(key) - 60.0) / 12.0).exp2()
}

const EIGHT: [u8; 8] = [41, 48, 55, 60, 64, 70, 74, 81];

#[test]
fn eight_notes_are_in_tune_and_as_loud_as_the_source_live_or_frozen() {
    for_each_case(|subject, at| {
        let settings = chord(at(subject.neutral()));
        for freeze in [false, true].into_iter().filter(|_| Param::Keys.why_unused(&settings).is_none()) {
            let out = perform(
                &tones(&[(700.0, 0.1)], 1.5),
                settings.with(Param::Freeze, freeze),
                &EIGHT.map(|key| on(0.2, key)),
            );
            let (spectrum, wanted) =
                (Spectrum::of(between(&out, 0.4, 1.3)), EIGHT.map(|key| hz_of(700.0, key)));
            let what = format!("{}, frozen: {freeze}", name(&settings));
            for hz in wanted {
                assert_near(cents(spectrum.near(hz).0, hz), 0.0, 1.0, &what);
                assert_near(spectrum.level_db(hz), -20.0, 0.5, &what);
            }
            assert_below(spectrum.elsewhere_db(&wanted), -30.0, &what);
            assert_eq!(peak(between(&out, 0.0, 0.15)), 0.0, "{what}");
        }
    });
}

#[test]
fn one_note_of_music_keeps_its_level_and_mix_passes_the_dry_sound_with_none() {
    let music = music(1.5, 1);
    for settings in stretching_engines().filter(|settings| settings.engine != Engine::Modal).map(chord) {
        for key in [48, 60, 67] {
            let out = perform(&music, settings, &[on(0.0, key)]);
            assert_near(
                db(power(between(&out, 0.2, 1.4)) / power(between(&music, 0.2, 1.4))),
                0.0,
                0.7,
                name(&settings),
            );
        }
        let half: Vec<f32> = music.iter().map(|sample| sample / 2.0).collect();
        assert!(Insert::new(1, settings.with(Param::Mix, 0.5)).play_aligned(&music, &[], |_, _| {}) == half);
    }
}

#[test]
fn a_note_has_velocity_attack_and_release_and_the_pedal_holds_it() {
    for settings in stretching_engines() {
        let settings = changed(chord(settings), &[(Param::KeyAttack, 0.4), (Param::KeyRelease, 0.8)]);
        let (pedal, all_off) = (|time, value| (time, [0xB0, 64, value]), (3.2, [0xB0, 120, 0]));
        let messages = [
            (0.2, [0x90, 72, 64]),
            pedal(0.7, 127),
            off(0.8, 72),
            pedal(1.4, 0),
            pedal(2.4, 127),
            on(2.5, 72),
            all_off,
        ];
        let level = envelope(&perform(&sine(500.0, 4.4), settings, &messages), 500.0, 1500.0);
        let half = (64.0f64 / 127.0).powi(2);
        for (time, wanted) in
            [(0.4, half / 4.0), (1.2, half), (1.8, half / 4.0), (2.3, 0.0), (3.0, 1.0), (4.1, 0.0)]
        {
            assert_near(
                f64::from(level[samples(time)]) / 0.25,
                wanted,
                0.02,
                format!("{} at {time}", name(&settings)),
            );
        }
    }
}

#[test]
fn a_ninth_note_takes_over_the_oldest_and_nothing_clicks() {
    let keys = [52, 55, 57, 59, 60, 62, 64, 65, 67];
    for_each_case(|subject, at| {
        let settings = chord(at(subject.neutral())).with(Param::KeyAttack, 0).with(Param::KeyRelease, 0);
        if Param::Keys.why_unused(&settings).is_some() {
            return;
        }
        let notes = keys.iter().zip(0..).map(|(&key, step)| on(0.2 + 0.051 * f64::from(step), key));
        let messages: Vec<_> = notes.chain([off(1.5, 60), on(1.51, 60), (1.6, [0xB0, 123, 0])]).collect();
        let out = perform(&tones(&[(500.0, 0.08)], 1.9), settings, &messages);
        assert_below(sharpest_corner(between(&out, 0.1, 1.8)), MAX_CORNER, name(&settings));
        let spectrum = Spectrum::of(between(&out, 0.7, 1.45));
        assert!(
            keys.iter().all(|&key| (spectrum.level_db(hz_of(500.0, key)) > -40.0) == (key != 52)),
            "{}",
            name(&settings)
        );
    });
}

#[test]
fn a_chord_keeps_a_vowels_formants() {
    let vowel = voice(150.0, 0.0, 1.2, |order| 0.1 / (1.0 + ((150.0 * order - 900.0) / 150.0).powi(2)));
    for settings in stretching_engines().filter(|settings| settings.engine != Engine::Warp).map(chord) {
        let strongest = |keeps| {
            Spectrum::of(between(
                &perform(&vowel, settings.with(Param::KeepFormants, keeps), &[on(0.0, 67)]),
                0.3,
                1.0,
            ))
            .strongest_hz()
        };
        assert_near(strongest(false), hz_of(900.0, 67), 2.0, name(&settings));
        assert_near(strongest(true), hz_of(600.0, 67), 2.0, name(&settings));
    }
}

#[test]
fn a_held_key_picks_its_shape_and_one_just_after_the_line_counts_as_on_it() {
    let (music, settings) =
        (music(4.0, 2), Settings::default().with(Param::Cycle, Cycle::Half).with(Param::Shape, 1));
    let wanted =
        Insert::new(1, settings).play_aligned(&music, &[1.0, 2.4, 3.0].map(samples), |insert, step| {
            insert.settings.shape = [3, 12, 1][step]
        });
    // D is 3 and B is 12.
    let messages = [on(1.03, 38), on(2.4, 83), off(2.7, 38), off(3.02, 83)];
    assert!(perform(&music, settings.with(Param::Keys, Keys::Shapes), &messages) == wanted);
}

#[test]
fn pitch_bend_transposes_smoothly_by_up_to_its_range() {
    for settings in stretching_engines() {
        for &resolution in Resolution::ALL {
            let settings = settings.with(Param::BendRange, 7).with(Param::Resolution, resolution);
            let out = perform(&sine(440.0, 1.8), settings, &[(0.3, [0xE0, 127, 127]), (1.0, [0xE0, 0, 32])]);
            for (from, wanted) in [(0.5, 700.0), (1.2, -350.0)] {
                assert_near(
                    cents(Spectrum::of(between(&out, from, from + 0.4)).strongest_hz(), 440.0),
                    wanted,
                    1.0,
                    name(&settings),
                );
            }
            assert_below(sharpest_corner(between(&out, 0.2, 1.6)), MAX_CORNER, name(&settings));
        }
    }
}

#[test]
fn the_wheel_and_pressure_add_vibrato_wherever_the_warp_is_heard() {
    let added = using(Engine::Bands, &[(Param::AddWarp, 1.0)]);
    for (settings, gain) in [(using(Engine::Warp, &[]), 1.0), (added, 1.0), (using(Engine::Bands, &[]), 0.0)]
    {
        let messages =
            [(0.2, [0xB0, 1, 127]), (1.0, [0xB0, 1, 0]), (1.0, [0xD0, 64, 0]), (1.8, [0xB0, 121, 0])];
        let out = perform(&sine(440.0, 3.0), settings.with(Param::WheelDepth, 80), &messages);
        let curve = pitch_curve(&out, 440.0);
        for (from, wanted) in [(0.6, 80.0), (1.4, 40.3), (2.5, 0.0)] {
            assert_near(peak(between(&curve, from, from + 0.3)), gain * wanted, 5.0, name(&settings));
        }
        assert_below(sharpest_corner(between(&out, 0.1, 2.8)), MAX_CORNER, name(&settings));
    }
}

#[test]
fn a_job_and_a_player_play_midi_as_an_insert_does_in_blocks_of_any_size() {
    let (music, messages) = (
        music(1.0, 3),
        [on(0.0, 64), (0.2, [0xE0, 0, 100]), on(0.31, 55), (0.5, [0xB0, 1, 90]), off(0.7, 64)],
    );
    for settings in stretching_engines() {
        let mut job = Job::from(chord(settings).with(Param::AddWarp, true));
        job.midi = messages.into();
        assert_below(
            error_db(&perform(&music, job.settings, &messages), &render(&music, job.clone())),
            -100.0,
            name(&settings),
        );
    }
    let (recording, settings, mut out) = (vec![sine(400.0, 1.0)], chord(Settings::for_files()), silence(0.5));
    let mut player = Player::new(&recording, RATE, &settings).unwrap();
    player.midi(on(0.0, 72).1);
    player.seek(4800);
    player.fill(&mut [&mut out], &settings);
    assert_near(Spectrum::of(between(&out, 0.1, 0.5)).strongest_hz(), 800.0, 0.2, "the player");
}
