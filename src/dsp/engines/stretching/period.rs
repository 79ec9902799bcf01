//! Measures the period of one voice, and where its pulses lie.

use std::array::from_fn;
use std::f32::consts::TAU;

use crate::dsp::control::geometry::Geometry;
use crate::dsp::input::source::Source;
use crate::dsp::math::buffer::zeroed;
use crate::dsp::math::fft::Complex;
use crate::dsp::math::samples::{sum_products, sum_products_inline};
use crate::dsp::math::simd::{LANES, kernel, total};

/// From a soprano's highest notes down to a bass guitar's lowest. A short lookahead ends at 60 Hz.
const SHORTEST_SECONDS: f64 = 1.0 / 1100.0;
const LONGEST_SECONDS: [f64; 2] = [1.0 / 60.0, 1.0 / 40.0];
/// Periods are first looked for at about this rate.
const COARSE_RATE: f64 = 12_000.0;
/// What is compared is a period long, or this long if that is more, so that a formant is not taken for one.
const MIN_COMPARED_SECONDS: f64 = 0.008;
/// The shortest lag that matches this share as well as the best is the period, and the others its multiples.
const NEARLY_BEST: f32 = 0.9;
/// Over the length of the longest period, it may match this much less than the best of those.
const MAX_LOSS_ACROSS: f32 = 0.2;

/// How well two stretches of sound match, from -1 to 1, once the second is moved by `lag` samples.
#[derive(Clone, Copy, Default)]
pub(super) struct Match {
    pub lag: f64,
    pub correlation: f32,
}

pub(super) struct PeriodFinder {
    rate: f64,
    channels: usize,
    /// The loudest, in which everything is measured.
    channel: usize,
    decimation: usize,
    pub longest: usize,
    samples: [Box<[f32]>; 2],
    /// The running sum of the squares of the second.
    energies: Box<[f64]>,
    correlations: Box<[f32]>,
}

impl PeriodFinder {
    pub fn new(geometry: &Geometry) -> Self {
        let (rate, decimation) = (geometry.rate, ((geometry.rate / COARSE_RATE).round() as usize).max(1));
        let has_time = geometry.lookahead() as f64 > LONGEST_SECONDS[1] * rate;
        let longest = ((LONGEST_SECONDS[usize::from(has_time)] * rate) as usize).next_multiple_of(decimation);
        Self {
            rate,
            channels: geometry.channels,
            channel: 0,
            decimation,
            longest,
            samples: from_fn(|_| zeroed(2 * longest + 8)),
            energies: zeroed((2 * longest / decimation).max(longest * 5 / 4) + 9),
            correlations: zeroed(longest / decimation.min(4) + 8),
        }
    }

    /// How many samples are compared for this period.
    pub fn compared(&self, period: f64) -> usize {
        (period.max(MIN_COMPARED_SECONDS * self.rate) as usize).min(self.longest)
    }

    /// The period around sample `centre`, from no more than the longest one on each side.
    pub fn find(&mut self, source: &dyn Source, centre: i64) -> Match {
        let ([loudest, other], mut most) = (&mut self.samples, -1.0);
        for channel in 0..self.channels {
            source.read_around(channel, centre, false, &mut other[..2 * self.longest]);
            let energy = sum_products(&other[..2 * self.longest], other);
            if energy > most {
                (most, self.channel) = (energy, channel);
                std::mem::swap(loudest, other);
            }
        }
        let (half, mean) =
            (self.longest / self.decimation, sum(&loudest[..2 * self.longest]) / (2 * self.longest) as f32);
        for (coarse, run) in other[..2 * half].iter_mut().zip(loudest.chunks(self.decimation)) {
            *coarse = run.iter().sum::<f32>() - mean * self.decimation as f32;
        }
        let shortest = ((SHORTEST_SECONDS * self.rate) as usize / self.decimation).max(2);
        sum_up_squares(&self.samples[1][..2 * half], &mut self.energies);
        let least = self.compared(0.0) / self.decimation;
        correlate_lags(
            &self.samples[1],
            &self.energies,
            shortest - 1,
            least,
            &mut self.correlations[..=half],
        );
        let tops = (shortest..).zip(self.correlations[shortest - 1..=half].array_windows());
        let tops = tops
            .filter(|(_, [below, at, above])| at > below && at >= above)
            .map(|(lag, near)| (lag, summit(*near).1));
        let best = tops.clone().map(|top| top.1).fold(0.0, f32::max);
        // Between two slow pulses a formant rings as if it were the period, but not across one.
        let across = |lag: usize| {
            let (start, coarse) = ((half - lag) / 2, &self.samples[1]);
            let [first, second] = [start, start + lag].map(|start| energy(&self.energies, start, half));
            (lag, normalised(sum_products(&coarse[start..][..half], &coarse[start + lag..]), first, second))
        };
        let mut candidates = tops.filter(|top| top.1 >= NEARLY_BEST * best).map(|top| across(top.0));
        let best = candidates.clone().map(|top| top.1).fold(-1.0, f32::max);
        let Some((lag, _)) = candidates.find(|top| top.1 >= best - MAX_LOSS_ACROSS) else {
            return Match::default();
        };
        let period = (lag * self.decimation) as f64;
        let first = centre - ((period as usize + self.compared(period)) / 2) as i64;
        let fine = self.align(source, [first, first + period as i64], period, self.decimation);
        Match { lag: period + fine.lag, ..fine }
    }

    /// How far the second of two stretches must move, within `reach`, to match the first. Each is about a
    /// period long from its start.
    pub fn align(&mut self, source: &dyn Source, starts: [i64; 2], period: f64, reach: usize) -> Match {
        let (length, reach) = (self.compared(period), reach.clamp(1, self.longest / 8));
        let [fixed, moved] = &mut self.samples;
        source.read(self.channel, starts[0], &mut fixed[..length]);
        source.read(self.channel, starts[1] - reach as i64, &mut moved[..length + 2 * reach]);
        sum_up_squares(&moved[..length + 2 * reach], &mut self.energies);
        let (correlations, own) =
            (&mut self.correlations[..=2 * reach], sum_products(&fixed[..length], fixed));
        for (lag, out) in correlations.iter_mut().enumerate() {
            *out = normalised(
                sum_products(&fixed[..length], &moved[lag..]),
                own,
                energy(&self.energies, lag, length),
            );
        }
        let best = (0..correlations.len())
            .fold(reach, |best, lag| if correlations[lag] > correlations[best] { lag } else { best });
        let near = correlations.get(best.wrapping_sub(1)..).and_then(<[f32]>::first_chunk);
        let fraction = near.map_or(0.0, |near| summit(*near).0);
        Match { lag: best as f64 - reach as f64 + f64::from(fraction), correlation: correlations[best] }
    }

    /// How far the middle of a pulse's energy lies after `start`, as a share of the period that begins
    /// there, from -0.5 to 0.5.
    pub fn pulse(&mut self, source: &dyn Source, start: i64, period: f64) -> f64 {
        let samples = &mut self.samples[0][..=(period as usize).min(self.longest)];
        source.read(self.channel, start, samples);
        let (step, mut phasor, mut sum) = (Complex::cis(TAU / period as f32), Complex::ONE, Complex::ZERO);
        for [earlier, later] in samples.array_windows() {
            // The highs die away soonest after a pulse.
            (sum, phasor) = (sum + phasor * (later - 0.9 * earlier).powi(2), phasor * step);
        }
        f64::from(sum.arg() / TAU)
    }
}

/// How far from the middle of three values the parabola through them has its top, and how high that is.
fn summit([below, at, above]: [f32; 3]) -> (f32, f32) {
    let curvature = 2.0 * at - below - above;
    let offset = if curvature > 0.0 { 0.5 * (above - below) / curvature } else { 0.0 };
    (offset, at + 0.25 * (above - below) * offset)
}

fn sum(samples: &[f32]) -> f32 {
    let (vectors, rest) = samples.as_chunks::<LANES>();
    total(vectors.iter().fold([0.0; LANES], |sums, vector| from_fn(|lane| sums[lane] + vector[lane])))
        + rest.iter().sum::<f32>()
}

fn sum_up_squares(samples: &[f32], sums: &mut [f64]) {
    let mut total = 0.0;
    for (sum, sample) in sums[1..].iter_mut().zip(samples) {
        total += f64::from(sample * sample);
        *sum = total;
    }
}

#[inline(always)]
fn energy(sums: &[f64], start: usize, length: usize) -> f32 {
    (sums[start + length] - sums[start]) as f32
}

/// After a far louder stretch, an energy can be lost in its running sum.
#[inline(always)]
fn normalised(product: f32, first_energy: f32, second_energy: f32) -> f32 {
    (product / (first_energy.sqrt() * second_energy.sqrt() + 1e-20)).clamp(-1.0, 1.0)
}

kernel!(
    /// From lag `first` to the longest, compares two stretches around the middle of twice that many samples.
    /// They are as long as the lag, or `least` if that is more.
    fn correlate_lags(samples: &[f32], energies: &[f64], first: usize, least: usize, out: &mut [f32]) {
        let longest = out.len() - 1;
        for (lag, out) in out.iter_mut().enumerate().skip(first) {
            let length = lag.max(least);
            let start = longest - (lag + length) / 2;
            let sum = sum_products_inline::<FMA>(&samples[start..][..length], &samples[start + lag..]);
            *out = normalised(sum, energy(energies, start, length), energy(energies, start + lag, length));
        }
    }
);

#[cfg(test)]
mod tests {
    use super::*;
    use crate::dsp::control::{geometry::Format, settings::Resolution};
    use crate::dsp::input::source::Padded;
    use crate::dsp::math::simd::checks::*;

    #[test]
    fn correlations_are_plain_sums() {
        let (samples, mut energies, mut found) = (test_values(80, 1), [0.0; 81], [0.0; 41]);
        let sum = |a: &[f32], b: &[f32]| a.iter().zip(b).map(|(a, b)| a * b).sum::<f32>();
        sum_up_squares(&samples, &mut energies);
        let plain = |lag: usize| {
            let [a, b] =
                [0, lag].map(|offset| &samples[40 - (lag + lag.max(9)) / 2 + offset..][..lag.max(9)]);
            sum(a, b) / (sum(a, a) * sum(b, b)).sqrt()
        };
        for correlate in versions!(correlate_lags) {
            correlate(&samples, &energies, 2, 9, &mut found);
            assert_close(&found[2..], (2..=40).map(plain), 1e-5);
        }
    }

    #[test]
    fn a_ringing_pulse_train_has_its_period_and_its_pulses_and_noise_has_none() {
        let mut finder =
            PeriodFinder::new(&Geometry::new(Format::new(48_000.0, 2).unwrap(), Resolution::Fine));
        for period in [50.5, 217.3, 1100.0] {
            let ring = |since: f64| ((-since / period * 12.0).exp() * (since * 0.3).sin()) as f32;
            let voice =
                vec![vec![0.0; 9000], (0..9000).map(|index| ring(f64::from(index) % period)).collect()];
            let found = finder.find(&Padded(&voice), 4000);
            assert!((found.lag - period).abs() < 0.1 && found.correlation > 0.95, "{period}: {}", found.lag);
            assert!(
                (finder.pulse(&Padded(&voice), (3.75 * period) as i64, period) - 0.28).abs() < 0.04,
                "{period}"
            );
        }
        assert!(finder.find(&Padded(&vec![test_values(9000, 1); 2]), 4000).correlation < 0.3);
    }
}
