//! `--midi`, and `--add-warp`.

use heddle::{Engine, Param, Settings};

use crate::signals::*;
use crate::studio::*;

/// Middle C for two beats.
const NOTE: &[u8] = b"\0\x90\x3C\x7F\x02\x80\x3C\0";
const END: &[u8] = b"\0\xFF\x2F\0";
const AT_60: &[u8] = b"\xFF\x51\x03\x0F\x42\x40";
const AT_90: &[u8] = b"\xFF\x51\x03\x0A\x2C\x2B";
const CHORD: &str = "--keys chord --key-release 0.02 --midi in.mid";

/// A file in which a tick is a beat.
fn smf(format: u8, tracks: &[&[u8]]) -> Vec<u8> {
    let track = |events: &&[u8]| [b"MTrk", &(events.len() as u32).to_be_bytes(), *events].concat();
    [
        b"MThd\0\0\0\x06",
        &[0, format, 0, tracks.len() as u8, 0, 1][..],
        &tracks.iter().flat_map(track).collect::<Vec<_>>(),
    ]
    .concat()
}

/// The seconds at which a level shape begins again over a constant.
fn cycle_starts(studio: &Studio, flags: &str) -> Vec<f64> {
    studio.write(
        "saw.toml",
        "version = 3\ncycle = \"1 bar\"\nlevel-shape = 11\nlevel-shape-11 = \"0 0, 1 1\"\n",
    );
    let levels = studio.render(&format!("--preset saw.toml {flags}"));
    let falls = levels.windows(2).enumerate().filter(|(_, pair)| pair[0] >= 0.25 && pair[1] < 0.25);
    falls
        .map(|(at, _)| (at as f64 / f64::from(RATE) * 100.0).round() / 100.0)
        .filter(|&at| at > 0.1)
        .collect()
}

#[test]
fn cycles_follow_the_files_tempos_and_metres_unless_flags_replace_them() {
    let studio = Studio::with(&vec![0.5; samples(7.4)]);
    let (slower, waltz) = ([b"\x08", AT_90].concat(), &b"\0\xFF\x58\x04\x03\x02\x18\x08"[..]);
    let cases: [(&[u8], _, &[f64]); 8] = [
        (&slower, "", &[2.0, 4.0, 6.67]),
        (&slower, "--bpm 100", &[2.4, 4.8, 7.2]),
        (waltz, "", &[1.5, 3.0, 4.5, 6.0]),
        (waltz, "--metre 7/8", &[1.75, 3.5, 5.25, 7.0]),
        (&[b"\0", AT_60, b"\0", AT_90].concat(), "", &[2.67, 5.33]),
        (&[b"\x04", &waltz[1..], b"\x03", AT_60].concat(), "", &[2.0, 3.5, 6.5]),
        // A new metre cuts a bar short.
        (&[b"\x05", &waltz[1..]].concat(), "", &[2.0, 4.0, 5.5, 7.0]),
        (&[b"\x14", AT_60].concat(), "", &[2.0, 4.0, 6.0]),
    ];
    for (track, flags, starts) in cases {
        studio.write("in.mid", smf(0, &[track]));
        assert_eq!(cycle_starts(&studio, &format!("--midi in.mid {flags}")), starts, "{track:?} {flags}");
    }
    assert_eq!(cycle_starts(&studio, "--metre 5/4"), [2.5, 5.0]);
    studio.refuse("render in.wav out.wav --shape 2 --metre 7/9", "not a metre");

    studio.write(
        "in.wav",
        [&studio.bytes("in.wav")[..], b"acid\x18\0\0\0", &[0; 20], &90f32.to_le_bytes()].concat(),
    );
    assert_eq!(cycle_starts(&studio, ""), [2.67, 5.33]);
}

#[test]
fn the_slips_of_writers_change_nothing_and_a_cut_file_plays_as_far_as_it_goes() {
    let (studio, plain) = (Studio::with(&sine(440.0, 1.2)), smf(0, &[NOTE]));
    studio.write("in.mid", &plain);
    let wanted = studio.render(CHORD);
    assert!(peak(between(&wanted, 0.8, 0.9)) > 0.4 && peak(between(&wanted, 1.1, 1.2)) < 1e-3);
    for bytes in [
        [&plain[..], &[0; 33]].concat(),
        [&plain[..], b"\r\n"].concat(),
        smf(0, &[b"\0\x90\x3C\x7F\0\xFF\x01\x01a\x02\x3C\0\0\xFF\x2F\0"]),
        smf(0, &[END, NOTE]),
smf(0, &[b"\0\x90\x3C\x80\x02\x80\x3C\x40\0\0\0\0"]),
[&smf(0, &[&NOTE[..4]])[..], &NOTE[4..], END].concat(),
        smf(1, &[b"\0\xFF\x59\x02\x20\x09\0\xFF\x51\x03\0\0\0\0\xFF\x58\x04\0\x63\0\0\0\xFF\x54\x05\xFF\xFF\xFF\xFF\xFF", NOTE]),
    ] {
        studio.write("in.mid", &bytes);
        assert!(studio.render(CHORD) == wanted, "{bytes:?}");
    }
    studio.write("in.mid", &smf(0, &[&[NOTE, NOTE].concat()])[..plain.len() + 2]);
    assert!(studio.warnings(&format!("render in.wav cut.wav {CHORD}")).contains("in.mid is cut short"));
    assert!(studio.listen("cut.wav").1 == wanted);
}

#[test]
fn a_key_that_is_struck_again_as_its_note_ends_sounds_whichever_comes_first() {
    let studio = Studio::with(&sine(440.0, 1.2));
    let doubled = b"\0\x90\x3C\x7F\x01\x80\x3C\0\0\x90\x3C\x7F\0\x80\x3C\0";
    for joint in [&b"\x01\x80\x3C\0\0\x90\x3C\x7F"[..], b"\x01\x90\x3C\x7F\0\x80\x3C\0", doubled] {
        studio.write("in.mid", smf(0, &[&[&NOTE[..4], joint, b"\x01\x80\x3C\0"].concat()]));
        let sound = studio.render(CHORD);
        assert!(peak(between(&sound, 0.8, 0.9)) > 0.4 && peak(between(&sound, 1.1, 1.2)) < 1e-3);
    }
}

#[test]
fn a_midi_file_plays_chords_at_its_tempos_until_its_last_note_has_died_away() {
    // E and G are held from beat 1 to beat 4. The first beat lasts 0.6 s, and the others 0.4 s.
    let studio = Studio::with(&sine(440.0, 0.5));
    studio.write("chord.mid", fixture("chord.mid"));
    let pad = studio.render("--freeze --keys chord --key-release 0.2 --midi chord.mid");
    assert_eq!((pad.len(), peak(between(&pad, 0.0, 0.56))), (samples(2.0), 0.0));
    for hz in [554.365, 659.255] {
        assert_near(amplitude(between(&pad, 0.65, 1.75), hz), 0.5, 0.02);
    }
}

#[test]
fn a_bad_midi_file_or_a_missing_one_is_refused_with_the_cause() {
    let (studio, good) = (Studio::with(&sine(440.0, 0.1)), fixture("chord.mid"));
    let without_ticks = [&good[..12], &[0, 0], &good[14..]].concat();
    for (bytes, cause) in [
        (&good[..10], "cut short"),
        (&smf(1, &[b"\0\x40\x40"]), "track 1 has data with no status"),
        (&smf(1, &[NOTE, b"\0\x90\xFF\x40"]), "track 2 has a key or a controller above 127"),
        (
            &[&smf(1, &[&[NOTE, END].concat(), NOTE])[..34], b"MTrx\0\0\0\x08", NOTE].concat(),
            "lost its header",
        ),
        (&smf(1, &[b"\0\x90\x40", NOTE]), "track 1 ends within an event"),
        (b"RIFF....WAVE", "not a standard MIDI file"),
        (&without_ticks, "no length"),
    ] {
        studio.write("bad.mid", bytes);
        studio.refuse("render in.wav out.wav --midi bad.mid", cause);
    }
    studio.refuse("render in.wav out.wav --midi none.mid", "none.mid");
    for flags in ["--keys chord", "--preset frozen-pad", "--bend-range 12"] {
        studio.refuse(&format!("render in.wav out.wav {flags}"), "without --midi");
    }
}

#[test]
fn with_add_warp_the_vibratos_flags_go_with_any_engine() {
    let sound = two_pips(300.0, 2000.0);
    let (studio, added) = (
        Studio::with(&sound),
        Settings::for_files().with(Param::AddWarp, true).with(Param::VibratoDepth, 30),
    );
    for (flags, settings) in
        [("", added), ("--band-4 0.5", added.with(Param::Engine, Engine::Bands).with(Param::Band4, 0.5))]
    {
        let wanted = heddle::render(&vec![sound.clone()], RATE.into(), settings).unwrap().remove(0);
        assert!(studio.render(&format!("--vibrato-depth 30 --add-warp {flags}")) == wanted);
    }
    studio.refuse("render in.wav out.wav --band-4 0.5 --vibrato-depth 30", "add-warp is off");
}
