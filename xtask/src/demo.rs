//! Plays music through each engine of the real CLAP bundle, and through each preset for a page.

use std::path::Path;

use anyhow::{Context, Result, ensure};
use hound::{SampleFormat, WavReader, WavSpec, WavWriter};

use crate::bundle::{self, Target};
use crate::host::{Host, Layout, Song};
use crate::{cargo, names, page, phrase};

const PHRASE_RATE: u32 = 48_000;
/// Of a file, the page plays no more than this.
const PAGE_SECONDS: usize = 16;

/// Values as a user would type them into the host, by the parameter's name.
type Typed = &'static [(&'static str, &'static str)];

/// Each engine, what it is set to do, and how.
const TAKES: [(&str, &str, Typed); 5] = [
    ("envelope", "half speed, back in step at every bar", &[("Speed", "50 %")]),
    (
        "bands",
        "half speed below 707 Hz only",
        &[
            ("Band 31 Hz", "50 %"),
            ("Band 63 Hz", "50 %"),
            ("Band 125 Hz", "50 %"),
            ("Band 250 Hz", "50 %"),
            ("Band 500 Hz", "50 %"),
        ],
    ),
    (
        "partials",
        "intervals widened like a bell's",
        &[("Partial Spread", "118 %"), ("Partial Residual", "40 %")],
    ),
    ("modal", "steady partials in focus", &[("Modal Focus", "80 %"), ("Modal Spacing", "60 Hz")]),
    ("warp", "vibrato with a little flutter", &[("Vibrato Depth", "45 cents"), ("Flutter", "15 %")]),
];

/// Writes the input, one WAV file for each engine and the page to `target/demo`.
pub fn run(file: Option<&Path>) -> Result<()> {
    let (input, rate) = match file {
        Some(file) => read(file).with_context(|| format!("cannot play {} as a WAV file", file.display()))?,
        None => (phrase::stereo(f64::from(PHRASE_RATE), 4), PHRASE_RATE),
    };
    let plugin = bundle::build(Target::ThisMachine)?.join(names::clap());
    let folder = cargo::target_dir()?.join("demo");
    std::fs::create_dir_all(&folder)?;
    let save = |name: &str, what: &str, audio: &[Vec<f32>]| -> Result<()> {
        let path = folder.join(name).with_extension("wav");
        let is_input = file.is_some_and(|file| file.canonicalize().ok() == path.canonicalize().ok());
        ensure!(!is_input, "{} would be written over; copy it elsewhere first", path.display());
        write(&path, audio, rate).with_context(|| format!("cannot write {}", path.display()))?;
        println!("{}: {what}", path.display());
        Ok(())
    };
    let start: Vec<Vec<f32>> = input
        .iter()
        .map(|channel| channel.iter().copied().take(PAGE_SECONDS * rate as usize).collect())
        .collect();
    save(page::INPUT, "what the page plays", &start)?;
    save("dry", "the input", &input)?;
    for (engine, what, values) in TAKES {
        let mut host = Host::load(&plugin)?;
        host.set("Engine", engine)?;
        values.iter().try_for_each(|(name, text)| host.set(name, text))?;
        host.activate(f64::from(rate), if input.len() == 1 { Layout::Mono } else { Layout::Stereo })?;
        host.song = Some(Song { tempo: phrase::TEMPO, beat: 0.0, beats_per_bar: 4, upbeat: 0.0 });
        save(engine, what, &host.bounce(&input)?)?;
    }
    let source =
        file.and_then(Path::file_name).map_or("its own phrase".into(), |name| name.to_string_lossy());
    page::write(&folder, &source, (1000 * start[0].len()).div_ceil(rate as usize).max(1) as f64 / 1000.0)?;
    println!("{}: open it in a browser to hear every preset", folder.join("index.html").display());
    Ok(())
}

fn read(path: &Path) -> Result<(Vec<Vec<f32>>, u32)> {
    let mut reader = WavReader::open(path)?;
    let spec = reader.spec();
    let channels = usize::from(spec.channels);
    ensure!(channels <= 2, "it has {channels} channels, and the plugin takes 1 or 2");
    let full_scale = (f32::from(spec.bits_per_sample) - 1.0).exp2();
    let samples: Vec<f32> = match spec.sample_format {
        SampleFormat::Float => reader.samples().collect::<Result<_, _>>()?,
        SampleFormat::Int => {
            reader.samples::<i32>().map(|sample| Ok(sample? as f32 / full_scale)).collect::<Result<_>>()?
        }
    };
    let channel = |first: usize| samples.chunks_exact(channels).map(|frame| frame[first]).collect();
    Ok(((0..channels).map(channel).collect(), spec.sample_rate))
}

fn write(path: &Path, audio: &[Vec<f32>], sample_rate: u32) -> Result<()> {
    let channels = audio.len() as u16;
    let spec = WavSpec { channels, sample_rate, bits_per_sample: 32, sample_format: SampleFormat::Float };
    let partial = path.with_extension("partial");
    let mut writer = WavWriter::create(&partial, spec)?;
    for index in 0..audio[0].len() {
        audio.iter().try_for_each(|channel| writer.write_sample(channel[index]))?;
    }
    writer.finalize()?;
    Ok(std::fs::rename(partial, path)?)
}
