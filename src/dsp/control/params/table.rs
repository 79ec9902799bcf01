//! The one table of parameters. IDs, ranges and the order of choices are stored by hosts and
//! presets, so they never change.

use super::spec::{Spec, Unit, choice, number, switch};
use crate::dsp::control::settings::{
    Cycle, Engine, Keys, ModalSynthesis, PartialPhase, Resolution, Settings, SourceMode, Value, VibratoShape,
    VibratoSync,
};

use crate::dsp::control::shapes;

macro_rules! table {
    ($($param:ident, $id:literal, $field:ident $([$index:literal])?, $spec:expr, $help:literal;)+) => {
        /// One parameter: a host control, a flag and a preset key.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
        #[non_exhaustive]
        pub enum Param { $(#[doc = concat!("`", $id, "`. ", $help, ".")] $param,)+ }

        impl Param {
            /// Every parameter, in the order that hosts show them.
            pub const ALL: &[Self] = &[$(Self::$param),+];
        }

        pub(super) const SPECS: &[Spec] = &[$(Spec { id: $id, help: $help, ..$spec }),+];

        impl Settings {
            /// A parameter's value: for a switch 0 or 1, and for a choice its index.
            pub fn get(&self, param: Param) -> f64 {
                match param { $(Param::$param => self.$field $([$index])?.to_number(),)+ }
            }

            /// Sets a parameter to a number as [`get`](Self::get) gives it.
            pub fn set(&mut self, param: Param, value: f64) {
                match param { $(Param::$param => self.$field $([$index])? = Value::from_number(value),)+ }
            }
        }
    };
}

table! {
    Engine, "engine", engine, choice(Engine::WORDS),
        "The method that makes the sound";
    Resolution, "resolution", resolution, choice(Resolution::WORDS),
        "Fine is the cleanest; balanced and live answer sooner, and take more CPU time";
    Speed, "speed", speed, number(0.0, 4.0, Unit::Ratio),
        "Plays slower or faster without changing the pitch";
    Pitch, "pitch", pitch, number(-48.0, 48.0, Unit::Semitones),
        "Transposes without changing the speed";
    KeepFormants, "keep-formants", keep_formants, switch(),
        "Keeps a voice's vowels and size when the pitch moves";
    Formant, "formant", formant, number(-12.0, 12.0, Unit::Semitones),
        "Makes a voice or an instrument sound smaller or larger at the same pitch";
    Freeze, "freeze", freeze, switch(),
        "Holds the present sound for as long as it is set";
    Reverse, "reverse", reverse, switch(),
        "Plays backwards from the start of each cycle, or from the end of a file";
    Bypass, "bypass", bypass, switch(),
        "Passes the input unchanged, with the same latency";
    Cycle, "cycle", cycle, choice(Cycle::WORDS),
        "How often slowed or hurried sound gets back in step with the song";
    CycleLength, "cycle-length", cycle_length, number(0.05, 16.0, Unit::Seconds),
        "The time between returns when the cycle is free";
    MidiPitch, "midi-pitch", midi_pitch, switch(),
        "The held MIDI note transposes the sound from middle C";
    Mix, "mix", mix, number(0.0, 1.0, Unit::Ratio),
        "Blends the effect with the dry sound";
    Gain, "gain", gain, number(-24.0, 24.0, Unit::Decibels),
        "Makes the output louder or softer";
    Band1, "band-1", bands[0], number(0.0, 4.0, Unit::Ratio).of(Engine::Bands),
        "The speed of the sound below 44 Hz";
    Band2, "band-2", bands[1], number(0.0, 4.0, Unit::Ratio).of(Engine::Bands),
        "The speed of the sound from 44 Hz to 88 Hz";
    Band3, "band-3", bands[2], number(0.0, 4.0, Unit::Ratio).of(Engine::Bands),
        "The speed of the sound from 88 Hz to 177 Hz";
    Band4, "band-4", bands[3], number(0.0, 4.0, Unit::Ratio).of(Engine::Bands),
        "The speed of the sound from 177 Hz to 354 Hz";
    Band5, "band-5", bands[4], number(0.0, 4.0, Unit::Ratio).of(Engine::Bands),
        "The speed of the sound from 354 Hz to 707 Hz";
    Band6, "band-6", bands[5], number(0.0, 4.0, Unit::Ratio).of(Engine::Bands),
        "The speed of the sound from 707 Hz to 1.4 kHz";
    Band7, "band-7", bands[6], number(0.0, 4.0, Unit::Ratio).of(Engine::Bands),
        "The speed of the sound from 1.4 kHz to 2.8 kHz";
    Band8, "band-8", bands[7], number(0.0, 4.0, Unit::Ratio).of(Engine::Bands),
        "The speed of the sound from 2.8 kHz to 5.7 kHz";
    Band9, "band-9", bands[8], number(0.0, 4.0, Unit::Ratio).of(Engine::Bands),
        "The speed of the sound from 5.7 kHz to 11.3 kHz";
    Band10, "band-10", bands[9], number(0.0, 4.0, Unit::Ratio).of(Engine::Bands),
        "The speed of the sound above 11.3 kHz";
    PartialThreshold, "partial-threshold", partial_threshold, number(-120.0, 0.0, Unit::Decibels).of(Engine::Partials),
        "Removes partials softer than this, and the hiss with them";
    PartialCount, "partial-count", partial_count, number(1.0, 500.0, Unit::Count).of(Engine::Partials),
        "Keeps only this many of the strongest partials";
    PartialMinLength, "partial-min-length", partial_min_length, number(0.0, 100.0, Unit::Milliseconds).of(Engine::Partials),
        "Removes partials that have not lasted this long, which softens clicks and attacks";
    PartialMaxGap, "partial-max-gap", partial_max_gap, number(0.0, 100.0, Unit::Milliseconds).of(Engine::Partials),
        "A partial that drops out for less than this goes on as the same one";
    PartialShift, "partial-shift", partial_shift, number(-2000.0, 2000.0, Unit::Hertz).of(Engine::Partials),
        "Moves every partial by the same number of hertz, which sounds metallic";
    PartialSpread, "partial-spread", partial_spread, number(0.5, 2.0, Unit::Ratio).of(Engine::Partials),
        "Narrows or widens every interval from 440 Hz, which sounds like a bell";
    PartialPhase, "partial-phase", partial_phase, choice(PartialPhase::WORDS).of(Engine::Partials),
        "Cubic keeps the waveform's shape; linear sounds smoother and more diffuse";
    PartialResidual, "partial-residual", partial_residual, number(0.0, 2.0, Unit::Ratio).of(Engine::Partials),
        "The level of what the partials miss: breath, noise and drums";
    ModalSynthesis, "modal-synthesis", modal_synthesis, choice(ModalSynthesis::WORDS).of(Engine::Modal),
        "Outer-product filters the sound itself; oscillators rebuild it, at any speed and pitch";
    ModalSpacing, "modal-spacing", modal_spacing, number(40.0, 1000.0, Unit::Hertz).of(Engine::Modal),
        "The closest partials to keep apart: low is cleaner, high follows fast changes";
    ModalFocus, "modal-focus", modal_focus, number(0.0, 1.0, Unit::Ratio).of(Engine::Modal),
        "Brings steady partials forward and pushes noise back, at the same loudness";
    ModalGate, "modal-gate", modal_gate, number(-100.0, 0.0, Unit::Decibels).or_off(-101.0).of(Engine::Modal),
        "Removes whatever is softer than this, frequency by frequency";
    ModalLowCut, "modal-low-cut", modal_low_cut, number(20.0, 20000.0, Unit::Hertz).or_off(19.0).of(Engine::Modal),
        "Removes the partials below this frequency";
    ModalHighCut, "modal-high-cut", modal_high_cut, number(20.0, 20000.0, Unit::Hertz).or_off(21000.0).of(Engine::Modal),
        "Removes the partials above this frequency";
    VibratoDepth, "vibrato-depth", vibrato_depth, number(0.0, 200.0, Unit::Cents).of(Engine::Warp),
        "How far the pitch swings each way";
    VibratoRate, "vibrato-rate", vibrato_rate, number(0.1, 40.0, Unit::Hertz).of(Engine::Warp),
        "How fast the pitch swings, from a slow drift to a growl";
    VibratoSync, "vibrato-sync", vibrato_sync, choice(VibratoSync::WORDS).of(Engine::Warp),
        "Swings once per note length, on the beat";
    VibratoShape, "vibrato-shape", vibrato_shape, choice(VibratoShape::WORDS).of(Engine::Warp),
        "Sine sings, triangle sweeps, square trills and random wanders";
    VibratoFadeIn, "vibrato-fade-in", vibrato_fade_in, number(0.0, 2.0, Unit::Seconds).of(Engine::Warp),
        "Starts each note straight and lets the vibrato grow over this time";
    VibratoStereo, "vibrato-stereo", vibrato_stereo, number(0.0, 180.0, Unit::Degrees).of(Engine::Warp),
        "Swings left and right out of step, which widens the sound";
    Flutter, "flutter", flutter, number(0.0, 1.0, Unit::Ratio).of(Engine::Warp),
        "Shakes the pitch with noise, from worn tape to flutter-tongue";
    WarpVoices, "warp-voices", warp_voices, number(1.0, 4.0, Unit::Count).of(Engine::Warp),
        "Parallel warps that swing out of step: a chorus, or a flanger with some dry mix";
    Warp, "warp", warp, number(-1200.0, 1200.0, Unit::Cents).of(Engine::Warp),
        "Shifts low partials more than high ones, which detunes like a bell";
    WarpPivot, "warp-pivot", warp_pivot, number(1000.0, 24000.0, Unit::Hertz).of(Engine::Warp),
        "The frequency at which the warp ends: nothing above it moves";
    Solo, "solo", solo, switch().of(Engine::Envelope),
        "For one voice or instrument: repeats and drops whole periods, so that a voice keeps its pulses";
    Diffuse, "diffuse", diffuse, number(0.0, 1.0, Unit::Ratio),
        "Keeps slowed noise from turning into tones; above 50 % it melts slowed tones into a wash too";
    Shape, "shape", shape, choice(&shapes::WORDS),
        "Plays each cycle along a drawn path: repeats, stops, scratches and swing";
    ShapeFrom, "shape-from", shape_from, number(1.0, 10.0, Unit::Count).of(Engine::Bands),
        "The lowest band that the shapes act on";
    ShapeTo, "shape-to", shape_to, number(1.0, 10.0, Unit::Count).of(Engine::Bands),
        "The highest band that the shapes act on";
    Tape, "tape", tape, switch(),
        "The pitch follows the speed, as on a tape, and the sound fades as it stops";
    Keys, "keys", keys, choice(Keys::WORDS),
        "What a MIDI note does: restarts the cycle, picks a shape from C up, or plays the sound as a chord";
    KeyAttack, "key-attack", key_attack, number(0.0, 4.0, Unit::Seconds),
        "How long a note of a chord takes to swell, and a renewed freeze to fade in";
    KeyRelease, "key-release", key_release, number(0.0, 8.0, Unit::Seconds),
        "How long a note of a chord takes to die away";
    WheelDepth, "wheel-depth", wheel_depth, number(0.0, 200.0, Unit::Cents),
        "The vibrato that the mod wheel or pressure adds at most";
    BendRange, "bend-range", bend_range, number(0.0, 24.0, Unit::Semitones),
        "How far pitch bend transposes each way";
    AddWarp, "add-warp", add_warp, switch(),
        "Puts the vibrato, the flutter and the static warp after any other engine";
    GridOffset, "grid-offset", grid_offset, number(-200.0, 200.0, Unit::Milliseconds),
        "Moves the cycle's lines later or earlier, for a host or a track that is off the beat";
    ZeroLatency, "zero-latency", zero_latency, switch(),
        "Delays nothing, for playing live; only what changes the present sound is late, by 15 ms at most";
    Source, "source", source, choice(SourceMode::WORDS), "Plays the track's input, or the file that is opened in the editor";
    FileStart, "file-start", file_start, number(0.0, 1.0, Unit::Ratio), "Where the part of the file that is played begins";
    FileEnd, "file-end", file_end, number(0.0, 1.0, Unit::Ratio), "Where the part of the file that is played ends";
    LevelShape, "level-shape", level_shape, choice(&shapes::WORDS), "Gives each cycle a drawn level: ducks, gates, fades and tremolo";
    LevelDepth, "level-depth", level_depth, number(0.0, 1.0, Unit::Ratio), "Blends the level shape with full level";
    HitTrigger, "hit-trigger", hit_trigger, number(-60.0, 0.0, Unit::Decibels).or_off(-61.0), "Each hit or note above this level restarts the cycle, or renews a freeze";
}
