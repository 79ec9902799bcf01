//! Which parameters are heard under which settings.

use super::table::Param;
use crate::dsp::control::settings::{Cycle, Engine, Keys, Settings, VibratoSync};

impl Param {
    /// Why this parameter does nothing under `settings`, as a clause such as "it belongs to the
    /// warp engine". `None` if it is heard.
    pub fn why_unused(self, settings: &Settings) -> Option<&'static str> {
        let is_heard = |engine| engine == settings.engine || (engine == Engine::Warp && settings.add_warp);
        match self {
            _ if self.engine().is_some_and(|engine| !is_heard(engine)) => {
                self.engine().map(|engine| match engine {
                    Engine::Envelope => "it belongs to the envelope engine",
                    Engine::Bands => "it belongs to the bands engine",
                    Engine::Partials => "it belongs to the partials engine",
                    Engine::Modal => "it belongs to the modal engine",
                    Engine::Warp => "it belongs to the warp engine, and add-warp is off",
                })
            }
            Self::Speed
            | Self::Pitch
            | Self::MidiPitch
            | Self::KeepFormants
            | Self::Formant
            | Self::Shape
            | Self::Tape
            | Self::Keys
            | Self::BendRange
                if !settings.can_stretch() =>
            {
                Some(
                    "outer-product synthesis cannot change speed, pitch or formants; set modal-synthesis to oscillators",
                )
            }
            Self::KeepFormants | Self::Formant if settings.engine == Engine::Warp => {
                Some("the warp engine does not move formants on their own")
            }
            Self::Diffuse if settings.solo && Self::Solo.why_unused(settings).is_none() => {
                Some("solo does not diffuse")
            }
            Self::AddWarp if settings.engine == Engine::Warp => Some("the warp is the engine already"),
            Self::WheelDepth if !settings.warps() => Some("it needs the warp engine or add-warp"),
            Self::KeyAttack | Self::KeyRelease if !settings.plays_chords() => {
                Some("it needs keys set to chord")
            }
            Self::MidiPitch if settings.keys != Keys::Restart => Some("it needs keys set to restart"),
            Self::Solo if settings.keys == Keys::Chord => Some("solo plays no chords"),
            Self::Solo if settings.tape => Some("tape plays the sound instead"),
            Self::Shape if settings.cycle == Cycle::Off => Some("it needs a cycle"),
            Self::ShapeFrom | Self::ShapeTo if settings.shape == 0 && settings.keys != Keys::Shapes => {
                Some("it needs a shape")
            }
            Self::GridOffset if settings.cycle == Cycle::Off && !settings.warps() => {
                Some("it needs a cycle or a vibrato")
            }
            Self::CycleLength if settings.cycle != Cycle::Free => Some("it needs cycle set to free"),
            Self::VibratoRate if settings.vibrato_sync != VibratoSync::Off => {
                Some("vibrato-sync sets the rate")
            }
            _ => None,
        }
    }
}
