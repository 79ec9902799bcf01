//! Undo, redo and the other side of the A/B switch. They outlast the window.

use std::collections::VecDeque;

use crate::dsp::{Latency, Param, Settings, Shapes};
use crate::link::file::FileName;

/// Beyond this the oldest step is forgotten.
const MAX_STEPS: usize = 200;

/// What one gesture changed, with the values that undo it. It leaves alone what automation has moved since.
#[derive(Default)]
pub(super) struct Step {
    /// The latency that a preset had set, if the step has changed that.
    pub lent_latency: Option<Option<[Latency; 2]>>,
    pub values: Vec<(Param, f64)>,
    pub shapes: Option<Box<Shapes>>,
    /// The frozen sound that it dropped or moved, as a state holds it.
    pub frozen: Option<String>,
    /// The file that was open, or that none was.
    pub file: Option<Option<FileName>>,
}

/// All that is heard on one side of the A/B switch.
#[derive(Clone)]
pub(super) struct Sound {
    pub settings: Settings,
    pub shapes: Shapes,
    pub frozen: Option<String>,
    /// See [`HostParams::lent_latency`](crate::link::params::HostParams::lent_latency).
    pub lent_latency: Option<[Latency; 2]>,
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
    pub(super) other: Option<(Side, Sound)>,
    pub(super) is_on_b: bool,
}

impl Step {
    /// The one that leads back from one sound to another.
    pub fn between(before: Sound, after: &Sound) -> Self {
        let values = Param::ALL
            .iter()
            .filter(|param| !param.belongs_to_project())
            .map(|&param| (param, before.settings.get(param)));
        Self {
            values: values.filter(|&(param, value)| value != after.settings.get(param)).collect(),
            shapes: (before.shapes != after.shapes).then(|| before.shapes.into()),
            frozen: before.frozen.filter(|sound| Some(sound) != after.frozen.as_ref()),
            lent_latency: Some(before.lent_latency),
            file: None,
        }
    }
}

impl Side {
    pub fn record(&mut self, step: Step) {
        if !step.values.is_empty() || step.shapes.is_some() || step.frozen.is_some() || step.file.is_some() {
            self.redo.clear();
            self.undo.truncate(MAX_STEPS - 1);
            self.undo.push_front(step);
        }
    }
}
