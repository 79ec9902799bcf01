//! The effect as a live insert.

use crate::dsp::control::geometry::Format;
use crate::dsp::control::settings::{BAND_EDGES_HZ, Engine, Resolution, Settings, SourceMode};
use crate::dsp::control::shapes::Shapes;
use crate::dsp::engines::snapshot::Snapshot;
use crate::dsp::input::capture::{Capture, HEADS, PIN_REACH_SECONDS};
use crate::dsp::input::history::{History, REACH_SECONDS};
use crate::dsp::input::sources::{Place, SourceId};
use crate::dsp::input::stream_file::SharedFile;
use crate::dsp::math::error::{Error, ErrorKind};
use crate::dsp::playhead::cue::Targets;
use crate::dsp::playhead::notes::{KeyEvent, Note};
use crate::dsp::playhead::{InputKind, Lead, Playhead, Transport, is_sounding};
use crate::dsp::runtime::deck::{Audition, Deck};
use crate::dsp::runtime::snapshot_taker::SnapshotTaker;
use crate::dsp::runtime::switcher::EngineSwitcher;

const MIN_HISTORY_SECONDS: f64 = 0.1;

/// Processes a stream in place, in blocks of any size.
///
/// [`new`](Self::new) allocates all that every engine and resolution need, and
/// [`with_capacity`](Self::with_capacity) only what is asked for. No other method allocates, locks or panics.
pub struct Processor {
    switcher: EngineSwitcher,
    engines: Box<[Engine]>,
    /// As they were last given, and as they are used.
    settings: Option<[Settings; 2]>,
    history: History,
    deck: Deck,
    /// The start of the freeze whose sound the history has pinned, and when it was last held.
    pinned: Option<(i64, i64)>,
    /// Changes whenever the pinned sound does.
    pins: u64,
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
        let playhead =
            Playhead::new(format, InputKind::Live { reach_seconds: history_seconds }, Box::default());
        Ok(Self {
            switcher: EngineSwitcher::new(format, playhead, &BAND_EDGES_HZ, |engine, _| {
                engines.contains(&engine)
            }),
            engines: engines.into(),
            settings: None,
            history: History::new(format, history_seconds, engines.contains(&Engine::Bands)),
            deck: Deck::new(format),
            pinned: None,
            pins: 0,
        })
    }

    /// The samples by which the output follows the input at this resolution, in every engine, unless
    /// [`Settings::zero_latency`] is on.
    pub fn latency(&self, resolution: Resolution) -> usize {
        self.switcher.format.latency(resolution)
    }

    /// The latency in samples under these settings: that of their resolution, or 0 with `zero_latency`.
    pub fn latency_with(&self, settings: &Settings) -> usize {
        self.switcher.format.latency_of(settings.latency())
    }

    /// Replaces the shapes, which begin as the factory's.
    pub fn set_shapes(&mut self, shapes: &Shapes) {
        self.switcher.playhead.set_shapes(shapes);
    }

    /// Forgets all sound and all notes.
    pub fn reset(&mut self) {
        self.switcher.reset();
        self.history.reset();
        self.deck.reset();
        self.unpin();
        self.switcher.playhead.release_keys();
    }

    /// Holds this MIDI key at full velocity, from the next sample processed. [`Settings::keys`] says what
    /// that does.
    pub fn note_on(&mut self, key: u8) {
        self.receive(KeyEvent::Press(Note::on_key(key), 1.0));
    }

    /// Lets go of a MIDI key.
    pub fn note_off(&mut self, key: u8) {
        self.receive(KeyEvent::Release(Note::on_key(key)));
    }

    /// Takes a MIDI message, from the next sample processed: a note, the sustain pedal, the mod wheel, pressure,
    /// pitch bend, all-notes-off or reset-all-controllers. Others are ignored.
    pub fn midi(&mut self, message: [u8; 3]) {
        KeyEvent::from_midi(message).into_iter().for_each(|event| self.receive(event));
    }

    pub(crate) fn receive(&mut self, event: KeyEvent) {
        self.switcher.playhead.receive(event);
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
        self.settings.take_if(|[given, _]| given != settings);
        let [_, settings] = self.settings.get_or_insert_with(|| {
            let engine =
                if self.engines.contains(&settings.engine) { settings.engine } else { self.engines[0] };
            [*settings, Settings { engine, ..*settings }.clamped()]
        });
        self.switcher.playhead.set_has_clip(self.deck.is_on(settings));
        self.switcher.update(&self.deck.adjusted(settings), transport, self.history.sources());
        let mut done = 0;
        while done < length {
            let EngineSwitcher { playhead, time, .. } = &mut self.switcher;
            let time = *time;
            if done == 0 || time >= playhead.due().min(self.deck.due()) {
                playhead.run_due(time, self.history.sources());
                for cue in self.deck.cues(time, playhead, &mut self.history.reel) {
                    playhead.cue(cue, time, self.history.sources());
                }
                self.deck.note_heads(time, playhead, &self.history.reel);
            }
            let quiet = self.switcher.run_due(self.history.sources()).min((self.deck.due() - time) as usize);
            let part = done..length.min(done + quiet);
            for (channel, samples) in block.iter_mut().enumerate() {
                self.deck.feed(channel, time, &mut samples[part.clone()]);
            }
            self.history.push(block.iter().map(|samples| &samples[part.clone()]), part.len());
            for (channel, samples) in block.iter_mut().enumerate() {
                self.switcher.output(channel, &self.history, &mut samples[part.clone()]);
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
            (None, Some((_, held_until))) if is_long_ago(held_until) => self.unpin(),
            _ => {}
        }
    }

    fn unpin(&mut self) {
        self.history.unpin();
        (self.pinned, self.pins) = (None, self.pins + 1);
    }

    /// Keeps the sound of the freeze that has been held `since` then.
    fn pin(&mut self, since: i64) {
        let EngineSwitcher { playhead, time, .. } = &self.switcher;
        if self.pinned.replace((since, *time)).is_none_or(|(pinned, _)| pinned != since) {
            let places = || playhead.reading().positions(*time).map(|position| position.place());
            self.history.pin(places().next().unwrap_or_default().source, places().map(|place| place.sample));
            self.pins += 1;
        }
    }
}

/// What only the plugin asks of it.
#[cfg_attr(not(feature = "plugin"), expect(dead_code))]
impl Processor {
    /// As [`reset`](Self::reset), but a frozen sound stays.
    pub(crate) fn reset_but_for_freeze(&mut self) {
        let Some(since) = self.switcher.playhead.held_since() else { return self.reset() };
        self.pin(since);
        self.history.forget();
        self.switcher.forget_output();
        self.switcher.playhead.release_keys();
    }

    /// Replaces the file that [`Settings::source`] can choose.
    pub(crate) fn set_file(&mut self, file: Option<SharedFile>) {
        self.deck.set_file(file);
    }

    /// These settings, for a file that may not be there. In its place the input passes, or silence while it `is_loading`,
    /// and a frozen sound that has been loaded still plays.
    pub(crate) fn stand_in_for_file(&mut self, settings: &Settings, is_loading: bool) -> Settings {
        let lacks_file = settings.source == SourceMode::File && !settings.bypass && !self.deck.has_file();
        self.deck.set_waiting(lacks_file && is_loading);
        let EngineSwitcher { playhead, time, .. } = &self.switcher;
        let holds_sound = settings.freeze && playhead.reading().unshaped(0, *time).source.is_stored();
        Settings { mix: if lacks_file && !holds_sound { 0.0 } else { settings.mix }, ..*settings }
    }

    pub(crate) fn is_playing_file(&self) -> bool {
        self.deck.is_playing()
    }

    pub(crate) fn audition(&mut self, audition: Audition) {
        self.deck.audition(audition);
    }

    /// A number that changes whenever [`capture`](Self::capture) would give something else.
    pub(crate) fn capture_version(&self) -> u64 {
        self.pins
    }

    /// Copies the frozen sound, if there is one. `capture` has this processor's format.
    pub(crate) fn capture(&self, capture: &mut Capture) {
        self.history.capture(capture);
        capture.file_place = self.deck.frozen_share();
    }

    /// Holds a captured sound of this processor's format, for as long as the settings have `freeze` on.
    pub(crate) fn restore(&mut self, capture: &Capture) {
        let ((source, samples), time) = (self.history.restore(capture), self.switcher.time);
        self.switcher.playhead.hold(time, Targets { source, samples: samples.map(|sample| sample as f64) });
        self.deck.restore(time, capture.file_place);
        self.pinned = Some((time, time));
    }

    /// Freezes the moment this many seconds after the last reset, for as long as the settings have `freeze` on.
    /// The bands keep their distances. A moment that is silent or gone takes the place of no sound.
    pub(crate) fn move_freeze(&mut self, seconds: f64) {
        let EngineSwitcher { playhead, time, format, .. } = &mut self.switcher;
        let held = *time as f64 - playhead.reach().unwrap_or(0.0)..=*time as f64;
        let target = (seconds * format.rate).round().min(*held.end());
        if !held.contains(&target)
            || !is_sounding(Place::in_input(target as i64), self.history.sources(), *format)
        {
            return;
        }
        let heads: [_; HEADS] =
            std::array::from_fn(|head| playhead.reading().position(head, *time, Lead::default()));
        // Outside the history, distances mean nothing.
        let keeps_distances = heads[0].source == SourceId::Input && held.contains(&heads[0].sample);
        let distances = heads.map(|head| if keeps_distances { head.sample - heads[0].sample } else { 0.0 });
        let samples = distances.map(|distance| (target + distance).clamp(*held.start(), *held.end()));
        playhead.hold(*time, Targets { source: SourceId::Input, samples });
    }

    /// The notes that are held, or can still be heard.
    pub(crate) fn sounding_notes(&self) -> impl Iterator<Item = Note> {
        let EngineSwitcher { playhead, time, .. } = &self.switcher;
        playhead
            .keyboard()
            .sounding(time - self.latency_with(playhead.settings()) as i64, playhead.settings())
    }

    /// What the editor draws of the present moment. It costs one transform, so ask only as often
    /// as a screen is drawn.
    pub(crate) fn snapshot(&self, taker: &mut SnapshotTaker) -> Snapshot {
        let mut snapshot = taker.take(&self.switcher, &self.history);
        snapshot.file = self.deck.snapshot(self.switcher.time, &self.switcher.playhead, &self.history.reel);
        if !self.switcher.playhead.is_stream() && !snapshot.is_frozen {
            (snapshot.behind_seconds, snapshot.bands_behind_seconds) = Default::default();
        }
        snapshot
    }
}

#[cfg(all(test, feature = "plugin"))]
mod tests {
    use super::*;

    #[test]
    fn nothing_passes_while_a_file_is_loading() {
        let mut processor = Processor::with_capacity(48_000.0, 1, 0.5, &[Engine::Envelope]).unwrap();
        let wanted = Settings { source: SourceMode::File, ..Settings::default() };
        let mut peak = |is_loading| {
            let (mut block, settings) = (vec![0.5; 12_000], processor.stand_in_for_file(&wanted, is_loading));
            processor.process(&mut [&mut block], &settings, &Transport::default());
            block.into_iter().fold(0.0, f32::max)
        };
        assert_eq!([peak(true), peak(false)], [0.0, 0.5]);
    }
}
