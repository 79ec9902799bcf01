//! The sparse matrix that lays each bin down at a fractional frequency, and the way back to samples.

use std::iter::empty;
use std::ops::Range;
use std::sync::Arc;

use super::diffusion::Diffusion;
use super::interpolator::Interpolator;
use super::scatter::{FRACTIONS, GUARD, RUN, Scatter, intermediate_window, prepare_rows};

use crate::dsp::control::geometry::Geometry;
use crate::dsp::math::buffer::{Aligned, Rows, zeroed};
use crate::dsp::math::fft::{Complex, Fft};
use crate::dsp::math::lines::write_lines;
use crate::dsp::math::phase::{phasor, phasors};
use crate::dsp::math::samples::is_silent;
use crate::dsp::math::simd::kernel;
use crate::dsp::math::table::shared;
use crate::dsp::math::window::{hann, window};
use crate::dsp::stretch::analysis::peaks::Peak;
use crate::dsp::stretch::modification::Passband;
use crate::dsp::stretch::phase::channel_notes::{ChannelNote, ChannelNotes, MAX_NOTE_BINS};

/// The synthesis window, scaled so that its overlapping copies add up to 1.
fn synthesis_window(time: f64) -> f64 {
    hann(time) / 1.5
}

pub(crate) fn synthesis_weights(geometry: &Geometry) -> Arc<[f32]> {
    shared(geometry.synthesis_length(), |size| window(size, synthesis_window))
}

/// Room for what is heard of a frame, however long that is, and for the intermediate window to fall off.
fn transform_size(geometry: &Geometry) -> usize {
    geometry.hop * 16 / 3
}

/// The synthesis window, over the analysis and the intermediate windows.
fn output_window(geometry: &Geometry) -> Box<[f32]> {
    let (length, size, frame) =
        (geometry.synthesis_length() as f64, transform_size(geometry) as f64, geometry.frame as f64);
    window(length as usize, |time| {
        synthesis_window(time)
            / (hann(time * length / frame) * intermediate_window(time * length / size) * frame)
    })
}

struct Layer {
    /// Each bin's row in the result, in fractions.
    rows: Aligned<u32>,
    /// The phase rotation and gain of each bin.
    weights: Aligned<Complex>,
}

pub(crate) struct Matrix {
    gains: Aligned<f32>,
    /// The peaks and the noise that renews them, and which of the two are heard.
    layers: [Layer; 2],
    heard_layers: Range<usize>,
    /// The bins that are heard.
    bins: Range<usize>,
    scatter: Scatter,
    /// Bins of the result per bin of the analysis.
    scale: f32,
    /// The frequency above which it would alias, in bins of the analysis.
    highest: f32,
    fft: Fft,
    interpolator: Option<Interpolator>,
    window: Box<[f32]>,
    /// While a cut is laid down, its bins, and the window that takes them away.
    cut_bins: Option<Range<usize>>,
    cut_window: Box<[f32]>,
}

impl Matrix {
    pub fn new(geometry: &Geometry) -> Self {
        let (bins, size) = (geometry.bins(), transform_size(geometry));
        Self {
            gains: Aligned::new(bins),
            layers: std::array::from_fn(|_| Layer { rows: Aligned::new(bins), weights: Aligned::new(bins) }),
            heard_layers: 0..1,
            bins: 0..bins,
            scatter: Scatter::new(geometry.channels, size / 2 + 1),
            scale: size as f32 / geometry.frame as f32,
            highest: (geometry.frame / 2) as f32,
            fft: Fft::new(size),
            interpolator: None,
            window: output_window(geometry),
            cut_bins: None,
            cut_window: zeroed(geometry.synthesis_length()),
        }
    }

    /// Makes frames cheaper in which only low bins are heard.
    pub fn allow_interpolation(&mut self, geometry: &Geometry) {
        self.interpolator = Some(Interpolator::new(transform_size(geometry), self.window.len()));
    }

    /// Takes the peaks' gains, and each bin's new frequency, in bins, with its phase rotation.
    pub fn prepare(
        &mut self,
        peaks: &[Peak],
        frequencies: &[f32],
        rotations: &[Complex],
        passband: Passband,
    ) {
        spread_gains(peaks, self.gains.padded_mut());
        let bins = passband.heard(rotations.len());
        passband.shape(&mut self.gains);
        // These two are their own mirror images, which every other bin has apart from itself.
        self.gains[0] *= 0.5;
        self.gains[rotations.len() - 1] *= 0.5;
        let (Layer { rows, weights }, highest) = (&mut self.layers[0], self.highest);
        let part = bins.clone();
        prepare_rows(
            &frequencies[part.clone()],
            &rotations[part.clone()],
            &self.gains[part],
            [self.scale, highest],
            rows,
            weights,
        );
        (self.heard_layers, self.bins) = (usize::from(is_silent(&self.gains[bins.clone()]))..1, bins);
        self.cut_bins = None;
        self.scatter.clear();
    }

    /// Once the frame has been added, leaves only these of its bins, to be taken away by these shares of each sample.
    pub fn prepare_cut(&mut self, bins: Range<usize>, shares: &[f32]) {
        let [start, end] = [bins.start, bins.end.max(bins.start)]
            .map(|bin| bin.clamp(self.bins.start, self.bins.end) - self.bins.start);
        for Layer { weights, .. } in &mut self.layers[self.heard_layers.clone()] {
            weights[..start].fill(Complex::ZERO);
            weights[end..self.bins.len()].fill(Complex::ZERO);
        }
        self.cut_window
            .iter_mut()
            .zip(&*self.window)
            .zip(shares)
            .for_each(|((own, weight), share)| *own = -weight * share);
        self.cut_bins = Some(bins);
        self.scatter.clear();
    }

    /// Adds the layer that renews the peaks, with its phase rotations in turns.
    pub fn prepare_renewal(&mut self, diffusion: &mut Diffusion, rotations: &[f32], passband: Passband) {
        passband.shape(&mut diffusion.gains);
        let (Layer { rows, weights }, mut points) = (&mut self.layers[1], [Complex::ZERO; RUN]);
        for (done, turns) in (0..).step_by(RUN).zip(rotations[self.bins.clone()].chunks(RUN)) {
            let start = self.bins.start + done;
            phasors(turns, &mut points);
            prepare_rows(
                &diffusion.frequencies[start..],
                &points,
                &diffusion.gains[start..],
                [self.scale, self.highest],
                &mut rows[done..],
                &mut weights[done..],
            );
        }
        self.heard_layers.end = 2;
    }

    /// Lays every channel down. Its own notes take their bins from the peaks.
    pub fn lay_down(&mut self, spectra: &Rows<Complex>, notes: &ChannelNotes) {
        let (channels, bins) = (0..spectra.iter().len(), self.bins.clone());
        for layer in self.heard_layers.clone() {
            let Layer { rows, weights } = &self.layers[layer];
            let left_out =
                |channel| notes.apart(channel).filter(move |_| layer == 0).map(|note| note.bins.clone());
            self.scatter.add(spectra, channels.clone(), bins.start, &rows[..bins.len()], weights, left_out);
        }
        for channel in channels {
            notes.apart(channel).for_each(|note| self.lay_down_note(note, channel, spectra));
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
        let layers = &mut layers[self.heard_layers.clone()];
        let (mut run, mut moves) = (self.bins.start..self.bins.start, moves.peekable());
        let rows = (GUARD - 2) * FRACTIONS..=(self.scatter.results[0].len() - GUARD - 2) * FRACTIONS;
        while let Some((bins, shift, factor)) = moves.peek().cloned().filter(|_| run.end < self.bins.end) {
            let end = bins.end.clamp(run.end, self.bins.end).min(run.start + RUN);
            let shift = (shift * self.scale * FRACTIONS as f32) as i32;
            for (own, (moved_rows, moved_weights)) in
                self.layers[self.heard_layers.clone()].iter().zip(&mut *layers)
            {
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
                for (rows, weights) in &*layers {
                    self.scatter.add(
                        spectra,
                        0..spectra.iter().len(),
                        run.start,
                        &rows[..run.len()],
                        weights,
                        |_| empty(),
                    );
                }
                run = end..end;
            }
        }
    }

    /// Adds what has been laid down in a channel to its output.
    pub fn add_frame(&mut self, channel: usize, out: &mut [f32]) {
        let result = &mut self.scatter.results[channel];
        let (low, high) = (GUARD, result.len() - 1 - GUARD);
        for distance in 0..GUARD {
            let (below, above) = (result[low - distance].conj(), result[high + distance].conj());
            result[low + distance] += below;
            result[high - distance] += above;
        }
        let (result, window) =
            (&mut result[low..=high], if self.cut_bins.is_some() { &self.cut_window } else { &*self.window });
        match self
            .interpolator
            .as_mut()
            .filter(|interpolator| self.scatter.end <= GUARD + interpolator.bins())
        {
            Some(interpolator) => interpolator.add_inverse(result, window, out),
            None => self.fft.add_inverse(result, window, out),
        }
    }

    fn lay_down_note(&mut self, note: &ChannelNote, channel: usize, spectra: &Rows<Complex>) {
        if self.cut_bins.as_ref().is_some_and(|bins| !bins.contains(&(note.frequency as usize))) {
            return;
        }
        let bins = note.bins.start.max(self.bins.start)..note.bins.end.min(self.bins.end);
        let (mut rows, mut weights) = ([0; MAX_NOTE_BINS], [Complex::ZERO; MAX_NOTE_BINS]);
        let frequencies: [f32; MAX_NOTE_BINS] =
            std::array::from_fn(|index| note.target + (bins.start + index) as f32 - note.frequency);
        let (rotations, highest) = ([phasor::<false>(note.rotation); MAX_NOTE_BINS], self.highest);
        prepare_rows(
            &frequencies,
            &rotations,
            &[note.gain; MAX_NOTE_BINS],
            [self.scale, highest],
            &mut rows,
            &mut weights,
        );
        self.scatter
            .add(spectra, channel..channel + 1, bins.start, &rows[..bins.len()], &weights, |_| empty());
    }
}

kernel!(
    fn spread_gains<S: Simd>(simd: S, peaks: &[Peak], gains: &mut [f32]) {
        for peak in peaks {
            write_lines(simd, &peak.bins, [(gains, [peak.gain, 0.0])]);
        }
    }
);

#[cfg(test)]
mod tests {
    use super::*;
    use crate::dsp::math::simd::checks::*;

    #[test]
    fn each_bin_gets_the_gain_of_its_own_peak() {
        let peaks = [(0..3, 0.5), (3..20, 2.0), (20..21, 0.0)].map(|(bins, gain)| Peak {
            bins,
            gain,
            ..Peak::default()
        });
        for version in versions!(spread_gains) {
            let mut gains = Aligned::filled(21, 9.0);
            version(&peaks, gains.padded_mut());
            assert_close(&gains, peaks.iter().flat_map(|peak| peak.bins.clone().map(|_| peak.gain)), 0.0);
        }
    }
}
