//! What a keyboard sends, and the notes that are held.

/// One for each MIDI key. One more takes the place of the oldest.
const MAX_NOTES: usize = 128;

/// A note as a host names it. Where notes are released, what is not given matches any.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Note {
    pub id: Option<i32>,
    pub channel: Option<u8>,
    pub key: Option<u8>,
}

impl Note {
    pub fn on_key(key: u8) -> Self {
        Self { key: Some(key.min(127)), ..Self::default() }
    }

    pub fn releases(self, held: Self) -> bool {
        let fits = |wanted: Option<u8>, own| wanted.is_none() || wanted == own;
        // Some hosts give an ID at only one end of a note.
        let by_id = self.id.is_none() || self.id == held.id || (held.id.is_none() && self.key.is_some());
        by_id && fits(self.channel, held.channel) && fits(self.key, held.key)
    }
}

/// What a player does. Amounts run from 0 to 1.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum KeyEvent {
    /// With its velocity.
    Press(Note, f32),
    /// Lets go of the notes that match.
    Release(Note),
    /// Silences them at once, though the pedal be down or they be dying away.
    End(Note),
    Pedal(bool),
    Wheel(f32),
    Pressure(f32),
    /// From -1 to 1.
    Bend(f32),
    /// Pressure or vibrato for the notes that match.
    NotePressure(Note, f32),
    /// In semitones.
    #[cfg_attr(not(feature = "plugin"), expect(dead_code))]
    NoteTuning(Note, f32),
    ResetControllers,
}

impl KeyEvent {
    /// `None` for a message that means nothing here.
    pub fn from_midi([status, first, second]: [u8; 3]) -> Option<Self> {
        let ([first, second], amount) = ([first & 0x7F, second & 0x7F], |byte: u8| f32::from(byte) / 127.0);
        let channel = Note { channel: Some(status & 0xF), ..Note::default() };
        let note = Note { key: Some(first), ..channel };
        Some(match (status >> 4, first) {
            (0x9, _) if second > 0 => Self::Press(note, amount(second)),
            (0x8 | 0x9, _) => Self::Release(note),
            (0xA, _) => Self::NotePressure(note, amount(second)),
            (0xB, 1) => Self::Wheel(amount(second)),
            (0xB, 64) => Self::Pedal(second >= 64),
            (0xB, 120) => Self::End(channel),
            // All notes off, and the changes of mode that imply it.
            (0xB, 123..=127) => Self::Release(channel),
            (0xB, 121) => Self::ResetControllers,
            (0xD, _) => Self::Pressure(amount(first)),
            (0xE, _) => Self::bend(u16::from(second) << 7 | u16::from(first)),
            _ => return None,
        })
    }

    /// From MIDI's 14 bits, whose middle is 8192.
    pub fn bend(position: u16) -> Self {
        Self::Bend(((f32::from(position) - 8192.0) / 8191.0).clamp(-1.0, 1.0))
    }

    pub fn is_finite(self) -> bool {
        match self {
            Self::Press(_, number) | Self::NotePressure(_, number) | Self::NoteTuning(_, number) => {
                number.is_finite()
            }
            Self::Wheel(number) | Self::Pressure(number) | Self::Bend(number) => number.is_finite(),
            _ => true,
        }
    }
}

#[derive(Clone, Copy)]
pub(super) struct HeldNote {
    pub note: Note,
    /// Counts the notes, from 1.
    pub serial: u32,
    pub velocity: f32,
    pub pressure: f32,
    pub tuning: f32,
    /// Whether only the pedal holds it.
    pub is_released: bool,
}

impl HeldNote {
    /// Its tuning, as far as that keeps it within MIDI's keys.
    pub fn semitones(&self) -> f64 {
        let key = f64::from(self.note.key.unwrap_or_default());
        f64::from(self.tuning).clamp(-key, 127.0 - key)
    }
}

/// From the oldest to the latest.
pub(super) struct HeldNotes(Vec<HeldNote>);

impl HeldNotes {
    pub fn new() -> Self {
        Self(Vec::with_capacity(MAX_NOTES))
    }

    pub fn press(&mut self, note: Note, velocity: f32, serial: u32) {
        self.0.retain(|held| held.note != note && !(held.is_released && held.note.key == note.key));
        if self.0.len() == MAX_NOTES {
            self.0.remove(0);
        }
        self.0.push(HeldNote { note, serial, velocity, pressure: 0.0, tuning: 0.0, is_released: false });
    }

    pub fn matching(&mut self, notes: Note) -> impl Iterator<Item = &mut HeldNote> {
        self.0.iter_mut().filter(move |held| notes.releases(held.note))
    }

    /// The notes stay until [`drop_released`](Self::drop_released).
    pub fn release(&mut self, notes: Note) {
        self.matching(notes).for_each(|held| held.is_released = true);
    }

    pub fn drop_released(&mut self) {
        self.0.retain(|held| !held.is_released);
    }

    pub fn end(&mut self, notes: Note) {
        self.0.retain(|held| !notes.releases(held.note));
    }

    pub fn all(&self) -> &[HeldNote] {
        &self.0
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn note(id: Option<i32>, channel: Option<u8>, key: Option<u8>) -> Note {
        Note { id, channel, key }
    }

    #[test]
    fn a_release_ends_the_notes_that_it_names_and_no_other() {
        let held = [
            note(Some(1), Some(0), Some(60)),
            note(Some(2), Some(0), Some(60)),
            note(None, Some(3), Some(60)),
        ];
        for (release, left) in [
            (note(Some(1), Some(0), Some(60)), &[1, 2][..]),
            (note(Some(2), None, None), &[0, 2]),
            (note(None, Some(0), Some(60)), &[2]),
            (note(Some(9), Some(3), Some(60)), &[0, 1]),
            (note(None, Some(3), None), &[0, 1]),
            (note(None, None, Some(61)), &[0, 1, 2]),
            (Note::default(), &[]),
        ] {
            let mut notes = HeldNotes::new();
            held.iter().for_each(|&note| notes.press(note, 1.0, 1));
            notes.release(release);
            notes.drop_released();
            assert!(
                notes.0.iter().map(|held| held.note).eq(left.iter().map(|&index| held[index])),
                "{release:?}"
            );
        }
    }

    #[test]
    fn notes_that_are_never_released_give_way_to_new_ones() {
        let mut notes = HeldNotes::new();
        (0..1000).for_each(|id| notes.press(note(Some(id), Some(0), Some((id % 100) as u8)), 1.0, 1));
        assert_eq!((notes.0[MAX_NOTES - 1].note.key, notes.0.capacity()), (Some(99), MAX_NOTES));
    }

    #[test]
    fn midi_messages_are_read_in_each_of_their_ways() {
        let note = |channel, key| note(None, Some(channel), key);
        for (message, event) in [
            ([0x93, 60, 127], Some(KeyEvent::Press(note(3, Some(60)), 1.0))),
            ([0x90, 60, 0], Some(KeyEvent::Release(note(0, Some(60))))),
            ([0x8F, 60, 64], Some(KeyEvent::Release(note(15, Some(60))))),
            ([0xB2, 120, 0], Some(KeyEvent::End(note(2, None)))),
            ([0xB2, 123, 0], Some(KeyEvent::Release(note(2, None)))),
            ([0xE0, 0, 0], Some(KeyEvent::Bend(-1.0))),
            ([0xE0, 0, 64], Some(KeyEvent::Bend(0.0))),
            ([0xE0, 127, 127], Some(KeyEvent::Bend(1.0))),
            ([0xB0, 7, 100], None),
        ] {
            assert_eq!(KeyEvent::from_midi(message), event);
        }
    }
}
