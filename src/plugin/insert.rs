//! The audio thread's work: the processor, under a safety net, watched by the editor.

use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use super::safety_net::{MAX_SAMPLES, SafetyNet};
use crate::dsp::control::geometry::Format;
use crate::dsp::runtime::snapshot_taker::SnapshotTaker;
use crate::dsp::{Error, KeyEvent, Latency, Note, Processor, Resolution, Settings, Transport};
use crate::link::params::HostParams;
use crate::link::{Link, SNAPSHOTS_PER_SECOND};

/// -100 dB. Below this the editor has nothing to show.
const SILENCE: f32 = 1e-5;
/// Silence for this long has scrolled the last sound out of the picture, so the editor may rest.
const REST_SECONDS: f64 = 8.0;
/// A host may take this long to hand back the Freeze that the editor has turned on with a sound.
const HAND_BACK_SECONDS: f64 = 0.5;

/// A key of the editor plays the sound at its own level.
const HAND_VELOCITY: f32 = 1.0;

pub(super) struct Insert {
    processor: Processor,
    snapshot_taker: SnapshotTaker,
    net: SafetyNet,
    link: Arc<Link>,
    rate: f64,
    channels: usize,
    /// Samples until the next snapshot, and until snapshots stop unless sound comes.
    until_snapshot: usize,
    until_rest: usize,
    /// The version of the shapes that the processor has.
    shapes_seen: u64,
    /// The same for the file.
    file_seen: u64,
    is_file_loading: bool,
    /// The editor's keys that the processor holds.
    hand_keys: u128,
    /// The version of the shared capture, and the processor's own version of what that holds.
    capture_seen: u64,
    capture_offered: Option<u64>,
    /// For how many samples a new capture has waited for Freeze to come on.
    capture_waited: usize,
}

impl Insert {
    pub fn new(rate: f64, channels: usize, link: Arc<Link>, params: &HostParams) -> Result<Self, Error> {
        let processor = Processor::new(rate, channels)?;
        let net = SafetyNet::new(channels, processor.latency(Resolution::Fine), link.clone());
        link.sample_rate.store(rate as f32, Relaxed);
        let format = Format::new(rate, channels)?;
        params.frozen.prepare(format);
        params.file.prepare(rate);
        let snapshot_taker = SnapshotTaker::new(format);
        Ok(Self {
            processor,
            snapshot_taker,
            net,
            link,
            rate,
            channels,
            until_snapshot: 1,
            until_rest: 0,
            shapes_seen: 0,
            file_seen: 0,
            is_file_loading: false,
            hand_keys: 0,
            capture_seen: 0,
            capture_offered: None,
            capture_waited: 0,
        })
    }

    /// Whether it can go on in this format.
    pub fn serves(&self, rate: f64, channels: usize) -> bool {
        (self.rate, self.channels) == (rate, channels) && !self.link.has_failed()
    }

    pub fn latency_seconds(&self, latency: Latency) -> f64 {
        self.processor.latency_with(&Settings::default().with_latency(latency)) as f64 / self.rate
    }

    pub fn show_latency(&self, latency: Latency) {
        self.link.latency_ms.store(1000.0 * self.latency_seconds(latency) as f32, Relaxed);
        self.link.repaint.request_repaint();
    }

    /// Forgets all notes, and all sound that is not frozen.
    pub fn reset(&mut self) {
        self.net.clear();
        self.hand_keys = 0;
        self.net.attempt(|| self.processor.reset_but_for_freeze());
    }

    /// Takes the shapes, if the editor or a loaded state has changed them.
    pub fn take_shapes(&mut self, params: &HostParams) {
        if let Some(shapes) = params.shapes.news(&mut self.shapes_seen) {
            self.net.attempt(|| self.processor.set_shapes(&shapes));
        }
    }

    /// Takes a file that has been loaded, and what the editor has done to it.
    pub fn take_file(&mut self, params: &HostParams) {
        // A load that has ended by now has left its news.
        self.is_file_loading = params.file.is_loading();
        if let Some(file) = params.file.news(&mut self.file_seen) {
            self.net.attempt(|| self.processor.set_file(file));
            self.stay_awake();
        }
        while let Some(audition) = self.link.auditions.pop() {
            self.net.attempt(|| self.processor.audition(audition));
            self.stay_awake();
        }
    }

    /// Presses and releases the keys that have changed in the editor. After a reset, those that are latched sound again.
    pub fn take_hand_keys(&mut self, params: &HostParams) {
        let keys = self.link.touched_key.get() | params.latched_keys.get();
        let changed = std::mem::replace(&mut self.hand_keys, keys) ^ keys;
        for key in (0..128).take_while(|key| changed >> key != 0).filter(|key| changed >> key & 1 == 1) {
            let note = Note::on_key(key);
            self.receive(if keys >> key & 1 == 1 {
                KeyEvent::Press(note, HAND_VELOCITY)
            } else {
                KeyEvent::Release(note)
            });
        }
    }

    /// Takes a frozen sound or moment that they have chosen, before `length` samples with these settings.
    pub fn take_freeze(&mut self, params: &HostParams, settings: &Settings, length: usize) {
        let mut seen = self.capture_seen;
        if let Some(Some(capture)) = params.frozen.capture.news(&mut seen).as_deref() {
            let is_wanted = capture.count > 0 && (self.capture_waited as f64) < HAND_BACK_SECONDS * self.rate;
            if is_wanted && !settings.freeze {
                self.capture_waited += length;
                return;
            }
            let restore = || {
                self.processor.restore(capture);
                self.processor.capture_version()
            };
            // After a state with no sound of its own, one that is frozen already stays.
            self.capture_offered = is_wanted.then(|| self.net.attempt(restore)).flatten();
        }
        (self.capture_seen, self.capture_waited) = (seen, 0);
        if settings.freeze {
            let seconds = self.link.freeze_at.swap(f64::NAN, Relaxed);
            if !seconds.is_nan() {
                self.net.attempt(|| self.processor.move_freeze(seconds));
            }
        }
    }

    pub fn is_sounding(&self, note: Note) -> bool {
        self.processor.sounding_notes().any(|sounding| sounding == note)
    }

    /// Leaves the frozen sound where a state can be saved from, if it has changed.
    pub fn offer_capture(&mut self, params: &HostParams) {
        let version = Some(self.processor.capture_version());
        let copy = |capture: &mut Option<_>| {
            _ = self.net.attempt(|| capture.as_mut().map(|capture| self.processor.capture(capture)))
        };
        if self.capture_offered != version && params.frozen.capture.try_edit(&mut self.capture_seen, copy) {
            self.capture_offered = version;
        }
    }

    pub fn receive(&mut self, event: KeyEvent) {
        self.net.attempt(|| self.processor.receive(event));
        self.stay_awake();
    }

    fn stay_awake(&mut self) {
        self.until_rest = (REST_SECONDS * self.rate) as usize;
    }

    /// Processes one range of a block of one or two channels. `transport` moves on with it.
    pub fn process(
        &mut self,
        block: &mut [&mut [f32]],
        mut range: Range<usize>,
        settings: &Settings,
        transport: &mut Transport,
    ) {
        let settings = &self
            .net
            .attempt(|| self.processor.stand_in_for_file(settings, self.is_file_loading))
            .unwrap_or(*settings);
        while !range.is_empty() {
            let part = range.start..range.start + range.len().min(MAX_SAMPLES).min(self.until_snapshot);
            let later = transport.later(part.len() as f64 / self.rate);
            range.start = part.end;
            match block {
                [mono] => self.process_part(&mut [&mut mono[part]], settings, transport),
                [left, right] => {
                    self.process_part(&mut [&mut left[part.clone()], &mut right[part]], settings, transport);
                }
                _ => {}
            }
            *transport = later;
        }
    }

    fn process_part(&mut self, part: &mut [&mut [f32]], settings: &Settings, transport: &Transport) {
        let (length, watched) = (part[0].len(), self.link.is_watched());
        if watched {
            self.meter(0, part);
        }
        let latency = self.processor.latency_with(settings);
        self.net.process(part, latency, |part| self.processor.process(part, settings, transport));
        if watched {
            self.meter(1, part);
        }
        if self.processor.is_playing_file() {
            self.stay_awake();
        }
        self.until_rest = self.until_rest.saturating_sub(length);
        self.until_snapshot -= length;
        if self.until_snapshot == 0 {
            self.until_snapshot = (self.rate / SNAPSHOTS_PER_SECOND).round() as usize;
            if watched && self.until_rest > 0 {
                self.send_snapshot();
            }
        }
    }

    fn meter(&mut self, meter: usize, part: &[&mut [f32]]) {
        let mut is_sounding = false;
        for (peak, samples) in self.link.peaks[meter].iter().zip(part.iter().cycle()) {
            let finite = samples.iter().filter(|sample| sample.is_finite());
            let highest = finite.fold(0.0, |highest, sample| sample.abs().max(highest));
            peak.fetch_max(highest, Relaxed);
            is_sounding |= highest > SILENCE;
        }
        if is_sounding {
            self.stay_awake();
        }
    }

    fn send_snapshot(&mut self) {
        if !self.link.snapshots.is_full() {
            self.net.attempt(|| {
                self.link.snapshots.push(self.processor.snapshot(&mut self.snapshot_taker)).is_ok()
            });
        }
        self.link.repaint.request_repaint();
    }
}
