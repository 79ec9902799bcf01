//! Where a head is, and where it has come from.

use crate::dsp::input::sources::{Place, SourceId};
use crate::dsp::math::window::smooth_step;

/// A tape fades out below this speed, where all that is left of a sound is rumble.
const STOPPING_SPEED: f64 = 0.04;

/// One unbroken part of a head's path. The head has jumped between two positions whose legs differ.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Leg {
    /// How often the head itself has jumped.
    jumps: u32,
    /// While a shape moves it, which leg of that.
    shape: Option<ShapeLeg>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct ShapeLeg {
    /// How often another shape or another grid has moved the path.
    pub changes: u32,
    /// How many of the shape's own jumps have passed.
    pub jumps: u32,
}

impl Leg {
    /// The leg after this many more jumps.
    pub fn after(self, jumps: u32) -> Self {
        Self { jumps: self.jumps.wrapping_add(jumps), ..self }
    }

    pub(super) fn in_shape(self, shape: ShapeLeg) -> Self {
        Self { shape: Some(shape), ..self }
    }
}

/// Where one read head is at one moment.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct ReadPosition {
    pub source: SourceId,
    /// In samples of that source.
    pub sample: f64,
    /// Negative in reverse.
    pub speed: f64,
    pub leg: Leg,
}

impl ReadPosition {
    /// How loud a tape is at this speed.
    pub fn tape_gain(speed: f64) -> f32 {
        smooth_step((speed.abs() / STOPPING_SPEED) as f32)
    }

    pub fn place(self) -> Place {
        Place { source: self.source, sample: self.sample as i64 }
    }

    /// Whether it is on this sample of this source, so that going there would be no jump.
    pub fn is_at(self, source: SourceId, sample: f64) -> bool {
        self.source == source && (self.sample - sample).abs() < 0.5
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
    pub leg: Leg,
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
        Self { at: position.sample.round() as i64, leg: position.leg, backwards }
    }

    /// The analysis hop from `last`, in the direction of play. `None` after a jump or a reversal.
    pub fn hop_from(self, last: Option<Self>) -> Option<i64> {
        let last = last.filter(|last| last.leg == self.leg && last.backwards == self.backwards)?;
        Some(if self.backwards { last.at - self.at } else { self.at - last.at })
    }
}
