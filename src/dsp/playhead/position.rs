//! Where a head is, and where it has come from.

use crate::dsp::math::window::smooth_step;

/// A tape fades out below this speed, where all that is left of a sound is rumble.
const STOPPING_SPEED: f64 = 0.04;

/// Where one read head is in the source at one moment.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct ReadPosition {
    /// In samples of the source.
    pub sample: f64,
    /// Negative in reverse.
    pub speed: f64,
    /// Changes whenever the head jumps.
    pub jumps: u32,
}

impl ReadPosition {
    /// How loud a tape is at this speed.
    pub fn tape_gain(speed: f64) -> f32 {
        smooth_step((speed.abs() / STOPPING_SPEED) as f32)
    }

    /// Where the head will be after `samples` of output.
    pub fn later(self, samples: f64) -> Self {
        Self { sample: self.sample + self.speed * samples, ..self }
    }
}

/// The sample on which a head last centred a frame.
#[derive(Clone, Copy, PartialEq)]
pub(crate) struct FramePosition {
    pub at: i64,
    pub jumps: u32,
    pub backwards: bool,
}

impl FramePosition {
    /// A head at rest keeps the direction of its `last` frame.
    pub fn to(position: ReadPosition, last: Option<Self>) -> Self {
        let backwards = if position.speed == 0.0 {
            last.is_some_and(|last| last.backwards)
        } else {
            position.speed < 0.0
        };
        Self { at: position.sample.round() as i64, jumps: position.jumps, backwards }
    }

    /// The analysis hop from `last`, in the direction of play. `None` after a jump or a reversal.
    pub fn hop_from(self, last: Option<Self>) -> Option<i64> {
        let last = last.filter(|last| last.jumps == self.jumps && last.backwards == self.backwards)?;
        Some(if self.backwards { last.at - self.at } else { self.at - last.at })
    }
}
