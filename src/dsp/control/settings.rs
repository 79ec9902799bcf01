//! What follows from the settings alone. Their fields are in the table of parameters.

use std::iter::{Skip, Take};
use std::ops::Range;

pub(crate) use super::bands::{BAND_EDGES_HZ, BANDS};
pub use super::choices::{
    Cycle, Engine, Keys, ModalSynthesis, PartialPhase, Resolution, SourceMode, VibratoShape, VibratoSync,
};
pub use super::params::Settings;

/// The two settings that decide the latency.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Latency {
    pub resolution: Resolution,
    pub is_zero: bool,
}

impl Latency {
    #[cfg_attr(not(feature = "plugin"), expect(dead_code))]
    pub fn all() -> impl Iterator<Item = Self> {
        [false, true]
            .into_iter()
            .flat_map(|is_zero| Resolution::ALL.iter().map(move |&resolution| Self { resolution, is_zero }))
    }

    /// With the resolution whose frames are played.
    pub fn heard(self) -> Self {
        if self.is_zero { Self { resolution: Resolution::Live, ..self } } else { self }
    }
}

impl std::fmt::Display for Latency {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "{}{}", self.resolution, if self.is_zero { "+zero" } else { "" })
    }
}

impl Settings {
    pub(crate) fn latency(&self) -> Latency {
        Latency { resolution: self.resolution, is_zero: self.zero_latency }
    }

    pub(crate) fn with_latency(self, latency: Latency) -> Self {
        Self { resolution: latency.resolution, zero_latency: latency.is_zero, ..self }
    }

    /// The defaults for a file, which plays from its start to its end: `cycle` is off.
    pub fn for_files() -> Self {
        Self { cycle: Cycle::Off, ..Self::default() }
    }

    /// Whether less than the whole file is played.
    pub(crate) fn has_range(&self) -> bool {
        self.source == SourceMode::File && (self.file_end - self.file_start).abs() < 1.0
    }

    /// The samples that are played of a file of this length. They are at least one, if it has any.
    pub(crate) fn range_in(&self, length: usize) -> Range<usize> {
        let shares =
            if self.source == SourceMode::File { [self.file_start, self.file_end] } else { [0.0, 1.0] };
        let [one, other] = shares.map(|share| length.min((share * length as f64).round() as usize));
        let start = one.min(other).min(length.saturating_sub(1));
        start..one.max(other).max(length.min(start + 1))
    }

    /// Of the playhead's read positions, those that the engine reads: the bands', or the whole sound's.
    pub(crate) fn heads<I: Iterator>(&self, positions: I) -> Take<Skip<I>> {
        let (first, count) = if self.engine == Engine::Bands { (1, usize::MAX) } else { (0, 1) };
        positions.skip(first).take(count)
    }

    /// Whether the engine can play at another speed or pitch.
    pub(crate) fn can_stretch(&self) -> bool {
        self.engine != Engine::Modal || self.modal_synthesis == ModalSynthesis::Oscillators
    }

    /// Whether the warp's controls are heard.
    pub(crate) fn warps(&self) -> bool {
        self.engine == Engine::Warp || self.add_warp
    }

    /// Whether `modal` removes anything.
    pub(crate) fn has_modal_mask(&self) -> bool {
        self.modal_focus > 0.0
            || self.modal_gate >= -100.0
            || self.modal_low_cut >= 20.0
            || self.modal_high_cut <= 20_000.0
    }

    /// The lowest and the highest band that the shapes act on, from 1.
    pub(crate) fn shaped_bands(&self) -> [usize; 2] {
        let Self { shape_from, shape_to, .. } = *self;
        if self.engine == Engine::Bands {
            [shape_from.min(shape_to), shape_from.max(shape_to)]
        } else {
            [1, BANDS]
        }
    }

    /// Whether a level shape is heard in each cycle.
    pub(crate) fn shapes_level(&self) -> bool {
        self.level_shape > 0 && self.level_depth > 0.0
    }

    pub(crate) fn follows_hits(&self) -> bool {
        self.hit_trigger >= -60.0
    }

    pub(crate) fn plays_chords(&self) -> bool {
        self.keys == Keys::Chord && self.can_stretch()
    }

    pub(crate) fn dry_and_wet_gains(&self) -> (f32, f32) {
        if self.bypass {
            return (1.0, 0.0);
        }
        let gain = 10f64.powf(self.gain / 20.0);
        (((1.0 - self.mix) * gain) as f32, (self.mix * gain) as f32)
    }
}
