//! What the keys, the pedal and the wheels do to the settings.

use super::chord::{Chord, MIDDLE_C, Touch, Voices};
use super::glide::Glide;
use super::notes::{HeldNote, HeldNotes, KeyEvent, Note};
use super::request::FrameRequest;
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

pub(crate) struct Keyboard {
    format: Format,
    notes: HeldNotes,
    controllers: Controllers,
    /// How many notes have been struck, and how many of them had been at the last update.
    struck: [u32; 2],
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
        self.restart_time();
    }

    /// For a time that begins again. The notes that are held sound afresh.
    pub fn restart_time(&mut self) {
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

    /// Puts the held key into the settings, and says whether a note restarts the cycle.
    pub fn update(&mut self, time: i64, settings: &mut Settings) -> bool {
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
        is_struck && (settings.keys == Keys::Restart || !settings.can_stretch())
    }

    /// Adds what moves between updates to a frame's settings.
    pub fn play(&self, request: &mut FrameRequest) {
        let FrameRequest { centre, settings, .. } = request;
        settings.pitch = transposed(settings.pitch, self.bend.at(*centre));
        let chord = || Chord { voices: self.voices.at(*centre), keeps_formants: settings.keep_formants };
        request.chord = settings.plays_chords().then(chord);
        (request.wheel_cents, request.notes) = (self.vibrato.at(request.centre), self.struck[1]);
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
