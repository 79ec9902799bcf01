//! Decides what plays a frame, and why each feature that is left out is.
//!
//! Engines carry a route out, and keep their own fades from one to the next. The editor, the command and
//! `docs/routes.md` learn what is heard from the same function, through `unused`.

#[cfg(test)]
mod page;
pub(crate) mod unused;

use super::settings::{Engine, ModalSynthesis, Settings};

/// Diffusion sets in below this speed, or below `diffuse` if that is more. It is whole at a share of that.
const DIFFUSION_ONSET_SPEED: f32 = 0.5;
const DIFFUSION_WHOLE_AT: f32 = 0.55;

/// Slower sound changes slowly enough for long frames alone.
const MIN_SHORT_FRAME_SPEED: f64 = 0.5;

/// Why a control is not heard, as a clause such as "it needs a cycle".
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) enum Reason {
    /// It is no part of the chosen engine or mode.
    Misplaced(&'static str),
    /// Another feature takes its place.
    Overridden(&'static str),
    /// It has nothing to act on.
    Idle(&'static str),
}

impl Reason {
    const FROZEN: Self = Self::Overridden("freeze holds the sound");
    const BY_TAPE: Self = Self::Overridden("tape plays the sound, and does not stretch it");
    const FILTERED: Self = Self::Misplaced(
        "outer-product synthesis cannot change speed, pitch or formants; set modal-synthesis to oscillators",
    );

    pub fn words(self) -> &'static str {
        let (Self::Misplaced(words) | Self::Overridden(words) | Self::Idle(words)) = self;
        words
    }
}

/// The first of these reasons that holds.
fn first_of<const N: usize>(reasons: [(bool, Reason); N]) -> Option<Reason> {
    reasons.into_iter().find(|&(holds, _)| holds).map(|(_, reason)| reason)
}

/// What the playhead knows of the heads' paths.
#[derive(Clone, Copy, Default)]
pub(crate) struct Paths {
    pub is_frozen: bool,
    /// Whether they return to now for a hit that comes just before the cycle's end.
    pub returns_early: bool,
    /// Whether the heads that the engine reads follow one path.
    pub are_one: bool,
    /// Whether a shape only cuts and reverses the first of them, at 100 %.
    pub only_splice: bool,
    /// Whether a level shape acts on some of the bands, which only the stretcher can tell apart.
    pub levels_some_bands: bool,
}

/// How the heads that the engine reads move in one frame.
#[derive(Clone, Copy, Default)]
pub(crate) struct Motion {
    pub paths: Paths,
    /// Neither is negative.
    pub slowest: f64,
    pub fastest: f64,
    pub is_backwards: bool,
    /// Whether they are at one position, with one speed.
    pub are_together: bool,
}

/// What frames must do of the vibrato, because it swings too far to go sample by sample.
#[derive(Clone, Copy, Default)]
pub(crate) struct SlowVibrato {
    /// It is on between two swings too, where it moves nothing.
    pub is_on: bool,
    pub cents: f64,
}

/// How a frame gets from the heads' paths to its sound.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Playback {
    /// The engine reads at the heads, and keeps the pitch.
    Stretched,
    /// The tape plays the path, and the engine reads the tape at 100 %.
    Tape,
    /// One tape cannot play bands that differ, so the engine transposes each by its own speed.
    Transposed,
}

/// What makes a frame's sound.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Method {
    /// The source as it is, once the stretcher has brought its phases back to the source's.
    Copy,
    Stretcher,
    Solo,
    /// Oscillators play the partials, and the stretcher the rest.
    Tracks,
    /// These three are `modal`'s.
    Filter,
    Oscillators,
    /// A frozen sound has no samples to filter, and a filter moves no frequency. So the stretcher plays
    /// what is frozen or warped, under the same mask.
    MaskedStretcher,
}

#[derive(Clone, Copy)]
pub(crate) struct Route {
    pub playback: Playback,
    pub method: Method,
    pub pitch_ratio: f64,
    /// How far the spectral envelope moves, beyond where the pitch would carry it.
    pub formant_ratio: f64,
    /// Whether each voice of a chord has its formants where the sound has them.
    pub keeps_formants: bool,
    /// That of the settings, or 0 if no head is slow enough to be diffused.
    pub diffuse: f32,
    /// Whether the upper spectrum is better played in shorter frames.
    pub has_short_frames: bool,
    /// Whether a note that one channel has to itself gets a phase rotation of its own.
    pub separates_channels: bool,
    /// Whether the tape, or else the dry sound, can stand in for frames that would have to wait for their input.
    pub may_go_direct: bool,
    /// Why each of these would not be heard if it were on.
    pub why_no_tape: Option<Reason>,
    pub why_no_solo: Option<Reason>,
    pub why_no_diffusion: Option<Reason>,
}

impl Route {
    /// `settings` hold what the keys and the bend have made of them. The vibrato has no say in the playback.
    pub fn of(settings: &Settings, motion: Motion, vibrato: SlowVibrato) -> Self {
        use Reason::{Idle, Overridden};
        let (stretches, plays_chords) = (settings.can_stretch(), settings.plays_chords());
        let moves_formants = stretches && settings.engine != Engine::Warp;
        let ratio = |semitones: f64, is_heard| {
            if is_heard && semitones != 0.0 { (semitones / 12.0).exp2() } else { 1.0 }
        };
        let undone = if settings.keep_formants { settings.pitch } else { 0.0 };
        let (pitch_ratio, formant_ratio) =
            (ratio(settings.pitch, stretches), ratio(settings.formant - undone, moves_formants));
        let is_transposed = [pitch_ratio, formant_ratio] != [1.0; 2];
        let has_static_warp = settings.warps() && settings.warp != 0.0;
        let is_warped = has_static_warp || vibrato.is_on;

        let solo_conflict = first_of([
            (plays_chords, Overridden("solo plays no chords")),
            (has_static_warp, Overridden("solo keeps a voice's pulses, and a static warp pulls them apart")),
        ]);
        let asks_for_solo = settings.solo && settings.engine == Engine::Envelope && solo_conflict.is_none();
        let solo_transposes = asks_for_solo && is_transposed;

        let Motion { paths, .. } = motion;
        let is_at_full_speed = [motion.slowest, motion.fastest] == [1.0; 2];
        let tape_conflict = first_of([(!stretches, Reason::FILTERED), (paths.is_frozen, Reason::FROZEN)]);
        let is_tape = settings.tape && tape_conflict.is_none();
        let only_copies = is_at_full_speed && (paths.only_splice || !motion.is_backwards);
        // A shape that only copies goes by tape too, whose fades are far shorter than a frame's.
        let playback = match () {
            () if paths.are_one && (is_tape || (paths.only_splice && !solo_transposes)) => Playback::Tape,
            () if is_tape && !(paths.only_splice && is_at_full_speed) => Playback::Transposed,
            () => Playback::Stretched,
        };
        let slowest = if playback == Playback::Tape { 1.0 } else { motion.slowest };
        let keeps_time = is_at_full_speed || playback == Playback::Tape;

        let solo_has_work = is_transposed || (vibrato.is_on && !paths.only_splice);
        let why_no_solo = solo_conflict.or(first_of([
            (is_tape, Reason::BY_TAPE),
            (keeps_time && !solo_has_work, Idle("nothing is stretched or transposed")),
        ]));
        let moves_frequencies = is_transposed || plays_chords || has_static_warp || vibrato.cents != 0.0;
        let method = match (settings.engine, settings.modal_synthesis) {
            (Engine::Partials, _) => Method::Tracks,
            (Engine::Modal, ModalSynthesis::Oscillators) => Method::Oscillators,
            (Engine::Modal, _) if slowest == 0.0 || is_warped => Method::MaskedStretcher,
            (Engine::Modal, _) => Method::Filter,
            _ if asks_for_solo && why_no_solo.is_none() => Method::Solo,
            _ if keeps_time && !moves_frequencies && !paths.levels_some_bands => Method::Copy,
            _ => Method::Stretcher,
        };

        let why_no_diffusion = first_of([
            (is_tape, Reason::BY_TAPE),
            (method == Method::Solo, Overridden("solo does not diffuse")),
            (slowest >= 1.0, Idle("nothing is slowed")),
        ]);
        let diffuse = settings.diffuse as f32;
        let diffuses = why_no_diffusion.is_none() && diffused_shares(diffuse, slowest)[0] > 0.0;
        let is_stretcher = matches!(method, Method::Copy | Method::Stretcher | Method::Solo);
        let is_plain = playback != Playback::Transposed && !plays_chords;
        Self {
            playback,
            method,
            pitch_ratio,
            formant_ratio,
            keeps_formants: moves_formants && settings.keep_formants,
            diffuse: if diffuses { diffuse } else { 0.0 },
            has_short_frames: method == Method::Stretcher
                && is_plain
                && !(is_warped || diffuses)
                && formant_ratio == 1.0
                && slowest >= MIN_SHORT_FRAME_SPEED
                && (motion.are_together || playback == Playback::Tape),
            separates_channels: is_plain && is_stretcher,
            may_go_direct: paths.are_one
                && !paths.levels_some_bands
                && !(moves_frequencies || is_warped)
                && (is_stretcher || (method == Method::Filter && !settings.has_modal_mask())),
            why_no_tape: tape_conflict.or(first_of([(
                only_copies && !(asks_for_solo && solo_has_work),
                Idle("all plays at 100 %"),
            )])),
            why_no_solo,
            why_no_diffusion,
        }
    }

    /// Whether any slowed sound is handed to a layer with random phases.
    pub fn diffuses(&self) -> bool {
        self.diffuse > 0.0
    }
}

/// The shares of power that `diffuse` diffuses at this speed: of noise, and of partials.
pub(crate) fn diffused_shares(diffuse: f32, speed: f64) -> [f32; 2] {
    let slowness =
        (1.0 - speed.abs() as f32 / diffuse.max(DIFFUSION_ONSET_SPEED)) / (1.0 - DIFFUSION_WHOLE_AT);
    [2.0 * diffuse, 2.0 * diffuse - 1.0].map(|share| slowness.clamp(0.0, 1.0) * share.clamp(0.0, 1.0))
}
