//! Undo, redo and the other side of the A/B switch. They outlast the window.

use std::collections::VecDeque;

use crate::dsp::{Param, Settings, Shapes};

/// Beyond this the oldest step is forgotten.
const MAX_STEPS: usize = 200;

/// What one gesture changed, with the values that undo it. It leaves alone what automation has moved since.
#[derive(Default)]
pub(super) struct Step {
    pub values: Vec<(Param, f64)>,
    pub shapes: Option<Box<Shapes>>,
}

/// One of the two sounds that are compared.
#[derive(Default)]
pub(super) struct Side {
    pub undo: VecDeque<Step>,
    pub redo: VecDeque<Step>,
}

#[derive(Default)]
pub(crate) struct History {
    pub(super) side: Side,
    /// The side that is not heard, once there has been a switch.
    pub(super) other: Option<(Side, Settings, Shapes)>,
    pub(super) is_on_b: bool,
}

impl Side {
    pub fn record(&mut self, step: Step) {
        if !step.values.is_empty() || step.shapes.is_some() {
            self.redo.clear();
            self.undo.truncate(MAX_STEPS - 1);
            self.undo.push_front(step);
        }
    }
}
