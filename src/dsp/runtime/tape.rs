//! Plays one head's path as a tape would, and lets the engines read the result as their source.
//!
//! The path is noted at knots 4 ms apart. Between two knots the source is resampled along the cubic
//! that joins them, or, at a jump, faded from one knot's straight line to the other's. A knot can still be
//! corrected after it has been noted, so each span remembers the knots that it was played from.

use crate::dsp::control::geometry::{Format, Geometry};
use crate::dsp::control::settings::Resolution;
use crate::dsp::input::reader::{Pass, RUN, Reader};
use crate::dsp::input::source::{NO_END, Source, read_ring};
use crate::dsp::math::buffer::{Rows, zeroed};
use crate::dsp::math::resampler::MAX_STEP;
use crate::dsp::math::window::smooth_step;
use crate::dsp::playhead::{Lead, MAX_SLIP_SECONDS, Playhead, ReadPosition, Revision, SourceKind};

/// Any shorter and a jump clicks on bass notes; any longer and a fast stutter loses its edge.
const SPAN_SECONDS: f64 = 0.004;
/// A slowing tape fades out over this time at least. Any quicker and a scratch would thump as it turns.
const STOP_FADE_SECONDS: f64 = 0.05;

/// A larger step of speed between two knots is a jump.
const MAX_SPEED_STEP: f64 = 1.25;

#[derive(Clone, Copy, Default, PartialEq)]
struct Knot {
    sample: f64,
    speed: f64,
    jumps: u32,
    gain: f32,
    /// Whether the path from the knot before is unbroken.
    is_joined: bool,
}

/// The number of its first knot, and both knots.
type Span = (i64, [Knot; 2]);

pub(super) struct Tape {
    /// Samples from one knot to the next. Knot `n` lies on sample `n * span`.
    span: i64,
    max_gain_step: f32,
    /// A ring. Those from `noted` on are guesses.
    knots: Box<[Knot]>,
    noted: i64,
    /// For each span of the ring, the knots that it was played from, if all of its input had arrived.
    played: Box<[Option<Span>]>,
    ring: Rows<f32>,
    /// The first sample that it does not hold yet.
    end: i64,
    /// The first sample that has been played anew since the end last moved.
    changed_from: i64,
    reader: Reader,
}

impl Tape {
    /// For engines at this resolution, and at any with shorter frames.
    pub fn new(format: Format, resolution: Resolution) -> Self {
        let (geometry, span) = (Geometry::new(format, resolution), format.samples(SPAN_SECONDS));
        // Long frames read this far back from now, to predict their future.
        let spans = (3 * geometry.longest_frame() / 2 + geometry.hop).div_ceil(span as usize) + 4;
        let mut tape = Self {
            span,
            max_gain_step: (SPAN_SECONDS / STOP_FADE_SECONDS) as f32,
            knots: zeroed(2 * spans),
            noted: 0,
            played: zeroed(spans),
            ring: Rows::new(format.channels, spans * span as usize),
            end: 0,
            changed_from: NO_END,
            // A curve may swing further than its ends' speeds say.
            reader: Reader::new(2.0 * MAX_STEP),
        };
        tape.start(0);
        tape
    }

    /// Forgets all sound. The path up to `time` is taken to have been the present one.
    pub fn start(&mut self, time: i64) {
        self.noted = time.div_euclid(self.span) - self.knots.len() as i64;
        self.knots.fill(Knot::default());
        self.played.fill(None);
        self.ring.clear();
        self.end = i64::MIN / 2;
    }

    fn lead(&self) -> Lead {
        Lead { samples: self.span, slack: self.span }
    }

    fn knot(&self, index: i64) -> Knot {
        self.knots[index.rem_euclid(self.knots.len() as i64) as usize]
    }

    fn set_knot(&mut self, index: i64, ReadPosition { sample, speed, jumps }: ReadPosition) {
        let (last, span) = (self.knot(index - 1), self.span as f64);
        let (speed, wanted) = (speed.clamp(-MAX_STEP, MAX_STEP), ReadPosition::tape_gain(speed));
        // A change of speed anywhere between the two leaves no more of a miss than this.
        let (miss, step) =
            (sample - last.sample - span * (last.speed + speed) / 2.0, (speed - last.speed).abs());
        let slip = if jumps == last.jumps { span * MAX_SLIP_SECONDS / SPAN_SECONDS } else { 0.5 };
        let is_joined = step <= MAX_SPEED_STEP && miss.abs() < span * step / 2.0 + slip;
        let max = if is_joined { self.max_gain_step } else { 1.0 };
        let gain = wanted.clamp(last.gain - max, last.gain + max);
        self.knots[index.rem_euclid(self.knots.len() as i64) as usize] =
            Knot { sample, speed, jumps, gain, is_joined };
    }

    /// When the next knot is to be noted.
    pub fn due(&self) -> i64 {
        self.noted * self.span
    }

    /// Corrects the knots that a revision concerns, and notes those that are due.
    pub fn follow(&mut self, time: i64, playhead: &Playhead, revision: Option<Revision>) {
        let head = playhead.tape_head();
        let first = revision.map_or(self.noted, |revision| revision.since.div_euclid(self.span));
        for index in first.max(self.noted - self.played.len() as i64)..self.noted {
            let Knot { sample, speed, jumps, .. } = self.knot(index);
            let position = playhead.position_of_frame(head, index * self.span, self.lead());
            self.set_knot(index, position.unwrap_or(ReadPosition { sample, speed, jumps }));
        }
        while self.due() <= time {
            self.set_knot(self.noted, playhead.position(head, self.due(), self.lead()));
            self.noted += 1;
        }
    }

    /// Fills the ring with the output up to sample `end`, as far as that can be known by now.
    pub fn wind(&mut self, end: i64, playhead: &Playhead, source: &dyn Source) {
        if end > self.end {
            (self.end, self.changed_from) = (end, NO_END);
        }
        let last = self.end.div_euclid(self.span);
        for index in self.noted..=last + 1 {
            self.set_knot(index, playhead.position(playhead.tape_head(), index * self.span, self.lead()));
        }
        for index in last + 1 - self.played.len() as i64..=last {
            let (slot, knots) = (
                index.rem_euclid(self.played.len() as i64) as usize,
                [self.knot(index), self.knot(index + 1)],
            );
            if self.played[slot] != Some((index, knots)) {
                self.changed_from = self.changed_from.min(index * self.span);
                let end = self.play(slot, knots, source);
                let is_whole = playhead.source_kind != SourceKind::Live || end <= source.end();
                self.played[slot] = is_whole.then_some((index, knots));
            }
        }
    }

    /// Writes one span of the ring, and says how far it has read.
    fn play(&mut self, slot: usize, [from, to]: [Knot; 2], source: &dyn Source) -> i64 {
        let span = self.span as f64;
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
        // Two filters for one path are faded too, or a note between their edges would click.
        let passes = [Pass::band_limited(paths[0], from.speed), Pass::band_limited(paths[1], to.speed)];
        let (is_one_pass, mut end) = (passes[0] == passes[1], i64::MIN);
        let start = slot * self.span as usize;
        self.ring.iter_mut().for_each(|row| row[start..][..self.span as usize].fill(0.0));
        for done in (0..self.span as usize).step_by(RUN) {
            for (side, pass) in passes.into_iter().enumerate().take(2 - usize::from(is_one_pass)) {
                let gains: [f32; RUN] = std::array::from_fn(|index| {
                    let along = (done + index) as i32 as f32 / span as f32;
                    let gain = if to.is_joined {
                        from.gain + along * (to.gain - from.gain)
                    } else {
                        [from.gain, to.gain][side]
                    };
                    gain * if is_one_pass { 1.0 } else { smooth_step([1.0 - along, along][side]) }
                });
                let gains = &gains[..RUN.min(self.span as usize - done)];
                end = end.max(self.reader.add(
                    source,
                    pass.from(done as f64),
                    gains,
                    &mut self.ring,
                    start + done,
                ));
            }
        }
        end
    }
}

impl Source for Tape {
    fn read(&self, channel: usize, start: i64, out: &mut [f32]) {
        let held = self.end - self.ring[0].len() as i64 + self.span..self.end;
        read_ring(&self.ring[channel], held, start, out);
    }

    fn changed_from(&self) -> i64 {
        self.changed_from
    }

    fn end(&self) -> i64 {
        self.end
    }
}
