//! A recording as the heads read it, in a render, a player or the plugin.
//!
//! Its loop is laid end to end. So a head never jumps at the loop's end, and notes go on through it at any speed.

use std::ops::Range;

use super::seam::Loop;
use super::source::{NO_END, Padded, Recording, Source, silence_outside};

/// Which sample of a recording lies at each position.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Layout {
    /// The sample at position 0, before any laps are taken off.
    pub origin: i64,
    pub ends: Ends,
}

/// What a head comes to at the ends of a clip's range.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Ends {
    /// Silence lies outside these samples.
    Silent { start: i64, end: i64 },
    /// The loop repeats. If the sample from which playing `enters` lies outside it, the recording leads in on that side.
    Joined { looped: Loop, enters: i64 },
}

impl Layout {
    /// Plays this range once, from position 0.
    pub fn once(range: Range<usize>) -> Self {
        let (start, end) = (range.start as i64, range.end as i64);
        Self { origin: start, ends: Ends::Silent { start, end } }
    }

    /// Repeats a loop from position 0 on. Before that lies what the recording has before it.
    pub fn entering(looped: Loop) -> Self {
        Self { origin: looped.start, ends: Ends::Joined { looped, enters: looped.start - 1 } }
    }

    /// Repeats a loop in both directions. A lap begins at position 0.
    pub fn within(looped: Loop) -> Self {
        Self { origin: looped.start, ends: Ends::Joined { looped, enters: looped.start } }
    }

    /// The samples that are played or repeated.
    pub fn range(&self) -> Range<i64> {
        match self.ends {
            Ends::Silent { start, end } | Ends::Joined { looped: Loop { start, end, .. }, .. } => start..end,
        }
    }

    pub fn looped(&self) -> Option<Loop> {
        if let Ends::Joined { looped, .. } = self.ends { Some(looped) } else { None }
    }

    /// Whether a head that turns round can leave the loop.
    pub fn has_lead_in(&self) -> bool {
        matches!(self.ends, Ends::Joined { enters, .. } if !self.range().contains(&enters))
    }

    /// The loop, if a position lies in one of its laps.
    fn loop_at(&self, position: i64) -> Option<Loop> {
        let (Ends::Joined { looped, enters }, sample) = (self.ends, self.origin + position) else {
            return None;
        };
        (sample.max(enters) >= looped.start && sample.min(enters) < looped.end).then_some(looped)
    }

    pub fn sample(&self, position: i64) -> i64 {
        let sample = self.origin + position;
        self.loop_at(position).map_or(sample, |looped| looped.wrap(sample))
    }

    /// As [`sample`](Self::sample), between two samples.
    pub fn exact_sample(&self, position: f64) -> f64 {
        self.sample(position.floor() as i64) as f64 + position.rem_euclid(1.0)
    }

    /// The position that a sample has in the first lap, if it is in the range.
    pub fn position_of(&self, sample: f64) -> Option<f64> {
        self.range().contains(&(sample.floor() as i64)).then_some(sample - self.origin as f64)
    }

    /// Whether a sample lies further than this many samples from both ends of the range.
    pub fn is_clear_of_ends(&self, sample: f64, reach: f64) -> bool {
        let Range { start, end } = self.range();
        (sample - start as f64).abs() > reach && (sample - end as f64).abs() > reach
    }
}

#[derive(Clone, PartialEq)]
pub(crate) struct Clip<R> {
    pub recording: R,
    pub layout: Layout,
}

impl<R: Recording> Clip<R> {
    /// What lies at a position, as a share of the whole recording.
    pub fn share_at(&self, position: f64) -> f64 {
        (self.layout.exact_sample(position) / self.recording.length() as f64).clamp(0.0, 1.0)
    }

    /// The position in the first lap that is nearest to a share of the whole recording.
    pub fn position_near(&self, share: f64) -> i64 {
        let (sample, range) = ((share * self.recording.length() as f64).round() as i64, self.layout.range());
        sample.clamp(range.start, range.end - 1) - self.layout.origin
    }
}

impl<R: Recording> Source for Clip<R> {
    fn read(&self, channel: usize, mut position: i64, mut out: &mut [f32]) {
        let (layout, range) = (&self.layout, self.layout.range());
        if layout.looped().is_none() {
            let (sample, inside) = silence_outside(range, layout.origin + position, out);
            return Padded(&self.recording).read(channel, sample, inside);
        }
        while !out.is_empty() {
            let sample = layout.sample(position);
            let to_edge = [range.start, range.end].into_iter().map(|edge| edge - sample).find(|&way| way > 0);
            // A loop of one sample would be a steady offset, and is what is left of a range with no length.
            if layout.loop_at(position).is_some_and(|looped| looped.length() == 1)
                && layout.loop_at(position + out.len() as i64 - 1).is_some()
            {
                return out.fill(0.0);
            }
            let (part, rest) = out.split_at_mut(to_edge.unwrap_or(i64::MAX).min(out.len() as i64) as usize);
            Padded(&self.recording).read(channel, sample, part);
            if let Some(looped) = layout.loop_at(position) {
                let across_seam = if looped.fades_start() { looped.start - 1 } else { looped.end } - sample;
                if layout.loop_at(position + across_seam).is_some() {
                    looped.crossfade(&self.recording, channel, sample, part);
                }
            }
            (position, out) = (position + part.len() as i64, rest);
        }
    }

    fn end(&self) -> i64 {
        match self.layout.ends {
            Ends::Silent { end, .. } => end - self.layout.origin,
            Ends::Joined { looped, enters } if enters < looped.end => NO_END,
            Ends::Joined { .. } => self.recording.length() as i64 - self.layout.origin,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Of a recording whose sample `n` is `n + 1`.
    fn heard(layout: Layout, from: i64) -> [u8; 9] {
        let (clip, mut out) =
            (Clip { recording: vec![(1..=9).map(|n| n as f32).collect::<Vec<_>>()], layout }, [0.0; 9]);
        clip.read(0, from, &mut out);
        out.map(|sample| sample as u8)
    }

    #[test]
    fn a_range_is_played_once_entered_or_repeated_in_both_directions() {
        assert_eq!(heard(Layout::once(3..6), -2), [0, 0, 4, 5, 6, 0, 0, 0, 0]);
        assert_eq!(heard(Layout::entering(Loop::cut(3..6)), -2), [2, 3, 4, 5, 6, 4, 5, 6, 4]);
        assert_eq!(heard(Layout::within(Loop::cut(3..6)), -4), [6, 4, 5, 6, 4, 5, 6, 4, 5]);
    }

    #[test]
    fn a_loop_with_no_length_is_silent() {
        assert_eq!(heard(Layout::entering(Loop::cut(3..4)), -2), [2, 3, 0, 0, 0, 0, 0, 0, 0]);
    }

    #[test]
    fn a_loop_that_is_entered_from_behind_has_the_recordings_end_after_it() {
        let layout = Layout { origin: 8, ends: Ends::Joined { looped: Loop::cut(3..6), enters: 8 } };
        assert_eq!((heard(layout, -7), layout.has_lead_in()), ([5, 6, 4, 5, 6, 7, 8, 9, 0], true));
    }
}
