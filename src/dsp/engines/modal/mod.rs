//! `modal`: a filter whose mask comes from the modal distribution, or oscillators on its ridges.
//!
//! It does not invert the distribution, because a smoothed or masked one cannot be inverted. The
//! paper's synthesis is [`crate::modal::synthesise`].

mod distribution;
mod filter;
mod frame;
mod mask;

mod removal;
mod ridges;

use distribution::Distribution;
use filter::Filter;
use frame::Frame;
use mask::{MAX_PEAK, Mask};

use crate::dsp::analysis::handover::Handover;
use crate::dsp::control::geometry::Geometry;
use crate::dsp::control::settings::{ModalSynthesis, Settings};
use crate::dsp::control::stages::{Share, Stages};
use crate::dsp::engines::engine::{FrameEngine, FrameInput};
use crate::dsp::engines::snapshot::{Snapshot, column};
use crate::dsp::input::source::Source;
use crate::dsp::math::buffer::Rows;
use crate::dsp::math::fft::Complex;
use crate::dsp::math::narrowing::with_hann;
use crate::dsp::math::phase::phasor;
use crate::dsp::playhead::frame_params::FrameParams;
use crate::dsp::playhead::{FramePosition, ReadPosition};
use crate::dsp::stretch::{FrequencyMap, Modification, Peak, Stretcher, peak_at};
use crate::dsp::tracks::{MAX_SINUSOIDS, OscillatorBank, OscillatorParams, Sinusoid, TrackerParams};

/// For an even load, a channel's pairs of bins get one stage for so many hertz of spacing.
const SPACING_HZ_PER_STAGE: f64 = 125.0;
const MAX_SHARES: usize = 8;

/// What makes a frame's sound.
#[derive(Clone, Copy, PartialEq)]
enum Synthesis {
    Filter,
    Oscillators,
    /// A frozen sound has no samples to filter, and a filter moves no frequency. So the stretcher plays
    /// what is frozen or warped, under the same mask.
    Stretcher,
}

impl Synthesis {
    fn of(params: &FrameParams) -> Self {
        match params.settings.modal_synthesis {
            ModalSynthesis::Oscillators => Self::Oscillators,
            ModalSynthesis::OuterProduct
                if params.position().speed == 0.0 || params.added_warp.moves_frequencies =>
            {
                Self::Stretcher
            }
            ModalSynthesis::OuterProduct => Self::Filter,
        }
    }
}

#[derive(Clone, Copy)]
enum Stage {
    Analyse { channel: usize },
    Correlate { channel: usize, share: Share },
    FindLags,
    Mask,
    UseMask,
    Filter { channel: usize },
    Overlap,
    Stretch,
    MaskPeaks,
    Track,
    Play(Share),
}

pub(super) struct Modal<const N: usize> {
    geometry: Geometry,
    stages: Stages<Stage>,
    frame_position: Option<FramePosition>,
    analysis_hop: Option<i64>,
    frame: Frame,
    /// The input's peak in the frame before.
    last_peak: f32,
    distribution: Distribution,
    mask: Mask,
    filter: Filter,
    sinusoids: Vec<Sinusoid<N>>,
    /// The tracker's defaults: the mask has already chosen what sounds.
    tracker_params: TrackerParams,
    bank: OscillatorBank<N>,
    stretcher: Stretcher,
}

impl<const N: usize> Modal<N> {
    pub fn new(geometry: Geometry) -> Self {
        let (frame, stretcher) = (Frame::new(&geometry), Stretcher::new(geometry, &[]));
        let lags = geometry.hop / frame.stride;
        let max_stages =
            geometry.channels * (2 + MAX_SHARES) + 6 + stretcher.max_stages() + OscillatorBank::<N>::STAGES;
        Self {
            geometry,
            stages: Stages::new(max_stages),
            frame_position: None,
            analysis_hop: None,
            last_peak: 0.0,
            distribution: Distribution::new(lags, geometry.frame),
            mask: Mask::new(frame.covered_bins()),
            filter: Filter::new(&geometry, &frame),
            frame,
            sinusoids: Vec::with_capacity(MAX_SINUSOIDS),
            tracker_params: TrackerParams::from(&Settings::default()),
            bank: OscillatorBank::new(geometry),
            stretcher,
        }
    }

    fn plan_sound(&mut self, params: &FrameParams, at: i64, source: &dyn Source) {
        let shares =
            ((params.settings.modal_spacing / SPACING_HZ_PER_STAGE).ceil() as usize).clamp(1, MAX_SHARES);
        for channel in 0..self.geometry.channels {
            self.stages.push(Stage::Analyse { channel });
            self.stages.split(shares, |share| Stage::Correlate { channel, share });
        }
        self.stages.extend([Stage::FindLags, Stage::Mask, Stage::UseMask]);
        let modification @ Modification { diffuse, time, delay, map, .. } =
            Modification { separates_channels: false, ..Modification::of(params) };
        match Synthesis::of(params) {
            Synthesis::Filter => {
                self.stages.extend((0..self.geometry.channels).map(|channel| Stage::Filter { channel }));
                self.stages.push(Stage::Overlap);
            }
            Synthesis::Stretcher => {
                // Each freeze starts from the phases that it finds.
                let position = params.position();
                let position = if position.speed == 0.0 {
                    ReadPosition { jumps: at as u32, ..position }
                } else {
                    position
                };
                let map = FrequencyMap { ratio: 1.0, ..map };
                self.plan_stretcher(
                    source,
                    position,
                    Modification { diffuse, time, delay, map, ..Modification::NONE },
                );
            }
            Synthesis::Oscillators if modification.renews(params.position().speed) => {
                self.plan_stretcher(source, params.position(), modification)
            }
            Synthesis::Oscillators => {}
        }
    }

    fn plan_stretcher(&mut self, source: &dyn Source, position: ReadPosition, modification: Modification) {
        let counts = self.stretcher.begin_with_peaks(source, &[position], modification);
        self.stages.repeat(Stage::Stretch, counts.analysis);
        self.stages.push(Stage::MaskPeaks);
        self.stages.repeat(Stage::Stretch, counts.synthesis);
    }

    /// With oscillators, the stretcher plays only what it renews, and they play the rest.
    fn mask_peaks(&mut self, params: &FrameParams) {
        let peaks = &mut self.stretcher.peaks.list;
        self.mask.apply(peaks);
        if Synthesis::of(params) == Synthesis::Oscillators {
            peaks.iter_mut().for_each(|peak| peak.gain = 0.0);
            for sinusoid in &mut self.sinusoids {
                let bin = (f64::from(sinusoid.hz) / self.geometry.bin_hz()).round() as usize;
                sinusoid.scale(peak_at(peaks, bin).map_or(1.0, Peak::kept));
            }
        }
    }

    fn continue_phases(&mut self, params: &FrameParams, handover: &Handover) {
        for Sinusoid { hz, values, rotation, .. } in &mut self.sinusoids {
            let bin = f64::from(*hz) / self.geometry.bin_hz();
            let bins = Handover::bins_around(bin.round() as usize, &(0..self.geometry.bins()));
            let heard = (bin * params.pitch_ratio(), 0.0);
            let turns = handover.rotation(bins, |channel, _| values[channel], heard, &self.geometry);
            *rotation = turns.map_or(Complex::ZERO, phasor::<false>);
        }
    }

    fn use_mask(&mut self, params: &FrameParams) {
        let Self { geometry, frame, distribution, mask, .. } = self;

        match Synthesis::of(params) {
            Synthesis::Filter => self.filter.prepare(mask),
            Synthesis::Oscillators => {
                ridges::find(
                    distribution,
                    mask,
                    frame,
                    geometry,
                    self.analysis_hop == Some(0),
                    &mut self.sinusoids,
                );
            }
            Synthesis::Stretcher => {}
        }
    }
}

impl<const N: usize> FrameEngine for Modal<N> {
    fn reset(&mut self) {
        (self.frame_position, self.frame.peak) = (None, 0.0);
        self.filter.reset();
        self.bank.reset();
        self.stretcher.reset();
    }

    fn begin(&mut self, &FrameInput { params, source, .. }: &FrameInput<'_>) -> usize {
        let frame_position = FramePosition::to(params.position(), self.frame_position);
        (self.analysis_hop, self.last_peak) =
            (frame_position.hop_from(self.frame_position.replace(frame_position)), self.frame.peak);
        self.frame.read(source, frame_position);
        self.distribution.begin(params.settings.modal_spacing / self.geometry.bin_hz());
        self.sinusoids.clear();
        self.stages.clear();
        if self.frame.peak > 0.0 {
            self.plan_sound(params, frame_position.at, source);
        }
        // Tracks that were playing fade out, whatever plays now.
        self.stages.push(Stage::Track);
        let is_played = Synthesis::of(params) == Synthesis::Oscillators;
        self.stages.split(if is_played { OscillatorBank::<N>::STAGES } else { 1 }, Stage::Play);
        let frame = self.geometry.frame as f32;
        self.stages.weigh(|stage| match stage {
            Stage::Analyse { .. }
            | Stage::Correlate { .. }
            | Stage::FindLags
            | Stage::Filter { .. }
            | Stage::Overlap => frame,
            Stage::Mask => 2.5 * frame,
            Stage::UseMask | Stage::MaskPeaks => {
                if is_played {
                    frame
                } else {
                    0.3 * frame
                }
            }
            Stage::Stretch => 0.0,
            Stage::Track => 2.0 * self.bank.tracking_work(),
            Stage::Play(share) => share.of_work(self.bank.playing_work(1)),
        });
        self.stages.len()
    }

    fn work_left(&self) -> f32 {
        self.stages.work_left() + self.stretcher.work_left()
    }

    fn run_next_stage(&mut self, &FrameInput { params, source, handover, .. }: &FrameInput<'_>) {
        let Some(stage) = self.stages.next() else { return };
        match stage {
            Stage::Analyse { channel } => self.frame.analyse(channel),
            Stage::Correlate { channel, share } => {
                self.distribution.correlate(&self.frame.spectra[channel], share)
            }
            Stage::FindLags => self.distribution.find_lags(self.geometry.channels),
            Stage::Mask => {
                self.distribution.transform();
                self.mask.shape(&self.distribution.power, self.geometry.bin_hz() as f32, &params.settings);
            }
            Stage::UseMask => self.use_mask(params),
            Stage::Filter { channel } => self.filter.apply(&mut self.frame, &self.mask, channel),
            Stage::Overlap => self.filter.overlap(&self.frame, &self.mask),
            Stage::Stretch => self.stretcher.run_next_stage(source, handover),
            Stage::MaskPeaks => self.mask_peaks(params),
            Stage::Track => {
                if let Some(handover) = handover {
                    self.continue_phases(params, handover);
                }
                self.bank.follow(&self.sinusoids, &self.tracker_params, params.chord, self.analysis_hop);
                self.bank.advance(&self.sinusoids, &OscillatorParams::of(params), self.analysis_hop);
            }
            Stage::Play(share) => self.bank.play(share),
        }
    }

    fn hand_over(&mut self, params: &FrameParams, source: &dyn Source, handover: &mut Handover) {
        match Synthesis::of(params) {
            _ if self.frame.peak == 0.0 => {}
            Synthesis::Oscillators => self.bank.hand_over(handover),
            Synthesis::Stretcher => self.stretcher.hand_over(params.centre, source, handover),
            Synthesis::Filter => {
                let rows = handover.write(0.0, params.position().sample == params.centre as f64);
                for (row, spectrum) in rows.iter_mut().zip(self.frame.spectra.iter()) {
                    // Under the frame's flat window, a peak's side lobes would outvote its top.
                    for (value, &bins) in row[1..].iter_mut().zip(spectrum.array_windows()) {
                        *value = with_hann(bins);
                    }
                }
            }
        }
    }

    fn finish(&mut self, block: &mut Rows<f32>) {
        self.stretcher.state.finish(block);
        self.filter.finish(block);
        self.bank.keep_under(MAX_PEAK * self.frame.peak.max(self.last_peak));
        self.bank.finish(block);
    }

    fn fill_snapshot(&self, snapshot: &mut Snapshot) {
        if self.frame.peak > 0.0 {
            let (power, gains) = (&self.distribution.power, &self.mask.gains);
            let filtered =
                |bin: usize| power.get(bin).map_or(0.0, |power| power.max(0.0) * gains[bin].powi(2));
            snapshot.distribution_db = column(filtered, self.geometry.bin_hz() as f32);
        }
        snapshot.add_tracks(&self.bank);
    }
}
