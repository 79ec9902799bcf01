//! A temporary folder to run the command in, with signals to give it and ways to measure them.

use std::f64::consts::TAU;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::{Command, Output};

use hound::{SampleFormat, WavReader, WavSpec, WavWriter};

pub const RATE: u32 = 16_000;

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

    pub fn command(&self, line: &str) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_heddle"));
        command.current_dir(self.0.path()).args(line.split_whitespace());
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

pub fn samples(seconds: f64) -> usize {
    (seconds * f64::from(RATE)).round() as usize
}

pub fn between(sound: &[f32], from: f64, to: f64) -> &[f32] {
    &sound[samples(from)..samples(to)]
}

/// With a peak of 0.5.
pub fn sine(hz: f64, seconds: f64) -> Vec<f32> {
    (0..samples(seconds))
        .map(|index| (0.5 * (TAU * hz * index as f64 / f64::from(RATE)).sin()) as f32)
        .collect()
}

pub fn clicks(times: &[f64], seconds: f64) -> Vec<f32> {
    let mut sound = vec![0.0; samples(seconds)];
    times.iter().for_each(|&time| sound[samples(time)] = 0.5);
    sound
}

/// Two tones that swell and fade together around 1 s, in 2 s.
pub fn two_pips(low_hz: f64, high_hz: f64) -> Vec<f32> {
    let swell = |index: usize| (-((index as f32 / RATE as f32 - 1.0) / 0.08).powi(2)).exp();
    let tones = sine(low_hz, 2.0).into_iter().zip(sine(high_hz, 2.0)).enumerate();
    tones.map(|(index, (low, high))| (low + high) * swell(index) / 2.0).collect()
}

/// The amplitude of one frequency.
pub fn amplitude(sound: &[f32], hz: f64) -> f64 {
    let turn = TAU * hz / f64::from(RATE);
    let part = |wave: fn(f64) -> f64| {
        (0..).zip(sound).map(|(index, &sample)| f64::from(sample) * wave(turn * f64::from(index))).sum()
    };
    2.0 * f64::hypot(part(f64::cos), part(f64::sin)) / sound.len() as f64
}

/// The centre in time of one frequency's energy.
pub fn arrival(sound: &[f32], hz: f64) -> f64 {
    const STEP: f64 = 0.02;
    let powers: Vec<_> = sound.chunks_exact(samples(STEP)).map(|part| amplitude(part, hz).powi(2)).collect();
    (0..).zip(&powers).map(|(index, power)| (f64::from(index) + 0.5) * STEP * power).sum::<f64>()
        / powers.iter().sum::<f64>()
}

pub fn peak(sound: &[f32]) -> f32 {
    sound.iter().fold(0.0, |peak, sample| sample.abs().max(peak))
}

/// The energy of the difference, in dB relative to `wanted`.
#[track_caller]
pub fn error_db(found: &[f32], wanted: &[f32]) -> f32 {
    assert_eq!(found.len(), wanted.len());
    let error: f32 = found.iter().zip(wanted).map(|(a, b)| (a - b).powi(2)).sum();
    10.0 * (error / wanted.iter().map(|sample| sample * sample).sum::<f32>()).log10()
}

#[track_caller]
pub fn assert_near(found: f64, wanted: f64, tolerance: f64) {
    assert!((found - wanted).abs() <= tolerance, "{found} is not within {tolerance} of {wanted}");
}
