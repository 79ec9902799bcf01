//! What is asked of ffmpeg, and what its failure leaves. A script stands in for it.

use std::fs;
use std::process::Command;

use crate::signals::*;
use crate::studio::*;

/// With an Opus file of this name, and an ffmpeg that runs this script.
fn studio(name: &str, script: &str) -> Studio {
    let studio = Studio::new();
    studio.write(name, fixture("chirp.opus"));
    fs::create_dir(studio.path("bin")).unwrap();
    studio.write("bin/text", format!("#!/bin/sh\nPATH={:?}\n{script}\n", std::env::var("PATH").unwrap()));
    // A file that this process has open for writing cannot be run, and other tests' children inherit it.
    let install = Command::new("install").args([studio.path("bin/text"), studio.path("bin/ffmpeg")]).status();
    assert!(install.unwrap().success());
    studio
}

#[test]
fn a_name_reaches_it_as_a_local_file() {
    for name in ["-version", "concat:a|b", "pipe:0"] {
        let studio = studio(name, "printf '%s\\n' \"$@\" > bin/arguments; cat bin/decoded");
        studio.write("bin/decoded", fixture("chirp.wav"));
        studio.succeed(&format!("render -- {name} out.wav"));
        assert!(error_db(&studio.listen("out.wav").1, &listen(&fixture_path("chirp.wav")).1) < -100.0);
        let arguments = String::from_utf8(studio.bytes("bin/arguments")).unwrap();
        let path = fs::canonicalize(studio.path(name)).unwrap();
        assert!(
            arguments.contains(&format!("-protocol_whitelist\nfile\n-i\nfile:{}\n", path.display())),
            "{arguments}"
        );
    }
}

#[test]
fn its_failure_is_reported_and_leaves_nothing() {
    let studio = studio("in.opus", "cat bin/decoded; echo 'No such codec' >&2; exit 1");
    studio.write("bin/decoded", fixture("chirp.wav"));
    studio.refuse("render in.opus out.wav", "ffmpeg fails on it: No such codec");
}

#[test]
fn an_interruption_ends_it_too() {
    let studio = studio("in.opus", "echo $$ > bin/new; mv bin/new bin/id; exec sleep 60");
    let mut child = studio.command("render in.opus out.wav").spawn().unwrap();
    while !studio.path("bin/id").exists() {
        assert!(child.try_wait().unwrap().is_none());
        std::thread::sleep(std::time::Duration::from_millis(5));
    }
    let signal = |signal, id: &str| {
        Command::new("sh").args(["-c", &format!("kill -{signal} {id}")]).output().unwrap().status.success()
    };
    assert!(signal("INT", &child.id().to_string()));
    assert_eq!(child.wait().unwrap().code(), Some(130));
    assert!(!signal("0", str::from_utf8(&studio.bytes("bin/id")).unwrap()));
    assert_eq!(studio.names("."), ["bin", "in.opus"]);
}

#[test]
fn floats_stay_floats_its_tags_arrive_and_it_may_open_no_list_of_files() {
    let script = r#"case "$*" in
        *-demuxers*) printf ' D  concat  Script\n D  hls  Playlist\n D  wv  WavPack\n D  mov,mp4  QuickTime\n' ;;
        *ffmetadata*) printf ';FFMETADATA1\ncomposer=Nobody\nBPM=120\n'; echo 'Stream #0:0: Audio: wavpack, mono, fltp' >&2 ;;
        *) echo "$*" > bin/arguments; cat bin/decoded ;;
    esac"#;
    let studio = studio("in.wv", script);
    studio.write("in.wv", [b"wvpk", &[0; 200][..]].concat());
    studio.write("bin/decoded", fixture("chirp.wav"));
    studio.succeed("render in.wv out.wav --tempo 96");
    assert_eq!(studio.listen("out.wav").0.sample_format, hound::SampleFormat::Float);
    assert!(holds(&studio.bytes("out.wav"), "Nobody"));
    assert!(holds(&studio.bytes("bin/arguments"), "-format_whitelist wv,mov,mp4 "));
    studio.write("in.wv", [b"wvpk", &[0; 200][..], b"smpl"].concat());
    assert!(studio.warnings("render in.wv out.wav --force").contains("the WAV chunks that WavPack has kept"));
}
