//! Which moment of the source is heard at each moment of the result.
//!
//! The playhead has one head for the whole sound and one for each band. Each moves in a straight
//! line from its last turn, so its position does not depend on how time is cut into blocks.

mod clock;
mod freeze;
mod place;

pub use clock::Transport;
use clock::{Change, Clock, SEEK_SECONDS};
use freeze::{Freeze, Heard};
pub(crate) use place::{Place, Trail};

use super::geometry::Format;
use super::settings::{BANDS, Cycle, Settings};
use super::source::Source;

/// How far a live playhead can fall behind.
pub(crate) const REACH_SECONDS: f64 = 48.0;
pub(crate) const LIVE_HEADS: usize = 1 + BANDS;

#[derive(Clone, Copy, Default)]
struct Head {
    since: i64,
    from: Place,
}

impl Head {
    fn at(&self, time: i64) -> Place {
        self.from.later((time - self.since) as f64)
    }
}

/// What the playhead moves through.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Ground {
    /// A stream: no head passes now, and none falls behind by more than the history holds.
    Live,
    /// A file of this many samples.
    File(usize),
}

pub(crate) struct Playhead {
    format: Format,
    ground: Ground,
    pub clock: Clock,
    settings: Settings,
    heads: Box<[Head]>,
    /// Speeds that replace the ten bands', for a file with regions of its own.
    region_speeds: Box<[f64]>,
    freeze: Freeze,
    cycle_start: i64,
    cycle_end: i64,
    /// When something next happens by itself.
    due: i64,
    started: bool,
    /// Counts the jumps of all heads.
    pub jumps: u32,
}

impl Playhead {
    pub fn new(format: Format, ground: Ground, region_speeds: Box<[f64]>) -> Self {
        let bands = if region_speeds.is_empty() { BANDS } else { region_speeds.len() };
        Self {
            format,
            ground,
            clock: Clock::new(format.rate),
            settings: Settings::default(),
            heads: vec![Head::default(); 1 + bands].into(),
            region_speeds,
            freeze: Freeze::Off,
            cycle_start: 0,
            cycle_end: i64::MAX,
            due: i64::MAX,
            started: false,
            jumps: 0,
        }
    }

    pub fn reset(&mut self) {
        self.clock = Clock::new(self.format.rate);
        self.heads.fill(Head::default());
        (self.freeze, self.started, self.jumps) = (Freeze::Off, false, 0);
    }

    /// The head of the whole sound, then those of the bands.
    pub fn places(&self, time: i64) -> impl ExactSizeIterator<Item = Place> {
        self.heads.iter().map(move |head| head.at(time))
    }

    /// How much of the cycle has passed, from 0 to 1.
    #[cfg(feature = "plugin")]
    pub fn progress(&self, time: i64) -> Option<f32> {
        let length = self.cycle_end.saturating_sub(self.cycle_start);
        (self.cycle_end != i64::MAX).then(|| (time - self.cycle_start) as f32 / length as f32)
    }

    pub fn held_since(&self) -> Option<i64> {
        if let Freeze::Held(since) = self.freeze { Some(since) } else { None }
    }

    pub fn due(&self) -> i64 {
        self.due
    }

    /// Takes the settings and the host's time as they are at `time`.
    pub fn update(&mut self, time: i64, settings: &Settings, transport: &Transport, source: &dyn Source) {
        let change = self.clock.follow(transport, time);
        let before = std::mem::replace(&mut self.settings, *settings);
        let first = !std::mem::replace(&mut self.started, true);
        if !first && change == Change::None && before == *settings {
            return;
        }
        let released = (before.freeze && !settings.freeze) || (before.reverse && !settings.reverse);
        let stopped_stretching = before.can_stretch() && !settings.can_stretch();
        let passed_line = self.cycle_end <= time;
        let old_end = self.cycle_end;
        if !settings.freeze {
            self.freeze = Freeze::Off;
        }
        self.find_cycle(time);
        // A tempo ramp can carry the host over a line that our clock had yet to reach.
        let drift = self.format.samples(SEEK_SECONDS);
        let carried_over = change == Change::Drifted
            && before.cycle == settings.cycle
            && self.cycle_end.saturating_sub(old_end) > drift
            && old_end - time < drift;
        let back_to_now = self.is_stream() && (released || stopped_stretching || change == Change::Leapt);
        if first || passed_line || carried_over || back_to_now {
            self.return_to_marks(time, first);
        }
        if settings.freeze && self.freeze == Freeze::Off {
            self.listen(time, source);
        }
        self.steer(time);
    }

    /// Starts a new cycle, as a MIDI note does. A playing host keeps the next one on its grid.
    pub fn restart(&mut self, time: i64) {
        if !self.clock.playing {
            self.clock.restart(time);
        }
        self.return_to_marks(time, false);
        self.steer(time);
    }

    /// Does what is [`due`](Self::due) at `time`.
    pub fn attend(&mut self, time: i64, source: &dyn Source) {
        if self.freeze.listens_at() <= time {
            self.listen(time, source);
        }
        if time >= self.cycle_end {
            self.return_to_marks(time, false);
        }
        self.steer(time);
    }

    /// Lets the freeze hear the sound just behind the first head.
    fn listen(&mut self, time: i64, source: &dyn Source) {
        let heard = Heard::behind(self.heads[0].at(time).position as i64, source, self.format);
        if let Some(position) = self.freeze.hear(heard, time, self.format) {
            (0..self.heads.len()).for_each(|head| self.jump(head, time, position as f64));
        }
    }

    /// Whether there is a now to return to. A file with cycles is played as an insert would hear it.
    fn is_stream(&self) -> bool {
        self.ground == Ground::Live || self.settings.cycle != Cycle::Off
    }

    fn find_cycle(&mut self, time: i64) {
        (self.cycle_start, self.cycle_end) = match self.clock.cycle_around(time, self.settings.cycle) {
            Some(lines) => lines,
            None if self.settings.cycle == Cycle::Free => (
                self.cycle_start,
                time.max(self.cycle_start + self.format.samples(self.settings.cycle_length)),
            ),
            None => (self.cycle_start, i64::MAX),
        };
    }

    /// The speed that the settings ask of a head, negative in reverse.
    fn wanted_speed(&self, head: usize) -> f64 {
        let settings = &self.settings;
        let direction = if settings.reverse { -1.0 } else { 1.0 };
        let bands = if self.region_speeds.is_empty() { &settings.bands[..] } else { &self.region_speeds };
        let factor = head.checked_sub(1).map_or(1.0, |band| bands[band]);
        match self.freeze {
            Freeze::Held(_) => 0.0,
            Freeze::Off if settings.can_stretch() => direction * settings.speed * factor,
            Freeze::Waiting(_) | Freeze::Catching { .. } if self.is_stream() => 1.0,
            _ => direction,
        }
    }

    fn return_to_marks(&mut self, time: i64, first: bool) {
        self.cycle_start = time;
        self.find_cycle(time);
        if matches!(self.freeze, Freeze::Held(_)) {
            return;
        }
        let left = if self.cycle_end == i64::MAX { 0 } else { self.cycle_end - time };
        let most_behind = (time as f64).min(0.999 * REACH_SECONDS * self.format.rate);
        for index in 0..self.heads.len() {
            let behind = ((self.wanted_speed(index) - 1.0) * left as f64).clamp(0.0, most_behind);
            let mark = match self.ground {
                Ground::File(length) if first && self.settings.reverse && !self.is_stream() => {
                    length as f64 - 1.0
                }
                _ => time as f64 - behind,
            };
            self.jump(index, time, mark);
        }
    }

    fn jump(&mut self, index: usize, time: i64, position: f64) {
        let now = self.heads[index].at(time);
        if (now.position - position).abs() >= 0.5 {
            self.jumps = self.jumps.wrapping_add(1);
            self.heads[index] = Head { since: time, from: Place { position, jumps: self.jumps, ..now } };
        }
    }

    /// Sets each head's course from `time` on, and works out when that next needs attention.
    fn steer(&mut self, time: i64) {
        let reach = REACH_SECONDS * self.format.rate;
        let moving = !matches!(self.freeze, Freeze::Held(_));
        let waiting = matches!(self.freeze, Freeze::Waiting(_));
        self.due = self.freeze.listens_at().min(self.cycle_end);
        for index in 0..self.heads.len() {
            let mut speed = self.wanted_speed(index);
            let behind = |playhead: &Self| time as f64 - playhead.heads[index].at(time).position;
            if self.is_stream() && moving {
                let ran_out = self.ground == Ground::Live && behind(self) > reach - 1.0 && speed < 1.0;
                if ran_out || (waiting && self.ground == Ground::Live) {
                    self.jump(index, time, time as f64);
                }
                if speed >= 1.0 && behind(self) < 1.0 {
                    speed = 1.0;
                    self.heads[index] = Head {
                        since: time,
                        from: Place { position: time as f64, speed, ..self.heads[index].from },
                    };
                }
                let until = match speed {
                    speed if speed > 1.0 => behind(self) / (speed - 1.0),
                    speed if speed < 1.0 && self.ground == Ground::Live => {
                        (reach - behind(self)) / (1.0 - speed)
                    }
                    _ => f64::INFINITY,
                };
                self.due = self.due.min(time.saturating_add((until.ceil() as i64).max(1)));
            }
            let head = &mut self.heads[index];
            if speed != head.from.speed {
                *head = Head { since: time, from: Place { speed, ..head.at(time) } };
            }
        }
    }
}
