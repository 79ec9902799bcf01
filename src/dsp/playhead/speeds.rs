//! Where the heads start a cycle, how fast they go, and when they return to now.

use std::ops::Range;

use super::freeze::Freeze;
use super::tempo_map::{SAMPLES, TempoMap};
use super::{Playhead, SourceKind};
use crate::dsp::control::settings::Cycle;

impl Playhead {
    /// Whether there is a now to return to. A file with cycles is played as an insert would hear it.
    pub fn is_stream(&self) -> bool {
        (self.source_kind == SourceKind::Live && !self.has_file) || self.settings.cycle != Cycle::Off
    }

    /// What the heads' speeds are counted in.
    fn pace(&self) -> &TempoMap {
        if self.settings.cycle.is_musical() { &self.clock.map } else { &SAMPLES }
    }

    fn direction(&self) -> f64 {
        if self.settings.reverse { -1.0 } else { 1.0 }
    }

    /// The speed that the settings ask of a head with Freeze off, negative in reverse.
    pub(super) fn unfrozen_speed(&self, head: usize) -> f64 {
        let settings = &self.settings;
        let bands = if self.region_speeds.is_empty() { &settings.bands[..] } else { &self.region_speeds };
        let factor = head.checked_sub(1).map_or(1.0, |band| bands[band]);
        if settings.can_stretch() { self.direction() * settings.speed * factor } else { self.direction() }
    }

    pub(super) fn wanted_speed(&self, head: usize) -> f64 {
        match self.freeze {
            Freeze::Held(_) => 0.0,
            Freeze::Off => self.unfrozen_speed(head),
            Freeze::Waiting(_) | Freeze::Settling { .. } if self.is_stream() => 1.0,
            Freeze::Waiting(_) | Freeze::Settling { .. } => self.direction(),
        }
    }

    /// Sends the heads to their start positions as of `time`, which may have passed. The same line may be
    /// started again, with other settings.
    pub(super) fn start_cycle(&mut self, time: i64, first: bool) {
        if !first && time == self.line && self.freeze == Freeze::Off {
            self.heads.copy_from_slice(&self.heads_before_line);
        } else {
            self.heads_before_line.copy_from_slice(&self.heads);
        }
        self.line = time;
        self.revise(time);
        self.cycles.begin(time, &self.clock, &self.settings);
        self.start_shape(if time == self.restarted_at { time } else { self.cycles.start });
        if matches!(self.freeze, Freeze::Held(_)) {
            return;
        }
        let cycle = time as f64..if self.cycles.end == i64::MAX { time } else { self.cycles.end } as f64;
        for index in 0..self.heads.len() {
            let start = match self.source_kind {
                SourceKind::File { reverse_from } if first && self.settings.reverse && !self.is_stream() => {
                    reverse_from as f64
                }
                _ => self.start_of(index, cycle.clone()),
            };
            self.heads[index].jump(time, start, &self.clock.map);
        }
        self.set_speeds(time);
    }

    /// Where a head starts a cycle. A fast one starts as far back as it will gain on now.
    pub(super) fn start_of(&self, head: usize, cycle: Range<f64>) -> f64 {
        let (line, gained) = (cycle.start, (self.wanted_speed(head) - 1.0).max(0.0));
        let from = if gained > 0.0 { self.pace().advance(line, -gained, cycle) } else { line };
        from.max(line - line.min(0.999 * self.reach * self.format.rate))
    }

    pub(super) fn jump(&mut self, index: usize, time: i64, sample: f64) {
        if self.heads[index].jump(time, sample, &self.clock.map) {
            self.revise(time);
        }
    }

    /// Sets each head's speed from `time` on, and works out when one must next change.
    pub(super) fn set_speeds(&mut self, time: i64) {
        let reach = self.reach * self.format.rate;
        let moving = !matches!(self.freeze, Freeze::Held(_));
        let waiting = matches!(self.freeze, Freeze::Waiting(_));
        self.due = self.freeze.checks_at().min(self.cycles.end).min(self.clock.due());
        for index in 0..self.heads.len() {
            let mut speed = self.wanted_speed(index);
            let behind = |playhead: &Self| time as f64 - playhead.head_at(index, time).sample;
            if self.is_stream() && moving {
                let ran_out =
                    self.source_kind == SourceKind::Live && behind(self) > reach - 1.0 && speed < 1.0;
                let return_time = self.cycles.return_time(speed);
                if time >= return_time {
                    speed = 1.0;
                } else {
                    self.due = self.due.min(return_time);
                }
                // A file's head can be far ahead when a cycle is switched on.
                let is_ahead = behind(self) < -speed.abs().max(1.0);
                if ran_out
                    || is_ahead
                    || time >= return_time
                    || (waiting && self.source_kind == SourceKind::Live)
                {
                    self.jump(index, time, time as f64);
                }
                if speed >= 1.0 && behind(self) < 1.0 {
                    speed = 1.0;
                    let jumps = self.head_at(index, time).jumps;
                    self.heads[index].place(time, time as f64, jumps, &self.clock.map);
                }
                let now = time as f64;
                let until = match speed {
                    speed if speed > 1.0 => {
                        self.pace().advance(now, 1.0 / (speed - 1.0), now - behind(self)..now) - now - 1e-6
                    }
                    speed if speed < 1.0 && self.source_kind == SourceKind::Live => {
                        (reach - behind(self)) / (1.0 - speed)
                    }
                    _ => f64::INFINITY,
                };
                self.due = self.due.min(time.saturating_add((until.ceil() as i64).max(1)));
            }
            self.heads[index].set_speed(time, speed, self.settings.cycle.is_musical(), &self.clock.map);
        }
    }
}
