//! The real Fourier transform, with its scratch, for frames that are centred on their position.

use std::sync::Arc;

use realfft::{ComplexToReal, RealFftPlanner, RealToComplex};

use super::buffer::zeroed;
use super::simd::kernel;

pub(crate) type Complex = realfft::num_complex::Complex<f32>;

thread_local! {
    /// Engines share their plans, which saves most of the time and memory of activation.
    static PLANNER: std::cell::RefCell<RealFftPlanner<f32>> = RealFftPlanner::new().into();
}

/// Phases are those at the middle of the frame. Neither direction scales.
pub(crate) struct Fft {
    forward: Arc<dyn RealToComplex<f32>>,
    inverse: Arc<dyn ComplexToReal<f32>>,
    /// The frame with its middle first.
    turned: Box<[f32]>,
    scratch: Box<[Complex]>,
}

impl Fft {
    /// `size` is even.
    pub fn new(size: usize) -> Self {
        let (forward, inverse) = PLANNER
            .with_borrow_mut(|planner| (planner.plan_fft_forward(size), planner.plan_fft_inverse(size)));
        let scratch = zeroed(forward.get_scratch_len().max(inverse.get_scratch_len()));
        Self { forward, inverse, turned: zeroed(size), scratch }
    }

    /// The spectrum of `samples` under `window`, which have one even length. Shorter ones are padded.
    pub fn forward(&mut self, samples: &[f32], window: &[f32], spectrum: &mut [Complex]) {
        let (size, half) = (self.turned.len(), window.len() / 2);
        multiply(&mut self.turned[..half], &samples[half..], &window[half..]);
        self.turned[half..size - half].fill(0.0);
        multiply(&mut self.turned[size - half..], &samples[..half], &window[..half]);
        let done = self.forward.process_with_scratch(
            &mut self.turned,
            &mut spectrum[..=size / 2],
            &mut self.scratch,
        );
        debug_assert!(done.is_ok());
    }

    /// Adds the middle of the spectrum's frame to `out`, under `window`. The spectrum is spoilt.
    pub fn add_inverse(&mut self, spectrum: &mut [Complex], window: &[f32], out: &mut [f32]) {
        let (size, half) = (self.turned.len(), window.len() / 2);
        (spectrum[0].im, spectrum[size / 2].im) = (0.0, 0.0);
        let done = self.inverse.process_with_scratch(
            &mut spectrum[..=size / 2],
            &mut self.turned,
            &mut self.scratch,
        );
        debug_assert!(done.is_ok());
        add_product(&mut out[..half], &self.turned[size - half..], &window[..half]);
        add_product(&mut out[half..], &self.turned[..half], &window[half..]);
    }
}

kernel!(
    pub(crate) fn multiply(out: &mut [f32], a: &[f32], b: &[f32]) {
        for ((out, a), b) in out.iter_mut().zip(a).zip(b) {
            *out = a * b;
        }
    }
);

kernel!(
    pub(crate) fn add_product(out: &mut [f32], a: &[f32], b: &[f32]) {
        for ((out, a), b) in out.iter_mut().zip(a).zip(b) {
            *out += a * b;
        }
    }
);
