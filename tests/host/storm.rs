//! Everything that a host can do, at random and at once.

use fastrand::Rng;
use xtask::host::{Event, Song};

use super::*;

const HOSTILE: [f32; 6] = [f32::NAN, f32::INFINITY, f32::NEG_INFINITY, 1e-40, 1e30, -1e30];

fn random_event(host: &Host, random: &mut Rng) -> Event {
    // Half of the changes go to the first few parameters, which every engine hears.
    let choices = if random.bool() { 10 } else { host.parameters.len() };
    let parameter = &host.parameters[random.usize(..choices)];
    match random.u8(..15) {
        12 => {
            Event::Midi([random.u8(0xA0..0xF0), *random.choice(&[1, 64, 121, 123]).unwrap(), random.u8(..)])
        }
        13 => Event::Start(random.u32(..4), random.u8(..128)),
        14 => Event::Tune(random.u32(..4), *random.choice(&[0.5, -200.0, 1e30, f64::NAN]).unwrap()),
        0 => Event::NoteOn(random.u8(..128)),
        1 => Event::NoteOff(random.u8(..128)),
        2..5 => Event::Value(
            parameter.id,
            *random.choice(&[0.0, parameter.most, -1.0, 1e30, f64::INFINITY, f64::NAN]).unwrap(),
        ),
        5 | 6 => Event::Value(parameter.id, parameter.default),
        _ => Event::Value(parameter.id, random.f64() * parameter.most),
    }
}

fn disturb(host: &mut Host, states: &mut Vec<Vec<u8>>, random: &mut Rng) {
    match random.u8(..16) {
        0 | 1 => states.push(host.save_state().unwrap()),
        2 | 3 => host.load_state(random.choice(&*states).unwrap()).unwrap(),
        4 => {
            let mut state = random.choice(&*states).unwrap().clone();
            let at = random.usize(8..state.len());
            state[at] = random.digit(10) as u8;
            state.truncate(random.usize(..2 * state.len()));
            drop(host.load_state(&state));
        }
        5 => host.reset().unwrap(),
        6 => host.grant_restart().unwrap(),
        7 => host.song = None,
        8..11 => {
            let (tempo, beat) = (20.0 + 400.0 * random.f64(), 200.0 * random.f64() - 20.0);
            host.song =
                Some(Song { tempo, beat, beats_per_bar: random.u16(1..14), upbeat: 3.0 * random.f64() });
        }
        _ => {}
    }
}

/// `HEDDLE_STORM_ROUNDS` makes it longer. A round is about five seconds of sound.
#[test]
fn the_plugin_weathers_a_storm_and_sounds_normal_within_a_second() {
    let rounds = std::env::var("HEDDLE_STORM_ROUNDS").map_or(6, |rounds| rounds.parse().unwrap());
    let (mut host, mut random, music) = (load(&[]), Rng::with_seed(1), music(2.0));
    // Any value but a neutral one would do: after a panic or a NaN the plugin passes the input unchanged.
    let calm = load(&[("Gain", "-20 dB")]).save_state().unwrap();
    let mut states = vec![calm.clone(), include_bytes!("../fixtures/state-0.1.0-frozen.json").into()];
    let folder = tempfile::tempdir().unwrap();
    let files = [
        ("long.wav", &music[..], 44_100.0),
        ("mono.wav", &music[..1], RATE),
        ("tiny.wav", &[vec![0.5; 3]], 8000.0),
    ];
    files.iter().for_each(|(name, sound, rate)| record(&folder.path().join(name), sound, *rate));
    for name in ["long.wav", "mono.wav", "tiny.wav", "missing.wav"] {
        states.push(state_with_file(&[("Speed", "30 %")], &folder.path().join(name)));
    }
    for round in 0..rounds {
        let rate = *random.choice(&[22_050.0, 44_100.0, 48_000.0, 96_000.0]).unwrap();
        let layout = [Layout::Stereo, Layout::Mono, Layout::MonoToStereo][round % 3];
        let inputs = if layout == Layout::Stereo { 2 } else { 1 };
        host.activate(rate, layout).unwrap();
        for _ in 0..60 {
            disturb(&mut host, &mut states, &mut random);
            let (start, length) = (random.usize(..80_000), random.usize(1..6000));
            let mut input: Audio =
                music[..inputs].iter().map(|channel| channel[start..][..length].to_vec()).collect();
            if random.u8(..4) == 0 {
                input[random.usize(..inputs)][random.usize(..length)] = *random.choice(&HOSTILE).unwrap();
            }
            let mut events: Vec<_> =
                (0..6).map(|_| (random.usize(..length), random_event(&host, &mut random))).collect();
            events.sort_by_key(|&(time, _)| time);
            let most = *random.choice(&[2, 64, 8192]).unwrap();
            let output = host.play(&input, &events, || random.usize(..=most)).unwrap();
            assert!(output.concat().iter().all(|sample| sample.is_finite()), "round {round}");
        }
        // A note ends the slow cycle, as the next bar line would.
        host.load_state(&calm).unwrap();
        let tone = sine(440.0, 1.2, rate);
        let output = host
            .play(&tone[..inputs], &[(0, Event::Midi([0xB0, 121, 0])), (1, Event::NoteOn(60))], || 512)
            .unwrap();
        assert_near(level_db(&output[0][rate as usize..]), level_db(&tone[0]) - 20.0, 0.1);
    }
}
