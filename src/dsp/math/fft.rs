//! The real Fourier transform, for frames that are centred on their position.
//!
//! It is a complex transform of half the size, on pairs of samples, and one pass that untangles the
//! result. `realfft` does the same, but its pass does not run on whole vectors.

use std::f64::consts::TAU;
use std::sync::Arc;

use bytemuck::{cast_slice, cast_slice_mut};
use rustfft::FftPlanner;

use super::buffer::Aligned;
use super::simd::{LANES, kernel};
use super::table::{Table, shared};
use super::vector::*;

pub(crate) type Complex = num_complex::Complex<f32>;

thread_local! {
    /// Engines share their plans, which saves most of the time and memory of activation.
    static PLANNER: std::cell::RefCell<FftPlanner<f32>> = FftPlanner::new().into();
}

/// The transform of one size, for callers that have room for its work. Phases are those at the middle of the frame.
/// Neither direction scales.
pub(crate) struct Plan {
    forward: Arc<dyn rustfft::Fft<f32>>,
    inverse: Arc<dyn rustfft::Fft<f32>>,
    /// For each bin of the lower half.
    twiddles: Table<Complex>,
}

impl Plan {
    /// `size` is even.
    pub fn new(size: usize) -> Self {
        debug_assert!(size.is_multiple_of(2));
        let pairs = size / 2;
        let (forward, inverse) = PLANNER
            .with_borrow_mut(|planner| (planner.plan_fft_forward(pairs), planner.plan_fft_inverse(pairs)));
        let twiddle = |bin: usize, size: usize| {
            let (sine, cosine) = (TAU * bin as f64 / size as f64).sin_cos();
            Complex::new((0.5 - 0.5 * sine) as f32, (-0.5 * cosine) as f32)
        };
        let twiddles = shared(size, move |size| (0..=size / 4).map(|bin| twiddle(bin, size)).collect());
        Self { forward, inverse, twiddles }
    }

    /// How many floats of scratch it needs.
    pub fn room(&self) -> usize {
        2 * self.forward.get_inplace_scratch_len().max(self.inverse.get_inplace_scratch_len())
    }

    /// Puts `samples` under `window` into `spectrum`. They have one even length, and shorter ones are padded.
    pub fn load(&self, samples: &[f32], window: &[f32], spectrum: &mut [Complex]) {
        let (pairs, half) = (self.forward.len(), window.len() / 2);
        let (later, rest) = cast_slice_mut(&mut spectrum[..pairs]).split_at_mut(half);
        let (padding, earlier) = rest.split_at_mut(rest.len() - half);
        multiply(later, &samples[half..], &window[half..]);
        padding.fill(0.0);
        multiply(earlier, &samples[..half], &window[..half]);
    }

    /// Turns what has been loaded into its spectrum. The samples that it came from can serve as `scratch`.
    pub fn transform(&self, spectrum: &mut [Complex], scratch: &mut [f32]) {
        let pairs = self.forward.len();
        self.forward
            .process_with_scratch(&mut spectrum[..pairs], cast_slice_mut(&mut scratch[..self.room()]));
        let Complex { re: even, im: odd } = spectrum[0];
        (spectrum[0], spectrum[pairs]) = ((even + odd).into(), (even - odd).into());
        untangle(&mut spectrum[1..pairs], &self.twiddles[1..], false);
    }
}

/// A [`Plan`] with scratch of its own.
pub(crate) struct Fft {
    plan: Plan,
    scratch: Aligned<f32>,
}

impl Fft {
    pub fn new(size: usize) -> Self {
        let plan = Plan::new(size);
        Self { scratch: Aligned::new(plan.room()), plan }
    }

    pub fn bins(&self) -> usize {
        self.plan.inverse.len() + 1
    }

    /// The spectrum of `samples` under `window`, as for [`Plan::load`].
    pub fn forward(&mut self, samples: &[f32], window: &[f32], spectrum: &mut [Complex]) {
        self.plan.load(samples, window, spectrum);
        self.plan.transform(spectrum, &mut self.scratch);
    }

    /// Adds the middle of the spectrum's frame to `out`, under `window`. The spectrum is spoilt.
    pub fn add_inverse(&mut self, spectrum: &mut [Complex], window: &[f32], out: &mut [f32]) {
        let (pairs, half) = (self.plan.inverse.len(), window.len() / 2);
        let (lowest, highest) = (spectrum[0].re, spectrum[pairs].re);
        spectrum[0] = Complex::new(lowest + highest, lowest - highest);
        untangle(&mut spectrum[1..pairs], &self.plan.twiddles[1..], true);
        self.plan.inverse.process_with_scratch(&mut spectrum[..pairs], cast_slice_mut(&mut self.scratch));
        let frame: &[f32] = cast_slice_mut(&mut spectrum[..pairs]);
        add_product(&mut out[..half], &frame[frame.len() - half..], &window[..half]);
        add_product(&mut out[half..], &frame[..half], &window[half..]);
    }
}

/// The gain of a filter at each bin of a frame of this size. Its `taps` are even around the middle of their even length.
pub(crate) fn response(taps: &[f32], size: usize) -> impl Iterator<Item = f32> + use<> {
    let mut spectrum = vec![Complex::ZERO; size / 2 + 1];
    Fft::new(size).forward(taps, &vec![1.0; taps.len()], &mut spectrum);
    spectrum.into_iter().map(|bin| bin.re)
}

kernel!(
    /// Turns the transform of pairs of samples into that of the samples, or back at twice the size.
    /// Each bin is worked out with its mirror image; a middle one is its own.
    fn untangle<S: Simd>(simd: S, bins: &mut [Complex], twiddles: &[Complex], back: bool) {
        let (sign, gain) = if back { (-1.0, 2.0) } else { (1.0, 1.0) };
        let (lower, rest) = bins.split_at_mut(bins.len() / 2);
        let (middle, upper) = rest.split_at_mut(rest.len() - lower.len());
        middle.iter_mut().for_each(|bin| *bin = bin.conj() * gain);
        // The first few are done singly, so that the others begin on a whole vector.
        let (twiddles_rest, twiddles) = twiddles[..lower.len()].split_at(lower.len() % (LANES / 2));
        let (lower_rest, lower) = lower.as_rchunks_mut::<{ LANES / 2 }>();
        let (upper, upper_rest) = upper.as_chunks_mut::<{ LANES / 2 }>();
        let conjugate = alternating(simd, 1.0, -1.0);
        for ((low, high), twiddles) in
            lower.iter_mut().zip(upper.iter_mut().rev()).zip(cast_slice(twiddles).as_chunks().0)
        {
            let (low, high) = (cast_slice_mut(low), cast_slice_mut(high));
            let (own, image) =
                (load(simd, low, 0) * gain, mirrored(load(simd, high, 0)) * (conjugate * gain));
            let twiddled = complex_product(own - image, Vector::load_array(simd, *twiddles), sign);
            store(image + twiddled, low, 0);
            store(mirrored((own - twiddled) * conjugate), high, 0);
        }
        for ((low, high), twiddle) in
            lower_rest.iter_mut().zip(upper_rest.iter_mut().rev()).zip(twiddles_rest)
        {
            let (own, image) = (*low * gain, high.conj() * gain);
            let twiddled = (own - image) * Complex::new(twiddle.re, sign * twiddle.im);
            (*low, *high) = (image + twiddled, (own - twiddled).conj());
        }
    }
);

kernel!(
    pub(crate) fn multiply(out: &mut [f32], a: &[f32], b: &[f32]) {
        for ((out, a), b) in out.iter_mut().zip(a).zip(b) {
            *out = a * b;
        }
    }
);

kernel!(
    /// Multiplies each point by its factor, and all by `gain`.
    pub(crate) fn multiply_points<S: Simd>(simd: S, points: &mut [Complex], factors: &[Complex], gain: f32) {
        let (whole, rest) = points.as_chunks_mut::<{ LANES / 2 }>();
        for (points, factors) in whole.iter_mut().zip(cast_slice(factors).as_chunks().0) {
            let (points, factors) = (cast_slice_mut(points), Vector::load_array(simd, *factors));
            store(complex_product(load(simd, points, 0), factors * gain, 1.0), points, 0);
        }
        for (point, factor) in rest.iter_mut().zip(&factors[whole.len() * LANES / 2..]) {
            *point *= factor * gain;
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

#[cfg(test)]
mod tests {
    use super::*;
    use crate::dsp::math::simd::checks::*;

    #[test]
    fn the_transform_is_the_sum_of_its_definition_and_inverts() {
        for (size, length) in [(8, 8), (30, 30), (48, 20), (200, 200)] {
            let (samples, window) = (test_values(length, 1), test_values(length, 2));
            let windowed = || samples.iter().zip(&window).map(|(sample, weight)| sample * weight);
            let plain = |bin: usize| -> Complex {
                let turns = |index: usize| (index + size - length / 2) * bin % size;
                let phasor = |index| Complex::cis((-TAU * turns(index) as f64 / size as f64) as f32);
                windowed().enumerate().map(|(index, sample)| phasor(index) * sample).sum()
            };
            let (mut fft, mut spectrum, mut back) =
                (Fft::new(size), vec![Complex::I; size / 2 + 1], vec![0.0; length]);
            fft.forward(&samples, &window, &mut spectrum);
            assert_close(
                cast_slice_mut(&mut spectrum),
                (0..=size / 2).map(plain).flat_map(|bin| [bin.re, bin.im]),
                1e-5,
            );
            fft.add_inverse(&mut spectrum, &vec![1.0 / size as f32; length], &mut back);
            assert_close(&back, windowed(), 1e-6);
        }
    }

    #[test]
    fn untangling_gives_each_bin_from_its_even_and_odd_halves() {
        let (pairs, fft) = (test_points(100, 1), Fft::new(200));
        let plain = |bin: usize| {
            let (own, image) = (pairs[bin], pairs[100 - bin].conj());
            let value = (own + image) / 2.0
                + (own - image) / (2.0 * Complex::I) * Complex::cis((-TAU * bin as f64 / 200.0) as f32);
            [value.re, value.im]
        };
        for version in versions!(untangle) {
            let mut bins = pairs[1..].to_vec();
            version(&mut bins, &fft.plan.twiddles[1..], false);
            assert_close(cast_slice(&bins), (1..100).flat_map(plain), 1e-6);
            version(&mut bins, &fft.plan.twiddles[1..], true);
            assert_close(
                cast_slice(&bins),
                pairs[1..].iter().flat_map(|bin| [2.0 * bin.re, 2.0 * bin.im]),
                2e-6,
            );
        }
    }

    #[test]
    fn products_are_written_and_added() {
        let (a, b) = (test_values(37, 1), test_values(37, 2));
        for (write, add) in versions!(multiply).into_iter().zip(versions!(add_product)) {
            let mut out = [9.0; 37];
            write(&mut out, &a, &b);
            add(&mut out, &a, &a);
            assert_close(&out, a.iter().zip(&b).map(|(a, b)| a * (a + b)), 1e-6);
        }
    }

    #[test]
    fn points_are_multiplied_one_by_one() {
        let (points, factors) = (test_points(23, 1), test_points(23, 2));
        let plain: Vec<_> = points.iter().zip(&factors).map(|(point, factor)| point * factor * 0.5).collect();
        for version in versions!(multiply_points) {
            let mut own = points.clone();
            version(&mut own, &factors, 0.5);
            assert_close(cast_slice(&own), cast_slice(&plain).to_vec(), 1e-6);
        }
    }
}
