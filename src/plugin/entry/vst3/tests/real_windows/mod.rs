//! The editor in real windows. `docs/architecture.md` says how to run these.

#[cfg(windows)]
mod win32;
#[cfg(target_os = "linux")]
mod x11;

use super::frame::{HostFrame, view_of};
use super::track::Track;
use super::*;
use crate::dsp::Param;
use crate::link::taper::value_at;

/// In points.
const SPEED_KNOB: (i16, i16) = (58, 600);

/// As the host reads it.
fn speed(track: &Track) -> f64 {
    // SAFETY: the call takes no pointer.
    let travel = unsafe { track.controller.getParamNormalized(track.id(Param::Speed as usize).unwrap()) };
    value_at(Param::Speed, travel as f32)
}
