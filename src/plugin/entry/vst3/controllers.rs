//! VST3 has no MIDI controllers. A host turns them into changes of the parameters here.

use vst3::Steinberg::Vst::ControllerNumbers_::*;
use vst3::Steinberg::Vst::ParameterInfo_::ParameterFlags_::kNoFlags;
use vst3::Steinberg::Vst::{CtrlNumber, ParamID, ParamValue, ParameterInfo, String128};

use crate::dsp::{KeyEvent, Note};

/// The framework's IDs are hashes. A test shows that none is among those from here on.
const FIRST_ID: ParamID = 0x4D49_4400;

/// All channels share each one.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Controller {
    Wheel,
    Pressure,
    Bend,
    Pedal,
    NotesOff,
    Reset,
    SoundOff,
}

impl Controller {
    pub const ALL: [Self; 7] =
        [Self::Wheel, Self::Pressure, Self::Bend, Self::Pedal, Self::NotesOff, Self::Reset, Self::SoundOff];

    pub fn of_number(number: CtrlNumber) -> Option<Self> {
        let numbers = [
            (kCtrlModWheel, Self::Wheel),
            (kAfterTouch, Self::Pressure),
            (kPitchBend, Self::Bend),
            (kCtrlSustainOnOff, Self::Pedal),
            (kCtrlAllNotesOff, Self::NotesOff),
            (kCtrlAllSoundsOff, Self::SoundOff),
            (kCtrlResetAllCtrlers, Self::Reset),
        ];
        numbers
            .into_iter()
            .find(|&(own, _)| i64::from(own) == i64::from(number))
            .map(|(_, controller)| controller)
    }

    pub fn of_id(id: ParamID) -> Option<Self> {
        Self::ALL.get(id.checked_sub(FIRST_ID)? as usize).copied()
    }

    pub fn id(self) -> ParamID {
        FIRST_ID + self as ParamID
    }

    pub fn at_rest(self) -> ParamValue {
        if self == Self::Bend { 0.5 } else { 0.0 }
    }

    pub fn info(self) -> ParameterInfo {
        // Hosts leave names that begin like this out of their lists.
        let name =
            ["Mod Wheel", "Pressure", "Pitch Bend", "Sustain", "All Notes Off", "Reset", "All Sound Off"]
                [self as usize];
        let title = text(&format!("MIDI CC {name}"));
        ParameterInfo {
            id: self.id(),
            title,
            shortTitle: title,
            units: text(""),
            stepCount: 0,
            defaultNormalizedValue: self.at_rest(),
            unitId: 0,
            // `kIsHidden` would also forbid the host to change it. The SDK's own instruments set no flag.
            flags: kNoFlags,
        }
    }

    pub fn event(self, travel: ParamValue) -> KeyEvent {
        match self {
            Self::Wheel => KeyEvent::Wheel(travel as f32),
            Self::Pressure => KeyEvent::Pressure(travel as f32),
            Self::Bend => KeyEvent::bend((travel * 16_383.0).round() as u16),
            Self::Pedal => KeyEvent::Pedal(travel >= 0.5),
            Self::NotesOff => KeyEvent::Release(Note::default()),
            Self::SoundOff => KeyEvent::End(Note::default()),
            Self::Reset => KeyEvent::ResetControllers,
        }
    }
}

pub(super) fn text(words: &str) -> String128 {
    let mut letters = words.encode_utf16().take(127);
    std::array::from_fn(|_| letters.next().unwrap_or(0))
}
