//! A tape's way from one knot of its path to the next.
//!
//! The source is resampled along the cubic that joins the two, or, at a jump, faded from one knot's straight line to
//! the other's.

use crate::dsp::input::reader::{Pass, RUN};
use crate::dsp::math::resampler::MAX_STEP;
use crate::dsp::math::window::smooth_step;
use crate::dsp::playhead::{MAX_SLIP_SECONDS, ReadPosition};

/// Any shorter and a jump clicks on bass notes; any longer and a fast stutter loses its edge.
pub(super) const SPAN_SECONDS: f64 = 0.004;
/// A slowing tape fades out over this time at least. Any quicker and a scratch would thump as it turns.
const STOP_FADE_SECONDS: f64 = 0.05;

/// A larger step of speed between two knots is a jump.
const MAX_SPEED_STEP: f64 = 1.25;

#[derive(Clone, Copy, Default, PartialEq)]
pub(super) struct Knot {
    pub sample: f64,
    pub speed: f64,
    pub jumps: u32,
    pub gain: f32,
    /// Whether the path from the knot before is unbroken.
    pub is_joined: bool,
}

impl Knot {
    /// One that a path starts from. No knot is faster than the resampler can read.
    pub fn at(ReadPosition { sample, speed, jumps }: ReadPosition) -> Self {
        let (gain, speed) = (ReadPosition::tape_gain(speed), speed.clamp(-MAX_STEP, MAX_STEP));
        Self { sample, speed, jumps, gain, is_joined: false }
    }

    /// The knot that lies a `span` of samples later.
    pub fn followed_by(self, position: ReadPosition, span: i64) -> Self {
        let (Self { sample, speed, jumps, gain: wanted, .. }, span) = (Self::at(position), span as f64);
        // A change of speed anywhere between the two leaves no more of a miss than this.
        let (miss, step) =
            (sample - self.sample - span * (self.speed + speed) / 2.0, (speed - self.speed).abs());
        let slip = if jumps == self.jumps { span * MAX_SLIP_SECONDS / SPAN_SECONDS } else { 0.5 };
        let is_joined = step <= MAX_SPEED_STEP && miss.abs() < span * step / 2.0 + slip;
        let max = if is_joined { (SPAN_SECONDS / STOP_FADE_SECONDS) as f32 } else { 1.0 };
        Self { sample, speed, jumps, gain: wanted.clamp(self.gain - max, self.gain + max), is_joined }
    }
}

#[derive(Clone, Copy)]
pub(super) struct Span {
    pub knots: [Knot; 2],
    length: usize,
    /// It fades from the first to the second. Two filters for one path are faded too, or a note between their edges
    /// would click.
    passes: [Pass; 2],
}

impl Span {
    pub fn new(knots @ [from, to]: [Knot; 2], length: usize) -> Self {
        let span = length as f64;
        let paths = if to.is_joined {
            let mean = (to.sample - from.sample) / span;
            let (square, cube) =
                (3.0 * mean - 2.0 * from.speed - to.speed, from.speed + to.speed - 2.0 * mean);
            [[from.sample, from.speed, square / span, cube / (span * span)]; 2]
        } else {
            // A line that runs backwards may come from the future, so the head swings into it instead.
            let coming = if to.speed < 0.0 {
                [to.sample, -to.speed, to.speed / span, 0.0]
            } else {
                [to.sample - span * to.speed, to.speed, 0.0, 0.0]
            };
            [[from.sample, from.speed, 0.0, 0.0], coming]
        };
        Self {
            knots,
            length,
            passes: [Pass::band_limited(paths[0], from.speed), Pass::band_limited(paths[1], to.speed)],
        }
    }

    fn is_one_pass(&self) -> bool {
        self.passes[0] == self.passes[1]
    }

    /// The knot that it has come to after `done` samples, unless it is in the middle of a fade.
    pub fn knot_after(&self, done: usize) -> Option<Knot> {
        let ([from, to], [sample, speed, ..]) = (self.knots, self.passes[0].from(done as f64).path);
        let gain = from.gain + done as f32 / self.length as f32 * (to.gain - from.gain);
        (to.is_joined && self.is_one_pass()).then_some(Knot {
            sample,
            speed: speed.clamp(-MAX_STEP, MAX_STEP),
            gain,
            ..to
        })
    }

    /// Its one or two readings after `done` samples.
    pub fn paths(&self, done: usize) -> impl Iterator<Item = Pass> {
        self.passes
            .into_iter()
            .take(2 - usize::from(self.is_one_pass()))
            .map(move |pass| pass.from(done as f64))
    }

    /// The same, each with the gains of a run of `count` samples.
    pub fn passes(&self, done: usize, count: usize) -> impl Iterator<Item = (Pass, [f32; RUN])> {
        let ([from, to], is_one_pass, length) = (self.knots, self.is_one_pass(), self.length as f32);
        self.paths(done).enumerate().map(move |(side, pass)| {
            let ends = if to.is_joined { [from.gain, to.gain] } else { [[from.gain, to.gain][side]; 2] };
            let mut gains = [ends[0]; RUN];
            if ends[0] != ends[1] || !is_one_pass {
                for (index, gain) in gains[..count].iter_mut().enumerate() {
                    let along = (done + index) as i32 as f32 / length;
                    let fade = if is_one_pass {
                        1.0
                    } else {
                        smooth_step(if side == 0 { 1.0 - along } else { along })
                    };
                    *gain = (ends[0] + along * (ends[1] - ends[0])) * fade;
                }
            }
            (pass, gains)
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_path_that_starts_at_any_speed_stays_within_what_a_reader_holds() {
        for speed in [-500.0, 40.0, 500.0] {
            let position = ReadPosition { sample: 0.0, speed, jumps: 0 };
            let from = Knot::at(position);
            for pass in Span::new([from, from.followed_by(position.later(192.0), 192)], 192).paths(0) {
                let (lowest, highest) = pass.extent(RUN);
                assert!(highest - lowest <= RUN as f64 * MAX_STEP, "{speed}");
            }
        }
    }
}
