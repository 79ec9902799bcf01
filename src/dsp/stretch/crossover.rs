//! Finds where long frames can give way to short ones: just above the highest notes that need them.

use super::Stretcher;
use super::analysis::peaks::Peak;
use crate::dsp::control::geometry::Geometry;
use crate::dsp::math::buffer::zeroed;

/// The crossover is no lower than this, because a new bass note is not yet known to be one. It is half that where long frames
/// have half their hop, and partly predict their sound. Above this speed a bass note lasts less than a frame, and a voice's vibrato is too quick for long frames.
const LOWEST_HZ: f64 = 700.0;
pub(super) const FAST_SPEED: f64 = 2.0;

/// These are in bins of the short frame: the crossover's width, and the closest notes that it keeps apart.
const WIDTH_BINS: usize = 8;
const RESOLVED_BINS: f32 = 4.0;

/// Notes count if they are within 45 dB of the strongest peak.
const MIN_SHARE: f32 = 3e-5;

/// The crossover stays up for this many eighths of a long frame after it was last needed there.
const HOLD_EIGHTHS: usize = 12;

/// Bins are the long frame's.
#[derive(Clone)]
pub(crate) struct Crossover {
    /// How many of them a short frame's bin covers.
    pub scale: usize,
    /// The bin on which it begins, and the limits of that.
    pub start: usize,
    lowest: usize,
    highest: usize,
    /// Where it was needed in the latest frames.
    needed: Box<[usize]>,
}

impl Crossover {
    /// It begins on bin `highest` at most, or where it clears a note just below that.
    pub fn new(long: &Geometry, short: &Geometry, highest: usize) -> Self {
        let (scale, needed) = (long.frame / short.frame, zeroed(HOLD_EIGHTHS * long.hops_per_eighth()));
        Self {
            scale,
            start: 0,
            lowest: long.bin_of(LOWEST_HZ / long.hops_per_eighth() as f64).min(highest),
            highest,
            needed,
        }
    }

    pub fn reset(&mut self) {
        self.needed.fill(0);
    }

    pub fn copy_from(&mut self, other: &Self) {
        self.start = other.start;
        self.needed.copy_from_slice(&other.needed);
    }

    pub fn width(&self) -> usize {
        WIDTH_BINS * self.scale
    }

    pub fn middle(&self) -> usize {
        self.start + self.width() / 2
    }

    /// The bins over which it goes, in the long frame and in the short one.
    pub fn slopes(&self) -> [[usize; 2]; 2] {
        let slope = [self.start, self.start + self.width()];
        [slope, slope.map(|bin| bin / self.scale)]
    }

    /// Whether notes have lately needed the long frames.
    pub fn is_needed(&self) -> bool {
        self.needed.iter().any(|&bin| bin > 0)
    }

    pub fn raise(&mut self) {
        self.start = self.highest / self.scale * self.scale;
    }

    /// Goes by the `long` stretcher's last frame.
    pub fn place(&mut self, long: &Stretcher, speed: f64) {
        let peaks = long.analysed_peaks();
        let (margin, resolved) = (self.width() / 2, RESOLVED_BINS * self.scale as f32);
        let peaks = &peaks[..peaks.partition_point(|peak| peak.top() < self.highest)];
        let min = MIN_SHARE * peaks.iter().map(|peak| peak.power).fold(0.0, f32::max);
        let is_note = |peak: &Peak| peak.held && peak.power > min;
        let are_close =
            |[low, high]: &&[Peak; 2]| is_note(low) && is_note(high) && high.carrier - low.carrier < resolved;
        let pair = peaks.array_windows().rfind(are_close).map(|[_, high]| high.top() + margin);
        let series = long.bass_spacing().filter(|&spacing| spacing < resolved).map(|_| self.highest);
        self.needed.rotate_right(1);
        self.needed[0] = long.end_of_channel_notes().max(pair).max(series).unwrap_or(0);
        let lowest = if speed > FAST_SPEED { 0 } else { self.lowest };
        // A steady note is cleanest in one kind of frame.
        let notes = peaks.iter().filter(|peak| is_note(peak) && peak.lasting);
        let start = notes.fold(self.needed.iter().copied().fold(lowest, usize::max), |start, note| {
            let is_on_it = (start..start + 2 * self.width()).contains(&(note.top() + margin));
            if is_on_it { note.top() + margin } else { start }
        });
        self.start = start / self.scale * self.scale;
    }
}
