//! The other ways to give the speed and the length: a duration, two tempos or a time map.

use std::ops::RangeInclusive;
use std::path::PathBuf;

use crate::dsp::{Cycle, Job, Param, Settings};
use anyhow::{Context, Result, bail, ensure};
use clap::ArgMatches;

use crate::cli::flags::{self, Wish};
use crate::cli::text;
use crate::cli::text::time_map::TimeMap;
use crate::files::number;
use crate::files::pcm::Spec;

pub const TEMPOS_BPM: RangeInclusive<f64> = 10.0..=1000.0;

pub struct Pace {
    /// From and to. Without the first, it is the recording's own.
    tempos: Option<(Option<f64>, f64)>,
    /// The seconds that the whole source is to take.
    duration: Option<f64>,
    /// The seconds after which the result ends, wherever the source is then.
    length: Option<f64>,
    /// With the name of its file.
    time_map: Option<(String, TimeMap)>,
}

impl Pace {
    /// `states` are the settings that the job's automation passes through.
    pub fn new(matches: &ArgMatches, job: &Job, states: &[Settings]) -> Result<Self> {
        let time =
            |flag| flags::text(matches, flag).map(parse_length).transpose().context(format!("--{flag}"));
        let time_map = matches.get_one::<PathBuf>("time-map").map(|path| {
            let name = path.display().to_string();
            text::read(path)
                .and_then(|text| TimeMap::parse(&text))
                .context(name.clone())
                .map(|map| (name, map))
        });
        let mut pace = Self {
            tempos: flags::text(matches, "tempo").map(parse_tempos).transpose().context("--tempo")?,
            duration: time("duration")?,
            length: time("length")?,
            time_map: time_map.transpose()?,
        };
        ensure!(
            pace.duration.and(pace.length).is_none(),
            "--duration and --length both set the length; give one"
        );
        let is_automated = |param| job.automation.iter().any(|point| point.1 == param);
        if job.settings.freeze || is_automated(Param::Freeze) {
            pace.length = pace.length.or(pace.duration.take());
        }

        let has_speed = flags::text(matches, "speed").is_some() && job.settings.speed != 1.0;
        let steady = [
            (has_speed, "--speed"),
            (pace.tempos.is_some_and(|(from, to)| from != Some(to)), "--tempo"),
            (pace.duration.is_some(), "--duration"),
            (is_automated(Param::Speed), "--automation"),
        ];
        let mut setters: Vec<_> = steady.iter().filter(|setter| setter.0).map(|setter| setter.1).collect();
        if let [first, second, ..] = setters[..] {
            let hint = if pace.duration.is_some() { ", or cut the result with --length" } else { "" };
            bail!("{first} and {second} both set the speed; give one{hint}");
        }
        setters.retain(|&flag| flag != "--automation");
        setters.extend(pace.time_map.as_ref().map(|_| "--time-map"));
        for flag in setters {
            Wish::any(flag, Param::Speed).check_placed(states)?;
            ensure!(!job.settings.freeze, "{flag} does nothing: --freeze holds the sound from the start");
        }
        ensure!(
            pace.duration.is_none() || states.iter().all(|settings| settings.cycle == Cycle::Off),
            "--duration cannot set the speed: with cycles the result is as long as the source; use --length"
        );
        Ok(pace)
    }

    /// The tempo of the result, if it was given.
    pub fn tempo(&self) -> Option<f64> {
        self.tempos.map(|(_, to)| to)
    }

    pub fn depends_on_recording(&self) -> bool {
        self.duration.is_some() || self.time_map.is_some()
    }

    /// Sets the job's speed, time map and length. Its regions must be laid out already.
    pub fn apply(&self, job: &mut Job, input: &Spec, own_tempo: Option<f64>) -> Result<()> {
        let samples = |seconds: f64| (seconds * f64::from(input.rate)).round() as usize;
        let (own_speed, new_tempo) = (job.settings.speed, self.tempos.filter(|&(from, to)| from != Some(to)));
        if let Some((from, to)) = new_tempo {
            let from = from
                .or(own_tempo)
                .with_context(|| format!("it states no tempo, so --tempo needs two, such as 120:{to}"))?;
            job.settings.speed = checked(to / from)?;
        }
        let mut end = self.duration;
        if let Some((name, map)) = &self.time_map {
            job.time_map = map.in_seconds(input).with_context(|| name.clone())?;
        }
        // The steady speed holds from the map's last point on.
        let (source, target) = job.time_map.last().copied().unwrap_or_default();
        if self.time_map.is_some() && source == input.seconds() {
            ensure!(
                end.is_none_or(|end| (end - target).abs() < 0.001),
                "--duration does not agree with the time map, which ends the recording at {target} s"
            );
            end = Some(target / job.slowest_band());
        } else if let Some(duration) = self.duration {
            let left = duration * job.slowest_band() - target;
            ensure!(left > 0.0, "--duration {duration} does not lie after the time map's last point");
            let speed = (input.seconds() - source) / left;
            job.settings.speed = checked(speed).with_context(|| {
                format!("a recording of {:.3} s cannot be made to last {duration} s", input.seconds())
            })?;
        }
        if job.has_cycles() && (new_tempo.is_some() || self.time_map.is_some()) {
            // Cycles act on the recording as these have timed it, so the steady speed becomes the map's last line.
            // The map's own rows fall on whole samples, as they do with no cycle.
            job.time_map.iter_mut().for_each(|row| row.1 = samples(row.1) as f64 / f64::from(input.rate));
            let has_rest = source < input.seconds() && job.settings.speed > 0.0;
            job.time_map.extend(
                has_rest.then(|| (input.seconds(), target + (input.seconds() - source) / job.settings.speed)),
            );
            job.settings.speed = if has_rest && new_tempo.is_none() { 1.0 } else { own_speed };
            end = None;
        }
        // A parameter that is automated moves the end, which the renderer then finds by itself.
        let moves_end = |point: &(f64, Param, f64)| {
            matches!(point.1, Param::Freeze | Param::Reverse) || Param::BANDS.contains(&point.1)
        };
        let is_known = self.duration.is_some() || !job.automation.iter().any(moves_end);
        job.length = self.length.or(end.filter(|_| is_known && !job.settings.bypass)).map(samples);
        Ok(())
    }
}

fn checked(speed: f64) -> Result<f64> {
    let (least, most) = Param::Speed.file_range().into_inner();
    // A stretch of exactly a thousand times may miss the limit by a rounding error.
    let limited = speed.clamp(least, most);
    ensure!(
        (speed - limited).abs() < 1e-9 * limited,
        "that is a speed of {:.3} %, and speed takes {}",
        100.0 * speed,
        Param::Speed.describe_range()
    );
    Ok(limited)
}

fn parse_length(text: &str) -> Result<f64> {
    let seconds = number::seconds(text)?;
    ensure!(seconds > 0.0, "it must be more than 0 s");
    Ok(seconds)
}

pub fn parse_tempo(text: &str) -> Result<f64> {
    let bpm = number::decimal(text.to_lowercase().trim().trim_end_matches("bpm"));
    let (least, most) = TEMPOS_BPM.into_inner();
    bpm.filter(|bpm| TEMPOS_BPM.contains(bpm))
        .with_context(|| format!("{text:?} is not a tempo of {least} to {most} beats per minute"))
}

pub fn parse_tempos(text: &str) -> Result<(Option<f64>, f64)> {
    let Some((from, to)) = text.split_once(':') else {
        return Ok((
            None,
            parse_tempo(text)
                .context("it takes one tempo or two, such as 120:96; for a ratio use --speed")?,
        ));
    };
    let (from, to) = (parse_tempo(from)?, parse_tempo(to)?);
    checked(to / from)?;
    Ok((Some(from), to))
}
