//! What can be said of each bin of a frame, over all channels, before it is split into peaks.

use crate::dsp::math::buffer::{Aligned, Rows};
use crate::dsp::math::fft::Complex;
use crate::dsp::math::narrowing::HANN_CUBED;
use crate::dsp::math::simd::{LANES, kernel};
use crate::dsp::math::vector::*;

/// How many bins above a bin its levels depend on.
pub(crate) const REACH: usize = 6;
/// The short window sums this many bins on each side.
const SPREAD: usize = HANN_CUBED.len() - 1;

pub(crate) struct Levels {
    pub power: Aligned<f32>,
    /// The power under the window's fourth power, which is about half as long.
    pub short_power: Aligned<f32>,
    /// That power, smoothed just enough to fill the valleys between the ripples of one partial.
    pub(crate) smoothed_power: Aligned<f32>,
    /// How many of the lowest bins are left out of that smoothing.
    pub unsmoothed: usize,
    /// About the short power times the negative group delay, in radians of a frame.
    pub earliness: Aligned<f32>,
}

impl Levels {
    pub fn new(bins: usize) -> Self {
        let [power, short_power, smoothed_power, earliness] = std::array::from_fn(|_| Aligned::new(bins));
        Self { power, short_power, smoothed_power, unsmoothed: 0, earliness }
    }

    /// Measures the bins below `top`.
    pub(crate) fn measure(&mut self, spectrum: &Rows<Complex>, top: usize) {
        let end = self.power.len().min(top + REACH);
        sum_powers(spectrum, end, self);
        smooth(&self.short_power[..end], &mut self.smoothed_power);
        for (smoothed, power) in
            self.smoothed_power.iter_mut().zip(&self.short_power[..end]).take(self.unsmoothed)
        {
            *smoothed = 2.0 * power;
        }
    }
}

kernel!(
    /// Writes the power, the short power and the earliness of the bins below `end`.
    fn sum_powers<S: Simd>(simd: S, spectrum: &Rows<Complex>, end: usize, levels: &mut Levels) {
        let channels = spectrum.iter().len();
        for left in (0..channels).step_by(2) {
            if left + 1 < channels {
                add_channels(
                    simd,
                    [spectrum.padded(left), spectrum.padded(left + 1)],
                    left == 0,
                    end,
                    levels,
                );
            } else {
                add_channels(simd, [spectrum.padded(left)], left == 0, end, levels);
            }
        }
        // The short window reaches over the spectrum's end here.
        levels.short_power[end - SPREAD..end].fill(0.0);
        levels.earliness[end - SPREAD - 1..end].fill(0.0);
    }
);

#[inline(always)]
fn add_channels<S: Simd, const N: usize>(
    simd: S,
    rows: [&[Complex]; N],
    are_first: bool,
    end: usize,
    levels: &mut Levels,
) {
    let zero = Vector::splat(simd, 0.0);
    let (power, short_power) = (levels.power.padded_mut(), &mut levels.short_power.padded_mut()[SPREAD..]);
    let (earliness, mut narrowed_below) = (&mut levels.earliness.padded_mut()[SPREAD - 1..], [zero; N]);
    let outputs = power
        .as_chunks_mut()
        .0
        .iter_mut()
        .zip(short_power.as_chunks_mut().0)
        .zip(earliness.as_chunks_mut().0);
    for (bin, ((power, short_power), earliness)) in (0..end).step_by(LANES).zip(outputs) {
        let (mut squares, mut short_squares, mut products) = ([zero; 2], [zero; 2], [zero; 2]);
        for (row, below) in rows.iter().zip(&mut narrowed_below) {
            let near: &[f32] = bytemuck::cast_slice(&row[bin..bin + LANES + 2 * SPREAD]);
            for half in 0..2 {
                let (lowest, middle) = (load(simd, near, half * LANES), half * LANES + 2 * SPREAD);
                let mut narrowed = load(simd, near, middle) * HANN_CUBED[0];
                for (distance, weight) in HANN_CUBED.into_iter().enumerate().skip(1) {
                    let sides =
                        load(simd, near, middle - 2 * distance) + load(simd, near, middle + 2 * distance);
                    narrowed = sides.mul_add(weight, narrowed);
                }
                let neighbours = std::mem::replace(below, narrowed).slide::<{ LANES - 2 }>(narrowed);
                squares[half] = lowest.mul_add(lowest, squares[half]);
                short_squares[half] = narrowed.mul_add(narrowed, short_squares[half]);
                products[half] = swap_parts(narrowed).mul_add(neighbours, products[half]);
            }
        }
        let ([a, b], [c, d], [e, f]) = (parts(squares), parts(short_squares), parts(products));
        for (sum, out) in [(a + b, power), (c + d, short_power), (e - f, earliness)] {
            (if are_first { sum } else { sum + Vector::load_array(simd, *out) }).store_array(out);
        }
    }
}

kernel!(
    fn smooth(powers: &[f32], out: &mut [f32]) {
        for (out, ((below, at), above)) in
            out[1..].iter_mut().zip(powers.iter().zip(&powers[1..]).zip(&powers[2..]))
        {
            *out = at + 0.5 * (below + above);
        }
    }
);

#[cfg(test)]
mod tests {
    use super::*;
    use crate::dsp::math::fft::Fft;
    use crate::dsp::math::simd::checks::*;
    use crate::dsp::math::window::{hann, window};

    #[test]
    fn the_short_power_is_that_under_the_windows_fourth_power() {
        let under = |power: i32| {
            let mut spectrum = vec![Complex::ZERO; 65];
            Fft::new(128).forward(
                &test_values(128, 1),
                &window(128, |time| hann(time).powi(power)),
                &mut spectrum,
            );
            spectrum
        };
        // The fourth power of the window has 35/64 of its area.
        let (wide, narrow): (_, Vec<_>) =
            (under(1), under(4).iter().map(|bin| bin * (64.0 / 35.0)).collect());
        for (version, channels) in versions!(sum_powers)
            .into_iter()
            .flat_map(|version| [1, 2, 3].map(|channels| (version, channels)))
        {
            let (mut levels, mut spectrum) = (Levels::new(65), Rows::new(channels, 65));
            let share = (channels as f32).sqrt().recip();
            spectrum
                .iter_mut()
                .for_each(|row| row.iter_mut().zip(&wide).for_each(|(bin, wide)| *bin = wide * share));
            (0..2).for_each(|_| version(&spectrum, 65, &mut levels));
            assert_close(&levels.power, wide.iter().map(Complex::norm_sqr), 1e-4);
            assert_close(&levels.short_power[3..62], narrow[3..62].iter().map(Complex::norm_sqr), 1e-3);
            let pairs = narrow[3..62].windows(2);
            assert_close(&levels.earliness[3..61], pairs.map(|pair| (pair[1] * pair[0].conj()).im), 1e-3);
        }
    }

    #[test]
    fn powers_are_smoothed() {
        let powers: Vec<f32> = test_values(21, 1).iter().map(|value| value * value).collect();
        for smooth in versions!(smooth) {
            let mut out = [0.0; 21];
            smooth(&powers, &mut out);
            assert_close(
                &out[1..20],
                powers.windows(3).map(|near| near[0] / 2.0 + near[1] + near[2] / 2.0),
                1e-6,
            );
        }
    }
}
