//! The core that the plugin and the renderer share: one playhead, and a scheduler for each engine.

use super::scheduler::{FrameScheduler, Surroundings};
use super::tape::BufferedTape;
use crate::dsp::analysis::handover::{Handover, SETTLING_SECONDS};
use crate::dsp::control::geometry::{Format, Geometry};
use crate::dsp::control::settings::{Engine, Latency, Resolution, Settings};
use crate::dsp::engines;
use crate::dsp::input::source::Source;
use crate::dsp::input::sources::Sources;
use crate::dsp::math::fade::Fade;
use crate::dsp::math::simd;
use crate::dsp::playhead::level_curve::LevelCurve;
use crate::dsp::playhead::{Playhead, ReadPosition, Transport};

/// Long enough that two engines out of phase do not thump.
const SWITCH_FADE_SECONDS: f64 = 0.03;

pub(crate) struct EngineSwitcher {
    pub format: Format,
    pub playhead: Playhead,
    /// Samples since the last reset.
    pub time: i64,
    /// One scheduler for each engine and resolution that may be asked for. That of `live` serves zero latency too.
    schedulers: Box<[((Engine, Resolution), FrameScheduler)]>,
    heard: Option<usize>,
    /// The scheduler that takes over, and its fade.
    next: Option<(usize, Fade)>,
    /// `None` with a single engine.
    handover: Option<Handover>,
    tape: BufferedTape,
    levels: LevelCurve,
}

impl EngineSwitcher {
    pub fn new(
        format: Format,
        playhead: Playhead,
        edges_hz: &[f64],
        wanted: impl Fn(Engine, Latency) -> bool,
    ) -> Self {
        simd::detect();

        let mut schedulers = Vec::new();
        for &resolution in Resolution::ALL {
            for &engine in Engine::ALL {
                let [is_late, is_zero] = [false, true].map(|is_zero| {
                    let latency = Latency { resolution, is_zero };
                    latency == latency.heard() && wanted(engine, latency)
                });
                if is_late || is_zero {
                    let mut scheduler =
                        FrameScheduler::new(engine, Geometry::new(format, resolution), is_zero, edges_hz);
                    scheduler.set_zero_latency(!is_late);
                    schedulers.push(((engine, resolution), scheduler));
                }
            }
        }
        let finest = schedulers.first().map_or(Resolution::Fine, |((_, resolution), _)| *resolution);
        let is_alone = schedulers.array_windows().all(|[((one, _), _), ((other, _), _)]| one == other);
        let (schedulers, geometry) = (schedulers.into(), Geometry::new(format, finest));
        Self {
            format,
            playhead,
            time: 0,
            schedulers,
            heard: None,
            next: None,
            handover: (!is_alone).then(|| Handover::new(&geometry)),
            tape: BufferedTape::new(format, finest),
            levels: LevelCurve::new(format),
        }
    }

    /// Shortens the latency, for a source that is all there, and says the longest that is left.
    pub fn stop_waiting_for_input(&mut self) -> usize {
        let longest = |switcher: &Self| {
            switcher.schedulers.iter().map(|(_, scheduler)| scheduler.latency()).max().unwrap_or(0)
        };
        let before = longest(self);
        self.schedulers.iter_mut().for_each(|(_, scheduler)| scheduler.stop_waiting_for_input());
        // A hit can no longer be back-dated in that time, so it is found as much sooner.
        self.playhead.look_ahead((before - longest(self)) as i64);
        longest(self)
    }

    /// Does all of a frame's work when it begins, for a caller that has no deadline.
    pub fn stop_spreading_work(&mut self) {
        self.schedulers.iter_mut().for_each(|(_, scheduler)| scheduler.stop_spreading_work());
    }

    /// The read positions of the next sample of output, once the latency has passed.
    pub fn heard_positions(&self) -> impl Iterator<Item = ReadPosition> {
        self.heard.into_iter().flat_map(|heard| self.schedulers[heard].1.heard_positions(self.time))
    }

    pub fn reset(&mut self) {
        self.playhead.reset();
        self.time = 0;
        self.forget_output();
    }

    /// Drops the sound that is on its way out. The playhead goes on.
    pub fn forget_output(&mut self) {
        (self.heard, self.next) = (None, None);
        self.tape.start(self.time);
        self.levels.start(self.time);
    }

    /// Takes settings, which must be in range, and the host's time, as they are now.
    pub fn update(&mut self, settings: &Settings, transport: &Transport, sources: Sources<'_>) {
        self.playhead.update(self.time, settings, transport, sources);
    }

    /// Does all that is due now, and says for how many samples nothing more will be.
    pub fn run_due(&mut self, sources: Sources<'_>) -> usize {
        let time = self.time;
        self.playhead.run_due(time, sources);
        let revision = self.playhead.take_revision();
        self.tape.follow(time, self.playhead.reading(), revision);
        self.levels.follow(time, self.playhead.reading(), revision);
        let mut due =
            self.playhead.due().min(self.tape.due()).min(self.levels.due()).min(self.switch_engines());
        self.hand_over(sources);
        let next = self.next.map(|(index, _)| index);
        for index in self.heard.into_iter().chain(next) {
            let takes_over = self.phase_follower() == Some(index);
            let scheduler = &mut self.schedulers[index].1;
            let handover = self.handover.as_ref();
            scheduler.run_due(
                time,
                Surroundings {
                    playhead: &self.playhead,
                    sources,
                    tape: &mut self.tape,
                    levels: &mut self.levels,
                    handover,
                },
                revision,
                takes_over,
            );
            due = due.min(scheduler.due());
        }
        (due - time).max(1) as usize
    }

    /// During a switch, the scheduler that continues the handover's phases: the one that comes, unless the one that
    /// leaves is to settle on the source's.
    fn phase_follower(&self) -> Option<usize> {
        let (handover, (coming, _)) =
            (self.handover.as_ref().filter(|handover| handover.is_written)?, self.next?);
        if handover.settles { self.heard } else { Some(coming) }
    }

    /// Between two frames of a switch, takes the leaving engine's phases.
    fn hand_over(&mut self, sources: Sources<'_>) {
        let (Some(heard), Some((next, _)), Some(handover)) = (self.heard, self.next, &mut self.handover)
        else {
            return;
        };
        let same_frames = self.schedulers[heard].0.1 == self.schedulers[next].0.1;
        if same_frames && self.schedulers[heard].1.begins_frame(self.time) {
            handover.is_written = false;
            self.schedulers[heard].1.hand_over(sources, &self.tape, handover);
        }
    }

    /// The scheduler that is to be heard next, and whether with zero latency. One cannot fade into itself, so the way
    /// between `live` and zero latency leads over `balanced`.
    fn wanted(&self) -> Option<(usize, bool)> {
        let (engine, Latency { resolution, is_zero }) =
            (self.playhead.settings().engine, self.playhead.settings().latency().heard());
        let find = |resolution| self.schedulers.iter().position(|(held, _)| *held == (engine, resolution));
        let wanted = find(resolution)?;
        if self.heard == Some(wanted) && self.schedulers[wanted].1.has_zero_latency() != is_zero {
            return Some((find(Resolution::Balanced)?, false));
        }
        Some((wanted, is_zero))
    }

    /// Starts and ends a switch, and says when the one under way will end.
    fn switch_engines(&mut self) -> i64 {
        if let Some((next, _)) = self.next.take_if(|(_, fade)| self.time >= fade.end()) {
            self.heard = Some(next);
        }
        if let Some((wanted, is_zero)) =
            self.wanted().filter(|(wanted, _)| self.next.is_none() && Some(*wanted) != self.heard)
        {
            let scheduler = &mut self.schedulers[wanted].1;
            scheduler.set_zero_latency(is_zero);
            scheduler.start(self.time, &self.playhead);
            let whole_from = self.time + scheduler.warm_up();
            match self.heard {
                None => self.heard = Some(wanted),
                Some(heard) => {
                    // An engine that cannot stretch has the source's phases, and stays at now.
                    let (leaving, stretches) =
                        (&mut self.schedulers[heard].1, self.playhead.settings().can_stretch());
                    let was = leaving.leave();
                    let was_stretched = was.speed != 1.0
                        || was.shape > 0
                        || was.plays_chords()
                        || (was.engine == Engine::Bands && was.bands != [1.0; _]);
                    let settles = was.can_stretch() && was_stretched && !stretches;
                    if let Some(handover) = &mut self.handover {
                        (handover.is_written, handover.settles) = (false, settles);
                    }
                    let wait = if settles { self.format.samples(SETTLING_SECONDS) } else { 0 };
                    self.next = Some((
                        wanted,
                        Fade::new(whole_from + wait, self.format.samples(SWITCH_FADE_SECONDS)),
                    ));
                }
            }
        }
        self.next.map_or(i64::MAX, |(_, fade)| fade.end())
    }

    /// Writes one channel's output from now on, for no longer than [`run_due`](Self::run_due) said.
    pub fn output(&self, channel: usize, input: &dyn Source, out: &mut [f32]) {
        let Some(heard) = self.heard else { return out.fill(0.0) };
        self.schedulers[heard].1.output(channel, self.time, input, out);
        let Some((next, fade)) = self.next else { return };
        let mut coming = [0.0; 64];
        for (out, start) in out.chunks_mut(coming.len()).zip((self.time..).step_by(coming.len())) {
            self.schedulers[next].1.output(channel, start, input, &mut coming[..out.len()]);
            fade.cross(start, out, &coming);
        }
    }

    /// By how much the wet sound has lately been later than the latency.
    pub fn lateness_seconds(&self) -> f64 {
        self.heard.map_or(0.0, |heard| self.schedulers[heard].1.lateness_seconds())
    }

    /// The engine that is heard, or is about to be.
    pub fn engine(&self) -> Option<&dyn engines::FrameEngine> {
        self.next.map(|(index, _)| index).or(self.heard).map(|index| self.schedulers[index].1.engine())
    }
}
