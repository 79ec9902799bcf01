//! Runs one engine at one resolution: begins each frame when its input has arrived, and spreads its
//! stages evenly over the hop, so that no block of the host's gets them all.

use super::frame_queue::FrameQueue;
use super::mixer::Mixer;
use super::tape::BufferedTape;
use super::zero_latency::Direct;
use crate::dsp::analysis::handover::Handover;
use crate::dsp::control::geometry::Geometry;
use crate::dsp::control::route::{Method, Playback};
use crate::dsp::control::settings::{Engine, Settings};
use crate::dsp::engines::{self, FrameEngine, FrameInput};
use crate::dsp::input::source::{NO_END, Source, Until};
use crate::dsp::math::buffer::Rows;
use crate::dsp::playhead::level_curve::LevelCurve;
use crate::dsp::playhead::request::FrameRequest;
use crate::dsp::playhead::{Playhead, ReadPosition, Revision};

/// The frames that come before the first one heard whole.
const WARM_UP_HOPS: i64 = 3;
/// Stages are due at this many times in a hop, because each such time cuts a host's block in two.
const SLOTS: i64 = 24;
/// The share of the hop over which the tape plays what a frame will read.
const WINDING_SHARE: f32 = 0.5;
/// What the schedulers read at one moment.
pub(super) struct Surroundings<'a> {
    pub playhead: &'a Playhead,
    pub source: &'a dyn Source,
    pub tape: &'a mut BufferedTape,
    pub levels: &'a mut LevelCurve,
    /// During a switch, the other engine's phases.
    pub handover: Option<&'a Handover>,
}

pub(super) struct FrameScheduler {
    pub engine: Box<dyn FrameEngine>,
    geometry: Geometry,
    latency: usize,
    /// With no latency, what is played in the place of some frames, and whether the one in work is among them.
    direct: Option<Box<Direct>>,
    is_direct: bool,
    /// Where it is kept while there is latency.
    spare_direct: Option<Box<Direct>>,
    /// Whether the heads' paths have changed since it was last run.
    is_revised: bool,
    pub queue: FrameQueue,
    /// The frame in work, and its parameters as the engine gets them.
    frame: i64,
    request: FrameRequest,
    /// How far beyond a frame's centre the engine may read. With no latency that is before it.
    reach: i64,
    /// Once that frame has begun, the share of the hop after which its next stage is due.
    progress: Option<f32>,
    /// Whether the engine still waits for the tape.
    is_winding: bool,
    /// Whether the stages are spread at all. A render to a file is quicker if they follow each other.
    pub is_spread: bool,
    /// How far the frame in work may read.
    arrived: i64,
    /// Whether a head has been in a file's future.
    has_passed_now: bool,
    /// Whether it continues the phases of another engine.
    takes_over: bool,
    /// Whether the engine has been left out because none of it was heard.
    idle: bool,
    mixer: Mixer,
    /// The hop that is being played.
    block: Rows<f32>,
}

impl FrameScheduler {
    /// It begins with its geometry's latency.
    pub fn new(engine: Engine, geometry: Geometry, may_be_direct: bool, edges_hz: &[f64]) -> Self {
        let heads = engines::heads(engine, edges_hz);
        Self {
            latency: geometry.latency,
            direct: None,
            spare_direct: may_be_direct.then(|| Box::new(Direct::new(geometry))),
            is_direct: false,
            is_revised: false,
            engine: engines::build(engine, geometry, edges_hz),
            geometry,
            queue: FrameQueue::new(engine, &geometry, heads),
            frame: 0,
            request: FrameRequest::new(heads),
            reach: geometry.lookahead() as i64,
            progress: None,
            is_winding: false,
            is_spread: true,
            arrived: 0,
            has_passed_now: false,
            takes_over: false,
            idle: false,
            mixer: Mixer::new(&geometry),
            block: Rows::new(geometry.channels, geometry.hop),
        }
    }

    pub fn latency(&self) -> usize {
        self.latency
    }

    pub fn has_zero_latency(&self) -> bool {
        self.direct.is_some()
    }

    /// It must be started afresh after a change.
    pub fn set_zero_latency(&mut self, is_zero: bool) {
        if is_zero != self.has_zero_latency() {
            std::mem::swap(&mut self.direct, &mut self.spare_direct);
            self.latency = if is_zero { 0 } else { self.geometry.latency };
            self.reach = self.geometry.lookahead() as i64 - (self.geometry.latency - self.latency) as i64;
            self.queue.ahead = (-self.reach).max(0);
        }
    }

    /// For how many samples after its start the output is not yet whole.
    pub fn warm_up(&self) -> i64 {
        self.geometry.latency as i64
    }

    /// By how much the wet sound has lately been later than the latency.
    pub fn lateness_seconds(&self) -> f64 {
        self.direct.as_ref().map_or(0.0, |direct| direct.lateness_seconds())
    }

    /// Begins each frame as soon as no jump can change it, for a source that is all there.
    pub fn stop_waiting_for_input(&mut self) {
        self.latency = self.latency.min(self.geometry.synthesis_length() + self.geometry.hop);
    }

    /// The read positions of the sample that is output at `time`.
    pub fn heard_positions(&self, time: i64) -> impl Iterator<Item = ReadPosition> {
        let heard = time - self.latency() as i64;
        let request = &self.queue[heard.div_euclid(self.hop())];
        request.positions.iter().map(move |position| position.later((heard - request.centre) as f64))
    }

    /// Starts afresh.
    pub fn start(&mut self, time: i64, settings: &Settings) {
        self.engine.reset();
        self.block.clear();
        (self.frame, self.progress, self.idle) = (time.div_euclid(self.hop()) - WARM_UP_HOPS, None, false);
        self.queue.start(self.frame);
        (self.has_passed_now, self.is_winding) = (false, false);
        self.mixer.start(settings);
        self.direct.iter_mut().for_each(|direct| direct.start(time));
    }

    fn hop(&self) -> i64 {
        self.geometry.hop as i64
    }

    fn work_begins(&self) -> i64 {
        (self.frame - 1) * self.hop() + self.latency as i64 - self.geometry.synthesis_length() as i64 / 2
    }

    /// Whether the frame that has begun has no stages left.
    fn is_done(&self) -> bool {
        self.idle || (!self.is_winding && self.engine.is_done())
    }

    fn work_due(&self) -> i64 {
        self.work_begins()
            + match self.progress {
                Some(_) if self.is_done() => self.hop(),
                Some(progress) if self.is_spread => {
                    self.hop() * ((progress * SLOTS as f32) as i64).min(SLOTS - 1) / SLOTS
                }
                _ => 0,
            }
    }

    /// When [`run_due`](Self::run_due) must next be called.
    pub fn due(&self) -> i64 {
        self.work_due()
            .min(self.queue.due())
            .min(self.direct.as_ref().map_or(i64::MAX, |direct| direct.due()))
    }

    pub fn revise(&mut self, revision: Revision, playhead: &Playhead) {
        self.queue.revise(revision, playhead, self.frame, self.progress.is_some());
        self.is_revised = true;
    }

    /// A frame that begins now continues the phases of the handover if it `takes_over`.
    pub fn run_due(&mut self, time: i64, mut around: Surroundings<'_>, takes_over: bool) {
        let is_revised = std::mem::take(&mut self.is_revised);
        self.direct
            .iter_mut()
            .for_each(|direct| direct.run_due(time, around.playhead, around.source, is_revised));
        while self.queue.due() <= time {
            self.queue.push(around.playhead);
        }
        while self.work_due() <= time {
            let work = match self.progress {
                None => {
                    self.takes_over = takes_over;
                    self.begin_frame(&mut around)
                }
                Some(progress) if self.is_winding && around.tape.spans_left() > 0 => {
                    self.progress =
                        Some(progress + (WINDING_SHARE - progress) / around.tape.spans_left() as f32);
                    around.tape.play_next(around.source);
                    continue;
                }
                Some(_) if std::mem::take(&mut self.is_winding) => {
                    self.with_input(&around, |engine, input| engine.begin(input))
                }
                Some(_) if self.is_done() => {
                    self.finish_frame(around.source, around.levels);
                    continue;
                }
                Some(_) => self.with_input(&around, |engine, input| engine.run_next_stage(input)),
            };
            // What has been done gets its share of the time that is left.
            let progress = self.progress.get_or_insert(0.0);
            if self.is_spread && work > 0.0 {
                *progress += work / (work + self.engine.work_left()) * (1.0 - *progress);
            }
        }
    }

    fn with_input(
        &mut self,
        around: &Surroundings<'_>,
        work: impl FnOnce(&mut dyn FrameEngine, &FrameInput<'_>) -> f32,
    ) -> f32 {
        let blended =
            self.request.blend.map(|blend| blend.around(self.request.position().sample, around.source));
        let whole = blended.as_ref().map_or(around.source, |blended| blended as &dyn Source);
        let input = &Until { source: whole, end: self.arrived };
        let end = if self.is_direct { -NO_END } else { self.arrived };
        let source = &Until { source: self.source(whole, around.tape), end };
        let handover = around.handover.filter(|_| self.takes_over);
        work(
            &mut *self.engine,
            &FrameInput { request: &self.request, source, input, handover, levels: Some(around.levels) },
        )
    }

    /// What the frame in work reads.
    fn source<'a>(&self, source: &'a dyn Source, tape: &'a BufferedTape) -> &'a dyn Source {
        if self.request.route.playback == Playback::Tape { tape } else { source }
    }

    /// Says how much work that was.
    fn begin_frame(&mut self, around: &mut Surroundings<'_>) -> f32 {
        let is_wet =
            |settings: &Settings| !settings.bypass && settings.mix > 0.0 && settings.gain.is_finite();
        let heard = self.mixer.is_wet()
            || (self.frame..self.queue.end).any(|frame| is_wet(&self.queue[frame].settings));
        if heard && self.idle {
            self.engine.reset();
        }
        (self.idle, self.is_direct) = (!heard, !heard && self.direct.is_some());
        if self.idle {
            return 0.0;
        }
        self.request.go_on_to(&self.queue[self.frame], &self.queue[self.frame - 1]);

        // A file is read no further than a live input could be, so that both sound the same, unless a head passes now.
        let now = self.request.centre.max(0) + 1;
        let is_ahead = self
            .request
            .settings
            .heads(self.request.positions.iter())
            .any(|head| head.sample > now as f64 || head.speed > 1.0);
        self.has_passed_now = (self.has_passed_now || is_ahead) && !around.playhead.is_stream();
        self.arrived = if self.has_passed_now { NO_END } else { self.request.centre + self.reach };
        let input = &Until { source: around.source, end: self.arrived };
        self.is_direct = self.direct.as_mut().is_some_and(|direct| {
            direct.place(&mut self.request, input, self.has_passed_now, &mut self.block)
        });
        if self.request.route.playback == Playback::Tape && !self.is_direct {
            // A copy reads no further back than its own frame.
            let is_copy = self.request.route.method == Method::Copy;
            let most = if is_copy { self.geometry.frame + 2 * self.geometry.hop } else { usize::MAX };
            around.tape.wind(self.request.centre + self.reach, most, around.playhead, around.source);
            self.is_winding = true;
            return 0.0;
        }
        self.with_input(around, |engine, input| engine.begin(input))
    }

    fn finish_frame(&mut self, source: &dyn Source, levels: &mut LevelCurve) {
        if !self.idle {
            self.engine.finish(&mut self.block);
        } else {
            self.block.clear();
        }
        let request = &self.queue[self.frame];
        let start = request.centre - self.geometry.synthesis_length() as i64 / 2;
        self.mixer.advance(&request.settings, levels, start);
        match &mut self.direct {
            Some(direct) => {
                direct.finish(&mut self.block, !self.is_direct, request.settings.warps(), &self.mixer.gains)
            }
            None => self.mixer.mix(&mut self.block, source, start),
        }
        (self.frame, self.progress) = (self.frame + 1, None);
    }

    /// Whether the next frame's work begins at `time`.
    pub fn begins_frame(&self, time: i64) -> bool {
        time == self.work_begins() + if self.progress.is_some() { self.hop() } else { 0 }
    }

    /// Gives the phases of the frame whose stages are done.
    pub fn hand_over(&mut self, source: &dyn Source, tape: &BufferedTape, handover: &mut Handover) {
        if !self.idle && self.progress.is_some() && self.is_done() {
            let source = self.source(source, tape);
            self.engine.hand_over(&self.request, source, handover);
        }
    }

    /// Writes one channel of output from `time` on, no further than the next time that is [`due`](Self::due). The input
    /// has arrived for all of it.
    pub fn output(&self, channel: usize, time: i64, source: &dyn Source, out: &mut [f32]) {
        debug_assert!(time < self.due());
        // Until the first frame is begun the block is silent, and nothing is due later than a hop from now.
        let first = (time - self.work_begins()).max(0) as usize;
        out.copy_from_slice(&self.block[channel][first..][..out.len()]);
        self.direct.iter().for_each(|direct| direct.add(channel, time, first, source, out));
    }
}
