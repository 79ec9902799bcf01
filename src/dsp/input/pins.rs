//! Copies of the sound under frozen heads, which outlive the source that they were taken from.

use super::capture::{Capture, HEADS, PIN_REACH_SECONDS};
use super::source::{NO_END, Source};
use super::sources::{SourceId, Sources};
use crate::dsp::control::geometry::Format;
use crate::dsp::math::buffer::Rows;

#[derive(Clone)]
struct Pin {
    /// The position of its first sample.
    start: i64,
    samples: Rows<f32>,
}

/// One pin for each head. They keep the positions that their sound had in its source.
pub(super) struct Pins {
    /// `None` while nothing is pinned.
    source: Option<SourceId>,
    pins: Box<[Pin]>,
}

impl Pins {
    pub fn new(format: Format, heads: usize) -> Self {
        let samples = Rows::new(format.channels, format.samples(2.0 * PIN_REACH_SECONDS) as usize);
        Self { source: None, pins: vec![Pin { start: 0, samples }; heads].into() }
    }

    pub fn clear(&mut self) {
        self.source = None;
    }

    pub fn is_of(&self, source: SourceId) -> bool {
        self.source == Some(source)
    }

    /// Whether the first pin is of another source than the input, or of the input before this sample.
    pub fn lies_before(&self, sample: i64) -> bool {
        self.source.is_some_and(|source| source != SourceId::Input || self.pins[0].start < sample)
    }

    /// Takes over the first pin of `other`, which must be pinned anew.
    pub fn take_first(&mut self, other: &mut Self) {
        std::mem::swap(&mut self.pins[0], &mut other.pins[0]);
        self.source = other.source.take();
    }

    /// Copies the sound around each of these samples of one source.
    pub fn pin(&mut self, source: SourceId, samples: impl Iterator<Item = i64>, sources: Sources<'_>) {
        self.source = Some(source);
        for (pin, sample) in self.pins.iter_mut().zip(samples) {
            pin.start = sample - pin.samples[0].len() as i64 / 2;
            for (channel, samples) in pin.samples.iter_mut().enumerate() {
                sources.get(source).read(channel, pin.start, samples);
            }
        }
    }

    /// `capture` has the format of these pins.
    pub fn capture(&self, capture: &mut Capture) {
        capture.count = 0;
        for (head, pin) in self.pins.iter().enumerate().filter(|_| self.source.is_some()) {
            let first = self.pins.iter().position(|other| other.start == pin.start).unwrap_or(head);
            capture.heads[head] = if first < head { capture.heads[first] } else { capture.count as u8 };
            if first == head {
                capture.excerpts[capture.count].take(&pin.samples);
                capture.count += 1;
            }
        }
    }

    /// Becomes the `source` in which a capture's excerpts lie end to end, and gives each head's position in it.
    pub fn restore(&mut self, source: SourceId, capture: &Capture) -> [i64; HEADS] {
        let length = self.pins[0].samples[0].len() as i64;
        let starts = capture.heads.map(|excerpt| i64::from(excerpt) * length);
        self.source = Some(source);
        for (head, pin) in self.pins.iter_mut().enumerate() {
            pin.start = starts[head];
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

    /// These samples, if one pin holds them all.
    pub fn holding(&self, channel: usize, start: i64, length: usize) -> Option<&[f32]> {
        self.pins.iter().find_map(|pin| {
            let offset = usize::try_from(start - pin.start).ok()?;
            pin.samples[channel].get(offset..offset + length)
        })
    }
}

impl Source for Pins {
    fn read(&self, channel: usize, start: i64, out: &mut [f32]) {
        match self.holding(channel, start, out.len()) {
            Some(samples) => out.copy_from_slice(samples),
            None => out.fill(0.0),
        }
    }

    fn end(&self) -> i64 {
        NO_END
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::dsp::input::source::Padded;

    #[test]
    fn a_captured_sound_comes_back_under_each_head() {
        let format = Format::new(1000.0, 1).unwrap();
        let ramp = vec![(0..2000).map(|index| index as f32 / 2000.0).collect::<Vec<_>>()];
        let (mut pins, mut capture) = (Pins::new(format, HEADS), Capture::new(format));
        let frozen_at = |head: usize| if head < 4 { 500 } else { 1500 };
        pins.pin(SourceId::Input, (0..HEADS).map(frozen_at), Sources::only(&Padded(&ramp)));
        pins.capture(&mut capture);
        assert_eq!(capture.count, 2);

        let mut restored = Pins::new(format, HEADS);
        for (head, position) in restored.restore(SourceId::Capture(1), &capture).into_iter().enumerate() {
            let mut sample = [0.0];
            restored.read(0, position, &mut sample);
            assert!((sample[0] - frozen_at(head) as f32 / 2000.0).abs() < 1e-4, "{head}");
        }
    }
}
