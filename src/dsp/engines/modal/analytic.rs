//! The analytic signal around one position.

use crate::dsp::buffer::zeroed;
use crate::dsp::fft::{Complex, Fft};
use crate::dsp::window::{tukey, window};

/// The share of a frame at each end over which it fades. The rest is the signal as it is.
const SLOPE: f64 = 0.125;

/// A stretch of a complex signal, with its two parts apart so that they fill whole vectors.
#[derive(Clone)]
pub(super) struct Signal {
    pub re: Box<[f32]>,
    pub im: Box<[f32]>,
}

impl Signal {
    pub fn new(length: usize) -> Self {
        Self { re: zeroed(length), im: zeroed(length) }
    }

    pub fn clear(&mut self) {
        self.re.fill(0.0);
        self.im.fill(0.0);
    }

    /// Takes every `stride`th sample of `other`.
    pub fn gather(&mut self, other: &Self, stride: usize) {
        for (part, other) in [(&mut self.re, &other.re), (&mut self.im, &other.im)] {
            part.iter_mut().zip(other.chunks(stride)).for_each(|(sample, other)| *sample = other[0]);
        }
    }
}

pub(super) struct Hilbert {
    fft: Fft,
    taper: Box<[f32]>,
    scale: Box<[f32]>,
    scratch: Box<[Complex]>,
    /// The bins that the distribution covers.
    kept: usize,
}

impl Hilbert {
    pub fn new(frame: usize, kept: usize) -> Self {
        Self {
            fft: Fft::new(frame),
            taper: window(frame, |time| tukey(time, SLOPE)),
            scale: window(frame, |_| 1.0 / frame as f64),
            scratch: zeroed(frame / 2 + 1),
            kept,
        }
    }

    /// Gives a frame's spectrum, and the analytic signal of what is kept of it in the middle of `signal`.
    pub fn analyse(&mut self, samples: &[f32], spectrum: &mut [Complex], signal: &mut Signal) {
        self.fft.forward(samples, &self.taper, spectrum);
        signal.clear();
        for (part, turn) in [(&mut signal.re, Complex::ONE), (&mut signal.im, -Complex::I)] {
            let (kept, rest) = self.scratch.split_at_mut(self.kept + 1);
            kept.iter_mut().zip(&*spectrum).for_each(|(kept, bin)| *kept = bin * turn);
            rest.fill(Complex::ZERO);
            let margin = (part.len() - samples.len()) / 2;
            self.fft.add_inverse(&mut self.scratch, &self.scale, &mut part[margin..]);
        }
    }
}
