//! Gives the held notes to the eight voices of a chord, and works out their envelopes.

use super::glide::Glide;
use super::notes::{HeldNote, Note};

pub(crate) const VOICES: usize = 8;
pub(super) const MIDDLE_C: f64 = 60.0;

/// One transposed copy of the sound, in one frame.
#[derive(Clone, Copy, Default, PartialEq)]
pub(crate) struct Voice {
    pub key: u8,
    /// Of its frequencies to the sound's.
    pub ratio: f64,
    pub gain: f32,
}

#[derive(Clone, Copy, PartialEq)]
pub(crate) struct Chord {
    pub voices: [Voice; VOICES],
    /// Whether each voice has its formants where the sound has them.
    pub keeps_formants: bool,
}

impl Chord {
    /// The sound as it is, in the first voice.
    pub fn plain() -> Self {
        let mut voices = [Voice::default(); VOICES];
        voices[0] = Voice { key: MIDDLE_C as u8, ratio: 1.0, gain: 1.0 };
        Self { voices, keeps_formants: false }
    }

    /// The indices of the voices that are heard.
    pub fn sounding(&self) -> impl Iterator<Item = usize> {
        (0..VOICES).filter(|&index| self.voices[index].gain > 0.0)
    }
}

/// In samples: for a note to rise, to die away and to follow its tuning.
#[derive(Clone, Copy)]
pub(super) struct Touch {
    pub attack: i64,
    pub release: i64,
    pub glide: i64,
    pub takes_tuning: bool,
}

#[derive(Clone, Copy, Default)]
struct Slot {
    note: Note,
    key: u8,
    /// That of its note, or 0 once it is released.
    serial: u32,
    /// The root of its gain, so that a straight release dies away softly.
    level: Glide,
    tuning: Glide,
}

#[derive(Default)]
pub(super) struct Voices {
    slots: [Slot; VOICES],
    /// The last note that has been given a voice.
    latest: u32,
}

impl Voices {
    pub fn follow(&mut self, held: &[HeldNote], time: i64, touch: Touch) {
        let find = |serial| held.iter().find(|note| note.serial == serial);
        for slot in self.slots.iter_mut().filter(|slot| find(slot.serial).is_none()) {
            slot.serial = 0;
            slot.level.head_for(0.0, time, touch.release);
        }
        let tuning = |note: &HeldNote| if touch.takes_tuning { note.semitones() } else { 0.0 };
        for note in &held[held.partition_point(|note| note.serial <= self.latest)..] {
            let key = note.note.key.unwrap_or_default();
            // A key that still rings goes on in its voice. Otherwise the softest released one gives way, then the
            // oldest that only the pedal holds, and then the oldest.
            let rank = |slot: &Slot| {
                let is_down = find(slot.serial).is_some_and(|note| !note.is_released);
                (is_down, slot.serial, slot.key != key, slot.level.at(time).to_bits())
            };
            let Some(slot) = self.slots.iter_mut().min_by_key(|slot| rank(slot)) else { return };
            if slot.key != key {
                slot.level = Glide::default();
            }
            slot.level.head_for(note.velocity.into(), time, touch.attack);
            *slot = Slot {
                note: note.note,
                key,
                serial: note.serial,
                tuning: Glide::resting_at(tuning(note)),
                ..*slot
            };
            self.latest = note.serial;
        }
        for slot in &mut self.slots {
            find(slot.serial).inspect(|note| slot.tuning.head_for(tuning(note), time, touch.glide));
        }
    }

    /// Ends the voices of these notes at once.
    pub fn silence(&mut self, notes: Note) {
        for slot in self.slots.iter_mut().filter(|slot| notes.releases(slot.note)) {
            slot.level = Glide::default();
        }
    }

    /// Takes the voices that are silent for good out of an earlier chord.
    pub fn mute_silenced(&self, chord: &mut Chord) {
        for (voice, _) in
            chord.voices.iter_mut().zip(&self.slots).filter(|(_, slot)| slot.level == Glide::default())
        {
            voice.gain = 0.0;
        }
    }

    /// The notes that have not died away by `time`.
    pub fn ringing(&self, time: i64) -> impl Iterator<Item = Note> {
        self.slots.iter().filter(move |slot| slot.level.at(time) > 0.0).map(|slot| slot.note)
    }

    pub fn at(&self, time: i64) -> [Voice; VOICES] {
        self.slots.map(|Slot { key, level, tuning, .. }| Voice {
            key,
            ratio: ((f64::from(key) - MIDDLE_C + tuning.at(time)) / 12.0).exp2(),
            gain: level.at(time).powi(2) as f32,
        })
    }
}
