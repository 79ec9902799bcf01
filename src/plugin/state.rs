//! Makes any saved state safe to load.
//!
//! A state is the framework's JSON: the version of Heddle that wrote it, and each parameter's plain
//! value under its ID. A change in what a value means would be migrated here, by that version.

use nice_plug::plugin::{ParamValue, PluginState};

use super::taper;
use crate::dsp::Param;

/// Leaves exactly one value for each parameter, of its own type and in its range. What is missing or
/// unreadable becomes the default, so that nothing lingers from before the load.
pub(super) fn repair(state: &mut PluginState) {
    let repaired = Param::ALL.iter().map(|&param| {
        let saved = state.params.get(param.id()).and_then(|saved| match saved {
            ParamValue::F32(number) => Some(f64::from(*number)).filter(|number| !number.is_nan()),
            ParamValue::I32(number) => Some(f64::from(*number)),
            ParamValue::Bool(on) => Some(f64::from(*on)),
            ParamValue::String(text) => param.parse_typed(text),
        });
        let value = taper::tidy(param, saved.unwrap_or(param.default_value()));
        let typed = match param {
            _ if param.is_switch() => ParamValue::Bool(value != 0.0),
            _ if param.is_stepped() => ParamValue::I32(value as i32),
            _ => ParamValue::F32(value as f32),
        };
        (param.id().to_owned(), typed)
    });
    state.params = repaired.collect();
}
