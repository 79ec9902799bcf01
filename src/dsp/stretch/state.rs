//! All that a stretcher carries from one frame to the next.

use std::ops::Range;

use super::analysis::band_groups::BandGroups;
use super::analysis::bass_series::BassSeries;
use super::analysis::composite::HeldNotes;
use super::analysis::peaks::Peak;
use super::analysis::sinusoid_fits::SinusoidFits;
use super::phase::bass_guard::LOBE;
use super::phase::channel_notes::ChannelNotes;
use super::phase::previous_bins::PreviousBins;
use super::phase::voices::VoiceRotations;
use super::synthesis::diffusion::scatter_phases;
use super::synthesis::overlap::Overlap;
use crate::dsp::control::geometry::Geometry;
use crate::dsp::math::buffer::{Rows, zeroed};
use crate::dsp::math::fft::Complex;

/// One stretcher can play several streams in turn, each with a state of its own.
pub(crate) struct StretcherState {
    pub(super) heads: BandGroups,
    /// The latest frame's composite spectrum, if that frame was `analysed` and not just copied.
    pub(super) spectrum: Rows<Complex>,
    pub(super) analysed: bool,
    /// That of the latest frame's modification.
    pub(super) delay: f64,
    pub(super) fits: SinusoidFits,
    pub(super) bass_series: BassSeries,
    pub(super) previous: PreviousBins,
    pub(super) channel_notes: ChannelNotes,
    pub(super) voice_rotations: VoiceRotations,
    /// Of the layer that diffuses slowed sound, in turns.
    pub(super) diffused_rotations: Box<[f32]>,
    pub(super) overlap: Overlap,
}

impl StretcherState {
    /// For one head more than there are edges.
    pub fn new(geometry: &Geometry, edges_hz: &[f64]) -> Self {
        let (bins, channels) = (geometry.bins(), geometry.channels);
        let mut diffused_rotations = zeroed(bins);
        scatter_phases(&mut diffused_rotations);
        Self {
            heads: BandGroups::new(geometry, edges_hz),
            spectrum: Rows::new(channels, bins),
            analysed: false,
            delay: 0.0,
            fits: SinusoidFits::new(bins),
            bass_series: BassSeries::default(),
            previous: PreviousBins::new(bins),
            channel_notes: ChannelNotes::new(0),
            voice_rotations: VoiceRotations::new(bins),
            diffused_rotations,
            overlap: Overlap::new(geometry, channels),
        }
    }

    pub fn reset(&mut self) {
        self.heads.reset();
        self.overlap.clear();
        scatter_phases(&mut self.diffused_rotations);
        self.previous.reset();
        self.forget_spectrum();
    }

    pub(super) fn forget_spectrum(&mut self) {
        if std::mem::take(&mut self.analysed) {
            self.fits.reset();
            self.bass_series = BassSeries::default();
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
        self.diffused_rotations.copy_from_slice(&other.diffused_rotations);
        self.overlap.copy_from(&other.overlap);
        (self.analysed, self.bass_series) = (other.analysed, other.bass_series);
    }
}

/// The peaks of the frame before, which may be another stream's of the same sound, and the state that it left.
pub(super) struct Notes<'a>(pub &'a [Peak], pub &'a PreviousBins, pub &'a ChannelNotes);

impl HeldNotes for Notes<'_> {
    fn shared(&self) -> impl Iterator<Item = Range<usize>> {
        let lobe = |frequency: f32, within: Range<usize>| {
            let [start, end] = [1.0 - LOBE, 1.0 + LOBE]
                .map(|side| ((frequency + side) as usize).clamp(within.start, within.end));
            start..end
        };
        let notes = self
            .0
            .iter()
            .filter(|peak| peak.held && !peak.transient)
            .map(move |peak| lobe(peak.carrier, peak.bins()));
        notes.chain(self.1.bass.frequencies().map(move |frequency| lobe(frequency, 0..self.1.carriers.len())))
    }

    fn of_channel(&self, channel: usize) -> impl Iterator<Item = Range<usize>> {
        self.2.apart(channel).map(|note| note.bins.clone())
    }
}
