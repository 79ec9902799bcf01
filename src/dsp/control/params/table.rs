//! The one table of parameters. IDs, ranges, tapers and the order of choices are stored by hosts and presets, so they
//! never change. A new row goes at the end.
//!
//! A row is the comment of its field, its variant of [`Param`], its ID, its field of [`Settings`] with the default, its
//! [`Spec`](super::spec::Spec) and its help line. A family has a variant for each member, and an array as its field.

use super::rows::rows;
use super::spec::{BAND, Unit, choice, number, switch};
use crate::dsp::control::bands::BANDS;
use crate::dsp::control::choices::{
    Cycle, Engine, Keys, ModalSynthesis, PartialPhase, Resolution, SourceMode, VibratoShape, VibratoSync,
};
use crate::dsp::control::shapes;

rows! {
    /// The method that makes the sound.
    Engine, "engine", engine: Engine = Engine::Envelope,
        choice(Engine::WORDS),
        "The method that makes the sound";
    /// Frequency detail against latency.
    Resolution, "resolution", resolution: Resolution = Resolution::Fine,
        choice(Resolution::WORDS).sets_latency(),
        "Fine is the cleanest; balanced and live answer sooner, and take more CPU time";
    /// Seconds of source per second of result.
    Speed, "speed", speed: f64 = 1.0,
        number(0.0, 4.0, Unit::Ratio).speed(),
        "Plays slower or faster without changing the pitch";
    /// Transposition in semitones.
    Pitch, "pitch", pitch: f64 = 0.0,
        number(-48.0, 48.0, Unit::Semitones).centred(0.6),
        "Transposes without changing the speed";
    /// Whether formants stay put when the pitch moves.
    KeepFormants, "keep-formants", keep_formants: bool = false,
        switch(),
        "Keeps a voice's vowels and size when the pitch moves";
    /// Shift of the formants in semitones.
    Formant, "formant", formant: f64 = 0.0,
        number(-12.0, 12.0, Unit::Semitones),
        "Makes a voice or an instrument sound smaller or larger at the same pitch";
    /// Holds the present sound.
    Freeze, "freeze", freeze: bool = false,
        switch(),
        "Holds the present sound for as long as it is set";
    /// Reads backwards.
    Reverse, "reverse", reverse: bool = false,
        switch(),
        "Plays backwards from the start of each cycle, or from the end of a file";
    /// Passes the input, with the same latency.
    Bypass, "bypass", bypass: bool = false,
        switch().of_project(),
        "Passes the input unchanged, with the same latency";
    /// How often the playhead returns to its mark.
    Cycle, "cycle", cycle: Cycle = Cycle::Bar,
        choice(Cycle::WORDS),
        "How often slowed or hurried sound gets back in step with the song";
    /// Seconds per [`Cycle::Free`].
    CycleLength, "cycle-length", cycle_length: f64 = 2.0,
        number(0.05, 16.0, Unit::Seconds).skewed(0.4),
        "The time between returns when the cycle is free";
    /// Whether the held note transposes from middle C.
    MidiPitch, "midi-pitch", midi_pitch: bool = false,
        switch(),
        "The held MIDI note transposes the sound from middle C";
    /// The effect's share of the output.
    Mix, "mix", mix: f64 = 1.0,
        number(0.0, 1.0, Unit::Ratio),
        "Blends the effect with the dry sound";
    /// Output gain in dB.
    Gain, "gain", gain: f64 = 0.0,
        number(-24.0, 24.0, Unit::Decibels),
        "Makes the output louder or softer";
    /// Each band's speed, from the lowest up, as a factor of `speed`.
    Band1 | Band2 | Band3 | Band4 | Band5 | Band6 | Band7 | Band8 | Band9 | Band10, "band-N", bands: [f64; BANDS] = [1.0; _],
        number(0.0, 4.0, Unit::Ratio).of(Engine::Bands).speed().for_each(&BAND),
        "The speed of the sound in band N";
    /// The level in dB that a partial needs to be kept.
    PartialThreshold, "partial-threshold", partial_threshold: f64 = -90.0,
        number(-120.0, 0.0, Unit::Decibels).of(Engine::Partials),
        "Removes partials softer than this, and the hiss with them";
    /// The most partials that sound at once.
    PartialCount, "partial-count", partial_count: usize = 500,
        number(1.0, 500.0, Unit::Count).of(Engine::Partials),
        "Keeps only this many of the strongest partials";
    /// The milliseconds that a track lasts before it sounds.
    PartialMinLength, "partial-min-length", partial_min_length: f64 = 0.0,
        number(0.0, 100.0, Unit::Milliseconds).of(Engine::Partials),
        "Removes partials that have not lasted this long, which softens clicks and attacks";
    /// The longest dropout in milliseconds that a track survives.
    PartialMaxGap, "partial-max-gap", partial_max_gap: f64 = 30.0,
        number(0.0, 100.0, Unit::Milliseconds).of(Engine::Partials),
        "A partial that drops out for less than this goes on as the same one";
    /// Hertz added to every partial.
    PartialShift, "partial-shift", partial_shift: f64 = 0.0,
        number(-2000.0, 2000.0, Unit::Hertz).of(Engine::Partials).centred(0.4),
        "Moves every partial by the same number of hertz, which sounds metallic";
    /// The factor on each partial's interval from 440 Hz.
    PartialSpread, "partial-spread", partial_spread: f64 = 1.0,
        number(0.5, 2.0, Unit::Ratio).of(Engine::Partials),
        "Narrows or widens every interval from 440 Hz, which sounds like a bell";
    /// How oscillators get from one frame to the next.
    PartialPhase, "partial-phase", partial_phase: PartialPhase = PartialPhase::Cubic,
        choice(PartialPhase::WORDS).of(Engine::Partials),
        "Cubic keeps the waveform's shape; linear sounds smoother and more diffuse";
    /// The gain of what the tracks miss.
    PartialResidual, "partial-residual", partial_residual: f64 = 1.0,
        number(0.0, 2.0, Unit::Ratio).of(Engine::Partials),
        "The level of what the partials miss: breath, noise and drums";
    /// How the modal distribution becomes sound again.
    ModalSynthesis, "modal-synthesis", modal_synthesis: ModalSynthesis = ModalSynthesis::OuterProduct,
        choice(ModalSynthesis::WORDS).of(Engine::Modal),
        "Outer-product filters the sound itself; oscillators rebuild it, at any speed and pitch";
    /// The closest partials to keep apart, in hertz.
    ModalSpacing, "modal-spacing", modal_spacing: f64 = 100.0,
        number(40.0, 1000.0, Unit::Hertz).of(Engine::Modal).skewed(0.4),
        "The closest partials to keep apart: low is cleaner, high follows fast changes";
    /// How far steady partials are favoured over the rest.
    ModalFocus, "modal-focus", modal_focus: f64 = 0.0,
        number(0.0, 1.0, Unit::Ratio).of(Engine::Modal),
        "Brings steady partials forward and pushes noise back, at the same loudness";
    /// The level in dB below which the distribution is removed. Below -100 it is off.
    ModalGate, "modal-gate", modal_gate: f64 = -101.0,
        number(-100.0, 0.0, Unit::Decibels).or_off(-101.0).of(Engine::Modal),
        "Removes whatever is softer than this, frequency by frequency";
    /// Hertz below which the distribution is removed. Below 20 it is off.
    ModalLowCut, "modal-low-cut", modal_low_cut: f64 = 19.0,
        number(20.0, 20000.0, Unit::Hertz).or_off(19.0).of(Engine::Modal).skewed(0.25),
        "Removes the partials below this frequency";
    /// Hertz above which the distribution is removed. Above 20,000 it is off.
    ModalHighCut, "modal-high-cut", modal_high_cut: f64 = 21000.0,
        number(20.0, 20000.0, Unit::Hertz).or_off(21000.0).of(Engine::Modal).skewed(0.25),
        "Removes the partials above this frequency";
    /// The vibrato's peak deviation in cents.
    VibratoDepth, "vibrato-depth", vibrato_depth: f64 = 0.0,
        number(0.0, 200.0, Unit::Cents).of(Engine::Warp).skewed(0.5),
        "How far the pitch swings each way";
    /// The vibrato's rate in hertz.
    VibratoRate, "vibrato-rate", vibrato_rate: f64 = 5.5,
        number(0.1, 40.0, Unit::Hertz).of(Engine::Warp).skewed(0.4).decimals(2),
        "How fast the pitch swings, from a slow drift to a growl";
    /// A note length that replaces `vibrato_rate`.
    VibratoSync, "vibrato-sync", vibrato_sync: VibratoSync = VibratoSync::Off,
        choice(VibratoSync::WORDS).of(Engine::Warp),
        "Swings once per note length, on the beat";
    /// The course of the pitch over one period.
    VibratoShape, "vibrato-shape", vibrato_shape: VibratoShape = VibratoShape::Sine,
        choice(VibratoShape::WORDS).of(Engine::Warp),
        "Sine sings, triangle sweeps, square trills and random wanders";
    /// Seconds from each onset or note to full depth.
    VibratoFadeIn, "vibrato-fade-in", vibrato_fade_in: f64 = 0.0,
        number(0.0, 2.0, Unit::Seconds).of(Engine::Warp).skewed(0.5),
        "Starts each note straight and lets the vibrato grow over this time";
    /// Degrees between the left and the right vibrato.
    VibratoStereo, "vibrato-stereo", vibrato_stereo: f64 = 0.0,
        number(0.0, 180.0, Unit::Degrees).of(Engine::Warp),
        "Swings left and right out of step, which widens the sound";
    /// The amount of noise modulation.
    Flutter, "flutter", flutter: f64 = 0.0,
        number(0.0, 1.0, Unit::Ratio).of(Engine::Warp),
        "Shakes the pitch with noise, from worn tape to flutter-tongue";
    /// How many warps run in parallel.
    WarpVoices, "warp-voices", warp_voices: usize = 1,
        number(1.0, 4.0, Unit::Count).of(Engine::Warp),
        "Parallel warps that swing out of step: a chorus, or a flanger with some dry mix";
    /// The static shift at low frequencies, in cents.
    Warp, "warp", warp: f64 = 0.0,
        number(-1200.0, 1200.0, Unit::Cents).of(Engine::Warp).centred(0.6),
        "Shifts low partials more than high ones, which detunes like a bell";
    /// Hertz at which the static shift ends.
    WarpPivot, "warp-pivot", warp_pivot: f64 = 24000.0,
        number(1000.0, 24000.0, Unit::Hertz).of(Engine::Warp).skewed(0.4),
        "The frequency at which the warp ends: nothing above it moves";
    /// Whether the sound is one voice or instrument, to be stretched period by period.
    Solo, "solo", solo: bool = false,
        switch().of(Engine::Envelope),
        "For one voice or instrument: repeats and drops whole periods, so that a voice keeps its pulses";
    /// How freely slowed sound is renewed: noise up to 0.5, and tones too above that.
    Diffuse, "diffuse", diffuse: f64 = 0.5,
        number(0.0, 1.0, Unit::Ratio).in_older_states(0.0),
        "Keeps slowed noise from turning into tones; above 50 % it melts slowed tones into a wash too";
    /// The slot of [`Shapes`](crate::Shapes) that each cycle follows, from 1, or 0 for none. It needs a `cycle`.
    Shape, "shape", shape: usize = 0,
        choice(&shapes::WORDS),
        "Plays each cycle along a drawn path: repeats, stops, scratches and swing";
    /// The lowest band that the shapes act on in `bands`, from 1.
    ShapeFrom, "shape-from", shape_from: usize = 1,
        number(1.0, 10.0, Unit::Count).of(Engine::Bands),
        "The lowest band that the shapes act on";
    /// The highest such band.
    ShapeTo, "shape-to", shape_to: usize = BANDS,
        number(1.0, 10.0, Unit::Count).of(Engine::Bands),
        "The highest band that the shapes act on";
    /// Whether the pitch follows the speed.
    Tape, "tape", tape: bool = false,
        switch(),
        "The pitch follows the speed, as on a tape, and the sound fades as it stops";
    /// What a MIDI note does.
    Keys, "keys", keys: Keys = Keys::Restart,
        choice(Keys::WORDS),
        "What a MIDI note does: restarts the cycle, picks a shape from C up, or plays the sound as a chord";
    /// Seconds in which a chord's note rises, or a renewed freeze fades in.
    KeyAttack, "key-attack", key_attack: f64 = 0.005,
        number(0.0, 4.0, Unit::Seconds).skewed(0.4),
        "How long a note of a chord takes to swell, and a renewed freeze to fade in";
    /// Seconds in which it dies away.
    KeyRelease, "key-release", key_release: f64 = 0.1,
        number(0.0, 8.0, Unit::Seconds).skewed(0.4),
        "How long a note of a chord takes to die away";
    /// The cents of vibrato that the mod wheel or pressure adds at most.
    WheelDepth, "wheel-depth", wheel_depth: f64 = 50.0,
        number(0.0, 200.0, Unit::Cents).skewed(0.5).in_older_states(0.0),
        "The vibrato that the mod wheel or pressure adds at most";
    /// The semitones by which pitch bend transposes at most.
    BendRange, "bend-range", bend_range: f64 = 2.0,
        number(0.0, 24.0, Unit::Semitones).in_older_states(0.0),
        "How far pitch bend transposes each way";
    /// Whether the warp's controls also act after the other engines.
    AddWarp, "add-warp", add_warp: bool = false,
        switch(),
        "Puts the vibrato, the flutter and the static warp after any other engine";
    /// Milliseconds by which the lines of cycles, and the vibrato's beat, come later.
    GridOffset, "grid-offset", grid_offset: f64 = 0.0,
        number(-200.0, 200.0, Unit::Milliseconds).of_project(),
        "Moves the cycle's lines later or earlier, for a host or a track that is off the beat";
    /// Whether the output has no latency, whatever the `resolution`.
    ZeroLatency, "zero-latency", zero_latency: bool = false,
        switch().sets_latency(),
        "Delays nothing, for playing live; only what changes the present sound is late, by 15 ms at most";
    /// Whether the plugin plays its file. A [`Processor`](crate::Processor) alone has none, and plays its input.
    Source, "source", source: SourceMode = SourceMode::Input,
        choice(SourceMode::WORDS).of_project(),
        "Plays the track's input, or the file that is opened in the editor";
    /// With `source` on file, the share of the file or the recording at which the range that is played begins.
    FileStart, "file-start", file_start: f64 = 0.0,
        number(0.0, 1.0, Unit::Ratio).file_place(),
        "Where the part of the file that is played begins";
    /// The share at which it ends. The two may be given in either order.
    FileEnd, "file-end", file_end: f64 = 1.0,
        number(0.0, 1.0, Unit::Ratio).file_place(),
        "Where the part of the file that is played ends";
    /// The slot of the level shapes that each cycle follows, from 1, or 0 for none. It needs a `cycle`.
    LevelShape, "level-shape", level_shape: usize = 0,
        choice(&shapes::WORDS),
        "Gives each cycle a drawn level: ducks, gates, fades and tremolo";
    /// How much of the level shape is heard.
    LevelDepth, "level-depth", level_depth: f64 = 1.0,
        number(0.0, 1.0, Unit::Ratio),
        "Blends the level shape with full level";
    /// The level in dB above which a hit restarts the cycle, or renews a freeze. Below -60 it is off.
    HitTrigger, "hit-trigger", hit_trigger: f64 = -61.0,
        number(-60.0, 0.0, Unit::Decibels).or_off(-61.0),
        "Each hit or note above this level restarts the cycle, or renews a freeze";
}
