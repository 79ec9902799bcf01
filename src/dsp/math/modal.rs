//! The modal distribution of a whole signal, and the signal back from it.
//!
//! This is the method of Lysaght, Timoney and Lazzarini. Each frame of a distribution is the transform
//! of the autocorrelation `g(c, k) = z(c + k) z*(c - k)` around one centre `c`. So it says what a
//! sample is, once that sample's mirror image around the centre is known.
//!
//! ```
//! use heddle::modal::{self, Kernel};
//!
//! let tone: Vec<f64> = (0..2000).map(|n| (f64::from(n) * 0.1).sin()).collect();
//! let signal = modal::analytic(&tone);
//! let distribution = modal::distribution(&signal, 32, Kernel::default())?;
//! let rebuilt = modal::synthesise(&distribution, &signal[..33])?;
//! assert!((rebuilt[1500].re - tone[1500]).abs() < 1e-6);
//! # Ok::<(), heddle::Error>(())
//! ```

use std::slice::{ChunksExact, ChunksExactMut};

use rustfft::FftPlanner;

use super::error::{Error, ErrorKind};
use super::window::hann;

/// A sample of an analytic signal.
pub type Complex = num_complex::Complex<f64>;

/// Known samples with less than this share of the distribution's peak power are rounding errors.
const SILENCE: f64 = 1e-20;

/// The two windows of a distribution, in samples on each side of a centre.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Kernel {
    /// The Hann window over the lags. A frame has twice as many bins.
    pub lags: usize,
    /// The Hann window over the centres. It removes the cross terms between partials that beat once
    /// or more in this many samples. At 0 or 1 there is none, and only then can the signal be rebuilt.
    pub smoothing: usize,
}

impl Default for Kernel {
    /// The paper's experiment: a lag window of 1,024 samples in all, and no smoothing.
    fn default() -> Self {
        Self { lags: 512, smoothing: 0 }
    }
}

/// Power over time and frequency. It holds no sample of the signal.
#[derive(Clone, Debug, PartialEq)]
pub struct Distribution {
    hop: usize,
    lags: usize,
    length: usize,
    values: Vec<f64>,
}

impl Distribution {
    /// Frame `i` is centred on sample `i * hop`. Its bins go in equal steps from 0 to half the sample
    /// rate, and a steady sine's ridge is as high as its amplitude squared.
    pub fn frames(&self) -> ChunksExact<'_, f64> {
        self.values.chunks_exact(2 * self.lags)
    }

    /// The frames, to change.
    pub fn frames_mut(&mut self) -> ChunksExactMut<'_, f64> {
        self.values.chunks_exact_mut(2 * self.lags)
    }

    /// The samples from one frame's centre to the next.
    pub fn hop(&self) -> usize {
        self.hop
    }

    /// The hertz from one bin to the next, for a signal of this sample rate.
    pub fn bin_width(&self, sample_rate: f64) -> f64 {
        sample_rate / (4 * self.lags) as f64
    }
}

/// The signal with no negative frequencies whose real part is `signal`.
pub fn analytic(signal: &[f64]) -> Vec<Complex> {
    let (mut bins, length): (Vec<Complex>, _) = (signal.iter().map(Complex::from).collect(), signal.len());
    let mut planner = FftPlanner::new();
    planner.plan_fft_forward(length).process(&mut bins);
    for (index, bin) in bins.iter_mut().enumerate() {
        let is_own_mirror = index == 0 || 2 * index == length;
        *bin *= if is_own_mirror {
            1.0
        } else if 2 * index < length {
            2.0
        } else {
            0.0
        } / length as f64;
    }
    planner.plan_fft_inverse(length).process(&mut bins);
    bins
}

/// The distribution of an [`analytic`] signal, with a frame every `hop` samples.
///
/// # Errors
/// If the hop or the kernel's lags are 0.
pub fn distribution(signal: &[Complex], hop: usize, kernel: Kernel) -> Result<Distribution, Error> {
    let Kernel { lags, smoothing } = kernel;
    if hop == 0 || lags == 0 {
        return Err(ErrorKind::Argument.because("a distribution needs a hop and lags of 1 or more"));
    }
    let (fft, lag_weights) = (FftPlanner::new().plan_fft_forward(2 * lags), half_window(lags));
    let centre_weights = half_window(smoothing.max(1));
    let (mut values, mut row) = (Vec::new(), vec![Complex::ZERO; 2 * lags]);
    for middle in (0..signal.len()).step_by(hop) {
        row.fill(Complex::ZERO);
        let reach = centre_weights.len() - 1;
        for centre in middle.saturating_sub(reach)..signal.len().min(middle + reach + 1) {
            let pairs = signal[centre..].iter().zip(signal[..=centre].iter().rev());
            for ((sum, (later, earlier)), weight) in row.iter_mut().zip(pairs).zip(&lag_weights) {
                *sum += later * earlier.conj() * (weight * centre_weights[centre.abs_diff(middle)]);
            }
        }
        (1..lags).for_each(|lag| row[2 * lags - lag] = row[lag].conj());
        fft.process(&mut row);
        values.extend(row.iter().map(|bin| bin.re));
    }
    Ok(Distribution { hop, lags, length: signal.len(), values })
}

/// Rebuilds a signal from its distribution and its `first` samples, of which it reads `hop + 1`.
///
/// Each new sample comes from those that are already rebuilt, by least squares over the centres
/// before it. The paper divides by one known sample, which leaves holes where that is zero.
///
/// ```text
/// z(n) = sum_c w g(c, n - c) z(2c - n) / sum_c w |z(2c - n)|^2
/// ```
///
/// - Nothing in a distribution ties the two sides of a silence that is longer than the lag window. The
///   result stays silent from there on, as it does if the first samples are silent. A silence that
///   is four hops shorter than the window is bridged.
/// - A smoothed or masked distribution is that of no signal, and cannot be inverted so. The errors feed
///   back, and the result can be far louder than the signal.
///
/// # Errors
/// Unless the hop is less than the kernel's lags, and there are enough first samples.
pub fn synthesise(distribution: &Distribution, first: &[Complex]) -> Result<Vec<Complex>, Error> {
    let &Distribution { hop, lags, length, .. } = distribution;
    if hop >= lags {
        return Err(ErrorKind::Argument.because(format!("{lags} lags do not reach over a hop of {hop}")));
    }
    let needed = length.min(hop + 1);
    let Some(mut signal) = first.get(..needed).map(<[Complex]>::to_vec) else {
        let cause = format!("a hop of {hop} needs {needed} first samples, not {}", first.len());
        return Err(ErrorKind::Argument.because(cause));
    };
    let (fft, weights) = (FftPlanner::new().plan_fft_inverse(2 * lags), half_window(lags));
    let peak = distribution.values.iter().fold(0.0, |peak, value| value.abs().max(peak));
    let floor = SILENCE * peak * weights[0] * weights[0];
    let mut sums = vec![(Complex::ZERO, 0.0); length];
    for (frame, centre) in distribution.frames().zip((0..).step_by(hop)) {
        let mut row: Vec<Complex> = frame.iter().map(|bin| (bin / frame.len() as f64).into()).collect();
        fft.process(&mut row);
        let mirrors = signal[..=centre].iter().rev().zip(row).zip(&weights);
        for ((product, energy), ((mirror, windowed), weight)) in sums[centre..].iter_mut().zip(mirrors) {
            *product += windowed * mirror * weight;
            *energy += (mirror * weight).norm_sqr();
        }
        let complete = &sums[signal.len()..length.min(centre + hop + 1)];
        signal.extend(
            complete
                .iter()
                .map(|&(product, energy)| if energy > floor { product / energy } else { Complex::ZERO }),
        );
    }
    Ok(signal)
}

/// A Hann window from its centre on, scaled so that both sides sum to 1.
fn half_window(length: usize) -> Vec<f64> {
    (0..length).map(|index| hann(index as f64 / (2 * length) as f64) / length as f64).collect()
}
