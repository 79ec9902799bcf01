//! The stages of a stretcher's frame, and the work that each takes.

use super::analysis::band_groups::{BandGroup, BandGroups};
use super::analysis::composite::CompositeStage;
use super::analysis::forecast::ForecastStage;
use crate::dsp::control::geometry::Geometry;
use crate::dsp::playhead::chord::VOICES;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Stage {
    /// At neutral settings this is the only one: the source goes straight to the output.
    Copy,

    /// For frames that reach beyond the input.
    Forecast(ForecastStage),
    /// For one band group.
    Analyse(usize, CompositeStage),
    MeasureLevels,
    FitSinusoids,
    FindPeaks,
    LocatePeaks,
    ComparePeaks,
    PropagatePhases,
    SpreadToBins,
    FollowChannelNotes,
    /// This and `Diffuse` are for slowed sound with `diffuse`.
    FindNoise,
    PrepareMatrix,
    Diffuse,
    LayDown,
    /// For a chord, this and `LayDownVoice` take the place of `LayDown`.
    RotateVoices,
    LayDownVoice(usize),
    /// For one channel.
    Synthesise(usize),
    /// For a level shape on some bands. The stages that lay down and synthesise then come once more.
    PrepareCut,
}

/// Which of the optional stages a frame has.
#[derive(Clone, Copy)]
pub(super) struct Recipe {
    pub channels: usize,

    pub follows_channel_notes: bool,
    pub diffuses: bool,
    /// The voices of a chord that sound.
    pub voices: Option<[bool; VOICES]>,
    /// Whether it goes on from its peaks to sound.
    pub is_heard: bool,
    pub has_cut: bool,
}

impl Recipe {
    /// The stages of a frame that has all of them, with this many band groups.
    pub fn longest(channels: usize, groups: usize) -> impl Iterator<Item = Stage> {
        let voices = Some([true; VOICES]);
        Self { channels, follows_channel_notes: true, diffuses: true, voices, is_heard: true, has_cut: true }
            .stages(
                ForecastStage::longest(),
                (0..groups).map(move |_| CompositeStage::of(Some(0), Some(0), channels)),
            )
    }

    /// `groups` has each band group's own stages.
    pub fn stages(
        self,
        forecast: impl Iterator<Item = ForecastStage>,
        groups: impl Iterator<Item = impl Iterator<Item = CompositeStage>>,
    ) -> impl Iterator<Item = Stage> {
        use Stage::*;
        let sounding =
            move |sounds: [bool; VOICES]| (0..VOICES).filter(move |&voice| sounds[voice]).map(LayDownVoice);
        let lay_down = (self.voices.is_none().then_some(LayDown).into_iter())
            .chain(self.voices.into_iter().flat_map(sounding))
            .chain((0..self.channels).map(Synthesise));
        let synthesis = ([PrepareMatrix].into_iter().chain(self.diffuses.then_some(Diffuse)))
            .chain(self.voices.map(|_| RotateVoices))
            .chain(lay_down.clone())
            .chain([PrepareCut].into_iter().chain(lay_down).take_while(move |_| self.has_cut));
        forecast
            .map(Forecast)
            .chain(
                groups.enumerate().flat_map(|(group, stages)| stages.map(move |stage| Analyse(group, stage))),
            )
            .chain([
                MeasureLevels,
                FitSinusoids,
                FindPeaks,
                LocatePeaks,
                ComparePeaks,
                PropagatePhases,
                SpreadToBins,
            ])
            .chain(self.follows_channel_notes.then_some(FollowChannelNotes))
            .chain(self.diffuses.then_some(FindNoise))
            .chain(synthesis.filter(move |_| self.is_heard))
    }
}

impl Stage {
    /// In a frame of which this many bins are heard.
    pub fn work(self, geometry: &Geometry, heads: &BandGroups, heard: usize) -> f32 {
        let (bins, heard, frame) =
            (heads.top as f32, heard as f32, (geometry.frame / geometry.decimation) as f32);
        let channels = geometry.channels as f32;
        match self {
            Self::Copy => 0.1 * frame * channels,

            Self::Forecast(stage) => stage.work(geometry),
            Self::Analyse(group, stage) => {
                let BandGroup { bins, motion, .. } = &heads.groups[group];
                // Low bins come from a decimated frame, which saves nothing while all of it is new.
                let is_new = motion.analysis_hop.is_none() || heads.top != heads.last_top;
                stage.work(geometry, if is_new { geometry.bins() } else { bins.end })
            }
            Self::MeasureLevels => 0.7 * bins * channels,
            Self::FitSinusoids => 0.8 * bins,
            Self::FindPeaks => 3.5 * bins,
            Self::LocatePeaks => 1.4 * bins,
            Self::ComparePeaks => (0.8 + 0.5 * channels) * bins,
            Self::PropagatePhases => 1.2 * bins,
            Self::SpreadToBins | Self::RotateVoices => 1.2 * bins,
            Self::FollowChannelNotes => 0.3 * frame * channels,
            Self::PrepareCut => 0.1 * frame,
            Self::FindNoise => 3.2 * bins,
            Self::Diffuse => 4.4 * bins,
            Self::PrepareMatrix => 0.5 * bins + 0.1 * frame,
            Self::LayDown => (0.5 + 1.2 * channels) * heard,
            Self::LayDownVoice(_) => (3.0 + 1.2 * channels) * heard,
            Self::Synthesise(_) => (0.25 * frame + heard).min(0.5 * frame),
        }
    }

    /// That of finishing one frame and planning the next, for which each band group looks for onsets.
    pub fn planning_work(geometry: &Geometry, heads: &BandGroups) -> f32 {
        let scan = |group: &BandGroup| if group.motion.analysis_hop.is_some() { 0.1 } else { 0.4 };
        (0.45 + heads.groups.iter().map(scan).sum::<f32>()) * (8 * geometry.hop) as f32
    }

    /// About that of all the stages of a whole spectrum with one head.
    pub fn usual_work(geometry: &Geometry) -> f32 {
        (5.5 + 2.8 * geometry.channels as f32) * geometry.frame as f32
    }
}
