//! Measurements, made without any of the code under test.

use std::f64::consts::TAU;

use realfft::RealFftPlanner;
use realfft::num_complex::Complex64;

use crate::signals::{RATE, samples};

pub fn db(power_ratio: f64) -> f64 {
    10.0 * (power_ratio + 1e-30).log10()
}

pub fn power(signal: &[f32]) -> f64 {
    signal.iter().map(|&sample| f64::from(sample).powi(2)).sum::<f64>() / signal.len() as f64
}

pub fn peak(signal: &[f32]) -> f64 {
    signal.iter().fold(0.0, |peak, &sample| peak.max(f64::from(sample.abs())))
}

pub fn crest_db(signal: &[f32]) -> f64 {
    db(peak(signal).powi(2) / power(signal))
}

pub fn between(signal: &[f32], from_seconds: f64, to_seconds: f64) -> &[f32] {
    &signal[samples(from_seconds)..samples(to_seconds)]
}

/// The difference over the length of `wanted`, against its power.
#[track_caller]
pub fn error_db(result: &[f32], wanted: &[f32]) -> f64 {
    assert!(
        result.len() >= wanted.len(),
        "the result ends after {} of {} samples",
        result.len(),
        wanted.len()
    );
    let difference: Vec<f32> = result.iter().zip(wanted).map(|(result, wanted)| result - wanted).collect();
    db(power(&difference) / power(wanted))
}

pub fn cents(hz: f64, reference_hz: f64) -> f64 {
    1200.0 * (hz / reference_hz).log2()
}

#[track_caller]
pub fn assert_near(value: f64, wanted: f64, within: f64, what: impl std::fmt::Display) {
    assert!((value - wanted).abs() <= within, "{what}: {value:.4} is not within {within} of {wanted:.4}");
}

#[track_caller]
pub fn assert_below(value: f64, most: f64, what: impl std::fmt::Display) {
    assert!(value <= most, "{what}: {value:.4} is above {most}");
}

/// Under a Blackman-Harris window, scaled so that a sine's top is its amplitude.
fn windowed(signal: &[f32]) -> impl Iterator<Item = f64> {
    signal.iter().enumerate().map(|(index, &sample)| {
        let angle = TAU * index as f64 / signal.len() as f64;
        let weight =
            0.35875 - 0.48829 * angle.cos() + 0.14128 * (2.0 * angle).cos() - 0.01168 * (3.0 * angle).cos();
        f64::from(sample) * weight * 2.0 / 0.35875 / signal.len() as f64
    })
}

fn transform(mut samples: Vec<f64>) -> Vec<Complex64> {
    let fft = RealFftPlanner::new().plan_fft_forward(samples.len());
    let mut bins = fft.make_output_vec();
    fft.process(&mut samples, &mut bins).unwrap();
    bins
}

/// The power spectrum of a steady sound.
pub struct Spectrum {
    powers: Vec<f64>,
    bin_hz: f64,
    /// The half width of a sine's main lobe.
    lobe_hz: f64,
}

impl Spectrum {
    pub fn of(signal: &[f32]) -> Self {
        Self::at(RATE, signal)
    }

    pub fn at(rate: f64, signal: &[f32]) -> Self {
        let size = (2 * signal.len()).next_power_of_two();
        let bins = transform(windowed(signal).chain(std::iter::repeat(0.0)).take(size).collect());
        let powers = bins.iter().map(Complex64::norm_sqr).collect();
        Self { powers, bin_hz: rate / size as f64, lobe_hz: 4.5 * rate / signal.len() as f64 }
    }

    /// The frequency and the level in dB of the strongest partial between two frequencies.
    pub fn strongest_in(&self, from_hz: f64, to_hz: f64) -> (f64, f64) {
        let bins = ((from_hz / self.bin_hz) as usize).max(1)
            ..((to_hz / self.bin_hz) as usize + 1).min(self.powers.len() - 1);
        let top = bins.max_by(|&a, &b| self.powers[a].total_cmp(&self.powers[b])).unwrap();
        let [below, at, above] = [top - 1, top, top + 1].map(|bin| db(self.powers[bin]));
        let offset = ((below - above) / (2.0 * (below - 2.0 * at + above) - 1e-12)).clamp(-0.5, 0.5);
        ((top as f64 + offset) * self.bin_hz, at - (below - above) * offset / 4.0)
    }

    pub fn power_in(&self, from_hz: f64, to_hz: f64) -> f64 {
        self.powers[(from_hz / self.bin_hz) as usize..(to_hz / self.bin_hz) as usize].iter().sum()
    }

    pub fn strongest_hz(&self) -> f64 {
        self.strongest_in(0.0, 1e6).0
    }

    pub fn near(&self, hz: f64) -> (f64, f64) {
        self.strongest_in(hz - self.lobe_hz, hz + self.lobe_hz)
    }

    pub fn level_db(&self, hz: f64) -> f64 {
        self.near(hz).1
    }

    /// The energy away from these frequencies, against the energy at them.
    pub fn elsewhere_db(&self, partials_hz: &[f64]) -> f64 {
        let mut sums = [0.0; 2];
        for (bin, power) in self.powers.iter().enumerate() {
            sums[usize::from(
                partials_hz.iter().any(|hz| (bin as f64 * self.bin_hz - hz).abs() < self.lobe_hz),
            )] += power;
        }
        db(sums[0] / sums[1])
    }
}

/// The magnitudes of frames of this size, half overlapping, end to end.
pub fn spectrogram(signal: &[f32], size: usize) -> Vec<f32> {
    let hann = |index: usize| 0.5 - 0.5 * (TAU * index as f64 / size as f64).cos();
    let frames = signal.windows(size).step_by(size / 2);
    let frames = frames.map(|frame| {
        frame.iter().enumerate().map(|(index, &sample)| f64::from(sample) * hann(index)).collect()
    });
    frames.flat_map(transform).map(|bin| bin.norm() as f32).collect()
}

/// The part of a signal between two frequencies, with no delay, and with its quadrature.
pub fn band(signal: &[f32], from_hz: f64, to_hz: f64) -> Vec<Complex64> {
    let size = (signal.len() + 8192).next_power_of_two();
    let mut bins = transform(
        signal.iter().map(|&sample| f64::from(sample)).chain(std::iter::repeat(0.0)).take(size).collect(),
    );
    for (index, bin) in bins.iter_mut().enumerate() {
        let hz = index as f64 * RATE / size as f64;
        let inside =
            ((hz - from_hz).min(to_hz - hz) / (0.25 * (to_hz - from_hz).min(2000.0))).clamp(0.0, 1.0);
        *bin *= (inside * TAU / 4.0).sin().powi(2) / size as f64;
    }
    let inverse = RealFftPlanner::new().plan_fft_inverse(size);
    let [re, im] = [Complex64::ONE, -Complex64::I].map(|turn| {
        let (mut bins, mut out): (Vec<_>, _) = (bins.iter().map(|bin| bin * turn).collect(), vec![0.0; size]);
        (bins[0].im, bins[size / 2].im) = (0.0, 0.0);
        inverse.process(&mut bins, &mut out).unwrap();
        out
    });
    re.into_iter().zip(im).take(signal.len()).map(|(re, im)| Complex64::new(re, im)).collect()
}

/// The amplitude of that part, sample by sample.
pub fn envelope(signal: &[f32], from_hz: f64, to_hz: f64) -> Vec<f32> {
    band(signal, from_hz, to_hz).iter().map(|value| value.norm() as f32).collect()
}

/// The distance in dB between the least and the largest amplitude.
pub fn wobble_db(envelope: &[f32]) -> f64 {
    2.0 * db(peak(envelope) / f64::from(envelope.iter().copied().fold(f32::MAX, f32::min)))
}

/// The course of a tone's pitch around `hz`, in cents, sample by sample.
pub fn pitch_curve(signal: &[f32], hz: f64) -> Vec<f32> {
    let tone = band(signal, 0.1 * hz, 1.9 * hz);
    tone.windows(2).map(|pair| cents((pair[1] * pair[0].conj()).arg() * RATE / TAU, hz) as f32).collect()
}

/// When the energy's centre of gravity comes, in seconds.
pub fn centre_seconds(signal: &[f32]) -> f64 {
    let moment: f64 =
        signal.iter().enumerate().map(|(index, &sample)| index as f64 * f64::from(sample).powi(2)).sum();
    moment / (power(signal) * signal.len() as f64) / RATE
}

/// When each hit in otherwise quiet sound begins, in seconds.
pub fn hit_times(signal: &[f32]) -> Vec<f64> {
    let (threshold, mut times) = (0.25 * peak(signal) as f32, Vec::<f64>::new());
    for (index, _) in signal.iter().enumerate().filter(|(_, sample)| sample.abs() > threshold) {
        if times.last().is_none_or(|last| index as f64 / RATE - last > 0.15) {
            times.push(index as f64 / RATE);
        }
    }
    times
}

/// What a step of -75 dB would give. Anything sharper counts as a click.
pub const MAX_CORNER: f64 = 5e-4;

/// The largest fourth difference. Sound below 1 kHz leaves 3e-4 of its amplitude in it, and a step
/// three times its height.
pub fn sharpest_corner(signal: &[f32]) -> f64 {
    let corners: Vec<f32> =
        signal.windows(5).map(|x| x[0] - 4.0 * x[1] + 6.0 * x[2] - 4.0 * x[3] + x[4]).collect();
    peak(&corners)
}

#[test]
#[should_panic(expected = "the result ends after 1 of 2 samples")]
fn a_result_that_is_cut_short_has_no_error_figure() {
    error_db(&[1.0], &[1.0, 1.0]);
}
