//! A frame's work as a list of named stages, which the scheduler spreads evenly over the hop.
//!
//! For that each stage has an estimate of its work. The unit is what one sample costs in a forward transform,
//! and the figures come from profiles of stereo music. They decide when a stage runs, and never what it does.

use std::ops::Range;

/// The stages of one frame, in order.
pub(crate) struct Stages<S> {
    /// Each with the work from its start to the end of the frame.
    planned: Vec<(S, f32)>,
    done: usize,
}

impl<S: Copy> Stages<S> {
    /// With room for the longest plan that it will be given.
    pub fn with_room_for(longest: impl Iterator<Item = S>) -> Self {
        Self { planned: Vec::with_capacity(longest.count()), done: 0 }
    }

    pub fn clear(&mut self) {
        self.plan(std::iter::empty(), |_| 0.0);
    }

    /// Starts another frame, whose stages take this much work each.
    pub fn plan(&mut self, stages: impl Iterator<Item = S>, work: impl Fn(S) -> f32) {
        let room = self.planned.capacity();
        self.planned.clear();
        self.planned.extend(stages.map(|stage| (stage, 0.0)));
        debug_assert!(self.planned.len() <= room, "a frame has more stages than the longest plan");
        self.done = 0;
        self.weigh(work);
    }

    /// Takes new estimates of the work.
    pub fn weigh(&mut self, work: impl Fn(S) -> f32) {
        self.planned.iter_mut().rfold(0.0, |later, (stage, left)| {
            *left = later + work(*stage);
            *left
        });
    }

    pub fn work_left(&self) -> f32 {
        self.planned.get(self.done).map_or(0.0, |&(_, left)| left)
    }

    pub fn is_done(&self) -> bool {
        self.done == self.planned.len()
    }

    pub fn peek(&self) -> Option<S> {
        self.planned.get(self.done).map(|&(stage, _)| stage)
    }

    /// The next stage, and its work.
    pub fn next(&mut self) -> Option<(S, f32)> {
        let (stage, left) = *self.planned.get(self.done)?;
        self.done += 1;
        Some((stage, left - self.work_left()))
    }

    /// Has the latest stage come again, unless it `is_over`. Such a stage stands for those of a part that plans
    /// and weighs its own.
    pub fn repeat_unless(&mut self, is_over: bool) {
        self.done -= usize::from(!is_over);
    }
}

/// One of the equal shares into which a long job is cut.
#[derive(Clone, Copy, PartialEq)]
pub(crate) struct Share {
    index: usize,
    count: usize,
}

impl Share {
    pub const WHOLE: Self = Self { index: 0, count: 1 };

    pub fn all(count: usize) -> impl Iterator<Item = Self> {
        (0..count).map(move |index| Self { index, count })
    }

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
        let plan = || [5.0, 0.0, 2.0].into_iter();
        let mut stages = Stages::with_room_for(plan());
        stages.plan(plan(), |work| work);
        assert_eq!([(); 4].map(|()| (stages.work_left(), stages.next()).0), [7.0, 2.0, 2.0, 0.0]);
    }

    #[test]
    fn the_shares_of_a_job_cover_it_once_and_in_order() {
        assert!(Share::all(3).map(|share| share.of(10)).eq([0..3, 3..6, 6..10]));
    }
}
