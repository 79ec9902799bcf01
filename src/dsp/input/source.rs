//! Where engines get their samples.

use std::ops::Range;

use crate::dsp::math::samples::sanitise;

/// Later than every position, with room to add to it.
pub(crate) const NO_END: i64 = i64::MAX / 4;

/// Sound that can be read at any position.
pub(crate) trait Source {
    /// Fills `out` from sample `start` on. What the source does not hold is silence.
    fn read(&self, channel: usize, start: i64, out: &mut [f32]);

    /// The first sample that it does not hold, or not yet.
    fn end(&self) -> i64;

    /// From this sample on a live input would not have arrived, so that what it holds there is not known to be silence.
    fn arrived(&self) -> i64 {
        NO_END
    }

    /// From this sample on it may hold other sound than it did for the frame before.
    fn changed_from(&self) -> i64 {
        NO_END
    }

    /// From this sample on it holds only silence.
    fn silent_from(&self) -> i64 {
        self.end()
    }

    /// Fills `out` so that its middle is sample `centre`, in either direction of time.
    fn read_around(&self, channel: usize, centre: i64, backwards: bool, out: &mut [f32]) {
        self.read(channel, centre - out.len() as i64 / 2 + i64::from(backwards), out);
        if backwards {
            out.reverse();
        }
    }
}

/// A whole recording, for a [`Renderer`](crate::Renderer) or a [`Player`](crate::Player) to read at any
/// position.
pub trait Recording {
    /// The number of channels.
    fn channels(&self) -> usize;

    /// The length of each channel in samples.
    fn length(&self) -> usize;

    /// Fills `out` with one channel from sample `start` on. The range lies within the recording.
    fn read(&self, channel: usize, start: usize, out: &mut [f32]);
}

/// One `Vec` per channel. If their lengths differ, the shortest counts.
impl Recording for Vec<Vec<f32>> {
    fn channels(&self) -> usize {
        self.len()
    }

    fn length(&self) -> usize {
        self.iter().map(Vec::len).min().unwrap_or(0)
    }

    fn read(&self, channel: usize, start: usize, out: &mut [f32]) {
        out.copy_from_slice(&self[channel][start..][..out.len()]);
    }
}

/// Lets a player borrow, box or share its recording.
macro_rules! recording_behind {
    ($($pointer:ty),*) => {$(
        impl<R: Recording + ?Sized> Recording for $pointer {
            fn channels(&self) -> usize {
                R::channels(self)
            }

            fn length(&self) -> usize {
                R::length(self)
            }

            fn read(&self, channel: usize, start: usize, out: &mut [f32]) {
                R::read(self, channel, start, out);
            }
        }
    )*};
}

recording_behind!(&R, Box<R>, std::sync::Arc<R>);

/// A recording with silence before and after it.
pub(crate) struct Padded<'a>(pub &'a dyn Recording);

impl Source for Padded<'_> {
    fn read(&self, channel: usize, start: i64, out: &mut [f32]) {
        let (from, inside) = silence_outside(0..self.0.length() as i64, start, out);
        if !inside.is_empty() {
            self.0.read(channel, from as usize, inside);
            sanitise(inside);
        }
    }

    fn end(&self) -> i64 {
        self.0.length() as i64
    }
}

/// Holds no sound at any position.
pub(crate) struct Silence;

impl Source for Silence {
    fn read(&self, _: usize, _: i64, out: &mut [f32]) {
        out.fill(0.0);
    }

    fn end(&self) -> i64 {
        -NO_END
    }

    fn arrived(&self) -> i64 {
        self.end()
    }
}

/// Zeroes the part of `out` that lies outside `held`, and gives the rest with its position.
pub(super) fn silence_outside(held: Range<i64>, start: i64, out: &mut [f32]) -> (i64, &mut [f32]) {
    let length = out.len() as i64;
    let first = (held.start - start).clamp(0, length);
    let last = (held.end - start).clamp(first, length);
    out[..first as usize].fill(0.0);
    out[last as usize..].fill(0.0);
    (start + first, &mut out[first as usize..last as usize])
}

/// Reads a ring that holds these samples, each at its position modulo the length.
pub(crate) fn read_ring(ring: &[f32], held: Range<i64>, start: i64, out: &mut [f32]) {
    let (from, out) = silence_outside(held, start, out);
    let ahead = &ring[from.rem_euclid(ring.len() as i64) as usize..];
    let (first, second) = out.split_at_mut(ahead.len().min(out.len()));
    first.copy_from_slice(&ahead[..first.len()]);
    second.copy_from_slice(&ring[..second.len()]);
}

/// A source as far as it had arrived at some moment, so that all the stages of a frame, and so all its
/// channels, see the same.
pub(crate) struct Until<'a> {
    pub source: &'a dyn Source,
    pub end: i64,
}

impl Source for Until<'_> {
    fn read(&self, channel: usize, start: i64, out: &mut [f32]) {
        self.source.read(channel, start, silence_outside(start..self.end, start, out).1);
    }

    fn end(&self) -> i64 {
        self.source.end().min(self.end)
    }

    fn arrived(&self) -> i64 {
        self.end
    }

    fn changed_from(&self) -> i64 {
        self.source.changed_from()
    }

    fn silent_from(&self) -> i64 {
        self.source.silent_from().min(self.end)
    }
}
