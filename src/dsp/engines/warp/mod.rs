//! The Laguerre map as a live effect: the `warp` engine, and `add-warp` after any other. The paper's own method is
//! [`crate::laguerre::short_time`].
//!
//! An engine does the static warp, the pitch, the speed and the slow part of the vibrato, frame
//! by frame. It runs a little ahead, and the dispersion then does the rest on every sample.

pub(crate) mod direct;
mod dispersion;
mod modulator;
mod paths;
mod shapes;
mod streams;
mod vibrato;

use modulator::{Modulator, add_faded};
use paths::{Chorus, Paths};
pub(super) use streams::{SharedStretcher, Streams};

use crate::dsp::analysis::handover::Handover;
use crate::dsp::control::geometry::Geometry;
use crate::dsp::control::stages::Stages;
use crate::dsp::engines::engine::{FrameEngine, FrameInput};
use crate::dsp::engines::snapshot::Snapshot;
use crate::dsp::input::source::Source;
use crate::dsp::math::buffer::Rows;
use crate::dsp::playhead::request::{FrameRequest, RequestSlot};

#[derive(Clone, Copy)]
enum Stage {
    /// The first path's stream is begun with the frame.
    BeginStream {
        path: usize,
    },
    /// All of the engine's stages.
    Stream,
    Collect {
        path: usize,
    },
    Modulate {
        path: usize,
    },
    Disperse {
        path: usize,
        channel: usize,
    },
}

impl Stage {
    /// For a path that is heard in these channels.
    fn of_path(
        path: usize,
        has_stream: bool,
        channels: impl Iterator<Item = usize>,
    ) -> impl Iterator<Item = Self> {
        let mut dispersion = channels.map(move |channel| Self::Disperse { path, channel }).peekable();
        ((has_stream && path > 0).then_some(Self::BeginStream { path }).into_iter())
            .chain(has_stream.then_some(Self::Stream))
            .chain([Self::Collect { path }])
            .chain(dispersion.peek().map(|_| Self::Modulate { path }))
            .chain(dispersion)
    }
}

pub(super) struct Warp<E> {
    engine: E,
    /// With the share of the warp that the engine does.
    request: RequestSlot,
    /// The engine's latest hop.
    fresh: Rows<f32>,
    modulator: Modulator,
    paths: Paths,
    stages: Stages<Stage>,
    /// Whether the warp was on in the last frame and is in this one. `None` before the first.
    is_on: Option<[bool; 2]>,
}

impl<E: Streams> Warp<E> {
    pub fn new(engine: E, geometry: Geometry, heads: usize) -> Self {
        let modulator = Modulator::new(geometry);
        let longest =
            (0..paths::count(&geometry)).flat_map(|path| Stage::of_path(path, true, 0..geometry.channels));
        Self {
            engine,
            request: RequestSlot::new(heads),
            fresh: Rows::new(geometry.channels, geometry.hop),
            paths: Paths::new(geometry, modulator.lead, modulator.delay_line(), E::HAS_MANY),
            modulator,
            stages: Stages::with_room_for(longest),
            is_on: None,
        }
    }

    /// Has the engine plan a path's stream, and says how much work that was.
    fn begin_stream(&mut self, path: usize, input: &FrameInput<'_>) -> f32 {
        let settings = &input.request.controls.settings;
        if settings.warps() {
            let share = self.modulator.frames_share(settings, self.paths.all[path].chorus_voice);
            self.request.make_warped(input.request, share);
        } else {
            self.request.make_moved(input.request, input.request.positions.iter().copied());
        }
        self.engine.select(path);
        self.engine.begin(&FrameInput { request: &self.request, ..*input })
    }

    /// The hop that the latest frame has completed.
    fn output(&self) -> &Rows<f32> {
        if self.is_on == Some([false; 2]) { &self.fresh } else { &self.modulator.sum }
    }

    /// Appends a hop to a path's delay line. The first path's also goes to the sum, while the warp fades in or out.
    fn collect(&mut self, path: usize) {
        if self.paths.all[path].has_stream() {
            self.engine.finish(&mut self.fresh);
            self.engine.select(0);
        }
        self.paths.extend_delay_line(path, &self.fresh);
        let shares = self.is_on.unwrap_or_default().map(|is_on| f32::from(!is_on));
        if path == 0 && shares[0] != shares[1] {
            self.modulator
                .sum
                .iter_mut()
                .zip(self.fresh.iter())
                .for_each(|(sum, fresh)| add_faded(sum, fresh, shares));
        }
    }
}

impl<E: Streams> FrameEngine for Warp<E> {
    fn reset(&mut self) {
        self.engine.reset();
        self.paths.reset();
        self.is_on = None;
    }

    fn begin(&mut self, input: &FrameInput<'_>) -> f32 {
        let (settings, last) = (&input.request.controls.settings, self.is_on.map(|[_, last]| last));
        let [was_on, is_on] = *self.is_on.insert([last.unwrap_or(settings.warps()), settings.warps()]);
        if is_on && last != Some(true) {
            self.modulator.vibrato.reset();
        }
        if was_on || is_on {
            self.modulator.vibrato.advance(input.request, input.source);
        }
        let chorus = Chorus {
            voices: if is_on { settings.warp_voices } else { 0 },
            stereo: (was_on || is_on) && settings.vibrato_stereo > 0.0,
            has_streams: E::HAS_MANY && self.modulator.vibrato.is_slow(),
            gain: self.modulator.gain(settings.warp_voices),
        };
        self.paths.arrange(chorus, |from, to| self.engine.fork(from, to));
        let work = self.begin_stream(0, input);

        let in_play =
            self.paths.all.iter().enumerate().filter(|&(index, path)| index == 0 || path.is_heard());
        let plan = in_play
            .flat_map(|(index, path)| Stage::of_path(index, path.has_stream(), self.paths.channels(path)));
        let ([modulating, dispersing], streaming) = (self.modulator.work(), self.engine.work_left());
        self.stages.plan(plan, |stage| match stage {
            Stage::BeginStream { .. } => streaming,
            Stage::Stream => 0.0,
            Stage::Collect { .. } => 0.1 * modulating,
            Stage::Modulate { .. } => modulating,
            Stage::Disperse { .. } => dispersing,
        });
        if was_on || is_on {
            self.modulator.sum.clear();
        }
        work
    }

    fn is_done(&self) -> bool {
        self.stages.is_done()
    }

    fn work_left(&self) -> f32 {
        self.stages.work_left() + self.engine.work_left()
    }

    fn run_next_stage(&mut self, input: &FrameInput<'_>) -> f32 {
        let Some((stage, mut work)) = self.stages.next() else { return 0.0 };
        match stage {
            Stage::BeginStream { path } => work = self.begin_stream(path, input),
            Stage::Stream => {
                work = self.engine.run_next_stage(&FrameInput { request: &self.request, ..*input });
                self.stages.repeat_unless(self.engine.is_done());
            }
            Stage::Collect { path } => self.collect(path),
            Stage::Modulate { path } => {
                let path = &mut self.paths.all[path];
                self.modulator.modulate(path.chorus_voice, &mut path.lag);
            }
            Stage::Disperse { path, channel } => {
                self.modulator.add_dispersed(self.paths.delay_line(path), channel, self.paths.all[path].gains)
            }
        }
        work
    }

    fn hand_over(&mut self, _: &FrameRequest, source: &dyn Source, handover: &mut Handover) {
        self.engine.hand_over(&self.request, source, handover);
    }

    fn finish(&mut self, block: &mut Rows<f32>) {
        block.copy_from(self.output());
    }

    fn fill_snapshot(&self, snapshot: &mut Snapshot) {
        self.engine.fill_snapshot(snapshot);
        if self.request.controls.settings.warps() {
            self.modulator.fill_snapshot(snapshot);
        }
    }
}
