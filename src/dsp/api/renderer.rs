//! The effect on a whole recording.

use super::job::Job;
use super::timeline::Timeline;
use crate::dsp::control::geometry::Format;
use crate::dsp::control::params::Param;
use crate::dsp::control::settings::BAND_EDGES_HZ;
use crate::dsp::input::source::{Padded, Recording};
use crate::dsp::math::error::{Error, ErrorKind};
use crate::dsp::playhead::{Playhead, ReadPosition, SourceKind};
use crate::dsp::runtime::switcher::EngineSwitcher;

/// Renders a whole recording in memory, one `Vec` per channel.
///
/// The result is `round(length / speed)` samples long and starts with no delay. Begin from
/// [`Settings::for_files`](crate::Settings::for_files): with a cycle, the recording is played as a
/// live insert would hear it.
///
/// # Errors
/// As for [`Renderer::new`].
pub fn render(
    recording: &impl Recording,
    sample_rate: f64,
    job: impl Into<Job>,
) -> Result<Vec<Vec<f32>>, Error> {
    let mut renderer = Renderer::new(recording, sample_rate, &job.into())?;
    let mut result = vec![vec![0.0; renderer.length()]; recording.channels()];
    renderer.fill(&mut result.iter_mut().map(Vec::as_mut_slice).collect::<Vec<_>>());
    Ok(result)
}

/// Renders a recording block by block, in memory that does not grow with its length.
pub struct Renderer<'a> {
    source: Padded<'a>,
    switcher: EngineSwitcher,
    timeline: Timeline,
    settings_change: i64,
    latency: i64,
    length: usize,
}

impl<'a> Renderer<'a> {
    /// Prepares a job. `sample_rate` is in hertz.
    ///
    /// # Errors
    /// Unless there are 1 to 8 channels at 1 to 768 kHz, and the job's time map and regions rise.
    pub fn new(recording: &'a dyn Recording, sample_rate: f64, job: &Job) -> Result<Self, Error> {
        let format = Format::new(sample_rate, recording.channels())?;
        let timeline = Timeline::new(job, format)?;
        let (edges_hz, speeds) = regions(job)?;
        let file = SourceKind::File { reverse_from: recording.length() as i64 - 1 };
        let playhead = || Playhead::new(format, file, speeds.clone());
        let source = Padded(recording);
        let length = job.length.unwrap_or_else(|| natural_length(playhead(), &timeline, &source));
        let resolution = timeline.resolution();
        let mut switcher = EngineSwitcher::new(format, playhead(), &edges_hz, |engine, at| {
            at == resolution && timeline.uses(engine)
        });
        switcher.playhead.set_shapes(&job.shapes);
        Ok(Self {
            source,
            switcher,
            timeline,
            settings_change: 0,
            latency: format.latency(resolution) as i64,
            length,
        })
    }

    /// The length of the whole result in samples.
    pub fn length(&self) -> usize {
        self.length
    }

    /// Writes the next samples of the result, one slice per channel, and says how many. They are
    /// fewer than the shortest slice holds only at the end.
    pub fn fill(&mut self, block: &mut [&mut [f32]]) -> usize {
        let room = block.iter().map(|samples| samples.len()).min().unwrap_or(0);
        let start = self.switcher.time.max(self.latency);
        let end = (start + room as i64).min(self.latency.saturating_add_unsigned(self.length as u64));
        while self.switcher.time < end {
            let time = self.switcher.time;
            if time >= self.settings_change {
                self.settings_change = self.timeline.play(time, &mut self.switcher.playhead, &self.source);
            }
            let quiet = self.switcher.run_due(&self.source) as i64;
            let until = (time + quiet).min(self.settings_change).min(if time < start { start } else { end });
            if time >= start {
                for (channel, samples) in block.iter_mut().take(self.switcher.format.channels).enumerate() {
                    self.switcher
                        .output(channel, &mut samples[(time - start) as usize..(until - start) as usize]);
                }
            }
            self.switcher.time = until;
        }
        (end - start) as usize
    }
}

/// The edges between a job's regions, and their speeds. No speeds stands for the ten bands.
fn regions(job: &Job) -> Result<(Vec<f64>, Box<[f64]>), Error> {
    let Some((_, lower)) = job.regions.split_last() else {
        return Ok((BAND_EDGES_HZ.into(), Box::default()));
    };
    let mut below = 0.0;
    for &(edge, speed) in &job.regions {
        if edge.is_nan() || edge <= below {
            return Err(ErrorKind::Regions
                .because(format!("the region up to {edge} Hz does not lie above {below} Hz")));
        }
        if !(0.0..=1000.0).contains(&speed) {
            return Err(ErrorKind::Regions
                .because(format!("the region up to {edge} Hz cannot have a speed of {speed}")));
        }
        below = edge;
    }
    Ok((lower.iter().map(|region| region.0).collect(), job.regions.iter().map(|region| region.1).collect()))
}

/// Runs the playhead alone, until its last moving head leaves the recording.
fn natural_length(mut playhead: Playhead, timeline: &Timeline, source: &Padded<'_>) -> usize {
    let length = source.0.length();
    if timeline.has_cycles() {
        return if timeline.ever(Param::Freeze, |settings| settings.freeze) {
            length.max(timeline.keys_end as usize)
        } else {
            length
        };
    }
    let time_left = |position: ReadPosition| match position.speed {
        0.0 => None,
        speed if speed > 0.0 => Some((length as f64 - position.sample) / speed),
        speed => Some((position.sample + 1.0) / -speed),
    };
    let mut time = 0;
    loop {
        let change = timeline.play(time, &mut playhead, source);
        if playhead.due() <= time {
            playhead.run_due(time, source);
        }
        let until = change.min(playhead.due());
        let positions = || playhead.settings.heads(playhead.positions(time));
        let left = positions().filter_map(time_left).reduce(f64::max);
        let paused = positions()
            .any(|position| position.speed == 0.0 && (0.0..length as f64).contains(&position.sample));
        match left.map(|left| time.saturating_add(left.max(0.0).round() as i64)) {
            Some(end) if end <= until && !(paused && change < i64::MAX) => return end as usize,
            None if until == i64::MAX => return length.max(time.max(timeline.keys_end) as usize),
            _ => time = until,
        }
    }
}
