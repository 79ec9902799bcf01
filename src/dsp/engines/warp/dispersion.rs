//! The time-varying Laguerre transform, sample by sample, while its lag is bounded.
//!
//! Output sample `n` of the exact transform is the input filtered with the phase
//! `sum(theta_k(w) - w)` over `k` up to `n`. For small parameters that is `lag * sin(w)`, with
//! `lag = 2 * sum(b_k)`: a filter whose taps are the Bessel functions `J_m(lag)`.

use crate::dsp::math::simd::{LANES, kernel};
use crate::dsp::math::vector::*;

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
    pub(super) fn disperse<S: Simd>(
        simd: S,
        input: &[f32],
        origin: usize,
        stride: usize,
        lags: &[f32],
        out: &mut [f32],
    ) {
        let (mut longest, mut orders, mut start) = (0.0, 0, 0.0);
        for (group, (lags, out)) in
            lags.as_chunks::<GROUP>().0.iter().zip(out.as_chunks_mut::<GROUP>().0).enumerate()
        {
            let own = lags[0].abs().max(lags[GROUP - 1].abs()) + 0.5;
            if !(own..=own + 1.0).contains(&longest) {
                longest = own + 0.5;
                orders = reach(longest).min(origin / stride);
                // Starting near 1e24 times the true value, the recurrence ends near 1e24, and dips by at
                // most 1e-45 on the way. Both fit a float.
                start = 1e24 * (-longest * longest / (3.6 * (orders + 1) as f32)).exp();
            }
            let near = &input[origin + group * GROUP - orders * stride..][..2 * orders * stride + GROUP];
            let mut states: [_; GROUP / LANES] = std::array::from_fn(
                #[inline(always)]
                |vector| Recurrence::new(load(simd, lags, vector * LANES) * 0.5, start, orders),
            );
            if orders % 2 == 1 {
                step::<S, true>(&mut states, near, orders, stride);
            }
            for pair in (1..=orders / 2).rev() {
                step::<S, false>(&mut states, near, 2 * pair, stride);
                step::<S, true>(&mut states, near, 2 * pair - 1, stride);
            }
            for (vector, Recurrence { factor, tap, sum, norm, .. }) in states.into_iter().enumerate() {
                let middle = load(simd, near, orders * stride + vector * LANES);
                store(
                    tap.mul_add(middle, sum * factor) / (norm + norm).mul_add(factor, tap),
                    out,
                    vector * LANES,
                );
            }
        }
    }
);

/// The filters of one vector of samples, on the way from the highest order down.
#[derive(Clone, Copy)]
struct Recurrence<S: Simd> {
    half_lag: Vector<S>,
    /// That, over the order above the present one.
    factor: Vector<S>,
    tap: Vector<S>,
    tap_above: Vector<S>,
    /// Of the samples under the higher taps, and of the even taps alone. Both still lack the factor.
    sum: Vector<S>,
    norm: Vector<S>,
}

impl<S: Simd> Recurrence<S> {
    #[inline(always)]
    fn new(half_lag: Vector<S>, start: f32, order: usize) -> Self {
        let (tap, zero) = (Vector::splat(half_lag.simd, start), Vector::splat(half_lag.simd, 0.0));
        Self { half_lag, factor: half_lag / (order + 1) as f32, tap, tap_above: tap, sum: zero, norm: zero }
    }
}

/// Adds the taps of this order on both sides of the middle of `near`.
#[inline(always)]
fn step<S: Simd, const IS_ODD: bool>(
    states: &mut [Recurrence<S>; GROUP / LANES],
    near: &[f32],
    order: usize,
    stride: usize,
) {
    let (middle, shrink) = ((near.len() - GROUP) / 2, 1.0 / order as i32 as f32);
    let (later, earlier) =
        (&near[middle + order * stride..][..GROUP], &near[middle - order * stride..][..GROUP]);
    for (vector, state) in states.iter_mut().enumerate() {
        let Recurrence { half_lag, factor, tap, tap_above, sum, norm } = *state;
        let (later, earlier) =
            (load(tap.simd, later, vector * LANES), load(tap.simd, earlier, vector * LANES));
        state.sum = sum.mul_add(factor, tap * if IS_ODD { later - earlier } else { later + earlier });
        state.norm = if IS_ODD { norm * factor } else { norm.mul_add(factor, tap) };
        state.factor = half_lag * shrink;
        (state.tap_above, state.tap) = (tap, tap_above.mul_add(-(state.factor * factor), tap));
    }
}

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
