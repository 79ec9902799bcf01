//! The tape for zero latency. It plays a head's path straight from the input, as that arrives.

use super::span::{Knot, SPAN_SECONDS, Span};
use crate::dsp::control::geometry::Format;
use crate::dsp::control::route::{Motion, Playback, Route, SlowVibrato};
use crate::dsp::input::reader::{Pass, RUN, Reader};
use crate::dsp::input::source::{NO_END, Until};
use crate::dsp::input::sources::{SourceId, Sources};
use crate::dsp::math::buffer::{Rows, zeroed};
use crate::dsp::math::resampler::{BAND_LIMITED, MAX_STEP};
use crate::dsp::playhead::{Lead, Leg, Playhead, ReadPosition};

/// Near now, sound is resampled in shorter runs, down to this many samples.
const SHORTEST_RUN: usize = 4;

pub(crate) struct DirectTape {
    reader: Reader,
    length: usize,
    /// A gliding path is played this many samples late, so that its filter has all that it needs.
    glide_delay: i64,
    is_delayed: bool,
    /// The span in play, when it began, and how many of its samples are made. `None` before the first.
    span: Option<Span>,
    start: i64,
    made: usize,
    /// Its sound: what it reads from the past, and the gain of the very sample that arrives.
    past: Rows<f32>,
    present: Box<[f32]>,
}

impl DirectTape {
    pub fn new(format: Format) -> Self {
        let (reader, length) = (Reader::new(2.0 * MAX_STEP), format.samples(SPAN_SECONDS) as usize);
        Self {
            glide_delay: (reader.resampler.reach(BAND_LIMITED) + SHORTEST_RUN) as i64,
            reader,
            length,
            is_delayed: false,
            span: None,
            start: 0,
            made: 0,
            past: Rows::new(format.channels, length),
            present: zeroed(length),
        }
    }

    pub fn start(&mut self, time: i64) {
        (self.span, self.start, self.made, self.is_delayed) = (None, time, 0, false);
    }

    /// In samples.
    pub fn delay(&self) -> i64 {
        if self.is_delayed { self.glide_delay } else { 0 }
    }

    pub fn due(&self) -> i64 {
        self.start + self.made as i64
    }

    /// Makes the samples from `time` on, as far as their input has arrived. If the path `has_changed`, the way to the
    /// new one starts at once.
    pub fn run_due(&mut self, time: i64, playhead: &Playhead, sources: Sources<'_>, has_changed: bool) {
        let done = (time - self.start) as usize;
        let from = match self.span {
            None => Some(Knot::at(self.target(time, playhead))),
            Some(span) if done == self.length => Some(span.knots[1]),
            Some(span) => span.knot_after(done).filter(|&Knot { position, .. }| {
                let room = ((time - self.delay()) as f64 - position.sample).abs();
                let has_room =
                    position.source.is_stored() || (position.speed - 1.0) * self.length as f64 <= room;
                has_changed && done > 0 && has_room
            }),
        };
        if let Some(from) = from {
            let (was_delayed, length) = (self.is_delayed, self.length as i64);
            let mut to = from.followed_by(self.target(time + length, playhead), length);
            to.is_joined &= was_delayed == self.is_delayed;
            // The way into a new path may lie in the future. Then the tape comes to it with the input.
            let (now, ReadPosition { sample, speed, leg, .. }) = ((time - self.delay()) as f64, to.position);
            let entry = sample - speed.max(0.0) * length as f64;
            let filter_room = if speed == 1.0 { 0 } else { self.glide_delay - self.delay() };
            if !to.is_joined
                && entry + filter_room as f64 > now
                && !is_all_there(to.position, time + length - self.delay(), playhead)
            {
                let is_joined = from.position == with_input(now, from.position.leg);
                to = Knot { is_joined, ..Knot::at(with_input(now + length as f64, leg)) };
            }
            (self.span, self.start, self.made) = (Some(Span::new([from, to], self.length)), time, 0);
            self.past.clear();
            self.present.fill(0.0);
        }
        let input =
            &Until { source: sources.input, end: if playhead.reach().is_some() { time } else { NO_END } };
        while self.made < self.length && self.make_run(Sources { input, ..sources }, time) {}
    }

    /// Where the tape is to be at `time`: on its head's path if that is the route, and else at now.
    fn target(&mut self, time: i64, playhead: &Playhead) -> ReadPosition {
        let reading = playhead.reading();
        let motion = Motion { paths: reading.paths(time), ..Motion::default() };
        let is_played =
            Route::of(playhead.settings(), motion, SlowVibrato::default()).playback == Playback::Tape;
        let lead = Lead { samples: self.length as i64, slack: 0 };
        let read = |time| reading.position_ahead(reading.tape_head(), time, lead);
        // A ramp of speed through 100 % keeps the delay.
        self.is_delayed =
            is_played && (reading.glides() || (self.is_delayed && read(time).sample.fract() != 0.0));
        let now = with_input((time - self.delay()) as f64, Leg::default());
        if !is_played {
            return now;
        }
        let position = read(time - self.delay());
        let room = now.sample - position.sample;
        if is_all_there(position, time - self.delay(), playhead) {
            position
        } else if room < if self.is_delayed { 0.0 } else { SHORTEST_RUN as f64 } {
            ReadPosition { leg: position.leg, ..now }
        } else if self.is_delayed {
            // Within these speeds, neither the cubic that leads here nor the line that goes on passes now.
            let most = room / self.length as f64;
            ReadPosition { speed: position.speed.clamp(1.0 - 3.0 * most, 1.0 + most), ..position }
        } else {
            position
        }
    }

    /// Makes the next run if it is due, or if all of its input is there, and says whether it has.
    fn make_run(&mut self, sources: Sources<'_>, time: i64) -> bool {
        let (Some(span), first) = (self.span, self.due()) else { return false };
        let is_present =
            |pass: Pass| (pass.source, pass.path) == (SourceId::Input, [first as f64, 1.0, 0.0, 0.0]);
        let longest = RUN.min(self.length - self.made);
        let has_arrived = |count: usize| {
            span.paths(self.made).all(|pass| is_present(pass) || self.reader.has_arrived(pass, count, time))
        };
        if first > time && !has_arrived(longest) {
            return false;
        }
        let mut count = longest;
        while count > SHORTEST_RUN && !has_arrived(count) {
            count = (count / 2).max(SHORTEST_RUN);
        }
        for (pass, gains) in span.passes(self.made, count) {
            if is_present(pass) {
                self.present[self.made..][..count].iter_mut().zip(gains).for_each(|(sum, gain)| *sum += gain);
            } else {
                self.reader.add(sources, pass, &gains[..count], &mut self.past, self.made);
            }
        }
        self.made += count;
        true
    }

    /// Its sound from `time` on, given the input from then.
    pub fn play(&self, channel: usize, time: i64, input: &[f32]) -> impl Iterator<Item = f32> {
        let done = (time - self.start) as usize;
        let parts = self.past[channel][done..].iter().zip(&self.present[done..]);
        parts.zip(input).map(|((past, gain), sample)| past + gain * sample)
    }
}

/// The position of a head that keeps up with the input.
fn with_input(sample: f64, leg: Leg) -> ReadPosition {
    ReadPosition { source: SourceId::Input, sample, speed: 1.0, leg }
}

/// Whether a position has no input to wait for: it lies in a clip, or in a recording's future.
fn is_all_there(position: ReadPosition, time: i64, playhead: &Playhead) -> bool {
    position.source.is_stored() || (!playhead.is_stream() && position.sample > time as f64)
}
