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
use crate::dsp::control::route::Method;
use crate::dsp::control::settings::Settings;
use crate::dsp::control::stages::{Share, Stages};
use crate::dsp::engines::engine::{FrameEngine, FrameInput};
use crate::dsp::engines::snapshot::{Snapshot, column};
use crate::dsp::input::source::Source;
use crate::dsp::math::buffer::Rows;
use crate::dsp::math::fft::Complex;
use crate::dsp::math::narrowing::with_hann;
use crate::dsp::math::phase::phasor;
use crate::dsp::playhead::FramePosition;
use crate::dsp::playhead::request::FrameRequest;
use crate::dsp::stretch::{Modification, Peak, Stretcher, peak_at};
use crate::dsp::tracks::{MAX_SINUSOIDS, OscillatorBank, OscillatorParams, Sinusoid, TrackerParams};

/// For an even load, a channel's pairs of bins get one stage for so many hertz of spacing.
const SPACING_HZ_PER_STAGE: f64 = 125.0;
const MAX_SHARES: usize = 8;

#[derive(Clone, Copy)]
enum Stage {
    Analyse {
        channel: usize,
    },
    Correlate {
        channel: usize,
        share: Share,
    },
    FindLags,
    Mask,
    UseMask,
    Filter {
        channel: usize,
    },
    Overlap,
    /// The stretcher's stages before and after its peaks are masked.
    FindPeaks,
    MaskPeaks,
    Synthesise,
    Track,
    Play(Share),
}

/// Which of the stages a frame has.
#[derive(Clone, Copy)]
struct Recipe {
    channels: usize,
    has_sound: bool,
    /// For each channel's correlation, and for the oscillators.
    correlating_stages: usize,
    playing_stages: usize,
    filters: bool,
    stretches: bool,
}

impl Recipe {
    fn stages(self) -> impl Iterator<Item = Stage> {
        let analysis = (0..self.channels).flat_map(move |channel| {
            let shares =
                Share::all(self.correlating_stages).map(move |share| Stage::Correlate { channel, share });
            [Stage::Analyse { channel }].into_iter().chain(shares)
        });
        let filtering = (0..self.channels).map(|channel| Stage::Filter { channel }).chain([Stage::Overlap]);
        let stretching = [Stage::FindPeaks, Stage::MaskPeaks, Stage::Synthesise];
        let sound = (analysis.chain([Stage::FindLags, Stage::Mask, Stage::UseMask]))
            .chain(filtering.filter(move |_| self.filters))
            .chain(stretching.into_iter().filter(move |_| self.stretches));
        // Tracks that were playing fade out, whatever plays now.
        (sound.filter(move |_| self.has_sound).chain([Stage::Track]))
            .chain(Share::all(self.playing_stages).map(Stage::Play))
    }
}

pub(super) struct Modal<const N: usize> {
    geometry: Geometry,
    stages: Stages<Stage>,
    frame_position: Option<FramePosition>,
    analysis_hop: Option<i64>,
    /// Where the head has stopped, if it has.
    stopped_at: Option<i64>,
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
        let longest = Recipe {
            channels: geometry.channels,
            has_sound: true,
            correlating_stages: MAX_SHARES,
            playing_stages: OscillatorBank::<N>::STAGES,
            filters: true,
            stretches: true,
        };
        Self {
            geometry,
            stages: Stages::with_room_for(longest.stages()),
            frame_position: None,
            analysis_hop: None,
            stopped_at: None,
            last_peak: 0.0,
            distribution: Distribution::new(lags, geometry.frame),
            mask: Mask::new(frame.covered_bins()),
            filter: Filter::new(&geometry, &frame),
            frame,
            sinusoids: Vec::with_capacity(MAX_SINUSOIDS),
            tracker_params: TrackerParams::from(&Settings::default()),
            // The distribution has no more ridges than lags.
            bank: OscillatorBank::new(geometry, lags),
            stretcher,
        }
    }

    fn recipe(&self, request: &FrameRequest) -> Recipe {
        let (method, shares) =
            (request.route.method, request.controls.settings.modal_spacing / SPACING_HZ_PER_STAGE);
        Recipe {
            channels: self.geometry.channels,
            has_sound: self.frame.peak > 0.0,
            correlating_stages: (shares.ceil() as usize).clamp(1, MAX_SHARES),
            playing_stages: if method == Method::Oscillators { OscillatorBank::<N>::STAGES } else { 1 },
            filters: method == Method::Filter,
            stretches: method == Method::MaskedStretcher
                || (method == Method::Oscillators && request.route.diffuses()),
        }
    }

    /// With oscillators, the stretcher plays only what it diffuses, and they play the rest.
    fn mask_peaks(&mut self, request: &FrameRequest) {
        let peaks = &mut self.stretcher.peaks.list;
        self.mask.apply(peaks);
        if request.route.method == Method::Oscillators {
            peaks.iter_mut().for_each(|peak| peak.gain = 0.0);
            for sinusoid in &mut self.sinusoids {
                let bin = (f64::from(sinusoid.hz) / self.geometry.bin_hz()).round() as usize;
                sinusoid.scale(peak_at(peaks, bin).map_or(1.0, Peak::kept));
            }
        }
    }

    fn continue_phases(&mut self, request: &FrameRequest, handover: &Handover) {
        for Sinusoid { hz, values, rotation, .. } in &mut self.sinusoids {
            let bin = f64::from(*hz) / self.geometry.bin_hz();
            let bins = Handover::bins_around(bin.round() as usize, &(0..self.geometry.bins()));
            let heard = bin * request.route.pitch_ratio;
            let turns = handover.rotation(bins, |channel, _| values[channel], heard, 0.0, &self.geometry);
            *rotation = turns.map_or(Complex::ZERO, phasor::<false>);
        }
    }

    fn use_mask(&mut self, request: &FrameRequest) {
        let Self { geometry, frame, distribution, mask, .. } = self;

        match request.route.method {
            Method::Filter => self.filter.prepare(mask),
            Method::Oscillators => {
                ridges::find(
                    distribution,
                    mask,
                    frame,
                    geometry,
                    self.analysis_hop == Some(0),
                    &mut self.sinusoids,
                );
            }
            _ => {}
        }
    }
}

impl<const N: usize> FrameEngine for Modal<N> {
    fn reset(&mut self) {
        (self.frame_position, self.stopped_at, self.frame.peak) = (None, None, 0.0);
        self.filter.reset();
        self.bank.reset();
        self.stretcher.reset();
    }

    fn begin(&mut self, &FrameInput { request, source, .. }: &FrameInput<'_>) -> f32 {
        let frame_position = FramePosition::to(request.position(), self.frame_position);
        (self.analysis_hop, self.last_peak) =
            (frame_position.hop_from(self.frame_position.replace(frame_position)), self.frame.peak);
        self.frame.read(source, frame_position);
        self.distribution.begin(request.controls.settings.modal_spacing / self.geometry.bin_hz());
        self.sinusoids.clear();
        request.jump.inspect(|&fade| self.stretcher.fade_jump(fade));
        self.bank.fade_jump(request.jump);
        // Each freeze starts from the phases that it finds.
        let stopped_at = (request.position().speed == 0.0).then_some(frame_position.at);
        if std::mem::replace(&mut self.stopped_at, stopped_at) != stopped_at
            && request.route.method != Method::Oscillators
        {
            self.stretcher.jump();
        }
        let (recipe, frame) = (self.recipe(request), self.geometry.frame as f32);
        let work = if recipe.has_sound && recipe.stretches {
            self.stretcher.begin_with_peaks(source, &[request.position()], Modification::of(request), true)
        } else {
            0.5 * frame
        };
        let is_played = request.route.method == Method::Oscillators;
        self.stages.plan(recipe.stages(), |stage| match stage {
            Stage::Analyse { .. }
            | Stage::Correlate { .. }
            | Stage::FindLags
            | Stage::Filter { .. }
            | Stage::Overlap
            | Stage::Mask => frame,
            Stage::UseMask | Stage::MaskPeaks => {
                if is_played {
                    frame
                } else {
                    0.3 * frame
                }
            }
            Stage::FindPeaks | Stage::Synthesise => 0.0,
            Stage::Track => 2.0 * self.bank.tracking_work(),
            Stage::Play(share) => share.of_work(self.bank.playing_work(1)),
        });
        work
    }

    fn is_done(&self) -> bool {
        self.stages.is_done()
    }

    fn work_left(&self) -> f32 {
        self.stages.work_left() + self.stretcher.work_left()
    }

    fn run_next_stage(&mut self, &FrameInput { request, source, handover, .. }: &FrameInput<'_>) -> f32 {
        let Some((stage, mut work)) = self.stages.next() else { return 0.0 };
        match stage {
            Stage::Analyse { channel } => self.frame.analyse(channel),
            Stage::Correlate { channel, share } => {
                self.distribution.correlate(&self.frame.spectra[channel], share)
            }
            Stage::FindLags => self.distribution.find_lags(self.geometry.channels),
            Stage::Mask => {
                self.distribution.transform();
                self.mask.shape(
                    &self.distribution.power,
                    self.geometry.bin_hz() as f32,
                    &request.controls.settings,
                );
            }
            Stage::UseMask => self.use_mask(request),
            Stage::Filter { channel } => self.filter.apply(&mut self.frame, &self.mask, channel),
            Stage::Overlap => self.filter.overlap(&self.frame, &self.mask),
            Stage::FindPeaks | Stage::Synthesise => {
                work = self.stretcher.run_next_stage(source, handover);
                let is_analysis = matches!(stage, Stage::FindPeaks);
                self.stages.repeat_unless(if is_analysis {
                    self.stretcher.has_peaks()
                } else {
                    self.stretcher.is_done()
                });
            }
            Stage::MaskPeaks => self.mask_peaks(request),
            Stage::Track => {
                if let Some(handover) = handover {
                    self.continue_phases(request, handover);
                }
                self.bank.follow(&self.sinusoids, &self.tracker_params, request.chord(), self.analysis_hop);
                self.bank.advance(&self.sinusoids, &OscillatorParams::of(request), self.analysis_hop);
            }
            Stage::Play(share) => self.bank.play(share),
        }
        work
    }

    fn hand_over(&mut self, request: &FrameRequest, source: &dyn Source, handover: &mut Handover) {
        match request.route.method {
            _ if self.frame.peak == 0.0 => {}
            Method::Oscillators => self.bank.hand_over(handover),
            Method::MaskedStretcher => self.stretcher.hand_over(request.controls.centre, source, handover),
            _ => {
                let rows = handover.write(0.0, request.position().sample == request.controls.centre as f64);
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
        self.stretcher.finish(block, 0);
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
