//! Keeps the harmonics of a note in step, so that its waveform keeps its shape.
//!
//! A waveform is only shifted in time if its k-th harmonic is rotated k times as far as its first.
//! Each peak's rotation gathers small errors of its own, and without this a voice would go diffuse.

use crate::dsp::math::phase::{Pull, wrap};

/// The fundamental is the lowest partial within 25 dB of the strongest, and harmonics are within 50.
const FUNDAMENTAL_SHARE: f32 = 3e-3;
const HARMONIC_SHARE: f32 = 1e-5;
/// In bins. A partial further from its place in the series belongs to another note. Locking one detunes it
/// by its mistuning times the gap between speed and pitch ratio, so a gap above 1 narrows this.
const MAX_MISTUNING: f32 = 0.15;
/// The series may skip this many harmonics.
const MAX_MISSING: f32 = 3.0;
/// A harmonic on its way back in step is never detuned by more than this.
const MAX_DETUNING_HZ: f64 = 2.5;

/// A partial's frequency in bins, and its phase rotation.
#[derive(Clone, Copy)]
struct Harmonic {
    frequency: f32,
    rotation: f32,
}

/// Follows one frame's lowest harmonic series upwards.
pub(crate) struct Harmonics {
    strongest: f32,
    max_mistuning: f32,
    pull: Pull,
    /// The fundamental, and the latest harmonic as it should be rotated.
    series: Option<(Harmonic, Harmonic)>,
}

impl Harmonics {
    pub fn new(strongest_power: f32, hop_seconds: f64, gap: f64) -> Self {
        Self {
            strongest: strongest_power,
            max_mistuning: MAX_MISTUNING / gap.abs().max(1.0) as f32,
            pull: Pull::new(hop_seconds, MAX_DETUNING_HZ),
            series: None,
        }
    }

    /// Whether a partial at this frequency could still belong to the series.
    pub fn is_near(&self, frequency: f32) -> bool {
        self.series.is_none_or(|(fundamental, last)| {
            frequency < last.frequency + (MAX_MISSING + 1.5) * fundamental.frequency
        })
    }

    /// Takes the near partials in rising order, and gives each one's rotation, nudged if it is a harmonic.
    pub fn lock(&mut self, frequency: f32, power: f32, rotation: f32) -> f32 {
        let Some((fundamental, last)) = &mut self.series else {
            let first = Harmonic { frequency, rotation };
            self.series = (power > FUNDAMENTAL_SHARE * self.strongest).then_some((first, first));
            return rotation;
        };
        let steps = ((frequency - last.frequency) / fundamental.frequency + 0.5) as i32 as f32;
        let mistuning = (frequency - last.frequency - steps * fundamental.frequency).abs();
        if steps < 1.0 || mistuning > self.max_mistuning || power < HARMONIC_SHARE * self.strongest {
            return rotation;
        }
        *last = Harmonic { frequency, rotation: wrap(last.rotation + steps * fundamental.rotation) };
        rotation + self.pull.towards(last.rotation, rotation)
    }
}
