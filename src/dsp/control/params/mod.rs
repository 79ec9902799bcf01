//! What is known about each parameter. The host's controls, the flags, the preset keys, the
//! tooltips and the reference page all come from here.

mod scope;
mod table;
mod text;

use std::ops::RangeInclusive;

pub use table::Param;

use crate::dsp::control::settings::{Engine, Settings};

/// Slower than this, a minute of source is most of a day of result.
const FILE_SPEEDS: RangeInclusive<f64> = 0.001..=16.0;

const BAND_CENTRES: [&str; 10] =
    ["31 Hz", "63 Hz", "125 Hz", "250 Hz", "500 Hz", "1 kHz", "2 kHz", "4 kHz", "8 kHz", "16 kHz"];

/// What a parameter's number measures.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Unit {
    Switch,
    Choice,
    Count,
    Ratio,
    Semitones,
    Cents,
    Decibels,
    Hertz,
    Seconds,
    Milliseconds,
    Degrees,
}

struct Spec {
    id: &'static str,
    help: &'static str,
    engine: Option<Engine>,
    unit: Unit,
    min: f64,
    max: f64,
    /// The number just outside the range that stands for "off".
    off: Option<f64>,
    choices: &'static [&'static str],
}

const fn number(min: f64, max: f64, unit: Unit) -> Spec {
    Spec { id: "", help: "", engine: None, unit, min, max, off: None, choices: &[] }
}

const fn choice(choices: &'static [&'static str]) -> Spec {
    Spec { choices, ..number(0.0, (choices.len() - 1) as f64, Unit::Choice) }
}

const fn switch() -> Spec {
    Spec { unit: Unit::Switch, ..choice(&["off", "on"]) }
}

impl Spec {
    const fn of(self, engine: Engine) -> Self {
        Self { engine: Some(engine), ..self }
    }

    const fn or_off(self, off: f64) -> Self {
        Self { off: Some(off), ..self }
    }
}

impl Param {
    /// The ten bands of the speed equaliser, from the lowest up.
    pub const BANDS: [Self; 10] = [
        Self::Band1,
        Self::Band2,
        Self::Band3,
        Self::Band4,
        Self::Band5,
        Self::Band6,
        Self::Band7,
        Self::Band8,
        Self::Band9,
        Self::Band10,
    ];

    fn spec(self) -> &'static Spec {
        &table::SPECS[self as usize]
    }

    /// The lasting ID, which is also the flag and the preset key.
    pub fn id(self) -> &'static str {
        self.spec().id
    }

    /// The parameter with this ID, in any letter case and with `-`, `_` or a space between words.
    pub fn from_id(id: &str) -> Option<Self> {
        let id = id.trim().to_lowercase().replace(['_', ' '], "-");
        Self::ALL.iter().copied().find(|param| param.id() == id)
    }

    /// The name that hosts show.
    pub fn name(self) -> String {
        match Self::BANDS.iter().position(|&band| band == self) {
            Some(band) => format!("Band {}", BAND_CENTRES[band]),
            None => self.id().split('-').map(text::capitalised).collect::<Vec<_>>().join(" "),
        }
    }

    /// One line on what the user will hear.
    pub fn help(self) -> &'static str {
        self.spec().help
    }

    /// The engine that it belongs to, if it belongs to one.
    pub fn engine(self) -> Option<Engine> {
        self.spec().engine
    }

    /// Its value in [`Settings::default`].
    pub fn default_value(self) -> f64 {
        Settings::default().get(self)
    }

    /// The numbers that it takes live, with the one that stands for "off".
    pub fn range(self) -> RangeInclusive<f64> {
        let Spec { min, max, off, .. } = *self.spec();
        min.min(off.unwrap_or(min))..=max.max(off.unwrap_or(max))
    }

    /// The numbers that it takes for a file.
    pub fn file_range(self) -> RangeInclusive<f64> {
        if self == Self::Speed { FILE_SPEEDS } else { self.range() }
    }

    /// The words for its values, if it is a choice or a switch.
    pub fn choices(self) -> &'static [&'static str] {
        self.spec().choices
    }

    /// Whether it is either off or on.
    pub fn is_switch(self) -> bool {
        self.unit() == Unit::Switch
    }

    pub(crate) fn unit(self) -> Unit {
        self.spec().unit
    }

    /// Whether it takes whole numbers only.
    pub(crate) fn is_stepped(self) -> bool {
        matches!(self.unit(), Unit::Switch | Unit::Choice | Unit::Count)
    }

    /// Whether this value means "off".
    pub(crate) fn is_off(self, value: f64) -> bool {
        let Spec { min, max, off, .. } = *self.spec();
        off.is_some_and(|off| if off < min { value < min } else { value > max })
    }
}
