//! Narrows a frame's window after its transform, by convolving the spectrum.
//!
//! Multiplying a frame by a power of the Hann window is a convolution with binomial coefficients.

use super::fft::Complex;

/// Each lists the weight of the middle bin, and then that of the pairs further out. This multiplies by
/// a Hann window.
pub(crate) const HANN: [f32; 2] = [0.5, 0.25];
/// By its square, scaled so that a flat window's spectrum gives a sine's amplitude times the frame's length.
pub(crate) const HANN_SQUARED: [f32; 3] = [2.0, 4.0 / 3.0, 1.0 / 3.0];
/// By its cube, scaled so that a steady peak under a Hann window keeps its height.
pub(crate) const HANN_CUBED: [f32; 4] = [20.0 / 35.0, 15.0 / 35.0, 6.0 / 35.0, 1.0 / 35.0];

/// One bin under the narrowed window. `near` gives the `2 * N - 1` bins around it, from the lowest up.
#[inline(always)]
pub(crate) fn narrow<const N: usize>(weights: [f32; N], near: impl Fn(usize) -> Complex) -> Complex {
    let mut sum = near(N - 1) * weights[0];
    for (distance, weight) in weights.into_iter().enumerate().skip(1) {
        sum += (near(N - 1 - distance) + near(N - 1 + distance)) * weight;
    }
    sum
}

/// The middle of three bins, with a Hann window more.
#[inline(always)]
pub(crate) fn with_hann(bins: [Complex; 3]) -> Complex {
    narrow(HANN, |index| bins[index])
}
