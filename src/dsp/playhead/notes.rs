//! The notes that are held.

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

    fn releases(self, held: Self) -> bool {
        let fits = |wanted: Option<u8>, own| wanted.is_none() || wanted == own;
        // Some hosts give an ID at only one end of a note.
        let by_id = self.id.is_none() || self.id == held.id || (held.id.is_none() && self.key.is_some());
        by_id && fits(self.channel, held.channel) && fits(self.key, held.key)
    }
}

/// From the oldest to the latest.
pub(crate) struct HeldNotes(Vec<Note>);

impl HeldNotes {
    pub fn new() -> Self {
        Self(Vec::with_capacity(MAX_NOTES))
    }

    pub fn press(&mut self, note: Note) {
        self.0.retain(|&held| held != note);
        if self.0.len() == MAX_NOTES {
            self.0.remove(0);
        }
        self.0.push(note);
    }

    pub fn release(&mut self, notes: Note) {
        self.0.retain(|&held| !notes.releases(held));
    }

    pub fn latest_key(&self) -> Option<u8> {
        self.0.last()?.key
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
            held.iter().for_each(|&note| notes.press(note));
            notes.release(release);
            assert!(notes.0.iter().eq(left.iter().map(|&index| &held[index])), "{release:?}");
        }
    }

    #[test]
    fn notes_that_are_never_released_give_way_to_new_ones() {
        let mut notes = HeldNotes::new();
        (0..1000).for_each(|id| notes.press(note(Some(id), Some(0), Some((id % 100) as u8))));
        assert_eq!((notes.latest_key(), notes.0.capacity()), (Some(99), MAX_NOTES));
    }
}
