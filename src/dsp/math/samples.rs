//! Passes over a stretch of samples, made to run on whole vectors.

use std::array::from_fn;

use super::simd::{LANES, kernel, mul_add, total};

/// +80 dB. Louder samples would overflow the products of powers.
const LOUDEST: f32 = 1e4;
/// -200 dB. The powers of softer samples are denormal, and slow on many processors.
const SOFTEST: f32 = 1e-10;

kernel!(
    /// Silences samples that are not finite or far too soft, and limits those far too loud.
    pub(crate) fn sanitise(samples: &mut [f32]) {
        // Magnitudes order as their bits do, and whole numbers compare more cheaply. Less one, zero is the largest.
        let sizes = samples.iter().map(|sample| sample.abs().to_bits());
        let (softest, loudest) = sizes.fold((u32::MAX, 0), |(softest, loudest), size| {
            (size.wrapping_sub(1).min(softest), size.max(loudest))
        });
        if softest >= SOFTEST.to_bits() && loudest <= LOUDEST.to_bits() {
            return;
        }
        for sample in samples {
            let size = sample.abs().to_bits() as i32;
            let usable = (size >= SOFTEST.to_bits() as i32) & (size < f32::INFINITY.to_bits() as i32);
            let limited = f32::from_bits(size.min(LOUDEST.to_bits() as i32) as u32).copysign(*sample);
            *sample = if usable { limited } else { 0.0 };
        }
    }
);

pub(crate) fn is_silent(samples: &[f32]) -> bool {
    // No early exit within a chunk, so that the test runs on whole vectors.
    let is_silent = |chunk: &[f32]| chunk.iter().fold(0, |bits, sample| bits | sample.to_bits()) << 1 == 0;
    let (chunks, rest) = samples.as_chunks::<64>();
    chunks.iter().all(|chunk| is_silent(chunk)) && is_silent(rest)
}

kernel!(
    /// The largest magnitude among finite samples.
    pub(crate) fn peak(samples: &[f32]) -> f32 {
        // Magnitudes order as their bits do, and whole numbers compare in whole vectors.
        f32::from_bits(samples.iter().fold(0, |peak, sample| peak.max(sample.abs().to_bits() as i32)) as u32)
    }
);

kernel!(
    /// Over the length of `first`.
    pub(crate) fn sum_products(first: &[f32], second: &[f32]) -> f32 {
        sum_products_inline::<FMA>(first, second)
    }
);

/// [`sum_products`], for use within another kernel.
#[inline(always)]
pub(crate) fn sum_products_inline<const FMA: bool>(first: &[f32], second: &[f32]) -> f32 {
    const WIDE: usize = 2 * LANES;
    /// Leaves out what the whole vectors have counted already.
    const MASK: [[f32; WIDE]; 2] = [[0.0; WIDE], [1.0; WIDE]];
    let second = &second[..first.len()];
    let (Some(a), Some(b)) = (first.last_chunk::<WIDE>(), second.last_chunk::<WIDE>()) else {
        return first.iter().zip(second).map(|(a, b)| a * b).sum();
    };
    let mask = &MASK.as_flattened()[first.len() % WIDE..][..WIDE];
    let mut sums: [f32; WIDE] = from_fn(|lane| a[lane] * b[lane] * mask[lane]);
    for (a, b) in first.as_chunks::<WIDE>().0.iter().zip(second.as_chunks::<WIDE>().0) {
        sums = from_fn(|lane| mul_add::<FMA>(a[lane], b[lane], sums[lane]));
    }
    total(from_fn(|lane| sums[lane] + sums[LANES + lane]))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::dsp::math::simd::checks::*;

    #[test]
    fn peaks_and_sums_of_products_are_the_plain_ones() {
        let (a, b) = (test_values(45, 1), test_values(50, 2));
        for (peak, sum_products) in versions!(peak).into_iter().zip(versions!(sum_products)) {
            assert_eq!(peak(&a), a.iter().fold(0.0, |peak: f32, sample| peak.max(sample.abs())));
            for a in [&a, &a[..9]] {
                assert_close(&[sum_products(a, &b)], [a.iter().zip(&b).map(|(a, b)| a * b).sum()], 1e-5);
            }
        }
    }

    #[test]
    fn samples_that_cannot_be_used_are_silenced_or_limited() {
        for version in versions!(sanitise) {
            let mut samples =
                [0.5, -2.0, f32::NAN, f32::INFINITY, f32::NEG_INFINITY, 1e30, -1e5, 1e-11, -1e-9].repeat(3);
            version(&mut samples);
            assert_eq!(samples, [0.5, -2.0, 0.0, 0.0, 0.0, 1e4, -1e4, 0.0, -1e-9].repeat(3));
        }
    }
}
