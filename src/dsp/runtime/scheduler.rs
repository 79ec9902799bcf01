//! Runs one engine at one resolution: begins each frame when its input has arrived, and spreads its
//! stages evenly over the hop, so that no block of the host's gets them all.

use super::frame_queue::FrameQueue;
use super::mixer::Mixer;
use super::tape::BufferedTape;
use super::zero_latency::Direct;
use crate::dsp::analysis::handover::Handover;
use crate::dsp::control::geometry::Geometry;
use crate::dsp::control::route::Method;
use crate::dsp::control::settings::{Engine, Settings};
use crate::dsp::engines::{self, FrameEngine, FrameInput};
use crate::dsp::input::source::{NO_END, Silence, Source, Until};
use crate::dsp::input::sources::{SourceId, Sources};
use crate::dsp::math::buffer::Rows;
use crate::dsp::playhead::level_curve::LevelCurve;
use crate::dsp::playhead::request::{FrameRequest, RequestSlot};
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
    pub sources: Sources<'a>,
    pub tape: &'a mut BufferedTape,
    pub levels: &'a mut LevelCurve,
    /// During a switch, the other engine's phases.
    pub handover: Option<&'a Handover>,
}

/// What is to be done next for the frame in work. They come in this order.
#[derive(Clone, Copy, PartialEq)]
enum Step {
    /// Makes its request.
    Request,
    /// Lets the tape play a span that it will read.
    Wind,
    /// Lets the engine plan it.
    Plan,
    /// Runs one of the engine's stages.
    Stage,
    /// Takes the hop that it has completed.
    Finish,
}

pub(super) struct FrameScheduler {
    engine: Box<dyn FrameEngine>,
    geometry: Geometry,
    latency: usize,
    /// With no latency, what is played in the place of some frames, and where that is kept while there is latency.
    direct: Option<Box<Direct>>,
    spare_direct: Option<Box<Direct>>,
    /// How far beyond a frame's centre the engine may read. With no latency that is before it.
    reach: i64,
    /// Whether the stages are spread at all. A render to a file is quicker if they follow each other.
    is_spread: bool,
    queue: FrameQueue,
    /// The frame in work, and its request.
    frame: i64,
    request: RequestSlot,
    /// Its next step, and the share of the hop after which that is due.
    step: Step,
    progress: f32,
    /// Whether it continues the phases of another engine.
    takes_over: bool,
    /// Whether the engine is left out because none of it is heard.
    is_idle: bool,
    /// Whether a head has been in a recording's future, so that all of the input may be read.
    has_passed_now: bool,
    mixer: Mixer,
    /// The hop that is being played.
    block: Rows<f32>,
}

impl FrameScheduler {
    /// It begins with its geometry's latency.
    pub fn new(engine: Engine, geometry: Geometry, may_be_direct: bool, edges_hz: &[f64]) -> Self {
        let heads = engines::heads(engine, edges_hz);
        Self {
            engine: engines::build(engine, geometry, edges_hz),
            geometry,
            latency: geometry.latency,
            direct: None,
            spare_direct: may_be_direct.then(|| Box::new(Direct::new(geometry, heads))),
            reach: geometry.lookahead() as i64,
            is_spread: true,
            queue: FrameQueue::new(engine, &geometry, heads),
            frame: 0,
            request: RequestSlot::new(heads),
            step: Step::Request,
            progress: 0.0,
            takes_over: false,
            is_idle: false,
            has_passed_now: false,
            mixer: Mixer::new(&geometry),
            block: Rows::new(geometry.channels, geometry.hop),
        }
    }

    pub fn engine(&self) -> &dyn FrameEngine {
        &*self.engine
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

    /// Does all of a frame's work when it begins.
    pub fn stop_spreading_work(&mut self) {
        self.is_spread = false;
    }

    /// The read positions of the sample that is output at `time`.
    pub fn heard_positions(&self, time: i64) -> impl Iterator<Item = ReadPosition> {
        let heard = time - self.latency() as i64;
        let plan = &self.queue[heard.div_euclid(self.hop())];
        plan.positions.iter().map(move |position| position.later((heard - plan.controls.centre) as f64))
    }

    /// Starts afresh.
    pub fn start(&mut self, time: i64, playhead: &Playhead) {
        self.engine.reset();
        self.block.clear();
        (self.frame, self.step) = (time.div_euclid(self.hop()) - WARM_UP_HOPS, Step::Request);
        self.queue.start(self.frame, (-self.reach).max(0));
        (self.is_idle, self.has_passed_now) = (false, false);
        self.mixer.start(&playhead.controls(time, playhead.settings()));
        self.direct.iter_mut().for_each(|direct| direct.start(time));
    }

    /// Lets another engine take over, and gives the last settings of this one.
    pub fn leave(&mut self) -> &Settings {
        self.queue.leave()
    }

    fn hop(&self) -> i64 {
        self.geometry.hop as i64
    }

    fn work_begins(&self) -> i64 {
        (self.frame - 1) * self.hop() + self.latency as i64 - self.geometry.synthesis_length() as i64 / 2
    }

    fn has_begun(&self) -> bool {
        self.step != Step::Request
    }

    fn work_due(&self) -> i64 {
        self.work_begins()
            + match self.step {
                Step::Finish => self.hop(),
                Step::Wind | Step::Plan | Step::Stage if self.is_spread => {
                    self.hop() * ((self.progress * SLOTS as f32) as i64).min(SLOTS - 1) / SLOTS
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

    /// Follows a revision, and does what is due. A frame that begins now continues the phases of the handover if it
    /// `takes_over`.
    pub fn run_due(
        &mut self,
        time: i64,
        mut around: Surroundings<'_>,
        revision: Option<Revision>,
        takes_over: bool,
    ) {
        if let Some(revision) = revision {
            self.queue.revise(revision, around.playhead, self.frame, self.has_begun());
        }
        if let Some(direct) = &mut self.direct {
            direct.run_due(time, around.playhead, around.sources, revision.is_some());
        }
        while self.queue.due() <= time {
            self.queue.push(around.playhead);
        }
        while self.work_due() <= time {
            self.step = match self.step {
                Step::Request => {
                    (self.takes_over, self.progress) = (takes_over, 0.0);
                    self.make_request(&mut around)
                }
                Step::Wind if around.tape.spans_left() > 0 => {
                    self.progress += (WINDING_SHARE - self.progress) / around.tape.spans_left() as f32;
                    around.tape.play_next(around.sources);
                    Step::Wind
                }
                Step::Wind => Step::Plan,
                Step::Plan => self.run_engine(&around, |engine, input| engine.begin(input)),
                Step::Stage => self.run_engine(&around, |engine, input| engine.run_next_stage(input)),
                Step::Finish => self.finish_frame(around.sources.input, around.levels),
            };
        }
    }

    /// How far the frame in work may read the input. A recording is read no further than a live input could be, so that
    /// both sound the same, unless a head has passed now.
    fn arrived(&self) -> i64 {
        if self.has_passed_now { NO_END } else { self.request.controls.centre + self.reach }
    }

    fn make_request(&mut self, around: &mut Surroundings<'_>) -> Step {
        let was_idle = self.is_idle;
        self.is_idle = !self.mixer.is_wet() && !self.queue.is_wet_from(self.frame);
        if self.is_idle {
            return Step::Finish;
        }
        if was_idle {
            self.engine.reset();
        }
        self.queue.request(self.frame, &mut self.request);
        let centre = self.request.controls.centre;
        let is_ahead = |head: ReadPosition| {
            head.speed > 1.0 || (!head.source.is_stored() && head.sample > (centre.max(0) + 1) as f64)
        };
        self.has_passed_now =
            (self.has_passed_now || self.request.heads().any(is_ahead)) && !around.playhead.is_stream();
        let input = &Until { source: around.sources.input, end: self.arrived() };
        if let Some(direct) = &mut self.direct {
            direct.place(&self.request, input, self.has_passed_now, &mut self.block);
        }
        if self.request.position().source != SourceId::Tape || self.is_left_to_direct_sound() {
            return Step::Plan;
        }
        // A copy reads no further back than its own frame.
        let is_copy = self.request.route.method == Method::Copy;
        let most = if is_copy { self.geometry.frame + 2 * self.geometry.hop } else { usize::MAX };
        around.tape.wind(centre + self.reach, most, around.playhead, around.sources);
        Step::Wind
    }

    fn is_left_to_direct_sound(&self) -> bool {
        self.direct.as_ref().is_some_and(|direct| self.is_idle || direct.has_frame())
    }

    /// Gives the engine the frame in work, and each part of its work a share of the time that is left.
    fn run_engine(
        &mut self,
        around: &Surroundings<'_>,
        work: impl FnOnce(&mut dyn FrameEngine, &FrameInput<'_>) -> f32,
    ) -> Step {
        let (request, end) = (engines_request(&self.request, &self.direct), self.arrived());
        let head = request.first_head();
        let blended = request.controls.blend.map(|blend| blend.around(head.sample, around.sources));
        let input = &match &blended {
            Some(blended) => {
                Until { source: blended, end: if head.source.is_stored() { NO_END } else { end } }
            }
            None => Until { source: around.sources.input, end },
        };
        let (sources, tape) = (Sources { input, ..around.sources }, &Until { source: around.tape, end });
        let source: &dyn Source = match head.source {
            // The engine follows the direct sound in silence, and so goes on from its phases.
            _ if self.is_left_to_direct_sound() => &Silence,
            SourceId::Tape => tape,
            _ if blended.is_some() => input,
            id => sources.get(id),
        };
        let (handover, levels) = (around.handover.filter(|_| self.takes_over), Some(&*around.levels));
        let work = work(&mut *self.engine, &FrameInput { request, source, sources, handover, levels });
        if self.is_spread && work > 0.0 {
            self.progress += work / (work + self.engine.work_left()) * (1.0 - self.progress);
        }
        if self.engine.is_done() { Step::Finish } else { Step::Stage }
    }

    fn finish_frame(&mut self, input: &dyn Source, levels: &mut LevelCurve) -> Step {
        if self.is_idle {
            self.block.clear();
        } else {
            self.engine.finish(&mut self.block);
        }
        let (controls, has_played) = (&self.queue[self.frame].controls, !self.is_left_to_direct_sound());
        let start = controls.centre - self.geometry.synthesis_length() as i64 / 2;
        self.mixer.advance(controls, levels, start);
        match &mut self.direct {
            Some(direct) => {
                direct.finish(&mut self.block, has_played, controls.settings.warps(), &self.mixer.gains()[1])
            }
            None => self.mixer.mix(&mut self.block, input, start),
        }
        self.frame += 1;
        Step::Request
    }

    /// Whether the next frame's work begins at `time`.
    pub fn begins_frame(&self, time: i64) -> bool {
        time == self.work_begins() + if self.has_begun() { self.hop() } else { 0 }
    }

    /// Gives the phases of the frame whose stages are done.
    pub fn hand_over(&mut self, sources: Sources<'_>, tape: &BufferedTape, handover: &mut Handover) {
        if !self.is_idle && self.step == Step::Finish {
            let request = engines_request(&self.request, &self.direct);
            let id = request.first_head().source;
            self.engine.hand_over(
                request,
                if id == SourceId::Tape { tape } else { sources.get(id) },
                handover,
            );
        }
    }

    /// Writes one channel of output from `time` on, no further than the next time that is [`due`](Self::due). The input
    /// has arrived for all of it.
    pub fn output(&self, channel: usize, time: i64, input: &dyn Source, out: &mut [f32]) {
        debug_assert!(time < self.due());
        // Until the first frame is begun the block is silent, and nothing is due later than a hop from now.
        let first = (time - self.work_begins()).max(0) as usize;
        out.copy_from_slice(&self.block[channel][first..][..out.len()]);
        if let Some(direct) = &self.direct {
            direct.add(channel, time, first, self.mixer.gains(), input, out);
        }
    }
}

/// With no latency, the engine gets the request that has been made from the frame's own.
fn engines_request<'a>(own: &'a FrameRequest, direct: &'a Option<Box<Direct>>) -> &'a FrameRequest {
    direct.as_ref().map_or(own, |direct| direct.request())
}
