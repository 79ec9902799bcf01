//! The parameters of the frames that wait for their input to arrive.
//!
//! Frame `n` is centred on sample `n * hop`. Its parameters are noted at that time, and its work begins
//! a lookahead later. In between they can still be corrected, which is how a change is back-dated.

use std::ops::Index;

use crate::dsp::control::geometry::Geometry;
use crate::dsp::control::params::Param;
use crate::dsp::control::settings::{Engine, Settings};
use crate::dsp::math::buffer::zeroed;
use crate::dsp::playhead::request::FrameRequest;
use crate::dsp::playhead::{Lead, Playhead, ReadPosition, Revision};

/// A head that is further than this share of a hop from its corrected path jumps to it.
const MAX_SLIP_HOPS: f64 = 0.25;
/// Keeps a head's joins apart from its jumps, in one count.
const JOIN: u32 = 1 << 16;

pub(super) struct FrameQueue {
    engine: Engine,
    hop: i64,
    /// How long before its centre a frame is noted: not at all, unless there is no latency.
    pub ahead: i64,
    /// A frame is heard from this many samples before its centre.
    lead: Lead,
    ring: Box<[FrameRequest]>,
    /// The next frame to note.
    pub end: i64,
    /// For each head, the jumps that joined a path which came too late for some of its frames.
    joins: Box<[u32]>,
    /// Whether another engine is taking over. This one keeps its own parameters until it has, and if
    /// it cannot stretch, it no longer follows the playhead.
    pub is_leaving: bool,
}

impl FrameQueue {
    pub fn new(engine: Engine, geometry: &Geometry, heads: usize) -> Self {
        Self {
            engine,
            hop: geometry.hop as i64,
            ahead: 0,
            lead: Lead { samples: geometry.synthesis_length() as i64 / 2, slack: 0 },
            ring: vec![FrameRequest::new(heads); geometry.latency / geometry.hop + 3].into(),
            end: 0,
            joins: zeroed(heads),
            is_leaving: false,
        }
    }

    pub fn start(&mut self, frame: i64) {
        (self.end, self.is_leaving) = (frame, false);
    }

    fn slot(&self, frame: i64) -> usize {
        frame.rem_euclid(self.ring.len() as i64) as usize
    }

    pub fn latest(&self) -> &FrameRequest {
        &self[self.end - 1]
    }

    /// When the next frame is to be noted.
    pub fn due(&self) -> i64 {
        self.end * self.hop - self.ahead
    }

    fn follows_playhead(&self) -> bool {
        !self.is_leaving || self.latest().settings.can_stretch()
    }

    pub fn push(&mut self, playhead: &Playhead) {
        let (centre, follows) = (self.end * self.hop, self.follows_playhead());
        let slots = [self.slot(self.end - 1), self.slot(self.end)];
        self.end += 1;
        let Ok([last, request]) = self.ring.get_disjoint_mut(slots) else { return };
        request.centre = centre;
        request.follow_clock(&playhead.clock);
        request.motion.paths = if self.is_leaving { last.motion.paths } else { playhead.paths(centre) };
        if !follows {
            (request.settings, request.notes) = (last.settings, last.notes);
            (request.wheel_cents, request.chord) = (last.wheel_cents, last.chord);
            request
                .positions
                .iter_mut()
                .zip(&last.positions)
                .for_each(|(now, last)| *now = last.later(self.hop as f64));
            return;
        }
        request.settings = Settings { engine: self.engine, ..playhead.heard_settings() };
        if self.is_leaving {
            let own = Param::ALL.iter().filter(|&&param| param == Param::Tape || param.engine().is_some());
            own.for_each(|&param| request.settings.set(param, last.settings.get(param)));
        }
        playhead.keyboard.play(request);
        request.blend = playhead.blend_at(centre);
        for (head, (position, &joins)) in request.positions.iter_mut().zip(&self.joins).enumerate() {
            let read = if self.ahead > 0 { Playhead::position_ahead } else { Playhead::position };
            *position = joined(read(playhead, head, centre, self.lead), joins);
        }
    }

    /// Corrects the frames from `oldest` on, but for that one if its work `has_begun`. Those that are
    /// heard at the revision's time are corrected too, so that each fade ends there.
    pub fn revise(&mut self, revision: Revision, playhead: &Playhead, oldest: i64, has_begun: bool) {
        if !self.follows_playhead() {
            return;
        }
        let first = (revision.since - self.lead.samples).div_euclid(self.hop) + 1;
        if has_begun && first <= oldest {
            self.join(oldest, playhead);
        }
        for frame in first.max(oldest + i64::from(has_begun))..self.end {
            let request = &mut self.ring[self.slot(frame)];
            request.follow_clock(&playhead.clock);
            if !self.is_leaving {
                (request.motion.paths, request.settings.tape) =
                    (playhead.paths(request.centre), playhead.settings.tape);
            }
            request.blend = playhead.blend_at(request.centre);
            (request.settings.shape_from, request.settings.shape_to) =
                (playhead.settings.shape_from, playhead.settings.shape_to);
            if revision.mix {
                request.settings.mix = playhead.settings.mix;
            }
            if revision.unmutes {
                request.settings.gain = playhead.heard_settings().gain;
            }
            if let Some(chord) = request.chord.as_mut().filter(|_| revision.silences) {
                playhead.keyboard.mute_silenced(chord);
            }
            for (head, (position, &joins)) in request.positions.iter_mut().zip(&self.joins).enumerate() {
                if let Some(now) = playhead.position_of_frame(head, request.centre, self.lead) {
                    *position = joined(now, joins);
                }
            }
        }
    }

    /// Makes a head jump after this frame, if the frame has been played off its corrected path.
    fn join(&mut self, frame: i64, playhead: &Playhead) {
        let played = &self.ring[self.slot(frame)];
        for (head, (joins, was)) in self.joins.iter_mut().zip(&played.positions).enumerate() {
            let Some(now) = playhead.position_of_frame(head, played.centre, self.lead) else { continue };
            // Only a jump brings the phases back to the source's at once.
            let is_neutral_again = now.speed != was.speed && now.speed.abs() == 1.0;
            if is_neutral_again || (now.sample - was.sample).abs() > MAX_SLIP_HOPS * self.hop as f64 {
                *joins = joins.wrapping_add(JOIN);
            }
        }
    }
}

fn joined(position: ReadPosition, joins: u32) -> ReadPosition {
    ReadPosition { jumps: position.jumps.wrapping_add(joins), ..position }
}

impl Index<i64> for FrameQueue {
    type Output = FrameRequest;

    fn index(&self, frame: i64) -> &FrameRequest {
        debug_assert!((self.end - self.ring.len() as i64..self.end).contains(&frame));
        &self.ring[self.slot(frame)]
    }
}
