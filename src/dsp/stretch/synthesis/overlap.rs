//! The overlap-add sum of frames, in which a jump is a short fade at any place.
//!
//! Left to their windows, the frames on the two sides of a jump would fade over two hops. So each side has a sum of its
//! own, which is divided by the sum of its own windows. That gives both sides at full level wherever they overlap.

use std::ops::Range;

use super::matrix::synthesis_weights;
use crate::dsp::control::geometry::{Geometry, SYNTHESIS_HOPS};
use crate::dsp::math::buffer::Rows;
use crate::dsp::math::fade::Fade;
use crate::dsp::math::table::Table;

/// The hops in which a frame overlaps earlier ones.
const SHARED_HOPS: usize = SYNTHESIS_HOPS - 1;
/// A fade keeps this share of a hop from the ends of those, where one side's window is nearly zero.
const MARGIN_HOPS: f64 = 0.125;

/// Its rows begin half a synthesis window before the centre of the frame in work.
pub(crate) struct Overlap {
    hop: usize,
    shortest_fade: i64,
    window: Table<f32>,
    /// The frames since the latest jump, and how many hops of that may hold sound.
    sum: Rows<f32>,
    ringing_hops: usize,
    /// While that jump is still heard, its fade and the frames that have been completed since.
    jump: Option<(Fade, usize)>,
    /// What is left of the sound before it, already faded.
    before: Rows<f32>,
}

impl Overlap {
    pub fn new(geometry: &Geometry, channels: usize) -> Self {
        Self {
            hop: geometry.hop,
            shortest_fade: geometry.jump_fade(),
            window: synthesis_weights(geometry),
            sum: Rows::new(channels, geometry.synthesis_length()),
            ringing_hops: 0,
            jump: None,
            before: Rows::new(channels, SHARED_HOPS * geometry.hop),
        }
    }

    pub fn clear(&mut self) {
        self.sum.clear();
        self.before.clear();
        (self.ringing_hops, self.jump) = (0, None);
    }

    pub fn copy_from(&mut self, other: &Self) {
        self.sum.copy_from(&other.sum);
        self.before.copy_from(&other.before);
        (self.ringing_hops, self.jump) = (other.ringing_hops, other.jump);
    }

    /// Whether the next hop may hold sound.
    pub fn is_ringing(&self) -> bool {
        self.ringing_hops > 0
    }

    /// For the frame in work to be added to.
    pub fn rows(&mut self) -> &mut Rows<f32> {
        self.ringing_hops = SYNTHESIS_HOPS;
        &mut self.sum
    }

    /// Adds the window of the frame in work to the first row, which then holds the share of the frames that were added.
    pub fn add_window(&mut self) {
        self.ringing_hops = SYNTHESIS_HOPS;
        self.sum[0].iter_mut().zip(self.window.iter()).for_each(|(sum, weight)| *sum += weight);
    }

    /// The factor that brings one sample of the sum to its level. The sum holds the frames of these ages, in hops.
    fn gain(&self, index: usize, ages: Range<usize>) -> f32 {
        let share = self.jump.map_or(1.0, |(fade, _)| fade.gain_in(index as i64));
        let weight: f32 = ages.filter_map(|age| self.window.get(index + age * self.hop)).sum();
        if share > 0.0 { share / weight } else { 0.0 }
    }

    /// Makes the frame in work the first after a jump. The fade's times count from that frame's centre.
    pub fn jump(&mut self, fade: Fade) {
        let (length, margin) = (SHARED_HOPS * self.hop, (MARGIN_HOPS * self.hop as f64) as i64);
        let fade = fade
            .later(self.window.len() as i64 / 2)
            .within(margin..length as i64 - margin, self.shortest_fade);
        let frames = self.jump.map_or(SHARED_HOPS, |(_, frames)| frames);
        for index in 0..length {
            let left = fade.gain_out(index as i64);
            let gain = if left > 0.0 { self.gain(index, 1..1 + frames) } else { 0.0 };
            for (before, sum) in self.before.iter_mut().zip(self.sum.iter()) {
                before[index] = (before[index] + sum[index] * gain) * left;
            }
        }
        self.sum.clear();
        self.jump = Some((fade, 0));
    }

    /// Ends the frame in work, and gives `take` each channel of the hop that it has completed.
    pub fn finish(&mut self, mut take: impl FnMut(usize, &[f32])) {
        if let Some((fade, frames)) = self.jump {
            for index in 0..self.hop {
                let gain = self.gain(index, 0..frames + 1);
                for (sum, before) in self.sum.iter_mut().zip(self.before.iter()) {
                    sum[index] = sum[index] * gain + before[index];
                }
            }
            self.before.slide(self.hop);
            self.jump = (frames + 1 < SHARED_HOPS).then_some((fade.later(-(self.hop as i64)), frames + 1));
        }
        self.sum.iter().enumerate().for_each(|(channel, sum)| take(channel, &sum[..self.hop]));
        if let Some(left) = self.ringing_hops.checked_sub(1) {
            self.sum.slide(self.hop);
            self.ringing_hops = left;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::dsp::control::geometry::Format;
    use crate::dsp::control::settings::Resolution;

    /// The sum of frames that each hold a constant, and may be the first after a jump.
    fn played(frames: &[(f32, Option<Fade>)]) -> Vec<f32> {
        let geometry = Geometry::new(Format::new(48_000.0, 1).unwrap(), Resolution::Fine);
        let (mut overlap, mut out) = (Overlap::new(&geometry, 1), Vec::new());
        for &(level, jump) in frames {
            jump.inspect(|&fade| overlap.jump(fade));
            let window = synthesis_weights(&geometry);
            overlap.rows()[0].iter_mut().zip(window.iter()).for_each(|(sum, weight)| *sum += level * weight);
            overlap.finish(|_, hop| out.extend(hop));
        }
        out
    }

    #[test]
    fn each_side_of_a_jump_is_whole_up_to_its_fade_even_if_the_next_jump_follows_at_once() {
        // Frame `n` is centred on sample 1152 + 768 n.
        let (first, second) = (Fade::new(-600, 192), Fade::new(90, 192));
        let out = played(&[
            (1.0, None),
            (1.0, None),
            (1.0, None),
            (3.0, Some(first)),
            (-2.0, Some(second)),
            (-2.0, None),
            (-2.0, None),
        ]);
        for (time, &sample) in (0..).zip(&out).skip(1536) {
            let wanted = second.between(first.between(1.0, 3.0, time - 3456), -2.0, time - 4224);
            assert!((sample - wanted).abs() < 1e-4, "{sample} at {time}, not {wanted}");
        }
    }
}
