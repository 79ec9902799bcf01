//! What the host has sent with one block, in a form that is the same for CLAP and VST3.

use crate::dsp::{Note, Param, Transport};

/// Forty changes of every parameter in one block.
const MAX_EVENTS: usize = 2048;
/// Changes leave this much room for notes, because a note that is never released keeps transposing.
const ROOM_FOR_NOTES: usize = 128;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Event {
    /// A parameter's new travel.
    Value(Param, f32),
    /// What the host adds to that travel from now on.
    Modulation(Param, f32),
    NoteOn(Note),
    /// Lets go of the notes that match.
    NoteOff(Note),
    Transport(Transport),
    /// Time has passed in which the host sent no blocks.
    Gap,
}

impl Event {
    /// False for a change to NaN or infinity, which is ignored.
    pub fn is_finite(self) -> bool {
        !matches!(self, Self::Value(_, number) | Self::Modulation(_, number) if !number.is_finite())
    }

    /// A note from a MIDI message, if it is one.
    pub fn from_midi([status, key, velocity]: [u8; 3]) -> Option<Self> {
        const ALL_SOUND_OFF: u8 = 120;
        const ALL_NOTES_OFF: u8 = 123;
        let channel = Note { channel: Some(status & 0xF), ..Note::default() };
        let note = Note { key: Some(key & 0x7F), ..channel };
        match (status >> 4, key) {
            (0x9, _) if velocity > 0 => Some(Self::NoteOn(note)),
            (0x8 | 0x9, _) => Some(Self::NoteOff(note)),
            (0xB, ALL_SOUND_OFF | ALL_NOTES_OFF) => Some(Self::NoteOff(channel)),
            _ => None,
        }
    }
}

pub(crate) struct Script {
    /// Each with its sample, and its place in the order of arrival.
    events: Vec<(u32, usize, Event)>,
    /// For each parameter, the last value and the last modulation that found no room.
    overflow: Box<[[Option<Event>; 2]]>,
}

impl Default for Script {
    fn default() -> Self {
        Self { events: Vec::with_capacity(MAX_EVENTS), overflow: vec![[None; 2]; Param::ALL.len()].into() }
    }
}

impl Script {
    /// The changes of each parameter come in the order of their times. The rest may come in any.
    pub fn push(&mut self, time: u32, event: Event) {
        let room = MAX_EVENTS - self.events.len();
        match event {
            _ if !event.is_finite() => {}
            Event::Value(param, _) if room <= ROOM_FOR_NOTES => {
                self.overflow[param as usize][0] = Some(event)
            }
            Event::Modulation(param, _) if room <= ROOM_FOR_NOTES => {
                self.overflow[param as usize][1] = Some(event)
            }
            _ if room > 0 => self.events.push((time, self.events.len(), event)),
            _ => {}
        }
    }

    /// Empties it, in the order of time. What lies beyond a block of this `length` comes at its end.
    pub fn take(&mut self, length: usize) -> impl Iterator<Item = (usize, Event)> {
        self.events.sort_unstable_by_key(|&(time, order, _)| (time, order));
        let events = self.events.drain(..).map(move |(time, _, event)| (length.min(time as usize), event));
        events
            .chain(self.overflow.iter_mut().flatten().filter_map(move |event| Some((length, event.take()?))))
    }

    /// For a block that was not played: `set` gets the changes, and the notes wait for the next block.
    pub fn skip(&mut self, mut set: impl FnMut(Event)) {
        self.events.sort_unstable_by_key(|&(time, order, _)| (time, order));
        self.events.retain(|&(.., event)| {
            set(event);
            matches!(event, Event::NoteOn(_) | Event::NoteOff(_) | Event::Gap)
        });
        self.events.iter_mut().enumerate().for_each(|(order, entry)| (entry.0, entry.1) = (0, order));
        self.overflow.iter_mut().flatten().filter_map(Option::take).for_each(set);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_flood_keeps_the_notes_and_ends_on_the_last_value() {
        let mut script = Script::default();
        (0..5000).for_each(|time| script.push(time, Event::Value(Param::Mix, time as f32)));
        script.push(0, Event::NoteOn(Note::on_key(60)));
        script.push(9, Event::Value(Param::Mix, f32::NAN));
        let events: Vec<_> = script.take(4096).collect();
        assert_eq!(events[..2], [(0, Event::Value(Param::Mix, 0.0)), (0, Event::NoteOn(Note::on_key(60)))]);
        assert_eq!(events.last(), Some(&(4096, Event::Value(Param::Mix, 4999.0))));
        assert_eq!((script.take(4096).count(), script.events.capacity()), (0, MAX_EVENTS));
    }

    #[test]
    fn the_notes_of_a_skipped_block_start_the_next() {
        let (mut script, mut set) = (Script::default(), Vec::new());
        script.push(7, Event::NoteOff(Note::on_key(60)));
        script.push(3, Event::NoteOn(Note::on_key(60)));
        script.push(5, Event::Value(Param::Mix, 0.5));
        script.skip(|event| set.push(event));
        script.push(0, Event::NoteOn(Note::on_key(62)));
        assert!(set.contains(&Event::Value(Param::Mix, 0.5)));
        let notes = [
            Event::NoteOn(Note::on_key(60)),
            Event::NoteOff(Note::on_key(60)),
            Event::NoteOn(Note::on_key(62)),
        ];
        assert!(script.take(64).eq(notes.map(|note| (0, note))));
    }

    #[test]
    fn midi_releases_a_key_in_each_of_its_ways() {
        let note = |channel, key| Note { id: None, channel: Some(channel), key };
        for (message, event) in [
            ([0x93, 60, 1], Some(Event::NoteOn(note(3, Some(60))))),
            ([0x90, 60, 0], Some(Event::NoteOff(note(0, Some(60))))),
            ([0x8F, 60, 64], Some(Event::NoteOff(note(15, Some(60))))),
            ([0xB2, 123, 0], Some(Event::NoteOff(note(2, None)))),
            ([0xB0, 7, 100], None),
        ] {
            assert_eq!(Event::from_midi(message), event);
        }
    }
}
