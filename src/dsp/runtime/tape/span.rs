//! A tape's way from one knot of its path to the next.
//!
//! The source is resampled along the cubic that joins the two, or, at a jump, faded from one knot's straight line to
//! the other's.

use crate::dsp::control::geometry::JUMP_FADE_SECONDS;
use crate::dsp::input::reader::{Pass, RUN};
use crate::dsp::math::fade::Fade;
use crate::dsp::math::resampler::MAX_STEP;
use crate::dsp::playhead::{MAX_SLIP_SECONDS, ReadPosition};

/// A jump takes one span.
pub(super) const SPAN_SECONDS: f64 = JUMP_FADE_SECONDS;
/// A slowing tape fades out over this time at least. Any quicker and a scratch would thump as it turns.
const STOP_FADE_SECONDS: f64 = 0.05;

/// A larger step of speed between two knots is a jump.
const MAX_SPEED_STEP: f64 = 1.25;

#[derive(Clone, Copy, Default, PartialEq)]
pub(super) struct Knot {
    pub position: ReadPosition,
    pub gain: f32,
    /// Whether the path from the knot before is unbroken.
    pub is_joined: bool,
}

impl Knot {
    /// One that a path starts from. No knot is faster than the resampler can read.
    pub fn at(position: ReadPosition) -> Self {
        let (gain, speed) =
            (ReadPosition::tape_gain(position.speed), position.speed.clamp(-MAX_STEP, MAX_STEP));
        Self { position: ReadPosition { speed, ..position }, gain, is_joined: false }
    }

    /// The knot that lies a `span` of samples later.
    pub fn followed_by(self, position: ReadPosition, span: i64) -> Self {
        let (Self { position: to, gain: wanted, .. }, from, span) =
            (Self::at(position), self.position, span as f64);
        // A change of speed anywhere between the two leaves no more of a miss than this.
        let (miss, step) =
            (to.sample - from.sample - span * (from.speed + to.speed) / 2.0, (to.speed - from.speed).abs());
        let slip = if to.leg == from.leg { span * MAX_SLIP_SECONDS / SPAN_SECONDS } else { 0.5 };
        let is_joined =
            to.source == from.source && step <= MAX_SPEED_STEP && miss.abs() < span * step / 2.0 + slip;
        let max = if is_joined { (SPAN_SECONDS / STOP_FADE_SECONDS) as f32 } else { 1.0 };
        Self { position: to, gain: wanted.clamp(self.gain - max, self.gain + max), is_joined }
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
    pub fn new(knots: [Knot; 2], length: usize) -> Self {
        let ([from, to], span) = (knots.map(|knot| knot.position), length as f64);
        let paths = if knots[1].is_joined {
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
            passes: [
                Pass::band_limited(from.source, paths[0], from.speed),
                Pass::band_limited(to.source, paths[1], to.speed),
            ],
        }
    }

    fn is_one_pass(&self) -> bool {
        self.passes[0] == self.passes[1]
    }

    /// The knot that it has come to after `done` samples, unless it is in the middle of a fade.
    pub fn knot_after(&self, done: usize) -> Option<Knot> {
        let ([from, to], [sample, speed, ..]) = (self.knots, self.passes[0].from(done as f64).path);
        let gain = from.gain + done as f32 / self.length as f32 * (to.gain - from.gain);
        let position = ReadPosition { sample, speed: speed.clamp(-MAX_STEP, MAX_STEP), ..to.position };
        (to.is_joined && self.is_one_pass()).then_some(Knot { position, gain, ..to })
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
        let fade = Fade::over(self.length);
        self.paths(done).enumerate().map(move |(side, pass)| {
            let ends = if to.is_joined { [from.gain, to.gain] } else { [[from.gain, to.gain][side]; 2] };
            let mut gains = [ends[0]; RUN];
            if ends[0] != ends[1] || !is_one_pass {
                for (index, gain) in gains[..count].iter_mut().enumerate() {
                    let time = (done + index) as i32;
                    let share = match side {
                        _ if is_one_pass => 1.0,
                        0 => fade.gain_out(time.into()),
                        _ => fade.gain_in(time.into()),
                    };
                    *gain = (ends[0] + time as f32 / length * (ends[1] - ends[0])) * share;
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
            let position = ReadPosition { sample: 0.0, speed, ..ReadPosition::default() };
            let from = Knot::at(position);
            for pass in Span::new([from, from.followed_by(position.later(192.0), 192)], 192).paths(0) {
                let (lowest, highest) = pass.extent(RUN);
                assert!(highest - lowest <= RUN as f64 * MAX_STEP, "{speed}");
            }
        }
    }
}
