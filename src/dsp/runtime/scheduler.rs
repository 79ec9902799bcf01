//! One engine at one resolution, turned from frames into a stream.

use crate::dsp::analysis::handover::Handover;
use crate::dsp::control::geometry::Geometry;
use crate::dsp::control::params::Param;
use crate::dsp::control::settings::Settings;
use crate::dsp::engines::{FrameEngine, FrameInput};
use crate::dsp::input::source::{Source, Until};
use crate::dsp::math::buffer::{Rows, zeroed};
use crate::dsp::math::window::smooth_step;
use crate::dsp::playhead::frame_params::FrameParams;
use crate::dsp::playhead::{Playhead, ReadPosition, Revision};

/// The frames that come before the first one heard whole.
const WARM_UP_HOPS: i64 = 3;
/// A head that is further than this share of a hop from its corrected path jumps to it.
const MAX_SLIP_HOPS: f64 = 0.25;
/// Keeps a head's joins apart from its jumps, in one count.
const JOIN: u32 = 1 << 16;

/// The controls at the present moment.
#[derive(Clone, Copy)]
pub(crate) struct Controls<'a> {
    pub settings: &'a Settings,
    pub playhead: &'a Playhead,
    pub notes: u32,
    /// The phases to continue, during an engine switch.
    pub handover: Option<&'a Handover>,
}

pub(crate) struct FrameScheduler {
    pub engine: Box<dyn FrameEngine>,
    geometry: Geometry,
    /// A ring of the frames that are planned and not yet finished.
    queue: Box<[FrameParams]>,
    /// For each head, the jumps that joined a path which came too late for some of its frames.
    joins: Box<[u32]>,
    /// Whether another engine is taking over. This one keeps its own parameters until it has.
    leaving: bool,
    /// The next frame to plan. Frame `n` is centred on sample `n * hop`.
    planned: i64,
    /// The frame in work.
    frame: i64,
    /// How many stages that frame takes, once it has begun, and how many are done.
    steps: Option<usize>,
    done: usize,
    /// How far the source went when it began.
    source_end: i64,
    /// Whether the engine has been left out because none of it was heard.
    idle: bool,
    /// The dry and wet gains at the end of the last block, and the frame's before it.
    gains: [(f32, f32); 2],
    block: Rows<f32>,
    dry: Box<[f32]>,
}

impl FrameScheduler {
    pub fn new(engine: Box<dyn FrameEngine>, geometry: Geometry, heads: usize) -> Self {
        Self {
            engine,
            geometry,
            queue: vec![FrameParams::new(heads); geometry.latency / geometry.hop + 2].into(),
            joins: zeroed(heads),
            leaving: false,
            planned: 0,
            frame: 0,
            steps: None,
            done: 0,
            source_end: 0,
            idle: false,
            gains: [(0.0, 0.0); 2],
            block: Rows::new(geometry.channels, geometry.hop),
            dry: zeroed(geometry.hop),
        }
    }

    pub fn latency(&self) -> usize {
        self.geometry.latency
    }

    /// Starts afresh. The output is whole from `time` plus the latency on.
    pub fn start(&mut self, time: i64, settings: &Settings) {
        self.engine.reset();
        self.block.clear();
        self.frame = time.div_euclid(self.hop()) - WARM_UP_HOPS;
        (self.planned, self.steps, self.idle, self.leaving) = (self.frame, None, false, false);
        self.gains = [settings.dry_and_wet_gains(); 2];
    }

    fn hop(&self) -> i64 {
        self.geometry.hop as i64
    }

    fn slot(&self, frame: i64) -> usize {
        frame.rem_euclid(self.queue.len() as i64) as usize
    }

    fn work_begins(&self) -> i64 {
        self.frame * self.hop() + self.geometry.lookahead() as i64
    }

    /// A frame's stages are spread evenly over its hop, so that no block of the host's gets them all.
    fn work_due(&self) -> i64 {
        self.work_begins()
            + self.steps.map_or(0, |steps| self.hop() * (self.done as i64 + 1) / (steps as i64 + 1))
    }

    /// When [`run_due`](Self::run_due) must next be called.
    pub fn due(&self) -> i64 {
        self.work_due().min(self.planned * self.hop())
    }

    pub fn run_due(&mut self, time: i64, controls: Controls<'_>, source: &dyn Source) {
        while self.planned * self.hop() <= time {
            self.plan(controls);
        }
        while self.work_due() <= time {
            let params = &self.queue[self.slot(self.frame)];
            match self.steps {
                None => (self.steps, self.done) = (Some(self.begin_frame(source, controls.handover)), 0),
                Some(steps) if self.done < steps => {
                    let source = &Until { source, end: self.source_end };
                    self.engine.step(self.done, &FrameInput { params, source, handover: controls.handover });
                    self.done += 1;
                }
                Some(_) => self.finish_frame(source),
            }
        }
    }

    fn plan(&mut self, Controls { settings, playhead, notes, .. }: Controls<'_>) {
        let (centre, hop, slots) =
            (self.planned * self.hop(), self.hop(), [self.slot(self.planned - 1), self.slot(self.planned)]);
        self.planned += 1;
        let Ok([last, params]) = self.queue.get_disjoint_mut(slots) else { return };
        (params.centre, params.notes) = (centre, notes);
        params.follow_clock(playhead);
        if self.leaving && !last.settings.can_stretch() {
            params.settings = last.settings;
            params
                .positions
                .iter_mut()
                .zip(&last.positions)
                .for_each(|(position, last)| *position = last.later(hop as f64));
        } else {
            params.settings = *settings;
            if self.leaving {
                let own =
                    Param::ALL.iter().filter(|&&param| param == Param::Engine || param.engine().is_some());
                own.for_each(|&param| params.settings.set(param, last.settings.get(param)));
            }
            for ((position, now), joins) in
                params.positions.iter_mut().zip(playhead.positions(centre)).zip(&self.joins)
            {
                *position = ReadPosition { jumps: now.jumps.wrapping_add(*joins), ..now };
            }
        }
    }

    /// Makes way for another engine. One that cannot stretch no longer follows the playhead.
    pub fn leave(&mut self) {
        self.leaving = true;
    }

    /// The settings of the latest planned frame.
    pub fn settings(&self) -> &Settings {
        &self.queue[self.slot(self.planned - 1)].settings
    }

    /// Whether the next frame's work begins at `time`.
    pub fn begins_frame(&self, time: i64) -> bool {
        time == self.work_begins() + if self.steps.is_some() { self.hop() } else { 0 }
    }

    /// Gives the phases of the frame whose stages are done.
    pub fn hand_over(&mut self, source: &dyn Source, handover: &mut Handover) {
        if !self.idle && self.steps == Some(self.done) {
            self.engine.hand_over(&self.queue[self.slot(self.frame)], source, handover);
        }
    }

    /// Corrects the parameters of the frames that have not begun. A frame is heard from half a synthesis window before
    /// its centre, so correcting from that much earlier ends each fade on the line.
    pub fn revise(
        &mut self,
        Revision { since, mix }: Revision,
        Controls { settings, playhead, .. }: Controls<'_>,
    ) {
        if self.leaving && !self.settings().can_stretch() {
            return;
        }
        let (hop, lead) = (self.hop(), self.geometry.synthesis_length() as i64 / 2);
        let (first, unbegun) =
            ((since - lead).div_euclid(hop) + 1, self.frame + i64::from(self.steps.is_some()));
        if first < unbegun && self.steps.is_some() {
            let begun = &self.queue[self.slot(self.frame)];
            for (head, (joins, was)) in self.joins.iter_mut().zip(&begun.positions).enumerate() {
                let Some(now) = playhead.position_of_frame(head, begun.centre, lead) else { continue };
                // Only a jump brings the phases back to the source's at once.
                let is_neutral_again = now.speed != was.speed && now.speed.abs() == 1.0;
                if is_neutral_again || (now.sample - was.sample).abs() > MAX_SLIP_HOPS * hop as f64 {
                    *joins = joins.wrapping_add(JOIN);
                }
            }
        }
        for frame in first.max(unbegun)..self.planned {
            let params = &mut self.queue[self.slot(frame)];
            params.follow_clock(playhead);
            if mix {
                params.settings.mix = settings.mix;
            }
            for (head, (position, joins)) in params.positions.iter_mut().zip(&self.joins).enumerate() {
                if let Some(now) = playhead.position_of_frame(head, params.centre, lead) {
                    *position = ReadPosition { jumps: now.jumps.wrapping_add(*joins), ..now };
                }
            }
        }
    }

    fn begin_frame(&mut self, source: &dyn Source, handover: Option<&Handover>) -> usize {
        let wanted_soon = (self.frame..self.planned).any(|frame| {
            let settings = &self.queue[self.slot(frame)].settings;
            !settings.bypass && settings.mix > 0.0
        });
        let heard = wanted_soon || self.gains.iter().any(|&(_, wet)| wet > 0.0);
        if heard && self.idle {
            self.engine.reset();
        }
        (self.idle, self.source_end) = (!heard, source.end());
        if heard {
            self.engine.begin(&FrameInput { params: &self.queue[self.slot(self.frame)], source, handover })
        } else {
            0
        }
    }

    fn finish_frame(&mut self, source: &dyn Source) {
        let params = &self.queue[self.slot(self.frame)];
        if !self.idle {
            self.engine.finish(&mut self.block);
        }
        // The block lies around the centre of the frame before, so it heads for that one's gains.
        let [from, to] = self.gains;
        self.gains = [to, params.settings.dry_and_wet_gains()];
        if from != (0.0, 1.0) || to != from {
            let start = params.centre - self.geometry.synthesis_length() as i64 / 2;
            for (channel, wet) in self.block.iter_mut().enumerate() {
                source.read(channel, start, &mut self.dry);
                let step = 1.0 / wet.len() as f32;
                for (index, (wet, dry)) in wet.iter_mut().zip(&self.dry).enumerate() {
                    let along = smooth_step(index as f32 * step);
                    *wet =
                        dry * (from.0 + along * (to.0 - from.0)) + *wet * (from.1 + along * (to.1 - from.1));
                }
            }
        }
        (self.frame, self.steps) = (self.frame + 1, None);
    }

    /// One channel of output, from `time` to the next time that is [`due`](Self::due) at least.
    pub fn output(&self, channel: usize, time: i64) -> &[f32] {
        // Until the first frame is begun the block is silent, and no stretch is longer than a hop.
        &self.block[channel][(time - self.work_begins()).max(0) as usize..]
    }
}
