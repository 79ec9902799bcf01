//! Low bands, from a decimated copy of the frame that slides along with their head.

use std::f64::consts::PI;

use crate::dsp::control::geometry::Geometry;
use crate::dsp::input::source::Source;
use crate::dsp::math::buffer::{Rows, zeroed};
use crate::dsp::math::fft::{Complex, Fft};
use crate::dsp::math::simd::{LANES, kernel, mul_add, total};
use crate::dsp::math::window::{hann, kaiser, window};

pub(crate) const FACTORS: [usize; 3] = [8, 4, 2];
/// With these, whatever would alias into the lower half of a decimated spectrum is 90 dB down.
const TAPS_PER_FACTOR: usize = 12;
const BETA: f64 = 9.0;

/// One head's decimated frame.
pub(crate) struct DecimatedFrame {
    samples: Rows<f32>,
    /// For each channel, the factor and the decimated samples that its row holds.
    held: Box<[(usize, std::ops::Range<i64>)]>,
}

impl DecimatedFrame {
    pub fn new(geometry: &Geometry) -> Self {
        Self { samples: Rows::new(geometry.channels, geometry.frame / 2), held: zeroed(geometry.channels) }
    }

    pub fn reset(&mut self) {
        self.held.fill((0, 0..0));
    }
}

pub(crate) struct Decimator {
    pub factor: usize,
    taps: Box<[f32]>,
    /// Undoes the filter's droop, for each bin that can be trusted.
    pub gains: Box<[f32]>,
    pub window: Box<[f32]>,
    pub fft: Fft,
    input: Box<[f32]>,
}

impl Decimator {
    /// How far beyond a frame its filter reads.
    pub const MAX_REACH: i64 = (FACTORS[0] * (TAPS_PER_FACTOR / 2 + 1)) as i64;

    pub fn new(frame: usize, factor: usize) -> Self {
        let (length, size) = (TAPS_PER_FACTOR * factor, frame / factor);
        let taps = window(length, |time| {
            let phase = PI * time * TAPS_PER_FACTOR as f64;
            kaiser(time, BETA) * if time == 0.0 { 1.0 } else { phase.sin() / phase }
        });
        let mut response = zeroed::<Complex>(frame.max(length) / 2 + 1);
        Fft::new(frame.max(length)).forward(&taps, &vec![1.0; length], &mut response);
        let trusted = if length <= frame { size / 4 } else { 0 };
        let gains = response[..trusted].iter().map(|response| factor as f32 / response.re).collect();
        Self {
            factor,
            taps,
            gains,
            window: window(size, hann),
            fft: Fft::new(size),
            input: zeroed(frame + length),
        }
    }

    /// Brings a channel of `frame` to the decimated sample `centre`, filtering only what is new.
    pub fn slide<'a>(
        &mut self,
        frame: &'a mut DecimatedFrame,
        source: &dyn Source,
        channel: usize,
        centre: i64,
    ) -> &'a [f32] {
        let (size, factor, reach) =
            (self.window.len() as i64, self.factor as i64, self.taps.len() as i64 / 2);
        let (row, (held_factor, held)) =
            (&mut frame.samples[channel][..size as usize], &mut frame.held[channel]);
        let (start, end) = (centre - size / 2, centre + size / 2);
        let mut kept = held.start.max(start)..held.end.min(end);
        if *held_factor != self.factor || kept.is_empty() {
            kept = end..end;
        } else {
            row.copy_within(
                (kept.start - held.start) as usize..(kept.end - held.start) as usize,
                (kept.start - start) as usize,
            );
        }
        for new in [start..kept.start, kept.end..end].into_iter().filter(|new| !new.is_empty()) {
            let input = &mut self.input[..((new.end - new.start) * factor + 2 * reach) as usize];
            source.read(channel, new.start * factor - reach, input);
            decimate(
                input,
                &self.taps,
                self.factor,
                &mut row[(new.start - start) as usize..(new.end - start) as usize],
            );
        }
        // What was filtered from input that had not arrived must be filtered again.
        (*held_factor, *held) = (self.factor, start..end.min((source.end() - reach).div_euclid(factor)));
        row
    }
}

kernel!(
    /// `taps` are whole vectors. Several sums run at once, because each must wait for its last term.
    fn decimate(samples: &[f32], taps: &[f32], factor: usize, out: &mut [f32]) {
        const AT_ONCE: usize = 6;
        let taps = taps.as_chunks::<LANES>().0;
        for (run, out) in out.chunks_mut(AT_ONCE).enumerate() {
            let inputs: [_; AT_ONCE] = std::array::from_fn(|index| {
                let start = (run * AT_ONCE + index.min(out.len() - 1)) * factor;
                &samples[start..].as_chunks::<LANES>().0[..taps.len()]
            });
            let mut sums = [[0.0; LANES]; AT_ONCE];
            for (at, taps) in taps.iter().enumerate() {
                for (sums, input) in sums.iter_mut().zip(inputs) {
                    *sums =
                        std::array::from_fn(|lane| mul_add::<FMA>(input[at][lane], taps[lane], sums[lane]));
                }
            }
            // Seeing the totals, the compiler would do the loop above two lanes at a time.
            out.iter_mut().zip(std::hint::black_box(&sums)).for_each(|(out, &sums)| *out = total(sums));
        }
    }
);

#[cfg(test)]
mod tests {
    use super::*;
    use crate::dsp::math::simd::checks::*;

    #[test]
    fn each_decimated_sample_is_its_sum_of_products() {
        let (samples, taps) = (test_values(100, 1), test_values(24, 2));
        let plain =
            |index: usize| samples[4 * index..].iter().zip(&taps).map(|(sample, tap)| sample * tap).sum();
        for version in versions!(decimate) {
            let mut out = [0.0; 20];
            version(&samples, &taps, 4, &mut out);
            assert_close(&out, (0..20).map(plain), 1e-5);
        }
    }
}
