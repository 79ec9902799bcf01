//! All that a stretcher carries from one frame to the next.

use super::analysis::band_groups::BandGroups;
use super::analysis::sinusoid_fits::SinusoidFits;
use super::phase::previous_bins::PreviousBins;
use crate::dsp::control::geometry::Geometry;
use crate::dsp::math::buffer::Rows;
use crate::dsp::math::fft::Complex;

/// One stretcher can play several streams in turn, each with a state of its own.
pub(crate) struct StretcherState {
    hop: usize,
    pub(crate) heads: BandGroups,
    /// The latest frame's composite spectrum, if that frame was `analysed` and not just copied.
    pub(crate) spectrum: Rows<Complex>,
    pub(crate) analysed: bool,
    /// That of the latest frame's modification.
    pub(crate) delay: f64,
    pub(crate) fits: SinusoidFits,
    pub(crate) previous: PreviousBins,
    /// The sum of the frames so far, from half a synthesis window before the latest one's centre.
    pub(crate) overlap: Rows<f32>,
}

impl StretcherState {
    /// For one head more than there are edges.
    pub fn new(geometry: &Geometry, edges_hz: &[f64]) -> Self {
        let (bins, channels) = (geometry.bins(), geometry.channels);
        Self {
            hop: geometry.hop,
            heads: BandGroups::new(geometry, edges_hz),
            spectrum: Rows::new(channels, bins),
            analysed: false,
            delay: 0.0,
            fits: SinusoidFits::new(bins),
            previous: PreviousBins::new(bins),
            overlap: Rows::new(channels, geometry.synthesis_length()),
        }
    }

    pub fn reset(&mut self) {
        self.heads.reset();
        self.overlap.clear();
        self.forget_spectrum();
    }

    pub(crate) fn forget_spectrum(&mut self) {
        if std::mem::take(&mut self.analysed) {
            self.fits.reset();
            self.previous.reset();
        }
    }

    /// Goes on from where `other` is, between frames.
    pub fn copy_from(&mut self, other: &Self) {
        self.heads.copy_from(&other.heads);
        self.spectrum.copy_from(&other.spectrum);
        self.fits.copy_from(&other.fits);
        self.previous.copy_from(&other.previous);
        self.overlap.copy_from(&other.overlap);
        self.analysed = other.analysed;
    }

    /// The hop of output that the latest frame has completed.
    pub fn output(&self, channel: usize) -> &[f32] {
        &self.overlap[channel][..self.hop]
    }

    pub fn end_frame(&mut self) {
        self.overlap.slide(self.hop);
    }

    /// Writes the completed hop to `block`, and ends the frame.
    pub fn finish(&mut self, block: &mut Rows<f32>) {
        block.iter_mut().enumerate().for_each(|(channel, block)| block.copy_from_slice(self.output(channel)));
        self.end_frame();
    }
}
