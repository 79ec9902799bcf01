//! What the table says of one parameter.

use crate::dsp::control::choices::Engine;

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

/// How a control's travel, from 0 to 1, maps to the value. A factor below 1 gives more travel to small values.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Taper {
    /// A straight line. If the control swings both ways, one for each half, so that its default is in the middle.
    Even,
    Skewed(f32),
    /// Skewed from the default, which is in the middle, to each end.
    Centred(f32),
}

/// Parameters that differ only in the part of the sound that they act on.
pub(super) struct Family {
    /// What stands for a member in the row's ID, and in its help line.
    pub letter: &'static str,
    pub phrase: &'static str,
    pub members: &'static [Member],
}

/// What a member is called in an ID, in a host, and in a help line.
pub(super) struct Member {
    pub number: &'static str,
    pub label: &'static str,
    pub phrase: &'static str,
}

const fn member(number: &'static str, label: &'static str, phrase: &'static str) -> Member {
    Member { number, label, phrase }
}

pub(super) const BAND: Family = Family {
    letter: "N",
    phrase: "in band N",
    members: &[
        member("1", "31 Hz", "below 44 Hz"),
        member("2", "63 Hz", "from 44 Hz to 88 Hz"),
        member("3", "125 Hz", "from 88 Hz to 177 Hz"),
        member("4", "250 Hz", "from 177 Hz to 354 Hz"),
        member("5", "500 Hz", "from 354 Hz to 707 Hz"),
        member("6", "1 kHz", "from 707 Hz to 1.4 kHz"),
        member("7", "2 kHz", "from 1.4 kHz to 2.8 kHz"),
        member("8", "4 kHz", "from 2.8 kHz to 5.7 kHz"),
        member("9", "8 kHz", "from 5.7 kHz to 11.3 kHz"),
        member("10", "16 kHz", "above 11.3 kHz"),
    ],
};

/// What keeps a parameter's value.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Owner {
    Sound,
    /// Presets and A/B leave it alone.
    Project,
}

#[derive(Clone, Copy)]
pub(super) struct Spec {
    pub unit: Unit,
    pub min: f64,
    pub max: f64,
    /// The number just outside the range that stands for "off".
    pub off: Option<f64>,
    pub choices: &'static [&'static str],
    pub taper: Taper,
    /// How many are shown, if not the usual for its unit.
    pub decimals: Option<i32>,
    /// The value under which a project from before it sounds as it did, if that is not the default.
    pub older_value: Option<f64>,
    pub engine: Option<Engine>,
    pub family: Option<&'static Family>,
    pub owner: Owner,
    pub is_speed: bool,
    pub is_file_place: bool,
    pub sets_latency: bool,
}

pub(super) const fn number(min: f64, max: f64, unit: Unit) -> Spec {
    Spec {
        unit,
        min,
        max,
        off: None,
        choices: &[],
        taper: Taper::Even,
        decimals: None,
        older_value: None,
        engine: None,
        family: None,
        owner: Owner::Sound,
        is_speed: false,
        is_file_place: false,
        sets_latency: false,
    }
}

pub(super) const fn choice(choices: &'static [&'static str]) -> Spec {
    Spec { choices, ..number(0.0, (choices.len() - 1) as f64, Unit::Choice) }
}

pub(super) const fn switch() -> Spec {
    Spec { unit: Unit::Switch, ..choice(&["off", "on"]) }
}

impl Spec {
    pub const fn of(self, engine: Engine) -> Self {
        Self { engine: Some(engine), ..self }
    }

    pub const fn for_each(self, family: &'static Family) -> Self {
        Self { family: Some(family), ..self }
    }

    pub const fn or_off(self, off: f64) -> Self {
        Self { off: Some(off), ..self }
    }

    pub const fn skewed(self, factor: f32) -> Self {
        Self { taper: Taper::Skewed(factor), ..self }
    }

    pub const fn centred(self, factor: f32) -> Self {
        Self { taper: Taper::Centred(factor), ..self }
    }

    pub const fn decimals(self, decimals: i32) -> Self {
        Self { decimals: Some(decimals), ..self }
    }

    pub const fn in_older_states(self, value: f64) -> Self {
        Self { older_value: Some(value), ..self }
    }

    pub const fn of_project(self) -> Self {
        Self { owner: Owner::Project, ..self }
    }

    /// It can be typed as a fraction.
    pub const fn speed(self) -> Self {
        Self { is_speed: true, ..self }
    }

    /// It needs finer steps than other ratios.
    pub const fn file_place(self) -> Self {
        Self { is_file_place: true, ..self.of_project().decimals(3) }
    }

    /// So it cannot be automated.
    pub const fn sets_latency(self) -> Self {
        Self { sets_latency: true, ..self }
    }
}
