//! Runs a job's playhead alone, to learn when things are heard.

use super::timeline::Timeline;
use crate::dsp::control::params::Param;
use crate::dsp::input::source::Source;
use crate::dsp::input::sources::Sources;
use crate::dsp::playhead::{Playhead, ReadPosition};

pub(super) struct DryRun<'a> {
    pub playhead: Playhead,
    pub timeline: &'a Timeline,
    pub source: &'a dyn Source,
}

/// The samples until a moving head leaves a recording of this length.
fn time_left(position: ReadPosition, length: usize) -> Option<f64> {
    match position.speed {
        0.0 => None,
        speed if speed > 0.0 => Some((length as f64 - position.sample) / speed),
        speed => Some((position.sample + 1.0) / -speed),
    }
}

impl DryRun<'_> {
    /// Comes to `time`. Says until when the heads move in straight lines.
    fn advance(&mut self, time: i64) -> i64 {
        let change = self.timeline.play(time, &mut self.playhead, Sources::only(self.source));
        self.playhead.run_due(time, Sources::only(self.source));
        change.min(self.playhead.due())
    }

    fn positions(&self, time: i64) -> impl Iterator<Item = ReadPosition> {
        self.playhead.settings().heads(self.playhead.reading().positions(time))
    }

    /// Until the last moving head leaves the recording.
    pub fn natural_length(mut self) -> usize {
        let (length, keys_end) = (self.source.end() as usize, self.timeline.keys_end as usize);
        if self.timeline.has_cycles() {
            let freezes = self.timeline.ever(Param::Freeze, |settings| settings.freeze);
            let length = self.timeline.time_in_cycles(length);
            return if freezes { length.max(keys_end) } else { length };
        }
        let mut time = 0;
        loop {
            let (until, changes) = (self.advance(time), self.timeline.changes_after(time));
            let left =
                self.positions(time).filter_map(|position| time_left(position, length)).reduce(f64::max);
            let paused = self
                .positions(time)
                .any(|position| position.speed == 0.0 && (0.0..length as f64).contains(&position.sample));
            match left.map(|left| time.saturating_add(left.max(0.0).round() as i64)) {
                Some(end) if end <= until && !(paused && changes) => return end as usize,
                None if !changes && self.playhead.due() == i64::MAX => {
                    return length.max(keys_end).max(time as usize);
                }
                _ => time = until,
            }
        }
    }

    /// When the slowest moving head first comes to each of these boundaries between samples, up to `end`.
    pub fn arrivals(mut self, samples: &[usize], end: usize) -> Vec<Option<usize>> {
        if self.timeline.has_cycles() {
            return samples
                .iter()
                .map(|&sample| Some(self.timeline.time_in_cycles(sample)).filter(|&time| time <= end))
                .collect();
        }
        let (mut order, mut found, mut time) =
            (Vec::from_iter(0..samples.len()), vec![None; samples.len()], 0);
        order.sort_by_key(|&index| samples[index]);
        while time <= end as i64 {
            let until = self.advance(time).min(end as i64 + 1);
            let moving = self
                .positions(time)
                .filter_map(|head| Some((head, time_left(head, self.source.end() as usize)?)));
            if let Some((head, _)) = moving.max_by(|a, b| a.1.total_cmp(&b.1)) {
                // In reverse, a sample is played from its far side.
                let from = head.sample + f64::from(head.speed < 0.0);
                let to = from + head.speed * (until - time) as f64;
                let first = order.partition_point(|&index| (samples[index] as f64) < from.min(to) - 1e-6);
                for &index in
                    order[first..].iter().take_while(|&&index| samples[index] as f64 <= from.max(to) + 1e-6)
                {
                    let arrival =
                        (time as f64 + (samples[index] as f64 - from) / head.speed).round() as usize;
                    found[index] = found[index].or((arrival <= end).then_some(arrival));
                }
            }
            time = until;
        }
        found
    }
}
