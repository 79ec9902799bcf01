//! Where a head is, and where it has come from.

/// Where one head is at one moment.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Place {
    /// In samples of the source.
    pub position: f64,
    /// Negative in reverse.
    pub speed: f64,
    /// Changes whenever the head jumps.
    pub jumps: u32,
}

impl Place {
    /// Where the head will be after `samples` of output.
    pub fn later(self, samples: f64) -> Self {
        Self { position: self.position + self.speed * samples, ..self }
    }
}

/// The sample on which a head last centred a frame.
#[derive(Clone, Copy, PartialEq)]
pub(crate) struct Trail {
    pub at: i64,
    pub jumps: u32,
    pub backwards: bool,
}

impl Trail {
    /// A head at rest keeps the direction of its `last` frame.
    pub fn to(place: Place, last: Option<Self>) -> Self {
        let backwards =
            if place.speed == 0.0 { last.is_some_and(|last| last.backwards) } else { place.speed < 0.0 };
        Self { at: place.position.round() as i64, jumps: place.jumps, backwards }
    }

    /// The samples from `last` in the direction of play. `None` after a jump or a turn.
    pub fn step_from(self, last: Option<Self>) -> Option<i64> {
        let last = last.filter(|last| last.jumps == self.jumps && last.backwards == self.backwards)?;
        Some(if self.backwards { last.at - self.at } else { self.at - last.at })
    }
}
