//! How the end of a loop in a recording is joined to its start.

use std::ops::Range;

use super::source::{Padded, Recording, Source};
use crate::dsp::control::geometry::Format;
use crate::dsp::math::fade::Fade;

/// A crossfade has the first of these lengths that is clean, or else the last. The shorter blunts less of a hit at the
/// loop's end, and a bass note needs the longer or it thumps.
const FADE_SECONDS: [f64; 2] = [0.005, 0.01];
/// A seam is clean if the waveform bends in it no more than this many times as sharply as at the loop's own ends.
const CLEAN_BEND: f32 = 1.5;
/// A plain cut is compared with this many samples of each end.
const CUT_NEIGHBOURS: i64 = 32;
const RUN: usize = 64;

/// What lies under the crossfade, beside the loop's own sound.
#[derive(Clone, Copy, Debug, PartialEq)]
enum Seam {
    /// There is no fade: the loop was made to be one.
    Cut,
    /// The end fades, over so many samples, into what precedes the start. So the first hit is whole.
    LeadIn(i64),
    /// Too little precedes the start, so what follows the end fades into the start.
    Sequel(i64),
    /// Too little follows either. The end fades into the start's mirror image, which meets the start with the same
    /// value and slope.
    Mirror(i64),
}

/// A range of a recording that is played again and again.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Loop {
    pub start: i64,
    pub end: i64,
    seam: Seam,
}

impl Loop {
    /// With its ends joined as they are. `range` is not empty.
    pub fn cut(range: Range<usize>) -> Self {
        Self { start: range.start as i64, end: range.end as i64, seam: Seam::Cut }
    }

    /// With the shortest seam that is clean.
    pub fn joined(recording: &dyn Recording, range: Range<usize>, format: Format) -> Self {
        let cut @ Self { start, end, .. } = Self::cut(range);
        let [shorter, longer] = FADE_SECONDS.map(|seconds| {
            let seam = match format.samples(seconds).min(cut.length() / 2) {
                0 => Seam::Cut,
                fade if start >= fade => Seam::LeadIn(fade),
                fade if end + fade <= recording.length() as i64 => Seam::Sequel(fade),
                fade => Seam::Mirror(fade),
            };
            Self { seam, ..cut }
        });
        [cut, shorter].into_iter().find(|looped| looped.is_clean(recording)).unwrap_or(longer)
    }

    pub fn length(self) -> i64 {
        self.end - self.start
    }

    /// The sample in the loop that stands for one of any lap.
    pub fn wrap(self, sample: i64) -> i64 {
        self.start + (sample - self.start).rem_euclid(self.length())
    }

    /// Whether the crossfade lies at the start, and so follows the seam.
    pub fn fades_start(self) -> bool {
        matches!(self.seam, Seam::Sequel(_))
    }

    /// The samples that the crossfade replaces.
    fn faded(self) -> Range<i64> {
        match self.seam {
            Seam::Cut => self.end..self.end,
            Seam::LeadIn(fade) | Seam::Mirror(fade) => self.end - fade..self.end,
            Seam::Sequel(fade) => self.start..self.start + fade,
        }
    }

    /// Puts the crossfade into `out`, which holds the recording from `sample` on.
    pub fn crossfade(self, recording: &dyn Recording, channel: usize, sample: i64, out: &mut [f32]) {
        let (faded, source, mut other) = (self.faded(), Padded(recording), [0.0; RUN]);
        let fade = Fade::new(faded.start, faded.end - faded.start);
        let last = faded.end.min(sample + out.len() as i64);
        for first in (faded.start.max(sample)..last).step_by(RUN) {
            let count = RUN.min((last - first) as usize);
            let (own, other) = (&mut out[(first - sample) as usize..][..count], &mut other[..count]);
            match self.seam {
                Seam::Cut => {}
                Seam::LeadIn(_) => {
                    source.read(channel, first - self.length(), other);
                    fade.cross(first, own, other);
                }
                Seam::Sequel(_) => {
                    source.read(channel, first + self.length(), other);
                    fade.cross(first, other, own);
                    own.copy_from_slice(other);
                }
                Seam::Mirror(_) => {
                    let mut pivot = [0.0];
                    source.read(channel, self.start, &mut pivot);
                    source.read(channel, self.start + self.end - first + 1 - count as i64, other);
                    other.reverse();
                    other.iter_mut().for_each(|sample| *sample = 2.0 * pivot[0] - *sample);
                    fade.cross(first, own, other);
                }
            }
        }
    }

    fn is_clean(self, recording: &dyn Recording) -> bool {
        let (faded, source) = (self.faded(), Padded(recording));
        let reach = CUT_NEIGHBOURS.max(faded.end - faded.start);
        (0..recording.channels()).all(|channel| {
            let read = |sample, out: &mut [f32]| source.read(channel, sample, out);
            // The laps that meet at the seam, with the later one from the loop's end on.
            let read_joined = |sample: i64, out: &mut [f32]| {
                let (before, after) = out.split_at_mut(((self.end - sample).max(0) as usize).min(out.len()));
                for (part, sample) in [(before, sample), (after, sample.max(self.end) - self.length())] {
                    read(sample, part);
                    self.crossfade(recording, channel, sample, part);
                }
            };
            let own = [self.end - reach..self.end, self.start..self.start + reach];
            let beside = own.into_iter().map(|samples| sharpest_bend(samples, read)).fold(0.0, f32::max);
            sharpest_bend(self.end - reach..self.end + reach, read_joined) <= CLEAN_BEND * beside
        })
    }
}

/// The largest second difference within these samples.
fn sharpest_bend(samples: Range<i64>, read: impl Fn(i64, &mut [f32])) -> f32 {
    let (mut run, mut sharpest) = ([0.0f32; RUN + 2], 0.0f32);
    for first in samples.clone().step_by(RUN) {
        let run = &mut run[..(RUN + 2).min((samples.end - first) as usize)];
        read(first, run);
        sharpest = run.array_windows().map(|[a, b, c]| (a - 2.0 * b + c).abs()).fold(sharpest, f32::max);
    }
    sharpest
}

#[cfg(test)]
mod tests {
    use super::*;

    fn seam(range: Range<usize>, sample: impl FnMut(usize) -> f32) -> Seam {
        let recording = vec![(0..9600).map(sample).collect::<Vec<_>>()];
        Loop::joined(&recording, range, Format::new(48_000.0, 1).unwrap()).seam
    }

    fn sine(hz: f64) -> impl Fn(usize) -> f32 {
        move |index| (std::f64::consts::TAU * hz * index as f64 / 48_000.0).sin() as f32
    }

    #[test]
    fn a_seam_is_as_short_as_is_clean() {
        assert_eq!(seam(0..9600, sine(200.0)), Seam::Cut);
        assert_eq!(seam(1000..5011, sine(2000.0)), Seam::LeadIn(240));
        assert_eq!(seam(1200..5520, sine(50.0)), Seam::LeadIn(480));
    }

    #[test]
    fn a_crossfade_takes_what_the_recording_has_outside_the_loop() {
        assert_eq!(seam(0..5011, sine(2000.0)), Seam::Sequel(240));
        assert_eq!(seam(0..9600, sine(2001.0)), Seam::Mirror(240));
    }
}
