//! Measures each peak, and how it has come from the frame before.

use std::ops::Range;

use super::previous_bins::PreviousBins;
use crate::dsp::control::geometry::Geometry;
use crate::dsp::math::buffer::zeroed;
use crate::dsp::math::fft::Complex;
use crate::dsp::math::phase::angles;
use crate::dsp::math::simd::kernel;
use crate::dsp::stretch::analysis::band_groups::BandGroup;
use crate::dsp::stretch::analysis::levels::Levels;
use crate::dsp::stretch::analysis::peaks::Peaks;
use crate::dsp::stretch::analysis::spectra::Spectra;

/// Turns the covariance of time and frequency within a peak into a glide in bins per frame. It is
/// one over 2 pi times the variance of the short window's power, as a share of the frame.
const GLIDE_PER_COVARIANCE: f32 = 29.0;
/// A peak is looked for in other bins of the last frame once it has moved by this share of its width.
const MOVED_SHARE: f32 = 0.12;
/// A partial's powers in two frames differ by less than this share of their sum, and its group delay
/// is less than this, in radians of a frame. Noise seldom has both.
const MAX_CHANGE: f32 = 0.15;
const MAX_EARLINESS: f32 = 0.08;

#[derive(Clone, Copy, Default)]
pub(crate) struct Motion {
    /// The mean frequency since the last frame, in bins, as far as magnitudes tell.
    pub mean: f32,
    /// From 0 to 1, how much it differs from the last frame in level and in its balance of channels.
    pub dissimilarity: f32,
}

pub(crate) struct PeakMotion {
    frame: usize,
    pub list: Box<[Motion]>,
    /// For each peak, its phase advance since the last frame, and the rotation that its bins had then.
    pub advances: Box<[Complex]>,
    previous_rotations: Box<[Complex]>,
    pub advance_angles: Box<[f32]>,
    pub previous_rotation_angles: Box<[f32]>,
}

impl PeakMotion {
    pub fn new(geometry: &Geometry, max_peaks: usize) -> Self {
        Self {
            frame: geometry.frame,
            list: zeroed(max_peaks),
            advances: zeroed(max_peaks),
            previous_rotations: zeroed(max_peaks),
            advance_angles: zeroed(max_peaks),
            previous_rotation_angles: zeroed(max_peaks),
        }
    }

    pub fn measure(
        &mut self,
        peaks: &mut Peaks,
        groups: &[BandGroup],
        spectra: Spectra<'_>,
        previous: &PreviousBins,
    ) {
        for group in groups {
            let source_frames = group.motion.analysis_hop.unwrap_or(0) as f32 / self.frame as f32;
            measure_peaks(self, peaks, group.peaks.clone(), source_frames, spectra, previous);
        }
        angles(&self.advances[..peaks.list.len()], &mut self.advance_angles);
        angles(&self.previous_rotations[..peaks.list.len()], &mut self.previous_rotation_angles);
    }
}

/// Sums over one peak's bins.
struct Sums {
    /// Of the power, the short power and the earliness, and their distances from the peak's end.
    levels: [f32; 3],
    moments: [f32; 3],
    previous_rotation: Complex,
    advance: Complex,
    /// The power at the centre of this frame and of the last.
    sizes: [f32; 2],
}

/// This many of a channel's bins from these on, in this frame and in the last.
#[inline(always)]
fn rows(spectra: Spectra<'_>, channel: usize, starts: [usize; 2], count: usize) -> (&[Complex], &[Complex]) {
    (&spectra.now[channel][starts[0]..][..count], &spectra.last[channel][starts[1]..][..count])
}

/// The sum of a peak's bins is its value at the frame's centre, whatever the window. So phases are
/// compared at two instants, and a vibrato keeps its depth even in a long frame.
#[inline(always)]
fn sum_up(
    levels: &Levels,
    spectra: Spectra<'_>,
    previous: &PreviousBins,
    bins: Range<usize>,
    last_start: usize,
) -> Sums {
    let (start, count) = (bins.start, bins.len());
    let (power, narrow) = (&levels.power[start..][..count], &levels.short_power[start..][..count]);
    let (early, phasors) = (&levels.earliness[start..][..count], &previous.phasors[last_start..][..count]);
    // One loop takes the first two channels, because the end of each loop is a missed branch.
    let ((left, last_left), (right, last_right)) = (
        rows(spectra, 0, [start, last_start], count),
        rows(spectra, 1.min(spectra.channels - 1), [start, last_start], count),
    );
    let mut sums = Sums {
        levels: [0.0; 3],
        moments: [0.0; 3],
        previous_rotation: Complex::ZERO,
        advance: Complex::ZERO,
        sizes: [1e-30; 2],
    };
    let mut centres = [Complex::ZERO; 4];
    for bin in 0..count {
        for (index, value) in [power[bin], narrow[bin], early[bin]].into_iter().enumerate() {
            sums.moments[index] += sums.levels[index];
            sums.levels[index] += value;
        }
        sums.previous_rotation += phasors[bin] * power[bin];
        centres = [
            centres[0] + left[bin],
            centres[1] + last_left[bin],
            centres[2] + right[bin],
            centres[3] + last_right[bin],
        ];
    }
    let mut compare = |now: Complex, last: Complex| {
        sums.advance += now * last.conj();
        sums.sizes = [sums.sizes[0] + now.norm_sqr(), sums.sizes[1] + last.norm_sqr()];
    };
    compare(centres[0], centres[1]);
    compare(centres[2], centres[3]);
    for (now, last) in (2..spectra.channels).map(|channel| rows(spectra, channel, [start, last_start], count))
    {
        compare(now.iter().sum(), last.iter().sum());
    }
    sums
}

kernel!(
    /// Measures these peaks, whose head has moved by this share of a frame.
    fn measure_peaks(
        peak_motion: &mut PeakMotion,
        peaks: &mut Peaks,
        which: Range<usize>,
        source_frames: f32,
        spectra: Spectra<'_>,
        previous: &PreviousBins,
    ) {
        let highest = peaks.levels.power.len() - 1;
        for index in which {
            let peak = &mut peaks.list[index];
            let (bins, width) = (peak.bins.clone(), peak.bins.len() as i32 as f32);
            let mut sums = sum_up(&peaks.levels, spectra, previous, bins.clone(), bins.start);
            let (power, narrow) = (sums.levels[0] + 1e-30, sums.levels[1] + 1e-30);
            // The short window follows a glide better, but only the long one keeps close partials apart.
            let (weight, moment) = if peak.sinusoidal | (bins.start < 3) {
                (power, sums.moments[0])
            } else {
                (narrow, sums.moments[1])
            };
            let from_end = moment / weight;
            peak.power = power;
            // What lies on the lowest bin is an offset, not a tone.
            peak.carrier = if peak.top == 0 { 0.0 } else { (bins.end - 1) as i32 as f32 - from_end };

            let free = if peak.sinusoidal { 0.0 } else { 1.0 / narrow };
            let covariance = (sums.moments[2] - sums.levels[2] * (from_end + 0.5)) * free;
            let glide = (covariance * GLIDE_PER_COVARIANCE * source_frames).clamp(-0.6 * width, 0.6 * width);
            let centred = (sums.levels[2] * free).abs() < MAX_EARLINESS;
            if glide.abs() > 0.5 + MOVED_SHARE * width {
                let start = ((bins.start as i32 as f32 - glide + 0.5) as i32).max(0) as usize;
                sums = sum_up(
                    &peaks.levels,
                    spectra,
                    previous,
                    bins.clone(),
                    start.min(highest + 1 - bins.len()),
                );
            }
            let guess = peak.carrier - glide;
            let seen = previous.carriers[(((guess + 0.5) as i32).max(0) as usize).min(highest)];
            let was = if (seen - guess).abs() < 1.0 + 0.15 * width { seen } else { guess };
            let sizes = 1.0 / (sums.sizes[0] + sums.sizes[1]);
            peak.tonal = centred & ((sums.sizes[0] - sums.sizes[1]).abs() * sizes < MAX_CHANGE);
            peak_motion.list[index] = Motion {
                mean: (was + peak.carrier) / 2.0,
                dissimilarity: 1.0 - 2.0 * (sums.advance * sizes).norm_sqr().sqrt(),
            };
            (peak_motion.advances[index], peak_motion.previous_rotations[index]) =
                (sums.advance, sums.previous_rotation);
        }
    }
);

#[cfg(test)]
mod tests {
    use super::*;
    use crate::dsp::math::simd::checks::*;
    use crate::dsp::stretch::analysis::test_frames::*;

    #[test]
    fn a_peak_has_its_frequency_its_mean_since_the_last_frame_and_its_phase_advance() {
        // The frequency in bins at time 0, and its glide in bins per frame.
        for (start, glide) in [(100.3, 0.0), (500.0, 40.0)] {
            let turns = |time: f64| start * time + glide * time * time / 2.0;
            for version in versions!(measure_peaks) {
                let (mut frames, mut motion) =
                    (TestFrames::at_speed(0.5), PeakMotion::new(&geometry(), 3000));
                let [before, now] =
                    [(); 2].map(|()| frames.next(|time| (std::f64::consts::TAU * turns(time)).cos()));
                let index = frames.peak_at((start + glide * now) as usize);
                let (peaks, _, spectra) = frames.parts();
                version(
                    &mut motion,
                    peaks,
                    index..index + 1,
                    (now - before) as f32,
                    spectra,
                    &PreviousBins::new(geometry().bins()),
                );
                let frequencies = [now, (before + now) / 2.0].map(|time| (start + glide * time) as f32);
                assert_close(
                    &[peaks.list[index].carrier, motion.list[index].mean],
                    frequencies,
                    0.01 + 0.005 * glide as f32,
                );
                let miss = motion.advances[index]
                    * Complex::cis((-std::f64::consts::TAU * (turns(now) - turns(before))) as f32);
                assert_close(&[miss.arg(), motion.list[index].dissimilarity], [0.0; 2], 0.02);
                assert!(peaks.list[index].tonal);
            }
        }
    }
}
