//! The effect as a live insert.

use super::Error;
use super::deck::Deck;
use super::geometry::Format;
use super::history::{History, PIN_REACH_SECONDS};
#[cfg(feature = "plugin")]
use super::picture::{Picture, Viewfinder};
use super::playhead::{Ground, Playhead, Transport};
use super::settings::{BAND_EDGES_HZ, Resolution, Settings};

const MIDDLE_C: f64 = 60.0;

/// Processes a stream in place, in blocks of any size.
///
/// [`new`](Self::new) allocates all that every engine and resolution need. No other method
/// allocates, locks or panics.
pub struct Processor {
    deck: Deck,
    history: History,
    /// The start of the freeze whose sound the history has pinned.
    pinned: Option<i64>,
    /// For each MIDI key, how many notes had been struck when it went down. 0 while it is up.
    keys: [u64; 128],
    struck: u64,
    /// How many of those notes have restarted the cycle.
    answered: u64,
    held_key: Option<usize>,
    #[cfg(feature = "plugin")]
    viewfinder: Viewfinder,
}

impl Processor {
    /// A processor for a stream of this sample rate, in hertz, and this many channels.
    ///
    /// # Errors
    /// Unless there are 1 to 8 channels at 1 to 768 kHz.
    pub fn new(sample_rate: f64, channels: usize) -> Result<Self, Error> {
        let format = Format::new(sample_rate, channels)?;
        let playhead = Playhead::new(format, Ground::Live, Box::default());
        Ok(Self {
            deck: Deck::new(format, playhead, &BAND_EDGES_HZ, |_, _| true),
            history: History::new(format),
            pinned: None,
            keys: [0; 128],
            struck: 0,
            answered: 0,
            held_key: None,
            #[cfg(feature = "plugin")]
            viewfinder: Viewfinder::new(format),
        })
    }

    /// The samples by which the output follows the input at this resolution, in every engine.
    pub fn latency(&self, resolution: Resolution) -> usize {
        self.deck.format.latency(resolution)
    }

    /// Forgets all sound and all notes.
    pub fn reset(&mut self) {
        self.deck.reset();
        self.history.reset();
        (self.pinned, self.keys, self.struck, self.answered, self.held_key) = (None, [0; 128], 0, 0, None);
    }

    /// Restarts the cycle on the next sample processed, and holds this MIDI key.
    pub fn note_on(&mut self, key: u8) {
        self.struck += 1;
        self.set_key(key, self.struck);
    }

    /// Lets go of a MIDI key.
    pub fn note_off(&mut self, key: u8) {
        self.set_key(key, 0);
    }

    fn set_key(&mut self, key: u8, order: u64) {
        self.keys[usize::from(key.min(127))] = order;
        self.held_key = (0..128).filter(|&key| self.keys[key] > 0).max_by_key(|&key| self.keys[key]);
    }

    /// Replaces one block of input with output, one slice per channel.
    ///
    /// `settings` and `transport` hold from the block's first sample. If the slices differ in
    /// length, the shortest counts; those beyond the processor's channels are left alone.
    pub fn process(&mut self, block: &mut [&mut [f32]], settings: &Settings, transport: &Transport) {
        let channels = block.len().min(self.deck.format.channels);
        let block = &mut block[..channels];
        let length = block.iter().map(|samples| samples.len()).min().unwrap_or(0);
        if length == 0 {
            return;
        }
        let mut settings = *settings;
        if let Some(key) = self.held_key.filter(|_| settings.midi_pitch) {
            settings.pitch += key as f64 - MIDDLE_C;
        }
        self.deck.update(&settings.clamped(), transport, &self.history);
        if std::mem::replace(&mut self.answered, self.struck) != self.struck {
            self.deck.strike_note();
        }
        let mut done = 0;
        while done < length {
            let part = done..length.min(done + self.deck.attend(&self.history));
            self.history.push(block.iter().map(|samples| &samples[part.clone()]), part.len());
            for (channel, samples) in block.iter_mut().enumerate() {
                self.deck.output(channel, &mut samples[part.clone()]);
            }
            self.deck.time += part.len() as i64;
            self.pin_frozen_sound();
            done = part.end;
        }
    }

    fn pin_frozen_sound(&mut self) {
        let Deck { playhead, time, format, .. } = &self.deck;
        let held = playhead.held_since().filter(|since| time - since > 2 * format.samples(PIN_REACH_SECONDS));
        if held.is_some() && held != self.pinned {
            self.history.pin(playhead.places(*time).map(|place| place.position as i64));
            self.pinned = held;
        }
    }

    /// What the editor draws of the present moment. It costs one transform, so ask only as often
    /// as a screen is drawn.
    #[cfg(feature = "plugin")]
    pub(crate) fn picture(&mut self) -> Picture {
        self.viewfinder.take(&self.deck, &self.history)
    }
}
