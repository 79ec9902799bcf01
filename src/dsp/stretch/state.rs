//! All that a stretcher carries from one frame to the next.

use super::analysis::band_groups::BandGroups;
use super::analysis::sinusoid_fits::SinusoidFits;
use super::phase::channel_notes::ChannelNotes;
use super::phase::previous_bins::PreviousBins;
use super::phase::voices::VoiceRotations;
use super::synthesis::diffusion::scatter_phases;
use crate::dsp::control::geometry::Geometry;
use crate::dsp::input::source::Source;
use crate::dsp::math::buffer::{Rows, zeroed};
use crate::dsp::math::fft::Complex;
use crate::dsp::playhead::ReadPosition;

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
    pub(crate) channel_notes: ChannelNotes,
    pub(crate) voice_rotations: VoiceRotations,
    /// Of the layer that renews slowed sound, in turns.
    pub(crate) renewed_rotations: Box<[f32]>,
    /// The sum of the frames so far, from half a synthesis window before the latest one's centre.
    pub(crate) overlap: Rows<f32>,
}

impl StretcherState {
    /// For one head more than there are edges.
    pub fn new(geometry: &Geometry, edges_hz: &[f64]) -> Self {
        let (bins, channels) = (geometry.bins(), geometry.channels);
        let mut renewed_rotations = zeroed(bins);
        scatter_phases(&mut renewed_rotations);
        Self {
            hop: geometry.hop,
            heads: BandGroups::new(geometry, edges_hz),
            spectrum: Rows::new(channels, bins),
            analysed: false,
            delay: 0.0,
            fits: SinusoidFits::new(bins),
            previous: PreviousBins::new(bins),
            channel_notes: ChannelNotes::new(channels),
            voice_rotations: VoiceRotations::new(bins),
            renewed_rotations,
            overlap: Rows::new(channels, geometry.synthesis_length()),
        }
    }

    pub fn reset(&mut self) {
        self.heads.reset();
        self.overlap.clear();
        scatter_phases(&mut self.renewed_rotations);
        self.previous.reset();
        self.forget_spectrum();
    }

    /// Leaves a frame out. The next one continues the phases that the source has at this position.
    pub fn skip_frame(&mut self, source: &dyn Source, position: ReadPosition) {
        self.heads.plan(source, &[position], |_| true);
        self.forget_spectrum();
        self.previous.any_rotation = true;
    }

    pub(crate) fn forget_spectrum(&mut self) {
        if std::mem::take(&mut self.analysed) {
            self.fits.reset();
            self.previous.reset();
            self.channel_notes.reset();
            self.voice_rotations.reset();
        }
    }

    /// Goes on from where `other` is, between frames.
    pub fn copy_from(&mut self, other: &Self) {
        self.heads.copy_from(&other.heads);
        self.spectrum.copy_from(&other.spectrum);
        self.fits.copy_from(&other.fits);
        self.previous.copy_from(&other.previous);
        self.channel_notes.copy_from(&other.channel_notes);
        self.voice_rotations.copy_from(&other.voice_rotations);
        self.renewed_rotations.copy_from_slice(&other.renewed_rotations);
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
