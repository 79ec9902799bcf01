//! Everything that a user can set, as plain values.

use std::ops::Range;

pub(crate) use super::choices::Value;
pub use super::choices::{
    Cycle, Engine, Keys, ModalSynthesis, PartialPhase, Resolution, SourceMode, VibratoShape, VibratoSync,
};

/// How many bands the speed equaliser has.
pub(crate) const BANDS: usize = 10;

/// Where one band of the speed equaliser ends and the next begins.
pub(crate) const BAND_EDGES_HZ: [f64; BANDS - 1] =
    [44.0, 88.0, 177.0, 354.0, 707.0, 1414.0, 2828.0, 5657.0, 11314.0];

/// One value for each [`Param`](crate::Param), which gives its range and its help line.
///
/// Ratios are plain: 1.0 is 100 %. A value out of range is clamped where it is used, and one that
/// is not finite counts as the default.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Settings {
    /// The method that makes the sound.
    pub engine: Engine,
    /// Frequency detail against latency.
    pub resolution: Resolution,
    /// Seconds of source per second of result.
    pub speed: f64,
    /// Transposition in semitones.
    pub pitch: f64,
    /// Whether formants stay put when the pitch moves.
    pub keep_formants: bool,
    /// Shift of the formants in semitones.
    pub formant: f64,
    /// Holds the present sound.
    pub freeze: bool,
    /// Reads backwards.
    pub reverse: bool,
    /// Passes the input, with the same latency.
    pub bypass: bool,
    /// How often the playhead returns to its mark.
    pub cycle: Cycle,
    /// Seconds per [`Cycle::Free`].
    pub cycle_length: f64,
    /// Whether the held note transposes from middle C.
    pub midi_pitch: bool,
    /// The effect's share of the output.
    pub mix: f64,
    /// Output gain in dB.
    pub gain: f64,
    /// Each band's speed, from the lowest up, as a factor of `speed`.
    pub bands: [f64; BANDS],
    /// The level in dB that a partial needs to be kept.
    pub partial_threshold: f64,
    /// The most partials that sound at once.
    pub partial_count: usize,
    /// The milliseconds that a track lasts before it sounds.
    pub partial_min_length: f64,
    /// The longest dropout in milliseconds that a track survives.
    pub partial_max_gap: f64,
    /// Hertz added to every partial.
    pub partial_shift: f64,
    /// The factor on each partial's interval from 440 Hz.
    pub partial_spread: f64,
    /// How oscillators get from one frame to the next.
    pub partial_phase: PartialPhase,
    /// The gain of what the tracks miss.
    pub partial_residual: f64,
    /// How the modal distribution becomes sound again.
    pub modal_synthesis: ModalSynthesis,
    /// The closest partials to keep apart, in hertz.
    pub modal_spacing: f64,
    /// How far steady partials are favoured over the rest.
    pub modal_focus: f64,
    /// The level in dB below which the distribution is removed. Below -100 it is off.
    pub modal_gate: f64,
    /// Hertz below which the distribution is removed. Below 20 it is off.
    pub modal_low_cut: f64,
    /// Hertz above which the distribution is removed. Above 20,000 it is off.
    pub modal_high_cut: f64,
    /// The vibrato's peak deviation in cents.
    pub vibrato_depth: f64,
    /// The vibrato's rate in hertz.
    pub vibrato_rate: f64,
    /// A note length that replaces `vibrato_rate`.
    pub vibrato_sync: VibratoSync,
    /// The course of the pitch over one period.
    pub vibrato_shape: VibratoShape,
    /// Seconds from each onset or note to full depth.
    pub vibrato_fade_in: f64,
    /// Degrees between the left and the right vibrato.
    pub vibrato_stereo: f64,
    /// The amount of noise modulation.
    pub flutter: f64,
    /// How many warps run in parallel.
    pub warp_voices: usize,
    /// The static shift at low frequencies, in cents.
    pub warp: f64,
    /// Hertz at which the static shift ends.
    pub warp_pivot: f64,
    /// Whether the sound is one voice or instrument, to be stretched period by period.
    pub solo: bool,
    /// How freely slowed sound is renewed: noise up to 0.5, and tones too above that.
    pub diffuse: f64,
    /// The slot of [`Shapes`](crate::Shapes) that each cycle follows, from 1, or 0 for none. It needs a `cycle`.
    pub shape: usize,
    /// The lowest band that the shapes act on in `bands`, from 1.
    pub shape_from: usize,
    /// The highest such band.
    pub shape_to: usize,
    /// Whether the pitch follows the speed.
    pub tape: bool,
    /// What a MIDI note does.
    pub keys: Keys,
    /// Seconds in which a chord's note rises, or a renewed freeze fades in.
    pub key_attack: f64,
    /// Seconds in which it dies away.
    pub key_release: f64,
    /// The cents of vibrato that the mod wheel or pressure adds at most.
    pub wheel_depth: f64,
    /// The semitones by which pitch bend transposes at most.
    pub bend_range: f64,
    /// Whether the warp's controls also act after the other engines.
    pub add_warp: bool,
    /// Milliseconds by which the lines of cycles, and the vibrato's beat, come later.
    pub grid_offset: f64,
    /// Whether the output has no latency, whatever the `resolution`.
    pub zero_latency: bool,
    /// Whether the plugin plays its file. A [`Processor`](crate::Processor) alone has none, and plays its input.
    pub source: SourceMode,
    /// With `source` on file, the share of the file or the recording at which the range that is played begins.
    pub file_start: f64,
    /// The share at which it ends. The two may be given in either order.
    pub file_end: f64,
    /// The slot of the level shapes that each cycle follows, from 1, or 0 for none. It needs a `cycle`.
    pub level_shape: usize,
    /// How much of the level shape is heard.
    pub level_depth: f64,
    /// The level in dB above which a hit restarts the cycle, or renews a freeze. Below -60 it is off.
    pub hit_trigger: f64,
}

impl Default for Settings {
    /// Neutral settings for a live insert.
    fn default() -> Self {
        Self {
            engine: Engine::Envelope,
            resolution: Resolution::Fine,
            speed: 1.0,
            pitch: 0.0,
            keep_formants: false,
            formant: 0.0,
            freeze: false,
            reverse: false,
            bypass: false,
            cycle: Cycle::Bar,
            cycle_length: 2.0,
            midi_pitch: false,
            mix: 1.0,
            gain: 0.0,
            bands: [1.0; _],
            partial_threshold: -90.0,
            partial_count: 500,
            partial_min_length: 0.0,
            partial_max_gap: 30.0,
            partial_shift: 0.0,
            partial_spread: 1.0,
            partial_phase: PartialPhase::Cubic,
            partial_residual: 1.0,
            modal_synthesis: ModalSynthesis::OuterProduct,
            modal_spacing: 100.0,
            modal_focus: 0.0,
            modal_gate: -101.0,
            modal_low_cut: 19.0,
            modal_high_cut: 21000.0,
            vibrato_depth: 0.0,
            vibrato_rate: 5.5,
            vibrato_sync: VibratoSync::Off,
            vibrato_shape: VibratoShape::Sine,
            vibrato_fade_in: 0.0,
            vibrato_stereo: 0.0,
            flutter: 0.0,
            warp_voices: 1,
            warp: 0.0,
            warp_pivot: 24000.0,
            solo: false,
            diffuse: 0.5,
            shape: 0,
            shape_from: 1,
            shape_to: BANDS,
            tape: false,
            keys: Keys::Restart,
            key_attack: 0.005,
            key_release: 0.1,
            wheel_depth: 50.0,
            bend_range: 2.0,
            add_warp: false,
            grid_offset: 0.0,
            zero_latency: false,
            source: SourceMode::Input,
            file_start: 0.0,
            file_end: 1.0,
            level_shape: 0,
            level_depth: 1.0,
            hit_trigger: -61.0,
        }
    }
}

/// The two settings that decide the latency.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Latency {
    pub resolution: Resolution,
    pub is_zero: bool,
}

impl Latency {
    pub fn all() -> impl Iterator<Item = Self> {
        [false, true]
            .into_iter()
            .flat_map(|is_zero| Resolution::ALL.iter().map(move |&resolution| Self { resolution, is_zero }))
    }

    /// With the resolution whose frames are played.
    pub fn heard(self) -> Self {
        if self.is_zero { Self { resolution: Resolution::Live, ..self } } else { self }
    }
}

impl std::fmt::Display for Latency {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "{}{}", self.resolution, if self.is_zero { "+zero" } else { "" })
    }
}

impl Settings {
    pub(crate) fn latency(&self) -> Latency {
        Latency { resolution: self.resolution, is_zero: self.zero_latency }
    }

    pub(crate) fn with_latency(self, latency: Latency) -> Self {
        Self { resolution: latency.resolution, zero_latency: latency.is_zero, ..self }
    }

    /// The defaults for a file, which plays from its start to its end: `cycle` is off.
    pub fn for_files() -> Self {
        Self { cycle: Cycle::Off, ..Self::default() }
    }

    /// Whether less than the whole file is played.
    pub(crate) fn has_range(&self) -> bool {
        self.source == SourceMode::File && (self.file_end - self.file_start).abs() < 1.0
    }

    /// The samples that are played of a file of this length. They are at least one, if it has any.
    pub(crate) fn range_in(&self, length: usize) -> Range<usize> {
        let shares =
            if self.source == SourceMode::File { [self.file_start, self.file_end] } else { [0.0, 1.0] };
        let [one, other] = shares.map(|share| length.min((share * length as f64).round() as usize));
        let start = one.min(other).min(length.saturating_sub(1));
        start..one.max(other).max(length.min(start + 1))
    }

    /// Of the playhead's read positions, those that the engine reads: the bands', or the whole sound's.
    pub(crate) fn heads<T>(&self, positions: impl Iterator<Item = T>) -> impl Iterator<Item = T> {
        let (first, count) = if self.engine == Engine::Bands { (1, usize::MAX) } else { (0, 1) };
        positions.skip(first).take(count)
    }

    /// Whether the engine can play at another speed or pitch.
    pub(crate) fn can_stretch(&self) -> bool {
        self.engine != Engine::Modal || self.modal_synthesis == ModalSynthesis::Oscillators
    }

    /// Whether the warp's controls are heard.
    pub(crate) fn warps(&self) -> bool {
        self.engine == Engine::Warp || self.add_warp
    }

    /// Whether `modal` removes anything.
    pub(crate) fn has_modal_mask(&self) -> bool {
        self.modal_focus > 0.0
            || self.modal_gate >= -100.0
            || self.modal_low_cut >= 20.0
            || self.modal_high_cut <= 20_000.0
    }

    /// The lowest and the highest band that the shapes act on, from 1.
    pub(crate) fn shaped_bands(&self) -> [usize; 2] {
        let Self { shape_from, shape_to, .. } = *self;
        if self.engine == Engine::Bands {
            [shape_from.min(shape_to), shape_from.max(shape_to)]
        } else {
            [1, BANDS]
        }
    }

    /// Whether a level shape is heard in each cycle.
    pub(crate) fn shapes_level(&self) -> bool {
        self.level_shape > 0 && self.level_depth > 0.0
    }

    pub(crate) fn follows_hits(&self) -> bool {
        self.hit_trigger >= -60.0
    }

    pub(crate) fn plays_chords(&self) -> bool {
        self.keys == Keys::Chord && self.can_stretch()
    }

    pub(crate) fn dry_and_wet_gains(&self) -> (f32, f32) {
        if self.bypass {
            return (1.0, 0.0);
        }
        let gain = 10f64.powf(self.gain / 20.0);
        (((1.0 - self.mix) * gain) as f32, (self.mix * gain) as f32)
    }
}
