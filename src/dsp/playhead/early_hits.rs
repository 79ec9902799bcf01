//! Looks for a hit just before a slowed cycle's end, and only then cues the heads to return to now ahead of it.
//!
//! A hit that is played a little early belongs to the next cycle, and a slow head would miss it. One that lies just
//! before the end of the head's own path belongs to the part that is left out, and would flam against the downbeat.

use std::ops::Range;

use super::cue::{Act, Cue};
use super::heads::may_return_early;
use super::reading::Reading;
use crate::dsp::analysis::onsets::EnergyOnsets;
use crate::dsp::control::geometry::{Format, Geometry};
use crate::dsp::control::settings::Resolution;
use crate::dsp::input::source::{Source, Until};

/// A hit counts that is up to this early.
const EARLY_SECONDS: f64 = 0.02;
/// One that is less early than this is on the line.
const ON_THE_LINE_SECONDS: f64 = 0.001;
/// A return takes no more than this from the end of a cycle.
const MAX_EARLY_SECONDS: f64 = 0.05;
const MAX_EARLY_SHARE: f64 = 0.125;
/// The heads' paths are looked at this long before the end, since frames with zero latency are planned ahead.
const PATHS_SECONDS: f64 = MAX_EARLY_SECONDS + 0.01;
/// The input is looked at this often, until this long after the line. By then any onset before it is known.
const STEP_SECONDS: f64 = 0.001;
const SURE_SECONDS: f64 = 0.004;

/// The watch over one cycle's end.
#[derive(Clone)]
struct Watch {
    cycle: Range<i64>,
    /// How far the input must have arrived for the next look, unless there is to be none.
    next: Option<i64>,
    has_seen_paths: bool,
}

pub(super) struct EarlyHits {
    format: Format,
    onsets: EnergyOnsets,
    /// By how many samples it looks ahead, in an input that is all there.
    foresight: i64,
    watch: Option<Watch>,
}

impl EarlyHits {
    pub fn new(format: Format) -> Self {
        let onsets = EnergyOnsets::new(&Geometry::new(format, Resolution::Fine));
        Self { format, onsets, foresight: 0, watch: None }
    }

    pub fn look_ahead(&mut self, samples: i64) {
        self.foresight = samples;
    }

    pub fn due(&self) -> i64 {
        self.watch.as_ref().and_then(|watch| watch.next).map_or(i64::MAX, |next| next - self.foresight)
    }

    /// Takes the cycle that is under way, if the heads move in one. The watch over a line that has only just passed goes on.
    pub fn follow(&mut self, time: i64, cycle: Option<Range<i64>>) {
        let sure = self.format.samples(SURE_SECONDS);
        self.watch = match (self.watch.take(), cycle) {
            (_, None) => None,
            (Some(watch), Some(cycle))
                if watch.has_seen_paths && watch.cycle.end.abs_diff(cycle.end) <= sure as u64 =>
            {
                Some(Watch { cycle, ..watch })
            }
            (Some(watch), _) if watch.next.is_some() && (0..=sure).contains(&(time - watch.cycle.end)) => {
                Some(watch)
            }
            (_, Some(cycle)) => {
                let next = Some(cycle.end - self.format.samples(PATHS_SECONDS));
                Some(Watch { cycle, next, has_seen_paths: false })
            }
        };
    }

    /// Takes the looks that are due. `heads` are those that the engine reads.
    pub fn run_due(
        &mut self,
        time: i64,
        heads: impl Iterator<Item = usize> + Clone,
        reading: Reading<'_>,
        input: &dyn Source,
    ) -> Option<Cue> {
        while self.due() <= time {
            let Watch { cycle, next, has_seen_paths } = self.watch.clone()?;
            let (arrived, end) = (next?, cycle.end);
            let input = &Until { source: input, end: arrived };
            let is_behind = |&head: &usize| {
                may_return_early(reading.wanted_speed(head))
                    && reading.unshaped(head, end).sample < (end - 1) as f64
            };
            let (found, next) = if has_seen_paths {
                let next = arrived + self.format.samples(STEP_SECONDS).max(1);
                (
                    self.in_input(&cycle, input),
                    (next <= end + self.format.samples(SURE_SECONDS)).then_some(next),
                )
            } else {
                let mut behind = heads.clone().filter(is_behind).peekable();
                let next = behind.peek().map(|_| end - self.earliest(1.0, &cycle));
                (behind.filter_map(|head| self.on_path(head, &cycle, reading, input)).min(), next)
            };
            self.watch = Some(Watch { cycle, next: next.filter(|_| found.is_none()), has_seen_paths: true });
            if let Some(onset) = found {
                return Some(Act::ReturnEarly.since(onset - self.onsets.precision()));
            }
        }
        None
    }

    /// How many samples before the cycle's end a head of this speed comes to the earliest hit that counts.
    fn earliest(&self, speed: f64, cycle: &Range<i64>) -> i64 {
        let early = (EARLY_SECONDS / speed.abs()).min(MAX_EARLY_SECONDS) * self.format.rate;
        early.min(MAX_EARLY_SHARE * (cycle.end - cycle.start) as f64) as i64
    }

    /// The first onset among these samples, if it is clearly before the last of them.
    fn first_onset(&mut self, samples: Range<i64>, input: &dyn Source) -> Option<i64> {
        self.onsets.scan(input, samples.clone());
        let early =
            samples.start - self.onsets.precision()..samples.end - self.format.samples(ON_THE_LINE_SECONDS);
        self.onsets.in_sight().filter(|onset| early.contains(onset)).min()
    }

    fn in_input(&mut self, cycle: &Range<i64>, input: &dyn Source) -> Option<i64> {
        self.first_onset(cycle.end - self.earliest(1.0, cycle)..cycle.end, input)
    }

    /// When a head would play a hit that lies just before the end of its path.
    fn on_path(
        &mut self,
        head: usize,
        cycle: &Range<i64>,
        reading: Reading<'_>,
        input: &dyn Source,
    ) -> Option<i64> {
        let last = reading.unmapped(head, cycle.end - 1);
        let first = reading.unmapped(head, cycle.end - self.earliest(last.speed, cycle));
        if last.speed <= 0.0 || first.leg != last.leg {
            return None;
        }
        self.onsets.reset();
        let onset = self.first_onset(first.sample as i64..last.sample as i64, input)?;
        Some(cycle.end - ((last.sample - (onset - self.onsets.precision()) as f64) / last.speed) as i64)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::dsp::control::settings::Settings;
    use crate::dsp::input::source::Padded;
    use crate::dsp::input::sources::Sources;
    use crate::dsp::math::simd::checks::test_values;
    use crate::dsp::playhead::{InputKind, Playhead, Transport};

    /// The milliseconds before the end of a bar at half speed at which the head is sent back, for a hit on this sample.
    fn early_ms(hit: usize) -> Option<i64> {
        let (format, mut input) = (Format::new(48_000.0, 1).unwrap(), vec![vec![0.0; 100_000]]);
        input[0][hit..][..2000].copy_from_slice(&test_values(2000, 1));
        let (input, mut early_hits) = (Padded(&input), EarlyHits::new(format));
        let mut playhead = Playhead::new(format, InputKind::Recording { reverse_from: 0 }, Box::default());
        playhead.update(
            0,
            &Settings { speed: 0.5, ..Settings::default() },
            &Transport::default(),
            Sources::only(&input),
        );
        early_hits.follow(0, Some(0..96_000));
        let cue =
            (90_000..97_000).find_map(|time| early_hits.run_due(time, 0..1, playhead.reading(), &input));
        cue.map(|cue| (96_000 - cue.since) / 48)
    }

    #[test]
    fn only_a_hit_just_before_the_line_or_the_end_of_the_path_cues_a_return() {
        assert_eq!([20_000, 48_000, 94_000, 96_000].map(early_ms), [None; 4]);
        assert_eq!([95_520, 95_850, 47_520].map(early_ms), [Some(10), Some(3), Some(20)]);
    }
}
