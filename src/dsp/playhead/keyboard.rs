//! What the keys, the pedal and the wheels do to the settings.

use super::chord::{Chord, MIDDLE_C, Touch, Voices};
use super::cue::{Act, Cue};
use super::glide::Glide;
use super::notes::{HeldNote, HeldNotes, KeyEvent, Note};
use crate::dsp::control::geometry::Format;
use crate::dsp::control::params::Param;
use crate::dsp::control::settings::{Cycle, Keys, Settings};
use crate::dsp::control::shapes::SLOTS;

/// Controllers come in steps some milliseconds apart. This joins them, and is too short to be felt.
const GLIDE_SECONDS: f64 = 0.02;

#[derive(Default)]
struct Controllers {
    pedal: bool,
    wheel: f32,
    pressure: f32,
    bend: f32,
}

/// What the keys and wheels do at one moment, beside changing the settings.
#[derive(Clone, Copy, Default)]
pub(crate) struct Playing {
    /// How many notes have been struck so far.
    pub notes: u32,
    /// The vibrato that the mod wheel or pressure adds.
    pub wheel_cents: f64,
    /// The copies of the sound that are heard in its place.
    pub chord: Option<Chord>,
}

pub(crate) struct Keyboard {
    format: Format,
    notes: HeldNotes,
    controllers: Controllers,
    /// How many notes have been struck, and how many of them had been at the last update.
    struck: [u32; 2],
    /// How many of them have restarted the cycle, and whether the latest is yet to be cued.
    restarts: u32,
    has_cue: bool,
    voices: Voices,
    /// Whether notes have been silenced since that was last asked.
    has_silenced: bool,
    /// In semitones, and in cents.
    bend: Glide,
    vibrato: Glide,
}

impl Keyboard {
    pub fn new(format: Format) -> Self {
        Self {
            format,
            notes: HeldNotes::new(),
            controllers: Controllers::default(),
            struck: [0; 2],
            restarts: 0,
            has_cue: false,
            voices: Voices::default(),
            has_silenced: false,
            bend: Glide::default(),
            vibrato: Glide::default(),
        }
    }

    /// Lets go of everything at once.
    pub fn clear(&mut self) {
        self.notes.end(Note::default());
        (self.controllers, self.struck) = Default::default();
        self.sound_afresh();
    }

    /// Starts the notes that are held anew, since time is to begin again from 0.
    pub fn sound_afresh(&mut self) {
        (self.voices, self.bend, self.vibrato) = Default::default();
    }

    /// It is heard from the next [`update`](Self::update).
    pub fn receive(&mut self, event: KeyEvent) {
        let share = |amount: f32| amount.clamp(0.0, 1.0);
        match event {
            _ if !event.is_finite() => {}
            KeyEvent::Press(note, velocity) => {
                self.struck[0] = self.struck[0].wrapping_add(1);
                self.notes.press(note, share(velocity), self.struck[0]);
            }
            KeyEvent::Release(notes) => self.notes.release(notes),
            KeyEvent::End(notes) => {
                self.notes.end(notes);
                self.voices.silence(notes);
                self.has_silenced = true;
            }
            KeyEvent::Pedal(is_down) => self.controllers.pedal = is_down,
            KeyEvent::Wheel(amount) => self.controllers.wheel = share(amount),
            KeyEvent::Pressure(amount) => self.controllers.pressure = share(amount),
            KeyEvent::Bend(amount) => self.controllers.bend = amount,
            KeyEvent::NotePressure(notes, amount) => {
                self.notes.matching(notes).for_each(|note| note.pressure = share(amount))
            }
            KeyEvent::NoteTuning(notes, semitones) => {
                self.notes.matching(notes).for_each(|note| note.tuning = semitones)
            }
            KeyEvent::ResetControllers => self.controllers = Controllers::default(),
        }
        // A pedal that is lifted and pressed again between two updates still lets go.
        if !self.controllers.pedal {
            self.notes.drop_released();
        }
    }

    /// Takes up the events so far, and gives the settings with the held key in them.
    pub fn update(&mut self, time: i64, settings: &Settings) -> Settings {
        let mut settings = *settings;
        if settings.keys == Keys::Restart {
            self.notes.drop_released();
        }
        let (held, glide, range) =
            (self.notes.all(), self.format.samples(GLIDE_SECONDS), settings.bend_range);
        let Controllers { wheel, pressure, bend, .. } = self.controllers;
        let amount = held.iter().fold(wheel.max(pressure), |most, note| most.max(note.pressure));
        self.vibrato.head_for(f64::from(amount) * settings.wheel_depth, time, glide);
        // A range of 0 turns all bending off. A chord's notes each have their own tuning.
        let takes_tuning = range > 0.0;
        let tuned = held.last().filter(|_| takes_tuning && settings.keys != Keys::Chord);
        self.bend.head_for(f64::from(bend) * range + tuned.map_or(0.0, HeldNote::semitones), time, glide);
        let [attack, release] =
            [settings.key_attack, settings.key_release].map(|seconds| self.format.samples(seconds));
        self.voices.follow(held, time, Touch { attack, release, glide, takes_tuning });

        match (settings.keys, held.last().and_then(|held| held.note.key)) {
            (Keys::Restart, Some(key)) if settings.midi_pitch => {
                settings.pitch = transposed(settings.pitch, f64::from(key) - MIDDLE_C)
            }
            (Keys::Shapes, Some(key)) => {
                settings.shape = usize::from(key) % SLOTS + 1;
                // A shape needs a cycle, so the key brings one.
                if settings.cycle == Cycle::Off && settings.can_stretch() && !settings.freeze {
                    settings.cycle = Cycle::Bar;
                }
            }
            _ => {}
        }
        let is_struck = self.struck[0] != self.struck[1];
        self.struck[1] = self.struck[0];
        self.has_cue = is_struck && (settings.keys == Keys::Restart || !settings.can_stretch());
        self.restarts = self.restarts.wrapping_add(self.has_cue.into());
        settings
    }

    /// The restart that a note of the last update asks for.
    pub fn take_cue(&mut self, time: i64) -> Option<Cue> {
        std::mem::take(&mut self.has_cue).then(|| Act::Restart.since(time))
    }

    /// How many notes have restarted the cycle.
    pub fn restarts(&self) -> u32 {
        self.restarts
    }

    /// These settings with the bend at `time` in their pitch.
    pub fn bent(&self, time: i64, settings: &Settings) -> Settings {
        Settings { pitch: transposed(settings.pitch, self.bend.at(time)), ..*settings }
    }

    pub fn playing(&self, time: i64, settings: &Settings) -> Playing {
        let chord = || Chord { voices: self.voices.at(time), keeps_formants: settings.keep_formants };
        Playing {
            notes: self.struck[1],
            wheel_cents: self.vibrato.at(time),
            chord: settings.plays_chords().then(chord),
        }
    }

    pub(super) fn take_silenced(&mut self) -> bool {
        std::mem::take(&mut self.has_silenced)
    }

    pub fn mute_silenced(&self, chord: &mut Chord) {
        self.voices.mute_silenced(chord);
    }

    /// The notes that are held, and those of a chord that still ring at `time`.
    pub fn sounding(&self, time: i64, settings: &Settings) -> impl Iterator<Item = Note> {
        let plays_chords = settings.plays_chords();
        self.notes
            .all()
            .iter()
            .map(|held| held.note)
            .chain(self.voices.ringing(time).filter(move |_| plays_chords))
    }

    /// One bit for each key that is held.
    pub fn held_keys(&self) -> u128 {
        self.notes.all().iter().filter_map(|held| held.note.key).fold(0, |keys, key| keys | 1 << key)
    }
}

fn transposed(pitch: f64, semitones: f64) -> f64 {
    let (lowest, highest) = Param::Pitch.range().into_inner();
    (pitch + semitones).clamp(lowest, highest)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_key_cues_one_restart_or_chooses_a_shape() {
        for (keys, cue, shape) in [(Keys::Restart, Some(Act::Restart.since(70)), 0), (Keys::Shapes, None, 3)]
        {
            let (mut keyboard, settings) =
                (Keyboard::new(Format::new(1000.0, 1).unwrap()), Settings::default().with(Param::Keys, keys));
            keyboard.receive(KeyEvent::Press(Note::on_key(62), 1.0));
            assert_eq!((keyboard.update(70, &settings).shape, keyboard.take_cue(70)), (shape, cue));
            assert_eq!((keyboard.update(80, &settings).shape, keyboard.take_cue(80)), (shape, None));
        }
    }
}
