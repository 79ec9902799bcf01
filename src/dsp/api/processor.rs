//! The effect as a live insert.

use crate::dsp::control::geometry::Format;
use crate::dsp::control::settings::{BAND_EDGES_HZ, Engine, Resolution, Settings};
use crate::dsp::control::shapes::Shapes;
use crate::dsp::engines::snapshot::Snapshot;
use crate::dsp::input::history::{History, PIN_REACH_SECONDS, REACH_SECONDS};
use crate::dsp::math::error::{Error, ErrorKind};
use crate::dsp::playhead::notes::{HeldNotes, Note};
use crate::dsp::playhead::{Playhead, SourceKind, Transport};
use crate::dsp::runtime::snapshot_taker::SnapshotTaker;
use crate::dsp::runtime::switcher::EngineSwitcher;

const MIDDLE_C: f64 = 60.0;
const MIN_HISTORY_SECONDS: f64 = 0.1;

/// Processes a stream in place, in blocks of any size.
///
/// [`new`](Self::new) allocates all that every engine and resolution need, and
/// [`with_capacity`](Self::with_capacity) only what is asked for. No other method allocates, locks or panics.
pub struct Processor {
    switcher: EngineSwitcher,
    engines: Box<[Engine]>,
    history: History,
    /// The start of the freeze whose sound the history has pinned, and when it was last held.
    pinned: Option<(i64, i64)>,
    notes: HeldNotes,
    /// Whether a note has yet to restart the cycle.
    is_struck: bool,
}

impl Processor {
    /// A processor for a stream of this sample rate, in hertz, and this many channels.
    ///
    /// # Errors
    /// Unless there are 1 to 8 channels at 1 to 768 kHz.
    pub fn new(sample_rate: f64, channels: usize) -> Result<Self, Error> {
        Self::with_capacity(sample_rate, channels, REACH_SECONDS, Engine::ALL)
    }

    /// A smaller processor, with this many seconds of history and only these engines.
    ///
    /// A playhead that falls behind by the whole history returns to now. Settings that ask for another
    /// engine get the first of the list.
    ///
    /// # Errors
    /// As for [`new`](Self::new), and unless there is an engine and the history is 0.1 to 48 s.
    pub fn with_capacity(
        sample_rate: f64,
        channels: usize,
        history_seconds: f64,
        engines: &[Engine],
    ) -> Result<Self, Error> {
        let format = Format::new(sample_rate, channels)?;
        if !(MIN_HISTORY_SECONDS..=REACH_SECONDS).contains(&history_seconds) {
            let cause = format!(
                "a history of {history_seconds} s is outside {MIN_HISTORY_SECONDS} to {REACH_SECONDS} s"
            );
            return Err(ErrorKind::Argument.because(cause));
        }
        if engines.is_empty() {
            return Err(ErrorKind::Argument.because("a processor needs an engine"));
        }
        let mut playhead = Playhead::new(format, SourceKind::Live, Box::default());
        playhead.reach = history_seconds;
        Ok(Self {
            switcher: EngineSwitcher::new(format, playhead, &BAND_EDGES_HZ, |engine, _| {
                engines.contains(&engine)
            }),
            engines: engines.into(),
            history: History::new(format, history_seconds, engines.contains(&Engine::Bands)),
            pinned: None,
            notes: HeldNotes::new(),
            is_struck: false,
        })
    }

    /// The samples by which the output follows the input at this resolution, in every engine.
    pub fn latency(&self, resolution: Resolution) -> usize {
        self.switcher.format.latency(resolution)
    }

    /// Replaces the shapes, which begin as the factory's.
    pub fn set_shapes(&mut self, shapes: &Shapes) {
        self.switcher.playhead.set_shapes(shapes);
    }

    /// Forgets all sound and all notes.
    pub fn reset(&mut self) {
        self.switcher.reset();
        self.history.reset();
        self.pinned = None;
        self.forget_notes();
    }

    /// As [`reset`](Self::reset), but a frozen sound stays.
    pub(crate) fn reset_but_for_freeze(&mut self) {
        let Some(since) = self.switcher.playhead.held_since() else { return self.reset() };
        self.pin(since);
        self.history.forget();
        self.switcher.forget_output();
        self.forget_notes();
    }

    fn forget_notes(&mut self) {
        self.release(Note::default());
        self.is_struck = false;
    }

    /// Restarts the cycle on the next sample processed, and holds this MIDI key.
    pub fn note_on(&mut self, key: u8) {
        self.press(Note::on_key(key));
    }

    /// Lets go of a MIDI key.
    pub fn note_off(&mut self, key: u8) {
        self.release(Note::on_key(key));
    }

    pub(crate) fn press(&mut self, note: Note) {
        self.notes.press(note);
        self.is_struck = true;
    }

    pub(crate) fn release(&mut self, notes: Note) {
        self.notes.release(notes);
    }

    /// Replaces one block of input with output, one slice per channel.
    ///
    /// `settings` and `transport` hold from the block's first sample. If the slices differ in
    /// length, the shortest counts; those beyond the processor's channels are left alone.
    pub fn process(&mut self, block: &mut [&mut [f32]], settings: &Settings, transport: &Transport) {
        let channels = block.len().min(self.switcher.format.channels);
        let block = &mut block[..channels];
        let length = block.iter().map(|samples| samples.len()).min().unwrap_or(0);
        if length == 0 {
            return;
        }
        let mut settings = *settings;
        if !self.engines.contains(&settings.engine) {
            settings.engine = self.engines[0];
        }
        if let Some(key) = self.notes.latest_key().filter(|_| settings.midi_pitch) {
            settings.pitch += f64::from(key) - MIDDLE_C;
        }
        self.switcher.update(&settings.clamped(), transport, &self.history);
        if std::mem::take(&mut self.is_struck) {
            self.switcher.strike_note();
        }
        let mut done = 0;
        while done < length {
            let part = done..length.min(done + self.switcher.run_due(&self.history));
            self.history.push(block.iter().map(|samples| &samples[part.clone()]), part.len());
            for (channel, samples) in block.iter_mut().enumerate() {
                self.switcher.output(channel, &mut samples[part.clone()]);
            }
            self.switcher.time += part.len() as i64;
            self.pin_frozen_sound();
            done = part.end;
        }
    }

    fn pin_frozen_sound(&mut self) {
        let is_long_ago =
            |time: i64| self.switcher.time - time > 2 * self.switcher.format.samples(PIN_REACH_SECONDS);
        match (self.switcher.playhead.held_since(), self.pinned) {
            (Some(since), _) if is_long_ago(since) => self.pin(since),
            (None, Some((_, held_until))) if is_long_ago(held_until) => {
                self.history.unpin();
                self.pinned = None;
            }
            _ => {}
        }
    }

    /// Keeps the sound of the freeze that has been held `since` then.
    fn pin(&mut self, since: i64) {
        let EngineSwitcher { playhead, time, .. } = &self.switcher;
        if self.pinned.replace((since, *time)).is_none_or(|(pinned, _)| pinned != since) {
            self.history.pin(playhead.positions(*time).map(|position| position.sample as i64));
        }
    }

    /// What the editor draws of the present moment. It costs one transform, so ask only as often
    /// as a screen is drawn.
    pub(crate) fn snapshot(&self, taker: &mut SnapshotTaker) -> Snapshot {
        taker.take(&self.switcher, &self.history)
    }
}
