//! All that a live insert can read: its recent input, the clips that its heads are in, and its frozen sound.

use std::ops::Range;

use super::capture::{Capture, HEADS, PIN_REACH_SECONDS};
use super::pins::Pins;
use super::reel::Reel;
use super::source::{Source, read_ring};
use super::sources::{SourceId, Sources, Store};
use crate::dsp::control::geometry::Format;
use crate::dsp::math::buffer::Rows;
use crate::dsp::math::samples::{is_silent, sanitise};

/// How far a live playhead can fall behind.
pub(crate) const REACH_SECONDS: f64 = 48.0;
/// Beyond the playhead's reach: the wait before a freeze is pinned, and what is then kept behind it. That
/// is more than the latency and half a frame.
const MARGIN_SECONDS: f64 = 3.5 * PIN_REACH_SECONDS;

/// The recent input.
struct Ring {
    rows: Rows<f32>,
    /// Samples written since the last reset.
    end: i64,
    /// Samples before this one are forgotten.
    start: i64,
    silent_from: i64,
}

impl Ring {
    fn length(&self) -> i64 {
        self.rows[0].len() as i64
    }

    fn held(&self) -> Range<i64> {
        (self.end - self.length()).max(self.start)..self.end
    }

    fn push<'a>(&mut self, mut channels: impl Iterator<Item = &'a [f32]>, count: usize) {
        debug_assert!(count <= self.rows[0].len());
        for row in self.rows.iter_mut() {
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
}

impl Source for Ring {
    fn read(&self, channel: usize, start: i64, out: &mut [f32]) {
        read_ring(&self.rows[channel], self.held(), start, out);
    }

    fn end(&self) -> i64 {
        self.end
    }
}

pub(crate) struct History {
    ring: Ring,
    pins: Pins,
    /// An earlier frozen sound, which its source may not hold for as long as a renewed freeze fades from it.
    fading: Pins,
    /// How many captures have been restored.
    captures: u32,
    pub reel: Reel,
}

impl History {
    /// For a playhead that falls behind by no more than `reach` seconds, with or without its bands' heads.
    pub fn new(format: Format, reach: f64, has_bands: bool) -> Self {
        let rows = Rows::new(format.channels, format.samples(reach + MARGIN_SECONDS) as usize);
        Self {
            ring: Ring { rows, end: 0, start: 0, silent_from: 0 },
            pins: Pins::new(format, if has_bands { HEADS } else { 1 }),
            fading: Pins::new(format, 1),
            captures: 0,
            reel: Reel::default(),
        }
    }

    pub fn sources(&self) -> Sources<'_> {
        Sources { input: self, store: Some(self) }
    }

    pub fn reset(&mut self) {
        (self.ring.end, self.ring.start, self.ring.silent_from) = (0, 0, 0);
        self.unpin();
    }

    /// Forgets all sound but what is pinned. Time goes on.
    pub fn forget(&mut self) {
        self.ring.start = self.ring.end;
    }

    /// Appends `count` samples of each channel. A channel that is not given is silent.
    pub fn push<'a>(&mut self, channels: impl Iterator<Item = &'a [f32]>, count: usize) {
        self.ring.push(channels, count);
    }

    /// Keeps the sound around each of these samples of one source for good.
    pub fn pin(&mut self, source: SourceId, samples: impl Iterator<Item = i64>) {
        let held = self.ring.held();
        if self.pins.lies_before(held.start.max(held.end - self.ring.length() / 2)) {
            self.fading.take_first(&mut self.pins);
        }
        self.pins.pin(source, samples, Sources { input: &self.ring, store: Some(&self.reel) });
    }

    pub fn unpin(&mut self) {
        self.pins.clear();
        self.fading.clear();
    }

    /// Copies the pinned sound, if there is any. `capture` has this history's format.
    pub fn capture(&self, capture: &mut Capture) {
        self.pins.capture(capture);
    }

    /// Makes a source of a captured sound of this format, and gives each head's position in it.
    pub fn restore(&mut self, capture: &Capture) -> (SourceId, [i64; HEADS]) {
        self.captures = self.captures.wrapping_add(1);
        let source = SourceId::Capture(self.captures);
        (source, self.pins.restore(source, capture))
    }

    fn pins_of(&self, source: SourceId) -> impl Iterator<Item = &Pins> {
        [&self.pins, &self.fading].into_iter().filter(move |pins| pins.is_of(source))
    }
}

/// The input. What has left the ring can still be read where it is pinned.
impl Source for History {
    fn read(&self, channel: usize, start: i64, out: &mut [f32]) {
        let pinned =
            || self.pins_of(SourceId::Input).find_map(|pins| pins.holding(channel, start, out.len()));
        match (start < self.ring.held().start).then(pinned).flatten() {
            Some(samples) => out.copy_from_slice(samples),
            None => self.ring.read(channel, start, out),
        }
    }

    fn end(&self) -> i64 {
        self.ring.end
    }

    fn silent_from(&self) -> i64 {
        self.ring.silent_from
    }
}

impl Store for History {
    fn find(&self, id: SourceId) -> Option<&dyn Source> {
        self.reel.find(id).or_else(|| self.pins_of(id).next().map(|pins| pins as &dyn Source))
    }
}
