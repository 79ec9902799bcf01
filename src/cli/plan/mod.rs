//! Turns flags into a job. What does not depend on the recording is checked once, before any is opened.

pub mod pace;
pub mod regions;
mod song;
mod unheard;

use std::collections::BTreeSet;
use std::path::PathBuf;

use crate::dsp::{Cycle, Engine, Job, Keys, Param, Settings, SourceMode};
use anyhow::{Context, Result, bail, ensure};
use clap::ArgMatches;

use self::pace::Pace;
use self::regions::Regions;
use self::song::Song;
use crate::cli::flags::{self, Wish};
use crate::cli::text::automation::{self, Point};
use crate::cli::{presets, text};
use crate::files::pcm::Spec;

pub struct Plan {
    job: Job,
    /// The flags and the automated parameters that change something.
    wishes: Vec<Wish>,
    pace: Pace,
    song: Song,
    regions: Option<Regions>,
    invert: bool,
    /// Whether the preset holds a sound of its own.
    has_frozen_sound: bool,
}

impl Plan {
    pub fn new(matches: &ArgMatches) -> Result<Self> {
        let regions = Regions::from_flags(matches)?;
        let invert = matches.get_flag("invert");
        let given = flags::wishes(matches)?;
        let (points, automated) = automation(matches)?;
        let preset = flags::text(matches, "preset").map(presets::find).transpose()?;
        let base =
            preset.as_ref().map_or(Settings::for_files(), |preset| preset.apply(Settings::for_files()));
        let mut job = Job::from(base);
        let has_frozen_sound = preset.as_ref().is_some_and(|preset| preset.frozen_sound.is_some());
        preset.inspect(|preset| job.shapes = preset.shapes().clone());
        // A preset's own engine stays: another would silently drop its sound.
        if base.engine == Settings::for_files().engine {
            let adds_warp = base.add_warp
                || given
                    .iter()
                    .chain(&automated)
                    .any(|wish| wish.param == Param::AddWarp && !wish.is_neutral());
            let implied = flags::implied_engine(given.iter().chain(&automated), adds_warp);
            job.settings.engine = regions.as_ref().map(|_| Engine::Bands).or(implied).unwrap_or(base.engine);
        }
        given.iter().for_each(|wish| job.settings.set(wish.param, wish.value));
        job.automation = points.iter().map(|point| (point.seconds, point.param, point.value)).collect();

        let names =
            |wanted: &dyn Fn(Param) -> bool| given.iter().chain(&automated).any(|wish| wanted(wish.param));
        if !names(&|param| param == Param::Source)
            && job.first_settings().with(Param::Source, SourceMode::File).has_range()
        {
            job.settings.source = SourceMode::File;
        }
        let names_cycle = names(&|param| param == Param::Cycle);
        if !names_cycle
            && base.cycle == Cycle::Off
            && states(&job)
                .iter()
                .any(|state| state.shape > 0 || state.level_shape > 0 || state.keys == Keys::Shapes)
        {
            job.settings.cycle = Cycle::Bar;
        }
        let states = states(&job);
        for wish in given.iter().chain(&automated) {
            wish.check_placed(&states)?;
            let is_hidden = regions.is_some() && wish.param.engine() == Some(Engine::Bands);
            ensure!(
                wish.is_neutral() || !is_hidden,
                "{} does nothing: --regions replaces the ten bands",
                wish.name
            );
        }
        for wish in given.iter().filter(|wish| !wish.is_neutral()) {
            if let Some(lane) = automated.iter().find(|lane| lane.param == wish.param) {
                bail!("{} does nothing: {} replaces it", wish.name, lane.name);
            }
        }
        if regions.is_some() {
            Wish::any("--regions", Param::Band1).check_placed(&states)?;
        }
        let pace = Pace::new(matches, &job, &states)?;
        let song = Song::new(matches, &mut job, &pace, &states)?;
        if job.midi.is_empty() {
            check_needs_no_midi(given.iter().chain(&automated), &job.settings)?;
        }
        if invert {
            check_invertible(&job, &pace, regions.is_some())?;
        }
        let wishes = given.into_iter().chain(automated).filter(|wish| !wish.is_neutral()).collect();
        Ok(Self { job, wishes, pace, song, regions, invert, has_frozen_sound })
    }

    /// The job, but for what depends on the recording.
    pub fn outline(&self) -> &Job {
        &self.job
    }

    /// The job for one recording, which may state its tempo.
    pub fn job(&self, input: &Spec, tempo: Option<f64>, warn: impl Fn(&str)) -> Result<Job> {
        let mut job = self.job.clone();
        if let Some(regions) = &self.regions {
            job.regions = regions.lay_out(input.rate.into(), job.bin_width(input.rate.into())?, &warn)?;
        }
        self.pace.apply(&mut job, input, tempo)?;
        self.song.apply(&mut job, input.seconds(), tempo, &warn);
        if self.invert {
            invert(&mut job, input)?;
        }
        if self.has_frozen_sound {
            warn("the preset's frozen sound is not heard: a render freezes its own recording");
        }
        unheard::warn_of(&self.wishes, &job, warn);
        Ok(job)
    }
}

/// The points of `--automation`, and one wish for each parameter in it: the first that changes something.
fn automation(matches: &ArgMatches) -> Result<(Vec<Point>, Vec<Wish>)> {
    let Some(path) = matches.get_one::<PathBuf>("automation") else { return Ok(Default::default()) };
    let name = path.display();
    let points =
        text::read(path).and_then(|text| automation::parse(&text)).with_context(|| name.to_string())?;
    let wishes = Param::ALL.iter().filter_map(|&param| {
        let neutral = Settings::for_files().get(param);
        let point =
            points.iter().filter(|point| point.param == param).min_by_key(|point| point.value == neutral)?;
        Some(Wish {
            name: format!("{} in {name}, line {},", param.id(), point.line),
            param,
            value: point.value,
        })
    });
    let wishes = wishes.collect();
    Ok((points, wishes))
}

fn check_needs_no_midi<'a>(mut wishes: impl Iterator<Item = &'a Wish>, settings: &Settings) -> Result<()> {
    let needs_midi = [Param::MidiPitch, Param::Keys, Param::WheelDepth, Param::BendRange];
    if let Some(wish) = wishes.find(|wish| needs_midi.contains(&wish.param) && !wish.is_neutral()) {
        bail!(
            "{} does nothing: there are no MIDI notes or controllers without --midi and a file that has them",
            wish.name
        );
    }
    ensure!(
        settings.keys != Keys::Chord,
        "the preset plays chords, and is silent without --midi and a file that has notes"
    );
    Ok(())
}

/// Every mix of the automated choices, since a choice can decide whether another parameter is heard.
fn states(job: &Job) -> Vec<Settings> {
    let mut states = vec![job.settings];
    for &param in Param::ALL
        .iter()
        .filter(|param| !param.choices().is_empty() && (!param.is_switch() || **param == Param::AddWarp))
    {
        let points = job.automation.iter().filter(|point| point.1 == param);
        let choices: BTreeSet<u8> = points.map(|point| point.2 as u8).collect();
        if !choices.is_empty() {
            let with_each = |state: Settings| choices.iter().map(move |&choice| state.with(param, choice));
            states = states.into_iter().flat_map(with_each).collect();
        }
    }
    states
}

fn check_invertible(job: &Job, pace: &Pace, has_regions: bool) -> Result<()> {
    let settings = &job.settings;
    let has_bands = settings.engine == Engine::Bands && settings.bands.iter().any(|&speed| speed != 1.0);
    ensure!(has_regions || has_bands, "--invert needs the --regions or --bands that it is to undo");
    let obstacles = [
        (!job.automation.is_empty() || !job.midi.is_empty(), "--automation or --midi"),
        (pace.depends_on_recording(), "--duration or --time-map"),
        (settings.pitch != 0.0 || settings.tape, "a change of pitch"),
        (settings.freeze || settings.reverse, "--freeze or --reverse"),
        (settings.cycle != Cycle::Off, "cycles"),
    ];
    match obstacles.iter().find(|obstacle| obstacle.0) {
        Some((_, obstacle)) => bail!("--invert undoes steady speeds only, and not {obstacle}"),
        None => Ok(()),
    }
}

fn invert(job: &mut Job, input: &Spec) -> Result<()> {
    // The recording lasts as long as the slowest band took to play the original.
    let original = input.length as f64 * job.settings.speed * job.slowest_band();
    job.length = job.length.or(Some(original.round() as usize));
    let inverse = |speed: f64, most: f64| {
        let (given, least) = (Param::Speed.format(speed), Param::Speed.format(1.0 / most));
        ensure!(speed * most >= 1.0, "--invert cannot undo a speed of {given}: here the least is {least}");
        Ok(1.0 / speed)
    };
    let file_speeds = Param::Speed.file_range();
    job.settings.speed = inverse(job.settings.speed, *file_speeds.end())?;
    for (_, speed) in &mut job.regions {
        *speed = inverse(*speed, 1.0 / file_speeds.start())?;
    }
    if job.regions.is_empty() {
        for speed in &mut job.settings.bands {
            *speed = inverse(*speed, *Param::Band1.range().end())?;
        }
    }
    Ok(())
}
