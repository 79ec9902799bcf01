//! Which moment of the source is heard at each moment of the result.
//!
//! The playhead has one head for the whole sound and one for each band. Each moves in a straight
//! line from its last turn, so its position does not depend on how time is cut into blocks.

use super::clock::{Change, Clock, Transport};
use super::geometry::Format;
use super::settings::{BANDS, Cycle, Settings};
use super::source::Source;

/// How far a live playhead can fall behind.
pub(crate) const REACH_SECONDS: f64 = 48.0;
pub(crate) const LIVE_HEADS: usize = 1 + BANDS;

/// -66 dB, as a power. A freeze that catches no more than this waits for something louder.
const SILENCE: f32 = 2.5e-7;
/// How far back a freeze listens: no further than the shortest frame is heard.
const LISTEN_SECONDS: f64 = 0.005;
/// How far into the first sound a waiting freeze goes: past the attack, before the decay.
const CATCH_SECONDS: f64 = 0.05;
/// If the sound has fallen by 12 dB by then, it was a hit, and its loudest moment is held.
const DIED_AWAY: f32 = 0.06;

/// Where one head is at one moment.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Place {
    /// In samples of the source.
    pub position: f64,
    /// Negative in reverse.
    pub speed: f64,
    /// Changes whenever the head jumps.
    pub jumps: u32,
}

impl Place {
    /// Where the head will be after `samples` of output.
    pub fn later(self, samples: f64) -> Self {
        Self { position: self.position + self.speed * samples, ..self }
    }
}

/// The sample on which a head last centred a frame.
#[derive(Clone, Copy, PartialEq)]
pub(crate) struct Trail {
    pub at: i64,
    pub jumps: u32,
    pub backwards: bool,
}

impl Trail {
    /// A head at rest keeps the direction of its `last` frame.
    pub fn to(place: Place, last: Option<Self>) -> Self {
        let backwards =
            if place.speed == 0.0 { last.is_some_and(|last| last.backwards) } else { place.speed < 0.0 };
        Self { at: place.position.round() as i64, jumps: place.jumps, backwards }
    }

    /// The samples from `last` in the direction of play. `None` after a jump or a turn.
    pub fn step_from(self, last: Option<Self>) -> Option<i64> {
        let last = last.filter(|last| last.jumps == self.jumps && last.backwards == self.backwards)?;
        Some(if self.backwards { last.at - self.at } else { self.at - last.at })
    }
}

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

#[derive(Clone, Copy, PartialEq)]
enum Freeze {
    Off,
    /// Set on silence: the heads move on, and listen again at this time.
    Waiting(i64),
    /// Sound has come. The heads listen again at `next`, and stop at `until`. `loudest` is the
    /// largest power so far, and its position.
    Catching {
        next: i64,
        until: i64,
        loudest: (f32, f64),
    },
    /// Held since this time.
    Held(i64),
}

impl Freeze {
    fn listens_at(self) -> i64 {
        match self {
            Self::Waiting(next) | Self::Catching { next, .. } => next,
            Self::Off | Self::Held(_) => i64::MAX,
        }
    }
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
        let carried_over = change == Change::Drifted
            && before.cycle == settings.cycle
            && self.cycle_end.saturating_sub(old_end) > self.format.samples(0.02)
            && old_end - time < self.format.samples(0.02);
        let back_to_now = self.is_stream() && (released || stopped_stretching || change == Change::Leapt);
        if first || passed_line || carried_over || back_to_now {
            self.return_to_marks(time, first);
        }
        if settings.freeze && self.freeze == Freeze::Off {
            let sounding = self.listen(time, source).0 > SILENCE;
            self.freeze = if sounding {
                Freeze::Held(time)
            } else {
                Freeze::Waiting(time + self.format.samples(LISTEN_SECONDS))
            };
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
            self.catch_sound(time, source);
        }
        if time >= self.cycle_end {
            self.return_to_marks(time, false);
        }
        self.steer(time);
    }

    fn catch_sound(&mut self, time: i64, source: &dyn Source) {
        let (heard, next) = (self.listen(time, source), time + self.format.samples(LISTEN_SECONDS));
        self.freeze = match self.freeze {
            Freeze::Catching { until, loudest, .. } if time < until => {
                Freeze::Catching { next, until, loudest: if heard.0 > loudest.0 { heard } else { loudest } }
            }
            Freeze::Catching { loudest, .. } => {
                if heard.0 < DIED_AWAY * loudest.0 {
                    (0..self.heads.len()).for_each(|head| self.jump(head, time, loudest.1));
                }
                Freeze::Held(time)
            }
            _ if heard.0 > SILENCE => {
                Freeze::Catching { next, until: time + self.format.samples(CATCH_SECONDS), loudest: heard }
            }
            _ => Freeze::Waiting(next),
        };
    }

    /// The power of the sound just behind the first head, and where the middle of that lies.
    fn listen(&self, time: i64, source: &dyn Source) -> (f32, f64) {
        let (end, length) = (self.heads[0].at(time).position as i64, self.format.samples(LISTEN_SECONDS));
        let (mut block, mut energy) = ([0.0; 256], 0.0);
        for start in (end - length..end).step_by(block.len()) {
            let block = &mut block[..256.min(end - start) as usize];
            for channel in 0..self.format.channels {
                source.read(channel, start, block);
                energy += block.iter().map(|sample| sample * sample).sum::<f32>();
            }
        }
        (energy / length as f32, (end - length / 2) as f64)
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
            Freeze::Waiting(_) | Freeze::Catching { .. } => {
                if self.is_stream() {
                    1.0
                } else {
                    direction
                }
            }
            Freeze::Off if settings.can_stretch() => direction * settings.speed * factor,
            Freeze::Off => direction,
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
