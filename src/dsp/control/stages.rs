//! A frame's work as a list of named stages, which the scheduler spreads evenly over the hop.
//!
//! For that each stage has an estimate of its work. The unit is what one sample costs in a forward transform,
//! and the figures come from profiles of stereo music. They decide when a stage runs, and never what it does.

use std::ops::Range;

/// The stages of one frame, in order. It never grows beyond the room that it is made with.
pub(crate) struct Stages<S> {
    /// Each with the work from its start to the end of the frame.
    planned: Vec<(S, f32)>,
    done: usize,
}

impl<S: Copy> Stages<S> {
    pub fn new(room: usize) -> Self {
        Self { planned: Vec::with_capacity(room), done: 0 }
    }

    pub fn room(&self) -> usize {
        self.planned.capacity()
    }

    /// Starts another frame's plan.
    pub fn clear(&mut self) {
        self.planned.clear();
        self.done = 0;
    }

    pub fn push(&mut self, stage: S) {
        debug_assert!(self.planned.len() < self.room(), "a frame has more stages than were allowed for");
        self.planned.push((stage, 0.0));
    }

    pub fn extend(&mut self, stages: impl IntoIterator<Item = S>) {
        stages.into_iter().for_each(|stage| self.push(stage));
    }

    pub fn repeat(&mut self, stage: S, count: usize) {
        self.extend(std::iter::repeat_n(stage, count));
    }

    /// Cuts one long job into `count` stages.
    pub fn split(&mut self, count: usize, stage: impl Fn(Share) -> S) {
        self.extend((0..count).map(|index| stage(Share { index, count })));
    }

    pub fn truncate(&mut self, count: usize) {
        self.planned.truncate(count);
    }

    /// Ends the plan with each stage's work.
    pub fn weigh(&mut self, work: impl Fn(S) -> f32) {
        self.planned.iter_mut().rfold(0.0, |later, (stage, left)| {
            *left = later + work(*stage);
            *left
        });
    }

    pub fn work_left(&self) -> f32 {
        self.planned.get(self.done).map_or(0.0, |&(_, left)| left)
    }

    pub fn len(&self) -> usize {
        self.planned.len()
    }

    pub fn next(&mut self) -> Option<S> {
        let (stage, _) = *self.planned.get(self.done)?;
        self.done += 1;
        Some(stage)
    }
}

/// One of the equal shares of a job that is [split](Stages::split).
#[derive(Clone, Copy, PartialEq)]
pub(crate) struct Share {
    index: usize,
    count: usize,
}

impl Share {
    pub const WHOLE: Self = Self { index: 0, count: 1 };

    pub fn is_first(self) -> bool {
        self.index == 0
    }

    /// This share of the whole job's work.
    pub fn of_work(self, work: f32) -> f32 {
        work / self.count as f32
    }

    /// This share of `length` items.
    pub fn of(self, length: usize) -> Range<usize> {
        length * self.index / self.count..length * (self.index + 1) / self.count
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_work_left_is_that_of_the_stages_to_come() {
        let mut stages = Stages::new(3);
        stages.extend([5.0, 0.0, 2.0]);
        stages.weigh(|work| work);
        assert_eq!([(); 4].map(|()| (stages.work_left(), stages.next()).0), [7.0, 2.0, 2.0, 0.0]);
    }

    #[test]
    fn the_shares_of_a_job_cover_it_once_and_in_order() {
        let mut stages = Stages::new(3);
        stages.split(3, |share| share);
        assert!(std::iter::from_fn(|| stages.next()).map(|share| share.of(10)).eq([0..3, 3..6, 6..10]));
    }
}
