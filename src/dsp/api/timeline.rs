//! A job's automation, time map and MIDI, as the settings and keys from one moment to the next.

use super::job::Job;
use super::song::Song;
use crate::dsp::control::geometry::Format;
use crate::dsp::control::params::Param;
use crate::dsp::control::settings::{Cycle, Engine, Latency, Settings};
use crate::dsp::input::sources::{SourceId, Sources};
use crate::dsp::math::error::{Error, ErrorKind};
use crate::dsp::playhead::notes::KeyEvent;
use crate::dsp::playhead::{ClipMap, Playhead};

/// How often a ramp of automation takes a new value. Engines smooth what is left of the steps.
const RAMP_STEP_SECONDS: f64 = 0.001;

/// What a render's recording is called while its map makes another sound the input.
pub(super) const RECORDING: SourceId = SourceId::Clip(0);

pub(crate) struct Timeline {
    base: Settings,
    song: Song,
    /// Each automated parameter's points, in samples and in order.
    lanes: Vec<(Param, Vec<(i64, f64)>)>,
    /// The sample of the result at which each stretch of the time map ends, and its speed.
    stretches: Vec<(i64, f64)>,
    /// With cycles, the time map is this instead. They keep to the result's time, and cannot follow a speed from its start.
    pub clip_map: Option<ClipMap>,
    ramp_step: i64,
    /// In order, each with its sample.
    keys: Vec<(i64, KeyEvent)>,
    /// When the last note has died away.
    pub keys_end: i64,
}

impl Timeline {
    pub fn new(job: &Job, format: Format) -> Result<Self, Error> {
        let mut lanes = Vec::new();
        for &param in Param::ALL {
            let points = job.automation.iter().filter(|point| point.1 == param);
            let mut points: Vec<_> =
                points.map(|&(seconds, _, value)| (format.samples(seconds.clamp(0.0, 1e9)), value)).collect();
            points.sort_by_key(|point| point.0);
            if !points.is_empty() {
                lanes.push((param, points));
            }
        }
        if let Some(lane) = lanes.iter().find(|lane| lane.0.sets_latency()) {
            return Err(ErrorKind::Automation.because(format!("{} cannot be automated", lane.0.id())));
        }
        let (mut stretches, mut pairs) = (Vec::new(), Vec::new());
        let mut last = (0.0, 0);
        for &(source, target) in job.time_map.iter().filter(|&&point| point != (0.0, 0.0)) {
            let point = (source * format.rate, format.samples(target.clamp(0.0, 1e9)));
            let speed = (point.0 - last.0) / (point.1 - last.1) as f64;
            if point.1 <= last.1 || !(0.0..=*Param::Speed.file_range().end()).contains(&speed) {
                return Err(ErrorKind::TimeMap.because(format!(
                    "the time map's point from {source} s to {target} s does not follow the one before at a speed of 0 to 16"
                )));
            }
            stretches.push((point.1, speed));
            pairs.push((target.clamp(0.0, 1e9) * format.rate, point.0));
            last = point;
        }
        let timed = |&(seconds, message): &(f64, _)| {
            Some((format.samples(seconds.clamp(0.0, 1e9)), KeyEvent::from_midi(message)?))
        };
        let mut keys: Vec<_> = job.midi.iter().filter_map(timed).collect();
        keys.sort_by_key(|event| event.0);
        let mut base = job.settings;
        if base.bypass && !lanes.iter().any(|lane| lane.0 == Param::Bypass) {
            base = Settings { bypass: true, ..Settings::for_files() };
            (lanes, stretches, keys) = (vec![], vec![], vec![]);
        }

        let mut timeline = Self {
            base,
            song: Song::new(job, format)?,
            lanes,
            stretches,
            clip_map: None,
            ramp_step: format.samples(RAMP_STEP_SECONDS),
            keys,
            keys_end: 0,
        };
        if timeline.has_cycles() && !std::mem::take(&mut timeline.stretches).is_empty() {
            timeline.clip_map = Some(ClipMap::new(RECORDING, pairs.into_iter()));
        }
        if let Some(&(last, _)) = timeline.keys.last() {
            let settings = timeline.at(last).0;
            timeline.keys_end =
                last + if settings.plays_chords() { format.samples(settings.key_release) } else { 0 };
        }
        Ok(timeline)
    }

    /// Whether any settings or keys come after `time`.
    pub fn changes_after(&self, time: i64) -> bool {
        self.at(time).1 < i64::MAX || self.keys.last().is_some_and(|event| event.0 > time)
    }

    pub fn latency(&self) -> Latency {
        self.base.latency()
    }

    /// Whether the parameter ever has a value that passes `test`, at one of its points.
    pub fn ever(&self, param: Param, test: impl Fn(&Settings) -> bool) -> bool {
        match self.lanes.iter().find(|lane| lane.0 == param) {
            Some((_, points)) => points.iter().any(|point| test(&self.base.with(param, point.1).clamped())),
            None => test(&self.base),
        }
    }

    pub fn uses(&self, engine: Engine) -> bool {
        self.ever(Param::Engine, |settings| settings.engine == engine)
    }

    pub fn has_cycles(&self) -> bool {
        self.ever(Param::Cycle, |settings| settings.cycle != Cycle::Off)
    }

    /// With cycles, the sample of the result that stands for one of the recording.
    pub fn time_in_cycles(&self, sample: usize) -> usize {
        self.clip_map.as_ref().map_or(sample, |map| map.time_of(sample as f64).round() as usize)
    }

    /// Gives a playhead the settings and keys of `time`, and says when they next change.
    pub fn play(&self, time: i64, playhead: &mut Playhead, sources: Sources<'_>) -> i64 {
        let due = &self.keys[self.keys.partition_point(|event| event.0 < time)..];
        let (now, later) = due.split_at(due.partition_point(|event| event.0 == time));
        now.iter().for_each(|event| playhead.receive(event.1));
        let ((settings, settings_change), (transport, song_changes)) = (self.at(time), self.song.at(time));
        playhead.update(time, &settings, &transport, sources);
        later.first().map_or(i64::MAX, |event| event.0).min(settings_change).min(song_changes)
    }

    /// The settings at `time`, and when they next change.
    fn at(&self, time: i64) -> (Settings, i64) {
        let (mut settings, mut until) = (self.base, i64::MAX);
        for (param, points) in &self.lanes {
            let passed = points.partition_point(|point| point.0 <= time);
            let (from, mut value) = points[passed.saturating_sub(1)];
            if let Some(&(to, target)) = points.get(passed) {
                until = until.min(to);
                let steps = param.is_stepped() || param.is_off(value) || param.is_off(target);
                if passed > 0 && target != value && !steps {
                    // The value at the middle of a step keeps the playhead on the ramp's integral.
                    let start = time - (time - from) % self.ramp_step;
                    let end = to.min(start + self.ramp_step);
                    value +=
                        (target - value) * ((start + end) as f64 / 2.0 - from as f64) / (to - from) as f64;
                    until = until.min(end);
                }
            }
            settings.set(*param, value);
        }
        if let Some(&(end, speed)) =
            self.stretches.get(self.stretches.partition_point(|stretch| stretch.0 <= time))
        {
            (settings.speed, until) = (speed, until.min(end));
        }
        (settings.clamped(), until)
    }
}
