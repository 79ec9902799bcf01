//! Turns the song's time and the user's edits into cycles, and cues the heads at the start of each.

use super::clock::{Change, Clock};
use super::cue::{Act, Cue};
use super::setup::Setup;
use crate::dsp::control::settings::{Cycle, Settings};

/// Two roundings of one line are no more than this many samples apart.
pub(super) const SAME_LINE_SAMPLES: i64 = 2;
/// Hosts deliver automation that is drawn on a line with their next block, up to 46 ms later.
const LATE_SECONDS: f64 = 0.05;

/// The cycle that is under way. All are times.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct CycleSpan {
    /// The lines of the grid on which it starts and ends. With cycles off it has no end.
    pub start: i64,
    pub end: Option<i64>,
    /// When the heads started it. After a seek or a note, that is later than its line.
    pub started_at: i64,
    /// When its shape began: on its line, or with that seek or note.
    pub shape_start: i64,
}

impl CycleSpan {
    pub fn length(self) -> Option<i64> {
        self.end.map(|end| end - self.start)
    }

    fn is_over(self, time: i64) -> bool {
        self.end.is_some_and(|end| end <= time)
    }
}

/// What one block has brought.
#[derive(Clone, Copy)]
pub(super) struct News<'a> {
    /// The settings until now.
    pub before: &'a Settings,
    /// What the host's report has done to the clock.
    pub change: Change,
    /// Whether playing goes on from elsewhere in the song, or has only just begun.
    pub is_elsewhere: bool,
    /// Whether the heads are in a clip that they can no longer go their own way in.
    pub leaves_clip: bool,
}

pub(super) struct Cycles {
    span: CycleSpan,
    /// The last seek or note.
    restarted_at: i64,
    /// Whether a note has taken free cycles off the song's grid, until the next seek.
    is_struck: bool,
    /// Whether this free cycle's length has changed. While it is swept there is no grid to keep to.
    is_resized: bool,
}

impl Cycles {
    pub fn new() -> Self {
        let span = CycleSpan { start: 0, end: None, started_at: 0, shape_start: 0 };
        Self { span, restarted_at: 0, is_struck: false, is_resized: false }
    }

    pub fn span(&self) -> CycleSpan {
        self.span
    }

    /// The time from which an edit counts that arrives at `time`: the cycle's start, if that has only just passed.
    pub fn counts_from(&self, time: i64, setup: &Setup, clock: &Clock) -> i64 {
        if is_just_after(time, self.span.started_at, setup, clock) { self.span.started_at } else { time }
    }

    /// Takes a block's news.
    pub fn follow(&mut self, time: i64, news: News<'_>, setup: &Setup, clock: &Clock) -> Cue {
        let (News { before, is_elsewhere, .. }, now, old) = (news, &setup.settings, self.span);
        self.is_struck &= !is_elsewhere;
        self.is_resized = !is_elsewhere && (self.is_resized || before.cycle_length != now.cycle_length);
        self.find_ends(time, setup, clock);
        let start = self.new_start(time, news, old, setup, clock);
        if let Some(start) = start.or((is_elsewhere || news.leaves_clip).then_some(time)) {
            if is_elsewhere {
                self.restarted_at = start;
            }
            return self.begin(start, setup, clock);
        }
        let restarts_shape =
            before.cycle != now.cycle || (old.shape_start == old.start && self.span.start != old.start);
        if restarts_shape {
            self.span.shape_start = self.span.start;
        }
        Act::MoveEnds { restarts_shape }.since(self.counts_from(time, setup, clock))
    }

    /// Goes on within a block, after the clock has made this change by itself.
    pub fn run_due(&mut self, time: i64, change: Change, setup: &Setup, clock: &Clock) -> Option<Cue> {
        if change.is_seek() {
            (self.is_struck, self.restarted_at) = (false, time);
        }
        let mut starts = change.is_seek() || self.span.is_over(time);
        if !starts && change == Change::Drifted {
            let start = self.span.start;
            self.find_ends(time, setup, clock);
            starts = self.span.start > start + SAME_LINE_SAMPLES;
        }
        starts.then(|| self.begin(time, setup, clock))
    }

    /// Notes a cycle that a key, a hit or a clip starts. A playing host keeps the next one on its grid.
    pub fn restart(&mut self, start: i64, setup: &Setup, clock: &Clock) {
        (self.is_struck, self.restarted_at) = (true, start);
        self.begin(start, setup, clock);
    }

    fn begin(&mut self, time: i64, setup: &Setup, clock: &Clock) -> Cue {
        (self.span.start, self.span.started_at) = (time, time);
        let on_grid =
            !std::mem::take(&mut self.is_resized) && (clock.is_playing() || time == 0) && !self.is_struck;
        if on_grid && setup.settings.cycle == Cycle::Free {
            self.span.start -=
                clock.song_sample(time).rem_euclid(setup.format.samples(setup.settings.cycle_length));
        }
        self.find_ends(time, setup, clock);
        self.span.shape_start = if time == self.restarted_at { time } else { self.span.start };
        Act::Restart.since(time)
    }

    /// Finds the ends of the cycle that holds `time`.
    fn find_ends(&mut self, time: i64, setup: &Setup, clock: &Clock) {
        let (Settings { cycle, cycle_length, .. }, start) = (setup.settings, self.span.start);
        (self.span.start, self.span.end) = match clock.cycle_around(time, cycle) {
            Some((start, end)) => (start, Some(end)),
            None => {
                (start, (cycle == Cycle::Free).then(|| time.max(start + setup.format.samples(cycle_length))))
            }
        };
        debug_assert!(self.span.end.is_none_or(|end| end >= time));
    }

    /// The line or the beat that a leap has just landed on. A host that does not give its loop's ends reports the
    /// wrap with its next block.
    fn line_of_leap(&self, time: i64, setup: &Setup, clock: &Clock) -> Option<i64> {
        let started_at = self.span.started_at;
        let lines = [setup.settings.cycle, Cycle::Quarter].map(|cycle| clock.cycle_around(time, cycle));
        let is_recent =
            |&line: &i64| is_just_after(time, line, setup, clock) && line >= started_at - SAME_LINE_SAMPLES;
        let line = lines.into_iter().flatten().map(|(start, _)| start).find(is_recent)?;
        Some(if line - started_at <= SAME_LINE_SAMPLES { started_at } else { line })
    }

    /// The time from which the news starts a cycle, if it does. `old` is the cycle as it was before.
    fn new_start(
        &self,
        time: i64,
        news: News<'_>,
        old: CycleSpan,
        setup: &Setup,
        clock: &Clock,
    ) -> Option<i64> {
        let (News { before, change, .. }, now) = (news, &setup.settings);
        let CycleSpan { start, started_at, .. } = self.span;
        if change == Change::Leapt
            && now.cycle.is_musical()
            && let Some(line) = self.line_of_leap(time, setup, clock)
        {
            return Some(line);
        }
        let has_new_start = before.cycle == now.cycle && (start - old.start).abs() > SAME_LINE_SAMPLES;
        let thawed = before.freeze && !now.freeze;
        let stopped_stretching = before.can_stretch() && !now.can_stretch();
        let path = |of: &Settings| (of.speed, of.bands, of.reverse, of.cycle);
        if !setup.is_stream() {
            None
        } else if old.is_over(time) || thawed || stopped_stretching || change.is_seek() {
            Some(time)
        } else if has_new_start && start > started_at && is_just_after(time, start, setup, clock) {
            // The host has told of a line that our clock had yet to reach.
            Some(start)
        } else if path(before) != path(now) && !before.freeze && is_just_after(time, started_at, setup, clock)
        {
            Some(started_at)
        } else {
            (before.reverse && !now.reverse).then_some(time)
        }
    }
}

/// Whether what arrives at `time` counts as made on this line. A recording's automation is never late.
fn is_just_after(time: i64, line: i64, setup: &Setup, clock: &Clock) -> bool {
    let late = if setup.is_live() { LATE_SECONDS + clock.automation_lag() } else { 0.0 };
    (0..=setup.format.samples(late)).contains(&(time - line))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::dsp::control::params::Param;

    /// The cue for an edit that arrives at `time`, after the line at 2 s.
    fn cue_for(param: Param, value: f64, time: i64) -> Cue {
        let (before, clock, mut cycles) = (Settings::default(), Clock::new(1000.0), Cycles::new());
        let news = News { before: &before, change: Change::None, is_elsewhere: false, leaves_clip: false };
        cycles.follow(0, News { is_elsewhere: true, ..news }, &Setup::for_test(before), &clock);
        let cues =
            [1999, 2000].map(|time| cycles.run_due(time, Change::None, &Setup::for_test(before), &clock));
        assert_eq!((cues, cycles.span().end), ([None, Some(Act::Restart.since(2000))], Some(4000)));
        cycles.follow(time, news, &Setup::for_test(before.with(param, value)), &clock)
    }

    #[test]
    fn a_new_speed_counts_from_a_line_that_has_just_passed_and_else_bends_the_path() {
        assert_eq!(cue_for(Param::Speed, 0.5, 2050), Act::Restart.since(2000));
        assert_eq!(cue_for(Param::Speed, 0.5, 2051), Act::MoveEnds { restarts_shape: false }.since(2051));
    }

    #[test]
    fn another_cycle_starts_the_shape_anew() {
        assert_eq!(
            cue_for(Param::Cycle, Cycle::Half.into(), 3300).act,
            Act::MoveEnds { restarts_shape: true }
        );
    }
}
