//! What the clock, the keys, the hits, the freeze and a clip's transport ask of the heads.

use crate::dsp::control::settings::BANDS;
use crate::dsp::input::capture::HEADS;
use crate::dsp::input::sources::{Place, SourceId};

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Cue {
    /// The time from which it counts. If that has passed, the frames that have not begun are corrected.
    pub since: i64,
    pub act: Act,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Act {
    /// A cycle starts, and the heads go to where each starts one.
    Restart,
    /// The slow heads return to now ahead of the cycle's end. Its time alone may be still to come.
    ReturnEarly,
    /// The cycle's ends may have moved. The shape is fitted to them, or else begins anew.
    MoveEnds {
        restarts_shape: bool,
    },
    ChooseShape(ShapeChoice),
    Seek(Targets),
    /// The freeze has come this far. The heads stay where the shape has brought them, unless they are sent elsewhere.
    Freeze(Grip, Option<Targets>),
    Thaw,
    /// Whether nothing is heard, because a clip stands still.
    Mute(bool),
}

impl Act {
    pub fn since(self, time: i64) -> Cue {
        Cue { since: time, act: self }
    }
}

/// How far a freeze has taken hold.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Grip {
    /// There is only silence, so the heads move on at 100 %. In a live stream they wait at now.
    Waiting,
    /// Sound has come, and they move on at 100 % until it is past its attack.
    Settling,
    Held,
}

/// A sample of one source for each head.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Targets {
    pub source: SourceId,
    /// The regions of a render beyond the ten bands share the last.
    pub samples: [f64; HEADS],
}

impl Targets {
    pub fn all(Place { source, sample }: Place) -> Self {
        Self { source, samples: [sample as f64; HEADS] }
    }

    pub fn sample(&self, head: usize) -> f64 {
        self.samples[head.min(HEADS - 1)]
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct ShapeChoice {
    /// From 1, or 0 for none.
    pub slot: usize,
    /// The lowest and the highest band that it moves, from 1.
    pub bands: [usize; 2],
}

impl ShapeChoice {
    pub const NONE: Self = Self { slot: 0, bands: [1, BANDS] };
}
