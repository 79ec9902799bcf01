//! Decides whether a frame is left to the direct sound, and else keeps its heads where their input has arrived.

use crate::dsp::analysis::onsets::EnergyOnsets;
use crate::dsp::control::geometry::Geometry;
use crate::dsp::control::route::Playback;
use crate::dsp::input::source::Source;
use crate::dsp::input::sources::SourceId;
use crate::dsp::playhead::request::{FrameRequest, RequestSlot};
use crate::dsp::playhead::{Leg, ReadPosition};

/// Frames take over no sooner than this after a hit that has been heard dry, because they go back by 15 ms. By then a
/// short hit has died away, and a long one hardly falls in that time.
const ATTACK_SECONDS: f64 = 0.025;

/// A hit that the dry sound has played is known within this many hops of the frames' taking over.
const UNSURE_HOPS: i64 = 4;

/// Frames that have taken over ahead of their head go at this share of its speed, until it has caught up.
const WAITING_SHARE: f64 = 0.5;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Placement {
    /// The engine reads this many samples later than it should.
    Engine {
        lateness: f64,
    },
    Direct,
    /// The direct sound must play a hit at once, though frames have taken over.
    TakenBack,
}

pub(super) struct Placer {
    geometry: Geometry,
    onsets: EnergyOnsets,
    /// The centre of the last frame that was left to the direct sound, until the heads jump.
    last_direct: Option<i64>,
    is_direct: bool,
    was_ahead: bool,
    /// That of the first head in the latest frame's own request.
    leg: Leg,
    /// How often it has made the heads jump, beside their own jumps.
    jumps: u32,
    /// By how many samples the frames are ahead of their heads.
    head_start: f64,
    request: RequestSlot,
}

impl Placer {
    pub fn new(geometry: Geometry, heads: usize) -> Self {
        Self {
            geometry,
            onsets: EnergyOnsets::new(&geometry),
            last_direct: None,
            is_direct: true,
            was_ahead: false,
            leg: Leg::default(),
            jumps: 0,
            head_start: 0.0,
            request: RequestSlot::new(heads),
        }
    }

    pub fn reset(&mut self) {
        self.onsets.reset();
        (self.last_direct, self.is_direct, self.head_start) = (None, true, 0.0);
    }

    pub fn is_direct(&self) -> bool {
        self.is_direct
    }

    /// The latest frame as it has been placed.
    pub fn request(&self) -> &FrameRequest {
        &self.request
    }

    /// Heads that are ahead in a recording need not wait, nor those in a clip.
    pub fn place(
        &mut self,
        request: &FrameRequest,
        input: &dyn Source,
        may_go_direct: bool,
        is_ahead: bool,
    ) -> Placement {
        let (head, centre) = (request.first_head(), request.controls.centre);
        // Heads that were held back go to their places.
        let is_released = std::mem::replace(&mut self.was_ahead, is_ahead) != is_ahead;
        if std::mem::replace(&mut self.leg, head.leg) != head.leg || is_released {
            (self.last_direct, self.head_start) = (None, 0.0);
        }
        let waits = !is_ahead && !head.source.is_stored();
        let latest = if waits { (centre - self.geometry.latency as i64) as f64 } else { f64::MAX };
        let is_near = head.sample > latest && head.speed <= 1.0;
        let (is_slowed, is_tape) = (head.speed > 0.0 && head.speed < 1.0, head.source == SourceId::Tape);
        let has_hit = may_go_direct && is_slowed && !is_near && self.would_repeat_a_hit(centre, input);
        let is_direct = has_hit || (may_go_direct && (is_near || is_tape));
        let was_direct = std::mem::replace(&mut self.is_direct, is_direct);
        self.jumps = self.jumps.wrapping_add((is_released || (is_direct && !was_direct)).into());
        let heads =
            request.positions.iter().map(|head| ReadPosition { leg: head.leg.after(self.jumps), ..*head });
        if is_direct {
            let at_now = heads.map(|head| ReadPosition { sample: centre as f64, speed: 1.0, ..head });
            self.request.make(&request.controls, at_now);
            self.last_direct = (!is_tape).then_some(centre);
            return if (has_hit || request.controls.paths.returns_early) && !was_direct {
                Placement::TakenBack
            } else {
                Placement::Direct
            };
        }
        let slowness = WAITING_SHARE * head.speed.max(0.0) * self.geometry.hop as f64;
        let takes_over = was_direct && self.last_direct.is_some() && is_slowed && waits;
        self.head_start = if takes_over { latest - head.sample } else { self.head_start - slowness }.max(0.0);
        let limit = Limit {
            latest,
            head_start: self.head_start,
            hop: self.geometry.hop as f64,
            keeps_pitch: request.route.playback != Playback::Transposed,
        };
        self.request.make_moved(request, heads.map(|head| limit.hold_back(head)));
        Placement::Engine { lateness: request.heads().map(|head| head.sample - latest).fold(0.0, f64::max) }
    }

    /// Whether frames that have just taken over from the dry sound, or that did so now, would play one of its hits.
    fn would_repeat_a_hit(&mut self, centre: i64, source: &dyn Source) -> bool {
        let hop = self.geometry.hop as i64;
        let Some(last_direct) = self.last_direct.filter(|last| centre - last <= UNSURE_HOPS * hop) else {
            return false;
        };
        let first =
            last_direct + hop - self.geometry.latency as i64 - (ATTACK_SECONDS * self.geometry.rate) as i64;
        self.onsets.scan(source, first..centre);
        self.onsets.in_sight().any(|onset| (first..last_direct + hop + hop / 6).contains(&onset))
    }
}

/// How far the heads of one frame may read.
struct Limit {
    latest: f64,
    head_start: f64,
    hop: f64,
    keeps_pitch: bool,
}

impl Limit {
    fn hold_back(&self, mut head: ReadPosition) -> ReadPosition {
        if self.head_start > 0.0 {
            (head.sample, head.speed) = (head.sample + self.head_start, WAITING_SHARE * head.speed);
        }
        // A fast head reads further beyond its frame's centre.
        if head.sample + (head.speed - 1.0).max(0.0) * 2.0 * self.hop > self.latest {
            (head.sample, head.speed) =
                (head.sample.min(self.latest), if self.keeps_pitch { 1.0 } else { head.speed });
        }
        head
    }
}
