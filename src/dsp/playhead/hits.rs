//! Cues a restart as of each hit's onset.

use super::cue::{Act, Cue};
use crate::dsp::analysis::onsets::FluxOnsets;
use crate::dsp::control::geometry::Format;
use crate::dsp::input::source::Source;

pub(super) struct Hits {
    onsets: FluxOnsets,
    /// By how many samples hits are looked for ahead of their time, in an input that is all there.
    foresight: i64,
    /// The onset of one that has been found ahead of its time, and of the latest that has been cued.
    coming: Option<i64>,
    latest: Option<i64>,
}

impl Hits {
    pub fn new(format: Format) -> Self {
        Self { onsets: FluxOnsets::new(format), foresight: 0, coming: None, latest: None }
    }

    pub fn look_ahead(&mut self, samples: i64) {
        self.foresight = samples;
    }

    pub fn stop(&mut self) {
        self.onsets.stop();
        self.coming = None;
    }

    pub fn reset(&mut self) {
        self.stop();
        self.latest = None;
    }

    pub fn latest(&self) -> Option<i64> {
        self.latest
    }

    pub fn due(&self) -> i64 {
        self.coming.or(self.onsets.due().map(|due| due - self.foresight)).unwrap_or(i64::MAX)
    }

    /// Listens to the input up to `time`, and gives the next hit above this level that is due by then.
    pub fn next_cue(&mut self, time: i64, level_db: f64, input: &dyn Source) -> Option<Cue> {
        if self.onsets.due().is_none() {
            self.onsets.listen(input, time, f32::INFINITY);
        }
        while self.coming.is_none() {
            let end = self.onsets.due().filter(|&end| end <= time + self.foresight)?;
            self.coming = self.onsets.listen(input, end, 10f32.powf(level_db as f32 / 20.0));
        }
        let onset = self.coming.take_if(|&mut onset| onset <= time)?;
        self.latest = Some(onset);
        Some(Act::Restart.since(onset))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::dsp::input::source::Padded;
    use crate::dsp::math::simd::checks::test_values;

    #[test]
    fn a_hit_above_the_level_is_cued_once_as_of_its_onset_and_with_foresight_on_time() {
        let mut input = vec![vec![0.0; 48_000]];
        for (start, level) in [(9600, 0.5), (28_800, 0.01)] {
            for (index, value) in test_values(2000, 1).iter().enumerate() {
                input[0][start + index] = level * value * (-(index as f32) / 300.0).exp();
            }
        }
        for (foresight, lateness) in [(0, 1..480), (960, 0..1)] {
            let mut hits = Hits::new(Format::new(48_000.0, 1).unwrap());
            hits.look_ahead(foresight);
            let cued = |time| Some((time, hits.next_cue(time, -20.0, &Padded(&input))?.since));
            let [(time, onset)] = (0..48_000).filter_map(cued).collect::<Vec<_>>()[..] else { panic!() };
            assert!(onset.abs_diff(9600) <= 48 && lateness.contains(&(time - onset)), "{time} {onset}");
        }
    }
}
