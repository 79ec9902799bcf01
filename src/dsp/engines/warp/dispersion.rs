//! The time-varying Laguerre transform, sample by sample, while its lag is bounded.
//!
//! Output sample `n` of the exact transform is the input filtered with the phase
//! `sum(theta_k(w) - w)` over `k` up to `n`. For small parameters that is `lag * sin(w)`, with
//! `lag = 2 * sum(b_k)`: a filter whose taps are the Bessel functions `J_m(lag)`.

use crate::dsp::math::simd::{LANES, kernel, mul_add};

/// Samples worked on at once. Two vectors hide the wait for each step of the recurrence.
pub(super) const GROUP: usize = 2 * LANES;

/// The taps on each side that hold all but -100 dB of the filter.
#[inline(always)]
pub(super) fn reach(lag: f32) -> usize {
    (lag + 4.8 * lag.cbrt()) as usize + 2
}

kernel!(
    /// Filters `input`, whose sample `origin` lines up with the first of `lags` and of `out`. Taps
    /// lie `stride` samples apart. Both slices are whole groups.
    ///
    /// Miller's downward recurrence gives the taps, here for `J_m * m! / (lag/2)^m` so that it never
    /// divides by the lag, and Horner's rule sums them as they come.
    pub(super) fn disperse(input: &[f32], origin: usize, stride: usize, lags: &[f32], out: &mut [f32]) {
        for (group, (lags, out)) in
            lags.as_chunks::<GROUP>().0.iter().zip(out.as_chunks_mut::<GROUP>().0).enumerate()
        {
            let centre = origin + group * GROUP;
            let half = lags.map(|lag| lag / 2.0);
            let square = half.map(|half| -half * half);
            let (mut sum, mut norm) = ([0.0; GROUP], [0.0; GROUP]);
            let longest = lags[0].abs().max(lags[GROUP - 1].abs()) + 0.5;
            let orders = reach(longest).min(origin / stride);
            // Starting near 1e24 times the true value, the recurrence ends near 1e24, and dips by at
            // most 1e-45 on the way. Both fit a float.
            let start = 1e24 * (-longest * longest / (3.6 * (orders + 1) as f32)).exp();
            let (mut above, mut tap) = ([start; GROUP], [start; GROUP]);
            for order in (1..=orders).rev() {
                let later = &input[centre + order * stride..][..GROUP];
                let earlier = &input[centre - order * stride..][..GROUP];
                let (sign, weight) = if order % 2 == 0 { (1.0, 2.0) } else { (-1.0, 0.0) };
                let (shrink, coupling) = (1.0 / order as f32, 1.0 / (order * (order + 1)) as f32);
                for lane in 0..GROUP {
                    let factor = half[lane] * shrink;
                    sum[lane] = mul_add::<FMA>(
                        tap[lane],
                        mul_add::<FMA>(sign, earlier[lane], later[lane]),
                        sum[lane],
                    ) * factor;
                    norm[lane] = mul_add::<FMA>(tap[lane], weight, norm[lane]) * factor;
                    (above[lane], tap[lane]) =
                        (tap[lane], mul_add::<FMA>(square[lane] * coupling, above[lane], tap[lane]));
                }
            }
            let middle = &input[centre..][..GROUP];
            for lane in 0..GROUP {
                out[lane] = mul_add::<FMA>(tap[lane], middle[lane], sum[lane]) / (tap[lane] + norm[lane]);
            }
        }
    }
);

#[cfg(test)]
mod tests {
    use super::*;
    use crate::dsp::math::simd::checks::*;

    #[test]
    fn a_tone_is_turned_by_the_lag_times_the_sine_of_its_frequency() {
        for (stride, omega) in [(1, 0.05), (1, 2.0), (2, 0.4)] {
            let origin = 240 * stride;
            let input: Vec<f32> =
                (0..2 * origin + 64).map(|index| (1e4 * (omega * index as f64).cos()) as f32).collect();
            for middle in [0.0, 1e-6, -3.0, 40.0, 205.0, -205.0] {
                let lags: Vec<f32> = (-32..32).map(|index| middle + 0.1 * index as f32).collect();
                let phase = |index: usize| {
                    omega * (origin + index) as f64 + f64::from(lags[index]) * (omega * stride as f64).sin()
                };
                for version in versions!(disperse) {
                    let mut out = [0.0; 64];
                    version(&input, origin, stride, &lags, &mut out);
                    assert_close(
                        &out.map(|out| out / 1e4),
                        (0..64).map(|index| phase(index).cos() as f32),
                        2e-4,
                    );
                }
            }
        }
    }
}
