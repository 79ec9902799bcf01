//! News of a change to what was already planned.

/// Frames must follow it unless their work has begun.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Revision {
    /// The time at which it counts as made.
    pub since: i64,
    /// Whether the present mix counts from then too.
    pub mix: bool,
    /// Whether the sound has stopped being muted then.
    pub unmutes: bool,
    /// Whether notes have been silenced then.
    pub silences: bool,
}

impl Revision {
    /// One of the heads' paths alone.
    pub fn since(since: i64) -> Self {
        Self { since, mix: false, unmutes: false, silences: false }
    }

    /// Adds it to one that has not been taken yet.
    pub fn add_to(self, pending: &mut Option<Self>) {
        let other = pending.unwrap_or(self);
        *pending = Some(Self {
            since: self.since.min(other.since),
            mix: self.mix || other.mix,
            unmutes: self.unmutes || other.unmutes,
            silences: self.silences || other.silences,
        });
    }
}
