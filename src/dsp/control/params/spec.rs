//! What the table says of one parameter.

use crate::dsp::control::settings::Engine;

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

pub(super) struct Spec {
    pub id: &'static str,
    pub help: &'static str,
    pub engine: Option<Engine>,
    pub unit: Unit,
    pub min: f64,
    pub max: f64,
    /// The number just outside the range that stands for "off".
    pub off: Option<f64>,
    pub choices: &'static [&'static str],
}

pub(super) const fn number(min: f64, max: f64, unit: Unit) -> Spec {
    Spec { id: "", help: "", engine: None, unit, min, max, off: None, choices: &[] }
}

pub(super) const fn choice(choices: &'static [&'static str]) -> Spec {
    Spec { choices, ..number(0.0, (choices.len() - 1) as f64, Unit::Choice) }
}

pub(super) const fn switch() -> Spec {
    Spec { unit: Unit::Switch, ..choice(&["off", "on"]) }
}

impl Spec {
    pub(super) const fn of(self, engine: Engine) -> Self {
        Self { engine: Some(engine), ..self }
    }

    pub(super) const fn or_off(self, off: f64) -> Self {
        Self { off: Some(off), ..self }
    }
}
