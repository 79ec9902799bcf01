//! One track's oscillator: its phase, frequency and level from one frame's centre to the next.

use std::ops::Range;

use super::sinusoid::Sinusoid;
use crate::dsp::control::geometry::Geometry;
use crate::dsp::control::settings::{PartialPhase, Settings};
use crate::dsp::math::fft::Complex;
use crate::dsp::math::laguerre_map::LaguerreMap;
use crate::dsp::math::phase::{Pull, angle, phasor, wrap, wrap_precise};
use crate::dsp::playhead::chord::Chord;
use crate::dsp::playhead::request::FrameRequest;

/// The frequency that `spread` leaves where it is.
const SPREAD_CENTRE_HZ: f64 = 440.0;
/// Tracks fade out over these shares of the sample rate, and over these hertz on their way to 0.
const TOP_FADE: Range<f64> = 0.46..0.495;
const BOTTOM_FADE_HZ: Range<f64> = 4.0..16.0;
/// A track on its way to its sinusoid's phase rotation is never detuned by more than this.
const MAX_DETUNING_HZ: f64 = 3.0;
/// A level that changes by no more than this share of its power in a hop changes in a straight line.
const STEADY_POWER: f32 = 0.8;
const SHORT_HOP_SECONDS: f64 = 0.006;

/// How tracks are played.
#[derive(Clone, Copy)]
pub(crate) struct OscillatorParams {
    pub ratio: f64,
    pub spread: f64,
    pub shift_hz: f64,
    pub formant_ratio: f64,
    pub phase: PartialPhase,
    pub warps: [LaguerreMap; 2],
    pub chord: Option<Chord>,
}

impl OscillatorParams {
    /// The frame's pitch, formants, chord and added warp, and nothing else changed.
    pub fn of(request: &FrameRequest) -> Self {
        let (ratio, formant_ratio) = (request.route.pitch_ratio, request.route.formant_ratio);
        Self {
            ratio,
            spread: 1.0,
            shift_hz: 0.0,
            formant_ratio,
            phase: PartialPhase::Cubic,
            warps: request.added_warp.maps,
            chord: request.chord(),
        }
    }

    /// With the controls of the `partials` engine too.
    pub fn of_partials(request: &FrameRequest) -> Self {
        let Settings { partial_spread: spread, partial_shift: shift_hz, partial_phase: phase, .. } =
            request.controls.settings;
        Self { spread, shift_hz, phase, ..Self::of(request) }
    }

    pub fn keeps_shape(&self) -> bool {
        self.phase == PartialPhase::Cubic && self.spread == 1.0 && self.shift_hz == 0.0
    }

    /// Where a frequency goes, and the slope there.
    fn map(&self, hz: f64) -> (f64, f64) {
        let spread = if self.spread == 1.0 {
            hz
        } else {
            SPREAD_CENTRE_HZ * (hz / SPREAD_CENTRE_HZ).powf(self.spread)
        };
        let moved = (self.ratio * spread + self.shift_hz, self.ratio * self.spread * spread / hz);
        self.warps.iter().fold(moved, |(hz, slope), warp| {
            let (warped, steepness) = warp.at(hz);
            (warped, slope * steepness)
        })
    }
}

/// Fades a track out on its way to either end of the spectrum.
pub(super) fn edge_gain(hz: f64, geometry: &Geometry) -> f32 {
    let fade = |range: Range<f64>, at: f64| ((at - range.start) / (range.end - range.start)).clamp(0.0, 1.0);
    (fade(BOTTOM_FADE_HZ, hz) * (1.0 - fade(TOP_FADE, hz / geometry.rate))) as f32
}

/// A track's state at the last frame's centre.
#[derive(Clone, Copy)]
pub(super) struct Oscillator<const N: usize> {
    /// Whether it was seen there.
    running: bool,
    source_hz: f64,
    /// The track's phase in the source, and each channel's amplitude and phase against it.
    source_phase: f32,
    shape: [Complex; N],
    /// In turns, and turns per hop.
    phase: f32,
    pub frequency: f64,
    pub gain: f32,
}

/// One track over one hop, in which time runs from 0 to 1.
#[derive(Clone, Copy)]
pub(super) struct Segment<const N: usize> {
    /// The coefficients of its phase, a cubic.
    pub phase: [f32; 4],
    /// Whether its level changes so much that a straight fade would leave a corner.
    pub eased: bool,
    pub from: [Complex; N],
    pub to: [Complex; N],
}

impl<const N: usize> Oscillator<N> {
    pub const SILENT: Self = Self {
        running: false,
        source_hz: 0.0,
        source_phase: 0.0,
        shape: [Complex::ZERO; N],
        phase: 0.0,
        frequency: 0.0,
        gain: 0.0,
    };

    /// Moves on to a sinusoid that lies `analysis_hop` samples of source after the last, and gives what is
    /// heard on the way.
    pub fn follow(
        &mut self,
        sinusoid: &Sinusoid<N>,
        gain: f32,
        params: &OscillatorParams,
        analysis_hop: f64,
        geometry: &Geometry,
    ) -> Option<Segment<N>> {
        let mut last = *self;
        self.source_hz = f64::from(sinusoid.hz);
        let (hz, slope) = params.map(self.source_hz);
        self.gain = gain * edge_gain(hz, geometry);
        self.frequency = hz.clamp(0.0, TOP_FADE.end * geometry.rate) * geometry.hop_seconds();
        self.running = true;
        let mut turns = self.frequency;
        if last.running {
            let seen = sinusoid.values.iter().zip(&last.shape).take(geometry.channels);
            self.source_phase = angle::<false>(seen.map(|(value, shape)| value * shape.conj()).sum());
            turns = (last.frequency + self.frequency) / 2.0;
            if params.phase == PartialPhase::Cubic && analysis_hop != 0.0 {
                turns += (slope * self.miss_hz(&last, analysis_hop, geometry) * geometry.hop_seconds())
                    .clamp(-1.0, 1.0);
            }
            if params.keeps_shape() && sinusoid.rotation != Complex::ZERO {
                let rotation = last.phase + wrap_precise(turns) as f32 - self.source_phase;
                let pull = Pull::new(geometry.hop_seconds(), MAX_DETUNING_HZ);
                turns += f64::from(pull.towards(angle::<false>(sinusoid.rotation), rotation));
            }
        } else {
            // A track is born at its measured phase, and fades in at a steady frequency.
            self.source_phase = 0.0;
            last = Self {
                phase: angle::<false>(sinusoid.rotation) - wrap_precise(turns) as f32,
                gain: 0.0,
                ..*self
            };
        }
        let unrotated = phasor::<false>(-self.source_phase);
        self.shape = sinusoid.values.map(|value| value * unrotated);
        self.arrive(&last, turns, geometry)
    }

    /// Each channel's output at the last frame's centre, before its gain.
    pub fn values(&self) -> [Complex; N] {
        self.shape.map(|value| value * phasor::<false>(self.phase))
    }

    /// Fades out at a steady frequency, for a track that is not seen.
    pub fn fade_out(&mut self, geometry: &Geometry) -> Option<Segment<N>> {
        let last = *self;
        (self.running, self.gain) = (false, 0.0);
        self.arrive(&last, last.frequency, geometry)
    }

    /// By how much the measured phases say that the mean frequency was not that of the two ends.
    fn miss_hz(&self, last: &Self, analysis_hop: f64, geometry: &Geometry) -> f64 {
        let seconds = analysis_hop / geometry.rate;
        let expected = (last.source_hz + self.source_hz) / 2.0 * seconds;
        let max_hz = 2.0 * geometry.bin_hz() + (self.source_hz - last.source_hz).abs();
        (wrap_precise(f64::from(self.source_phase - last.source_phase) - expected) / seconds)
            .clamp(-max_hz, max_hz)
    }

    /// Takes the phase that lies this many `turns` after the `last` one, and gives the way there.
    fn arrive(&mut self, last: &Self, turns: f64, geometry: &Geometry) -> Option<Segment<N>> {
        self.phase = wrap(last.phase + wrap_precise(turns) as f32);
        (last.gain > 0.0 || self.gain > 0.0).then(|| {
            let [before, after] = [last, self].map(|state| {
                state.shape[..geometry.channels].iter().map(Complex::norm_sqr).sum::<f32>()
                    * state.gain
                    * state.gain
            });
            // The same step makes a sharper corner in a shorter hop.
            let steady =
                1.0 - (1.0 - STEADY_POWER) * (geometry.hop_seconds() / SHORT_HOP_SECONDS).min(1.0) as f32;
            let (start, end) = (last.frequency, self.frequency);
            let cubic =
                [f64::from(last.phase), start, 3.0 * turns - 2.0 * start - end, start + end - 2.0 * turns];
            Segment {
                phase: cubic.map(|term| term as f32),
                eased: before.min(after) < steady * before.max(after),
                from: last.shape.map(|value| value * last.gain),
                to: self.shape.map(|value| value * self.gain),
            }
        })
    }
}
