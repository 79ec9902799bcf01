//! The plans of the frames that wait for their input to arrive.
//!
//! Frame `n` is centred on sample `n * hop`. It is planned at that time, and its work begins a lookahead later. In
//! between the plan can still be corrected, which is how a change is back-dated. Then it becomes a request.

use std::ops::Index;

use crate::dsp::control::geometry::Geometry;
use crate::dsp::control::params::Param;
use crate::dsp::control::settings::{Engine, Settings};
use crate::dsp::math::buffer::zeroed;
use crate::dsp::playhead::request::{Controls, RequestSlot};
use crate::dsp::playhead::{Lead, Playhead, ReadPosition, Reading, Revision};

/// A head that is further than this share of a hop from its corrected path jumps to it.
const MAX_SLIP_HOPS: f64 = 0.25;

#[derive(Clone)]
pub(super) struct Plan {
    pub controls: Controls,
    /// Where each head is on its path.
    pub positions: Box<[ReadPosition]>,
}

pub(super) struct FrameQueue {
    engine: Engine,
    hop: i64,
    /// How long before its centre a frame is planned: not at all, unless there is no latency.
    ahead: i64,
    /// A frame is heard from this many samples before its centre.
    lead: Lead,
    ring: Box<[Plan]>,
    /// The next frame to plan.
    end: i64,
    /// For each head, the frame in which it must jump to a path that came too late for the frames before.
    joins_at: Box<[Option<i64>]>,
    /// Whether another engine is taking over. This one keeps its own parameters until it has, and if
    /// it cannot stretch, it no longer follows the playhead.
    is_leaving: bool,
}

impl FrameQueue {
    pub fn new(engine: Engine, geometry: &Geometry, heads: usize) -> Self {
        let plan = Plan { controls: Controls::default(), positions: zeroed(heads) };
        Self {
            engine,
            hop: geometry.hop as i64,
            ahead: 0,
            lead: Lead { samples: geometry.synthesis_length() as i64 / 2, slack: 0 },
            ring: vec![plan; geometry.latency / geometry.hop + 3].into(),
            end: 0,
            joins_at: zeroed(heads),
            is_leaving: false,
        }
    }

    /// Plans from this frame on, each this many samples ahead of its centre.
    pub fn start(&mut self, frame: i64, ahead: i64) {
        (self.end, self.ahead, self.is_leaving) = (frame, ahead, false);
        self.joins_at.fill(None);
    }

    /// Lets another engine take over, and gives the last settings of this one.
    pub fn leave(&mut self) -> &Settings {
        self.is_leaving = true;
        &self.latest().controls.settings
    }

    fn slot(&self, frame: i64) -> usize {
        frame.rem_euclid(self.ring.len() as i64) as usize
    }

    fn latest(&self) -> &Plan {
        &self[self.end - 1]
    }

    /// When the next frame is to be planned.
    pub fn due(&self) -> i64 {
        self.end * self.hop - self.ahead
    }

    /// Whether any of the engine is heard in this frame or a later one.
    pub fn is_wet_from(&self, first: i64) -> bool {
        (first..self.end).any(|frame| self[frame].controls.is_wet())
    }

    fn follows_playhead(&self) -> bool {
        !self.is_leaving || self.latest().controls.settings.can_stretch()
    }

    pub fn push(&mut self, playhead: &Playhead) {
        let (centre, follows) = (self.end * self.hop, self.follows_playhead());
        let slots = [self.slot(self.end - 1), self.slot(self.end)];
        self.end += 1;
        let Ok([last, plan]) = self.ring.get_disjoint_mut(slots) else { return };
        if !follows {
            plan.controls = Controls { centre, song: playhead.clock().song_time(centre), ..last.controls };
            plan.positions
                .iter_mut()
                .zip(&last.positions)
                .for_each(|(now, last)| *now = last.later(self.hop as f64));
            return;
        }
        let mut settings = Settings { engine: self.engine, ..*playhead.settings() };
        if self.is_leaving {
            let own = Param::ALL.iter().filter(|&&param| param == Param::Tape || param.engine().is_some());
            own.for_each(|&param| settings.set(param, last.controls.settings.get(param)));
        }
        plan.controls = playhead.controls(centre, &settings);
        if self.is_leaving {
            plan.controls.paths = last.controls.paths;
        }
        let read = if self.ahead > 0 { Reading::position_ahead } else { Reading::position };
        for (head, position) in plan.positions.iter_mut().enumerate() {
            *position = read(playhead.reading(), head, centre, self.lead);
        }
    }

    /// Corrects the frames from `oldest` on, but for that one if its work `has_begun`. Those that are
    /// heard at the revision's time are corrected too, so that each fade ends there.
    pub fn revise(&mut self, revision: Revision, playhead: &Playhead, oldest: i64, has_begun: bool) {
        if !self.follows_playhead() {
            return;
        }
        let (reading, now) = (playhead.reading(), playhead.settings());
        let first = (revision.since - self.lead.samples).div_euclid(self.hop) + 1;
        if has_begun && first <= oldest {
            self.join_after(oldest, reading);
        }
        for frame in first.max(oldest + i64::from(has_begun))..self.end {
            let Plan { controls, positions } = &mut self.ring[self.slot(frame)];
            let centre = controls.centre;
            (controls.song, controls.blend) = (playhead.clock().song_time(centre), playhead.blend_at(centre));
            if !self.is_leaving {
                (controls.paths, controls.settings.tape) = (reading.paths(centre), now.tape);
            }
            (controls.settings.shape_from, controls.settings.shape_to) = (now.shape_from, now.shape_to);
            if revision.mix {
                controls.settings.mix = now.mix;
            }
            controls.is_muted &= !revision.unmutes;
            if let Some(chord) = controls.keys.chord.as_mut().filter(|_| revision.silences) {
                playhead.keyboard().mute_silenced(chord);
            }
            for (head, position) in positions.iter_mut().enumerate() {
                *position = reading.position_of_frame(head, centre, self.lead).unwrap_or(*position);
            }
        }
    }

    /// Makes a head jump after this frame, if the frame has been played off its corrected path.
    fn join_after(&mut self, frame: i64, reading: Reading<'_>) {
        let played = &self.ring[self.slot(frame)];
        for (head, (joins_at, was)) in self.joins_at.iter_mut().zip(&played.positions).enumerate() {
            let Some(now) = reading.position_of_frame(head, played.controls.centre, self.lead) else {
                continue;
            };
            // Only a jump brings the phases back to the source's at once.
            let is_neutral_again = now.speed != was.speed && now.speed.abs() == 1.0;
            if is_neutral_again || (now.sample - was.sample).abs() > MAX_SLIP_HOPS * self.hop as f64 {
                *joins_at = Some(frame + 1);
            }
        }
    }

    /// Makes a frame's request, in the slot that holds that of the frame before.
    pub fn request(&self, frame: i64, slot: &mut RequestSlot) {
        let (Plan { controls, positions }, before) = (&self[frame], &self[frame - 1].positions);
        let has_jumped =
            |head: usize| positions[head].leg != before[head].leg || self.joins_at[head] == Some(frame);
        slot.make_next(controls, positions, has_jumped);
    }
}

impl Index<i64> for FrameQueue {
    type Output = Plan;

    fn index(&self, frame: i64) -> &Plan {
        debug_assert!((self.end - self.ring.len() as i64..self.end).contains(&frame));
        &self.ring[self.slot(frame)]
    }
}
