//! A level shape on some of the bands.
//!
//! Their peaks are laid down a second time, and taken away from the frame sample by sample. So an edge is as quick as
//! on the whole sound, and the other bands are left as they are.

use std::ops::Range;

use crate::dsp::control::geometry::Geometry;
use crate::dsp::control::settings::BAND_EDGES_HZ;
use crate::dsp::math::buffer::zeroed;
use crate::dsp::math::samples::is_silent;
use crate::dsp::playhead::level_curve::{LevelCurve, Target};
use crate::dsp::playhead::request::FrameRequest;
use crate::dsp::stretch::analysis::peaks::Peak;

/// What is asked of one frame.
#[derive(Clone, Copy)]
pub(crate) struct BandLevel<'a> {
    pub curve: &'a LevelCurve,
    /// In samples of output.
    pub centre: i64,
    /// The edges of the bands, in the source.
    pub hz: [f64; 2],
}

impl<'a> BandLevel<'a> {
    pub fn of(request: &FrameRequest, curve: Option<&'a LevelCurve>) -> Option<Self> {
        let [lowest, highest] = request.controls.settings.shaped_bands();
        let low = lowest.checked_sub(2).map_or(0.0, |edge| BAND_EDGES_HZ[edge]);
        let hz = [low, BAND_EDGES_HZ.get(highest - 1).copied().unwrap_or(f64::INFINITY)];
        let centre = request.controls.centre + request.added_warp.delay as i64;
        curve.filter(|_| request.controls.paths.levels_some_bands).map(|curve| Self { curve, centre, hz })
    }
}

/// What a stretcher takes away from its latest frame.
pub(crate) struct Cut {
    /// In bins, unless it takes nothing away.
    edges: Option<[f32; 2]>,
    /// For each sample that is heard of the frame. The matrix turns them into its window.
    pub shares: Box<[f32]>,
}

impl Cut {
    pub fn new(geometry: &Geometry) -> Self {
        Self { edges: None, shares: zeroed(geometry.synthesis_length()) }
    }

    pub fn set(&mut self, level: Option<BandLevel<'_>>, geometry: &Geometry) {
        self.edges = level.and_then(|BandLevel { curve, centre, hz }| {
            curve.read(Target::SomeBands, centre - self.shares.len() as i64 / 2, &mut self.shares);
            (!is_silent(&self.shares)).then(|| hz.map(|hz| (hz / geometry.bin_hz()) as f32))
        });
    }

    pub fn is_on(&self) -> bool {
        self.edges.is_some()
    }

    /// The bins of the peaks that lie in the bands. A peak that was cut in two would sound rough.
    pub fn bins(&self, peaks: &[Peak]) -> Range<usize> {
        let first_from = |edge: f32| {
            let above = peaks.iter().find(|peak| peak.carrier >= edge);
            above.map_or(usize::MAX, |peak| peak.bins().start)
        };
        self.edges.map_or(0..0, |[low, high]| if low > 0.0 { first_from(low) } else { 0 }..first_from(high))
    }
}
