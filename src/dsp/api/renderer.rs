//! The effect on a whole recording.

use std::ops::Range;

use super::dry_run::DryRun;
use super::edges::{EDGE_SECONDS, settle};
use super::job::Job;
use super::timeline::{RECORDING, Timeline};
use crate::dsp::control::geometry::{Format, MAX_LINKED_CHANNELS};
use crate::dsp::control::settings::{BAND_EDGES_HZ, Settings};
use crate::dsp::input::clip::{Clip, Layout};
use crate::dsp::input::history::{History, REACH_SECONDS};
use crate::dsp::input::source::{Recording, Source};
use crate::dsp::input::sources::{SourceId, Sources, Store};
use crate::dsp::math::buffer::Rows;
use crate::dsp::math::error::{Error, ErrorKind};
use crate::dsp::playhead::{InputKind, Playhead};
use crate::dsp::runtime::switcher::EngineSwitcher;

/// Renders a whole recording in memory, one `Vec` per channel.
///
/// The result is `round(length / speed)` samples long and starts with no delay. At an end where the
/// recording is at zero, the result is too. Begin from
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
    clip: Clip<&'a dyn Recording>,
    mapped: Option<Box<MappedInput<'a>>>,
    switcher: EngineSwitcher,
    timeline: Timeline,
    settings_change: i64,
    latency: i64,
    length: usize,
    region_speeds: Box<[f64]>,
    /// The result's first or last samples while they are handed out, and how many have been in all.
    edge: Vec<Vec<f32>>,
    done: usize,
}

impl<'a> Renderer<'a> {
    /// Prepares a job. `sample_rate` is in hertz.
    ///
    /// # Errors
    /// Unless there are 1 to 8 channels at 1 to 768 kHz, the job's time map and regions rise, and its
    /// tempos and metres are ones that a song can have.
    pub fn new(recording: &'a dyn Recording, sample_rate: f64, job: &Job) -> Result<Self, Error> {
        Self::in_format(recording, Format::new(sample_rate, recording.channels())?, job)
    }

    /// As [`new`](Self::new), for up to 64 channels: a set of stems or microphones that are to stay in phase.
    ///
    /// # Errors
    /// As for [`new`](Self::new), but for that limit.
    pub fn linked(recording: &'a dyn Recording, sample_rate: f64, job: &Job) -> Result<Self, Error> {
        Self::in_format(
            recording,
            Format::with_limit(sample_rate, recording.channels(), MAX_LINKED_CHANNELS)?,
            job,
        )
    }

    fn in_format(recording: &'a dyn Recording, format: Format, job: &Job) -> Result<Self, Error> {
        let timeline = Timeline::new(job, format)?;
        let (edges_hz, region_speeds) = regions(job)?;
        let clip = Clip { recording, layout: Layout::once(job.range_in(recording.length())) };
        let playhead = || playhead(format, &clip, &region_speeds);
        let length = job.length.unwrap_or_else(|| {
            DryRun { playhead: playhead(), timeline: &timeline, source: &clip }.natural_length()
        });
        let latency = timeline.latency().heard();
        let mut switcher = EngineSwitcher::new(format, playhead(), &edges_hz, |engine, at| {
            at == latency && timeline.uses(engine)
        });
        switcher.playhead.set_shapes(&job.shapes);
        switcher.stop_spreading_work();
        let mapped = timeline.clip_map.clone().map(|map| {
            switcher.playhead.set_clip_map(map);
            MappedInput::new(&clip, format, job, length).map(Box::new)
        });
        Ok(Self {
            mapped: mapped.transpose()?,
            clip,
            switcher,
            timeline,
            settings_change: 0,
            latency: format.latency_of(latency) as i64,
            length,
            region_speeds,
            edge: vec![vec![0.0; (format.samples(EDGE_SECONDS) as usize).min(length / 2)]; format.channels],
            done: 0,
        })
    }

    /// The length of the whole result in samples.
    pub fn length(&self) -> usize {
        self.length
    }

    /// Where in the result each of these samples of the recording begins, for markers and loops. `None` for
    /// one that is not reached. The recording's length stands for its end.
    ///
    /// Where bands differ, the slowest counts. With cycles only the time map moves them.
    pub fn positions(&self, samples: &[usize]) -> Vec<Option<usize>> {
        let start = self.clip.layout.range().start as usize;
        let playhead = playhead(self.switcher.format, &self.clip, &self.region_speeds);
        // One before the range is never reached.
        let in_clip: Vec<_> =
            samples.iter().map(|sample| sample.checked_sub(start).unwrap_or(usize::MAX)).collect();
        DryRun { playhead, timeline: &self.timeline, source: &self.clip }.arrivals(&in_clip, self.length)
    }

    /// Writes the next samples of the result, one slice per channel, and says how many. They are
    /// fewer than the shortest slice holds only at the end.
    pub fn fill(&mut self, block: &mut [&mut [f32]]) -> usize {
        let room = block.iter().map(|samples| samples.len()).min().unwrap_or(0).min(self.length - self.done);
        let (first, edge) = (self.done, self.edge[0].len());
        while self.done < first + room {
            let (written, tail) = (self.done - first, self.length - edge);
            let Some(start) = [0, tail].into_iter().find(|start| (*start..start + edge).contains(&self.done))
            else {
                let count = (room - written).min(tail - self.done);
                self.render(block, written..written + count);
                self.done += count;
                continue;
            };
            if self.done == start {
                self.render_edge(start == 0);
            }
            let count = (room - written).min(start + edge - self.done);
            for (samples, edge) in block.iter_mut().zip(&self.edge) {
                samples[written..][..count].copy_from_slice(&edge[self.done - start..][..count]);
            }
            self.done += count;
        }
        room
    }

    fn render_edge(&mut self, is_start: bool) {
        let mut edge = std::mem::take(&mut self.edge);
        let length = edge[0].len();
        self.render(&mut edge, 0..length);
        let source = &self.clip;
        let at = if is_start != self.switcher.playhead.settings().reverse { 0 } else { source.end() - 1 };
        for (channel, samples) in edge.iter_mut().enumerate() {
            match is_start {
                true => settle(samples.iter_mut(), source, channel, at),
                false => settle(samples.iter_mut().rev(), source, channel, at),
            }
        }
        self.edge = edge;
    }

    /// Writes the engine's next samples to this part of a block.
    fn render(&mut self, block: &mut [impl AsMut<[f32]>], part: Range<usize>) {
        let start = self.switcher.time.max(self.latency);
        let end = start + part.len() as i64;
        while self.switcher.time < end {
            let time = self.switcher.time;
            let known_until = self.mapped.as_mut().map_or(i64::MAX, |mapped| mapped.run_past(time));
            let sources = self.mapped.as_ref().map_or(Sources::only(&self.clip), |mapped| mapped.sources());
            if time >= self.settings_change {
                self.settings_change = self.timeline.play(time, &mut self.switcher.playhead, sources);
            }
            let quiet = self.switcher.run_due(sources) as i64;
            let until = (time + quiet).min(self.settings_change).min(known_until).min(if time < start {
                start
            } else {
                end
            });
            if time >= start {
                for (channel, samples) in block.iter_mut().take(self.switcher.format.channels).enumerate() {
                    self.switcher.output(
                        channel,
                        sources.input,
                        &mut samples.as_mut()[part.start..]
                            [(time - start) as usize..(until - start) as usize],
                    );
                }
            }
            self.switcher.time = until;
        }
    }
}

/// The recording along its time map alone, which cycles have as their input: it is their dry sound, and hits are found
/// in it. The heads read the recording itself.
struct MappedInput<'a> {
    renderer: Renderer<'a>,
    block: Rows<f32>,
    history: History,
}

impl<'a> MappedInput<'a> {
    const BLOCK: usize = 4096;

    /// For a result of this length.
    fn new(clip: &Clip<&'a dyn Recording>, format: Format, job: &Job, length: usize) -> Result<Self, Error> {
        let (first, seconds) = (job.first_settings(), length as f64 / format.rate);
        let (source, file_start, file_end) = (first.source, first.file_start, first.file_end);
        let settings =
            Settings { source, file_start, file_end, ..Settings::for_files() }.with_latency(first.latency());
        let plain = Job { time_map: job.time_map.clone(), ..settings.into() };
        Ok(Self {
            renderer: Renderer::in_format(clip.recording, format, &plain)?,
            block: Rows::new(format.channels, Self::BLOCK),
            history: History::new(
                format,
                (seconds + Self::BLOCK as f64 / format.rate).min(REACH_SECONDS),
                false,
            ),
        })
    }

    /// Renders beyond `time`, and says how far.
    fn run_past(&mut self, time: i64) -> i64 {
        while self.history.end() <= time {
            self.block.clear();
            let mut channels: [&mut [f32]; MAX_LINKED_CHANNELS] = std::array::from_fn(|_| Default::default());
            let count =
                channels.iter_mut().zip(self.block.iter_mut()).map(|(channel, row)| *channel = row).count();
            self.renderer.fill(&mut channels[..count]);
            self.history.push(self.block.iter(), Self::BLOCK);
        }
        self.history.end()
    }

    fn sources(&self) -> Sources<'_> {
        Sources { input: &self.history, store: Some(self) }
    }
}

impl Store for MappedInput<'_> {
    fn find(&self, id: SourceId) -> Option<&dyn Source> {
        (id == RECORDING).then_some(&self.renderer.clip)
    }
}

fn playhead(format: Format, source: &dyn Source, region_speeds: &[f64]) -> Playhead {
    Playhead::new(format, InputKind::Recording { reverse_from: source.end() - 1 }, region_speeds.into())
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
