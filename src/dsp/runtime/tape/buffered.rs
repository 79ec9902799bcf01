//! The tape for frames that have latency. The engines read its buffer as their source.
//!
//! The path is noted at knots 4 ms apart. A knot can still be corrected after it has been noted, so each span
//! remembers the knots that it was played from.

use super::span::{Knot, SPAN_SECONDS, Span};
use crate::dsp::control::geometry::{Format, Geometry};
use crate::dsp::control::settings::Resolution;
use crate::dsp::input::reader::{RUN, Reader};
use crate::dsp::input::source::{NO_END, Source, Until, read_ring};
use crate::dsp::input::sources::Sources;
use crate::dsp::math::buffer::{Rows, zeroed};
use crate::dsp::math::resampler::MAX_STEP;
use crate::dsp::playhead::{Lead, Playhead, ReadPosition, Reading, Revision};

/// The number of a span's first knot, and both its knots.
type Played = (i64, [Knot; 2]);

pub(crate) struct BufferedTape {
    /// Samples from one knot to the next. Knot `n` lies on sample `n * span`.
    span: i64,
    /// A ring. Those from `noted` on are guesses.
    knots: Box<[Knot]>,
    noted: i64,
    /// For each span of the ring, the knots that it was played from, if all of its input had arrived.
    played: Box<[Option<Played>]>,
    ring: Rows<f32>,
    /// The first sample that it does not hold yet.
    end: i64,
    /// The first sample that has been played anew since the end last moved.
    changed_from: i64,
    /// The spans that are yet to be played, and how far their input had arrived when they were asked for.
    wanted: Vec<Played>,
    arrived: i64,
    reader: Reader,
}

impl BufferedTape {
    /// For engines at this resolution, and at any with shorter frames.
    pub fn new(format: Format, resolution: Resolution) -> Self {
        let (geometry, span) = (Geometry::new(format, resolution), format.samples(SPAN_SECONDS));
        // Long frames read this far back from now, to predict their future.
        let spans = (3 * geometry.longest_frame() / 2 + geometry.hop).div_ceil(span as usize) + 4;
        let mut tape = Self {
            span,
            knots: zeroed(2 * spans),
            noted: 0,
            played: zeroed(spans),
            ring: Rows::new(format.channels, spans * span as usize),
            end: 0,
            changed_from: NO_END,
            wanted: Vec::with_capacity(spans),
            arrived: NO_END,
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
        self.wanted.clear();
        self.end = i64::MIN / 2;
    }

    fn lead(&self) -> Lead {
        Lead { samples: self.span, slack: self.span }
    }

    fn knot(&self, index: i64) -> Knot {
        self.knots[index.rem_euclid(self.knots.len() as i64) as usize]
    }

    fn set_knot(&mut self, index: i64, position: ReadPosition) {
        self.knots[index.rem_euclid(self.knots.len() as i64) as usize] =
            self.knot(index - 1).followed_by(position, self.span);
    }

    /// When the next knot is to be noted.
    pub fn due(&self) -> i64 {
        self.noted * self.span
    }

    /// Corrects the knots that a revision concerns, and notes those that are due.
    pub fn follow(&mut self, time: i64, reading: Reading<'_>, revision: Option<Revision>) {
        let head = reading.tape_head();
        let first = revision.map_or(self.noted, |revision| revision.since.div_euclid(self.span));
        for index in first.max(self.noted - self.played.len() as i64)..self.noted {
            let position = reading.position_of_frame(head, index * self.span, self.lead());
            self.set_knot(index, position.unwrap_or(self.knot(index).position));
        }
        while self.due() <= time {
            self.set_knot(self.noted, reading.position_ahead(head, self.due(), self.lead()));
            self.noted += 1;
        }
    }

    /// Asks for the output up to sample `end`, as far as that can be known by now. The ring holds it once no span is
    /// [left](Self::spans_left). If more than `most` samples are missing, the oldest wait for a later call.
    pub fn wind(&mut self, end: i64, most: usize, playhead: &Playhead, sources: Sources<'_>) {
        // Another scheduler may have asked for some.
        while self.play_next(sources) {}
        self.arrived = if playhead.reach().is_some() { sources.input.end() } else { NO_END };
        if end > self.end {
            (self.end, self.changed_from) = (end, NO_END);
        }
        let (last, reading) = (self.end.div_euclid(self.span), playhead.reading());
        for index in self.noted..=last + 1 {
            self.set_knot(index, reading.position_ahead(reading.tape_head(), index * self.span, self.lead()));
        }
        for index in (last + 1 - self.played.len() as i64..=last).rev() {
            let played = (index, [self.knot(index), self.knot(index + 1)]);
            if self.played[self.slot(index)] != Some(played)
                && self.wanted.len() * (self.span as usize) < most
            {
                self.changed_from = self.changed_from.min(index * self.span);
                self.wanted.push(played);
            }
        }
    }

    fn slot(&self, index: i64) -> usize {
        index.rem_euclid(self.played.len() as i64) as usize
    }

    pub fn spans_left(&self) -> usize {
        self.wanted.len()
    }

    /// Plays one of the spans that were asked for, and says whether there was one.
    pub fn play_next(&mut self, sources: Sources<'_>) -> bool {
        let Some(played @ (index, knots)) = self.wanted.pop() else { return false };
        let (slot, input) = (self.slot(index), &Until { source: sources.input, end: self.arrived });
        self.played[slot] = self.play(slot, knots, Sources { input, ..sources }).then_some(played);
        true
    }

    /// Writes one span of the ring, and says whether all of its input had arrived.
    fn play(&mut self, slot: usize, knots: [Knot; 2], sources: Sources<'_>) -> bool {
        let (length, mut is_whole) = (self.span as usize, true);
        let (span, start) = (Span::new(knots, length), slot * length);
        self.ring.iter_mut().for_each(|row| row[start..][..length].fill(0.0));
        for done in (0..length).step_by(RUN) {
            let count = RUN.min(length - done);
            for (pass, gains) in span.passes(done, count) {
                is_whole &= self.reader.has_arrived(pass, count, self.arrived);
                self.reader.add(sources, pass, &gains[..count], &mut self.ring, start + done);
            }
        }
        is_whole
    }
}

impl Source for BufferedTape {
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
