//! What is done to a frame, beside playing it at its heads' speeds.

use super::frequency_map::FrequencyMap;
use crate::dsp::playhead::frame_params::FrameParams;

#[derive(Clone, Copy)]
pub(crate) struct Modification {
    pub map: FrequencyMap,
    /// How far the spectral envelope moves, before the map.
    pub formant_ratio: f64,
    /// By how many samples the frame's centre is heard after the frame's time.
    pub delay: f64,
}

impl Modification {
    pub const NONE: Self = Self { map: FrequencyMap::IDENTITY, formant_ratio: 1.0, delay: 0.0 };

    /// The frame's pitch and formants.
    pub fn of(params: &FrameParams) -> Self {
        Self {
            map: FrequencyMap::transposing(params.pitch_ratio()),
            formant_ratio: params.formant_ratio(),
            delay: 0.0,
        }
    }
}
