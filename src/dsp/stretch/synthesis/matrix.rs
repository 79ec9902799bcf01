//! The sparse matrix that lays each bin down at a fractional frequency.
//!
//! A row is the transform of the intermediate window, which depends only on the fractional
//! distance, so one table serves every speed and pitch. The window is the one whose transform is a
//! Kaiser window: four coefficients then do what the paper's Hann window needs eight for.

use std::ops::Range;
use std::sync::{Arc, LazyLock};

use super::diffusion::Diffusion;

use crate::dsp::control::geometry::Geometry;
use crate::dsp::math::buffer::{Rows, zeroed};
use crate::dsp::math::fft::{Complex, Fft};
use crate::dsp::math::lines::{SPILL, write_lines};
use crate::dsp::math::phase::{phasor, phasors};
use crate::dsp::math::simd::{kernel, mul_add};
use crate::dsp::math::table::shared;
use crate::dsp::math::window::{hann, kaiser, kaiser_transform, window};
use crate::dsp::stretch::analysis::peaks::Peak;
use crate::dsp::stretch::modification::Passband;
use crate::dsp::stretch::phase::channel_notes::{ChannelNote, MAX_NOTE_BINS};

const TAPS: usize = 4;
const BETA: f64 = 8.6;
/// Rounding a frequency to this share of a bin leaves an error of -75 dB.
const FRACTIONS: usize = 1024;
/// Bins of the result on each side of its spectrum, for rows that reach over its ends.
const GUARD: usize = TAPS;
/// Rows this far apart do not wait for each other's sums.
const STRIDE: usize = 4;

/// Bins that are laid down at once.
const RUN: usize = 256;

type Table = [[f32; TAPS]; FRACTIONS];

static TABLE: LazyLock<Box<Table>> = LazyLock::new(|| {
    let distance = |tap: usize, fraction: usize| tap as f64 - 1.0 - fraction as f64 / FRACTIONS as f64;
    let row =
        |fraction| std::array::from_fn(|tap| kaiser(distance(tap, fraction) / TAPS as f64, BETA) as f32);
    Box::new(std::array::from_fn(row))
});

/// The synthesis window, scaled so that its overlapping copies add up to 1.
fn synthesis_window(time: f64) -> f64 {
    hann(time) / 1.5
}

pub(crate) fn synthesis_weights(geometry: &Geometry) -> Arc<[f32]> {
    shared(geometry.synthesis_length(), |size| window(size, synthesis_window))
}

fn transform_size(frame: usize) -> usize {
    frame * 2 / 3
}

/// The synthesis window, over the analysis and the intermediate windows. It is three of the frame's eight hops.
fn output_window(frame: usize) -> Box<[f32]> {
    let (length, size, frame) = ((frame / 8 * 3) as f64, transform_size(frame) as f64, frame as f64);
    let intermediate = |time: f64| TAPS as f64 * kaiser_transform(TAPS as f64 * time * length / size, BETA);
    window(length as usize, |time| {
        synthesis_window(time) / (hann(time * length / frame) * intermediate(time) * frame)
    })
}

struct Layer {
    /// Each bin's row in the result, in fractions.
    rows: Box<[u32]>,
    /// The phase rotation and gain of each bin.
    weights: Box<[Complex]>,
}

pub(crate) struct Matrix {
    table: &'static Table,
    gains: Box<[f32]>,
    /// The peaks, and the noise that renews them, if any.
    layers: [Layer; 2],
    is_renewed: bool,
    /// The bins that are heard.
    bins: Range<usize>,
    weighted: Box<[Complex]>,
    /// The spectrum of each channel.
    results: Rows<Complex>,
    /// Bins of the result per bin of the analysis.
    scale: f32,
    fft: Fft,
    window: Arc<[f32]>,
}

impl Matrix {
    pub fn new(geometry: &Geometry) -> Self {
        let (bins, size) = (geometry.bins(), transform_size(geometry.frame));
        Self {
            table: &TABLE,
            gains: zeroed(bins + SPILL),
            layers: std::array::from_fn(|_| Layer { rows: zeroed(bins), weights: zeroed(bins) }),
            is_renewed: false,
            bins: 0..bins,
            weighted: zeroed(RUN),
            results: Rows::new(geometry.channels, size / 2 + 1 + 2 * GUARD),
            scale: size as f32 / geometry.frame as f32,
            fft: Fft::new(size),
            window: shared(geometry.frame, output_window),
        }
    }

    /// Takes the peaks' gains, and each bin's new frequency, in bins, with its phase rotation.
    pub fn prepare(
        &mut self,
        peaks: &[Peak],
        frequencies: &[f32],
        rotations: &[Complex],
        passband: Passband,
    ) {
        for peak in peaks {
            write_lines(&peak.bins, [(&mut self.gains, [peak.gain, 0.0])]);
        }
        let bins = passband.heard(rotations.len());
        if passband != Passband::WHOLE {
            let shaped = bins.start..if passband.gains[1] == 1.0 { passband.slope[1] } else { bins.end };
            shaped.for_each(|bin| self.gains[bin] *= passband.gain(bin));
        }
        // These two are their own mirror images, which every other bin has apart from itself.
        self.gains[0] *= 0.5;
        self.gains[rotations.len() - 1] *= 0.5;
        let (Layer { rows, weights }, highest) = (&mut self.layers[0], (rotations.len() - 1) as f32);
        let part = bins.clone();
        prepare_rows(
            &frequencies[part.clone()],
            &rotations[part.clone()],
            &self.gains[part],
            [self.scale, highest],
            rows,
            weights,
        );
        (self.bins, self.is_renewed) = (bins, false);
        self.results.clear();
    }

    /// Adds the layer that renews the peaks, with its phase rotations in turns.
    pub fn prepare_renewal(&mut self, diffusion: &Diffusion, rotations: &[f32]) {
        debug_assert!(self.bins == (0..rotations.len()));
        let (Layer { rows, weights }, highest) = (&mut self.layers[1], (rotations.len() - 1) as f32);
        for (start, turns) in (0..).step_by(RUN).zip(rotations.chunks(RUN)) {
            phasors(turns, &mut self.weighted);
            prepare_rows(
                &diffusion.frequencies[start..],
                &self.weighted,
                &diffusion.gains[start..],
                [self.scale, highest],
                &mut rows[start..],
                &mut weights[start..],
            );
        }
        self.is_renewed = true;
    }

    /// Lays one channel down. Its own notes take their bins from the peaks.
    pub fn lay_down_channel<'a>(
        &mut self,
        channel: usize,
        spectrum: &[Complex],
        notes: impl Iterator<Item = &'a ChannelNote>,
    ) {
        let mut done = self.bins.start;
        for note in notes {
            let own = note.bins.start.clamp(done, self.bins.end)..note.bins.end.clamp(done, self.bins.end);
            self.lay_down(0, channel, done..own.start, spectrum);
            self.lay_down_note(note, channel, own.clone(), spectrum);
            done = own.end;
        }
        self.lay_down(0, channel, done..self.bins.end, spectrum);
        if self.is_renewed {
            self.lay_down(1, channel, self.bins.clone(), spectrum);
        }
    }

    /// Lays down a copy of every channel, in which each of these ranges of bins is moved by so many bins
    /// and multiplied by a factor. They follow each other.
    pub fn lay_down_copy(
        &mut self,
        spectra: &Rows<Complex>,
        moves: impl Iterator<Item = (Range<usize>, f32, Complex)>,
    ) {
        let mut layers = [const { ([0; RUN], [Complex::ZERO; RUN]) }; 2];
        let layers = &mut layers[..1 + usize::from(self.is_renewed)];
        let (mut run, mut moves) = (self.bins.start..self.bins.start, moves.peekable());
        let rows = (GUARD - 2) * FRACTIONS..=(self.results[0].len() - GUARD - 2) * FRACTIONS;
        while let Some((bins, shift, factor)) = moves.peek().cloned().filter(|_| run.end < self.bins.end) {
            let end = bins.end.clamp(run.end, self.bins.end).min(run.start + RUN);
            let shift = (shift * self.scale * FRACTIONS as f32) as i32;
            for (own, (moved_rows, moved_weights)) in self.layers.iter().zip(&mut *layers) {
                for bin in run.end..end {
                    let row = own.rows[bin - self.bins.start].wrapping_add_signed(shift);
                    // What would alias is dropped.
                    let (row, factor) =
                        if rows.contains(&(row as usize)) { (row, factor) } else { (0, Complex::ZERO) };
                    (moved_rows[bin - run.start], moved_weights[bin - run.start]) =
                        (row, own.weights[bin - self.bins.start] * factor);
                }
            }
            run.end = end;
            moves.next_if(|_| end >= bins.end);
            if run.len() == RUN || moves.peek().is_none() || end == self.bins.end {
                for (spectrum, result) in spectra.iter().zip(self.results.iter_mut()) {
                    for (rows, weights) in &*layers {
                        scatter(
                            &spectrum[run.clone()],
                            weights,
                            &mut self.weighted,
                            &rows[..run.len()],
                            self.table,
                            result,
                        );
                    }
                }
                run = end..end;
            }
        }
    }

    /// Adds what has been laid down in a channel to its output.
    pub fn add_frame(&mut self, channel: usize, out: &mut [f32]) {
        let result = &mut self.results[channel];
        let (low, high) = (GUARD, result.len() - 1 - GUARD);
        for distance in 0..GUARD {
            let (below, above) = (result[low - distance].conj(), result[high + distance].conj());
            result[low + distance] += below;
            result[high - distance] += above;
        }
        self.fft.add_inverse(&mut result[low..=high], &self.window, out);
    }

    fn lay_down(&mut self, layer: usize, channel: usize, bins: Range<usize>, spectrum: &[Complex]) {
        let Layer { rows, weights } = &self.layers[layer];
        for (start, run) in (bins.start - self.bins.start..).step_by(RUN).zip(spectrum[bins].chunks(RUN)) {
            scatter(
                run,
                &weights[start..],
                &mut self.weighted,
                &rows[start..][..run.len()],
                self.table,
                &mut self.results[channel],
            );
        }
    }

    fn lay_down_note(
        &mut self,
        note: &ChannelNote,
        channel: usize,
        bins: Range<usize>,
        spectrum: &[Complex],
    ) {
        let (mut rows, mut weights) = ([0; MAX_NOTE_BINS], [Complex::ZERO; MAX_NOTE_BINS]);
        let frequencies: [f32; MAX_NOTE_BINS] =
            std::array::from_fn(|index| note.target + (bins.start + index) as f32 - note.frequency);
        let (rotations, highest) =
            ([phasor::<false>(note.rotation); MAX_NOTE_BINS], (spectrum.len() - 1) as f32);
        prepare_rows(
            &frequencies,
            &rotations,
            &[note.gain; MAX_NOTE_BINS],
            [self.scale, highest],
            &mut rows,
            &mut weights,
        );
        scatter(
            &spectrum[bins.clone()],
            &weights,
            &mut self.weighted,
            &rows[..bins.len()],
            self.table,
            &mut self.results[channel],
        );
    }
}

kernel!(
    fn prepare_rows(
        frequencies: &[f32],
        rotations: &[Complex],
        gains: &[f32],
        scale_and_highest: [f32; 2],
        rows: &mut [u32],
        weights: &mut [Complex],
    ) {
        const WHOLE: f64 = 4_503_599_627_370_496.0;
        let [scale, highest] = scale_and_highest;
        for ((((row, weight), &frequency), rotation), &gain) in
            rows.iter_mut().zip(weights).zip(frequencies).zip(rotations).zip(gains)
        {
            // What would alias is dropped.
            let inside = (frequency >= -1.0) & (frequency <= highest);
            let frequency = if inside { frequency * scale } else { 0.0 };
            // Above 2^52 a float counts in ones, so this rounds without leaving the vector.
            *row = (f64::from((frequency + (GUARD - 1) as f32) * FRACTIONS as f32) + WHOLE).to_bits() as u32;
            *weight = rotation * if inside { gain } else { 0.0 };
        }
    }
);

kernel!(
    fn scatter(
        spectrum: &[Complex],
        weights: &[Complex],
        weighted: &mut [Complex],
        rows: &[u32],
        table: &Table,
        result: &mut [Complex],
    ) {
        for ((weighted, bin), weight) in weighted.iter_mut().zip(spectrum).zip(weights) {
            *weighted = bin * weight;
        }
        let mut lay_down = |value: Complex, row: u32| {
            let taps = table[row as usize % FRACTIONS];
            if let Some(sums) =
                result.get_mut(row as usize / FRACTIONS..).and_then(|rest| rest.first_chunk_mut::<TAPS>())
            {
                *sums = std::array::from_fn(|tap| {
                    Complex::new(
                        mul_add::<FMA>(value.re, taps[tap], sums[tap].re),
                        mul_add::<FMA>(value.im, taps[tap], sums[tap].im),
                    )
                });
            }
        };
        let group = rows.len() / STRIDE;
        let groups: [_; STRIDE] = std::array::from_fn(|index| {
            (&weighted[index * group..][..group], &rows[index * group..][..group])
        });
        for bin in 0..group {
            for (values, rows) in groups {
                lay_down(values[bin], rows[bin]);
            }
        }
        for bin in STRIDE * group..rows.len() {
            lay_down(weighted[bin], rows[bin]);
        }
    }
);

#[cfg(test)]
mod tests {
    use super::*;
    use crate::dsp::math::simd::checks::*;

    #[test]
    fn each_bin_is_laid_down_through_the_kernel() {
        let (spectrum, rotations, gains) = (test_points(43, 1), test_points(43, 2), test_values(43, 3));
        let frequencies: Vec<f32> = test_values(43, 4).iter().map(|value| 20.0 + 30.0 * value).collect();
        let plain: Vec<Complex> = (0..30)
            .map(|row| {
                let weight = |bin: usize| {
                    kaiser(
                        (f64::from(row) - GUARD as f64 - f64::from(frequencies[bin]) / 2.0) / TAPS as f64,
                        BETA,
                    ) as f32
                };
                let heard = (0..43).filter(|&bin| (-1.0..=42.0).contains(&frequencies[bin]));
                heard.map(|bin| spectrum[bin] * rotations[bin] * gains[bin] * weight(bin)).sum()
            })
            .collect();
        for (prepare, lay_down) in versions!(prepare_rows).into_iter().zip(versions!(scatter)) {
            let (mut rows, mut weights, mut result) = ([0; 43], [Complex::ZERO; 43], [Complex::ZERO; 30]);
            prepare(&frequencies, &rotations, &gains, [0.5, 42.0], &mut rows, &mut weights);
            lay_down(&spectrum, &weights, &mut [Complex::ZERO; 43], &rows, &TABLE, &mut result);
            assert_close(&result.map(|sum| sum.re), plain.iter().map(|sum| sum.re), 1.5e-3);
            assert_close(&result.map(|sum| sum.im), plain.iter().map(|sum| sum.im), 1.5e-3);
        }
    }
}
