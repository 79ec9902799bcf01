//! What can be said of each bin of a frame, over all channels, before it is split into peaks.

use crate::dsp::math::buffer::{Rows, zeroed};
use crate::dsp::math::fft::Complex;
use crate::dsp::math::narrowing::{HANN_CUBED, narrow};
use crate::dsp::math::simd::kernel;

/// How many bins above a bin its levels depend on.
const REACH: usize = 6;

pub(crate) struct Levels {
    pub power: Box<[f32]>,
    /// The power under the window's fourth power, which is about half as long.
    pub short_power: Box<[f32]>,
    /// That power, smoothed just enough to fill the valleys between the ripples of one partial.
    pub(crate) smoothed_power: Box<[f32]>,
    /// How many of the lowest bins are left out of that smoothing.
    pub unsmoothed: usize,
    /// About the short power times the negative group delay, in radians of a frame.
    pub earliness: Box<[f32]>,
    narrowed: Box<[Complex]>,
    pub(crate) magnitudes: Box<[f32]>,
}

impl Levels {
    pub fn new(bins: usize) -> Self {
        let [power, short_power, smoothed_power, earliness, magnitudes] =
            std::array::from_fn(|_| zeroed(bins));
        Self {
            power,
            short_power,
            smoothed_power,
            unsmoothed: 0,
            earliness,
            narrowed: zeroed(bins),
            magnitudes,
        }
    }

    /// Measures the bins below `top`.
    pub(crate) fn measure(&mut self, spectrum: &Rows<Complex>, top: usize) {
        let end = self.power.len().min(top + REACH);
        let [power, short_power, earliness] =
            [&mut self.power, &mut self.short_power, &mut self.earliness].map(|sums| &mut sums[..end]);
        [&mut *power, &mut *short_power, &mut *earliness].into_iter().for_each(|sums| sums.fill(0.0));
        for channel in spectrum.iter() {
            add_powers(&channel[..end], &mut self.narrowed[..end], power, short_power, earliness);
        }
        smooth(short_power, &mut self.smoothed_power);
        for (smoothed, power) in self.smoothed_power.iter_mut().zip(&*short_power).take(self.unsmoothed) {
            *smoothed = 2.0 * power;
        }
        take_roots(power, &mut self.magnitudes);
    }
}

kernel!(
    fn add_powers(
        spectrum: &[Complex],
        narrowed: &mut [Complex],
        power: &mut [f32],
        short_power: &mut [f32],
        earliness: &mut [f32],
    ) {
        for (power, bin) in power.iter_mut().zip(spectrum) {
            *power += bin.norm_sqr();
        }
        let count = spectrum.len() - 6;
        let near: [&[Complex]; 7] = std::array::from_fn(|offset| &spectrum[offset..][..count]);
        for (bin, narrowed) in narrowed[3..][..count].iter_mut().enumerate() {
            *narrowed = narrow(
                HANN_CUBED,
                #[inline(always)]
                |offset| near[offset][bin],
            );
        }
        let pairs = narrowed.iter().zip(&narrowed[1..]);
        for ((power, earliness), (bin, above)) in short_power.iter_mut().zip(earliness).zip(pairs) {
            *power += bin.norm_sqr();
            *earliness += (above * bin.conj()).im;
        }
    }
);

kernel!(
    fn smooth(powers: &[f32], out: &mut [f32]) {
        for (out, ((below, at), above)) in
            out[1..].iter_mut().zip(powers.iter().zip(&powers[1..]).zip(&powers[2..]))
        {
            *out = at + 0.5 * (below + above);
        }
    }
);

kernel!(
    fn take_roots(powers: &[f32], roots: &mut [f32]) {
        for (root, power) in roots.iter_mut().zip(powers) {
            *root = power.sqrt() + 1e-15;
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
        for version in versions!(add_powers) {
            let [mut power, mut short_power, mut earliness] = [[0.0; 65]; 3];
            version(&wide, &mut [Complex::ZERO; 65], &mut power, &mut short_power, &mut earliness);
            assert_close(&power, wide.iter().map(Complex::norm_sqr), 1e-4);
            assert_close(&short_power[3..62], narrow[3..62].iter().map(Complex::norm_sqr), 1e-3);
            assert_close(
                &earliness[3..61],
                narrow[3..62].windows(2).map(|pair| (pair[1] * pair[0].conj()).im),
                1e-3,
            );
        }
    }

    #[test]
    fn powers_are_smoothed_and_rooted() {
        let powers: Vec<f32> = test_values(21, 1).iter().map(|value| value * value).collect();
        for (smooth, root) in versions!(smooth).into_iter().zip(versions!(take_roots)) {
            let mut out = [0.0; 21];
            smooth(&powers, &mut out);
            assert_close(
                &out[1..20],
                powers.windows(3).map(|near| near[0] / 2.0 + near[1] + near[2] / 2.0),
                1e-6,
            );
            root(&powers, &mut out);
            assert_close(&out, test_values(21, 1).iter().map(|value| value.abs()), 1e-6);
        }
    }
}
