//! The round values on which a drag, the wheel and the arrow keys land.

use crate::dsp::Param;
use crate::dsp::control::params::Unit;
use crate::link::taper;

/// The distance between round values near `value`.
fn grain(param: Param, value: f64, fine: bool) -> f64 {
    let coarse = match param.unit() {
        Unit::Switch | Unit::Choice | Unit::Count => return 1.0,
        Unit::Seconds if value < 0.05 && matches!(param, Param::KeyAttack | Param::KeyRelease) => {
            return 0.001;
        }
        _ if param.is_file_place() => 0.001,
        // A file is stretched a hundred times and more.
        Unit::Ratio if param == Param::Speed && value < 0.0095 => 0.001,
        Unit::Ratio | Unit::Seconds => 0.01,
        Unit::Semitones if fine => return 0.01,
        Unit::Semitones if param != Param::Formant => 1.0,
        Unit::Semitones => 0.1,
        Unit::Decibels if param == Param::Gain => 0.1,
        Unit::Hertz if value.abs() >= 1000.0 => 100.0,
        Unit::Hertz if param == Param::VibratoRate => 0.1,
        _ => 1.0,
    };
    if fine { coarse / 10.0 } else { coarse }
}

/// The nearest round value: whole semitones and percents, or with `fine` the last digit shown.
pub(in crate::editor) fn round_as_shown(param: Param, value: f64, fine: bool) -> f64 {
    let grain = grain(param, value, fine);
    taper::tidy(param, (value / grain).round() * grain)
}

/// The value one step up (1) or down (-1): the next round one, or for a wide range a hundredth of it.
pub(super) fn next(param: Param, value: f64, direction: i32, fine: bool) -> f64 {
    let stride = match param.unit() {
        Unit::Hertz | Unit::Seconds | Unit::Cents if fine => 0.001,
        Unit::Hertz | Unit::Seconds | Unit::Cents => 0.01,
        _ => {
            let step = f64::from(direction) * grain(param, value, fine);
            let next = round_as_shown(param, value + step, fine);
            if !param.is_off(value) || next != value {
                return next;
            }
            0.001
        }
    };
    // Near the slow end of a taper, and across the stretch that means "off", one stride is not enough.
    let from = taper::travel(param, value);
    let strides = (1..=1000).map(|count| taper::value_at(param, from + (count * direction) as f32 * stride));
    let moved = |next: &f64| (next - value) * f64::from(direction) > 0.0;
    strides.map(|next| round_as_shown(param, next, fine)).find(moved).unwrap_or(value)
}
