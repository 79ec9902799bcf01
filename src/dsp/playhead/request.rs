//! What an engine is asked for in each frame.

use std::ops::Deref;

use super::chord::Chord;
use super::clock::SongTime;
use super::keyboard::Playing;
use super::position::ReadPosition;
use crate::dsp::control::route::{Motion, Paths, Playback, Route, SlowVibrato};
use crate::dsp::control::settings::Settings;
use crate::dsp::input::blend::Blend;
use crate::dsp::input::sources::SourceId;
use crate::dsp::math::fade::Fade;
use crate::dsp::math::laguerre_map::LaguerreMap;

/// The controls as they were at one frame's centre.
///
/// A frame is rendered a little later, once the input around its centre has arrived. Going by the
/// frame's time, not by the present, keeps automation in step with the sound that it was written against.
#[derive(Clone, Copy, Default)]
pub(crate) struct Controls {
    /// The frame's centre, in samples of output.
    pub centre: i64,
    /// With the held MIDI note and the bend added to the pitch.
    pub settings: Settings,
    /// Whether nothing is heard, because a clip stands still.
    pub is_muted: bool,
    pub paths: Paths,
    pub song: SongTime,
    pub keys: Playing,
    /// While a renewed freeze fades in, the sounds that are read in the place of one.
    pub blend: Option<Blend>,
}

impl Controls {
    pub fn dry_and_wet_gains(&self) -> (f32, f32) {
        if self.is_muted { (0.0, 0.0) } else { self.settings.dry_and_wet_gains() }
    }

    /// Whether any of the engine's sound is heard.
    pub fn is_wet(&self) -> bool {
        !self.is_muted && !self.settings.bypass && self.settings.mix > 0.0
    }

    /// How the heads at these positions move, as far as the engine reads them.
    fn motion(&self, positions: &[ReadPosition]) -> Motion {
        let heads = || self.settings.heads(positions.iter());
        let (first, speeds) =
            (heads().next().copied().unwrap_or_default(), || heads().map(|head| head.speed.abs()));
        Motion {
            paths: self.paths,
            slowest: speeds().fold(f64::MAX, f64::min),
            fastest: speeds().fold(0.0, f64::max),
            is_backwards: first.speed < 0.0,
            are_together: heads().all(|head| (head.sample, head.speed) == (first.sample, first.speed)),
        }
    }
}

/// What an engine does for the warp that follows it.
#[derive(Clone, Copy)]
pub(crate) struct AddedWarp {
    /// The static warp and the slow part of the vibrato, in hertz.
    pub maps: [LaguerreMap; 2],
    pub vibrato: SlowVibrato,
    /// By how many samples the read positions run ahead, and the frame is heard after its time.
    pub lead: usize,
    pub delay: f64,
}

impl AddedWarp {
    pub const NONE: Self = Self {
        maps: [LaguerreMap::IDENTITY; 2],
        vibrato: SlowVibrato { is_on: false, cents: 0.0 },
        lead: 0,
        delay: 0.0,
    };
}

/// It is only ever lent out by a [`RequestSlot`], so nothing can edit it. Who needs another makes that in its own slot.
pub(crate) struct FrameRequest {
    pub controls: Controls,
    /// The head of the whole sound, then for `bands` those of the bands.
    pub positions: Box<[ReadPosition]>,
    /// If a head has jumped since the frame before at a known time, the fade around this frame's centre that joins the two.
    /// Otherwise the frames' own windows do.
    pub jump: Option<Fade>,
    pub route: Route,
    pub added_warp: AddedWarp,
    /// What the route follows from. With a tape, that is not the motion of the positions.
    motion: Motion,
}

impl FrameRequest {
    pub fn position(&self) -> ReadPosition {
        self.positions[0]
    }

    /// Those of the positions that the engine reads.
    pub fn heads(&self) -> impl Iterator<Item = ReadPosition> {
        self.controls.settings.heads(self.positions.iter().copied())
    }

    /// The first of those. The others are in the same source.
    pub fn first_head(&self) -> ReadPosition {
        self.heads().next().unwrap_or_default()
    }

    pub fn chord(&self) -> Option<Chord> {
        self.controls.keys.chord.map(|chord| Chord { keeps_formants: self.route.keeps_formants, ..chord })
    }
}

/// Room for one request, since the audio thread cannot allocate its positions. Each method replaces it whole.
pub(crate) struct RequestSlot(FrameRequest);

impl Deref for RequestSlot {
    type Target = FrameRequest;

    fn deref(&self) -> &FrameRequest {
        &self.0
    }
}

impl RequestSlot {
    pub fn new(heads: usize) -> Self {
        let (controls, motion) = (Controls::default(), Motion::default());
        let route = Route::of(&controls.settings, motion, SlowVibrato::default());
        let positions = vec![ReadPosition::default(); heads].into();
        Self(FrameRequest { controls, positions, jump: None, route, added_warp: AddedWarp::NONE, motion })
    }

    fn set_positions(&mut self, positions: impl Iterator<Item = ReadPosition>) {
        self.0.positions.iter_mut().zip(positions).for_each(|(own, position)| *own = position);
    }

    fn set_route(&mut self, controls: &Controls, motion: Motion, added_warp: AddedWarp) {
        let (request, route) = (&mut self.0, Route::of(&controls.settings, motion, added_warp.vibrato));
        (request.controls, request.motion, request.route, request.added_warp) =
            (*controls, motion, route, added_warp);
    }

    /// The request for heads at these positions.
    pub fn make(&mut self, controls: &Controls, positions: impl Iterator<Item = ReadPosition>) {
        self.set_positions(positions);
        self.set_route(controls, controls.motion(&self.positions), AddedWarp::NONE);
        self.0.jump = None;
    }

    /// The request that follows the one it holds, for heads on these `paths`. Each of them `has_jumped` since, or not,
    /// and `fade` is that of the jump in the output's time.
    pub fn make_next(
        &mut self,
        controls: &Controls,
        paths: &[ReadPosition],
        fade: Option<Fade>,
        has_jumped: impl Fn(usize) -> bool,
    ) {
        let was_tape = self.route.playback == Playback::Tape;
        self.set_route(controls, controls.motion(paths), AddedWarp::NONE);
        let is_tape = self.route.playback == Playback::Tape;
        // A renewed freeze is a blend, which has a fade of its own.
        self.0.jump = fade
            .filter(|_| !was_tape && !is_tape && controls.blend.is_none())
            .map(|fade| fade.later(-controls.centre));
        let on_tape =
            ReadPosition { source: SourceId::Tape, sample: controls.centre as f64, speed: 1.0, ..paths[0] };
        for (head, (own, &path)) in self.0.positions.iter_mut().zip(paths).enumerate() {
            // The tape has played the heads' jumps itself.
            let jumps = is_tape != was_tape || (!is_tape && has_jumped(head));
            *own = ReadPosition { leg: own.leg.after(jumps.into()), ..if is_tape { on_tape } else { path } };
        }
    }

    /// Another request's frame by the same route, read at other positions.
    pub fn make_moved(&mut self, from: &FrameRequest, positions: impl Iterator<Item = ReadPosition>) {
        self.set_positions(positions);
        self.0 = FrameRequest { positions: std::mem::take(&mut self.0.positions), ..*from };
    }

    /// Another request's frame with this share of the warp, by the route that it needs.
    pub fn make_warped(&mut self, from: &FrameRequest, warp: AddedWarp) {
        self.set_positions(from.positions.iter().map(|position| position.later(warp.lead as f64)));
        self.set_route(&from.controls, from.motion, warp);
        self.0.jump = from.jump.map(|fade| fade.later(-warp.delay as i64));
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::dsp::control::params::Param;

    #[test]
    fn the_engine_is_told_of_a_heads_jumps_and_of_none_that_the_tape_plays() {
        let (mut slot, mut legs) = (RequestSlot::new(1), Vec::new());
        let path = ReadPosition { sample: 50.0, speed: 0.5, ..ReadPosition::default() };
        for (tape, has_jumped) in [(false, false), (false, true), (true, false), (true, true), (false, false)]
        {
            let (settings, paths) =
                (Settings::default().with(Param::Tape, tape), Paths { are_one: true, ..Paths::default() });
            slot.make_next(
                &Controls { centre: 100, settings, paths, ..Controls::default() },
                &[path],
                None,
                |_| has_jumped,
            );
            let ReadPosition { source, sample, leg, .. } = slot.position();
            assert_eq!(
                (source, sample),
                if tape { (SourceId::Tape, 100.0) } else { (SourceId::Input, 50.0) }
            );
            legs.push(leg);
        }
        assert!(legs.array_windows().map(|[one, next]| one != next).eq([true, true, false, true]));
    }
}
