//! A temporary folder to run the command in.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Command, Output};

use hound::{SampleFormat, WavReader, WavSpec, WavWriter};

use crate::signals::RATE;

pub struct Studio(tempfile::TempDir);

impl Studio {
    pub fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    /// With these samples as a mono float `in.wav`.
    pub fn with(samples: &[f32]) -> Self {
        let studio = Self::new();
        studio.record("in.wav", &[samples], RATE);
        studio
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, bytes: impl AsRef<[u8]>) {
        fs::write(self.path(name), bytes).unwrap();
    }

    pub fn bytes(&self, name: &str) -> Vec<u8> {
        fs::read(self.path(name)).unwrap()
    }

    /// What the folder holds, hidden files too.
    pub fn names(&self, folder: &str) -> Vec<String> {
        let entries = fs::read_dir(self.path(folder)).unwrap();
        let mut names: Vec<_> =
            entries.map(|entry| entry.unwrap().file_name().into_string().unwrap()).collect();
        names.sort();
        names
    }

    pub fn record(&self, name: &str, channels: &[&[f32]], sample_rate: u32) {
        let spec = WavSpec {
            channels: channels.len() as u16,
            sample_rate,
            bits_per_sample: 32,
            sample_format: SampleFormat::Float,
        };
        let mut file = WavWriter::create(self.path(name), spec).unwrap();
        for index in 0..channels[0].len() {
            channels.iter().for_each(|channel| file.write_sample(channel[index]).unwrap());
        }
        file.finalize().unwrap();
    }

    /// A WAV file's header and its interleaved samples, by a reader that is not ours.
    pub fn listen(&self, name: &str) -> (WavSpec, Vec<f32>) {
        listen(&self.path(name))
    }

    /// It finds no programs but those in the folder `bin`, so no ffmpeg unless a test brings one.
    pub fn command(&self, line: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_heddle"));
        command.env("PATH", self.path("bin")).current_dir(self.0.path()).args(line.split_whitespace());
        command
    }

    pub fn run(&self, line: &str) -> Output {
        self.command(line).output().unwrap()
    }

    /// Runs a command that must succeed, and gives its warnings.
    #[track_caller]
    pub fn warnings(&self, line: &str) -> String {
        let output = self.run(line);
        let said = String::from_utf8(output.stderr).unwrap();
        assert!(output.status.success(), "{line}: {said}");
        said
    }

    #[track_caller]
    pub fn succeed(&self, line: &str) {
        assert_eq!(self.warnings(line), "", "{line}");
    }

    /// The samples of `in.wav` after these flags.
    #[track_caller]
    pub fn render(&self, flags: &str) -> Vec<f32> {
        self.succeed(&format!("render in.wav result.wav --force {flags}"));
        self.listen("result.wav").1
    }

    /// Runs a command that must fail with one line that holds `cause`, and leave no file.
    #[track_caller]
    pub fn refuse(&self, line: &str, cause: &str) {
        let before = self.names(".");
        let output = self.run(line);
        let said = String::from_utf8(output.stderr).unwrap();
        assert!(matches!(output.status.code(), Some(1 | 2)), "{line}: {}", output.status);
        assert!(said.lines().count() == 1 && said.contains(cause), "{line}: {said}");
        assert_eq!(self.names("."), before, "{line}");
    }
}

pub fn listen(path: &Path) -> (WavSpec, Vec<f32>) {
    let mut file = WavReader::open(path).unwrap();
    let spec = file.spec();
    let scale = 0.5f32.powi(i32::from(spec.bits_per_sample) - 1);
    let samples = match spec.sample_format {
        SampleFormat::Float => file.samples().map(Result::unwrap).collect(),
        SampleFormat::Int => file.samples::<i32>().map(|sample| sample.unwrap() as f32 * scale).collect(),
    };
    (spec, samples)
}

pub fn fixture_path(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures").join(name)
}

pub fn fixture(name: &str) -> Vec<u8> {
    fs::read(fixture_path(name)).unwrap()
}

/// The body of the first chunk with this name in a WAV file.
#[track_caller]
pub fn chunk(wav: &[u8], name: &[u8; 4]) -> Vec<u8> {
    let at = wav.windows(4).position(|window| window == name).expect("the chunk is there");
    wav[at + 8..][..longs(&wav[at + 4..])[0] as usize].into()
}

pub fn longs(bytes: &[u8]) -> Vec<u32> {
    bytes.as_chunks().0.iter().copied().map(u32::from_le_bytes).collect()
}

pub fn holds(bytes: &[u8], text: &str) -> bool {
    bytes.windows(text.len()).any(|window| window == text.as_bytes())
}
