//! `--midi`, and `--add-warp`.

use heddle::{Engine, Param, Settings};

use crate::signals::*;
use crate::studio::*;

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
        (&good[..60], "cut short"),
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
