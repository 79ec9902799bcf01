//! Gets some bins of one frame's spectrum, by the cheapest of four ways: the whole transform, that of a
//! decimated copy, that of a double frame which neighbours share, or a direct sum for each bin.

use std::f64::consts::TAU;
use std::ops::Range;
use std::sync::Arc;

use super::band_groups::{BandGroup, is_past_the_sound};
use super::decimator::{DecimatedFrame, Decimator, FILTERS, Filter};
use super::double_frame::{self, DoubleFrame};
use super::forecast::{Forecast, ForecastStage};
use crate::dsp::control::geometry::Geometry;
use crate::dsp::input::source::Source;
use crate::dsp::math::buffer::{Aligned, Rows, zeroed};
use crate::dsp::math::fft::{Complex, Plan, multiply, multiply_points};
use crate::dsp::math::samples::{is_silent, peak};
use crate::dsp::math::simd::{LANES, kernel, mul_add};
use crate::dsp::math::table::{Table, shared};
use crate::dsp::math::window::{hann, smooth_step, window};

/// Up to this many bins, summing each directly costs less than a transform.
const MAX_DIRECT_BINS: usize = double_frame::MAX_BINS;
/// A double frame costs about as much as the direct sums of this many regions.
const SHARING_GROUPS: usize = 8;
/// The samples that share one value of the outer phasor in a direct sum.
const RUN: usize = 6 * LANES;
/// How many whole spectra are kept for other regions at the same position.
const KEPT_POSITIONS: usize = 3;
/// A transient is faded out of a frame over a 48th of it: 2.7 ms at `fine`.
const CUT_FADES_PER_FRAME: usize = 48;

/// A sound has stopped once it is 60 dB below the first half of its frame.
const STOPPED: f32 = 1e-3;

/// One frame of one channel.
#[derive(Clone, Copy, PartialEq)]
pub(crate) struct ChannelFrame {
    pub channel: usize,
    pub at: i64,
    /// Where to fade the frame out, in samples from its centre.
    pub cut: Option<i64>,
}

pub(crate) struct Analyser {
    hop: usize,
    window: Table<f32>,
    /// A frame, and then the scratch of its transform.
    samples: Aligned<f32>,
    /// `None` if frames are only ever decimated.
    plan: Option<Plan>,
    forecast: Option<Forecast>,
    /// From the cheapest on.
    decimators: Vec<Arc<Decimator>>,
    /// For a stretcher with several heads.
    shortcuts: Option<Shortcuts>,
}

struct Shortcuts {
    /// One turn, clockwise, in as many steps as a frame has samples.
    circle: Table<Complex>,
    windowed: Aligned<f32>,
    /// The first whole spectra of this frame, channel by channel.
    kept: Rows<Complex>,
    kept_frames: Box<[Option<ChannelFrame>]>,
    /// For a stretcher with many heads.
    double: Option<DoubleFrame>,
}

impl Analyser {
    pub fn new(geometry: &Geometry, heads: usize) -> Self {
        let (frame, slots) = (geometry.frame, KEPT_POSITIONS * geometry.channels);
        let window = shared(frame, |size| window(size, hann));
        if geometry.is_long() {
            let filter = Filter::of(geometry);
            let decimators = vec![Decimator::shared(frame, filter)];
            let samples =
                Aligned::new(decimators[0].plan.room().max(frame / geometry.decimation + filter.taps()));
            return Self {
                hop: geometry.hop,
                window,
                samples,
                plan: None,
                forecast: Some(Forecast::new(geometry)),
                decimators,
                shortcuts: None,
            };
        }
        let shortcuts = (heads > 1).then(|| Shortcuts {
            circle: shared(frame, |frame| {
                (0..frame).map(|step| Complex::cis((-TAU * step as f64 / frame as f64) as f32)).collect()
            }),
            windowed: Aligned::new(frame),
            kept: Rows::new(slots, geometry.bins()),
            kept_frames: zeroed(slots),
            double: (heads > 2 * SHARING_GROUPS).then(|| DoubleFrame::new(geometry)),
        });
        let decimators = FILTERS
            .into_iter()
            .filter(|filter| heads > 1 && filter.trusted_bins(frame) > 0)
            .map(|filter| Decimator::shared(frame, filter))
            .collect();
        let plan = Plan::new(frame);
        Self {
            hop: geometry.hop,
            window,
            samples: Aligned::new(plan.room().max(frame)),
            plan: Some(plan),
            forecast: None,
            decimators,
            shortcuts,
        }
    }

    /// Lets a single head get the bins below `end` from a decimated frame.
    pub fn allow_decimation(&mut self, end: usize) {
        if self.decimators.is_empty() {
            let filter = Filter::for_bins(self.window.len(), end);
            self.decimators.extend(filter.map(|filter| Decimator::shared(self.window.len(), filter)));
        }
    }

    pub fn reset(&mut self) {
        self.forecast.iter_mut().for_each(Forecast::reset);
    }

    /// The stages that predict what these band groups read and has not arrived, if frames are that long.
    pub fn plan_forecast(
        &mut self,
        source: &dyn Source,
        groups: &[BandGroup],
    ) -> impl Iterator<Item = ForecastStage> + use<> {
        let furthest = groups.iter().map(|group| group.at).max().unwrap_or(0);
        let has_jumped = groups.iter().all(|group| group.motion.analysis_hop.is_none());
        self.forecast
            .as_mut()
            .map(|forecast| forecast.begin(source, &self.decimators[0], furthest, has_jumped))
            .into_iter()
            .flatten()
    }

    pub fn forecast(&mut self, stage: ForecastStage, source: &dyn Source) {
        self.forecast
            .iter_mut()
            .for_each(|forecast| forecast.run(stage, source, &self.decimators[0], &mut self.samples));
    }

    pub fn begin_frame(&mut self) {
        if let Some(shortcuts) = &mut self.shortcuts {
            shortcuts.kept_frames.fill(None);
            shortcuts.double.iter_mut().for_each(DoubleFrame::forget);
        }
    }

    /// Transforms a double frame for the first of these band groups, if enough of them will share it.
    pub fn look_ahead(&mut self, source: &dyn Source, channel: usize, groups: &[BandGroup]) {
        let Some(double) = self.shortcuts.as_mut().and_then(|shortcuts| shortcuts.double.as_mut()) else {
            return;
        };
        let Some(sharing @ [first, .., last]) = groups.first_chunk::<SHARING_GROUPS>() else { return };
        if !double.holds(channel, first.at) && !is_past_the_sound(source, first.at, self.window.len()) {
            let centre = first.at + (last.at - first.at).signum() * double.room();
            if sharing.iter().all(|group| {
                group.bins.len() <= MAX_DIRECT_BINS && (group.at - centre).abs() <= double.room()
            }) {
                double.transform(source, channel, centre);
            }
        }
    }

    /// Writes these bins of `spectrum`, and may spoil the others. Says whether there is any sound.
    pub fn analyse(
        &mut self,
        source: &dyn Source,
        request: ChannelFrame,
        bins: Range<usize>,
        decimated: Option<&mut DecimatedFrame>,
        spectrum: &mut [Complex],
    ) -> bool {
        let sounding = !is_past_the_sound(source, request.at, self.window.len())
            && (decimated
                .and_then(|frame| self.analyse_decimated(source, request, bins.clone(), frame, spectrum)))
            .unwrap_or_else(|| self.analyse_whole(source, request, bins.clone(), spectrum));
        if !sounding {
            spectrum[bins].fill(Complex::ZERO);
        }
        sounding
    }

    /// `None` if the bins are too high.
    fn analyse_decimated(
        &mut self,
        source: &dyn Source,
        request: ChannelFrame,
        bins: Range<usize>,
        frame: &mut DecimatedFrame,
        spectrum: &mut [Complex],
    ) -> Option<bool> {
        let decimator = self
            .decimators
            .iter()
            .find(|decimator| bins.end <= decimator.corrections[0].len())
            .filter(|decimator| frame.has_room_for(decimator))?;
        let factor = decimator.factor as i64;
        let (centre, late) = (request.at.div_euclid(factor), request.at.rem_euclid(factor));
        let mut samples = decimator.slide(frame, source, request.channel, centre, &mut self.samples);
        let half = samples.len() as i64 / 2;
        let forecast = self.forecast.as_ref().filter(|forecast| forecast.is_needed_before(centre + half));
        if forecast.is_some() || request.cut.is_some() {
            let copy = &mut self.samples[..samples.len()];
            let missing = forecast
                .map_or(samples.len(), |forecast| forecast.complete(request.channel, centre - half, copy));
            copy[..missing].copy_from_slice(&samples[..missing]);
            request.cut.inspect(|cut| fade_out((cut + late) / factor, copy));
            samples = copy;
        }
        let gain =
            if self.forecast.is_some() { sounding_share(samples, self.hop / decimator.factor) } else { 1.0 };
        if gain == 0.0 || is_silent(samples) {
            return Some(false);
        }
        decimator.plan.load(samples, &decimator.windows[late as usize], spectrum);
        decimator.plan.transform(spectrum, &mut self.samples);
        multiply_points(&mut spectrum[bins.clone()], &decimator.corrections[late as usize][bins], gain);
        Some(true)
    }

    fn analyse_whole(
        &mut self,
        source: &dyn Source,
        request: ChannelFrame,
        bins: Range<usize>,
        spectrum: &mut [Complex],
    ) -> bool {
        let samples = &mut self.samples[..self.window.len()];
        if let Some(shortcuts) = &mut self.shortcuts {
            if let Some(slot) = shortcuts.kept_frames.iter().position(|&kept| kept == Some(request)) {
                spectrum[bins.clone()].copy_from_slice(&shortcuts.kept[slot][bins]);
                return true;
            }
            if bins.len() <= MAX_DIRECT_BINS && request.cut.is_none() {
                if let Some(double) =
                    shortcuts.double.as_ref().filter(|double| double.holds(request.channel, request.at))
                {
                    return double.analyse(request.channel, request.at, bins.start, &mut spectrum[bins]);
                }
                source.read_around(request.channel, request.at, false, samples);
                let sounding = !is_silent(samples);
                if sounding {
                    multiply(&mut shortcuts.windowed, samples, &self.window);
                    sum_bins(&shortcuts.windowed, &shortcuts.circle, bins.start, &mut spectrum[bins]);
                }
                return sounding;
            }
        }
        source.read_around(request.channel, request.at, false, samples);
        request.cut.inspect(|&cut| fade_out(cut, samples));
        let Some(plan) = self.plan.as_ref().filter(|_| !is_silent(samples)) else { return false };
        plan.load(samples, &self.window, spectrum);
        plan.transform(spectrum, &mut self.samples);
        // The top region is the last, so none would use its spectrum.
        if let Some(shortcuts) = self.shortcuts.as_mut().filter(|_| bins.end < spectrum.len()) {
            shortcuts.keep(request, spectrum);
        }
        true
    }
}

impl Shortcuts {
    fn keep(&mut self, request: ChannelFrame, spectrum: &[Complex]) {
        let mut slots = (request.channel * KEPT_POSITIONS..).take(KEPT_POSITIONS);
        if let Some(slot) = slots.find(|&slot| self.kept_frames[slot].is_none()) {
            self.kept[slot].copy_from_slice(spectrum);
            self.kept_frames[slot] = Some(request);
        }
    }
}

/// A long frame would ring on after a sound that stops dead. This is the gain that ends it.
fn sounding_share(frame: &[f32], hop: usize) -> f32 {
    let centre = frame.len() / 2;
    let (before, heard) = (peak(&frame[..centre]), peak(&frame[centre - 3 * hop / 2..centre + 3 * hop]));
    if heard >= STOPPED * before { 1.0 } else { heard / (STOPPED * before) }
}

/// Fades a frame out at `cut` samples from its centre.
fn fade_out(cut: i64, samples: &mut [f32]) {
    let (half, fade) = (samples.len() as i64 / 2, samples.len() / CUT_FADES_PER_FRAME);
    let (kept, rest) = samples.split_at_mut((half + cut).clamp(0, 2 * half) as usize);
    rest.fill(0.0);
    for (distance, sample) in kept.iter_mut().rev().take(fade).enumerate() {
        *sample *= smooth_step(distance as f32 / fade as f32);
    }
}

kernel!(
    /// The transform at the bins from `first` on. The frame is cut into runs, the runs are summed
    /// with one phasor each, and then the one run that remains is summed with a phasor per sample.
    fn sum_bins(frame: &[f32], circle: &[Complex], first: usize, out: &mut [Complex]) {
        let size = circle.len();
        let around = |index: usize| if index >= size { index - size } else { index };
        for (bin, out) in (first..).zip(out) {
            let (mut real, mut imaginary) = ([0.0; RUN], [0.0; RUN]);
            let (mut index, stride) = (bin * (size / 2) % size, bin * RUN % size);
            for run in frame.as_chunks::<RUN>().0 {
                let phasor = circle[index];
                for lane in 0..RUN {
                    real[lane] = mul_add::<FMA>(run[lane], phasor.re, real[lane]);
                    imaginary[lane] = mul_add::<FMA>(run[lane], phasor.im, imaginary[lane]);
                }
                index = around(index + stride);
            }
            (*out, index) = (Complex::ZERO, 0);
            for (&real, &imaginary) in real.iter().zip(&imaginary) {
                *out += Complex::new(real, imaginary) * circle[index];
                index = around(index + bin);
            }
        }
    }
);

#[cfg(test)]
mod tests {
    use super::*;
    use crate::dsp::math::simd::checks::*;
    use crate::dsp::{control::geometry::Format, control::settings::Resolution, input::source::Padded};

    #[test]
    fn every_way_gives_the_bins_of_the_whole_transform() {
        let geometry = Geometry::new(Format::new(44_100.0, 1).unwrap(), Resolution::Balanced);
        let recording = vec![test_values(9000, 1)];
        let (mut plain, mut analyser) = (Analyser::new(&geometry, 1), Analyser::new(&geometry, 2));
        let mut frame = DecimatedFrame::new(&geometry, geometry.bins());
        for bins in [3..9, 20..80, 100..170, 200..284, 200..350, 700..1000] {
            for at in [3000, 3360, 3361, 3096, 8000] {
                let request = ChannelFrame { channel: 0, at, cut: None };
                let mut wanted = vec![Complex::ZERO; geometry.bins()];
                plain.analyse(&Padded(&recording), request, bins.clone(), None, &mut wanted);
                for decimated in [None, Some(&mut frame), None] {
                    // Bins are about 20 high.
                    let mut got = vec![Complex::ZERO; geometry.bins()];
                    analyser.analyse(&Padded(&recording), request, bins.clone(), decimated, &mut got);
                    let misses: Vec<f32> = bins.clone().map(|bin| (got[bin] - wanted[bin]).norm()).collect();
                    assert_close(&misses, vec![0.0; bins.len()], 5e-3);
                }
                analyser.begin_frame();
            }
        }
    }

    #[test]
    fn direct_sums_are_the_transform_of_a_centred_frame() {
        let (frame, turn) = (test_values(2 * RUN, 1), |share: f32| Complex::cis(-TAU as f32 * share));
        let circle: Vec<Complex> =
            (0..frame.len()).map(|index| turn(index as f32 / frame.len() as f32)).collect();
        let plain = |bin: usize| {
            let sum: Complex = frame
                .iter()
                .enumerate()
                .map(|(index, sample)| circle[(index + RUN) * bin % frame.len()] * sample)
                .sum();
            [sum.re, sum.im]
        };
        for version in versions!(sum_bins) {
            let mut out = [Complex::ZERO; 5];
            version(&frame, &circle, 6, &mut out);
            assert_close(bytemuck::cast_slice(&out), (6..11).flat_map(plain), 1e-5);
        }
    }
}
