//! A file as the source, named by a saved project.

use std::f64::consts::TAU;
use std::path::PathBuf;

use tempfile::TempDir;
use xtask::host::{Event, Song};

use super::*;

const FROM_THE_START: Song = Song { tempo: 120.0, beat: 0.0, beats_per_bar: 4, upbeat: 0.0 };

struct Recorded {
    folder: TempDir,
    path: PathBuf,
}

impl Recorded {
    fn at(rate: f64, sound: &[Vec<f32>]) -> Self {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("a \u{e9}t\u{e9}.wav");
        record(&path, sound, rate);
        Self { folder, path }
    }

    fn new(sound: &[Vec<f32>]) -> Self {
        Self::at(RATE, sound)
    }

    /// An instance that is about to bounce from the song's start.
    fn open(&self, values: &[(&str, &str)]) -> Host {
        reopen(&state_with_file(values, &self.path), Layout::Stereo)
    }
}

fn reopen(state: &[u8], layout: Layout) -> Host {
    let mut host = load(&[]);
    host.render_offline().unwrap();
    host.activate(RATE, layout).unwrap();
    host.load_state(state).unwrap();
    if host.wants_restart() {
        host.grant_restart().unwrap();
    }
    host.song = Some(FROM_THE_START);
    host
}

/// With a tone at the input that must not be heard.
fn bounce(host: &mut Host, seconds: f64) -> Audio {
    host.bounce(&sine(5000.0, seconds, RATE)).unwrap()
}

/// One second each of 300, 500, 700 and 900 Hz.
fn stairs() -> Audio {
    vec![[300.0, 500.0, 700.0, 900.0].iter().flat_map(|&hz| sine(hz, 1.0, RATE).remove(0)).collect()]
}

fn hz_at(sound: &Audio, seconds: f64) -> f64 {
    (pitch_hz(&sound[0][samples(seconds - 0.1)..samples(seconds + 0.1)], RATE) / 10.0).round() * 10.0
}

fn sharpest_corner(samples: &[f32]) -> f32 {
    samples.array_windows().map(|[a, b, c]| (a - 2.0 * b + c).abs()).fold(0.0, f32::max)
}

const LATENCIES: [(&str, &str); 4] =
    [("Resolution", "Fine"), ("Resolution", "Balanced"), ("Resolution", "Live"), ("Zero Latency", "On")];

#[test]
fn a_bounce_straight_after_loading_is_the_file_from_its_first_sample() {
    let sound = music(1.0);
    let file = Recorded::new(&sound);
    for latency in LATENCIES {
        for values in [
            ("Engine", "Envelope"),
            ("Engine", "Bands"),
            ("Engine", "Warp"),
            ("Cycle", "1 bar"),
            ("Mix", "0"),
        ] {
            let out = bounce(&mut file.open(&[latency, values]), 0.8);
            for (out, wanted) in out.iter().zip(&sound) {
                assert!(difference_db(out, &wanted[..out.len()]) < -100.0, "{latency:?} {values:?}");
            }
        }
    }
}

#[test]
fn every_engine_stretches_the_range_and_loops_it_at_every_latency() {
    let file = Recorded::new(&stairs());
    for (latency, engine) in LATENCIES.into_iter().flat_map(|latency| ENGINES.map(|engine| (latency, engine)))
    {
        let range = [("File Start", "37.5"), ("File End", "62.5"), ("Speed", "50 %")];
        let values =
            [&range[..], &[latency, ("Engine", engine), ("Modal Synthesis", "Oscillators")]].concat();
        let out = bounce(&mut file.open(&values), 2.7);
        assert_eq!(
            [0.5, 1.5, 2.5].map(|seconds| hz_at(&out, seconds)),
            [500.0, 700.0, 500.0],
            "{latency:?} {engine}"
        );
    }
}

#[test]
fn any_speed_goes_on_in_either_direction() {
    let file = Recorded::new(&stairs());
    let heard = |values: &[_], times: [f64; 3]| {
        let out = bounce(&mut file.open(values), times[2] + 0.2);
        times.map(|seconds| hz_at(&out, seconds))
    };
    assert_eq!(heard(&[("Speed", "200 %")], [0.25, 1.75, 2.25]), [300.0, 900.0, 300.0]);
    assert_eq!(heard(&[("Speed", "200 %"), ("Reverse", "On")], [0.25, 1.75, 2.25]), [900.0, 300.0, 900.0]);
    assert_eq!(heard(&[("Speed", "0.1 %"), ("File Start", "40")], [0.5, 2.0, 4.0]), [500.0; 3]);
    assert_eq!(heard(&[("Speed", "200 %"), ("Tape", "On")], [0.25, 1.75, 2.25]), [600.0, 1800.0, 600.0]);
}

#[test]
fn a_bounce_from_bar_5_is_where_playback_was() {
    let file = Recorded::new(&blips(2000.0, &[0.4, 2.6, 3.1], 3.3, RATE));
    for (values, blip) in [
        (&[("Speed", "30 %")][..], 0.667),
        (&[("Speed", "150 %"), ("Reverse", "On")], 0.533),
        (&[("Cycle", "1/2"), ("Shape", "2")], 1.2),
    ] {
        let (played, mut host) = (bounce(&mut file.open(values), 10.0), file.open(values));
        host.song = Some(Song { beat: 16.0, ..FROM_THE_START });
        let bounced = bounce(&mut host, 2.0);
        for (sound, blip) in [(&bounced, blip), (&played, 8.0 + blip)] {
            assert_near(moment(&sound[0], blip - 0.1, blip + 0.1, RATE), blip, 0.003);
        }
    }
}

#[test]
fn with_a_cycle_it_is_played_as_a_track_through_the_insert() {
    let sound = music(2.5);
    let file = Recorded::new(&sound);
    for values in
        [[("Shape", "2"), ("Mix", "70")], [("Speed", "50"), ("Pitch", "3")], [("Shape", "6"), ("Tape", "On")]]
    {
        let mut track = insert(&values);
        track.song = Some(FROM_THE_START);
        let out = bounce(&mut file.open(&[&values[..], &[("Cycle", "1 bar")]].concat()), 2.2);
        assert!(
            difference_db(&out[0], &track.bounce(&sound).unwrap()[0][..out[0].len()]) < -100.0,
            "{values:?}"
        );
    }
}

#[test]
fn the_range_loops_without_a_seam_even_if_it_is_the_whole_file() {
    let file = Recorded::new(&sine(211.0, 0.4317, RATE));
    for range in [("0", "100"), ("0", "60"), ("33", "100"), ("21", "77")] {
        for speed in ["100 %", "50 %"] {
            let out = bounce(
                &mut file.open(&[("File Start", range.0), ("File End", range.1), ("Speed", speed)]),
                2.0,
            );
            assert!(sharpest_corner(&out[0][samples(0.1)..]) < 0.001, "{range:?} {speed}");
        }
    }
    let whole_periods = sine(200.0, 0.5, RATE);
    let out = bounce(&mut Recorded::new(&whole_periods).open(&[]), 1.5);
    assert!(
        difference_db(&out[0], &whole_periods[0].repeat(3)) < -100.0,
        "a loop that joins is left as it is"
    );
}

#[test]
fn with_the_song_stopped_it_plays_for_a_key() {
    let file = Recorded::new(&stairs());
    for (keys, key, hz) in [("Restart", 50, 500.0), ("Chord", 72, 1000.0), ("Shapes", 71, 500.0)] {
        let mut host = file.open(&[("Keys", keys), ("File Start", "25"), ("Resolution", "Live")]);
        host.song = None;
        let events = [(samples(0.7), Event::NoteOn(key)), (samples(1.4), Event::NoteOff(key))];
        let out = host.play(&sine(5000.0, 2.0, RATE), &events, || 512).unwrap();
        assert_eq!(hz_at(&out, 1.1), hz, "{keys}");
        assert_eq!(
            [0..samples(0.69), samples(1.6)..samples(2.0)].map(|part| energy(&out[0][part])),
            [0.0; 2],
            "{keys}"
        );
    }
}

#[test]
fn a_key_restarts_it_while_the_song_plays_and_a_freeze_holds_it() {
    let file = Recorded::new(&stairs());
    let mut host = file.open(&[("Resolution", "Live")]);
    let [on, off] = ["On", "Off"].map(|text| host.typed("Freeze", text).unwrap());
    let events =
        [(1.5, Event::NoteOn(60)), (3.0, on), (5.0, off)].map(|(seconds, event)| (samples(seconds), event));
    let out = host.play(&silence(6.0), &events, || 512).unwrap();
    assert_eq!(
        [1.3, 2.0, 2.8, 4.8, 5.3, 5.8].map(|seconds| hz_at(&out, seconds)),
        [500.0, 300.0, 500.0, 500.0, 500.0, 700.0]
    );
}

#[test]
fn a_frozen_moment_is_reopened_and_thaws_where_it_was() {
    let file = Recorded::new(&stairs());
    let mut host = file.open(&[]);
    bounce(&mut host, 2.4);
    host.set("Freeze", "On").unwrap();
    bounce(&mut host, 0.5);
    let mut host = reopen(&host.save_state().unwrap(), Layout::Stereo);
    assert_eq!(hz_at(&bounce(&mut host, 1.0), 0.6), 700.0);
    host.set("Freeze", "Off").unwrap();
    let out = bounce(&mut host, 1.2);
    assert_eq!([0.25, 1.0].map(|seconds| hz_at(&out, seconds)), [700.0, 900.0]);
}

#[test]
fn another_rate_is_converted_with_images_90_db_down() {
    for (rate, hz) in
        [(44_100.0, 1000.0), (44_100.0, 19_000.0), (8000.0, 3500.0), (96_000.0, 15_000.0), (47_999.0, 1000.0)]
    {
        let mut sound = sine(hz, 1.0, rate);
        if rate == 96_000.0 {
            // It would fold down to 18 kHz.
            sound[0].iter_mut().zip(&sine(30_000.0, 1.0, rate)[0]).for_each(|(sample, high)| *sample += high);
        }
        let out = bounce(&mut Recorded::at(rate, &sound).open(&[]), 0.8);
        let middle = samples(0.2)..samples(0.8);
        let error = difference_db(&out[0][middle.clone()], &sine(hz, 1.0, RATE)[0][middle]);
        assert!(error < -90.0, "{hz} Hz at {rate} Hz: {error} dB");
    }
}

#[test]
fn mono_plays_on_both_sides_and_more_channels_are_mixed_down() {
    let tone = |hz: f64| sine(hz, 0.5, RATE).remove(0);
    let amplitude = |sound: &[f32], hz: f64| {
        let terms = sound
            .iter()
            .enumerate()
            .map(|(n, &sample)| f64::from(sample) * (TAU * hz * n as f64 / RATE).sin());
        (8.0 * terms.sum::<f64>() / sound.len() as f64 * 100.0).round() / 100.0 + 0.0
    };
    let out = bounce(&mut Recorded::new(&[tone(400.0)]).open(&[]), 0.4);
    assert!(out[0] == out[1] && amplitude(&out[0], 400.0) == 1.0);

    let speakers = [200.0, 300.0, 400.0, 50.0, 500.0, 600.0];
    let out = bounce(&mut Recorded::new(&speakers.map(tone)).open(&[]), 0.4);
    let gains = [0, 1].map(|side| speakers.map(|hz| amplitude(&out[side], hz)));
    assert_eq!(gains, [[0.32, 0.0, 0.23, 0.23, 0.23, 0.0], [0.0, 0.32, 0.23, 0.23, 0.0, 0.23]]);

    let file = Recorded::new(&[tone(200.0), tone(300.0)]);
    let out = reopen(&state_with_file(&[], &file.path), Layout::Mono).bounce(&silence(0.4)[..1]).unwrap();
    assert_eq!([200.0, 300.0].map(|hz| amplitude(&out[0], hz)), [0.5; 2]);
}

#[test]
fn while_the_file_is_missing_changed_or_unreadable_the_input_passes_and_the_path_is_kept() {
    let (file, input) = (Recorded::new(&stairs()), music(0.5));
    let mut host = file.open(&[("Speed", "25 %")]);
    bounce(&mut host, 0.1);
    let saved = host.save_state().unwrap();
    let mishaps: [&dyn Fn(); 3] = [
        &|| record(&file.path, &sine(440.0, 4.0, RATE)[..1], RATE),
        &|| std::fs::write(&file.path, "no sound").unwrap(),
        &|| std::fs::remove_file(&file.path).unwrap(),
    ];
    for mishap in mishaps {
        mishap();
        let mut host = reopen(&saved, Layout::Stereo);
        assert!(host.bounce(&input).unwrap() == input);
        assert_eq!(host.save_state().unwrap(), saved);
    }
    record(&file.path, &stairs(), RATE);
    assert_eq!(
        hz_at(&bounce(&mut reopen(&saved, Layout::Stereo), 0.7), 0.5),
        300.0,
        "a copy is the same file"
    );
}

#[test]
fn a_new_file_a_new_range_bypass_and_the_source_do_not_click() {
    let file = Recorded::new(&sine(211.0, 3.0, RATE));
    let other = file.folder.path().join("other.wav");
    record(&other, &sine(317.0, 2.0, 44_100.0), 44_100.0);
    for (latency, speed) in LATENCIES.into_iter().zip(["40 %", "100 %", "70 %", "100 %"]) {
        let values = [latency, ("Speed", speed), ("Mix", "80")];
        let (mut host, input) = (file.open(&values), sine(100.0, 0.3, RATE));
        let mut out = play(&mut host, &input).remove(0);
        host.load_state(&state_with_file(&values, &other)).unwrap();
        out.extend(play(&mut host, &input).remove(0));
        for (name, text) in [
            ("File End", "80"),
            ("File Start", "70"),
            ("Cycle", "1/4"),
            ("Cycle", "Off"),
            ("Bypass", "On"),
            ("Bypass", "Off"),
            ("Source", "Input"),
            ("Source", "File"),
        ] {
            host.set(name, text).unwrap();
            out.extend(play(&mut host, &input).remove(0));
        }
        host.song = None;
        out.extend(play(&mut host, &input).remove(0));
        let corners: Vec<_> = out[samples(0.2)..].chunks(samples(0.3)).map(sharpest_corner).collect();
        assert!(corners.iter().all(|&corner| corner < 0.002), "{latency:?}: {corners:?}");
    }
}

#[test]
fn an_end_of_the_range_that_moves_far_from_the_playhead_changes_nothing() {
    let file = Recorded::new(&music(6.0));
    let mut hosts = [(); 2].map(|()| file.open(&[("Speed", "50 %"), ("Mix", "80")]));
    let sweep: Vec<_> = (0..40)
        .map(|step| {
            (samples(1.0) + 700 * step, hosts[0].typed("File End", &(99 - step).to_string()).unwrap())
        })
        .collect();
    let [first, second] = &mut hosts;
    let still = first.play(&silence(2.0), &[], || 512).unwrap();
    assert!(difference_db(&second.play(&silence(2.0), &sweep, || 77).unwrap()[0], &still[0]) < -100.0);
}
