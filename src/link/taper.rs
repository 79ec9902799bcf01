//! Turns a control's travel, from 0 to 1, into a parameter's value and back, along the taper in its row.

use nice_plug::prelude::FloatRange;

use crate::dsp::Param;
use crate::dsp::control::params::{Taper, Unit};

pub(crate) fn range(param: Param) -> FloatRange {
    let (min, max) = (*param.range().start() as f32, *param.range().end() as f32);
    let centred = |factor| FloatRange::SymmetricalSkewed { min, max, factor, center: origin(param) as f32 };
    match param.taper() {
        Taper::Skewed(factor) => FloatRange::Skewed { min, max, factor },
        Taper::Centred(factor) => centred(factor),
        Taper::Even if origin(param) > f64::from(min) => centred(1.0),
        Taper::Even => FloatRange::Linear { min, max },
    }
}

/// The value from which a control swings: its neutral one if it goes both ways, or else its least.
pub(crate) fn origin(param: Param) -> f64 {
    let (least, most) = param.range().into_inner();
    let both_ways = (least < 0.0 && most > 0.0) || (param.unit() == Unit::Ratio && most > 1.0);
    if both_ways { param.default_value() } else { least }
}

pub(crate) fn travel(param: Param, value: f64) -> f32 {
    range(param).normalize(value as f32)
}

pub(crate) fn value_at(param: Param, travel: f32) -> f64 {
    tidy(param, f64::from(range(param).unnormalize(travel)))
}

/// Rounds away what the trip through a host's `f32` travel adds, far below what can be heard, so
/// that 100 % is exactly 1 and the engines know when they are neutral.
pub(crate) fn tidy(param: Param, value: f64) -> f64 {
    let (least, most) = param.range().into_inner();
    let steps_per_unit = match param.unit() {
        Unit::Switch | Unit::Choice | Unit::Count => 1.0,
        _ if param.is_file_place() => 1e7,
        Unit::Ratio | Unit::Seconds => 1e4,
        Unit::Semitones => 1e3,
        Unit::Hertz if value.abs() >= 1000.0 => 1.0,
        _ => 1e2,
    };
    // Adding zero turns -0 into 0.
    let value = ((value * steps_per_unit).round() / steps_per_unit + 0.0).clamp(least, most);
    match param.is_off(value) {
        true if param.is_off(least) => least,
        true => most,
        false => value,
    }
}
