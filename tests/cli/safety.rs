//! No file is half written, and none is replaced unasked.

use crate::signals::*;
use crate::studio::*;

#[test]
fn an_older_file_is_replaced_only_with_force() {
    let studio = Studio::with(&sine(440.0, 0.2));
    for (name, line) in [
        ("out.wav", "render in.wav out.wav"),
        ("out.png", "render in.wav new.wav --spectrogram out.png"),
        ("out.csv", "partials in.wav out.csv"),
    ] {
        studio.write(name, "older");
        studio.refuse(line, "--force");
        assert_eq!(studio.bytes(name), b"older");
        studio.succeed(&format!("{line} --force"));
        assert_ne!(studio.bytes(name), b"older");
    }
}

#[test]
fn the_input_is_never_the_output() {
    let studio = Studio::with(&sine(440.0, 0.2));
    studio.refuse("render in.wav ./in.wav --force", "it is the input");
    #[cfg(unix)]
    {
        std::os::unix::fs::symlink("in.wav", studio.path("link.wav")).unwrap();
        studio.refuse("render in.wav link.wav --force", "it is the input");
    }
    studio.refuse("render in.wav nowhere/out.wav", "folder does not exist");
}

#[cfg(unix)]
#[test]
fn a_write_that_fails_leaves_the_older_file_and_nothing_else() {
    let studio = Studio::with(&sine(440.0, 4.0));
    studio.write("out.wav", "older");
    for format in ["float", "16"] {
        // A limit on file sizes fails a write as a full disk does.
        let script = format!("ulimit -f 40; exec \"$0\" render in.wav out.wav --force --format {format}");
        let mut shell = std::process::Command::new("sh");
        let output = shell
            .current_dir(studio.path("."))
            .args(["-c", &script, env!("CARGO_BIN_EXE_heddle")])
            .output()
            .unwrap();
        assert!(
            output.status.code() == Some(1) && output.stderr.starts_with(b"heddle: cannot write out.wav")
        );
        assert_eq!(studio.names("."), ["in.wav", "out.wav"]);
        assert_eq!(studio.bytes("out.wav"), b"older");
    }
}

#[cfg(unix)]
#[test]
fn an_interruption_leaves_the_older_file_and_nothing_else() {
    use std::process::{Command, Stdio};

    let studio = Studio::new();
    studio.write("out.wav", "older");
    for signal in ["INT", "TERM"] {
        // It opens its output, and then waits for an input that never comes.
        let mut child = studio.command("render - out.wav --force").stdin(Stdio::piped()).spawn().unwrap();
        let _open_pipe = child.stdin.take();
        while studio.names(".").len() < 2 {
            assert!(child.try_wait().unwrap().is_none());
            std::thread::sleep(std::time::Duration::from_millis(5));
        }
        Command::new("sh").args(["-c", &format!("kill -{signal} {}", child.id())]).status().unwrap();
        assert_eq!(child.wait().unwrap().code(), Some(130));
        assert_eq!(studio.names("."), ["out.wav"]);
        assert_eq!(studio.bytes("out.wav"), b"older");
    }
}
