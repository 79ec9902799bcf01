//! Saved states: old, damaged, and loaded while playing.

use super::*;

const FIXTURE: &str = include_str!("../fixtures/state-0.1.0.json");

/// The values that differ from the defaults.
fn changes(host: &mut Host) -> Vec<String> {
    let change = |parameter: &xtask::host::Parameter| {
        let shown = host.shown(&parameter.name).unwrap();
        (shown != host.text(&parameter.name, parameter.default).unwrap())
            .then(|| format!("{} {shown}", parameter.name))
    };
    load(&[]).parameters.iter().filter_map(change).collect()
}

#[test]
fn a_state_of_version_0_1_0_still_opens() {
    let mut host = load(&[("Gain", "3")]);
    host.load_state(&framed(FIXTURE)).unwrap();
    let wanted = [
        "Engine Bands",
        "Resolution Balanced",
        "Speed 80 %",
        "Pitch -3 st",
        "Keep Formants On",
        "Cycle 2 bars",
        "Band 125 Hz 50 %",
        "Partial Count 12",
        "Modal High Cut 3.4 kHz",
        "Vibrato Sync 1/8 dotted",
        "Diffuse 0 %",
        "Wheel Depth 0 cents",
        "Bend Range 0 st",
    ];
    assert_eq!(changes(&mut host), wanted);
    let saved = String::from_utf8_lossy(&host.save_state().unwrap()).into_owned();
    assert!(
        saved.contains(concat!(r#""version":""#, env!("CARGO_PKG_VERSION"))) && saved.contains("1200x700")
    );
}

#[test]
fn a_state_with_a_file_levels_hits_and_zero_latency_still_opens() {
    let (mut host, fixture) = (load(&[]), include_str!("../fixtures/state-0.1.0-file.json"));
    host.load_state(&framed(fixture)).unwrap();

    let wanted = [
        "Grid Offset +5 ms",
        "Zero Latency On",
        "Source File",
        "File Start 25 %",
        "File End 75 %",
        "Level Shape 11",
        "Level Depth 50 %",
        "Hit Trigger -30 dB",
    ];
    assert_eq!(changes(&mut host), wanted);
    let saved = String::from_utf8_lossy(&host.save_state().unwrap()).into_owned();
    assert!(
        saved.contains(r#""file":"Bounce.wav""#)
            && saved.contains(r#""level-shape-11":"0 1, 1/2 0 jump, 1 1""#)
    );
}

#[test]
fn a_state_loaded_while_playing_takes_effect_and_reports_its_latency() {
    let values = [("Engine", "Warp"), ("Resolution", "Live"), ("Pitch", "12")];
    let (state, tone) = (load(&values).save_state().unwrap(), sine(880.0, 1.0, RATE));
    let mut host = insert(&[("Pitch", "-5"), ("Gain", "-12")]);
    play(&mut host, &tone);
    host.load_state(&state).unwrap();
    assert!(host.wants_restart());
    assert_near(pitch_hz(&play(&mut host, &tone)[0][samples(0.3)..], RATE), 1760.0, 1.0);
    host.grant_restart().unwrap();
    assert_eq!(host.latency().unwrap(), 720);
    assert!(play(&mut host, &tone) == play(&mut insert(&values), &tone));
}

#[test]
fn of_a_truncated_state_what_can_be_read_is_used() {
    let (mut host, state) = (insert(&[("Gain", "3"), ("Flutter", "50")]), framed(FIXTURE));
    // In the middle of the value of `pitch`, which comes before `resolution` and `speed`.
    host.load_state(&state[..8 + FIXTURE.find("-3.0").unwrap() + 2]).unwrap();
    let wanted = [
        "Engine Bands",
        "Keep Formants On",
        "Cycle 2 bars",
        "Band 125 Hz 50 %",
        "Partial Count 12",
        "Modal High Cut 3.4 kHz",
        "Diffuse 0 %",
        "Wheel Depth 0 cents",
        "Bend Range 0 st",
    ];
    assert_eq!(changes(&mut host), wanted);
    assert!(level_db(&play(&mut host, &music(0.5))[0]) > -30.0);
}

#[test]
fn a_state_with_nothing_to_read_is_refused_and_changes_nothing() {
    let (mut host, state) = (insert(&[("Gain", "3")]), framed(FIXTURE));
    for bytes in [&state[..0], &state[..7], &state[..8], &state[..40], &[0xFF; 5000]] {
        assert!(host.load_state(bytes).is_err());
    }
    assert_eq!(changes(&mut host), ["Gain +3 dB"]);
}

#[test]
fn unknown_and_out_of_range_values_are_skipped_or_clamped() {
    let json = r#"{"version": "9.0.0", "fields": {"window-size": "wide"}, "params": {
        "engine": {"i32": 77}, "speed": {"f32": 1e30}, "pitch": {"i32": -500}, "cycle": {"string": "1/8"},
        "mix": {"string": "lots"}, "partial-count": {"i32": -99999999999}, "shimmer": {"f32": 1.0},
        "reverse": {"f32": null}, "gain": {"f64": -6.0}, "formant": [1]}}"#;
    let mut host = insert(&[("Mix", "10"), ("Reverse", "On")]);
    host.load_state(&framed(json)).unwrap();
    assert_eq!(
        changes(&mut host),
        [
            "Engine Warp",
            "Speed 400 %",
            "Pitch -48 st",
            "Cycle 1/8",
            "Gain -6 dB",
            "Partial Count 1",
            "Diffuse 0 %",
            "Wheel Depth 0 cents",
            "Bend Range 0 st"
        ]
    );
    assert!(play(&mut host, &music(0.5)).concat().iter().all(|sample| sample.is_finite()));
}

#[test]
fn a_state_that_is_saved_loaded_and_saved_again_has_the_same_bytes() {
    let (mut first, mut second, mut random) = (load(&[]), load(&[]), fastrand::Rng::with_seed(1));
    for parameter in first.parameters.clone() {
        first.send(xtask::host::Event::Value(parameter.id, random.f64() * parameter.most)).unwrap();
    }
    let state = first.save_state().unwrap();
    second.load_state(&state).unwrap();
    assert_eq!(second.save_state().unwrap(), state);
    second.load_state(&framed(r#"{"params": {"speed": {"f32": 3.909665}}}"#)).unwrap();
    assert!(String::from_utf8_lossy(&second.save_state().unwrap()).contains(r#""speed":{"f32":3.909665}"#));
}
