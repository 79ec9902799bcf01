//! Every kind of file in and out. The `chirp` fixtures are one SoX signal, as SoX, FFmpeg and
//! libsndfile encode it. The `surround` ones have a tone for each speaker, encoded by FFmpeg.

use std::io::Write;
use std::process::Stdio;

use crate::signals::*;
use crate::studio::*;

/// A fixture's samples after the command, under a name that says nothing of its format.
fn through(studio: &Studio, bytes: &[u8], flags: &str) -> Vec<f32> {
    studio.write("Проба音.TXT", bytes);
    studio.succeed(&format!("render Проба音.TXT Выход.WAV --force {flags}"));
    studio.listen("Выход.WAV").1
}

fn chirp() -> Vec<f32> {
    listen(&fixture_path("chirp.wav")).1
}

fn patched(name: &str, after: &[u8], skip: usize, patch: &[u8]) -> Vec<u8> {
    let mut bytes = fixture(name);
    let at = bytes.windows(after.len()).position(|window| window == after).unwrap() + after.len() + skip;
    bytes[at..at + patch.len()].copy_from_slice(patch);
    bytes
}

#[test]
fn lossless_containers_give_the_same_result() {
    let studio = Studio::new();
    let wanted = through(&studio, &fixture("chirp.wav"), "--speed 0.8 --pitch 3");
    assert!(wanted.len() == chirp().len() * 5 / 4 && peak(&wanted) > 0.2);
    for name in [
        "chirp-rf64.wav",
        "chirp.w64",
        "chirp.aiff",
        "chirp.caf",
        "chirp.flac",
        "chirp-alac.m4a",
        "chirp.mov",
    ] {
        assert!(through(&studio, &fixture(name), "--speed 0.8 --pitch 3") == wanted, "{name}");
        assert_eq!(studio.listen("Выход.WAV").0.bits_per_sample, 24);
    }
}

#[test]
fn lossy_files_lose_their_encoder_delay() {
    let (studio, wanted) = (Studio::new(), chirp());
    // The codecs themselves leave up to -17 dB. One sample late would leave an error of -10 dB.
    for name in ["chirp.mp3", "chirp.m4a", "chirp.ogg"] {
        assert!(error_db(&through(&studio, &fixture(name), ""), &wanted) < -15.0, "{name}");
    }
    let padded = through(&studio, &fixture("chirp-untagged.mp3"), "");
    assert!(error_db(&padded[..wanted.len()], &wanted) < -15.0);
}

#[test]
fn a_header_with_no_length_is_read_to_the_end() {
    let studio = Studio::new();
    for size in [0, 0x7FFF_F000, u32::MAX] {
        let streamed = patched("chirp.wav", b"data", 0, &size.to_le_bytes());
        assert!(error_db(&through(&studio, &streamed, ""), &chirp()) < -100.0);
    }
    for streamed in [patched("chirp.caf", b"data", 0, &[0xFF; 8]), patched("chirp.aiff", b"SSND", 0, &[0; 4])]
    {
        assert!(error_db(&through(&studio, &streamed, ""), &chirp()) < -100.0);
    }
}

#[test]
fn extra_chunks_are_passed_over_with_or_without_their_padding() {
    let (studio, plain) = (Studio::new(), fixture("chirp.wav"));
    for extra in [&b"iXML\x03\0\0\0abc\0"[..], b"iXML\x03\0\0\0abc"] {
        let bytes = [&plain[..12], extra, &plain[12..], b"LIST\x04\0\0\0INFO"].concat();
        assert!(error_db(&through(&studio, &bytes, ""), &chirp()) < -100.0);
    }
}

#[test]
fn a_cut_recording_is_rendered_as_far_as_it_goes_with_a_warning() {
    let (studio, whole) = (Studio::new(), chirp());
    for name in
        ["chirp.wav", "chirp-rf64.wav", "chirp.aiff", "chirp.caf", "chirp.mp3", "chirp.m4a", "chirp.ogg"]
    {
        let bytes = fixture(name);
        studio.write("cut", &bytes[..bytes.len() - 500]);
        assert!(studio.warnings("render cut out.wav --force").contains("cut short"), "{name}");
        let part = studio.listen("out.wav").1;
        assert!(part.len() < whole.len() && error_db(&part, &whole[..part.len()]) < -15.0, "{name}");
    }
}

#[test]
fn what_is_not_a_usable_recording_is_refused() {
    let studio = Studio::new();
    for (bytes, cause) in [
        (vec![], "empty"),
        (b"time,speed\n0,1\n".to_vec(), "not WAV"),
        (b"\xFF\xFEt\0e\0x\0t\0".to_vec(), "not WAV"),
        (
            fixture("chirp.opus"),
            "Opus, which Heddle does not decode; ffmpeg may read it, but is not on the PATH",
        ),
        (fixture("chirp.wav")[..30].to_vec(), "cut short"),
        (patched("chirp.wav", b"fmt ", 6, &[0, 0]), "0 channels"),
        (patched("chirp.wav", b"fmt ", 6, &[0xFF, 0xFF]), "65535 channels"),
        (patched("chirp.wav", b"fmt ", 8, &[0xFF; 4]), "sample rate"),
        (patched("chirp.wav", b"fmt ", 18, &[200, 0]), "200-bit"),
        (patched("chirp-rf64.wav", b"ds64", 12, &[0x7F; 8]), "hours"),
        (patched("chirp.flac", b"fLaC", 17, &[0x7F; 5]), "hours"),
    ] {
        studio.write("in.wav", bytes);
        studio.refuse("render in.wav out.wav", cause);
    }
    studio.refuse("render absent.wav out.wav", "absent.wav");
    studio.refuse("render . out.wav", "folder");
}

#[test]
fn every_container_keeps_the_rate_the_channels_and_the_depth() {
    let studio = Studio::new();
    let tones: Vec<_> = (1..=8).map(|channel| sine(300.0 * f64::from(channel), 1.1)[1..].to_vec()).collect();
    for (channels, rate, format, bits) in [
        (1, 8_000, "8", 8),
        (2, 44_100, "16", 16),
        (3, 192_000, "24", 24),
        (8, 384_000, "24", 24),
        (6, 48_000, "32", 32),
        (2, 96_000, "float", 32),
    ] {
        studio.record("in.wav", &tones[..channels].iter().map(Vec::as_slice).collect::<Vec<_>>(), rate);
        let wanted = studio.listen("in.wav").1;
        for container in ["wav", "aiff", "flac"].into_iter().take(if bits > 24 { 2 } else { 3 }) {
            studio.succeed(&format!("render in.wav middle.{container} --format {format} --force"));
            studio.succeed(&format!("render middle.{container} out.wav --force"));
            let (spec, found) = studio.listen("out.wav");
            assert_eq!(
                (usize::from(spec.channels), spec.sample_rate, spec.bits_per_sample),
                (channels, rate, bits)
            );
            assert!(
                error_db(&found, &wanted) < (12.0 - 6.0 * f32::from(bits)).max(-100.0),
                "{container} {format}"
            );
        }
    }
}

#[test]
fn flac_says_that_it_holds_no_floats() {
    let studio = Studio::with(&sine(440.0, 0.1));
    studio.refuse("render in.wav out.flac --format float", "FLAC");
    assert!(studio.warnings("render in.wav out.flac").contains("24-bit"));
}

#[test]
fn dither_keeps_a_tone_below_one_step_and_adds_no_harmonics() {
    const STEP: f32 = 1.0 / 32_768.0;
    let soft: Vec<_> = sine(500.0, 4.0).iter().map(|sample| sample * 0.8 * STEP).collect();
    let out = Studio::with(&soft).render("--format 16");
    assert_near(amplitude(&out, 500.0) / f64::from(STEP), 0.4, 0.02);
    assert_near(amplitude(&out, 1500.0) / f64::from(STEP), 0.0, 0.02);
}

#[test]
fn silence_and_untouched_samples_get_no_dither() {
    assert_eq!(peak(&Studio::with(&[0.0; 3000]).render("--format 16 --speed 0.5")), 0.0);
    let steps: Vec<_> =
        sine(440.0, 0.2).iter().map(|sample| (sample * 32_768.0).round() / 32_768.0).collect();
    assert!(Studio::with(&steps).render("--format 16") == steps);
}

#[test]
fn integers_are_lowered_just_enough_and_floats_are_left_alone() {
    let studio = Studio::with(&sine(500.0, 0.5));
    assert_near(peak(&studio.render("--gain 12")).into(), 1.9905, 0.001);
    assert!(studio.warnings("render in.wav out.wav --gain 12 --format 24").contains("lowered by 5.98 dB"));
    let full: Vec<_> = sine(500.0, 0.5).iter().map(|sample| 2.0 * sample).collect();
    assert!(error_db(&studio.listen("out.wav").1, &full) < -80.0);
}

#[test]
fn a_dash_is_the_standard_input_or_output() {
    let studio = Studio::new();
    through(&studio, &fixture("chirp.wav"), "--speed 0.5");
    let mut command = studio.command("render - - --speed 0.5");
    let mut child =
        command.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::piped()).spawn().unwrap();
    child.stdin.take().unwrap().write_all(&fixture("chirp.wav")).unwrap();
    let output = child.wait_with_output().unwrap();
    assert!(output.stderr.is_empty() && output.stdout == studio.bytes("Выход.WAV"));
}

#[test]
fn files_that_were_joined_are_all_heard() {
    let studio = Studio::new();
    for name in ["chirp.mp3", "chirp.ogg", "chirp.flac"] {
        let once = through(&studio, &fixture(name), "");
        let twice = through(&studio, &fixture(name).repeat(2), "");
        assert!(error_db(&twice, &once.repeat(2)) < -80.0, "{name}");
    }
}

#[test]
fn an_mp3_is_read_whole_whatever_its_header_says_and_wherever_it_starts() {
    let studio = Studio::new();
    let whole = through(&studio, &fixture("chirp.mp3"), "");
    let understated = through(&studio, &patched("chirp.mp3", b"Info", 4, &2u32.to_be_bytes()), "");
    assert!(error_db(&understated[..whole.len()], &whole) < -80.0);

    let frames = fixture("chirp-untagged.mp3");
    let whole = through(&studio, &frames, "");
    let late = through(&studio, &[&frames[frames.len() - 100..], &frames[..]].concat(), "");
    assert!(error_db(&late, &whole) < -80.0);
}

#[test]
fn a_tag_at_the_end_of_a_flac_costs_no_samples() {
    let tagged = [&fixture("chirp.flac")[..], b"TAG", &[0; 125]].concat();
    assert!(error_db(&through(&Studio::new(), &tagged, ""), &chirp()) < -100.0);
}

#[test]
fn alac_in_a_caf_is_read_whole_with_or_without_padding() {
    let left: Vec<_> = chirp().into_iter().step_by(2).collect();
    let (plain, mut table) = (fixture("chirp-alac.caf"), patched("chirp-alac.caf", b"pakt", 7, &[32]));
    let end = table.windows(4).position(|name| name == b"data").unwrap();
    table.splice(end..end, [0; 4]);
    for bytes in [[&plain[..], &[0]].concat(), plain, table] {
        assert!(error_db(&through(&Studio::new(), &bytes, ""), &left.repeat(3)) < -75.0);
    }
}

#[test]
fn apples_adpcm_is_decoded() {
    let found = through(&Studio::new(), &fixture("chirp-ima4.aiff"), "");
    assert!(error_db(&found[..chirp().len()], &chirp()) < -15.0);
}

#[test]
fn every_channel_stays_on_its_speaker_in_every_container() {
    let studio = Studio::new();
    for (name, speakers, tones) in [
        ("surround.ogg", 0x3F, &[350.0, 550.0, 750.0, 50.0, 1150.0, 1350.0][..]),
        ("surround-alac.m4a", 0x13F, &[350.0, 550.0, 750.0, 50.0, 1150.0, 1350.0, 1550.0]),
        ("surround.flac", 0x0B, &[350.0, 550.0, 750.0]),
    ] {
        studio.write("in", fixture(name));
        for container in ["wav", "aiff", "flac"] {
            studio.succeed(&format!("render in middle.{container} --force"));
            studio.succeed(&format!("render middle.{container} out.wav --force"));
            assert_eq!(
                longs(&chunk(&studio.bytes("out.wav"), b"fmt "))[5],
                speakers,
                "{name} in {container}"
            );
            let frames = studio.listen("out.wav").1;
            for (channel, &hz) in tones.iter().enumerate() {
                let sound: Vec<_> = frames[channel..].iter().copied().step_by(tones.len()).collect();
                assert_near(amplitude(&sound, hz), 0.3, 0.04);
            }
        }
    }
}

#[test]
fn the_library_opens_what_the_command_writes_and_names_what_it_cannot() {
    let sound = sine(440.0, 0.5);
    let studio = Studio::with(&sound);
    studio.run("render in.wav out.flac");
    let (channels, rate) = heddle::files::open(studio.path("out.flac")).unwrap();
    assert_eq!((channels.len(), channels[0].len(), rate), (1, sound.len(), f64::from(RATE)));
    assert!(channels[0].iter().zip(&sound).all(|(read, written)| (read - written).abs() < 1e-5));

    studio.write("notes.wav", "no sound");
    for (name, cause) in [("notes.wav", "it is text"), ("missing.wav", "missing.wav"), ("", "it is a folder")]
    {
        let error = heddle::files::open(studio.path(name)).unwrap_err();
        assert!(error.kind() == heddle::ErrorKind::File && error.to_string().contains(cause), "{error}");
    }
}
