//! Measures each peak, and how it has come from the frame before.

use fearless_simd::i32x8;

use super::bass_guard::LOBE;
use super::peak_sums::{CentreSums, LevelSums};
use super::previous_bins::PreviousBins;
use crate::dsp::control::geometry::Geometry;
use crate::dsp::math::buffer::Aligned;
use crate::dsp::math::phase::{angles, wraps};
use crate::dsp::math::simd::{LANES, kernel};
use crate::dsp::math::vector::*;
use crate::dsp::stretch::analysis::band_groups::BandGroup;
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

/// Phases may correct a peak's mean frequency by this share of its width.
const MAX_CORRECTION: f32 = 0.2;
/// Fewer bins than this are only a sliver of a lobe, as narrow bands cut them. Then nothing but
/// the phases says where the partial is.
const SLIVER_BINS: usize = 3;

/// Each list has one value for each peak. The kernels work on one peak in each lane.
pub(crate) struct PeakMotion {
    frame: usize,
    /// The share of a frame by which its head has moved.
    source_frames: Aligned<f32>,
    /// The bin on which it began in the last frame, and by how many bins phases may correct its frequency.
    last_starts: Aligned<f32>,
    max_corrections: Aligned<f32>,
    /// Its mean frequency since the last frame, in bins, and the turns that it has so made in the source.
    pub means: Aligned<f32>,
    pub source_turns: Aligned<f32>,
    /// From 0 to 1, how much it differs from the last frame in level and in its balance of channels.
    pub dissimilarities: Aligned<f32>,
    /// The rotation that its bins had in the last frame, in turns.
    pub previous_rotations: Aligned<f32>,
}

impl PeakMotion {
    pub fn new(geometry: &Geometry, max_peaks: usize) -> Self {
        let list = || Aligned::new(max_peaks);
        Self {
            frame: geometry.frame,
            source_frames: list(),
            last_starts: list(),
            max_corrections: list(),
            means: list(),
            source_turns: list(),
            dissimilarities: list(),
            previous_rotations: list(),
        }
    }

    /// Measures each peak's power and frequency, and where it lay in the last frame, as far as levels tell.
    pub fn locate(&mut self, peaks: &mut Peaks, groups: &[BandGroup], previous: &PreviousBins) {
        for group in groups {
            let source_frames = group.motion.analysis_hop.unwrap_or(0) as f32 / self.frame as f32;
            self.source_frames[group.peaks.clone()].fill(source_frames);
        }
        locate_peaks(self, peaks, &previous.carriers);
    }

    /// Then compares each with the last frame, and corrects its frequency by its phase advance.
    pub fn compare(&mut self, peaks: &mut Peaks, spectra: Spectra<'_>, previous: &PreviousBins) {
        compare_peaks(self, peaks, spectra, previous);
    }
}

kernel!(
    fn locate_peaks<S: Simd>(simd: S, motion: &mut PeakMotion, peaks: &mut Peaks, last_carriers: &[f32]) {
        let (zero, bins) =
            (Vector::splat(simd, 0.0), peaks.list.last().map_or(0.0, |peak| peak.bins().end as f32));
        let scratch = &mut [[zero; _]; _];
        for (first, batch) in (0..).step_by(LANES).zip(peaks.list.chunks_mut(LANES)) {
            let LevelSums {
                start,
                width,
                is_sinusoidal,
                is_lowest,
                by_long_window,
                levels: [power, short_power, earliness],
                moments: [moment, early_moment],
            } = LevelSums::of(simd, batch, &peaks.levels, scratch);
            let (power, short_power) = (power + 1e-30, short_power + 1e-30);
            // A peak with no power lies on its last bin.
            let centroid = (moment + (width - 1.0) * 1e-30) / by_long_window.select(power, short_power);
            // What lies on the lowest bin is an offset, not a tone.
            let carrier = is_lowest.select(zero, start + centroid);

            let free = is_sinusoidal.select(zero, short_power.recip());
            let covariance = (earliness * (centroid - 0.5) - early_moment) * free;
            let glide = covariance * GLIDE_PER_COVARIANCE * load(simd, motion.source_frames.padded(), first);
            let glide = glide.max_precise(width * -0.6).min(width * 0.6);
            let has_moved = glide.abs().simd_gt(width * MOVED_SHARE + 0.5);
            let last_start = has_moved.select((start - glide + 0.5).max(0.0).min(-width + bins), start);
            store(last_start, motion.last_starts.padded_mut(), first);

            let guess = carrier - glide;
            let guessed: i32x8<S> = (guess + 0.5).max_precise(0.0).min(bins - 1.0).to_int();
            let seen = Vector::from_fn(simd, |lane| last_carriers[guessed[lane] as usize]);
            let was = (seen - guess).abs().simd_lt(width * 0.15 + 1.0).select(seen, guess);
            store((was + carrier) * 0.5, motion.means.padded_mut(), first);
            let is_sliver = width.simd_lt(SLIVER_BINS as f32) & !is_lowest;
            store(
                is_sliver.select(zero + LOBE, width * MAX_CORRECTION),
                motion.max_corrections.padded_mut(),
                first,
            );

            let centred = (earliness * free).abs().simd_lt(MAX_EARLINESS).to_bitmask();
            for (lane, peak) in batch.iter_mut().enumerate().take(LANES) {
                (peak.power, peak.carrier, peak.tonal) =
                    (power[lane], carrier[lane], centred >> lane & 1 == 1);
            }
        }
    }
);

kernel!(
    fn compare_peaks<S: Simd>(
        simd: S,
        motion: &mut PeakMotion,
        peaks: &mut Peaks,
        spectra: Spectra<'_>,
        previous: &PreviousBins,
    ) {
        let (zero, highest) = (Vector::splat(simd, 0.0), previous.carriers.len() as f32 - 1.0);
        let scratch = &mut [[zero; _]; _];
        for (first, batch) in (0..).step_by(LANES).zip(peaks.list.chunks_mut(LANES)) {
            let last_starts = load(simd, motion.last_starts.padded(), first).to_int();
            let CentreSums { advance, sizes: [size, last_size], previous_rotation } =
                CentreSums::of(simd, batch, last_starts, &peaks.levels, spectra, previous, scratch);
            store(angles(previous_rotation), motion.previous_rotations.padded_mut(), first);
            let per_size = (size + last_size).recip();
            let (real, imaginary) = (advance[0] * per_size, advance[1] * per_size);
            let likeness = real.mul_add(real, imaginary * imaginary).sqrt() * 2.0;
            store(-likeness + 1.0, motion.dissimilarities.padded_mut(), first);

            let source_frames = load(simd, motion.source_frames.padded(), first);
            let (mean, max) = (
                load(simd, motion.means.padded(), first),
                load(simd, motion.max_corrections.padded(), first),
            );
            let (has_advance, turns) =
                (advance[0].simd_ne(0.0) | advance[1].simd_ne(0.0), wraps(mean * source_frames));
            let miss = (wraps(angles(advance) - turns) / source_frames).max(-max).min(max);
            let miss = (has_advance & source_frames.simd_ne(0.0)).select(miss, zero);
            store(mean + miss, motion.means.padded_mut(), first);
            store(miss.mul_add(source_frames, turns), motion.source_turns.padded_mut(), first);

            let steady = ((size - last_size).abs() * per_size).simd_lt(MAX_CHANGE).to_bitmask();
            let (advanced, corrected) = (has_advance.to_bitmask(), (mean + miss).max(1.0).min(highest));
            for (lane, peak) in batch.iter_mut().enumerate().take(LANES) {
                peak.tonal &= steady >> lane & 1 == 1;
                if peak.bins().len() < SLIVER_BINS
                    && peak.top() > 0
                    && !peak.transient
                    && advanced >> lane & 1 == 1
                {
                    peak.carrier = corrected[lane];
                }
            }
        }
    }
);

#[cfg(test)]
mod tests {
    use super::*;
    use crate::dsp::math::phase::wrap;
    use crate::dsp::math::simd::checks::*;
    use crate::dsp::stretch::analysis::test_frames::*;

    #[test]
    fn a_peak_has_its_frequency_its_mean_since_the_last_frame_and_its_phase_advance() {
        // The frequency in bins at time 0, and its glide in bins per frame.
        for (start, glide) in [(100.3, 0.0), (500.0, 40.0)] {
            let turns = |time: f64| start * time + glide * time * time / 2.0;
            for (locate, compare) in versions!(locate_peaks).into_iter().zip(versions!(compare_peaks)) {
                let (mut frames, mut motion) =
                    (TestFrames::at_speed(0.5), PeakMotion::new(&geometry(), 3000));
                let [before, now] =
                    [(); 2].map(|()| frames.next(|time| (std::f64::consts::TAU * turns(time)).cos()));
                let index = frames.peak_at((start + glide * now) as usize);
                let (peaks, _, spectra) = frames.parts();
                motion.source_frames.fill((now - before) as f32);
                let previous = PreviousBins::new(geometry().bins());
                locate(&mut motion, peaks, &previous.carriers);
                compare(&mut motion, peaks, spectra, &previous);
                let frequencies = [now, (before + now) / 2.0].map(|time| (start + glide * time) as f32);
                assert_close(
                    &[peaks.list[index].carrier, motion.means[index]],
                    frequencies,
                    0.01 + 0.005 * glide as f32,
                );
                let miss = wrap(motion.source_turns[index] - (turns(now) - turns(before)).fract() as f32);
                assert_close(&[miss * std::f32::consts::TAU, motion.dissimilarities[index]], [0.0; 2], 0.02);
                assert!(peaks.list[index].tonal);
            }
        }
    }
}
