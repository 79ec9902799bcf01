//! Carries a sound on with a fitted filter, and corrects that as the real samples come.

use super::burg::{BLOCK, Burg};
use crate::dsp::math::buffer::{Aligned, zeroed};
use crate::dsp::math::simd::{LANES, kernel};
use crate::dsp::math::vector::*;

/// Each slice that it is given ends with a spare [`BLOCK`], which is spoilt.
pub(crate) struct Predictor {
    /// Of the samples before the one that is predicted, oldest first.
    weights: Aligned<f32>,
    /// What follows a single 1, after as many zeros as there are weights, and the two blocks around that 1.
    response: Aligned<f32>,
    onset: [f32; 2 * BLOCK],
    /// By how much the latest samples were missed, after as many zeros, and the part of that which is new in each.
    misses: Box<[f32]>,
    surprises: Box<[f32]>,
}

impl Predictor {
    /// For predictions of this length.
    pub fn new(order: usize, length: usize) -> Self {
        debug_assert!(order.is_multiple_of(BLOCK) && length.is_multiple_of(BLOCK));
        Self {
            weights: Aligned::new(order),
            response: Aligned::new(order + length + 2 * BLOCK),
            onset: [0.0; _],
            misses: zeroed(2 * order),
            surprises: zeroed(order),
        }
    }

    /// Takes a fit's filter, at the order that it has reached.
    pub fn adopt(&mut self, burg: &Burg) {
        self.weights
            .iter_mut()
            .zip(burg.filter().iter().rev())
            .for_each(|(weight, tap)| *weight = -tap as f32);
        let (order, mut start) = (self.weights.len(), [1.0; BLOCK]);
        for index in 1..BLOCK {
            let echoes = start[..index].iter().zip(&self.weights[order - index..]);
            start[index] = echoes.map(|(earlier, &weight)| earlier * f64::from(weight)).sum();
        }
        self.onset[BLOCK..].copy_from_slice(&start.map(|value| value as f32));
        self.response[order..][..BLOCK].copy_from_slice(&self.onset[BLOCK..]);
        ring_on(&self.weights, &self.onset, &mut self.response, order + BLOCK);
    }

    /// Predicts the samples from `first` on.
    pub fn predict(&self, samples: &mut [f32], first: usize) {
        ring_on(&self.weights, &self.onset, samples, first);
    }

    /// Replaces the start of a prediction by the samples that have come, which are no more than the filter's order, and
    /// corrects the rest. That costs far less than a new prediction, and gives the same.
    pub fn correct(&mut self, predicted: &mut [f32], news: &[f32]) {
        let (order, count) = (self.weights.len(), news.len());
        let (replaced, rest) = predicted.split_at_mut(count);
        let misses = self.misses[order..].iter_mut().zip(&mut self.surprises);
        for ((miss, surprise), (replaced, new)) in misses.zip(replaced.iter().zip(news)) {
            (*miss, *surprise) = (replaced - new, new - replaced);
        }
        replaced.copy_from_slice(news);
        let surprises = &mut self.surprises[..count.next_multiple_of(BLOCK)];
        add_correlation(&self.weights[order - count..], &self.misses[order - count..], surprises);
        surprises[..count].reverse();
        let whole = (rest.len() - 1) / BLOCK * BLOCK;
        add_correlation(&surprises[..count], &self.response[order + 1..], &mut rest[..whole]);
    }
}

/// Makes each sample from `first` on the weighted sum of those before it. What earlier blocks give a block is summed
/// for all its samples at once, and then rings on within it as the response's `onset` does.
fn ring_on(weights: &[f32], onset: &[f32; 2 * BLOCK], samples: &mut [f32], first: usize) {
    for start in (first..samples.len() - BLOCK).step_by(BLOCK) {
        let mut given = [0.0; BLOCK];
        samples[start..][..BLOCK].fill(0.0);
        add_correlation(weights, &samples[start - weights.len()..], &mut given);
        given.reverse();
        add_correlation(&given, &onset[1..], &mut samples[start..][..BLOCK]);
    }
}

kernel!(
    /// Adds to each of whole blocks of `out` the sum of the `samples` from its own place on, under these `taps`.
    fn add_correlation<S: Simd>(simd: S, taps: &[f32], samples: &[f32], out: &mut [f32]) {
        const VECTORS: usize = BLOCK / LANES;
        for (block, out) in out.as_chunks_mut::<BLOCK>().0.iter_mut().enumerate() {
            let samples = &samples[block * BLOCK..][..taps.len() + BLOCK - 1];
            let (groups, rest) = taps.as_chunks::<{ 2 * LANES }>();
            // Taps that lie a vector apart read the same vectors.
            let mut sums = [[Vector::splat(simd, 0.0); VECTORS]; 2];
            for (group, taps) in groups.iter().enumerate() {
                let near = &samples[group * 2 * LANES..][..2 * LANES + BLOCK - 1];
                for tap in 0..LANES {
                    for vector in 0..=VECTORS {
                        let values = load(simd, near, tap + vector * LANES);
                        if vector < VECTORS {
                            sums[0][vector] = values.mul_add(taps[tap], sums[0][vector]);
                        }
                        if vector > 0 {
                            sums[1][vector - 1] = values.mul_add(taps[tap + LANES], sums[1][vector - 1]);
                        }
                    }
                }
            }
            for (&tap, near) in rest.iter().zip(samples[taps.len() - rest.len()..].windows(BLOCK)) {
                for (vector, sum) in sums[0].iter_mut().enumerate() {
                    *sum = load(simd, near, vector * LANES).mul_add(tap, *sum);
                }
            }
            for (vector, (a, b)) in sums[0].into_iter().zip(sums[1]).enumerate() {
                store(load(simd, out, vector * LANES) + (a + b), out, vector * LANES);
            }
        }
    }
);

#[cfg(test)]
mod tests {
    use super::*;
    use crate::dsp::math::samples::sum_products;
    use crate::dsp::math::simd::checks::*;

    const KNOWN: usize = 600;
    const WHOLE: usize = 800;
    /// The known samples that make whole blocks.
    const FITTED: std::ops::Range<usize> = KNOWN % BLOCK..KNOWN;

    fn fitted(samples: &[f32]) -> Predictor {
        let mut burg = Burg::new(FITTED.len(), 64);
        burg.start([&samples[FITTED]].into_iter());
        burg.raise_order_to(64);
        let mut predictor = Predictor::new(64, (WHOLE - KNOWN).next_multiple_of(BLOCK));
        predictor.adopt(&burg);
        predictor
    }

    fn tones() -> Vec<f32> {
        (0..WHOLE + BLOCK)
            .map(|index| (0.3 * index as f32).sin() + 0.5 * (0.41 * index as f32).cos())
            .collect()
    }

    #[test]
    fn steady_tones_ring_on() {
        let mut predicted = tones();
        predicted[KNOWN..].fill(0.0);
        fitted(&predicted).predict(&mut predicted, KNOWN);
        assert_close(&predicted[..WHOLE], tones().into_iter().take(WHOLE), 0.1);
    }

    #[test]
    fn each_predicted_sample_is_the_weighted_sum_of_those_before_it() {
        let mut samples = test_values(WHOLE + BLOCK, 1);
        let predictor = fitted(&samples);
        predictor.predict(&mut samples, KNOWN + 5);
        let sums = (KNOWN + 5..WHOLE).map(|index| sum_products(&predictor.weights, &samples[index - 64..]));
        assert_close(&samples[KNOWN + 5..WHOLE], sums, 1e-5);
    }

    #[test]
    fn a_corrected_prediction_is_a_new_one() {
        let noise = test_values(WHOLE + BLOCK, 1);
        let mut predictor = fitted(&noise);
        for count in [64, 17, 1] {
            let (mut corrected, mut fresh) = (noise.clone(), noise.clone());
            predictor.predict(&mut corrected, KNOWN);
            predictor.correct(&mut corrected[KNOWN..], &noise[KNOWN..][..count]);
            predictor.predict(&mut fresh, KNOWN + count);
            assert_close(&corrected[..WHOLE], fresh.into_iter().take(WHOLE), 1e-5);
        }
    }

    #[test]
    fn a_correlation_is_its_plain_sums() {
        let (a, b) = (test_values(64, 1), test_values(128, 2));
        for version in versions!(add_correlation) {
            let mut out = vec![1.0; 2 * BLOCK];
            version(&a[..37], &b, &mut out);
            assert_close(&out, (0..2 * BLOCK).map(|index| 1.0 + sum_products(&a[..37], &b[index..])), 1e-5);
        }
    }
}
