//! Gets some bins of one frame's spectrum, by the cheapest of three ways: the whole transform, that
//! of a decimated copy, or a direct sum for each bin.

use std::f64::consts::TAU;
use std::ops::Range;
use std::sync::Arc;

use super::decimator::{DecimatedFrame, Decimator, FACTORS};
use crate::dsp::control::geometry::Geometry;
use crate::dsp::input::source::Source;
use crate::dsp::math::buffer::{Rows, zeroed};
use crate::dsp::math::fft::{Complex, Fft, multiply};
use crate::dsp::math::samples::is_silent;
use crate::dsp::math::simd::{LANES, kernel, mul_add};
use crate::dsp::math::table::shared;
use crate::dsp::math::window::{hann, smooth_step, window};

/// Up to this many bins, summing each directly costs less than a transform.
const MAX_DIRECT_BINS: usize = 16;
/// The samples that share one value of the outer phasor in a direct sum.
const RUN: usize = 6 * LANES;
/// How many whole spectra are kept for other regions at the same position.
const KEPT_POSITIONS: usize = 3;
/// A transient is faded out of a frame over a 48th of it: 2.7 ms at `fine`.
const CUT_FADES_PER_FRAME: usize = 48;

/// One frame of one channel.
#[derive(Clone, Copy, PartialEq)]
pub(crate) struct FrameRequest {
    pub channel: usize,
    pub at: i64,
    /// Where to fade the frame out, in samples from its centre.
    pub cut: Option<i64>,
}

pub(crate) struct Analyser {
    window: Arc<[f32]>,
    samples: Box<[f32]>,
    fft: Fft,
    /// For a stretcher with several heads.
    shortcuts: Option<Shortcuts>,
}

struct Shortcuts {
    decimators: [Decimator; FACTORS.len()],
    /// One turn, clockwise, in as many steps as a frame has samples.
    circle: Box<[Complex]>,
    /// The first whole spectra of this frame, channel by channel.
    kept: Rows<Complex>,
    kept_requests: Box<[Option<FrameRequest>]>,
    /// Some more than a frame of each channel, and where it starts. Narrow regions lie close in
    /// time to their neighbours, so one reading serves many direct sums.
    nearby: Rows<f32>,
    nearby_starts: Box<[Option<i64>]>,
}

impl Analyser {
    pub fn new(geometry: &Geometry, heads: usize) -> Self {
        let (frame, slots) = (geometry.frame, KEPT_POSITIONS * geometry.channels);
        let shortcuts = (heads > 1).then(|| Shortcuts {
            decimators: FACTORS.map(|factor| Decimator::new(frame, factor)),
            circle: (0..frame).map(|step| Complex::cis((-TAU * step as f64 / frame as f64) as f32)).collect(),
            kept: Rows::new(slots, geometry.bins()),
            kept_requests: zeroed(slots),
            nearby: Rows::new(geometry.channels, frame * 3 / 2),
            nearby_starts: zeroed(geometry.channels),
        });
        Self {
            window: shared(frame, |size| window(size, hann)),
            samples: zeroed(frame),
            fft: Fft::new(frame),
            shortcuts,
        }
    }

    pub fn begin_frame(&mut self) {
        if let Some(shortcuts) = &mut self.shortcuts {
            shortcuts.kept_requests.fill(None);
            shortcuts.nearby_starts.fill(None);
        }
    }

    /// Writes these bins of `spectrum`, and may spoil the others. Says whether there is any sound.
    pub fn analyse(
        &mut self,
        source: &dyn Source,
        request: FrameRequest,
        bins: Range<usize>,
        decimated: Option<&mut DecimatedFrame>,
        spectrum: &mut [Complex],
    ) -> bool {
        let sounding = !is_past_the_sound(source, request.at, self.samples.len())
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
        request: FrameRequest,
        bins: Range<usize>,
        frame: &mut DecimatedFrame,
        spectrum: &mut [Complex],
    ) -> Option<bool> {
        let Shortcuts { decimators, circle, .. } = self.shortcuts.as_mut()?;
        let decimator = decimators.iter_mut().find(|decimator| bins.end <= decimator.gains.len())?;
        let (factor, samples) = (decimator.factor as i64, &mut self.samples[..decimator.window.len()]);
        samples.copy_from_slice(decimator.slide(
            frame,
            source,
            request.channel,
            request.at.div_euclid(factor),
        ));
        if !fade_out_and_check_sound(request.cut.map(|cut| cut / factor), samples) {
            return Some(false);
        }
        decimator.fft.forward(samples, &decimator.window, spectrum);
        let late = request.at.rem_euclid(factor) as usize;
        for bin in bins {
            spectrum[bin] *= circle[bin * late].conj() * decimator.gains[bin];
        }
        Some(true)
    }

    fn analyse_whole(
        &mut self,
        source: &dyn Source,
        request: FrameRequest,
        bins: Range<usize>,
        spectrum: &mut [Complex],
    ) -> bool {
        if let Some(shortcuts) = &mut self.shortcuts {
            if let Some(slot) = shortcuts.kept_requests.iter().position(|&kept| kept == Some(request)) {
                spectrum[bins.clone()].copy_from_slice(&shortcuts.kept[slot][bins]);
                return true;
            }
            if bins.len() <= MAX_DIRECT_BINS && request.cut.is_none() {
                multiply(&mut self.samples, shortcuts.read_nearby(source, request), &self.window);
                let sounding = !is_silent(&self.samples);
                if sounding {
                    sum_bins(&self.samples, &shortcuts.circle, bins.start, &mut spectrum[bins]);
                }
                return sounding;
            }
        }
        source.read_around(request.channel, request.at, false, &mut self.samples);
        if !fade_out_and_check_sound(request.cut, &mut self.samples) {
            return false;
        }
        self.fft.forward(&self.samples, &self.window, spectrum);
        // The top region is the last, so none would use its spectrum.
        if let Some(shortcuts) = self.shortcuts.as_mut().filter(|_| bins.end < spectrum.len()) {
            shortcuts.keep(request, spectrum);
        }
        true
    }
}

impl Shortcuts {
    fn read_nearby(&mut self, source: &dyn Source, request: FrameRequest) -> &[f32] {
        let (row, held) = (&mut self.nearby[request.channel], &mut self.nearby_starts[request.channel]);
        let (start, spare) =
            (request.at - self.circle.len() as i64 / 2, (row.len() - self.circle.len()) as i64);
        let from = held.filter(|from| (0..=spare).contains(&(start - from))).unwrap_or_else(|| {
            source.read(request.channel, start - spare / 2, row);
            start - spare / 2
        });
        *held = Some(from);
        &row[(start - from) as usize..]
    }

    fn keep(&mut self, request: FrameRequest, spectrum: &[Complex]) {
        let mut slots = (request.channel * KEPT_POSITIONS..).take(KEPT_POSITIONS);
        if let Some(slot) = slots.find(|&slot| self.kept_requests[slot].is_none()) {
            self.kept[slot].copy_from_slice(spectrum);
            self.kept_requests[slot] = Some(request);
        }
    }
}

/// Whether a frame of this length around sample `at` lies in the silence that the source ends with.
pub(crate) fn is_past_the_sound(source: &dyn Source, at: i64, frame: usize) -> bool {
    at - frame as i64 / 2 > source.silent_from() + Decimator::MAX_REACH
}

/// Fades a frame out at `cut` samples from its centre, and says whether any sound is left.
fn fade_out_and_check_sound(cut: Option<i64>, samples: &mut [f32]) -> bool {
    if let Some(cut) = cut {
        let (half, fade) = (samples.len() as i64 / 2, samples.len() / CUT_FADES_PER_FRAME);
        let (kept, rest) = samples.split_at_mut((half + cut).clamp(0, 2 * half) as usize);
        rest.fill(0.0);
        for (distance, sample) in kept.iter_mut().rev().take(fade).enumerate() {
            *sample *= smooth_step(distance as f32 / fade as f32);
        }
    }
    !is_silent(samples)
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
        let mut frame = DecimatedFrame::new(&geometry);
        for bins in [3..9, 20..80, 100..170, 200..350, 700..1000] {
            for at in [3000, 3360, 3361, 3096, 8000] {
                let request = FrameRequest { channel: 0, at, cut: None };
                let mut wanted = vec![Complex::ZERO; geometry.bins()];
                plain.analyse(&Padded(&recording), request, bins.clone(), None, &mut wanted);
                for decimated in [None, Some(&mut frame), None] {
                    // The decimated frame's window lies on a decimated sample. Bins are about 20 high.
                    let (within, mut got) =
                        (if decimated.is_some() && at % 8 != 0 { 0.6 } else { 5e-3 }, wanted.clone());
                    got.fill(Complex::ZERO);
                    analyser.analyse(&Padded(&recording), request, bins.clone(), decimated, &mut got);
                    let misses: Vec<f32> = bins.clone().map(|bin| (got[bin] - wanted[bin]).norm()).collect();
                    assert_close(&misses, vec![0.0; bins.len()], within);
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
