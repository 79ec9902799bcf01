//! What the host has sent with one block, in a form that is the same for CLAP and VST3.

use crate::dsp::{KeyEvent, Note, Param, Transport};

/// Thirty changes of every parameter in one block.
const MAX_EVENTS: usize = 2048;
/// Changes leave this much room for notes, because a note that is never released keeps transposing.
const ROOM_FOR_NOTES: usize = 128;
/// More than can be held and ring at once.
const MAX_WATCHED_NOTES: usize = 256;
/// The kinds of key event that come in streams.
const CONTROLLERS: usize = 5;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Event {
    /// A parameter's new travel.
    Value(Param, f32),
    /// What the host adds to that travel from now on.
    Modulation(Param, f32),
    Key(KeyEvent),
    Transport(Transport),
    /// Time has passed in which the host sent no blocks.
    Gap,
}

impl Event {
    /// False for a change to NaN or infinity, which is ignored.
    pub fn is_finite(self) -> bool {
        !matches!(self, Self::Value(_, number) | Self::Modulation(_, number) if !number.is_finite())
    }

    /// For a change of which only the last counts, its place among those that found no room.
    fn overflow_slot(self) -> Option<usize> {
        match self {
            Self::Key(KeyEvent::Wheel(_)) => Some(0),
            Self::Key(KeyEvent::Pressure(_)) => Some(1),
            Self::Key(KeyEvent::Bend(_)) => Some(2),
            Self::Key(KeyEvent::NotePressure(..)) => Some(3),
            Self::Key(KeyEvent::NoteTuning(..)) => Some(4),
            Self::Value(param, _) => Some(CONTROLLERS + 2 * param as usize),
            Self::Modulation(param, _) => Some(CONTROLLERS + 2 * param as usize + 1),
            _ => None,
        }
    }
}

pub(crate) struct Script {
    /// Each with its sample, and its place in the order of arrival.
    events: Vec<(u32, usize, Event)>,
    /// The last change of each kind that found no room.
    overflow: Box<[Option<Event>]>,
    /// The notes whose end the host wants to hear of, and whether each has come.
    watched: Vec<(Note, bool)>,
}

impl Default for Script {
    fn default() -> Self {
        Self {
            events: Vec::with_capacity(MAX_EVENTS),
            overflow: vec![None; CONTROLLERS + 2 * Param::ALL.len()].into(),
            watched: Vec::with_capacity(MAX_WATCHED_NOTES),
        }
    }
}

impl Script {
    /// The changes of each parameter come in the order of their times. The rest may come in any.
    pub fn push(&mut self, time: u32, event: Event) {
        let room = MAX_EVENTS - self.events.len();
        match event.overflow_slot() {
            _ if !event.is_finite() => {}
            Some(slot) if room <= ROOM_FOR_NOTES => self.overflow[slot] = Some(event),
            _ if room > 0 => self.events.push((time, self.events.len(), event)),
            _ => {}
        }
    }

    /// Empties it, in the order of time. What lies beyond a block of this `length` comes at its end.
    pub fn take(&mut self, length: usize) -> impl Iterator<Item = (usize, Event)> {
        self.events.sort_unstable_by_key(|&(time, order, _)| (time, order));
        let events = self.events.drain(..).map(move |(time, _, event)| (length.min(time as usize), event));
        events.chain(self.overflow.iter_mut().filter_map(move |event| Some((length, event.take()?))))
    }

    pub fn watch(&mut self, note: Note) {
        if self.watched.len() < MAX_WATCHED_NOTES && !self.watched.contains(&(note, false)) {
            self.watched.push((note, false));
        }
    }

    /// Marks the watched notes that no longer sound, once a block has been played.
    pub fn end_notes(&mut self, is_sounding: impl Fn(Note) -> bool) {
        self.watched.iter_mut().for_each(|(note, has_ended)| *has_ended |= !is_sounding(*note));
    }

    pub fn take_ended_notes(&mut self) -> impl Iterator<Item = Note> {
        self.watched.extract_if(.., |(_, has_ended)| *has_ended).map(|(note, _)| note)
    }

    /// For a block that was not played: `set` gets the changes, and the notes wait for the next block.
    pub fn skip(&mut self, mut set: impl FnMut(Event)) {
        self.events.sort_unstable_by_key(|&(time, order, _)| (time, order));
        self.events.retain(|&(.., event)| {
            set(event);
            matches!(event, Event::Key(_) | Event::Gap)
        });
        self.events.iter_mut().enumerate().for_each(|(order, entry)| (entry.0, entry.1) = (0, order));
        self.overflow.iter_mut().filter_map(Option::take).for_each(set);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_flood_keeps_the_notes_and_ends_on_the_last_value() {
        let mut script = Script::default();
        (0..5000).for_each(|time| script.push(time, Event::Value(Param::Mix, time as f32)));
        script.push(0, Event::Key(KeyEvent::Press(Note::on_key(60), 1.0)));
        script.push(9, Event::Value(Param::Mix, f32::NAN));
        let events: Vec<_> = script.take(4096).collect();
        assert_eq!(
            events[..2],
            [(0, Event::Value(Param::Mix, 0.0)), (0, Event::Key(KeyEvent::Press(Note::on_key(60), 1.0)))]
        );
        assert_eq!(events.last(), Some(&(4096, Event::Value(Param::Mix, 4999.0))));
        assert_eq!((script.take(4096).count(), script.events.capacity()), (0, MAX_EVENTS));
    }

    #[test]
    fn the_notes_of_a_skipped_block_start_the_next() {
        let (mut script, mut set) = (Script::default(), Vec::new());
        script.push(7, Event::Key(KeyEvent::Release(Note::on_key(60))));
        script.push(3, Event::Key(KeyEvent::Press(Note::on_key(60), 1.0)));
        script.push(5, Event::Value(Param::Mix, 0.5));
        script.skip(|event| set.push(event));
        script.push(0, Event::Key(KeyEvent::Press(Note::on_key(62), 1.0)));
        assert!(set.contains(&Event::Value(Param::Mix, 0.5)));
        let notes = [
            Event::Key(KeyEvent::Press(Note::on_key(60), 1.0)),
            Event::Key(KeyEvent::Release(Note::on_key(60))),
            Event::Key(KeyEvent::Press(Note::on_key(62), 1.0)),
        ];
        assert!(script.take(64).eq(notes.map(|note| (0, note))));
    }
}
