//! `heddle batch`.

use std::fs;

use crate::studio::*;

#[test]
fn a_batch_renders_a_folder_and_goes_on_past_a_bad_file() {
    let studio = Studio::new();
    fs::create_dir(studio.path("takes")).unwrap();
    studio.write("takes/a.wav", "not sound");
    studio.write("takes/b.flac", fixture("chirp.flac"));
    studio.write("takes/c", fixture("chirp.mp3"));
    studio.write("takes/notes.txt", "not sound either");
    studio.write("takes/._b.flac", "a resource fork");
    let output = studio.run("batch takes absent.wav --out-dir slow --speed 50%");
    let said = String::from_utf8(output.stderr).unwrap();
    assert!(!output.status.success() && said.lines().count() == 3, "{said}");
    assert!(["a.wav", "absent.wav", "2 of 4"].iter().all(|text| said.contains(text)), "{said}");
    assert_eq!(studio.names("slow"), ["b.flac", "c.wav"]);
    studio.succeed("render takes/c alone.wav --speed 50%");
    assert!(studio.bytes("slow/c.wav") == studio.bytes("alone.wav"));
}

#[test]
fn no_result_replaces_an_input_or_another_result() {
    let studio = Studio::new();
    studio.write("a.wav", fixture("chirp.wav"));
    studio.write("a.flac", fixture("chirp.flac"));
    assert!(!studio.run("batch a.flac a.wav -o . --type wav --force --pitch 5").status.success());
    assert!(studio.bytes("a.wav") == fixture("chirp.wav"));

    let output =
        studio.run("batch a.flac a.wav -o up --type aiff --suffix _up --spectrogram --jobs 1 --force");
    assert!(String::from_utf8(output.stderr).unwrap().contains("taken by the result of a.flac"));
    assert_eq!(studio.names("up"), ["a_up.aiff", "a_up.png"]);
}
