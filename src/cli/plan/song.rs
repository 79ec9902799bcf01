//! The tempo, the metre and the notes of a job: from flags, a MIDI file or the recording itself.

use std::path::PathBuf;

use anyhow::{Context, Result, ensure};
use clap::ArgMatches;

use super::pace::{self, Pace, TEMPOS_BPM};
use crate::cli::flags;
use crate::dsp::{Cycle, Job, Keys, Settings, VibratoSync};
use crate::files::midi;

pub struct Song {
    /// Whether a flag or a MIDI file gives the tempo.
    has_tempo: bool,
    /// The name of a MIDI file that is cut short.
    cut_file: Option<String>,
}

impl Song {
    /// Gives the job its notes, tempos and metres. `states` are the settings that its automation passes through.
    pub fn new(matches: &ArgMatches, job: &mut Job, pace: &Pace, states: &[Settings]) -> Result<Self> {
        let bpm = flags::text(matches, "bpm").map(pace::parse_tempo).transpose().context("--bpm")?;
        let metre = flags::text(matches, "metre").map(parse_metre).transpose().context("--metre")?;
        let follows_beats = states.iter().any(|settings| {
            !matches!(settings.cycle, Cycle::Off | Cycle::Free)
                || settings.keys == Keys::Shapes
                || (settings.warps() && settings.vibrato_sync != VibratoSync::Off)
        });
        const IDLE: &str = "does nothing without a note length for --cycle or --vibrato-sync";
        ensure!(
            follows_beats || bpm.is_none_or(|bpm| bpm == job.bpm),
            "--bpm {IDLE}; to change the tempo, write --tempo FROM:TO"
        );
        ensure!(follows_beats || metre.is_none_or(|beats| beats == 4.0), "--metre {IDLE}");

        let (bpm, path) = (bpm.or(pace.tempo()), matches.get_one::<PathBuf>("midi"));
        let mut cut_file = None;
        if let Some(path) = path {
            let file = midi::read(path)?;
            (job.midi, job.bpm, job.tempo_map, job.metres) =
                (file.messages, file.bpm, file.tempo_map, file.metres);
            cut_file = file.is_cut.then(|| path.display().to_string());
        }
        if let Some(bpm) = bpm {
            (job.bpm, job.tempo_map) = (bpm, vec![]);
        }
        if let Some(beats) = metre {
            job.metres = vec![(0.0, beats)];
        }
        Ok(Self { has_tempo: bpm.is_some() || path.is_some(), cut_file })
    }

    /// For a recording of this many seconds that may state its tempo, once the job has its speed.
    pub fn apply(&self, job: &mut Job, seconds: f64, own_tempo: Option<f64>, warn: impl Fn(&str)) {
        let steady = if job.settings.cycle == Cycle::Off { job.settings.speed } else { 1.0 };
        let speed = if job.settings.freeze { 1.0 } else { job.pace(seconds).unwrap_or(steady) };
        let heard = own_tempo.map(|tempo| tempo * speed).filter(|bpm| TEMPOS_BPM.contains(bpm));
        job.bpm = heard.filter(|_| !self.has_tempo).unwrap_or(job.bpm);
        if let Some(name) = &self.cut_file {
            warn(&format!("the MIDI file {name} is cut short, and plays as far as it goes"));
        }
    }
}

/// The beats in a bar.
fn parse_metre(text: &str) -> Result<f64> {
    let parse = |(count, note): (&str, &str)| {
        midi::beats_per_bar(count.trim().parse().ok()?, note.trim().parse().ok()?)
    };
    text.split_once('/')
        .and_then(parse)
        .with_context(|| format!("{text:?} is not a metre such as 3/4 or 7/8"))
}
