//! One engine at one resolution, turned from frames into a stream.

use super::buffer::{Rows, zeroed};
use super::cue::Cue;
use super::engines::Render;
use super::geometry::Geometry;
use super::playhead::Playhead;
use super::settings::Settings;
use super::source::{Source, Until};
use super::window::smooth_step;

/// The frames that come before the first one heard whole.
const WARM_UP_HOPS: i64 = 3;
/// Frames this many hops before a jump already play from the new place, so that the crossfade is
/// over when the jump is due and a hit on the bar line is heard whole.
const JUMP_LEAD_HOPS: f64 = 1.25;

/// The controls at the present moment.
#[derive(Clone, Copy)]
pub(crate) struct Controls<'a> {
    pub settings: &'a Settings,
    pub playhead: &'a Playhead,
    pub notes: u32,
}

pub(crate) struct Voice {
    pub engine: Box<dyn Render>,
    geometry: Geometry,
    /// A ring of the frames that are cued and not yet finished.
    cues: Box<[Cue]>,
    /// The next frame to cue. Frame `n` is centred on sample `n * hop`.
    cued: i64,
    /// The frame in work.
    frame: i64,
    /// How many steps that frame takes, once it has begun, and how many are done.
    steps: Option<usize>,
    done: usize,
    /// How far the source went when it began.
    source_end: i64,
    /// Whether the engine has been left out because none of it was heard.
    resting: bool,
    /// The dry and wet gains at the end of the last block, and the frame's before it.
    gains: [(f32, f32); 2],
    block: Rows<f32>,
    dry: Box<[f32]>,
}

impl Voice {
    pub fn new(engine: Box<dyn Render>, geometry: Geometry, heads: usize) -> Self {
        Self {
            engine,
            geometry,
            cues: vec![Cue::new(heads); geometry.latency / geometry.hop + 2].into(),
            cued: 0,
            frame: 0,
            steps: None,
            done: 0,
            source_end: 0,
            resting: false,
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
        (self.cued, self.steps, self.resting) = (self.frame, None, false);
        self.gains = [settings.dry_and_wet_gains(); 2];
    }

    fn hop(&self) -> i64 {
        self.geometry.hop as i64
    }

    fn slot(&self, frame: i64) -> usize {
        frame.rem_euclid(self.cues.len() as i64) as usize
    }

    fn work_begins(&self) -> i64 {
        self.frame * self.hop() + self.geometry.lookahead() as i64
    }

    /// A frame's steps are spread evenly over its hop, so that no block of the host's gets them all.
    fn work_due(&self) -> i64 {
        self.work_begins()
            + self.steps.map_or(0, |steps| self.hop() * (self.done as i64 + 1) / (steps as i64 + 1))
    }

    /// When [`attend`](Self::attend) must next be called.
    pub fn due(&self) -> i64 {
        self.work_due().min(self.cued * self.hop())
    }

    pub fn attend(&mut self, time: i64, controls: Controls<'_>, source: &dyn Source) {
        while self.cued * self.hop() <= time {
            let (centre, slot) = (self.cued * self.hop(), self.slot(self.cued));
            let cue = &mut self.cues[slot];
            (cue.centre, cue.settings, cue.notes) = (centre, *controls.settings, controls.notes);
            cue.follow(controls.playhead);
            self.cued += 1;
        }
        while self.work_due() <= time {
            let cue = &self.cues[self.slot(self.frame)];
            match self.steps {
                None => (self.steps, self.done) = (Some(self.begin_frame(source)), 0),
                Some(steps) if self.done < steps => {
                    self.engine.step(self.done, cue, &Until { source, end: self.source_end });
                    self.done += 1;
                }
                Some(_) => self.finish_frame(source),
            }
        }
    }

    /// Moves the latest cues to where the playhead has just jumped.
    pub fn follow_jump(&mut self, time: i64, playhead: &Playhead) {
        // Before its mark, a head in reverse would be in the future.
        if playhead.places(time).any(|place| place.speed < 0.0) {
            return;
        }
        let earliest = time - (JUMP_LEAD_HOPS * self.hop() as f64) as i64;
        for frame in (earliest.div_euclid(self.hop()) + 1).max(self.frame + 1)..self.cued {
            self.cues[self.slot(frame)].follow(playhead);
        }
    }

    fn begin_frame(&mut self, source: &dyn Source) -> usize {
        let wanted_soon = (self.frame..self.cued).any(|frame| {
            let settings = &self.cues[self.slot(frame)].settings;
            !settings.bypass && settings.mix > 0.0
        });
        let heard = wanted_soon || self.gains.iter().any(|&(_, wet)| wet > 0.0);
        if heard && self.resting {
            self.engine.reset();
        }
        (self.resting, self.source_end) = (!heard, source.end());
        if heard { self.engine.begin(&self.cues[self.slot(self.frame)], source) } else { 0 }
    }

    fn finish_frame(&mut self, source: &dyn Source) {
        let cue = &self.cues[self.slot(self.frame)];
        if !self.resting {
            self.engine.finish(&mut self.block);
        }
        // The block lies around the centre of the frame before, so it heads for that one's gains.
        let [from, to] = self.gains;
        self.gains = [to, cue.settings.dry_and_wet_gains()];
        if from != (0.0, 1.0) || to != from {
            let start = cue.centre - self.geometry.span() as i64 / 2;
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
