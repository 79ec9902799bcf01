//! The modal distribution: the autocorrelation `z(c + k) z*(c - k)`, smoothed over its centres `c`,
//! windowed over its lags `k`, and transformed.

use std::ops::Range;

use super::analytic::{BATCH, Signal};
use crate::dsp::control::stages::Share;
use crate::dsp::math::buffer::zeroed;
use crate::dsp::math::fft::{Complex, Fft};
use crate::dsp::math::simd::{kernel, mul_add};
use crate::dsp::math::window::{kaiser, window};

/// The time smoothing lets through 3.5e-5 of whatever beats faster than this many times per window.
const SMOOTHING_BETA: f64 = 12.2;
const SMOOTHING_CYCLES: f64 = 4.0;
/// The lag window's side lobes, which are powers, lie 33 dB down.
const LAG_BETA: f64 = 9.0;

kernel!(
    /// Adds to these lags of `sums`, which are whole batches, the products around the signal's middle.
    ///
    /// An analytic signal needs only half the rate. Lag `k` then pairs samples that are `k` apart,
    /// around every second centre. `weights` is for all centres, with a batch of zeros at each end.
    fn add_products(signal: &Signal, weights: &[f32], lags: Range<usize>, sums: &mut Signal) {
        for lag in lags.step_by(BATCH) {
            let lowest = signal.re.len() - weights.len() / 2 - lag;
            let (first, weights) = (lowest.div_ceil(2), &weights[lowest % 2..]);
            let earlier = signal.re[first..].iter().zip(&signal.im[first..]);
            let later = signal.re[first + lag..]
                .array_windows::<BATCH>()
                .zip(signal.im[first + lag..].array_windows::<BATCH>());
            let (mut re, mut im) = ([0.0; BATCH], [0.0; BATCH]);
            for (((a, b), (&c, &d)), weights) in
                later.zip(earlier).zip(weights.array_windows::<BATCH>().step_by(2))
            {
                for lane in 0..BATCH {
                    re[lane] =
                        mul_add::<FMA>(weights[lane], mul_add::<FMA>(a[lane], c, b[lane] * d), re[lane]);
                    im[lane] =
                        mul_add::<FMA>(weights[lane], mul_add::<FMA>(b[lane], c, -a[lane] * d), im[lane]);
                }
            }
            for (sums, batch) in [(&mut sums.re, re), (&mut sums.im, im)] {
                sums[lag..].iter_mut().zip(batch).for_each(|(sum, value)| *sum += value);
            }
        }
    }
);

pub(super) struct Distribution {
    lags: usize,
    /// The weights of the centres, and the spacing in cycles per sample that they are made for.
    smoothing: Vec<f32>,
    spacing: f64,
    /// The smoothing window, finely sampled.
    shape: Box<[f32]>,
    max_centres: usize,
    autocorrelation: Signal,
    lag_window: Box<[f32]>,
    windowed: Box<[Complex]>,
    fft: Fft,
    flat: Box<[f32]>,
    /// From 0 up to half the signal's rate. A sine's ridge is as high as its amplitude squared.
    pub power: Box<[f32]>,
    /// The sum over the ridge of a sine of amplitude 1.
    pub ridge_area: f32,
}

impl Distribution {
    /// A distribution with this many lags on each side, and four times as many frequencies.
    pub fn new(lags: usize, max_centres: usize) -> Self {
        let whole = window(2 * lags, |time| kaiser(time, LAG_BETA));
        let sum: f32 = whole.iter().sum();
        // The changing sign moves frequency 0 from the middle of the transform to its start.
        let lag_window =
            (0..lags).map(|lag| whole[lags + lag] / sum * if lag % 2 == 0 { 1.0 } else { -1.0 }).collect();
        Self {
            lags,
            smoothing: Vec::with_capacity(max_centres + 2 * BATCH),
            spacing: f64::NAN,
            shape: (0..=1025).map(|index| kaiser(f64::from(index) / 2048.0, SMOOTHING_BETA) as f32).collect(),
            max_centres,
            autocorrelation: Signal::new(lags.next_multiple_of(BATCH)),
            lag_window,
            windowed: zeroed(2 * lags + 1),
            fft: Fft::new(4 * lags),
            flat: window(4 * lags, |_| 1.0),
            power: zeroed(4 * lags),
            ridge_area: 4.0 * lags as f32 / sum,
        }
    }

    /// Starts a frame that keeps apart partials `spacing` cycles per sample from each other.
    pub fn begin(&mut self, spacing: f64) {
        self.autocorrelation.clear();
        if std::mem::replace(&mut self.spacing, spacing) == spacing {
            return;
        }
        let reach = (SMOOTHING_CYCLES / spacing / 2.0).min((self.max_centres - 1) as f64 / 2.0) as i32;
        self.smoothing.clear();
        self.smoothing.extend([0.0; BATCH]);
        self.smoothing.extend((-reach..=reach).map(|centre| {
            let at = 1024.0 * centre.abs() as f32 / (reach as f32 + 0.5);
            let (index, fraction) = (at as usize, at.fract());
            self.shape[index] + fraction * (self.shape[index + 1] - self.shape[index])
        }));
        self.smoothing.extend([0.0; BATCH]);
        let sum = self.smoothing.iter().sum::<f32>() / 2.0;
        self.smoothing.iter_mut().for_each(|weight| *weight /= sum);
    }

    /// Adds a share of a channel's lags, around the middle of `signal`, which is at half the rate.
    pub fn correlate(&mut self, signal: &Signal, share: Share) {
        let batches = share.of(self.lags.div_ceil(BATCH));
        let lags = batches.start * BATCH..batches.end * BATCH;
        add_products(signal, &self.smoothing, lags, &mut self.autocorrelation);
    }

    /// Turns the sum of this many channels' autocorrelations into the distribution.
    pub fn transform(&mut self, channels: usize) {
        self.windowed.fill(Complex::ZERO);
        let Signal { re, im } = &self.autocorrelation;
        for (lag, weight) in self.lag_window.iter().enumerate() {
            self.windowed[lag] = Complex::new(re[lag], -im[lag]) * (weight / channels as f32);
        }
        self.power.fill(0.0);
        self.fft.add_inverse(&mut self.windowed, &self.flat, &mut self.power);
    }
}

#[cfg(test)]
mod tests {
    use std::f64::consts::TAU;

    use super::*;
    use crate::dsp::math::simd::checks::*;

    const RATE: f64 = 48_000.0;
    const LAGS: usize = 768;
    const BIN_HZ: f64 = RATE / 8.0 / LAGS as f64;

    /// The distribution of a sum of partials, each given by its turns at a time from the centre.
    fn distribution(spacing_hz: f64, partials: &[&dyn Fn(f64) -> f64]) -> Box<[f32]> {
        let mut signal = Signal::new(4 * LAGS + 4 * BATCH);
        let middle = signal.re.len() as f64 / 2.0;
        for (index, (re, im)) in signal.re.iter_mut().zip(&mut signal.im).enumerate() {
            for turns in partials {
                let angle = TAU * turns((index as f64 - middle) * 2.0 / RATE);
                (*re, *im) = (*re + angle.cos() as f32, *im + angle.sin() as f32);
            }
        }
        let mut distribution = Distribution::new(LAGS, 6 * LAGS);
        distribution.begin(spacing_hz / RATE);
        distribution.correlate(&signal, Share::WHOLE);
        distribution.transform(1);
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
    fn the_products_are_those_of_the_definition() {
        let signal = Signal { re: test_values(400, 1).into(), im: test_values(400, 2).into() };
        let weights = [vec![0.0; BATCH], test_values(41, 3), vec![0.0; BATCH]].concat();
        let at = |index: usize| Complex::new(signal.re[index], signal.im[index]);
        let plain: Vec<Complex> = (0..2 * BATCH)
            .map(|lag| {
                let centres = (380..=420).filter(|centre| (centre + lag) % 2 == 0);
                centres
                    .map(|centre| {
                        at((centre + lag) / 2) * at((centre - lag) / 2).conj() * weights[BATCH + centre - 380]
                    })
                    .sum()
            })
            .collect();
        for version in versions!(add_products) {
            let mut sums = Signal::new(2 * BATCH);
            version(&signal, &weights, 0..2 * BATCH, &mut sums);
            assert_close(&sums.re, plain.iter().map(|sum| sum.re), 1e-5);
            assert_close(&sums.im, plain.iter().map(|sum| sum.im), 1e-5);
        }
    }
}
