//! A recording as a player's engine sees it: counted from the last seek, with its loop laid end to end.
//!
//! The engine then never jumps at a loop's end, so notes go on through it at any speed.

use super::source::{NO_END, Padded, Source};
use crate::dsp::math::window::smooth_step;

#[derive(Clone, Copy, PartialEq)]
pub(crate) struct Loop {
    pub start: i64,
    pub end: i64,
    /// The length of the crossfade at its seam. At 1, a loop of the whole recording is joined as it is.
    pub fade: i64,
}

/// Which sample of the recording lies at each position.
#[derive(Clone, Copy, PartialEq)]
pub(crate) struct Layout {
    /// The sample at position 0, before any laps are taken off.
    pub origin: i64,
    /// Where playing went on from. If that is outside the loop, the recording leads into it on that side.
    pub entry: i64,
    pub looped: Option<Loop>,
}

impl Layout {
    /// The loop, if a position lies in one of its laps.
    pub fn loop_at(&self, position: i64) -> Option<Loop> {
        let sample = self.origin + position;
        self.looped.filter(|looped| {
            (sample >= looped.start || self.entry >= looped.start)
                && (sample < looped.end || self.entry < looped.end)
        })
    }

    pub fn sample(&self, position: i64) -> i64 {
        let sample = self.origin + position;
        self.loop_at(position)
            .map_or(sample, |Loop { start, end, .. }| start + (sample - start).rem_euclid(end - start))
    }
}

pub(crate) struct Unrolled<'a> {
    pub recording: Padded<'a>,
    pub layout: Layout,
}

impl Unrolled<'_> {
    /// Fills `out` from sample `from` on with the sound after `centre`, turned by half a turn about that sample.
    fn read_mirrored(&self, channel: usize, centre: i64, from: i64, out: &mut [f32]) {
        let mut pivot = [0.0];
        self.recording.read(channel, centre, &mut pivot);
        self.recording.read(channel, 2 * centre - from + 1 - out.len() as i64, out);
        out.reverse();
        out.iter_mut().for_each(|sample| *sample = 2.0 * pivot[0] - *sample);
    }

    /// Crossfades the part of `out`, from `sample` on, that lies at the seam before or after it.
    ///
    /// The loop's end fades into what precedes its start, so that its first hit is whole. At the start of
    /// the recording nothing does, and what follows its end fades into the start instead. If nothing follows either,
    /// the end fades into the start's mirror image, which meets the start with the same value and slope.
    fn blend(&self, channel: usize, Loop { start, end, fade }: Loop, position: i64, out: &mut [f32]) {
        let has_sequel = end + fade <= self.recording.end();
        let (fades_end, sample) = (start >= fade || !has_sequel, self.layout.sample(position));
        let is_mirrored = start < fade && fades_end;
        let (from, other) = if fades_end { (end - fade, start - fade) } else { (start, end) };
        let across_seam = position + if fades_end { end - sample } else { start - sample - 1 };
        if (is_mirrored && fade == 1) || self.layout.loop_at(across_seam).is_none() {
            return;
        }
        let (first, mut others) = (from.max(sample), [0.0; 64]);
        let count = ((from + fade).min(sample + out.len() as i64) - first).max(0) as usize;
        let parts =
            out.get_mut((first - sample) as usize..).unwrap_or_default()[..count].chunks_mut(others.len());
        for (part, done) in parts.zip((first - from..).step_by(others.len())) {
            match is_mirrored {
                true => self.read_mirrored(channel, start, other + done, &mut others[..part.len()]),
                false => self.recording.read(channel, other + done, &mut others[..part.len()]),
            }
            for ((out, other), index) in part.iter_mut().zip(others).zip(done..) {
                let along = smooth_step((index as f32 + 0.5) / fade as f32);
                *out += (other - *out) * if fades_end { along } else { 1.0 - along };
            }
        }
    }
}

impl Source for Unrolled<'_> {
    fn read(&self, channel: usize, mut position: i64, mut out: &mut [f32]) {
        while !out.is_empty() {
            let sample = self.layout.sample(position);
            let edges = self.layout.looped.into_iter().flat_map(|looped| [looped.start, looped.end]);
            let to_edge = edges.map(|edge| edge - sample).find(|&distance| distance > 0).unwrap_or(i64::MAX);
            let (part, rest) = out.split_at_mut(to_edge.min(out.len() as i64) as usize);
            self.recording.read(channel, sample, part);
            if let Some(looped) = self.layout.loop_at(position) {
                self.blend(channel, looped, position, part);
            }
            (position, out) = (position + part.len() as i64, rest);
        }
    }

    fn end(&self) -> i64 {
        match self.layout.looped {
            Some(looped) if self.layout.entry < looped.end => NO_END,
            _ => self.recording.end() - self.layout.origin,
        }
    }
}
