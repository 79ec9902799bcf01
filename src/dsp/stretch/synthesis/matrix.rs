//! The sparse matrix that lays each bin down at a fractional frequency, and the way back to samples.

use std::iter::empty;
use std::ops::Range;

use super::interpolator::Interpolator;
use super::scatter::{FRACTIONS, GUARD, Layer, RUN, Run, Scatter, intermediate_window};

use crate::dsp::control::geometry::Geometry;
use crate::dsp::control::stages::Share;
use crate::dsp::math::buffer::{Aligned, Rows};
use crate::dsp::math::fft::{Complex, Fft};
use crate::dsp::math::lines::write_lines;
use crate::dsp::math::phase::phasor;
use crate::dsp::math::samples::is_silent;
use crate::dsp::math::simd::kernel;
use crate::dsp::math::table::{Table, shared};
use crate::dsp::math::window::{hann, window};
use crate::dsp::stretch::analysis::peaks::Peak;
use crate::dsp::stretch::modification::Passband;
use crate::dsp::stretch::phase::channel_notes::{ChannelNote, ChannelNotes, MAX_NOTE_BINS};

/// The synthesis window, scaled so that its overlapping copies add up to 1.
fn synthesis_window(time: f64) -> f64 {
    hann(time) / 1.5
}

pub(crate) fn synthesis_weights(geometry: &Geometry) -> Table<f32> {
    shared(geometry.synthesis_length(), |size| window(size, synthesis_window))
}

/// Room for what is heard of a frame, however long that is, and for the intermediate window to fall off.
fn transform_size(geometry: &Geometry) -> usize {
    geometry.hop * 16 / 3
}

/// The synthesis window, over the analysis and the intermediate windows.
fn output_window(geometry: &Geometry) -> Table<f32> {
    shared([geometry.synthesis_length(), transform_size(geometry), geometry.frame], |sizes| {
        let [length, size, frame] = sizes.map(|size| size as f64);
        window(sizes[0], |time| {
            synthesis_window(time)
                / (hann(time * length / frame) * intermediate_window(time * length / size) * frame)
        })
    })
}

/// The frequencies and the rotations of the peaks' own layer.
#[derive(Clone, Copy)]
pub(crate) struct Placed<'a>(pub &'a [f32], pub &'a [Complex]);

impl<'a> Placed<'a> {
    fn layer(self, gains: &'a [f32]) -> Layer<'a> {
        Layer { frequencies: self.0, rotations: self.1, gains }
    }
}

pub(crate) struct Matrix {
    /// The peaks' gain for each bin, and whether any is heard.
    gains: Aligned<f32>,
    has_peaks: bool,
    /// The bins that are heard.
    bins: Range<usize>,
    scatter: Scatter,
    fft: Fft,
    interpolator: Option<Interpolator>,
    window: Table<f32>,
    /// While a cut is laid down, its bins.
    cut_bins: Option<Range<usize>>,
}

impl Matrix {
    pub fn new(geometry: &Geometry) -> Self {
        let (bins, size) = (geometry.bins(), transform_size(geometry));
        Self {
            gains: Aligned::new(bins),
            has_peaks: false,
            bins: 0..bins,
            scatter: Scatter::new(geometry.channels, geometry.frame, size),
            fft: Fft::new(size),
            interpolator: None,
            window: output_window(geometry),
            cut_bins: None,
        }
    }

    /// Makes frames cheaper in which only low bins are heard.
    pub fn allow_interpolation(&mut self, geometry: &Geometry) {
        self.interpolator = Some(Interpolator::new(transform_size(geometry), self.window.len()));
    }

    /// Starts a frame, and takes its peaks' gains.
    pub fn prepare(&mut self, peaks: &[Peak], passband: Passband) {
        let (count, bins) = (self.gains.len(), passband.heard(self.gains.len()));
        let [first, end] =
            [bins.start, bins.end].map(|bin| peaks.partition_point(|peak| peak.bins().end <= bin));
        spread_gains(&peaks[first..peaks.len().min(end + 1)], self.gains.padded_mut());
        passband.shape(&mut self.gains);
        // These two are their own mirror images, which every other bin has apart from itself.
        self.gains[0] *= 0.5;
        self.gains[count - 1] *= 0.5;
        (self.has_peaks, self.bins, self.cut_bins) = (!is_silent(&self.gains[bins.clone()]), bins, None);
        self.scatter.clear();
    }

    /// Once the frame has been added, leaves only these of its bins, to be taken away by these `shares` of each sample.
    /// Those become the window that does so.
    pub fn prepare_cut(&mut self, bins: Range<usize>, shares: &mut [f32]) {
        let [start, end] =
            [bins.start, bins.end.max(bins.start)].map(|bin| bin.clamp(self.bins.start, self.bins.end));
        shares.iter_mut().zip(self.window.iter()).for_each(|(share, weight)| *share *= -weight);
        self.cut_bins = Some(start..end);
        self.scatter.clear();
    }

    /// Lays every channel down, with the layer of noise that diffuses it. Its own notes take their bins from the peaks.
    pub fn lay_down(
        &mut self,
        spectra: &Rows<Complex>,
        own: Placed<'_>,
        noise: Option<Layer<'_>>,
        notes: &ChannelNotes,
    ) {
        let (channels, run) = (0..spectra.iter().len(), &mut Run::new());
        let own = self.has_peaks.then(|| own.layer(&self.gains));
        for (layer, is_own) in own.map(|own| (own, true)).into_iter().chain(noise.map(|layer| (layer, false)))
        {
            let left_out =
                |channel| notes.apart(channel).filter(move |_| is_own).map(|note| note.bins.clone());
            for bins in runs(self.cut_bins.as_ref().unwrap_or(&self.bins)) {
                self.scatter.prepare(run, layer.part(&bins));
                self.scatter.add(run, spectra, channels.clone(), bins.start, left_out);
            }
        }
        for channel in channels {
            notes.apart(channel).for_each(|note| self.lay_down_note(run, note, channel, spectra));
        }
    }

    /// Lays down a copy of every channel, in which each of these ranges of bins is moved by so many bins
    /// and multiplied by a factor. They follow each other.
    pub fn lay_down_copy(
        &mut self,
        spectra: &Rows<Complex>,
        own: Placed<'_>,
        noise: Option<Layer<'_>>,
        moves: impl Iterator<Item = (Range<usize>, f32, Complex)> + Clone,
    ) {
        let own = self.has_peaks.then(|| own.layer(&self.gains));
        let (run, scale) = (&mut Run::new(), self.scatter.scale * FRACTIONS as f32);
        let rows = (GUARD - 2) * FRACTIONS..=(self.scatter.results[0].len() - GUARD - 2) * FRACTIONS;
        for layer in own.into_iter().chain(noise) {
            let mut moves = moves.clone().peekable();
            for bins in runs(self.cut_bins.as_ref().unwrap_or(&self.bins)) {
                self.scatter.prepare(run, layer.part(&bins));
                while let Some((moved, shift, factor)) = moves.peek().cloned() {
                    let [start, end] =
                        [moved.start, moved.end].map(|bin| bin.clamp(bins.start, bins.end) - bins.start);
                    for (row, weight) in run.rows[start..end].iter_mut().zip(&mut run.weights[start..end]) {
                        let moved = row.wrapping_add_signed((shift * scale) as i32);
                        // What would alias is dropped.
                        (*row, *weight) = if rows.contains(&(moved as usize)) {
                            (moved, *weight * factor)
                        } else {
                            (0, Complex::ZERO)
                        };
                    }
                    if moves.next_if(|_| moved.end <= bins.end).is_none() {
                        break;
                    }
                }
                self.scatter.add(run, spectra, 0..spectra.iter().len(), bins.start, |_| empty());
            }
        }
    }

    /// Adds what has been laid down in a channel to its output. A cut goes under the window that it was prepared with.
    pub fn add_frame(&mut self, channel: usize, cut_window: &[f32], out: &mut [f32]) {
        let result = &mut self.scatter.results[channel];
        let (low, high) = (GUARD, result.len() - 1 - GUARD);
        for distance in 0..GUARD {
            let (below, above) = (result[low - distance].conj(), result[high + distance].conj());
            result[low + distance] += below;
            result[high - distance] += above;
        }
        let (result, window) =
            (&mut result[low..=high], if self.cut_bins.is_some() { cut_window } else { &self.window[..] });
        match self
            .interpolator
            .as_mut()
            .filter(|interpolator| self.scatter.end <= GUARD + interpolator.bins())
        {
            Some(interpolator) => {
                interpolator.add_inverse(result, window, out);
                self.scatter.spoilt = GUARD + interpolator.spoilt_bins();
            }
            None => {
                self.fft.add_inverse(result, window, out);
                self.scatter.spoilt = usize::MAX;
            }
        }
    }

    fn lay_down_note(&mut self, run: &mut Run, note: &ChannelNote, channel: usize, spectra: &Rows<Complex>) {
        let [start, end] =
            [note.bins.start, note.bins.end].map(|bin| bin.clamp(self.bins.start, self.bins.end));
        if start >= end
            || self.cut_bins.as_ref().is_some_and(|bins| !bins.contains(&(note.frequency as usize)))
        {
            return;
        }
        let frequencies: [f32; MAX_NOTE_BINS] =
            std::array::from_fn(|index| note.target + (start + index) as i32 as f32 - note.frequency);
        let (rotations, gains) =
            ([phasor::<false>(note.rotation); MAX_NOTE_BINS], [note.gain; MAX_NOTE_BINS]);
        let layer = Layer { frequencies: &frequencies, rotations: &rotations, gains: &gains };
        self.scatter.prepare(run, layer.part(&(0..end - start)));
        self.scatter.add(run, spectra, channel..channel + 1, start, |_| empty());
    }
}

/// Cuts these bins into runs of about one length.
fn runs(bins: &Range<usize>) -> impl Iterator<Item = Range<usize>> + use<> {
    let Range { start, end } = *bins;
    Share::all(bins.len().div_ceil(RUN))
        .map(move |share| share.of(end - start))
        .map(move |run| start + run.start..start + run.end)
}

kernel!(
    fn spread_gains<S: Simd>(simd: S, peaks: &[Peak], gains: &mut [f32]) {
        for peak in peaks {
            write_lines(simd, &peak.bins(), [(gains, [peak.gain, 0.0])]);
        }
    }
);

#[cfg(test)]
mod tests {
    use super::*;
    use crate::dsp::math::simd::checks::*;

    #[test]
    fn each_bin_gets_the_gain_of_its_own_peak() {
        let peaks = [(0, 3, 0.5), (3, 20, 2.0), (20, 21, 0.0)].map(|(start, end, gain)| Peak {
            start,
            end,
            gain,
            ..Peak::default()
        });
        for version in versions!(spread_gains) {
            let mut gains = Aligned::filled(21, 9.0);
            version(&peaks, gains.padded_mut());
            assert_close(&gains, peaks.iter().flat_map(|peak| peak.bins().map(|_| peak.gain)), 0.0);
        }
    }
}
