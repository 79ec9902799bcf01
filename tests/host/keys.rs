//! Keys and wheels under CLAP, and a frozen sound that is saved with the project.

use xtask::host::Event;

use super::*;

/// Shape 11 edited, and a frozen tone of 440 Hz, saved at 8 kHz in mono.
const FIXTURE: &[u8] = include_bytes!("../fixtures/state-0.1.0-frozen.json");

/// The lowest and highest pitch, in cents from 440 Hz, once these events have been played into a tone.
fn cents_after(host: &mut Host, events: &[Event]) -> [f64; 2] {
    let events: Vec<_> = events.iter().map(|&event| (0, event)).collect();
    let heard = host.play(&sine(440.0, 1.5, RATE), &events, || 512).unwrap().remove(0);
    let rises = heard[samples(1.0)..].array_windows().enumerate().filter(|(_, [a, b])| *a < 0.0 && *b >= 0.0);
    let times: Vec<f64> = rises.map(|(index, [a, b])| index as f64 + f64::from(a / (a - b))).collect();
    let cents = times.array_windows().map(|[from, to]| 1200.0 * (RATE / (to - from) / 440.0).log2());
    [cents.clone().fold(f64::MAX, f64::min), cents.fold(f64::MIN, f64::max)]
}

#[test]
fn the_wheels_and_pressure_arrive_as_midi_and_as_note_expressions() {
    let mut host = insert(&[("Keys", "Chord"), ("Add Warp", "On")]);
    for (events, middle, depth) in [
        (&[Event::Start(1, 72)][..], 1200.0, 0.0),
        (&[Event::Tune(1, -1.5)], 1050.0, 0.0),
        (&[Event::Tune(1, 9.0), Event::Press(1, 1.0)], 2100.0, 50.0),
        (&[Event::End(1), Event::NoteOn(60), Event::Midi([0xE0, 0, 0])], -200.0, 0.0),
        (&[Event::Midi([0xB0, 1, 127])], -200.0, 50.0),
        (&[Event::Midi([0xB0, 1, 0]), Event::Midi([0xD0, 64, 0])], -200.0, 25.0),
    ] {
        let [lowest, highest] = cents_after(&mut host, events);
        assert_near((lowest + highest) / 2.0, middle, 2.0);
        assert_near((highest - lowest) / 2.0, depth, 3.0);
    }
    let heard = host.play(&sine(440.0, 0.5, RATE), &[(0, Event::Midi([0xB0, 123, 0]))], || 512).unwrap();
    assert_eq!(energy(&heard[0][samples(0.3)..]), 0.0);
}

/// What a tone of 440 Hz gives as a chord, with these events at these seconds, and no latency.
fn chord(host: &mut Host, events: &[(f64, Event)]) -> Vec<f32> {
    let events: Vec<_> = events.iter().map(|&(seconds, event)| (samples(seconds), event)).collect();
    host.play(&sine(440.0, 2.0, RATE), &events, || 512).unwrap().remove(0).split_off(host.latency().unwrap())
}

#[test]
fn all_notes_off_waits_for_the_pedal_and_all_sound_off_for_nothing() {
    let midi = |seconds, number, value| (seconds, Event::Midi([0xB0, number, value]));
    let events = [midi(0.0, 64, 127), (0.1, Event::NoteOn(60)), midi(0.3, 123, 0), midi(1.0, 64, 0)];
    let heard = chord(&mut insert(&[("Keys", "Chord")]), &events);
    assert!(level_db(&heard[samples(0.8)..samples(1.0)]) > -20.0 && energy(&heard[samples(1.2)..]) == 0.0);

    let events =
        [(0.1, Event::NoteOn(60)), (0.1, Event::NoteOn(64)), (0.3, Event::NoteOff(64)), midi(0.5, 120, 0)];
    let heard = chord(&mut insert(&[("Keys", "Chord"), ("Key Release", "4")]), &events);
    assert!(level_db(&heard[samples(0.4)..samples(0.45)]) > -20.0 && energy(&heard[samples(0.52)..]) == 0.0);
}

#[test]
fn a_notes_tuning_moves_it_alone_and_beyond_the_bend_range() {
    let events = [(0.0, Event::Start(1, 60)), (0.0, Event::Start(2, 48)), (0.1, Event::Tune(1, 7.0))];
    let heard = chord(&mut insert(&[("Keys", "Chord")]), &events);
    let level = |hz: f64| {
        let turns = |index: usize| std::f64::consts::TAU * hz * index as f64 / RATE;
        let parts = heard[samples(0.5)..samples(1.5)].iter().enumerate();
        let [re, im] = parts.fold([0.0; 2], |[re, im], (index, &sample)| {
            [re + f64::from(sample) * turns(index).cos(), im + f64::from(sample) * turns(index).sin()]
        });
        re.hypot(im) * 2.0 / RATE
    };
    // A velocity of 0.8 is a gain of 0.64.
    [220.0, 659.26].into_iter().for_each(|hz| assert_near(level(hz), 0.16, 0.01));
}

#[test]
fn the_host_hears_of_a_notes_end_once_it_has_died_away() {
    let events = [
        (0.0, Event::Start(7, 60)),
        (0.0, Event::Start(8, 64)),
        (0.0, Event::NoteOn(67)),
        (0.5, Event::End(7)),
    ];
    for (keys, seconds) in [("Chord", 0.5 + 0.4 + 0.12), ("Restart", 0.5)] {
        let mut host = insert(&[("Keys", keys), ("Key Release", "0.4")]);
        chord(&mut host, &[&events[..], &[(0.6, Event::NoteOff(67))]].concat());
        let [(time, id)] = host.ended_notes[..] else { panic!("{:?}", host.ended_notes) };
        assert_eq!(id, Some(7));
        assert_near(time as f64 / RATE, seconds + 0.005, 0.006);
    }
}

#[test]
fn a_ninth_note_takes_one_that_only_rings() {
    let ringing = (61..68).flat_map(|key| [(0.1, Event::NoteOn(key)), (0.2, Event::NoteOff(key))]);
    let events: Vec<_> = [(0.0, Event::Midi([0xB0, 64, 127])), (0.0, Event::NoteOn(48))]
        .into_iter()
        .chain(ringing.clone().step_by(2).chain(ringing.skip(1).step_by(2)))
        .chain([(0.3, Event::NoteOn(72)), (0.4, Event::NoteOff(72)), (0.5, Event::Midi([0xB0, 64, 0]))])
        .collect();
    let heard = chord(&mut insert(&[("Keys", "Chord")]), &events);
    assert_near(pitch_hz(&heard[samples(1.0)..], RATE), 220.0, 0.2);
}

fn frozen_state(values: &[(&str, &str)]) -> Vec<u8> {
    let mut host = insert(values);
    play(&mut host, &sine(440.0, 0.5, RATE));
    host.set("Freeze", "On").unwrap();
    play(&mut host, &sine(440.0, 0.5, RATE));
    play(&mut host, &sine(900.0, 0.5, RATE));
    host.save_state().unwrap()
}

#[test]
fn a_frozen_sound_plays_again_from_silence_at_any_rate_and_is_saved_as_it_was() {
    let states = ENGINES.map(|engine| frozen_state(&[("Engine", engine)]));
    for (index, state) in states.iter().map(Vec::as_slice).chain([FIXTURE]).enumerate() {
        for (rate, layout, is_active) in
            [(RATE, Layout::Stereo, true), (44_100.0, Layout::Mono, false), (96_000.0, Layout::Stereo, false)]
        {
            let mut host = if is_active { insert(&[]) } else { load(&[]) };
            host.load_state(state).unwrap();
            if !is_active {
                host.activate(rate, layout).unwrap();
            }
            host.reset().unwrap();
            let heard =
                play(&mut host, &vec![vec![0.0; rate as usize]; if layout == Layout::Mono { 1 } else { 2 }]);
            assert_near(pitch_hz(&heard[0][rate as usize / 2..], rate), 440.0, 0.3);
            assert_near(level_db(&heard[0][rate as usize / 2..]), -15.05, 0.5);
            assert!(state.len() < 100_000 && (index == ENGINES.len() || host.save_state().unwrap() == state));
        }
    }
}

#[test]
fn bands_that_were_frozen_apart_come_back_apart() {
    let mut host = insert(&[("Engine", "Bands"), ("Band 500 Hz", "10 %")]);
    [sine(440.0, 0.5, RATE), sine(3000.0, 0.5, RATE)].iter().for_each(|tone| drop(play(&mut host, tone)));
    host.set("Freeze", "On").unwrap();
    let (wanted, mut reopened) = (play(&mut host, &sine(3000.0, 1.0, RATE)), insert(&[]));
    reopened.load_state(&host.save_state().unwrap()).unwrap();
    let levels =
        [wanted, play(&mut reopened, &silence(1.0))].map(|heard| level_db(&heard[0][samples(0.5)..]));
    levels.into_iter().for_each(|level| assert_near(level, -12.04, 0.3));
}

#[test]
fn a_damaged_capture_is_dropped_and_a_state_without_one_stays_small() {
    let (mut state, mut host) = (frozen_state(&[("Pitch", "5")]), insert(&[]));
    let middle = state.len() / 2;
    state[middle] = if state[middle] == b'A' { b'B' } else { b'A' };
    host.load_state(&state).unwrap();
    assert_eq!((energy(&play(&mut host, &silence(0.5))[0]), &*host.shown("Pitch").unwrap()), (0.0, "+5 st"));
    assert!(host.save_state().unwrap().len() < 3000);

    host.load_state(FIXTURE).unwrap();
    assert!(
        String::from_utf8_lossy(&host.save_state().unwrap())
            .contains(r#""shape-11":"0 0 jump, 1/2 1/4 curve -1/2, 1 1/2""#)
    );
    host.set("Freeze", "Off").unwrap();
    assert!(host.save_state().unwrap().len() < 3000);
}

#[test]
fn a_latched_chord_on_a_frozen_sound_opens_from_its_state_and_sounds() {
    let mut host = insert(&[]);
    // The tone of the other fixture, with middle C and the C above it latched.
    host.load_state(include_bytes!("../fixtures/state-0.1.0-latched.json")).unwrap();
    assert!(level_db(&play(&mut host, &silence(1.0))[0][samples(0.5)..]) > -20.0);
    assert!(String::from_utf8_lossy(&host.save_state().unwrap()).contains(r#""latched-keys":"60 72""#));
}
