//! The level shape as it has passed, for the sound that is still on its way out.
//!
//! It is noted at knots a quarter of a millisecond apart and a little ahead of now. A knot can be corrected until
//! its sound has been played. Each edge becomes a fade that ends on it, so a gate opens on a whole hit.

use super::reading::Reading;
use super::revision::Revision;
use crate::dsp::control::geometry::Format;
use crate::dsp::control::settings::Resolution;
use crate::dsp::math::buffer::zeroed;

const KNOT_SECONDS: f64 = 0.00025;
/// The weights of the knots over which an edge fades: 2 ms. Any shorter and a gate clicks on bass notes; any longer
/// and it loses its edge.
const FADE: [f32; 8] = [0.03125, 0.09375, 0.15625, 0.21875, 0.21875, 0.15625, 0.09375, 0.03125];
/// New knots are noted this many at a time.
const BATCH: i64 = 16;
/// How many lie ahead of now: frames with zero latency are heard up to 9 ms after their work begins.
const AHEAD: i64 = BATCH + 56;

/// What a level shape acts on.
#[derive(Clone, Copy)]
pub(crate) enum Target {
    Whole,
    SomeBands,
}

pub(crate) struct LevelCurve {
    /// Samples from one knot to the next.
    step: i64,
    /// A ring, whose length is a power of two, of how much is taken away from each target. Knot `n` has the shape's value on sample `n * step`.
    cuts: Box<[[f32; 2]]>,
    /// The first knot that has not been noted, and the first that can still be corrected.
    noted: i64,
    played: i64,
    /// For each target, the knot from which on nothing is taken away.
    plain_from: [i64; 2],
    due: i64,
}

impl LevelCurve {
    pub fn new(format: Format) -> Self {
        let step = format.samples(KNOT_SECONDS).max(1);
        let knots = 2 * format.latency(Resolution::Fine) / step as usize + 2 * AHEAD as usize;
        let mut curve = Self {
            step,
            cuts: zeroed(knots.next_power_of_two()),
            noted: 0,
            played: 0,
            plain_from: [0; 2],
            due: 0,
        };
        curve.start(0);
        curve
    }

    /// The shape up to `time` is taken to have been the present one.
    pub fn start(&mut self, time: i64) {
        self.noted = time.div_euclid(self.step) + AHEAD + 1 - self.cuts.len() as i64;
        (self.played, self.plain_from, self.due) = (self.noted, [i64::MIN; 2], time);
        self.cuts.fill([0.0; 2]);
    }

    pub fn due(&self) -> i64 {
        self.due
    }

    fn slot(&self, knot: i64) -> usize {
        knot as usize & (self.cuts.len() - 1)
    }

    /// Corrects the knots that a revision concerns, and notes those that are due.
    pub fn follow(&mut self, time: i64, reading: Reading<'_>, revision: Option<Revision>) {
        if time < self.due && revision.is_none() {
            return;
        }
        let batch = time.div_euclid(BATCH * self.step);
        let (since, end) = (revision.map_or(time, |revision| revision.since), batch * BATCH + AHEAD);
        let first = (since + self.step - 1)
            .div_euclid(self.step)
            .max(self.played)
            .min(self.noted)
            .max(end - self.cuts.len() as i64);
        (self.noted, self.due) = (end, (batch + 1) * BATCH * self.step);
        let is_clear = self.plain_from.iter().all(|&from| from <= end - BATCH - self.cuts.len() as i64);
        if is_clear && !reading.shapes_level() {
            return;
        }
        let target = if reading.levels_some_bands() { Target::SomeBands } else { Target::Whole } as usize;
        let step = self.step;
        for (knot, cut) in (first..end).zip(reading.level_cuts((first..end).map(|knot| knot * step))) {
            let cuts = &mut self.cuts[self.slot(knot)];
            *cuts = [0.0; 2];
            cuts[target] = cut;
            if cut != 0.0 {
                self.plain_from[target] = self.plain_from[target].max(knot + 1);
            }
        }
    }

    /// Notes that the sound before this sample has been given its level.
    pub fn settle(&mut self, until: i64) {
        self.played = self.played.max(until.div_euclid(self.step) + 2 + FADE.len() as i64);
    }

    /// Whether anything may be taken away from this sample on.
    pub fn cuts_from(&self, target: Target, start: i64) -> bool {
        start.div_euclid(self.step) < self.plain_from[target as usize]
    }

    /// How much is taken away on each sample from `start` on.
    pub fn read(&self, target: Target, start: i64, mut out: &mut [f32]) {
        // A fade begins on the knot whose window first holds the edge, and so has ended before that.
        let cut = |knot: i64| self.cuts[self.slot((knot + 1).min(self.noted - 1))][target as usize];
        let (mut knot, mut within) = (start.div_euclid(self.step), start.rem_euclid(self.step));
        let mut window: [f32; FADE.len()] = std::array::from_fn(|index| cut(knot + index as i64));
        let smoothed = |window: &[f32; FADE.len()]| {
            window.iter().zip(FADE).map(|(cut, weight)| cut * weight).sum::<f32>()
        };
        let mut from = smoothed(&window);
        while !out.is_empty() {
            window.copy_within(1.., 0);
            window[FADE.len() - 1] = cut(knot + FADE.len() as i64);
            let (to, part);
            (to, (part, out)) =
                (smoothed(&window), out.split_at_mut(out.len().min((self.step - within) as usize)));
            let slope = (to - from) / self.step as f32;
            part.iter_mut().zip(within as i32..).for_each(|(out, index)| *out = from + slope * index as f32);
            (knot, within, from) = (knot + 1, 0, to);
        }
    }
}
