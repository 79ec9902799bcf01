//! What the playhead has been told: the kind of its input, and the settings.

use super::clip_map::ClipMap;
use super::position::ReadPosition;
use crate::dsp::control::geometry::Format;
use crate::dsp::control::settings::{BANDS, Cycle, Engine, Settings};

/// How the input comes.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum InputKind {
    /// As a stream. No head passes now, and none falls behind by more than the history's seconds.
    Live { reach_seconds: f64 },
    /// All at once. If playing starts in reverse, it starts from this sample.
    Recording { reverse_from: i64 },
}

pub(super) struct Setup {
    pub format: Format,
    pub input: InputKind,
    /// Speeds that replace the ten bands', for a render with regions of its own.
    pub region_speeds: Box<[f64]>,
    /// With what the keys have made of them.
    pub settings: Settings,
    /// Whether a clip stands beside a live input. The heads go their own way in it while cycles are off.
    pub has_clip: bool,
    /// If the input is a clip along this map, the heads read the clip itself.
    pub clip_map: Option<ClipMap>,
}

impl Setup {
    pub fn new(format: Format, input: InputKind, region_speeds: Box<[f64]>) -> Self {
        Self { format, input, region_speeds, settings: Settings::default(), has_clip: false, clip_map: None }
    }

    /// One for the whole sound, and one for each band.
    pub fn heads(&self) -> usize {
        1 + if self.region_speeds.is_empty() { BANDS } else { self.region_speeds.len() }
    }

    /// The head that the tape follows.
    pub fn tape_head(&self) -> usize {
        usize::from(self.settings.engine == Engine::Bands)
    }

    /// By how many samples a head can fall behind a live input.
    pub fn reach(&self) -> Option<f64> {
        match self.input {
            InputKind::Live { reach_seconds } => Some(reach_seconds * self.format.rate),
            InputKind::Recording { .. } => None,
        }
    }

    /// An engine that cannot stretch reads the input instead.
    pub fn clip_map(&self) -> Option<&ClipMap> {
        self.clip_map.as_ref().filter(|_| self.settings.can_stretch())
    }

    /// Where a head reads, if it is at this position after the shape.
    pub fn place(&self, position: ReadPosition) -> ReadPosition {
        self.clip_map().map_or(position, |map| map.place(position))
    }

    pub fn is_live(&self) -> bool {
        self.reach().is_some()
    }

    /// Whether there is a now to return to. With cycles, a recording or a clip is played as an insert would hear it.
    pub fn is_stream(&self) -> bool {
        (self.is_live() && !self.has_clip) || self.settings.cycle != Cycle::Off
    }

    pub fn direction(&self) -> f64 {
        if self.settings.reverse { -1.0 } else { 1.0 }
    }

    /// The speed that the settings ask of a head with Freeze off, negative in reverse.
    pub fn speed(&self, head: usize) -> f64 {
        let settings = &self.settings;
        let bands = if self.region_speeds.is_empty() { &settings.bands[..] } else { &self.region_speeds };
        let factor = head.checked_sub(1).map_or(1.0, |band| bands[band]);
        if settings.can_stretch() { self.direction() * settings.speed * factor } else { self.direction() }
    }

    /// The lowest and the highest band that the shapes act on, from 1.
    pub fn shaped_bands(&self) -> [usize; 2] {
        if self.region_speeds.is_empty() { self.settings.shaped_bands() } else { [1, BANDS] }
    }

    pub fn shapes_level(&self) -> bool {
        self.settings.shapes_level() && self.settings.cycle != Cycle::Off
    }

    pub fn levels_some_bands(&self) -> bool {
        self.shapes_level() && self.shaped_bands() != [1, BANDS]
    }
}

#[cfg(test)]
impl Setup {
    /// A mono stream of 1,000 samples a second, so that times are milliseconds and a bar is 2,000.
    pub fn for_test(settings: Settings) -> Self {
        let input = InputKind::Live { reach_seconds: 48.0 };
        Self { settings, ..Self::new(Format::new(1000.0, 1).unwrap(), input, Box::default()) }
    }
}
