//! The transport of the plugin's file. It reads the playhead, and gives cues for it.
//!
//! The file's clip goes into the history at 100 %, in place of the input. That is the dry sound, and all that cycles
//! need. With cycles off, the heads are sent into the clip itself, where any speed can go on for ever.

mod drive;

pub(crate) use drive::Audition;
use drive::{Drive, Driver};

use crate::dsp::control::geometry::Format;
use crate::dsp::control::settings::{Settings, SourceMode};
use crate::dsp::engines::snapshot::FileSnapshot;
use crate::dsp::input::capture::HEADS;
use crate::dsp::input::clip::{Clip, Layout};
use crate::dsp::input::feeder::{Feed, Feeder};
use crate::dsp::input::reel::Reel;
use crate::dsp::input::seam::Loop;
use crate::dsp::input::sources::SourceId;
use crate::dsp::input::stream_file::{SharedFile, StreamFile};
use crate::dsp::playhead::cue::{Act, Cue, Targets};
use crate::dsp::playhead::{Lead, Playhead, ReadPosition};

/// A range that is dragged is followed in steps of this long, so that the reel keeps the clips that frames still read.
const RANGE_STEP_SECONDS: f64 = 0.05;
/// No frame reads further than this from its head at 100 %, or later than this after it was planned.
const REACH_SECONDS: f64 = 0.3;

/// The range of the file that is played.
#[derive(Clone)]
struct Loaded {
    file: StreamFile,
    looped: Loop,
    /// From when it may be exchanged for another range.
    stays_until: i64,
}

impl Loaded {
    /// In reverse, the laps must have no beginning.
    fn clip(&self, is_reverse: bool) -> Clip<StreamFile> {
        let layout = if is_reverse { Layout::within(self.looped) } else { Layout::entering(self.looped) };
        Clip { recording: self.file.clone(), layout }
    }
}

/// When the clip was at which position. Each head has gone on from there at its own speed.
#[derive(Clone, Copy, Default)]
struct Anchor {
    time: i64,
    position: i64,
}

/// Whether the heads follow a new anchor.
#[derive(Clone, Copy, PartialEq)]
enum Move {
    UnlessFrozen,
    Always,
}

/// A frozen sound.
#[derive(Clone, Copy)]
struct Held {
    since: i64,
    /// Where it lies in the file, if it does.
    share: Option<f64>,
}

pub(crate) struct Deck {
    format: Format,
    file: Option<StreamFile>,
    /// While the file is the source.
    loaded: Option<Loaded>,
    /// Whether the file that is to be the source is still on its way, so that the input is not heard either.
    is_waiting: bool,
    feeder: Feeder,
    is_muted: bool,
    anchor: Anchor,
    driver: Driver,
    /// These are as they were when the playhead was last read.
    drive: Drive,
    restarts: u32,
    head_source: SourceId,
    was_frozen: bool,
    held: Option<Held>,
    due: i64,
}

impl Deck {
    pub fn new(format: Format) -> Self {
        Self {
            format,
            file: None,
            loaded: None,
            is_waiting: false,
            feeder: Feeder::new(format),
            is_muted: false,
            anchor: Anchor::default(),
            driver: Driver::default(),
            drive: Drive::default(),
            restarts: 0,
            head_source: SourceId::Input,
            was_frozen: false,
            held: None,
            due: i64::MAX,
        }
    }

    /// Starts again from time 0.
    pub fn reset(&mut self) {
        (self.loaded, self.drive, self.held) = (None, Drive::default(), None);
        self.driver.forget_keys();
    }

    pub fn set_file(&mut self, file: Option<SharedFile>) {
        let channels = self.format.channels;
        self.file = file.filter(|file| file.length() > 0).map(|file| StreamFile { file, channels });
        self.driver.rewind();
    }

    pub fn set_waiting(&mut self, is_waiting: bool) {
        self.is_waiting = is_waiting;
    }

    pub fn has_file(&self) -> bool {
        self.file.is_some()
    }

    pub fn is_playing(&self) -> bool {
        self.drive.plays()
    }

    /// It is heard from the next [`cues`](Self::cues).
    pub fn audition(&mut self, audition: Audition) {
        self.driver.audition(audition);
    }

    /// Whether the file is the source under these settings. Bypass passes the input.
    pub fn is_on(&self, settings: &Settings) -> bool {
        self.has_file() && settings.source == SourceMode::File && !settings.bypass
    }

    /// These settings, with a freeze while the file is scrubbed.
    pub fn adjusted(&self, settings: &Settings) -> Settings {
        Settings {
            freeze: settings.freeze || (self.driver.is_scrubbed() && self.is_on(settings)),
            ..*settings
        }
    }

    /// When [`cues`](Self::cues) must next be asked for, unless the playhead is due sooner.
    pub fn due(&self) -> i64 {
        self.due
    }

    /// Replaces one channel of the input from `time` on with what goes into the history.
    pub fn feed(&self, channel: usize, time: i64, samples: &mut [f32]) {
        self.feeder.fill(channel, time, samples);
    }

    /// The cues for a playhead that has taken the settings, the keys and the song as they are at `time`.
    pub fn cues(
        &mut self,
        time: i64,
        playhead: &Playhead,
        reel: &mut Reel,
    ) -> impl Iterator<Item = Cue> + use<> {
        reel.keep(self.head_source, time, self.format.samples(2.0 * REACH_SECONDS));
        self.due = i64::MAX;
        let is_new_file = self.load(time, playhead.settings());
        let restarts = playhead.keyboard().restarts();
        let is_struck = std::mem::replace(&mut self.restarts, restarts) != restarts;
        let (mut restart, mut seek, mut feed) =
            (None, None, if self.is_waiting { Feed::Silence } else { Feed::Input });
        if let Some(loaded) = self.loaded.clone() {
            let clip = loaded.clip(false);
            let movement = self.follow_drive(time, playhead, &clip, is_new_file, is_struck);
            // With no song to keep to, cycles start with the file.
            let starts_cycles = movement.is_some() && self.drive.plays() && !playhead.clock().is_playing();
            restart = (starts_cycles && !is_struck).then_some(Act::Restart);
            seek = self.targets(time, playhead, reel, &loaded, movement).map(Act::Seek);
            feed = if self.drive.plays() {
                Feed::Clip(clip, self.anchor.time - self.anchor.position)
            } else {
                Feed::Silence
            };
        } else {
            self.drive = Drive::default();
        }
        let is_muted = self.loaded.is_some() && !self.drive.plays();
        let mute =
            (std::mem::replace(&mut self.is_muted, is_muted) != is_muted).then_some(Act::Mute(is_muted));
        self.feeder.play(feed, time);
        [restart, seek, mute].into_iter().flatten().map(move |act| act.since(time))
    }

    /// Notes where the heads are, once they have taken the cues.
    pub fn note_heads(&mut self, time: i64, playhead: &Playhead, reel: &Reel) {
        (self.head_source, self.was_frozen) =
            (playhead.reading().unshaped(0, time).source, playhead.settings().freeze);
        if self.held.map(|held| held.since) != playhead.held_since() {
            self.held = playhead
                .held_since()
                .map(|since| Held { since, share: self.share_of(0, time, playhead, reel) });
        }
    }

    /// Takes up the range of the settings, and says whether it is of another file than before, or the first.
    fn load(&mut self, time: i64, settings: &Settings) -> bool {
        let Some(file) = self.file.as_ref().filter(|_| self.is_on(settings)) else {
            self.loaded = None;
            return false;
        };
        let range = settings.range_in(file.file.length());
        let loaded = |stays_until| Loaded {
            file: file.clone(),
            looped: Loop::joined(file, range.clone(), self.format),
            stays_until,
        };
        let Some(old) = self.loaded.as_ref().filter(|old| old.file == *file) else {
            self.loaded = Some(loaded(time));
            return true;
        };
        if (old.looped.start as usize..old.looped.end as usize) == range {
            return false;
        }
        if time < old.stays_until {
            self.due = old.stays_until;
            return false;
        }
        // The dry sound goes on from where it is.
        let (new, passed) = (loaded(time + self.format.samples(RANGE_STEP_SECONDS)), time - self.anchor.time);
        let sample = Layout::entering(old.looped).sample(self.anchor.position + passed);
        self.anchor.position =
            Layout::entering(new.looped).position_of(sample as f64).unwrap_or(0.0) as i64 - passed;
        self.loaded = Some(new);
        false
    }

    /// Finds out what keeps the file playing, and takes a new anchor if it is to go on from elsewhere.
    fn follow_drive(
        &mut self,
        time: i64,
        playhead: &Playhead,
        clip: &Clip<StreamFile>,
        is_new_file: bool,
        is_struck: bool,
    ) -> Option<Move> {
        let (drive, due) = self.driver.follow(time, playhead, self.format);
        self.due = self.due.min(due);
        let (was, is_sought) = (std::mem::replace(&mut self.drive, drive), self.driver.take_sought());
        let is_newly_frozen =
            playhead.settings().freeze && !self.was_frozen && !self.holds_known_sound(playhead);
        let from_start = Anchor { time, position: 0 };
        let from_cursor = Anchor { time, position: clip.position_near(self.driver.cursor()) };
        let movement;
        (self.anchor, movement) = match drive.song_start {
            _ if is_sought || (was.is_scrubbed && !drive.is_scrubbed) => (from_cursor, Move::Always),
            _ if is_struck => (from_start, Move::UnlessFrozen),
            Some(start) if is_new_file || was.song_start != drive.song_start => {
                (Anchor { time: start, position: 0 }, Move::UnlessFrozen)
            }
            None if drive.has_keys && !was.plays() => (from_start, Move::UnlessFrozen),
            None if is_new_file || (drive.is_auditioned && !was.is_auditioned) => {
                (from_cursor, Move::UnlessFrozen)
            }
            None if !drive.plays() && is_newly_frozen => (from_cursor, Move::Always),
            _ => return None,
        };
        Some(movement)
    }

    /// Whether the playhead holds a sound whose place has been noted.
    fn holds_known_sound(&self, playhead: &Playhead) -> bool {
        self.held.is_some_and(|held| Some(held.since) == playhead.held_since())
    }

    /// Where the heads must go, to be in the clip where they belong there, and within its range.
    fn targets(
        &mut self,
        time: i64,
        playhead: &Playhead,
        reel: &mut Reel,
        loaded: &Loaded,
        movement: Option<Move>,
    ) -> Option<Targets> {
        let (Settings { freeze, reverse, .. }, reading) = (*playhead.settings(), playhead.reading());
        let is_free = !playhead.is_stream() && playhead.held_since().is_none();
        if !(is_free || (freeze && movement == Some(Move::Always))) {
            return None;
        }
        let heads: [_; HEADS] = std::array::from_fn(|head| ReadPosition {
            speed: reading.unfrozen_speed(head),
            ..reading.unshaped(head, time)
        });
        let clip = loaded.clip(reverse);
        let old = reel.clip(heads[0].source).filter(|old| old.recording == loaded.file).map(|old| old.layout);
        let positions = match (old, self.held.and_then(|held| held.share)) {
            (Some(old), _) if movement.is_none() => {
                if old.looped() == Some(loaded.looped) {
                    if !(reverse && old.has_lead_in()) {
                        return None;
                    }
                } else if let Some(layout) =
                    self.refit(old, clip.layout, playhead.settings().heads(heads.into_iter()))
                {
                    reel.replace(heads[0].source, Clip { layout, ..clip });
                    return None;
                }
                heads.map(|head| clip.layout.position_of(old.exact_sample(head.sample)).unwrap_or(0.0))
            }
            // A sound that was restored has thawed.
            (None, Some(share)) if movement.is_none() => [clip.position_near(share) as f64; HEADS],
            // In reverse the first sample to be heard is the one before.
            _ => heads.map(|head| {
                self.anchor.position as f64 + head.speed * (time - self.anchor.time) as f64
                    - f64::from(reverse)
            }),
        };
        self.held = None;
        // What leads into the first lap differs from what leads into all the others.
        let lap = loaded.looped.length() as f64;
        let samples =
            positions.map(|position| position.rem_euclid(lap) + if position >= lap { lap } else { 0.0 });
        Some(Targets { source: reel.hold(clip, time), samples })
    }

    /// A layout of the `new` range in which these heads keep their positions, unless one of them would hear the change.
    fn refit(&self, old: Layout, new: Layout, heads: impl Iterator<Item = ReadPosition>) -> Option<Layout> {
        let (mut refitted, mut fastest, mut samples) = (None, 1.0f64, [None; HEADS]);
        for (head, heard) in heads.zip(&mut samples) {
            let sample = old.exact_sample(head.sample);
            let origin = new.origin + (new.position_of(sample)? - head.sample).round() as i64;
            if refitted.get_or_insert(Layout { origin, ..new }).origin != origin {
                return None;
            }
            (fastest, *heard) = (fastest.max(head.speed.abs()), Some(sample));
        }
        let reach = self.format.rate * REACH_SECONDS * fastest;
        let is_clear = |sample| old.is_clear_of_ends(sample, reach) && new.is_clear_of_ends(sample, reach);
        refitted.filter(|_| samples.into_iter().flatten().all(is_clear))
    }

    /// Where a head is in the file, as a share of that.
    fn share_of(&self, head: usize, time: i64, playhead: &Playhead, reel: &Reel) -> Option<f64> {
        let ReadPosition { source, sample, .. } = playhead.reading().position(head, time, Lead::default());
        match (reel.clip(source), self.feeder.feed()) {
            (Some(clip), _) => Some(clip.share_at(sample)),
            (None, _) if self.holds_known_sound(playhead) => self.frozen_share(),
            (None, Feed::Clip(clip, zero)) => Some(clip.share_at(sample - *zero as f64)),
            (None, _) => None,
        }
    }

    /// Where the frozen sound lies in the file, as a share of that.
    pub fn frozen_share(&self) -> Option<f64> {
        self.held?.share
    }

    /// Takes that of a sound which the playhead has been given to hold at `time`.
    pub fn restore(&mut self, time: i64, share: Option<f64>) {
        self.held = Some(Held { since: time, share });
    }

    /// `None` unless the file is the source.
    pub fn snapshot(&self, time: i64, playhead: &Playhead, reel: &Reel) -> Option<FileSnapshot> {
        let clip = self.loaded.as_ref()?.clip(false);
        let cursor = clip.share_at(clip.position_near(self.driver.cursor()) as f64);
        let is_at_cursor = !self.drive.plays() && playhead.held_since().is_none();
        let share = |head| self.share_of(head, time, playhead, reel).filter(|_| !is_at_cursor);
        Some(FileSnapshot {
            places: std::array::from_fn(|head| share(head).unwrap_or(cursor)),
            follows_song: playhead.clock().is_playing(),
            is_auditioned: self.drive.is_auditioned,
            is_playing: self.drive.plays(),
        })
    }
}

#[cfg(test)]
mod tests {
    use std::sync::Arc;

    use super::*;
    use crate::dsp::input::source::Silence;
    use crate::dsp::input::sources::Sources;
    use crate::dsp::playhead::{InputKind, Transport};

    #[test]
    fn it_mutes_while_nothing_drives_it_and_sends_the_heads_to_the_songs_place_in_the_clip() {
        let format = Format::new(1000.0, 1).unwrap();
        let (mut deck, mut reel) = (Deck::new(format), Reel::default());
        let mut playhead = Playhead::new(format, InputKind::Live { reach_seconds: 48.0 }, Box::default());
        deck.set_file(Some(Arc::new(vec![vec![0.5; 3000]])));
        playhead.set_has_clip(true);
        let settings = Settings { source: SourceMode::File, speed: 0.5, ..Settings::for_files() };
        let mut acts = |time, beat| {
            playhead.update(
                time,
                &settings,
                &Transport { beat, ..Transport::default() },
                Sources::only(&Silence),
            );
            deck.cues(time, &playhead, &mut reel).map(|cue| cue.act).collect::<Vec<_>>()
        };
        let seek = |sample| Act::Seek(Targets { source: SourceId::Clip(1), samples: [sample; HEADS] });
        assert_eq!(acts(0, None), [seek(0.0), Act::Mute(true)]);
        // Beat 8 is 4 s into the song.
        assert_eq!(acts(100, Some(8.0)), [seek(2000.0), Act::Mute(false)]);
    }
}
