//! Gets some bins of one frame's spectrum, by the cheapest of three ways.

use std::f64::consts::{PI, TAU};
use std::ops::Range;

use crate::dsp::buffer::{Rows, zeroed};
use crate::dsp::fft::{Complex, Fft, multiply};
use crate::dsp::geometry::Geometry;
use crate::dsp::simd::{LANES, dot, kernel, mul_add};
use crate::dsp::source::{Source, is_silent};
use crate::dsp::voice::smooth_step;
use crate::dsp::window::{hann, kaiser, window};

/// Up to this many bins, summing each directly costs less than a transform.
const MOST_DIRECT_BINS: usize = 12;
/// The samples that share one turn of the outer phasor in a direct sum.
const RUN: usize = 3 * LANES;
const DECIMATIONS: [usize; 2] = [8, 4];
/// With these, whatever would alias into the lower half of a decimated spectrum is 90 dB down.
const TAPS_PER_DECIMATION: usize = 12;
const DECIMATION_BETA: f64 = 9.0;
/// How many whole spectra are kept for other regions at the same position.
const KEPT_POSITIONS: usize = 3;

/// One frame of one channel.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct Request {
    pub channel: usize,
    pub at: i64,
    /// Where to fade the frame out, in samples from its centre.
    pub cut: Option<i64>,
}

pub(super) struct Analyser {
    window: Box<[f32]>,
    samples: Box<[f32]>,
    fft: Fft,
    cut_fade: usize,
    /// For a stretcher with several heads.
    shortcuts: Option<Shortcuts>,
}

struct Shortcuts {
    /// The windowed frame, with silence on both sides for the filters to run into.
    padded: Box<[f32]>,
    decimators: Box<[Decimator]>,
    /// One turn, clockwise, in as many steps as a frame has samples.
    circle: Box<[Complex]>,
    kept: Rows<Complex>,
    kept_requests: Box<[Option<Request>]>,
    oldest: usize,
}

struct Decimator {
    factor: usize,
    taps: Box<[f32]>,
    /// Undoes the filter's droop, for each bin that can be trusted.
    gains: Box<[f32]>,
    samples: Box<[f32]>,
    flat: Box<[f32]>,
    fft: Fft,
}

const PADDING: usize = DECIMATIONS[0] * TAPS_PER_DECIMATION / 2;

impl Analyser {
    pub fn new(geometry: &Geometry, heads: usize) -> Self {
        let (frame, slots) = (geometry.frame, KEPT_POSITIONS * geometry.channels);
        let shortcuts = (heads > 1).then(|| Shortcuts {
            padded: zeroed(frame + 2 * PADDING),
            decimators: DECIMATIONS.map(|factor| Decimator::new(frame, factor)).into(),
            circle: (0..frame).map(|step| Complex::cis((-TAU * step as f64 / frame as f64) as f32)).collect(),
            kept: Rows::new(slots, geometry.bins()),
            kept_requests: zeroed(slots),
            oldest: 0,
        });
        let cut_fade = geometry.hop / 6;
        Self {
            window: window(frame, hann),
            samples: zeroed(frame),
            fft: Fft::new(frame),
            cut_fade,
            shortcuts,
        }
    }

    pub fn begin_frame(&mut self) {
        if let Some(shortcuts) = &mut self.shortcuts {
            shortcuts.kept_requests.fill(None);
        }
    }

    /// Writes these bins of `spectrum`, and may spoil the others. Says whether there is any sound.
    pub fn analyse(
        &mut self,
        source: &dyn Source,
        request: Request,
        bins: Range<usize>,
        spectrum: &mut [Complex],
    ) -> bool {
        if let Some(shortcuts) = &self.shortcuts
            && let Some(slot) = shortcuts.kept_requests.iter().position(|&kept| kept == Some(request))
        {
            spectrum[bins.clone()].copy_from_slice(&shortcuts.kept[slot][bins]);
            return true;
        }
        if !self.read(source, request) {
            spectrum[bins].fill(Complex::ZERO);
            return false;
        }
        let Some(shortcuts) = &mut self.shortcuts else {
            self.fft.forward(&self.samples, &self.window, spectrum);
            return true;
        };
        let decimator = shortcuts.decimators.iter_mut().find(|decimator| bins.end <= decimator.gains.len());
        if bins.len() <= MOST_DIRECT_BINS || decimator.is_some() {
            let windowed = &mut shortcuts.padded[PADDING..][..self.window.len()];
            multiply(windowed, &self.samples, &self.window);
            match decimator {
                Some(decimator) if bins.len() > MOST_DIRECT_BINS => {
                    decimator.analyse(&shortcuts.padded, bins, spectrum)
                }
                _ => sum_bins(windowed, &shortcuts.circle, bins.start, &mut spectrum[bins]),
            }
        } else {
            let slot = shortcuts.oldest;
            self.fft.forward(&self.samples, &self.window, &mut shortcuts.kept[slot]);
            spectrum[bins.clone()].copy_from_slice(&shortcuts.kept[slot][bins]);
            shortcuts.kept_requests[slot] = Some(request);
            shortcuts.oldest = (slot + 1) % shortcuts.kept_requests.len();
        }
        true
    }

    fn read(&mut self, source: &dyn Source, request: Request) -> bool {
        let half = self.samples.len() as i64 / 2;
        if request.at - half >= source.end() {
            return false;
        }
        source.read(request.channel, request.at - half, &mut self.samples);
        if let Some(cut) = request.cut {
            let (kept, rest) = self.samples.split_at_mut((half + cut).clamp(0, 2 * half) as usize);
            rest.fill(0.0);
            for (distance, sample) in kept.iter_mut().rev().take(self.cut_fade).enumerate() {
                *sample *= smooth_step(distance as f32 / self.cut_fade as f32);
            }
        }
        !is_silent(&self.samples)
    }
}

impl Decimator {
    fn new(frame: usize, factor: usize) -> Self {
        let (length, size) = (TAPS_PER_DECIMATION * factor, frame / factor);
        let mut taps = window(length, |time| {
            let phase = PI * time * TAPS_PER_DECIMATION as f64;
            kaiser(time, DECIMATION_BETA) * if time == 0.0 { 1.0 } else { phase.sin() / phase }
        });
        taps[0] = 0.0;
        let mut response = zeroed(frame / 2 + 1);
        Fft::new(frame).forward(&taps, &vec![1.0; length], &mut response);
        let gains = response[..size / 4].iter().map(|response| factor as f32 / response.re).collect();
        Self { factor, taps, gains, samples: zeroed(size), flat: window(size, |_| 1.0), fft: Fft::new(size) }
    }

    fn analyse(&mut self, padded: &[f32], bins: Range<usize>, spectrum: &mut [Complex]) {
        decimate(&padded[PADDING - self.taps.len() / 2..], &self.taps, self.factor, &mut self.samples);
        self.fft.forward(&self.samples, &self.flat, spectrum);
        spectrum[bins.clone()].iter_mut().zip(&self.gains[bins]).for_each(|(bin, gain)| *bin *= gain);
    }
}

kernel! {
    fn decimate(samples: &[f32], taps: &[f32], factor: usize, out: &mut [f32]) {
        for (index, out) in out.iter_mut().enumerate() {
            *out = dot::<FMA>(&samples[index * factor..], taps);
        }
    }
}

kernel! {
    /// The transform at the bins from `first` on. The frame is cut into runs, the runs are summed
    /// with one phasor each, and then the one run that remains is summed with a phasor per sample.
    fn sum_bins(frame: &[f32], circle: &[Complex], first: usize, out: &mut [Complex]) {
        let size = circle.len();
        let around = |index: usize| if index >= size { index - size } else { index };
        for (bin, out) in (first..).zip(out) {
            let (mut real, mut imaginary) = ([0.0; RUN], [0.0; RUN]);
            let (mut index, stride) = (bin * (size / 2) % size, bin * RUN % size);
            for run in frame.as_chunks::<RUN>().0 {
                let turn = circle[index];
                for lane in 0..RUN {
                    real[lane] = mul_add::<FMA>(run[lane], turn.re, real[lane]);
                    imaginary[lane] = mul_add::<FMA>(run[lane], turn.im, imaginary[lane]);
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
}
