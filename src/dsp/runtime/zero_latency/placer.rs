//! Decides whether a frame is left to the direct sound, and else keeps its heads where their input has arrived.

use crate::dsp::analysis::onsets::EnergyOnsets;
use crate::dsp::control::geometry::Geometry;
use crate::dsp::control::route::Playback;
use crate::dsp::input::source::Source;
use crate::dsp::playhead::request::FrameRequest;

/// Frames take over no sooner than this after a hit that has been heard dry, because they go back by 15 ms. By then a
/// short hit has died away, and a long one hardly falls in that time.
const ATTACK_SECONDS: f64 = 0.025;

/// A hit that the dry sound has played is known within this many hops of the frames' taking over.
const UNSURE_HOPS: i64 = 4;

/// Frames that have taken over ahead of their head go at this share of its speed, until it has caught up.
const WAITING_SHARE: f64 = 0.5;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Place {
    Engine,
    Direct,
    /// The direct sound has met a hit while it was giving way to frames, and must play that after all.
    TakenBack,
}

pub(super) struct Placer {
    geometry: Geometry,
    onsets: EnergyOnsets,
    /// The centre of the last frame that was left to the direct sound, until the heads jump.
    last_direct: Option<i64>,
    was_direct: bool,
    was_ahead: bool,
    jumps: u32,
    /// By how many samples the frames are ahead of their heads.
    head_start: f64,
    /// By how many samples the latest frame reads later than it should.
    pub lateness: f64,
}

impl Placer {
    pub fn new(geometry: Geometry) -> Self {
        Self {
            geometry,
            onsets: EnergyOnsets::new(&geometry),
            last_direct: None,
            was_direct: true,
            was_ahead: false,
            jumps: 0,
            head_start: 0.0,
            lateness: 0.0,
        }
    }

    pub fn reset(&mut self) {
        self.onsets.reset();
        (self.last_direct, self.was_direct, self.head_start, self.lateness) = (None, true, 0.0, 0.0);
    }

    /// Heads that are ahead in a file need not wait.
    pub fn place(
        &mut self,
        request: &mut FrameRequest,
        source: &dyn Source,
        may_go_direct: bool,
        is_ahead: bool,
    ) -> Place {
        if std::mem::replace(&mut self.was_ahead, is_ahead) != is_ahead {
            // Heads that were held back go to their places.
            request.positions.iter_mut().for_each(|head| head.jumps = head.jumps.wrapping_add(1));
        }
        let head = request.settings.heads(request.positions.iter()).next().copied().unwrap_or_default();
        if head.jumps != self.jumps {
            (self.last_direct, self.head_start) = (None, 0.0);
        }
        let latest = if is_ahead { f64::MAX } else { (request.centre - self.geometry.latency as i64) as f64 };
        let is_near = head.sample > latest && head.speed <= 1.0;
        let is_slowed = head.speed > 0.0 && head.speed < 1.0;
        let has_hit =
            may_go_direct && is_slowed && !is_near && self.would_repeat_a_hit(request.centre, source);
        let is_direct = has_hit || (may_go_direct && (is_near || request.route.playback == Playback::Tape));
        let was_direct = std::mem::replace(&mut self.was_direct, is_direct);
        self.lateness = 0.0;
        if is_direct {
            // The engine follows the dry sound in silence, and so goes on from its phases.
            request.read_now();
            request
                .positions
                .iter_mut()
                .for_each(|head| head.jumps = head.jumps.wrapping_add(u32::from(!was_direct)));
            self.last_direct = (request.route.playback != Playback::Tape).then_some(request.centre);
        } else {
            let slowness = WAITING_SHARE * head.speed.max(0.0) * self.geometry.hop as f64;
            let takes_over = was_direct && self.last_direct.is_some() && is_slowed && !is_ahead;
            self.head_start =
                if takes_over { latest - head.sample } else { self.head_start - slowness }.max(0.0);
            self.hold_back(request, latest);
        }
        self.jumps = request.settings.heads(request.positions.iter()).next().map_or(0, |head| head.jumps);
        match (is_direct, has_hit && !was_direct) {
            (false, _) => Place::Engine,
            (true, false) => Place::Direct,
            (true, true) => Place::TakenBack,
        }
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

    fn hold_back(&mut self, request: &mut FrameRequest, latest: f64) {
        let keeps_pitch = request.route.playback != Playback::Transposed;
        let most =
            request.settings.heads(request.positions.iter()).map(|head| head.sample).fold(f64::MIN, f64::max);
        self.lateness = (most - latest).max(0.0);
        for head in &mut request.positions {
            if self.head_start > 0.0 {
                (head.sample, head.speed) = (head.sample + self.head_start, WAITING_SHARE * head.speed);
            }
            // A fast head reads further beyond its frame's centre.
            if head.sample + (head.speed - 1.0).max(0.0) * 2.0 * self.geometry.hop as f64 > latest {
                (head.sample, head.speed) =
                    (head.sample.min(latest), if keeps_pitch { 1.0 } else { head.speed });
            }
        }
    }
}
