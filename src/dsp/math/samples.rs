//! Passes over a stretch of samples, made to run on whole vectors.

use super::simd::kernel;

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

/// The largest magnitude among finite samples.
pub(crate) fn peak(samples: &[f32]) -> f32 {
    // Magnitudes order as their bits do, and whole numbers compare in whole vectors.
    f32::from_bits(samples.iter().fold(0, |peak, sample| peak.max(sample.abs().to_bits() as i32)) as u32)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::dsp::math::simd::checks::*;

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
