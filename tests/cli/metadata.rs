//! What a file says beside its sound. Each `sampler` fixture is 0.1 s of B4 in B minor at 120 BPM, with a title
//! and an artist, a loop from sample 320 to 1280 and a marker at 800.

use crate::signals::*;
use crate::studio::*;

/// The root note, the loop's first and last samples, and the marker.
fn sampler(wav: &[u8]) -> [u32; 4] {
    let smpl = longs(&chunk(wav, b"smpl"));
    [smpl[3], smpl[11], smpl[12], longs(&chunk(wav, b"cue "))[6]]
}

#[test]
fn positions_follow_the_stretch_the_root_the_pitch_and_the_tempo_the_speed() {
    let studio = Studio::new();
    studio.write("in.wav", fixture("sampler.wav"));
    studio.succeed("render in.wav out.wav --tempo 96 --pitch -2");
    let out = studio.bytes("out.wav");
    assert_eq!(studio.listen("out.wav").1.len(), 2000);
    assert_eq!(sampler(&out), [69, 400, 1599, 1000]);
    let acid = longs(&chunk(&out, b"acid"));
    assert_eq!((acid[1] & 0xFFFF, acid[3], f32::from_bits(acid[5])), (69, 4, 96.0));
    assert_eq!(chunk(&out, b"bext"), chunk(&fixture("sampler.wav"), b"bext"));
    for text in ["<SCENE>12<", "<SYNC_POINT_LOW>1000<", "Snare", "Bell", "Хедл", "Am"] {
        assert!(holds(&out, text), "{text}");
    }
}

#[test]
fn positions_follow_a_time_map_and_the_tempo_is_named_as_lost() {
    let studio = Studio::new();
    studio.write("in.wav", fixture("sampler.wav"));
    studio.write("map.txt", "0.02 0.04\n0.05 0.05\n0.1 0.2\n");
    assert!(studio.warnings("render in.wav out.wav --time-map map.txt").contains("the tempo"));
    assert_eq!(sampler(&studio.bytes("out.wav")), [71, 640, 2239, 800]);
}

#[test]
fn each_format_keeps_what_it_has_a_place_for_and_one_warning_names_the_rest() {
    let studio = Studio::new();
    for from in ["wav", "aiff", "flac"] {
        studio.write("in", fixture(&format!("sampler.{from}")));
        for to in ["wav", "aiff", "flac"] {
            let said = studio.warnings(&format!("render in middle.{to} --speed 0.5 --force"));
            let (loses_bext, loses_root) = (from == "wav" && to != "wav", from != "flac" && to == "flac");
            assert_eq!(said.lines().count(), usize::from(loses_bext || loses_root), "{from} to {to}: {said}");
            assert_eq!(
                (said.contains("bext"), said.contains("root note")),
                (loses_bext, loses_root),
                "{said}"
            );

            // The tempo is now 60.
            studio.succeed(&format!("render middle.{to} out.wav --tempo 30 --force"));
            let (out, root) = (studio.bytes("out.wav"), if [from, to].contains(&"flac") { 60 } else { 71 });
            assert_eq!(sampler(&out), [root, 1280, 5119, 3200], "{from} to {to}");
            assert!(holds(&out, "Bell") && holds(&out, "Хедл"), "{from} to {to}");
        }
    }
}

#[test]
fn one_tempo_needs_a_file_that_states_its_own() {
    Studio::with(&sine(440.0, 0.1)).refuse("render in.wav out.wav --tempo 96", "states no tempo");
}

#[test]
fn a_damaged_chunk_costs_only_itself() {
    let (studio, whole) = (Studio::new(), fixture("sampler.wav"));
    let wanted = sine(500.0, 0.1);
    // Its size, and the count of its records.
    for (name, offset) in [("bext", 4), ("iXML", 4), ("smpl", 4), ("smpl", 36), ("cue ", 4), ("cue ", 8)] {
        let mut bytes = whole.clone();
        let at = bytes.windows(4).position(|window| window == name.as_bytes()).unwrap() + offset;
        bytes[at..at + 4].copy_from_slice(&0xFFFF_FF00u32.to_le_bytes());
        studio.write("in.wav", bytes);
        let said = studio.warnings("render in.wav out.wav --force");
        assert!(
            said.lines().count() == 1 && said.contains(&format!("damaged {} chunk", name.trim())),
            "{said}"
        );
        assert!(error_db(&studio.listen("out.wav").1, &wanted) < -80.0, "{name}");
        assert!(holds(&studio.bytes("out.wav"), "Bell") && holds(&studio.bytes("out.wav"), "acid"), "{name}");
    }
}

#[test]
fn a_hit_trigger_with_no_cycle_is_warned_of_and_costs_no_sound_or_marker() {
    let studio = Studio::with(&clicks(&[0.2, 0.5, 0.9], 1.0));
    let reversed = studio.render("--reverse");
    assert!(studio.warnings("render in.wav back.wav --reverse --hit-trigger -30").contains("hit-trigger"));
    assert!(reversed.len() == samples(1.0) && studio.listen("back.wav").1 == reversed);

    studio.write("in.wav", fixture("sampler.wav"));
    assert!(studio.warnings("render in.wav slow.wav --speed 80% --hit-trigger -30").contains("hit-trigger"));
    assert_eq!(sampler(&studio.bytes("slow.wav")), [71, 400, 1599, 1000]);
}

#[test]
fn the_root_follows_a_tape_along_a_steady_time_map_and_is_named_as_lost_along_another() {
    let studio = Studio::new();
    studio.write("in.wav", fixture("sampler.wav"));
    studio.write("half.txt", "0.1 0.2\n");
    studio.warnings("render in.wav half.wav --tape --time-map half.txt");
    assert_eq!(sampler(&studio.bytes("half.wav"))[0], 59);
    studio.write("bent.txt", "0.05 0.05\n0.1 0.2\n");
    assert!(studio.warnings("render in.wav bent.wav --tape --time-map bent.txt").contains("root note"));
}
