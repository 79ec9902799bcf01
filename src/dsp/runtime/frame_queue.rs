//! The plans of the frames that wait for their input to arrive.
//!
//! Frame `n` is centred on sample `n * hop`. It is planned at that time, and its work begins a lookahead later. In
//! between the plan can still be corrected, which is how a change is back-dated. Then it becomes a request.

use std::ops::Index;

use crate::dsp::control::geometry::Geometry;
use crate::dsp::control::params::Param;
use crate::dsp::control::settings::{BAND_EDGES_HZ, BANDS, Engine, Settings};
use crate::dsp::math::buffer::zeroed;
use crate::dsp::math::fade::Fade;
use crate::dsp::playhead::request::{Controls, RequestSlot};
use crate::dsp::playhead::{Lead, Playhead, ReadPosition, Reading, Revision};

/// A head that is further than this share of a hop from its corrected path jumps to it.
const MAX_SLIP_HOPS: f64 = 0.25;
/// A jump of the lowest bands alone fades over this many periods of their upper edge, or it would be heard above that.
const FADE_PERIODS: f64 = 2.8;

#[derive(Clone)]
pub(super) struct Plan {
    pub controls: Controls,
    /// Where each head is on its path.
    pub positions: Box<[ReadPosition]>,
    /// A jump that comes less than this after its centre has the frame on its new path.
    lead: Lead,
    /// That of a jump since the frame before, if the lead leaves the fade to be placed.
    fade: Option<Fade>,
}

pub(super) struct FrameQueue {
    engine: Engine,
    geometry: Geometry,
    /// How long before its centre a frame is planned: not at all, unless there is no latency.
    ahead: i64,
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
        let plan = Plan {
            controls: Controls::default(),
            positions: zeroed(heads),
            lead: Lead::default(),
            fade: None,
        };
        Self {
            engine,
            geometry: *geometry,
            ahead: 0,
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

    fn hop(&self) -> i64 {
        self.geometry.hop as i64
    }

    /// With this lead, all that is heard of the old path lies before the jump.
    fn whole_lead(&self) -> Lead {
        Lead { samples: self.geometry.synthesis_length() as i64 / 2, slack: 0 }
    }

    /// A jump must lie where the frames of its two sides overlap, or in `modal`'s filter after that. Where they overlap
    /// for no longer than a jump's fade, their windows are that fade.
    fn lead(&self, settings: &Settings) -> Lead {
        match self.hop() {
            hop if hop <= self.geometry.jump_fade() => self.whole_lead(),
            hop => Lead { samples: if settings.can_stretch() { 3 * hop / 8 } else { 3 * hop / 4 }, slack: 0 },
        }
    }

    fn slot(&self, frame: i64) -> usize {
        frame.rem_euclid(self.ring.len() as i64) as usize
    }

    fn latest(&self) -> &Plan {
        &self[self.end - 1]
    }

    /// When the next frame is to be planned.
    pub fn due(&self) -> i64 {
        self.end * self.hop() - self.ahead
    }

    /// Whether any of the engine is heard in this frame or a later one.
    pub fn is_wet_from(&self, first: i64) -> bool {
        (first..self.end).any(|frame| self[frame].controls.is_wet())
    }

    fn follows_playhead(&self) -> bool {
        !self.is_leaving || self.latest().controls.settings.can_stretch()
    }

    pub fn push(&mut self, playhead: &Playhead) {
        let (frame, hop, follows) = (self.end, self.hop(), self.follows_playhead());
        let (centre, lead) =
            (frame * hop, self.lead(&Settings { engine: self.engine, ..*playhead.settings() }));
        let slots = [self.slot(self.end - 1), self.slot(self.end)];
        self.end += 1;
        let Ok([last, plan]) = self.ring.get_disjoint_mut(slots) else { return };
        if !follows {
            plan.controls = Controls { centre, song: playhead.clock().song_time(centre), ..last.controls };
            plan.positions
                .iter_mut()
                .zip(&last.positions)
                .for_each(|(now, last)| *now = last.later(hop as f64));
            plan.fade = None;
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
            *position = read(playhead.reading(), head, centre, lead);
        }
        plan.lead = lead;
        self.place_fade(frame, playhead.reading());
    }

    /// Finds the sample on which a head jumps between this frame and the one before, and lets the fade end there.
    fn place_fade(&mut self, frame: i64, reading: Reading<'_>) {
        let (Plan { controls, positions, lead, .. }, before) =
            (&self[frame], &self.ring[self.slot(frame - 1)]);
        let mut heads = controls.settings.heads(0..positions.len());
        let highest = heads.rfind(|&head| positions[head].leg != before.positions[head].leg);
        let fade = highest.filter(|_| lead.samples < self.whole_lead().samples).and_then(|head| {
            let end = reading.start_of_leg(
                head,
                positions[head].leg,
                controls.centre - self.hop()..controls.centre + lead.samples,
            )?;
            let edge_hz = head
                .checked_sub(1)
                .filter(|_| positions.len() == 1 + BANDS)
                .and_then(|band| BAND_EDGES_HZ.get(band));
            let length = self
                .geometry
                .jump_fade()
                .max(edge_hz.map_or(0, |hz| (FADE_PERIODS * self.geometry.rate / hz) as i64));
            Some(Fade::new(end - length, length))
        });
        self.ring[self.slot(frame)].fade = fade;
    }

    /// Corrects the frames from `oldest` on, but for that one if its work `has_begun`. Those that are
    /// heard at the revision's time are corrected too, so that each fade ends there.
    pub fn revise(&mut self, revision: Revision, playhead: &Playhead, oldest: i64, has_begun: bool) {
        if !self.follows_playhead() {
            return;
        }
        let (reading, now) = (playhead.reading(), playhead.settings());
        let whole_lead = self.whole_lead();
        let first = (revision.since - whole_lead.samples).div_euclid(self.hop()) + 1;
        if has_begun && first <= oldest {
            self.join_after(oldest, reading);
        }
        for frame in first.max(oldest + i64::from(has_begun))..self.end {
            let Plan { controls, positions, lead, .. } = &mut self.ring[self.slot(frame)];
            let (centre, was_wet) = (controls.centre, controls.is_wet());
            (controls.song, controls.blend) = (playhead.clock().song_time(centre), playhead.blend_at(centre));
            if !self.is_leaving {
                (controls.paths, controls.settings.tape) = (reading.paths(centre), now.tape);
            }
            (controls.settings.shape_from, controls.settings.shape_to) = (now.shape_from, now.shape_to);
            if revision.mix {
                controls.settings.mix = now.mix;
            }
            controls.is_muted &= !revision.unmutes;
            // A sound that fades in for the new path must not bring the old one with it.
            if !was_wet && controls.is_wet() {
                *lead = whole_lead;
            }
            if let Some(chord) = controls.keys.chord.as_mut().filter(|_| revision.silences) {
                playhead.keyboard().mute_silenced(chord);
            }
            for (head, position) in positions.iter_mut().enumerate() {
                *position = reading.position_of_frame(head, centre, *lead).unwrap_or(*position);
            }
            self.place_fade(frame, reading);
        }
    }

    /// Makes a head jump after this frame, if the frame has been played off its corrected path.
    fn join_after(&mut self, frame: i64, reading: Reading<'_>) {
        let (played, max_slip) = (&self.ring[self.slot(frame)], MAX_SLIP_HOPS * self.hop() as f64);
        for (head, (joins_at, was)) in self.joins_at.iter_mut().zip(&played.positions).enumerate() {
            let Some(now) = reading.position_of_frame(head, played.controls.centre, played.lead) else {
                continue;
            };
            // Only a jump brings the phases back to the source's at once.
            let is_neutral_again = now.speed != was.speed && now.speed.abs() == 1.0;
            if is_neutral_again || (now.sample - was.sample).abs() > max_slip {
                *joins_at = Some(frame + 1);
            }
        }
    }

    /// Makes a frame's request, in the slot that holds that of the frame before.
    pub fn request(&self, frame: i64, slot: &mut RequestSlot) {
        let (Plan { controls, positions, fade, .. }, before) = (&self[frame], &self[frame - 1].positions);
        let has_jumped = |head: usize| {
            let [now, before] =
                [positions, before].map(|positions| (positions[head].source, positions[head].leg));
            now != before || self.joins_at[head] == Some(frame)
        };
        slot.make_next(controls, positions, *fade, has_jumped);
    }
}

impl Index<i64> for FrameQueue {
    type Output = Plan;

    fn index(&self, frame: i64) -> &Plan {
        debug_assert!((self.end - self.ring.len() as i64..self.end).contains(&frame));
        &self.ring[self.slot(frame)]
    }
}
