//! The stages of a stretcher's frame, and the work that each takes.

use super::analysis::band_groups::{BandGroup, BandGroups};
use super::analysis::composite::CompositeStage;
use crate::dsp::control::geometry::Geometry;
use crate::dsp::control::stages::Share;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Stage {
    /// At neutral settings this is the only one: the source goes straight to the output.
    Copy,
    /// Leaves time for the planning of a frame with several band groups, each of which has looked for onsets.
    Rest,
    /// For one band group.
    Analyse(usize, CompositeStage),
    MeasureLevels,
    FitSinusoids,
    FindPeaks,
    LocatePeaks,
    ComparePeaks,
    /// A warp makes this several times as much work, and then it is split.
    PropagatePhases(Share),
    SpreadToBins,
    FollowChannelNotes,
    /// This and `Renew` are for slowed sound with `diffuse`.
    FindNoise,
    PrepareMatrix,
    Renew,
    LayDown,
    /// For a chord, this and `LayDownVoice` take the place of `LayDown`.
    RotateVoices,
    LayDownVoice(usize),
    /// For one channel.
    Synthesise(usize),
}

impl Stage {
    /// What turns a spectrum into peaks, and says how they have moved.
    pub const OF_PEAKS: [Self; 5] =
        [Self::MeasureLevels, Self::FitSinusoids, Self::FindPeaks, Self::LocatePeaks, Self::ComparePeaks];
    /// How many stages propagate phases under a warp.
    pub const WARPED_SHARES: usize = 4;

    /// The most stages from the spectrum to its bins' phase rotations.
    pub const MAX_TO_ROTATIONS: usize = Self::OF_PEAKS.len() + Self::WARPED_SHARES + 1;

    /// In a frame of which this many bins are heard.
    pub fn work(self, geometry: &Geometry, heads: &BandGroups, heard: usize) -> f32 {
        let (bins, heard, frame) = (heads.top as f32, heard as f32, geometry.frame as f32);
        let channels = geometry.channels as f32;
        match self {
            Self::Copy => 0.1 * frame * channels,
            Self::Rest => {
                let scan = |group: &BandGroup| if group.motion.analysis_hop.is_some() { 0.1 } else { 0.4 };
                heads.groups.iter().map(scan).sum::<f32>() * frame
            }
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
            Self::PropagatePhases(_) => 1.5 * bins,
            Self::SpreadToBins | Self::RotateVoices => 1.2 * bins,
            Self::FollowChannelNotes => 0.3 * frame * channels,
            Self::FindNoise => 3.2 * bins,
            Self::Renew => 4.4 * bins,
            Self::PrepareMatrix => 0.5 * (bins + heard) + 0.1 * frame,
            Self::LayDown => 1.2 * heard * channels,
            Self::LayDownVoice(_) => (3.0 + 1.2 * channels) * heard,
            Self::Synthesise(_) => (0.25 * frame + heard).min(0.5 * frame),
        }
    }

    /// About that of all the stages of a whole spectrum with one head.
    pub fn usual_work(geometry: &Geometry) -> f32 {
        (5.5 + 2.8 * geometry.channels as f32) * geometry.frame as f32
    }
}
