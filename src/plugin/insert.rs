//! The audio thread's work: the processor, under a safety net, watched by the editor.

use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;

use super::link::{Link, SNAPSHOTS_PER_SECOND};
use super::params::HostParams;
use super::safety_net::{MAX_SAMPLES, SafetyNet};
use crate::dsp::control::geometry::Format;
use crate::dsp::runtime::snapshot_taker::SnapshotTaker;
use crate::dsp::{Error, Note, Processor, Resolution, Settings, Transport};

/// -100 dB. Below this the editor has nothing to show.
const SILENCE: f32 = 1e-5;
/// Silence for this long has scrolled the last sound out of the picture, so the editor may rest.
const REST_SECONDS: f64 = 8.0;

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
}

impl Insert {
    pub fn new(rate: f64, channels: usize, link: Arc<Link>) -> Result<Self, Error> {
        let processor = Processor::new(rate, channels)?;
        let net = SafetyNet::new(channels, processor.latency(Resolution::Fine), link.clone());
        link.sample_rate.store(rate as f32, Relaxed);
        let snapshot_taker = SnapshotTaker::new(Format::new(rate, channels)?);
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
        })
    }

    /// Whether it can go on in this format.
    pub fn serves(&self, rate: f64, channels: usize) -> bool {
        (self.rate, self.channels) == (rate, channels) && !self.link.has_failed()
    }

    pub fn show_latency(&self, resolution: Resolution) {
        let seconds = self.processor.latency(resolution) as f64 / self.rate;
        self.link.latency_ms.store(1000.0 * seconds as f32, Relaxed);
        self.link.repaint.request_repaint();
    }

    /// Forgets all notes, and all sound that is not frozen.
    pub fn reset(&mut self) {
        self.net.clear();
        self.net.attempt(|| self.processor.reset_but_for_freeze());
    }

    /// Takes what the editor or a loaded state has changed, beside the parameters.
    pub fn take_news(&mut self, params: &HostParams) {
        if let Some(shapes) = params.shapes.news(&mut self.shapes_seen) {
            self.net.attempt(|| self.processor.set_shapes(&shapes));
        }
    }

    pub fn note_on(&mut self, note: Note) {
        self.net.attempt(|| self.processor.press(note));
    }

    pub fn note_off(&mut self, notes: Note) {
        self.net.attempt(|| self.processor.release(notes));
    }

    /// Processes one range of a block of one or two channels. `transport` moves on with it.
    pub fn process(
        &mut self,
        block: &mut [&mut [f32]],
        mut range: Range<usize>,
        settings: &Settings,
        transport: &mut Transport,
    ) {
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
        let latency = self.processor.latency(settings.resolution);
        self.net.process(part, latency, |part| self.processor.process(part, settings, transport));
        if watched {
            self.meter(1, part);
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
        for (peak, samples) in self.link.peaks[meter].iter().zip(part.iter().cycle()) {
            let finite = samples.iter().filter(|sample| sample.is_finite());
            let highest = finite.fold(0.0, |highest, sample| sample.abs().max(highest));
            peak.fetch_max(highest, Relaxed);
            if highest > SILENCE {
                self.until_rest = (REST_SECONDS * self.rate) as usize;
            }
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
