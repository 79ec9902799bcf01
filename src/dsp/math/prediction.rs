//! Linear prediction by Burg's method, whose filter is always stable and lets steady partials ring on.

use super::buffer::{Aligned, zeroed};
use super::random::random;
use super::samples::peak;
use super::simd::{LANES, kernel, mul_add};
use super::vector::*;

/// Noise at this share of the peak is added before a fit. It keeps the filter from resting on differences so small that
/// the next hit would be amplified beyond all measure.
const NOISE_FLOOR: f32 = 3e-4;

/// Fits a filter to a sound, an order at a time.
pub(crate) struct Burg {
    /// The errors of prediction at the present order, in both directions of time.
    forward: Aligned<f32>,
    backward: Aligned<f32>,
    /// For the next order: the sum of their products, and that of both their squares.
    sums: [f32; 2],
    /// The filter that gives those errors, after its leading 1, and how much of it is known.
    filter: Box<[f64]>,
    order: usize,
}

impl Burg {
    pub fn new(length: usize, order: usize) -> Self {
        let errors = Aligned::new(length);
        Self { forward: errors.clone(), backward: errors, sums: [0.0; 2], filter: zeroed(order), order: 0 }
    }

    pub fn max_order(&self) -> usize {
        self.filter.len()
    }

    /// Starts on the sum of these channels, each with the sign by which it adds to those before it.
    pub fn start<'a>(&mut self, channels: impl Iterator<Item = &'a [f32]>) {
        self.forward.fill(0.0);
        for samples in channels {
            let sign = 1f32.copysign(
                self.forward.iter().zip(samples).step_by(3).map(|(sum, sample)| sum * sample).sum::<f32>()
                    + 0.0,
            );
            self.forward.iter_mut().zip(samples).for_each(|(sum, sample)| *sum += sign * sample);
        }
        let scale = 1.0 / peak(&self.forward).max(1e-12);
        self.forward
            .iter_mut()
            .zip(0..)
            .for_each(|(error, index)| *error = *error * scale + NOISE_FLOOR * random(0, index));
        self.backward.copy_from_slice(&self.forward);
        (self.sums, self.order) = (reflect(&mut self.forward, &mut self.backward, 0.0), 0);
    }

    pub fn raise_order_to(&mut self, order: usize) {
        while self.order < order {
            self.order += 1;
            let [product, energy] = self.sums.map(f64::from);
            let (reflection, count) =
                ((-2.0 * product / (energy + 1e-30)).clamp(-1.0, 1.0), self.forward.len() - self.order);
            self.sums =
                reflect(&mut self.forward[self.order..], &mut self.backward[..count], reflection as f32);
            add_mirror_image(&mut self.filter[..self.order - 1], reflection);
            self.filter[self.order - 1] = reflection;
        }
    }
}

/// Carries a sound on.
pub(crate) struct Predictor {
    /// Of the samples before the one that is predicted, oldest first. They are whole vectors.
    weights: Aligned<f32>,
    /// What follows a single 1, after as many zeros as there are weights.
    response: Aligned<f32>,
}

impl Predictor {
    /// For predictions of this length.
    pub fn new(order: usize, length: usize) -> Self {
        debug_assert!(order.is_multiple_of(4 * LANES));
        Self { weights: Aligned::new(order), response: Aligned::new(order + length + 4 * LANES) }
    }

    /// Takes the filter of a fit that has reached its full order.
    pub fn adopt(&mut self, burg: &Burg) {
        self.weights.iter_mut().zip(burg.filter.iter().rev()).for_each(|(weight, tap)| *weight = -tap as f32);
        self.response[self.weights.len()] = 1.0;
        ring_on(&self.weights, &mut self.response, self.weights.len() + 1);
    }

    /// Predicts the samples from `first` on.
    pub fn predict(&self, samples: &mut [f32], first: usize) {
        ring_on(&self.weights, samples, first);
    }

    /// Replaces the start of a prediction by the samples that have come, which are no more than the filter's order, and
    /// corrects the rest. That costs far less than a new prediction, and gives the same. `news` is spoilt.
    pub fn correct(&self, predicted: &mut [f32], news: &mut [f32]) {
        let (order, (replaced, rest)) = (self.weights.len(), predicted.split_at_mut(news.len()));
        for (index, replaced) in replaced.iter_mut().enumerate() {
            let echoes = news[..index]
                .iter()
                .rev()
                .zip(&self.response[order + 1..])
                .map(|(surprise, echo)| surprise * echo);
            let expected = *replaced + echoes.sum::<f32>();
            (*replaced, news[index]) = (news[index], news[index] - expected);
        }
        add_echoes(news, &self.response[order + 1..], rest);
    }
}

kernel!(
    /// Adds a share of each error to the other. Gives the next order's sums, for which `a` lies one sample later.
    fn reflect<S: Simd>(simd: S, a: &mut [f32], b: &mut [f32], reflection: f32) -> [f32; 2] {
        const RUN: usize = 2 * LANES;
        let (mut sums, whole) = ([[Vector::splat(simd, 0.0); 3]; 2], (a.len() - 1) / RUN * RUN);
        for start in (0..whole).step_by(RUN) {
            let (a, b) = (&mut a[start..=start + RUN], &mut b[start..=start + RUN]);
            for (part, [product, of_a, of_b]) in sums.iter_mut().enumerate() {
                let at = part * LANES;
                let later = load(simd, b, at + 1).mul_add(reflection, load(simd, a, at + 1));
                let (old_a, old_b) = (load(simd, a, at), load(simd, b, at));
                let new_b = old_a.mul_add(reflection, old_b);
                store(old_b.mul_add(reflection, old_a), a, at);
                store(new_b, b, at);
                (*product, *of_a, *of_b) = (
                    later.mul_add(new_b, *product),
                    later.mul_add(later, *of_a),
                    new_b.mul_add(new_b, *of_b),
                );
            }
        }
        let ([x, y], a, b) = (sums, &mut a[whole..], &mut b[whole..]);
        a.iter_mut().zip(&mut *b).for_each(|(a, b)| (*a, *b) = (*a + reflection * *b, *b + reflection * *a));
        let totals = [(x[0] + y[0]).reduce_sum(), (x[1] + y[1] + (x[2] + y[2])).reduce_sum()];
        a[1..]
            .iter()
            .zip(&*b)
            .fold(totals, |[product, energy], (a, b)| [product + a * b, energy + (a * a + b * b)])
    }
);

kernel!(
    fn add_mirror_image(taps: &mut [f64], share: f64) {
        let half = taps.len() / 2;
        let (first, rest) = taps.split_at_mut(half);
        let (middle, last) = rest.split_at_mut(rest.len() - half);
        middle.iter_mut().for_each(|tap| *tap += share * *tap);
        first
            .iter_mut()
            .zip(last.iter_mut().rev())
            .for_each(|(a, b)| (*a, *b) = (*a + share * *b, *b + share * *a));
    }
);

kernel!(
    /// Makes each sample from `first` on the weighted sum of those before it.
    fn ring_on<S: Simd>(simd: S, weights: &[f32], samples: &mut [f32], first: usize) {
        for index in first..samples.len() {
            let (before, mut sums) = (&samples[index - weights.len()..index], [Vector::splat(simd, 0.0); 4]);
            for (weights, before) in
                weights.as_chunks::<{ 4 * LANES }>().0.iter().zip(before.as_chunks::<{ 4 * LANES }>().0)
            {
                for (part, sum) in sums.iter_mut().enumerate() {
                    *sum = load(simd, weights, part * LANES).mul_add(load(simd, before, part * LANES), *sum);
                }
            }
            samples[index] = ((sums[0] + sums[1]) + (sums[2] + sums[3])).reduce_sum();
        }
    }
);

kernel!(
    /// Adds to `out` what follows the `surprises` just before it, each of which is followed by `echo`.
    fn add_echoes(surprises: &[f32], echo: &[f32], out: &mut [f32]) {
        for (age, &surprise) in surprises.iter().rev().enumerate() {
            for (out, &echo) in out.iter_mut().zip(&echo[age..]) {
                *out = mul_add::<FMA>(surprise, echo, *out);
            }
        }
    }
);

#[cfg(test)]
mod tests {
    use super::*;
    use crate::dsp::math::simd::checks::*;

    fn fitted(samples: &[f32]) -> Predictor {
        let (mut burg, mut predictor) = (Burg::new(samples.len(), 64), Predictor::new(64, 200));
        burg.start([samples].into_iter());
        burg.raise_order_to(64);
        predictor.adopt(&burg);
        predictor
    }

    #[test]
    fn steady_tones_ring_on() {
        let tones: Vec<f32> =
            (0..800).map(|index| (0.3 * index as f32).sin() + 0.5 * (0.41 * index as f32).cos()).collect();
        let mut predicted = tones.clone();
        predicted[600..].fill(0.0);
        fitted(&tones[..600]).predict(&mut predicted, 600);
        assert_close(&predicted, tones, 0.1);
    }

    #[test]
    fn a_corrected_prediction_is_a_new_one() {
        let (noise, mut corrected) = (test_values(800, 1), test_values(800, 1));
        let (predictor, mut fresh) = (fitted(&noise[..600]), noise.clone());
        predictor.predict(&mut corrected, 600);
        predictor.correct(&mut corrected[600..], &mut noise[600..617].to_vec());
        predictor.predict(&mut fresh, 617);
        assert_close(&corrected, fresh, 1e-5);
    }

    #[test]
    fn the_kernels_are_their_plain_sums() {
        let (a, b) = (test_values(77, 1), test_values(77, 2));
        let dot = |a: &[f32], b: &[f32]| a.iter().zip(b).map(|(a, b)| a * b).sum::<f32>();
        for version in versions!(reflect) {
            let (mut forward, mut backward) = (a.clone(), b.clone());
            let sums = version(&mut forward, &mut backward, 0.5);
            assert_close(&forward, a.iter().zip(&b).map(|(a, b)| a + 0.5 * b), 1e-6);
            assert_close(&backward, a.iter().zip(&b).map(|(a, b)| b + 0.5 * a), 1e-6);
            let (later, earlier) = (&forward[1..], &backward[..76]);
            assert_close(&sums, [dot(later, earlier), dot(later, later) + dot(earlier, earlier)], 1e-4);
        }
        for version in versions!(add_mirror_image) {
            let mut taps: Vec<f64> = a.iter().copied().map(f64::from).collect();
            version(&mut taps, 0.5);
            assert_close(
                &Vec::from_iter(taps.iter().map(|&tap| tap as f32)),
                a.iter().zip(a.iter().rev()).map(|(a, b)| a + 0.5 * b),
                1e-6,
            );
        }
        for version in versions!(ring_on) {
            let mut samples = b.clone();
            version(&a[..32], &mut samples, 75);
            assert_close(&samples[75..], [75, 76].map(|index| dot(&a[..32], &samples[index - 32..])), 1e-5);
        }
        for version in versions!(add_echoes) {
            let mut out = vec![1.0; 21];
            version(&[2.0, 3.0], &a, &mut out);
            assert_close(&out, (0..21).map(|index| 1.0 + 3.0 * a[index] + 2.0 * a[index + 1]), 1e-5);
        }
    }
}
