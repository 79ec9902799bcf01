//! What hosts do to an insert while sound runs through it.

use xtask::host::{Event, Song};

use super::*;

fn song_at(beat: f64) -> Option<Song> {
    Some(Song { tempo: 120.0, beat, beats_per_bar: 4, upbeat: 0.0 })
}

#[test]
fn an_untouched_insert_passes_the_input_from_the_first_block_in_every_layout() {
    let music = music(1.0);
    for (layout, inputs, outputs) in
        [(Layout::Stereo, 2, 2), (Layout::Mono, 1, 1), (Layout::MonoToStereo, 1, 2)]
    {
        let mut host = load(&[]);
        host.activate(RATE, layout).unwrap();
        let result = host.bounce(&music[..inputs]).unwrap();
        assert_eq!(result.len(), outputs);
        for (channel, result) in result.iter().enumerate() {
            assert!(difference_db(result, &music[channel % inputs]) < -100.0, "{layout:?}");
        }
    }
}

#[test]
fn mono_tracks_get_the_effect() {
    for layout in [Layout::Mono, Layout::MonoToStereo] {
        let mut host = load(&[("Pitch", "12")]);
        host.activate(RATE, layout).unwrap();
        for channel in host.bounce(&sine(220.0, 1.0, RATE)[..1]).unwrap() {
            assert_near(pitch_hz(&channel[samples(0.2)..samples(0.8)], RATE), 440.0, 0.5);
        }
    }
}

#[test]
fn after_a_seek_or_a_loop_sound_comes_within_one_latency_and_after_a_reset_none_of_the_old() {
    let mut host = insert(&[("Speed", "25 %")]);
    let latency = host.latency().unwrap();
    for beat in [17.3, 0.7] {
        host.song = song_at(8.0);
        play(&mut host, &silence(1.0));
        host.song = song_at(beat);
        let after = play(&mut host, &sine(440.0, 0.5, RATE));
        assert!(level_db(&after[0][latency..latency + samples(0.05)]) > -21.0, "at beat {beat}");
    }
    host.reset().unwrap();
    assert_eq!(energy(&play(&mut host, &silence(2.5))[0]), 0.0);
}

#[test]
fn cycles_stay_on_the_beat_through_a_count_in() {
    let mut host = insert(&[("Speed", "50 %")]);
    // Bar lines fall at 0.5, 2.5 and 4.5 s, the second on beat 0.
    host.song = song_at(-5.0);
    let result = host.bounce(&blips(2000.0, &[0.75, 2.75, 4.75], 5.5, RATE)).unwrap();
    for bar in [0.5, 2.5, 4.5] {
        assert_near(moment(&result[0], bar, bar + 1.0, RATE), bar + 0.5, 0.003);
    }
}

#[test]
fn automation_within_a_block_leaves_the_bar_lines_where_the_host_has_them() {
    let mut host = insert(&[("Speed", "50 %")]);
    // Bar lines fall at 0.5 and 2.5 s.
    host.song = Some(Song { tempo: 120.0, beat: 0.0, beats_per_bar: 4, upbeat: 1.0 });
    let unheard = host.typed("Flutter", "10").unwrap();
    let events: Vec<_> = (0..samples(4.0)).step_by(512).map(|start| (start + 100, unheard)).collect();
    let result = host.play(&blips(2000.0, &[0.75, 1.3, 2.75], 4.0, RATE), &events, || 512).unwrap();
    let result = &result[0][host.latency().unwrap()..];
    for heard_at in [1.0, 2.1, 3.0] {
        assert_near(moment(result, heard_at - 0.3, heard_at + 0.3, RATE), heard_at, 0.003);
    }
}

#[test]
fn a_speed_that_is_no_speed_does_not_stop_the_plugin() {
    for speed in [f64::NAN, f64::INFINITY, -1.0] {
        let (mut host, tone) = (insert(&[("Gain", "-6")]), sine(440.0, 1.0, RATE));
        let event = Event::Value(host.parameters[heddle::Param::Speed as usize].id, speed);
        let result = host.play(&tone, &[(samples(0.3), event)], || 512).unwrap();
        assert_near(level_db(&result[0][samples(0.7)..]), level_db(&tone[0]) - 6.0, 0.5);
    }
}

#[test]
fn a_new_resolution_asks_for_a_restart_and_the_latency_changes_only_while_activating() {
    let (mut host, music) = (insert(&[]), music(0.5));
    for (name, value, latency) in [
        ("Resolution", "Live", 720),
        ("Zero Latency", "On", 0),
        ("Zero Latency", "Off", 720),
        ("Resolution", "Balanced", 2880),
        ("Resolution", "Fine", 5760),
    ] {
        let (before, announced) = (host.latency().unwrap(), host.latency_changes()[1]);
        host.set(name, value).unwrap();
        assert!(difference_db(&host.bounce(&music).unwrap()[0], &music[0]) < -100.0);
        assert!(host.wants_restart());
        assert_eq!(host.latency().unwrap(), before);
        host.grant_restart().unwrap();
        assert_eq!((host.latency().unwrap(), host.latency_changes()), (latency, [0, announced + 1]));
        assert!(difference_db(&host.bounce(&music).unwrap()[0], &music[0]) < -100.0);
        assert!(!host.wants_restart());
    }
}

#[test]
fn block_sizes_do_not_change_the_output_with_automation_and_notes() {
    let music = music(1.0);
    for engine in ENGINES {
        let render = |block_size: &mut dyn FnMut() -> usize| {
            let mut host =
                insert(&[("Engine", engine), ("Speed", "70 %"), ("Cycle", "1/4"), ("Modal Focus", "50")]);
            host.song = song_at(0.5);
            let events = [
                (9001, host.typed("Pitch", "3").unwrap()),
                (20_003, Event::NoteOn(64)),
                (30_007, host.typed("Mix", "60").unwrap()),
            ];
            host.play(&music, &events, block_size).unwrap()
        };
        let (even, mut random) = (render(&mut || 512), fastrand::Rng::with_seed(1));
        assert!(even == render(&mut || random.usize(..=1)), "{engine} in blocks of 0 and 1");
        assert!(even == render(&mut || random.usize(..3000)), "{engine} in uneven blocks");
    }
}

#[test]
fn another_sample_rate_and_back_keeps_pitch_timing_and_band_edges() {
    let mut host = load(&[("Engine", "Bands"), ("Cycle", "Off"), ("Band 8 kHz", "50 %")]);
    for rate in [44_100.0, 96_000.0, 44_100.0] {
        host.set("Pitch", "0").unwrap();
        // Either side of the edge at 5657 Hz.
        for (hz, heard_at) in [(5000.0, 0.4), (6300.0, 0.8)] {
            host.activate(rate, Layout::Stereo).unwrap();
            let result = host.bounce(&blips(hz, &[0.4], 1.2, rate)).unwrap();
            assert_near(moment(&result[0], 0.0, 1.2, rate), heard_at, 0.005);
        }
        host.set("Pitch", "12").unwrap();
        let result = host.bounce(&sine(220.0, 1.0, rate)).unwrap();
        assert_near(pitch_hz(&result[0][(0.3 * rate) as usize..(0.8 * rate) as usize], rate), 440.0, 0.5);
        assert_eq!(host.latency().unwrap(), (0.12 * rate) as usize);
    }
}

#[test]
fn each_note_restarts_the_cycle_on_its_own_sample() {
    // Reversed at its own pitch, the output is the input mirrored about the sample of the restart.
    let values = [("Engine", "Modal"), ("Reverse", "On"), ("Cycle", "Off")];
    let notes = [20_011, 61_237];
    let times = notes.map(|note| (note - 4800) as f64 / RATE);
    let mut host = insert(&values);
    let events = [(notes[0], Event::NoteOn(60)), (notes[1], Event::NoteOn(62))];
    let result = host.play(&blips(2000.0, &times, 2.0, RATE), &events, || 4096).unwrap();
    let result = &result[0][host.latency().unwrap()..];
    for note in notes {
        let around = &result[note..note + 9600];
        let peak = (0..around.len()).max_by(|&a, &b| around[a].total_cmp(&around[b]));
        assert_eq!(peak, Some(4800));
    }
}

#[test]
fn a_held_note_transposes_until_it_is_released_or_a_reset_clears_it() {
    let (mut host, tone) = (insert(&[("Midi Pitch", "On")]), sine(220.0, 1.0, RATE));
    let heard = |host: &mut Host, events: &[(usize, Event)]| {
        pitch_hz(&host.play(&tone, events, || 512).unwrap()[0][samples(0.4)..], RATE)
    };
    assert_near(heard(&mut host, &[(0, Event::NoteOn(48)), (9, Event::NoteOn(72))]), 440.0, 0.5);
    assert_near(heard(&mut host, &[(0, Event::NoteOff(72))]), 110.0, 0.5);
    host.reset().unwrap();
    assert_near(heard(&mut host, &[]), 220.0, 0.5);
}

#[test]
fn of_two_notes_on_one_key_the_end_of_one_leaves_the_other_held() {
    let (mut host, tone) = (insert(&[("Midi Pitch", "On")]), sine(220.0, 1.0, RATE));
    let overlap = [(0, Event::Start(1, 72)), (9, Event::Start(2, 72)), (99, Event::End(1))];
    for (events, hz) in [(&overlap[..], 440.0), (&[(0, Event::End(2))], 220.0)] {
        assert_near(pitch_hz(&host.play(&tone, events, || 512).unwrap()[0][samples(0.4)..], RATE), hz, 0.5);
    }
}

#[test]
fn the_tail_covers_the_history_and_a_freeze_has_no_end() {
    let mut host = insert(&[]);
    assert!(host.tail().unwrap().unwrap() as usize >= samples(48.0));
    let freeze = host.typed("Freeze", "On").unwrap();
    host.play(&sine(440.0, 0.5, RATE), &[(samples(0.25), freeze)], || 512).unwrap();
    assert!(level_db(&play(&mut host, &silence(3.0))[0][samples(2.9)..]) > -18.0);
    assert_eq!(host.tail().unwrap(), None);
}

#[test]
fn an_impossible_sample_rate_is_refused_and_the_next_is_taken() {
    let mut host = load(&[]);
    assert!(host.activate(1.0, Layout::Stereo).is_err());
    host.activate(RATE, Layout::Stereo).unwrap();
    assert!(level_db(&play(&mut host, &music(0.5))[0]) > -30.0);
}
