//! `heddle batch`.

use std::fs;

use crate::signals::*;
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

#[test]
fn linked_microphones_are_what_one_file_of_two_channels_gives() {
    let studio = Studio::new();
    let near: Vec<_> = two_pips(300.0, 1234.0).iter().zip(clicks(&[0.5], 2.0)).map(|(a, b)| a + b).collect();
    let far = [&[0.0; 9], &near[..near.len() - 9]].concat();
    studio.record("near.wav", &[&near], RATE);
    studio.record("far.wav", &[&far], RATE);
    studio.record("in.wav", &[&near, &far], RATE);
    studio.succeed("batch near.wav far.wav -o slow --link --speed 0.7");
    let [near, far] = ["slow/near.wav", "slow/far.wav"].map(|name| studio.listen(name).1);
    let pair: Vec<_> = near.into_iter().zip(far).flat_map(<[f32; 2]>::from).collect();
    assert!(error_db(&pair, &studio.render("--speed 0.7")) < -100.0);
}

#[test]
fn linked_stems_keep_their_own_lengths_and_channels_but_need_one_rate() {
    let studio = Studio::new();
    fs::create_dir(studio.path("stems")).unwrap();
    let stems = [(8, 0.5), (8, 0.4), (8, 0.5), (6, 0.3), (2, 0.5), (1, 0.25)];
    for (number, &(channels, seconds)) in (1..).zip(&stems) {
        studio.record(
            &format!("stems/{number}.wav"),
            &vec![&sine(400.0 * f64::from(number), seconds)[..]; channels],
            RATE,
        );
    }
    for engine in ["envelope", "partials", "modal --modal-synthesis oscillators"] {
        studio.succeed(&format!("batch stems -o slow --link --speed 0.5 --force --engine {engine}"));
        for (number, &(channels, seconds)) in (1..).zip(&stems) {
            let frames = studio.listen(&format!("slow/{number}.wav")).1;
            assert_eq!(frames.len(), channels * samples(2.0 * seconds));
            let last: Vec<_> = frames[channels - 1..].iter().copied().step_by(channels).collect();
            assert_near(amplitude(between(&last, 0.15, 0.35), 400.0 * f64::from(number)), 0.5, 0.05);
        }
    }
    studio.record("stems/odd.wav", &[&sine(440.0, 0.1)], 44_100);
    studio.refuse("batch stems -o slow --link --speed 0.5 --force", "odd.wav: it is at 44100 Hz");
}

#[test]
fn wildcards_that_no_shell_has_expanded_find_files_by_a_whole_path_with_spaces() {
    let studio = Studio::new();
    fs::create_dir(studio.path("Мои takes [old]")).unwrap();
    for name in ["a 1.wav", "b 2.wav", "c.flac"] {
        studio.write(&format!("Мои takes [old]/{name}"), fixture("chirp.wav"));
    }
    let pattern = studio.path("Мои takes [old]").join(if cfg!(windows) { "* ?.WAV" } else { "* ?.wav" });
    let output = studio.command("batch -o slow --speed 0.5").arg(pattern).output().unwrap();
    assert_eq!(String::from_utf8_lossy(&output.stderr), "");
    assert_eq!(studio.names("slow"), ["a 1.wav", "b 2.wav"]);
    assert!(
        String::from_utf8_lossy(&studio.run("batch *.mp3 -o slow").stderr)
            .contains("*.mp3: no file has such a name")
    );
}
