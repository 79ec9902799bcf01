//! What keeps the plugin's file playing: the song, the editor, or a held key.

use crate::dsp::control::geometry::Format;
use crate::dsp::playhead::Playhead;

/// What the hands do to the file. Places are shares of it.
#[derive(Clone, Copy, Debug, PartialEq)]
#[cfg_attr(not(feature = "plugin"), expect(dead_code))]
pub(crate) enum Audition {
    Play,
    Stop,
    /// Playing goes on from here, and Play starts here.
    Seek(f64),
    /// The same, and the sound there is held until it is let go.
    Scrub(f64),
    LetGo,
}

#[derive(Clone, Copy, Default, PartialEq)]
pub(super) struct Drive {
    /// While the song plays, the time at which it began.
    pub song_start: Option<i64>,
    pub is_auditioned: bool,
    pub has_keys: bool,
    pub is_scrubbed: bool,
}

impl Drive {
    pub fn plays(self) -> bool {
        self != Self::default()
    }
}

#[derive(Default)]
pub(super) struct Driver {
    /// What the editor has asked for.
    asked: Drive,
    /// Where Play starts, as a share of the file, and whether that has moved since it was last taken.
    cursor: f64,
    is_sought: bool,
    has_held_key: bool,
    /// Until when the last key that was let go rings.
    rings_until: Option<i64>,
}

impl Driver {
    pub fn audition(&mut self, audition: Audition) {
        match audition {
            Audition::Play | Audition::Stop => self.asked.is_auditioned = audition == Audition::Play,
            Audition::Seek(share) | Audition::Scrub(share) => {
                (self.cursor, self.is_sought) = (share, true);
                self.asked.is_scrubbed = audition == Audition::Scrub(share);
            }
            Audition::LetGo => self.asked.is_scrubbed = false,
        }
    }

    pub fn cursor(&self) -> f64 {
        self.cursor
    }

    pub fn rewind(&mut self) {
        self.cursor = 0.0;
    }

    pub fn take_sought(&mut self) -> bool {
        std::mem::take(&mut self.is_sought)
    }

    pub fn is_scrubbed(&self) -> bool {
        self.asked.is_scrubbed
    }

    pub fn forget_keys(&mut self) {
        (self.has_held_key, self.rings_until) = (false, None);
    }

    /// The drive at `time`, and when it will next change by itself.
    pub fn follow(&mut self, time: i64, playhead: &Playhead, format: Format) -> (Drive, i64) {
        let (clock, settings, has_held_key) =
            (playhead.clock(), playhead.settings(), playhead.keyboard().held_keys() != 0);
        if std::mem::replace(&mut self.has_held_key, has_held_key) && !has_held_key {
            self.rings_until = settings.plays_chords().then(|| time + format.samples(settings.key_release));
        }
        self.rings_until.take_if(|&mut end| end <= time);
        self.asked.is_auditioned &= !clock.is_playing();
        let song_start = clock.is_playing().then(|| -clock.song_sample(0));
        let due = self.rings_until.into_iter().chain(song_start).filter(|&due| due > time).min();
        let has_keys = has_held_key || self.rings_until.is_some();
        (
            Drive { song_start: song_start.filter(|&start| start <= time), has_keys, ..self.asked },
            due.unwrap_or(i64::MAX),
        )
    }
}
