//! The one way in which a sound fades in, out, or into another, sample by sample.

use std::f32::consts::FRAC_PI_2;
use std::ops::Range;

use super::window::smooth_step;

/// A fade with no corner at either end. Times are in samples, and it holds its ends before and after itself.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Fade {
    start: i64,
    length: i64,
}

impl Fade {
    pub fn new(start: i64, length: i64) -> Self {
        Self { start, length: length.max(1) }
    }

    /// One that lasts for a buffer of this length, and counts time by its indices.
    pub fn over(length: usize) -> Self {
        Self::new(0, length as i64)
    }

    pub fn end(self) -> i64 {
        self.start + self.length
    }

    /// The same fade this many samples later.
    pub fn later(self, samples: i64) -> Self {
        Self { start: self.start + samples, ..self }
    }

    /// The nearest fade that lies within these times. It keeps its end if it can, and is no shorter than `shortest`.
    pub fn within(self, times: Range<i64>, shortest: i64) -> Self {
        let end = self.end().max(times.start + shortest.min(self.length)).min(times.end);
        let start = (end - self.length).max(times.start);
        Self::new(start, end - start)
    }

    /// The share of its length that has passed.
    #[inline(always)]
    fn along(self, time: i64) -> f32 {
        (time - self.start) as f32 / self.length as f32
    }

    /// The gain of the sound that comes.
    #[inline(always)]
    pub fn gain_in(self, time: i64) -> f32 {
        smooth_step(self.along(time))
    }

    /// The gain of the sound that leaves. The two add up to 1, as alike sounds need.
    #[inline(always)]
    pub fn gain_out(self, time: i64) -> f32 {
        smooth_step(1.0 - self.along(time))
    }

    /// The gains of the sounds that leave and come, if they are unlike. Their powers add up to 1.
    pub fn at_equal_power(self, time: i64) -> [f32; 2] {
        let along = self.gain_in(time);
        [1.0 - along, along].map(|share| (FRAC_PI_2 * share).sin())
    }

    /// A value on its way between these two.
    #[inline(always)]
    pub fn between(self, from: f32, to: f32, time: i64) -> f32 {
        from + self.gain_in(time) * (to - from)
    }

    /// Fades `samples`, which begin at `time`, into the `coming` ones.
    pub fn cross(self, time: i64, samples: &mut [f32], coming: &[f32]) {
        for ((sample, &coming), time) in samples.iter_mut().zip(coming).zip(time..) {
            *sample = self.between(*sample, coming, time);
        }
    }
}

/// The gain on each sample of a block of this length, for a fade between these gains that fills it.
#[inline(always)]
pub(crate) fn block_gains(length: usize, [from, to]: [f32; 2]) -> impl Iterator<Item = f32> {
    let step = 1.0 / length as f32;
    // Counting in 32 bits lets the caller's loop run on vectors.
    (0..length as i32).map(move |index| from + smooth_step(index as f32 * step) * (to - from))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_fade_holds_its_ends_and_keeps_the_sum_of_gains_or_of_powers() {
        let fade = Fade::new(100, 40);
        assert_eq!(
            [-5, 100, 110, 120, 140, 999].map(|time| fade.gain_in(time)),
            [0.0, 0.0, 0.15625, 0.5, 1.0, 1.0]
        );
        for time in 90..150 {
            let [leaving, coming] = fade.at_equal_power(time);
            assert!((fade.gain_in(time) + fade.gain_out(time) - 1.0).abs() < 1e-6);
            assert!((leaving.hypot(coming) - 1.0).abs() < 1e-6);
        }
    }

    #[test]
    fn a_fade_that_does_not_fit_is_shortened_and_then_moved() {
        let fitted = [(20, 30), (0, 30), (-20, 30), (90, 30)]
            .map(|(start, length)| Fade::new(start, length).within(10..100, 8));
        assert_eq!(
            fitted,
            [(20, 30), (10, 20), (10, 8), (70, 30)].map(|(start, length)| Fade::new(start, length))
        );
    }

    #[test]
    fn a_block_fades_as_any_other_fade_of_its_length() {
        let mut samples = [2.0; 4];
        Fade::over(4).cross(0, &mut samples, &[4.0; 4]);
        assert!(samples == [2.0, 2.3125, 3.0, 3.6875] && block_gains(4, [2.0, 4.0]).eq(samples));
    }
}
