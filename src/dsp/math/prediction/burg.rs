//! Burg's method, whose filter is always stable and lets steady partials ring on.

use fearless_simd::f64x4;

use crate::dsp::math::buffer::{Aligned, zeroed};
use crate::dsp::math::random::random;
use crate::dsp::math::samples::{peak, sum_products};
use crate::dsp::math::simd::{LANES, kernel};
use crate::dsp::math::vector::*;

/// Samples are worked on this many at a time. All lengths and orders are whole blocks.
pub(crate) const BLOCK: usize = 4 * LANES;
/// Noise at this share of the peak is added before a fit. It keeps the filter from resting on differences so small that
/// the next hit would be amplified beyond all measure.
const NOISE_FLOOR: f32 = 3e-4;
/// The errors' energy follows from that of the order before. Once it has fallen this far, rounding would show in it,
/// and it is summed again.
const MAX_ENERGY_FALL: f64 = 4.0;

/// Fits a filter to a sound, an order at a time.
///
/// The sound is cut into one part for each lane, and a row holds a sample of each part. So the delay from one order to
/// the next is a whole row, and every vector is aligned.
pub(crate) struct Burg {
    /// The errors of prediction at the present order, in both directions of time. The backward ones are a sample late,
    /// and begin a row sooner with each order. Those that would need sound from before the start are zero.
    forward: Aligned<f32>,
    backward: Aligned<f32>,
    /// The sum of their products, and that of both their squares: now, and when it was last summed.
    product: f64,
    energy: f64,
    summed_energy: f64,
    /// The filter that gives those errors, after its leading 1, and how much of it is known.
    filter: Box<[f64]>,
    order: usize,
}

impl Burg {
    pub fn new(length: usize, order: usize) -> Self {
        debug_assert!(length.is_multiple_of(BLOCK) && order < length);
        Self {
            forward: Aligned::new(length),
            backward: Aligned::new(length + (order + 1) * LANES),
            product: 0.0,
            energy: 0.0,
            summed_energy: 0.0,
            filter: zeroed(order),
            order: 0,
        }
    }

    pub fn max_order(&self) -> usize {
        self.filter.len()
    }

    /// The filter after its leading 1, with zeros beyond the order that it has reached.
    pub fn filter(&self) -> &[f64] {
        &self.filter
    }

    /// Starts on the sum of these channels, each with the sign by which it adds to those before it.
    pub fn start<'a>(&mut self, channels: impl Iterator<Item = &'a [f32]>) {
        let (rows, first) = (self.forward.len() / LANES, (self.max_order() + 1) * LANES);
        let sum = &mut self.backward[first..];
        sum.fill(0.0);
        for samples in channels {
            let sign = 1f32.copysign(sum_products(sum, samples) + 0.0);
            sum.iter_mut().zip(samples).for_each(|(sum, sample)| *sum += sign * sample);
        }
        scale_and_add_noise(sum, 1.0 / peak(sum).max(1e-12));
        for (lane, part) in sum.chunks(rows).enumerate() {
            self.forward
                .as_chunks_mut::<LANES>()
                .0
                .iter_mut()
                .zip(part)
                .for_each(|(row, &sample)| row[lane] = sample);
        }
        self.backward[first..].copy_from_slice(&self.forward);
        self.filter.fill(0.0);
        (self.order, self.energy, self.summed_energy) = (0, 0.0, f64::MAX);
        self.pass(0.0);
    }

    pub fn raise_order_to(&mut self, order: usize) {
        while self.order < order {
            let reflection = (-2.0 * self.product / (self.energy + 1e-30)).clamp(-1.0, 1.0);
            self.order += 1;
            self.pass(reflection);
            add_mirror_image(&mut self.filter[..self.order - 1], reflection);
            self.filter[self.order - 1] = reflection;
        }
    }

    /// Takes the errors through the present order's stage of the lattice.
    fn pass(&mut self, reflection: f64) {
        let (first, forward) = (self.filter.len() - self.order, self.forward.as_chunks_mut().0);
        let (rows, backward) =
            (forward.len(), &mut self.backward.as_chunks_mut().0[first..][..=forward.len()]);
        self.product = reflect(forward, backward, reflection as f32).into();
        // One error at each end has no partner in the next order.
        let ends =
            [std::mem::take(&mut forward[self.order % rows][self.order / rows]), backward[rows][LANES - 1]];
        self.energy *= 1.0 - reflection * reflection;
        self.energy -= f64::from(ends[0] * ends[0] + ends[1] * ends[1]);
        if self.energy * MAX_ENERGY_FALL < self.summed_energy {
            let errors = [forward.as_flattened(), backward[..rows].as_flattened()];
            self.energy = errors.map(|errors| f64::from(sum_products(errors, errors))).iter().sum();
            self.summed_energy = self.energy;
        }
    }
}

kernel!(
    fn scale_and_add_noise(samples: &mut [f32], scale: f32) {
        for (index, sample) in samples.iter_mut().enumerate() {
            *sample = *sample * scale + NOISE_FLOOR * random(0, index as u32);
        }
    }
);

kernel!(
    /// Adds a share of each error to the other, of which the `backward` ones begin on their second row. Then delays
    /// those by a sample, which fills the first row, and gives the sum of the products.
    fn reflect<S: Simd>(
        simd: S,
        forward: &mut [[f32; LANES]],
        backward: &mut [[f32; LANES]],
        reflection: f32,
    ) -> f32 {
        let (zero, (first, later)) = (Vector::splat(simd, 0.0), backward.split_at_mut(1));
        let (mut sums, mut before) = ([zero; BLOCK / LANES], zero);
        let blocks = forward.as_chunks_mut::<{ BLOCK / LANES }>().0.iter_mut();
        for (forward, backward) in blocks.zip(later.as_chunks_mut::<{ BLOCK / LANES }>().0) {
            for ((forward, backward), sum) in forward.iter_mut().zip(backward).zip(&mut sums) {
                let (a, b) = (Vector::load_array(simd, *forward), Vector::load_array(simd, *backward));
                let (a, b) = (b.mul_add(reflection, a), a.mul_add(reflection, b));
                a.store_array(forward);
                b.store_array(backward);
                *sum = a.mul_add(std::mem::replace(&mut before, b), *sum);
            }
        }
        // Each part goes on from the end of the one before.
        let wrapped = zero.slide::<{ LANES - 1 }>(before);
        wrapped.store_array(&mut first[0]);
        wrapped
            .mul_add(Vector::load_array(simd, forward[0]), (sums[0] + sums[1]) + (sums[2] + sums[3]))
            .reduce_sum()
    }
);

kernel!(
    fn add_mirror_image<S: Simd>(simd: S, taps: &mut [f64], share: f64) {
        let whole = taps.len() / LANES * (LANES / 2);
        let (first, rest) = taps.split_at_mut(whole);
        let (middle, last) = rest.split_at_mut(rest.len() - whole);
        for (low, high) in first.as_chunks_mut().0.iter_mut().zip(last.as_chunks_mut().0.iter_mut().rev()) {
            let (a, b) = (f64x4::load_array(simd, *low), f64x4::load_array(simd, *high));
            b.reverse().mul_add(share, a).store_array(low);
            a.reverse().mul_add(share, b).store_array(high);
        }
        for low in 0..middle.len().div_ceil(2) {
            let high = middle.len() - 1 - low;
            (middle[low], middle[high]) =
                (middle[low] + share * middle[high], middle[high] + share * middle[low]);
        }
    }
);

#[cfg(test)]
mod tests {
    use super::*;
    use crate::dsp::math::simd::checks::*;

    #[test]
    fn the_filter_is_that_of_the_plain_lattice() {
        let tones =
            (0..576).map(|index| (0.3 * index as f32).sin() + 0.5 * (0.41 * index as f32).cos()).collect();
        // The second order is longer than one lane's part.
        for (mut samples, order) in [(tones, 32), (test_values(576, 3), 96)] {
            let (mut burg, scale) = (Burg::new(samples.len(), order), 1.0 / peak(&samples));
            burg.start([&samples[..]].into_iter());
            burg.raise_order_to(order);
            scale_and_add_noise(&mut samples, scale);
            let mut pairs: Vec<[f64; 2]> =
                samples.array_windows().map(|&[a, b]| [b.into(), a.into()]).collect();
            let mut filter = vec![];
            for _ in 0..order {
                let energy: f64 = pairs.iter().map(|[a, b]| a * a + b * b).sum();
                let share = -2.0 * pairs.iter().map(|[a, b]| a * b).sum::<f64>() / energy;
                pairs =
                    pairs.array_windows().map(|[[a, b], [c, d]]| [c + share * d, b + share * a]).collect();
                filter = filter
                    .iter()
                    .zip(filter.iter().rev())
                    .map(|(a, b)| a + share * b)
                    .chain([share])
                    .collect();
            }
            let own = Vec::from_iter(burg.filter.iter().map(|&tap| tap as f32));
            assert_close(&own, filter.iter().map(|&tap| tap as f32), 1e-3);
        }
    }

    #[test]
    fn the_kernels_are_their_plain_sums() {
        let (a, b) = (test_values(64, 1), test_values(128, 2));
        for version in versions!(scale_and_add_noise) {
            let mut samples = a.clone();
            version(&mut samples, 2.0);
            assert_close(
                &samples,
                a.iter().zip(0..).map(|(a, index)| 2.0 * a + NOISE_FLOOR * random(0, index)),
                1e-6,
            );
        }
        for version in versions!(reflect) {
            let (mut forward, mut backward) = (a.clone(), b[..72].to_vec());
            let sum = version(forward.as_chunks_mut().0, backward.as_chunks_mut().0, 0.5);
            assert_close(&forward, a.iter().zip(&b[LANES..]).map(|(a, b)| a + 0.5 * b), 1e-6);
            assert_close(&backward[LANES..], a.iter().zip(&b[LANES..]).map(|(a, b)| b + 0.5 * a), 1e-6);
            assert_close(&backward[..LANES], [0.0].iter().chain(&backward[64..71]).copied(), 0.0);
            assert_close(&[sum], [sum_products(&forward, &backward)], 1e-4);
        }
        for version in versions!(add_mirror_image) {
            for taps in [&a[..21], &a[..22]] {
                let mut own: Vec<f64> = taps.iter().copied().map(f64::from).collect();
                version(&mut own, 0.5);
                let own = Vec::from_iter(own.iter().map(|&tap| tap as f32));
                assert_close(&own, taps.iter().zip(taps.iter().rev()).map(|(a, b)| a + 0.5 * b), 1e-6);
            }
        }
    }
}
