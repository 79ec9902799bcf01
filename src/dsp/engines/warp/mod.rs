//! `warp`: the Laguerre map as a live effect. The paper's own method is [`crate::laguerre::short_time`].
//!
//! The stretcher does the static warp, the pitch, the speed and the slow part of the vibrato, frame
//! by frame. It runs a little ahead, and the dispersion then does the rest on every sample.

mod dispersion;
mod paths;
mod shapes;
mod vibrato;

use dispersion::{GROUP, disperse, reach};
use paths::{Chorus, Paths};
use vibrato::{ChorusVoice, Vibrato};

use crate::dsp::analysis::handover::Handover;
use crate::dsp::control::geometry::Geometry;
use crate::dsp::control::stages::Stages;
use crate::dsp::engines::engine::{FrameEngine, FrameInput};
use crate::dsp::engines::snapshot::Snapshot;
use crate::dsp::input::source::Source;
use crate::dsp::math::buffer::{Rows, zeroed};
use crate::dsp::math::samples::is_silent;
use crate::dsp::math::window::smooth_step;
use crate::dsp::playhead::frame_params::FrameParams;
use crate::dsp::stretch::{FrequencyMap, LaguerreMap, Modification, Stretcher};

/// More would cost time, and spread a hit audibly between its lows and its highs.
const MAX_LEAD_SECONDS: f64 = 0.005;
/// Voices whose lags swing by this much have half lost their coherence, and half the make-up gain.
const COHERENT_SECONDS: f32 = 0.0005;

#[derive(Clone, Copy)]
enum Stage {
    BeginStretch { path: usize },
    Stretch,
    Modulate { path: usize },
    Disperse { path: usize, channel: usize },
}

pub(super) struct Warp {
    geometry: Geometry,
    /// Samples between the dispersion's taps. It keeps the vibrato's pivot near 24 kHz.
    stride: usize,
    lead: usize,
    vibrato: Vibrato,
    stretcher: Stretcher,
    /// The path whose state the stretcher has.
    lender: Option<usize>,
    paths: Paths,
    stages: Stages<Stage>,
    lags: Box<[f32]>,
    /// After a seek, the lags that the path would have had. It fades from these to the new ones.
    old_lags: Box<[f32]>,
    is_fading: bool,
    dispersed: Box<[f32]>,
    sum: Rows<f32>,
}

impl Warp {
    pub fn new(geometry: Geometry) -> Self {
        let (hop, channels) = (geometry.hop, geometry.channels);
        let stride = ((geometry.rate / 48_000.0).round() as usize).max(1);
        let lead =
            (geometry.lookahead() - geometry.frame / 2).min((MAX_LEAD_SECONDS * geometry.rate) as usize);
        let max_lag =
            (0..lead / stride).rev().find(|&lag| reach(lag as f32 + 0.5) <= lead / stride).unwrap_or(0);
        let paths = Paths::new(geometry, lead);
        let stretcher = Stretcher::for_lent_states(geometry);
        Self {
            geometry,
            stride,
            lead,
            vibrato: Vibrato::new(geometry, (max_lag * stride) as f32),
            stages: Stages::new(paths.all.len() * (stretcher.max_stages() + 2 + channels)),
            paths,
            stretcher,
            lags: zeroed(hop.next_multiple_of(GROUP)),
            old_lags: zeroed(hop.next_multiple_of(GROUP)),
            is_fading: false,
            lender: None,
            dispersed: zeroed(hop.next_multiple_of(GROUP)),
            sum: Rows::new(channels, hop),
        }
    }

    fn modification(&self, params: &FrameParams, chorus_voice: ChorusVoice) -> Modification {
        let (settings, bin_hz) = (&params.settings, self.geometry.bin_hz());
        let slow = self.vibrato.slow_cents(chorus_voice, self.geometry.synthesis_length() / 2 + self.lead);
        let warps = [
            LaguerreMap::new(settings.warp, settings.warp_pivot / bin_hz),
            LaguerreMap::new(slow.into(), self.geometry.rate / 2.0 / self.stride as f64 / bin_hz),
        ];
        let map = FrequencyMap { warps, ..Modification::of(params).map };
        Modification { map, formant_ratio: 1.0, delay: self.delay(chorus_voice), ..Modification::of(params) }
    }

    /// By how many samples the centre of a stretched frame is heard after the frame's time.
    fn delay(&self, chorus_voice: ChorusVoice) -> f64 {
        self.lead as f64
            - f64::from(self.vibrato.lag(chorus_voice, self.geometry.synthesis_length() / 2 + self.lead))
    }

    /// Lends the stretcher a path's state, until that path is modulated. Says how many stages it takes.
    fn begin_stretch(
        &mut self,
        path: usize,
        &FrameInput { params, source, handover, .. }: &FrameInput<'_>,
    ) -> usize {
        std::mem::swap(&mut self.stretcher.state, &mut self.paths.all[path].state);
        self.lender = Some(path);
        let (position, modification) = (
            params.position().later(self.lead as f64),
            self.modification(params, self.paths.all[path].chorus_voice),
        );
        self.stretcher.begin(source, &[position], modification, handover)
    }

    fn return_state(&mut self) {
        if let Some(path) = self.lender.take() {
            std::mem::swap(&mut self.stretcher.state, &mut self.paths.all[path].state);
        }
    }

    /// Appends the stretched hop to a path's line, and works out its lags.
    fn modulate(&mut self, index: usize) {
        let hop = self.geometry.hop;
        self.return_state();
        self.paths.extend_line(index);
        let path = &mut self.paths.all[index];
        let left = path.lag.take_if(|_| self.vibrato.has_leapt);
        self.vibrato.fill_lags(path.chorus_voice, &mut path.lag, &mut self.lags[..hop]);
        left.inspect(|&lag| self.vibrato.fill_left_lags(lag, &mut self.old_lags[..hop]));
        self.is_fading = left.is_some();
        for lags in [&mut self.lags, &mut self.old_lags].into_iter().take(1 + usize::from(self.is_fading)) {
            let (lags, spare) = lags.split_at_mut(hop);
            lags.iter_mut().for_each(|lag| *lag /= self.stride as f32);
            spare.fill(lags[hop - 1]);
        }
    }

    fn add_dispersed(&mut self, path: usize, channel: usize) {
        let (path, step) = (&self.paths.all[path], 1.0 / self.geometry.hop as f32);
        let [from, to] = path.gains;
        let fades = self.is_fading && self.lags != self.old_lags;
        let passes = [(&self.lags, [if fades { 0.0 } else { from }, to]), (&self.old_lags, [from, 0.0])];
        for (lags, [from, to]) in passes.into_iter().take(1 + usize::from(fades)) {
            let mut heard = &path.line[channel][self.lead..];
            if !is_silent(lags) && !is_silent(&path.line[channel]) {
                disperse(&path.line[channel], self.lead, self.stride, lags, &mut self.dispersed);
                heard = &self.dispersed;
            }
            for (index, (sum, heard)) in self.sum[channel].iter_mut().zip(heard).enumerate() {
                *sum += heard * (from + (to - from) * smooth_step(index as i32 as f32 * step));
            }
        }
    }
}

impl FrameEngine for Warp {
    fn reset(&mut self) {
        self.return_state();
        self.vibrato.reset();
        self.paths.reset();
    }

    fn begin(&mut self, input: &FrameInput<'_>) -> usize {
        let &FrameInput { params, source, .. } = input;
        self.vibrato.advance(params, source);
        let (voices, stereo) = (params.settings.warp_voices, params.settings.vibrato_stereo > 0.0);
        let incoherence = self.vibrato.swing_seconds / (self.vibrato.swing_seconds + COHERENT_SECONDS);
        let gain = (voices as f32).powf(0.4 * incoherence - 1.0);
        self.paths.arrange(Chorus { voices, stereo, slow: self.vibrato.is_slow(), gain });
        let first_stages = self.begin_stretch(0, input);
        self.stages.clear();
        for (index, path) in self.paths.all.iter().enumerate().filter(|(_, path)| path.is_heard()) {
            if index == 0 {
                self.stages.repeat(Stage::Stretch, first_stages);
            } else if path.is_stretched() {
                self.stages.push(Stage::BeginStretch { path: index });
                self.stages.repeat(Stage::Stretch, self.stretcher.max_stages());
            }
            self.stages.push(Stage::Modulate { path: index });
            self.stages
                .extend(self.paths.channels(path).map(|channel| Stage::Disperse { path: index, channel }));
        }
        self.sum.clear();
        self.stages.len()
    }

    fn run_next_stage(&mut self, input: &FrameInput<'_>) {
        let Some(stage) = self.stages.next() else { return };
        match stage {
            Stage::BeginStretch { path } => _ = self.begin_stretch(path, input),
            Stage::Stretch => self.stretcher.run_next_stage(input.source, input.handover),
            Stage::Modulate { path } => self.modulate(path),
            Stage::Disperse { path, channel } => self.add_dispersed(path, channel),
        }
    }

    fn hand_over(&mut self, params: &FrameParams, source: &dyn Source, handover: &mut Handover) {
        let first = &mut self.paths.all[0];
        std::mem::swap(&mut self.stretcher.state, &mut first.state);
        self.stretcher.hand_over(params.centre + self.lead as i64, source, handover);
        std::mem::swap(&mut self.stretcher.state, &mut first.state);
    }

    fn finish(&mut self, block: &mut Rows<f32>) {
        block.copy_from(&self.sum);
        self.paths.end_frame();
    }

    fn fill_snapshot(&self, snapshot: &mut Snapshot) {
        snapshot.vibrato_cents =
            [false, true].map(|right| self.vibrato.cents(ChorusVoice { voice: 0, right }, 0));
        snapshot.vibrato_phase = self.vibrato.phase();
    }
}
