//! The range of the plugin's file, played again and again.

use std::ops::Range;
use std::sync::Arc;

use super::source::{NO_END, Padded, Recording, Source};
use super::unrolled::{Layout, Loop, Unrolled};
use crate::dsp::control::geometry::Format;

/// Any shorter and the seam of a bass note thumps; any longer and it blunts a hit at the range's end.
const SEAM_SECONDS: f64 = 0.01;
/// A seam is compared with this many samples on each of its sides.
const NEIGHBOURS: usize = 32;

/// One or two channels at the stream's rate. Whoever hands it over keeps a handle until the audio thread has dropped
/// all of its own, so that nothing is freed there.
pub(crate) type SharedFile = Arc<dyn Recording + Send + Sync>;

/// The range's first sample lies at position 0. Before that is what the file has before it.
#[derive(Clone)]
pub(crate) struct Laps {
    file: SharedFile,
    looped: Loop,
    /// Whether the stream has one channel for both of the file's.
    is_mixed: bool,
}

impl Laps {
    /// `range` is not empty.
    pub fn new(file: &SharedFile, range: Range<usize>, format: Format) -> Self {
        let (start, end) = (range.start as i64, range.end as i64);
        let is_mixed = format.channels < file.channels();
        let mut laps = Self { file: file.clone(), looped: Loop { start, end, fade: 1 }, is_mixed };
        if !(0..format.channels).all(|channel| laps.joins_smoothly(channel)) {
            laps.looped.fade = format.samples(SEAM_SECONDS).min((end - start) / 2).max(1);
        }
        laps
    }

    /// Whether the waveform bends no more at the seam than beside it, as in a loop that was made to be one.
    fn joins_smoothly(&self, channel: usize) -> bool {
        let (mut samples, Loop { start, end, .. }) = ([0.0f32; 2 * NEIGHBOURS], self.looped);
        let (before, after) = samples.split_at_mut(NEIGHBOURS);
        Padded(self).read(channel, end - NEIGHBOURS as i64, before);
        Padded(self).read(channel, start, after);
        let bend = |middle: usize| (samples[middle - 1] - 2.0 * samples[middle] + samples[middle + 1]).abs();
        let beside =
            (1..NEIGHBOURS - 1).chain(NEIGHBOURS + 1..2 * NEIGHBOURS - 1).map(bend).fold(0.0, f32::max);
        bend(NEIGHBOURS - 1).max(bend(NEIGHBOURS)) <= 1.5 * beside
    }

    pub fn is_of(&self, file: &SharedFile) -> bool {
        Arc::ptr_eq(&self.file, file)
    }

    pub fn has_file_of(&self, other: &Self) -> bool {
        self.is_of(&other.file)
    }

    pub fn range(&self) -> Range<usize> {
        self.looped.start as usize..self.looped.end as usize
    }

    pub fn lap(&self) -> f64 {
        (self.looped.end - self.looped.start) as f64
    }

    fn layout(&self) -> Layout {
        Layout { origin: self.looped.start, entry: self.looped.start - 1, looped: Some(self.looped) }
    }

    /// The sample of the file that lies at a position.
    pub fn sample(&self, position: f64) -> f64 {
        self.layout().sample(position.floor() as i64) as f64 + position.rem_euclid(1.0)
    }

    /// The same as a share of the file.
    pub fn place(&self, position: f64) -> f64 {
        (self.sample(position) / self.file.length() as f64).clamp(0.0, 1.0)
    }

    /// The position in the first lap that is nearest to a share of the file.
    pub fn position_near(&self, place: f64) -> i64 {
        let sample = (place * self.file.length() as f64).round() as i64;
        sample.clamp(self.looped.start, self.looped.end - 1) - self.looped.start
    }

    /// The position in the first lap at which other laps of this file have what lies at `position`, if it is in range.
    pub fn position_like(&self, other: &Self, position: f64) -> Option<f64> {
        Some(other.sample(position) - self.looped.start as f64).filter(|own| (0.0..self.lap()).contains(own))
    }

    /// Whether a position lies further than this many samples from both seams.
    pub fn is_clear_of_seams(&self, position: f64, reach: f64) -> bool {
        (reach..self.lap() - reach).contains(&position.rem_euclid(self.lap()))
    }

    /// Fills `out` from this position on.
    pub fn play(&self, channel: usize, position: i64, out: &mut [f32]) {
        debug_assert!(position.abs() < NO_END);
        Unrolled { recording: Padded(self), layout: self.layout() }.read(channel, position, out);
    }
}

impl PartialEq for Laps {
    fn eq(&self, other: &Self) -> bool {
        self.has_file_of(other) && self.range() == other.range()
    }
}

/// The whole file, in the stream's channels.
impl Recording for Laps {
    fn channels(&self) -> usize {
        if self.is_mixed { 1 } else { 2 }
    }

    fn length(&self) -> usize {
        self.file.length()
    }

    fn read(&self, channel: usize, start: usize, out: &mut [f32]) {
        self.file.read(channel % self.file.channels(), start, out);
        if self.is_mixed {
            let mut right = [0.0; 256];
            for (part, start) in out.chunks_mut(right.len()).zip((start..).step_by(right.len())) {
                self.file.read(1, start, &mut right[..part.len()]);
                part.iter_mut().zip(right).for_each(|(left, right)| *left = left.midpoint(right));
            }
        }
    }
}
