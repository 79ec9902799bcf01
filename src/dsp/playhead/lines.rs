//! Which changes start a cycle, and on which line they count as made.

use super::Playhead;
use super::SourceKind;
use super::clock::Change;
use super::cycles::SAME_LINE_SAMPLES;
use crate::dsp::control::settings::{Cycle, Settings};

/// Hosts deliver automation that is drawn on a line with their next block, up to 46 ms later.
const LATE_SECONDS: f64 = 0.05;

impl Playhead {
    /// Whether what arrives at `time` counts as made on this line. A file's automation is never late.
    pub(super) fn is_on_line(&self, time: i64, line: i64) -> bool {
        let late = if self.source_kind == SourceKind::Live {
            LATE_SECONDS + self.clock.automation_lag()
        } else {
            0.0
        };
        (0..=self.format.samples(late)).contains(&(time - line))
    }

    /// Lets a change of path count from the line, if that has just passed.
    pub(super) fn revise_path(&mut self, time: i64) {
        self.revise(if self.is_on_line(time, self.line) { self.line } else { time });
    }

    /// The line or the beat that a leap has just landed on. A host that does not give its loop's ends reports the
    /// wrap with its next block.
    fn line_of_leap(&self, time: i64) -> Option<i64> {
        let lines = [self.settings.cycle, Cycle::Quarter].map(|cycle| self.clock.cycle_around(time, cycle));
        let is_recent = |&line: &i64| self.is_on_line(time, line) && line >= self.line - SAME_LINE_SAMPLES;
        let line = lines.into_iter().flatten().map(|(start, _)| start).find(is_recent)?;
        Some(if line - self.line <= SAME_LINE_SAMPLES { self.line } else { line })
    }

    /// The time from which a change of the settings or of the clock starts a cycle, if it does. `old` has the
    /// ends of the cycle as they were before it.
    pub(super) fn new_line(
        &self,
        time: i64,
        before: &Settings,
        change: Change,
        old: (i64, i64),
    ) -> Option<i64> {
        let (now, (old_start, old_end)) = (&self.settings, old);
        if let Some(line) =
            self.line_of_leap(time).filter(|_| change == Change::Leapt && now.cycle.is_musical())
        {
            return Some(line);
        }
        let has_new_start =
            before.cycle == now.cycle && (self.cycles.start - old_start).abs() > SAME_LINE_SAMPLES;
        let thawed = before.freeze && !now.freeze;
        let stopped_stretching = before.can_stretch() && !now.can_stretch();
        let path = |of: &Settings| (of.speed, of.bands, of.reverse, of.cycle);
        if !self.is_stream() {
            None
        } else if old_end <= time || thawed || stopped_stretching || change.is_seek() {
            Some(time)
        } else if has_new_start && self.cycles.start > self.line && self.is_on_line(time, self.cycles.start) {
            // The host has told of a line that our clock had yet to reach.
            Some(self.cycles.start)
        } else if path(before) != path(now) && !before.freeze && self.is_on_line(time, self.line) {
            Some(self.line)
        } else {
            (before.reverse && !now.reverse).then_some(time)
        }
    }
}
