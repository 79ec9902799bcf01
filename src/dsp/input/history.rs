//! The ring that holds the recent input of a live insert.

use std::ops::Range;

use super::capture::{Capture, HEADS, PIN_REACH_SECONDS};
use super::reel::Reel;
use super::source::{Source, read_ring};
use crate::dsp::control::geometry::Format;
use crate::dsp::math::buffer::Rows;
use crate::dsp::math::samples::{is_silent, sanitise};

/// How far a live playhead can fall behind.
pub(crate) const REACH_SECONDS: f64 = 48.0;
/// Beyond the playhead's reach: the wait before a freeze is pinned, and what is then kept behind it. That
/// is more than the latency and half a frame.
const MARGIN_SECONDS: f64 = 3.5 * PIN_REACH_SECONDS;

pub(crate) struct History {
    ring: Rows<f32>,
    /// Samples written since the last reset.
    end: i64,
    /// Samples before this one are forgotten.
    start: i64,
    silent_from: i64,
    /// Copies of the sound under frozen playheads, which outlive the ring.
    pins: Box<[Pin]>,
    /// An earlier one that the ring may not hold for as long as a renewed freeze fades from it.
    fading: Pin,
    pub reel: Reel,
}

#[derive(Clone)]
struct Pin {
    start: Option<i64>,
    samples: Rows<f32>,
}

impl History {
    /// For a playhead that falls behind by no more than `reach` seconds, with or without its bands' heads.
    pub fn new(format: Format, reach: f64, has_bands: bool) -> Self {
        let rows = |seconds| Rows::new(format.channels, format.samples(seconds) as usize);
        let pin = Pin { start: None, samples: rows(2.0 * PIN_REACH_SECONDS) };
        Self {
            ring: rows(reach + MARGIN_SECONDS),
            end: 0,
            start: 0,
            silent_from: 0,
            fading: pin.clone(),
            pins: vec![pin; if has_bands { HEADS } else { 1 }].into(),
            reel: Reel::default(),
        }
    }

    pub fn reset(&mut self) {
        (self.end, self.start, self.silent_from) = (0, 0, 0);
        self.unpin();
    }

    /// Forgets all sound but what is pinned. Time goes on.
    pub fn forget(&mut self) {
        self.start = self.end;
    }

    fn held(&self) -> Range<i64> {
        (self.end - self.ring[0].len() as i64).max(self.start)..self.end
    }

    pub fn unpin(&mut self) {
        self.pins.iter_mut().chain([&mut self.fading]).for_each(|pin| pin.start = None);
    }

    /// Appends `count` samples of each channel. A channel that is not given is silent.
    pub fn push<'a>(&mut self, mut channels: impl Iterator<Item = &'a [f32]>, count: usize) {
        debug_assert!(count <= self.ring[0].len());
        for row in self.ring.iter_mut() {
            let (wrapped, ahead) = row.split_at_mut(self.end as usize % row.len());
            let first = count.min(ahead.len());
            let input = channels.next();
            for (part, from) in [(&mut ahead[..first], 0), (&mut wrapped[..count - first], first)] {
                match input {
                    Some(input) => part.copy_from_slice(&input[from..][..part.len()]),
                    None => part.fill(0.0),
                }
                sanitise(part);
                if !is_silent(part) {
                    self.silent_from = self.end + count as i64;
                }
            }
        }
        self.end += count as i64;
    }

    /// Keeps the sound around each of these positions for good.
    pub fn pin(&mut self, positions: impl Iterator<Item = i64>) {
        let held = self.held();
        if self.pins[0]
            .start
            .is_some_and(|start| start < held.start.max(held.end - self.ring[0].len() as i64 / 2))
        {
            std::mem::swap(&mut self.pins[0], &mut self.fading);
        }
        for (pin, position) in self.pins.iter_mut().zip(positions) {
            let start = position - pin.samples[0].len() as i64 / 2;
            pin.start = Some(start);
            for (channel, samples) in pin.samples.iter_mut().enumerate() {
                if !self.reel.read(channel, start, samples) {
                    read_ring(&self.ring[channel], held.clone(), start, samples);
                }
            }
        }
    }

    /// Copies the pinned sound, if there is any. `capture` has this history's format.
    pub fn capture(&self, capture: &mut Capture) {
        capture.count = 0;
        for (head, pin) in self.pins.iter().enumerate().filter(|(_, pin)| pin.start.is_some()) {
            let first = self.pins.iter().position(|other| other.start == pin.start).unwrap_or(head);
            capture.heads[head] = if first < head { capture.heads[first] } else { capture.count as u8 };
            if first == head {
                capture.excerpts[capture.count].take(&pin.samples);
                capture.count += 1;
            }
        }
    }

    /// Pins a captured sound of this format before all that the ring holds, and gives each head's position.
    pub fn restore(&mut self, capture: &Capture) -> [i64; HEADS] {
        let length = self.pins[0].samples[0].len() as i64;
        let starts = capture
            .heads
            .map(|excerpt| self.end - self.ring[0].len() as i64 - (2 + i64::from(excerpt)) * length);
        for (head, pin) in self.pins.iter_mut().enumerate() {
            pin.start = Some(starts[head]);
            // A reading finds the first pin that holds it.
            if !starts[..head].contains(&starts[head]) {
                let excerpt = &capture.excerpts[usize::from(capture.heads[head])];
                pin.samples
                    .iter_mut()
                    .enumerate()
                    .for_each(|(channel, samples)| excerpt.read(channel, samples));
            }
        }
        starts.map(|start| start + length / 2)
    }
}

impl Source for History {
    fn read(&self, channel: usize, start: i64, out: &mut [f32]) {
        let held = self.held();
        if start < held.start {
            if self.reel.read(channel, start, out) {
                return;
            }
            let pinned = self.pins.iter().chain([&self.fading]).find_map(|pin| {
                let offset = usize::try_from(start - pin.start?).ok()?;
                pin.samples[channel].get(offset..offset + out.len())
            });
            if let Some(samples) = pinned {
                return out.copy_from_slice(samples);
            }
        }
        read_ring(&self.ring[channel], held, start, out);
    }

    fn end(&self) -> i64 {
        self.end
    }

    fn silent_from(&self) -> i64 {
        self.silent_from
    }
}
