//! A job's map of tempo and metre, as a host would report it.

use super::job::Job;
use crate::dsp::control::geometry::Format;
use crate::dsp::math::error::{Error, ErrorKind};
use crate::dsp::playhead::{BEATS_PER_BAR, Transport, usable_bpm};

/// A position this little past a bar line is on it.
const SAME_BARS: f64 = 1e-6;

/// From here the tempo and the metre are steady.
#[derive(Clone, Copy)]
struct Section {
    seconds: f64,
    beat: f64,
    bpm: f64,
    /// The beat on which its metre began, and the number of that bar.
    first_bar: (f64, i64),
    beats_per_bar: f64,
}

pub(super) struct Song {
    format: Format,
    /// In order, and never empty.
    sections: Vec<Section>,
}

impl Song {
    pub fn new(job: &Job, format: Format) -> Result<Self, Error> {
        let tempos = job.tempo_map.iter().map(|&(beat, bpm)| (beat, Some(bpm), None));
        let metres = job.metres.iter().map(|&(beat, beats)| (beat, None, Some(beats)));
        let mut changes: Vec<_> = tempos.chain(metres).collect();
        changes.sort_by(|a, b| a.0.total_cmp(&b.0));
        let bpm = usable_bpm(Some(job.bpm));
        let mut last = Section { seconds: 0.0, beat: 0.0, bpm, first_bar: (0.0, 0), beats_per_bar: 4.0 };
        let mut sections = Vec::new();
        for (beat, bpm, beats_per_bar) in changes {
            let mut next = Section {
                seconds: last.seconds + (beat - last.beat) * 60.0 / last.bpm,
                beat,
                bpm: bpm.unwrap_or(last.bpm),
                beats_per_bar: beats_per_bar.unwrap_or(last.beats_per_bar),
                ..last
            };
            if !((0.0..f64::INFINITY).contains(&beat)
                && (1.0..f64::INFINITY).contains(&next.bpm)
                && BEATS_PER_BAR.contains(&next.beats_per_bar))
            {
                return Err(ErrorKind::Argument.because(format!(
                    "the song cannot have {} BPM and bars of {} beats from beat {beat}",
                    next.bpm, next.beats_per_bar
                )));
            }
            if beats_per_bar.is_some() {
                let bars = ((beat - last.first_bar.0) / last.beats_per_bar - SAME_BARS).ceil();
                next.first_bar = (beat, last.first_bar.1.saturating_add(bars as i64));
            }
            sections.extend((beat > last.beat).then_some(last));
            last = next;
        }
        sections.push(last);
        Ok(Self { format, sections })
    }

    /// The report at `time`, and when the next is due. A song with one tempo and one metre reports no position, so
    /// that a key may begin a new bar.
    pub fn at(&self, time: i64) -> (Transport, i64) {
        let start = |section: &Section| self.format.samples(section.seconds.min(1e9));
        let passed = self.sections.partition_point(|section| start(section) <= time).max(1);
        let Section { seconds, beat, bpm, first_bar, beats_per_bar } = self.sections[passed - 1];
        let mut transport =
            Transport { tempo: Some(bpm), beats_per_bar: Some(beats_per_bar), ..Transport::default() };
        if self.sections.len() > 1 {
            let now = time as f64 / self.format.rate;
            let beat = beat + (now - seconds) * bpm / 60.0;
            let bars = ((beat - first_bar.0) / beats_per_bar).floor().max(0.0);
            (transport.beat, transport.seconds) = (Some(beat), Some(now));
            transport.bar_start = Some(first_bar.0 + bars * beats_per_bar);
            transport.bar = Some(first_bar.1.saturating_add(bars as i64));
        }
        (transport, self.sections.get(passed).map_or(i64::MAX, start))
    }
}
