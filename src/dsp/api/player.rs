//! The effect on a recording, under live control.

use std::ops::Range;

use crate::dsp::control::geometry::{Format, Geometry};
use crate::dsp::control::settings::{BAND_EDGES_HZ, Cycle, Settings, SourceMode};
use crate::dsp::control::shapes::Shapes;
use crate::dsp::input::clip::{Clip, Ends, Layout};
use crate::dsp::input::seam::Loop;
use crate::dsp::input::source::Recording;
use crate::dsp::input::sources::Sources;
use crate::dsp::math::buffer::Rows;
use crate::dsp::math::error::Error;
use crate::dsp::math::fade::Fade;
use crate::dsp::playhead::notes::KeyEvent;
use crate::dsp::playhead::{InputKind, Playhead, ReadPosition, Transport};
use crate::dsp::runtime::switcher::EngineSwitcher;

/// The crossfade after a seek.
const FADE_SECONDS: f64 = 0.005;

/// Plays a recording while its speed, pitch and position change.
///
/// It owns its recording, or borrows or shares it as `&R` or `Arc<R>`. Only [`new`](Self::new) allocates,
/// and no method locks or panics unless the recording does.
///
/// At constant settings the output is that of [`render`](crate::render), so begin from
/// [`Settings::for_files`]. The dry sound of `mix` and `bypass`
/// runs at 100 % from the last seek, and gains or loses on the rest as the speed says. Bands drift apart likewise, until the next seek.
///
/// With [`Settings::source`] on file, each new range from `file_start` to `file_end` becomes the loop, and playing
/// goes there if it is elsewhere.
///
/// ```
/// use heddle::{Player, Settings};
///
/// let tone: Vec<f32> = (0..48_000).map(|n| (n as f32 * 0.05).sin()).collect();
/// let mut settings = Settings::for_files();
/// let mut player = Player::new(vec![tone], 48_000.0, &settings)?;
///
/// settings.speed = 0.5;
/// player.seek(24_000);
/// player.fill_interleaved(&mut [0.0; 512], &settings);
/// assert_eq!(player.position(), 24_256.0);
/// # Ok::<(), heddle::Error>(())
/// ```
pub struct Player<R: Recording> {
    recording: R,
    switcher: EngineSwitcher,
    geometry: Geometry,
    latency: usize,
    /// The settings of the latest block.
    settings: Settings,
    transport: Transport,
    /// What the engine is playing, once it has started.
    layout: Option<Layout>,
    /// What the next block starts from instead.
    sought: Option<i64>,
    looped: Option<Loop>,
    /// The range that the settings have last made the loop.
    range: Option<Range<usize>>,
    /// The latest output, what would have followed it but for a seek, and how much of that has been used.
    output: Rows<f32>,
    tail: Rows<f32>,
    faded: usize,
}

impl<R: Recording> Player<R> {
    /// A player at the start of a recording, or at its end if the first block is in reverse.
    ///
    /// It keeps the engine, the resolution and `zero_latency` of these settings, whatever later ones say.
    ///
    /// # Errors
    /// Unless there are 1 to 8 channels at 1 to 768 kHz.
    pub fn new(recording: R, sample_rate: f64, settings: &Settings) -> Result<Self, Error> {
        let format = Format::new(sample_rate, recording.channels())?;
        let file = InputKind::Recording { reverse_from: recording.length() as i64 - 1 };
        let mut switcher = EngineSwitcher::new(
            format,
            Playhead::new(format, file, Box::default()),
            &BAND_EDGES_HZ,
            |engine, at| (engine, at) == (settings.engine, settings.latency().heard()),
        );
        let fade = format.samples(FADE_SECONDS) as usize;
        Ok(Self {
            recording,
            latency: switcher.stop_waiting_for_input(),
            switcher,
            geometry: Geometry::new(format, settings.latency().heard().resolution),
            settings: settings.clamped(),
            transport: Transport::default(),
            layout: None,
            sought: None,
            looped: None,
            range: None,
            output: Rows::new(format.channels, fade),
            tail: Rows::new(format.channels, fade),
            faded: fade,
        })
    }

    /// The recording that is played.
    pub fn recording(&self) -> &R {
        &self.recording
    }

    /// The samples of output after which new settings are heard: 64, 32 or 8 ms, or 0 with `zero_latency`. A seek has none.
    pub fn latency(&self) -> usize {
        self.latency
    }

    /// Sets the beats per minute for cycles and vibrato sync, which begin at 120.
    pub fn set_tempo(&mut self, bpm: f64) {
        self.transport.tempo = Some(bpm);
    }

    /// Takes a MIDI message as [`Processor::midi`](crate::Processor::midi) does, from the next block.
    pub fn midi(&mut self, message: [u8; 3]) {
        KeyEvent::from_midi(message).into_iter().for_each(|event| self.switcher.playhead.receive(event));
    }

    /// Replaces the shapes, which begin as the factory's.
    pub fn set_shapes(&mut self, shapes: &Shapes) {
        self.switcher.playhead.set_shapes(shapes);
    }

    /// Plays from this sample of the recording, with a crossfade of 5 ms from the next block's start.
    ///
    /// That block also does the work of about seven frames.
    pub fn seek(&mut self, sample: usize) {
        self.sought = Some(sample.min(self.recording.length()) as i64);
    }

    /// Repeats this range of samples, in either direction, once playing reaches it.
    ///
    /// `None` or an empty range ends the loop. Ends that do not meet cleanly get a crossfade with the sound outside
    /// the loop: of 5 ms, or of 10 ms if a bass note would thump. A loop of the whole recording is joined as it is.
    pub fn set_loop(&mut self, range: Option<Range<usize>>) {
        let length = self.recording.length();
        let range = range
            .map(|range| range.start.min(length)..range.end.min(length))
            .filter(|range| !range.is_empty());
        let looped = range.map(|range| match range.len() == length {
            true => Loop::cut(range),
            false => Loop::joined(&self.recording, range, self.switcher.format),
        });
        if std::mem::replace(&mut self.looped, looped) != looped {
            self.lay_out_from_here();
        }
    }

    /// The sample of the recording that the next block starts with. In `bands`, that of a band at 100 %.
    pub fn position(&self) -> f64 {
        let position = match (self.sought, self.layout, self.heard()) {
            (Some(sample), ..) => sample as f64,
            (None, Some(layout), Some(ReadPosition { sample, .. })) => layout.exact_sample(sample),
            _ if self.settings.reverse => self.recording.length() as f64,
            _ => 0.0,
        };
        position.clamp(0.0, self.recording.length() as f64)
    }

    /// Whether all of the sound has left the recording. Silence follows, until a seek or a reversal.
    pub fn has_ended(&self) -> bool {
        let Some(layout) = self.layout.filter(|_| self.sought.is_none()) else { return false };
        let (length, (dry, wet)) = (self.recording.length() as i64, self.settings.dry_and_wet_gains());
        let dry_has_ended = layout.sample(self.dry_position()) >= length;
        let has_left = |position: ReadPosition| {
            let sample = layout.sample(position.sample.round() as i64);
            match self.settings.cycle {
                Cycle::Off if self.settings.reverse => sample < 0,
                Cycle::Off => sample >= length,
                // Cycles go with the dry sound.
                _ => dry_has_ended,
            }
        };
        (dry == 0.0 || dry_has_ended) && (wet == 0.0 || self.heads().all(has_left))
    }

    /// Writes the next block, one slice per channel.
    ///
    /// If the slices differ in length, the shortest counts; those beyond the recording's channels are
    /// left alone.
    pub fn fill(&mut self, block: &mut [&mut [f32]], settings: &Settings) {
        let length =
            block.iter().take(self.geometry.channels).map(|samples| samples.len()).min().unwrap_or(0);
        self.play(length, settings, |output, part| {
            for (samples, output) in block.iter_mut().zip(output.iter()) {
                samples[part.clone()].copy_from_slice(&output[..part.len()]);
            }
        });
    }

    /// Writes the next block with the recording's channels in turn. Samples left over are left alone.
    pub fn fill_interleaved(&mut self, block: &mut [f32], settings: &Settings) {
        let channels = self.geometry.channels;
        self.play(block.len() / channels, settings, |output, part| {
            for (index, samples) in
                block[part.start * channels..part.end * channels].chunks_mut(channels).enumerate()
            {
                samples.iter_mut().zip(output.iter()).for_each(|(sample, output)| *sample = output[index]);
            }
        });
    }

    fn fade(&self) -> usize {
        self.tail[0].len()
    }

    fn dry_position(&self) -> i64 {
        self.switcher.time - self.latency as i64
    }

    /// The heads that the engine reads, as they are for the next sample of output.
    fn heads(&self) -> impl Iterator<Item = ReadPosition> {
        self.settings.heads(self.switcher.heard_positions())
    }

    /// Where the sound that is heard comes from: the first head, or the dry signal's place if that is all.
    fn heard(&self) -> Option<ReadPosition> {
        let head = self.switcher.heard_positions().next()?;
        let is_dry = self.settings.dry_and_wet_gains().1 == 0.0;
        Some(ReadPosition { sample: if is_dry { self.dry_position() as f64 } else { head.sample }, ..head })
    }

    /// With the present loop, this sample at position 0, and the one from which playing `enters` the loop.
    fn layout_from(&self, origin: i64, enters: i64) -> Layout {
        let whole = Layout::once(0..self.recording.length()).ends;
        Layout { origin, ends: self.looped.map_or(whole, |looped| Ends::Joined { looped, enters }) }
    }

    /// Goes on from what is heard, with the present loop. The engine need not start again if all that it
    /// has read and is about to read stays the same.
    fn lay_out_from_here(&mut self) {
        let (Some(old), None) = (self.layout, self.sought) else { return };
        let Some(ReadPosition { sample, speed, .. }) = self.heard() else { return };
        let (position, here) = (sample.floor() as i64, self.position() as i64);
        let reach =
            (self.geometry.long_frames().unwrap_or(self.geometry).frame as f64 * (1.0 + speed.abs())) as i64;
        let new = self.layout_from(here - position, here);
        let is_undisturbed = old.sample(position) == here
            && self.settings.dry_and_wet_gains().0 == 0.0
            && self.heads().all(|head| head.sample == sample)
            && [old, new].iter().all(|layout| {
                layout.looped().is_none() || layout.is_clear_of_ends(here as f64, reach as f64)
            });
        if is_undisturbed {
            self.layout = Some(new);
        } else {
            self.sought = Some(here);
        }
    }

    fn play(&mut self, length: usize, settings: &Settings, mut write: impl FnMut(&Rows<f32>, Range<usize>)) {
        if length == 0 {
            return;
        }
        // Past an end there is silence to come back through, and before a loop there is its lead-in.
        if settings.reverse != self.settings.reverse {
            if self.has_ended() {
                self.sought = Some(self.position() as i64);
            } else if self.layout.is_some_and(|layout| layout.has_lead_in()) {
                self.lay_out_from_here();
            }
        }
        self.settings = Settings { engine: self.settings.engine, ..*settings }
            .with_latency(self.settings.latency())
            .clamped();
        self.follow_range();
        if self.sought.is_some() || self.layout.is_none() {
            self.start();
        }
        for start in (0..length).step_by(self.fade()) {
            let part = start..length.min(start + self.fade());
            self.advance(part.len());
            write(&self.output, part);
        }
    }

    fn follow_range(&mut self) {
        let range = (self.settings.source == SourceMode::File)
            .then(|| self.settings.range_in(self.recording.length()));
        if range != self.range {
            self.range.clone_from(&range);
            self.set_loop(range.clone());
            if let Some(range) =
                range.filter(|range| !(range.start as f64..=range.end as f64).contains(&self.position()))
            {
                self.seek(if self.settings.reverse { range.end } else { range.start });
            }
        }
    }

    /// Starts the engine afresh, and runs it up to the first sample to be heard.
    fn start(&mut self) {
        let sought = self.sought.take();
        if sought.is_some() {
            if self.layout.is_some() {
                self.advance(self.fade());
            }
            self.tail.copy_from(&self.output);
            self.switcher.playhead.set_input(InputKind::Recording { reverse_from: 0 });
        }
        // Forwards, a loop's first sample is come to from its lead-in, and its end from inside.
        let origin = sought.unwrap_or(0);
        let entry =
            if self.settings.reverse { sought.unwrap_or(self.recording.length() as i64) } else { origin - 1 };
        self.layout = Some(self.layout_from(origin, entry));
        self.switcher.reset();
        (0..self.latency)
            .step_by(self.fade())
            .for_each(|done| self.advance(self.fade().min(self.latency - done)));
        self.faded = if sought.is_some() { 0 } else { self.fade() };
    }

    /// Makes the next `count` samples of `output`.
    fn advance(&mut self, count: usize) {
        let Some(layout) = self.layout else { return };
        let (source, fade) = (Clip { recording: &self.recording, layout }, self.fade());
        self.switcher.update(&self.settings, &self.transport, Sources::only(&source));
        let mut done = 0;
        while done < count {
            let part = done..count.min(done + self.switcher.run_due(Sources::only(&source)));
            for (channel, output) in self.output.iter_mut().enumerate() {
                self.switcher.output(channel, &source, &mut output[part.clone()]);
            }
            self.switcher.time += part.len() as i64;
            done = part.end;
        }
        for (output, tail) in self.output.iter_mut().zip(self.tail.iter()) {
            for ((out, &old), time) in
                output[..count].iter_mut().zip(&tail[self.faded..]).zip(self.faded as i64..)
            {
                *out = Fade::over(fade).between(old, *out, time);
            }
        }
        self.faded = fade.min(self.faded + count);
    }
}
