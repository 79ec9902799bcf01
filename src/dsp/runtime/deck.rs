//! Plays the plugin's file: while the song does, for the editor, or for a held key.
//!
//! The file goes into the history at 100 %, in place of the input. That is the dry sound, and all that cycles need. With
//! cycles off, the heads leave the history for the reel, where any speed can go on for ever.

use crate::dsp::control::geometry::Format;
use crate::dsp::control::settings::{Settings, SourceMode};
use crate::dsp::engines::snapshot::FileSnapshot;
use crate::dsp::input::capture::HEADS;
use crate::dsp::input::feeder::{Feed, Feeder};
use crate::dsp::input::history::History;
use crate::dsp::input::laps::{Laps, SharedFile};
use crate::dsp::playhead::Playhead;

/// A range that is dragged is followed in steps of this long, so that the reel keeps the pieces that frames still read.
const RANGE_STEP_SECONDS: f64 = 0.05;
/// No frame reads further than this from its head at 100 %, or later than this after it was planned.
const REACH_SECONDS: f64 = 0.3;

/// What the hands do to the file. Places are shares of it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Audition {
    Play,
    Stop,
    /// Playing goes on from here, and Play starts here.
    Seek(f64),
    /// The same, and the sound there is held until it is let go.
    Scrub(f64),
    LetGo,
}

/// When the file was at which position among its laps. Each head has gone on from there at its own speed.
#[derive(Clone, Copy, Default)]
struct Cue {
    time: i64,
    position: i64,
}

/// What keeps the file playing.
#[derive(Clone, Copy, Default, PartialEq)]
struct Drive {
    /// While the song does, the time at which that began.
    song_start: Option<i64>,
    is_auditioned: bool,
    has_keys: bool,
    is_scrubbed: bool,
}

impl Drive {
    fn plays(self) -> bool {
        self != Self::default()
    }
}

/// What the heads are to do about a new cue.
#[derive(Clone, Copy, PartialEq)]
enum Move {
    Stay,
    UnlessFrozen,
    Always,
}

pub(crate) struct Deck {
    format: Format,
    file: Option<SharedFile>,
    /// While the file is the source, and when its range was last taken up.
    laps: Option<(Laps, i64)>,
    feeder: Feeder,
    cue: Cue,
    /// As the editor asks for it, and as it was last followed.
    asked: Drive,
    drive: Drive,
    /// Where Play starts, and whether it has moved since it was last followed.
    cursor: f64,
    is_sought: bool,
    restarts: u32,
    /// Until when the last key rings.
    rings_until: i64,
    /// Where the first head was when it was last followed.
    head: f64,
    was_frozen: bool,
    /// Since when a sound has been held, and its place in the file if it has one.
    frozen: Option<(i64, Option<f64>)>,
    due: i64,
}

impl Deck {
    pub fn new(format: Format) -> Self {
        Self {
            format,
            file: None,
            laps: None,
            feeder: Feeder::new(format),
            cue: Cue::default(),
            asked: Drive::default(),
            drive: Drive::default(),
            cursor: 0.0,
            is_sought: false,
            restarts: 0,
            rings_until: i64::MIN,
            head: 0.0,
            was_frozen: false,
            frozen: None,
            due: i64::MAX,
        }
    }

    /// For a time that begins again.
    pub fn reset(&mut self) {
        (self.laps, self.drive, self.rings_until, self.frozen) = (None, Drive::default(), i64::MIN, None);
    }

    pub fn set_file(&mut self, file: Option<SharedFile>) {
        (self.file, self.cursor) = (file.filter(|file| file.length() > 0), 0.0);
    }

    pub fn has_file(&self) -> bool {
        self.file.is_some()
    }

    pub fn is_playing(&self) -> bool {
        self.drive.plays()
    }

    /// It is heard from the next [`follow`](Self::follow).
    pub fn audition(&mut self, audition: Audition) {
        match audition {
            Audition::Play | Audition::Stop => self.asked.is_auditioned = audition == Audition::Play,
            Audition::Seek(place) | Audition::Scrub(place) => {
                (self.cursor, self.is_sought) = (place, true);
                self.asked.is_scrubbed = audition == Audition::Scrub(place);
            }
            Audition::LetGo => self.asked.is_scrubbed = false,
        }
    }

    /// Whether the file is the source under these settings. Bypass passes the input.
    pub fn is_on(&self, settings: &Settings) -> bool {
        self.has_file() && settings.source == SourceMode::File && !settings.bypass
    }

    /// These settings, with a freeze while the file is scrubbed.
    pub fn adjusted(&self, settings: &Settings) -> Settings {
        Settings { freeze: settings.freeze || (self.asked.is_scrubbed && self.is_on(settings)), ..*settings }
    }

    /// When [`follow`](Self::follow) must next be called, unless the playhead is due sooner.
    pub fn due(&self) -> i64 {
        self.due
    }

    /// Replaces one channel of the input from `time` on with what goes into the history.
    pub fn feed(&self, channel: usize, time: i64, samples: &mut [f32]) {
        self.feeder.fill(channel, time, samples);
    }

    /// Follows the playhead, which has taken the settings, the keys and the song as they are at `time`.
    pub fn follow(&mut self, time: i64, playhead: &mut Playhead, history: &mut History) {
        history.reel.keep(self.head, time, self.format.samples(2.0 * REACH_SECONDS));
        self.due = i64::MAX;
        let is_new_file = self.take_up_range(time, &playhead.settings);
        let is_struck = std::mem::replace(&mut self.restarts, playhead.restarts) != playhead.restarts;
        let feed = if let Some((laps, _)) = self.laps.clone() {
            let movement = self.take_cue(time, playhead, &laps, is_new_file, is_struck);
            self.place_heads(time, playhead, history, &laps, movement);
            if self.drive.plays() {
                Feed::File(laps, self.cue.time - self.cue.position)
            } else {
                Feed::Silence
            }
        } else {
            self.drive = Drive::default();
            Feed::Input
        };
        playhead.mute(time, feed == Feed::Silence);
        self.feeder.play(feed, time);

        self.head = playhead.head_and_speed(0, time).0;
        if history.reel.piece_at(self.head).is_some()
            && playhead.is_stream()
            && playhead.held_since().is_none()
        {
            playhead.return_to_now(time);
        }
        self.was_frozen = playhead.settings.freeze;
        if self.frozen.map(|(since, _)| since) != playhead.held_since() {
            self.frozen =
                playhead.held_since().map(|since| (since, self.place_of(0, time, playhead, history)));
        }
    }

    /// Brings the laps up to date, and says whether they are of another file than before, or the first.
    fn take_up_range(&mut self, time: i64, settings: &Settings) -> bool {
        let Some(file) = self.file.as_ref().filter(|_| self.is_on(settings)) else {
            self.laps = None;
            return false;
        };
        let range = settings.range_in(file.length());
        let Some((old, since)) = self.laps.as_ref().filter(|(laps, _)| laps.is_of(file)) else {
            self.laps = Some((Laps::new(file, range, self.format), i64::MIN / 2));
            return true;
        };
        let from = since + self.format.samples(RANGE_STEP_SECONDS);
        if old.range() != range && time < from {
            self.due = from;
        } else if old.range() != range {
            // The dry sound goes on from where it is.
            let laps = Laps::new(file, range, self.format);
            let position = laps.position_like(old, (self.cue.position + time - self.cue.time) as f64);
            self.cue.position = position.unwrap_or(0.0) as i64 - (time - self.cue.time);
            self.laps = Some((laps, time));
        }
        false
    }

    fn find_drive(&mut self, time: i64, playhead: &Playhead) -> Drive {
        let Playhead { clock, keyboard, settings, .. } = playhead;
        if keyboard.held_keys() != 0 {
            self.rings_until = i64::MAX;
        } else if self.rings_until == i64::MAX {
            self.rings_until =
                time + if settings.plays_chords() { self.format.samples(settings.key_release) } else { 0 };
        }
        let song_start = clock.playing.then(|| -clock.song_sample(0));
        self.asked.is_auditioned &= !clock.playing;
        self.due = [self.rings_until]
            .into_iter()
            .chain(song_start)
            .filter(|&due| due > time)
            .fold(self.due, i64::min);
        Drive {
            song_start: song_start.filter(|&start| start <= time),
            has_keys: time < self.rings_until,
            ..self.asked
        }
    }

    /// Finds out what keeps the file playing, and whether it is to go on from elsewhere.
    fn take_cue(
        &mut self,
        time: i64,
        playhead: &mut Playhead,
        laps: &Laps,
        is_new_file: bool,
        is_struck: bool,
    ) -> Move {
        let drive = self.find_drive(time, playhead);
        let (was, is_sought) =
            (std::mem::replace(&mut self.drive, drive), std::mem::take(&mut self.is_sought));
        let from_start = Cue { time, position: 0 };
        let from_cursor = Cue { time, position: laps.position_near(self.cursor) };
        let (cue, movement) = match drive.song_start {
            _ if is_sought || (was.is_scrubbed && !drive.is_scrubbed) => (from_cursor, Move::Always),
            _ if is_struck => (from_start, Move::UnlessFrozen),
            Some(start) if is_new_file || was.song_start != drive.song_start => {
                (Cue { time: start, position: 0 }, Move::UnlessFrozen)
            }
            None if drive.has_keys && !was.plays() => (from_start, Move::UnlessFrozen),
            None if is_new_file || (drive.is_auditioned && !was.is_auditioned) => {
                (from_cursor, Move::UnlessFrozen)
            }
            None if !drive.plays()
                && playhead.settings.freeze
                && !self.was_frozen
                && !self.holds_known_sound(playhead) =>
            {
                (from_cursor, Move::Always)
            }
            _ => return Move::Stay,
        };
        self.cue = cue;
        if !playhead.clock.playing && drive.plays() && !is_struck {
            // With no song to keep to, cycles start with the file.
            playhead.restart(time, time);
        }
        movement
    }

    /// Whether the playhead holds a sound whose place has been noted.
    fn holds_known_sound(&self, playhead: &Playhead) -> bool {
        self.frozen.is_some_and(|(since, _)| Some(since) == playhead.held_since())
    }

    /// Brings the heads to the reel where they belong there, and keeps them in the range.
    fn place_heads(
        &mut self,
        time: i64,
        playhead: &mut Playhead,
        history: &mut History,
        laps: &Laps,
        movement: Move,
    ) {
        let Settings { freeze, reverse, .. } = playhead.settings;
        let is_free = !playhead.is_stream() && playhead.held_since().is_none();
        if !(is_free || (freeze && movement == Move::Always)) {
            return;
        }
        let heads: [(f64, f64); HEADS] = std::array::from_fn(|head| playhead.head_and_speed(head, time));
        let piece = history.reel.piece_at_mut(heads[0].0).filter(|piece| piece.laps.has_file_of(laps));
        let positions = match (piece.filter(|_| movement == Move::Stay), self.frozen) {
            (Some(piece), _) => {
                let heard = || playhead.settings.heads(heads.iter());
                let reach =
                    self.format.rate * REACH_SECONDS * heard().fold(1.0, |most, head| head.1.abs().max(most));
                let fits =
                    piece.laps == *laps || piece.refit(laps, heard().map(|head| head.0), reach, reverse);
                if fits && heads.iter().all(|head| piece.has_room(head.0, reverse)) {
                    return;
                }
                heads.map(|(head, _)| laps.position_like(&piece.laps, piece.in_laps(head)).unwrap_or(0.0))
            }
            // A sound that was restored has thawed.
            (None, Some((_, Some(place)))) if movement == Move::Stay => {
                [laps.position_near(place) as f64; HEADS]
            }
            // In reverse the first sample to be heard is the one before.
            _ => heads.map(|(_, speed)| {
                self.cue.position as f64 + speed * (time - self.cue.time) as f64 - f64::from(reverse)
            }),
        };
        let piece = history.reel.piece_for(laps, time);
        let positions = positions.map(|position| piece.on_reel(position, reverse));
        playhead.cue(time, &positions, history);
        self.frozen = None;
    }

    /// Where a head is in the file, as a share of that.
    fn place_of(&self, head: usize, time: i64, playhead: &Playhead, history: &History) -> Option<f64> {
        let position = playhead.position(head, time, Default::default()).sample;
        match (history.reel.piece_at(position), self.feeder.feed()) {
            (Some(piece), _) => Some(piece.laps.place(piece.in_laps(position))),
            (None, _) if self.holds_known_sound(playhead) => self.frozen_place(),
            (None, Feed::File(laps, zero)) => Some(laps.place(position - *zero as f64)),
            (None, _) => None,
        }
    }

    pub fn frozen_place(&self) -> Option<f64> {
        self.frozen?.1
    }

    /// Takes the place of a sound that the playhead has been given to hold at `time`.
    pub fn restore(&mut self, time: i64, place: Option<f64>) {
        self.frozen = Some((time, place));
    }

    /// `None` unless the file is the source.
    pub fn snapshot(&self, time: i64, playhead: &Playhead, history: &History) -> Option<FileSnapshot> {
        let (laps, _) = self.laps.as_ref()?;
        let is_at_cursor = !self.drive.plays() && playhead.held_since().is_none();
        let place = |head| self.place_of(head, time, playhead, history).filter(|_| !is_at_cursor);
        Some(FileSnapshot {
            places: std::array::from_fn(|head| {
                place(head).unwrap_or(laps.place(laps.position_near(self.cursor) as f64))
            }),
            follows_song: playhead.clock.playing,
            is_auditioned: self.drive.is_auditioned,
            is_playing: self.drive.plays(),
        })
    }
}
