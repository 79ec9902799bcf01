//! The modal distribution: the autocorrelation `z(c + k) z*(c - k)`, smoothed over its centres `c`,
//! windowed over its lags `k`, and transformed.
//!
//! The centres are not summed one by one. In the frame's spectrum, each pair of bins beats at their distance
//! and lies at their mean frequency. Smoothing weights a pair by its distance, and leaves only close ones.

use std::f64::consts::PI;

use bytemuck::cast_slice;

use crate::dsp::control::stages::Share;
use crate::dsp::math::buffer::{Aligned, Rows, zeroed};
use crate::dsp::math::fft::{Complex, Fft};
use crate::dsp::math::simd::{kernel, mul_add};
use crate::dsp::math::window::{kaiser, kaiser_transform, window};

/// The time smoothing is a Kaiser window, and stops whatever beats faster than this many times per window.
const SMOOTHING_BETA: f64 = 12.2;
const SMOOTHING_CYCLES: f64 = 4.0;
/// It takes no more of the frame than the flat middle.
const MAX_SMOOTHING_FRAMES: f64 = 0.75;
/// The lag window's side lobes, which are powers, lie 33 dB down.
const LAG_BETA: f64 = 9.0;

kernel!(
    fn add_products(sums: &mut [f32], lower: &[f32], upper: &[f32], weight: f32) {
        for ((sum, lower), upper) in sums.iter_mut().zip(lower).zip(upper) {
            *sum = mul_add::<FMA>(lower * upper, weight, *sum);
        }
    }
);

pub(super) struct Distribution {
    /// The weight of two bins at each distance, and the spacing in bins that they are made for.
    smoothing: Vec<f32>,
    spacing: f64,
    /// The pairs whose mean is a whole bin, and those whose mean is half a bin higher. Each has the
    /// product of the real parts and that of the imaginary ones.
    products: Rows<f32>,
    /// Their sums, at every half bin.
    unwindowed: Box<[f32]>,
    lag_window: Box<[f32]>,
    autocorrelation: Box<[Complex]>,
    to_lags: Fft,
    to_bins: Fft,
    flat: Aligned<f32>,
    /// From 0 up to half the signal's rate. A sine's ridge is as high as its amplitude squared.
    pub power: Box<[f32]>,
    /// The sum over the ridge of a sine of amplitude 1.
    pub ridge_area: f32,
}

impl Distribution {
    /// A distribution with this many lags on each side, and four times as many frequencies, from the spectra
    /// of frames of this length.
    pub fn new(lags: usize, frame: usize) -> Self {
        let whole = window(2 * lags, |time| kaiser(time, LAG_BETA));
        let sum: f32 = whole.iter().sum();
        Self {
            smoothing: Vec::with_capacity(4 * lags),
            spacing: f64::NAN,
            products: Rows::new(2, 8 * lags),
            unwindowed: zeroed(8 * lags),
            lag_window: whole[lags..]
                .iter()
                .map(|weight| weight / sum * (2.0 / frame as f32).powi(2))
                .collect(),
            autocorrelation: zeroed(4 * lags + 1),
            to_lags: Fft::new(8 * lags),
            to_bins: Fft::new(4 * lags),
            flat: window(8 * lags, |_| 1.0),
            power: zeroed(4 * lags),
            ridge_area: 4.0 * lags as f32 / sum,
        }
    }

    /// Starts a frame that keeps apart partials `spacing` bins from each other.
    pub fn begin(&mut self, spacing: f64) {
        self.products.clear();
        if std::mem::replace(&mut self.spacing, spacing) == spacing {
            return;
        }
        let frames = (SMOOTHING_CYCLES / spacing).min(MAX_SMOOTHING_FRAMES);
        let cycles = (0..self.power.len()).map(|distance| distance as f64 * frames);
        let weight = |cycles| {
            (kaiser_transform(cycles, SMOOTHING_BETA) / kaiser_transform(0.0, SMOOTHING_BETA)) as f32
        };
        self.smoothing.clear();
        // Two bins make a pair both ways round.
        self.smoothing.extend(
            cycles.take_while(|cycles| PI * cycles < SMOOTHING_BETA).map(|cycles| 2.0 * weight(cycles)),
        );
        self.smoothing[0] = 1.0;
    }

    /// Adds a share of the pairs in one channel's spectrum. Bin 0 is no part of an analytic signal.
    pub fn correlate(&mut self, spectrum: &[Complex], share: Share) {
        let parts: &[f32] = cast_slice(&spectrum[1..self.power.len()]);
        for distance in share.of(self.smoothing.len()) {
            let sums = &mut self.products[distance % 2][2 + distance / 2 * 2..];
            add_products(sums, parts, &parts[2 * distance..], self.smoothing[distance]);
        }
    }

    /// Turns the sum of this many channels' pairs into the smoothed autocorrelation.
    pub fn find_lags(&mut self, channels: usize) {
        let [wholes, halves] = [0, 1].map(|row| self.products[row].as_chunks::<2>().0);
        for ((out, whole), half) in self.unwindowed.as_chunks_mut().0.iter_mut().zip(wholes).zip(halves) {
            *out = [whole[0] + whole[1], half[0] + half[1]];
        }
        self.to_lags.forward(&self.unwindowed, &self.flat, &mut self.autocorrelation);
        let (kept, rest) = self.autocorrelation.split_at_mut(self.lag_window.len());
        kept.iter_mut().zip(&self.lag_window).for_each(|(value, weight)| *value *= weight / channels as f32);
        rest.fill(Complex::ZERO);
    }

    /// Turns that into the distribution.
    pub fn transform(&mut self) {
        self.power.fill(0.0);
        self.to_bins.add_inverse(&mut self.autocorrelation, &self.flat[..self.power.len()], &mut self.power);
    }
}

#[cfg(test)]
mod tests {
    use std::f64::consts::TAU;

    use super::*;
    use crate::dsp::math::simd::checks::*;
    use crate::dsp::math::window::tukey;

    const RATE: f64 = 48_000.0;
    const LAGS: usize = 768;
    const BIN_HZ: f64 = RATE / 8.0 / LAGS as f64;

    /// The distribution of a sum of partials, each given by its turns at a time from the centre.
    fn distribution(spacing_hz: f64, partials: &[&dyn Fn(f64) -> f64]) -> Box<[f32]> {
        let samples =
            window(8 * LAGS, |time| partials.iter().map(|turns| (TAU * turns(time / BIN_HZ)).cos()).sum());
        let mut spectrum = zeroed::<Complex>(4 * LAGS + 1);
        Fft::new(8 * LAGS).forward(&samples, &window(8 * LAGS, |time| tukey(time, 0.125)), &mut spectrum);
        let mut distribution = Distribution::new(LAGS, 8 * LAGS);
        distribution.begin(spacing_hz / BIN_HZ);
        distribution.correlate(&spectrum, Share::WHOLE);
        distribution.find_lags(1);
        distribution.transform();
        distribution.power
    }

    #[test]
    fn smoothing_takes_the_cross_term_40_db_down() {
        for (spacing, apart) in [(100.0, 250.0), (250.0, 265.625), (40.0, 1000.0), (1000.0, 1031.25)] {
            let tones: [&dyn Fn(f64) -> f64; 2] = [&|time| 1000.0 * time, &|time| (1000.0 + apart) * time];
            let (tone, between) = ((1000.0 / BIN_HZ) as usize, ((1000.0 + apart / 2.0) / BIN_HZ) as usize);
            let smoothed = distribution(spacing, &tones);
            assert!((smoothed[tone] - 1.0).abs() < 0.01, "{spacing}: the tone is {}", smoothed[tone]);
            // What the lag window's own side lobes put there is no cross term.
            let skirts: f32 = tones.iter().map(|&tone| distribution(spacing, &[tone])[between]).sum();
            assert!((smoothed[between] - skirts).abs() < 1e-4, "{spacing}: {}", smoothed[between] - skirts);
            // So wide a spacing leaves the smoothing hardly any length.
            assert!(distribution(RATE / 2.0, &tones)[between] > 1.9, "{spacing}");
        }
    }

    #[test]
    fn a_fast_chirp_is_narrower_than_in_a_spectrogram_with_the_same_window() {
        let chirp = |time: f64| 5000.0 * time + 40_000.0 * time * time / 2.0;
        let width = |power: &[f32]| {
            let top = power.iter().copied().fold(0.0, f32::max);
            power.iter().filter(|&&power| power > top / 2.0).count()
        };
        let samples = window(2 * LAGS, |time| (TAU * chirp(time * 2.0 * LAGS as f64 / RATE)).cos());
        let mut spectrum = zeroed::<Complex>(4 * LAGS + 1);
        Fft::new(8 * LAGS).forward(&samples, &window(2 * LAGS, |time| kaiser(time, LAG_BETA)), &mut spectrum);
        let spectrogram: Vec<f32> = spectrum.iter().map(Complex::norm_sqr).collect();
        let (modal, spectrogram) = (width(&distribution(1000.0, &[&chirp])), width(&spectrogram));
        assert!(3 * modal < 2 * spectrogram, "{modal} bins against {spectrogram}");
    }

    #[test]
    fn the_distribution_is_that_of_the_definition() {
        let partials: [&dyn Fn(f64) -> f64; 2] =
            [&|time| 1000.0 * time, &|time| 1030.0 * time + 2000.0 * time * time + 0.2];
        let signal = |sample: i32| {
            partials
                .iter()
                .map(|turns| Complex::cis((TAU * turns(f64::from(sample) / RATE).fract()) as f32))
                .sum::<Complex>()
        };
        // A spacing of 400 Hz is 480 centres.
        let smoothed = |lag: i32| {
            let (weights, centres) = (window(480, |time| kaiser(time, SMOOTHING_BETA)), -240..240);
            let terms = centres
                .zip(&*weights)
                .map(|(centre, weight)| signal(centre + lag) * signal(centre - lag).conj() * weight);
            terms.sum::<Complex>() / weights.iter().sum::<f32>()
        };
        let weights = window(2 * LAGS, |time| kaiser(time, LAG_BETA));
        let lags: Vec<_> =
            (-(LAGS as i32)..).zip(&*weights).map(|(lag, weight)| (lag, smoothed(lag) * weight)).collect();
        let plain = |bin: i32| {
            let term = |&(lag, value): &(i32, Complex)| {
                (value * Complex::cis((-TAU * f64::from(bin * lag % 3072) / 3072.0) as f32)).re
            };
            lags.iter().map(term).sum::<f32>() / weights.iter().sum::<f32>()
        };
        assert_close(&distribution(400.0, &partials)[110..150], (110..150).map(plain), 1e-3);
    }

    #[test]
    fn weighted_products_are_added() {
        let (lower, upper) = (test_values(37, 1), test_values(37, 2));
        for version in versions!(add_products) {
            let mut sums = [1.0; 37];
            version(&mut sums, &lower, &upper, 0.3);
            assert_close(&sums, lower.iter().zip(&upper).map(|(a, b)| 1.0 + 0.3 * a * b), 1e-6);
        }
    }
}
