//! Gives each peak its new frequency, and the turn that joins it to the frame before.

use std::f64::consts::PI;
use std::ops::Range;

use super::attack::Attack;
use super::map::FrequencyMap;
use super::peaks::{Peak, Peaks};
use crate::dsp::buffer::{Rows, zeroed};
use crate::dsp::fft::Complex;
use crate::dsp::geometry::Geometry;
use crate::dsp::knob;
use crate::dsp::phase::{angles, phasors, wrap, wrap_precise};
use crate::dsp::window::hann;

/// A faster envelope would need more of the source than the frame holds.
const MOST_STRETCH: f64 = 2.0;
/// At neutral settings, turns unwind by this much per second: too slowly to hear as a detuning.
const UNWINDING_HZ: f64 = 1.5;
/// A sharp peak that has kept its frequency for this many frames is a held note.
const HELD_FRAMES: u8 = 4;
/// In bins per frame.
const MOST_DRIFT: f32 = 0.25;
/// The half width of a sinusoid's main lobe, in bins.
const LOBE: f32 = 2.5;

/// How the head that reads some bins has moved since the frame before.
#[derive(Clone, Copy, Debug)]
pub(super) struct Motion {
    /// Samples of source, in the direction of play. `None` after a jump.
    pub step: Option<i64>,
    /// Not negative.
    pub speed: f64,
    pub attack: Attack,
}

/// What a bin remembers of the peak that owned it.
#[derive(Clone, Copy, Default)]
struct Owner {
    frequency: f32,
    age: u8,
}

pub(super) struct Stitcher {
    geometry: Geometry,
    /// For each bin: its frequency in the output, in bins; its gain; and its turn, in two forms.
    pub places: Box<[f32]>,
    pub gains: Box<[f32]>,
    turns: Box<[f32]>,
    pub phasors: Box<[Complex]>,
    owners: Box<[Owner]>,
    /// For each peak: how it has turned since the last frame, and the turn that it inherits.
    advances: Box<[Complex]>,
    heritages: Box<[Complex]>,
    advance_angles: Box<[f32]>,
    heritage_angles: Box<[f32]>,
    /// The variance of its power over its bins.
    spreads: Box<[f32]>,
    last_map: FrequencyMap,
    /// Whether any bin is turned.
    pub wound: bool,
}

impl Stitcher {
    pub fn new(geometry: &Geometry) -> Self {
        let bins = geometry.bins();
        Self {
            geometry: *geometry,
            places: zeroed(bins),
            gains: zeroed(bins),
            turns: zeroed(bins),
            phasors: vec![Complex::ONE; bins].into(),
            owners: zeroed(bins),
            advances: zeroed(bins),
            heritages: zeroed(bins),
            advance_angles: zeroed(bins),
            heritage_angles: zeroed(bins),
            spreads: zeroed(bins),
            last_map: FrequencyMap::IDENTITY,
            wound: false,
        }
    }

    pub fn reset(&mut self) {
        self.phasors.fill(Complex::ONE);
        self.owners.fill(Owner::default());
        (self.last_map, self.wound) = (FrequencyMap::IDENTITY, false);
    }

    pub fn copy_from(&mut self, other: &Self) {
        self.phasors.copy_from_slice(&other.phasors);
        self.owners.copy_from_slice(&other.owners);
        (self.last_map, self.wound) = (other.last_map, other.wound);
    }

    /// Whether a bin is part of a held note.
    pub fn is_held(&self, bin: usize) -> bool {
        let owner = self.owners[bin];
        owner.age >= knob(18, HELD_FRAMES as f64) as u8
            && (bin as f32 - owner.frequency).abs() < knob(19, LOBE as f64) as f32
    }

    /// Finds each peak's carrier and power, and compares it with the frame before.
    pub fn measure(&mut self, peaks: &mut Peaks, spectrum: &Rows<Complex>, last: &Rows<Complex>) {
        for (index, peak) in peaks.list.iter_mut().enumerate() {
            let bins = peak.bins.clone();
            let (mut power, mut moment, mut inertia, mut heritage) = (1e-30, 0.0, 0.0, Complex::ZERO);
            let (mut narrow, mut narrow_moment) = (1e-30, 0.0);
            let mut offset = bins.start as f32 - peak.top as f32;
            for ((&bin, &near), phasor) in peaks.power[bins.clone()]
                .iter()
                .zip(&peaks.narrow_power[bins.clone()])
                .zip(&self.phasors[bins.clone()])
            {
                power += bin;
                moment += bin * offset;
                inertia += bin * offset * offset;
                narrow += near;
                narrow_moment += near * offset;
                heritage += phasor * bin;
                offset += 1.0;
            }
            // The sum of a peak's bins is its value at the frame's centre, whatever the window.
            let mut advance = Complex::ZERO;
            for (now, last) in spectrum.iter().zip(last.iter()) {
                let pairs = now[bins.clone()].iter().zip(&last[bins.clone()]);
                if knob(4, 0.0) > 0.0 && !peak.joined {
                    advance += pairs.map(|(now, last)| now * last.conj()).sum::<Complex>();
                    continue;
                }
                let (now, last) = pairs
                    .fold((Complex::ZERO, Complex::ZERO), |sums, (now, last)| (sums.0 + now, sums.1 + last));
                advance += now * last.conj();
            }
            let centroid = moment / power;
            peak.carrier = peak.top as f32
                + if peak.joined && knob(5, 1.0) > 0.0 { narrow_moment / narrow } else { centroid };
            peak.power = power;
            let owner = self.owners[peak.top];
            peak.held =
                peak.sharp && owner.age >= HELD_FRAMES && (peak.carrier - owner.frequency).abs() < MOST_DRIFT;
            (self.advances[index], self.heritages[index]) = (advance, heritage / power);
            self.spreads[index] = inertia / power - centroid * centroid;
        }
        let count = peaks.list.len();
        angles(&self.advances[..count], &mut self.advance_angles);
        angles(&self.heritages[..count], &mut self.heritage_angles);
    }

    /// Stitches these peaks of the list, which one head has read.
    pub fn stitch(&mut self, peaks: &[Peak], which: Range<usize>, motion: Motion, map: &FrequencyMap) {
        let (frame, hop) = (self.geometry.frame as f64, self.geometry.hop as f64);
        // The paper stretches an envelope by the speed, which scales a glide by its square. The root
        // gives a glide its right slope, and the overlap puts the loudness right.
        let stretch =
            (motion.speed.powf(knob(6, 0.5)) * map.ratio.powf(knob(7, 0.5))).min(knob(8, MOST_STRETCH));
        let level = self.window_loss(stretch) as f32;
        let neutral = motion.speed == 1.0 && map.is_identity();
        let unwinding = (UNWINDING_HZ * hop / self.geometry.rate) as f32;
        for index in which {
            let peak = &peaks[index];
            let bins = peak.bins.clone();
            let owner = self.owners[peak.top];
            let coasting = motion.attack != Attack::None
                && !peak.attack
                && self.is_held(peak.top)
                && knob(20, 1.0) > 0.0;
            let carrier = f64::from(if coasting && !peak.sharp { owner.frequency } else { peak.carrier });
            let (target, slope) = map.at(carrier);
            if let (true, Attack::Moving { source, output }) = (peak.attack, motion.attack) {
                self.move_attack(bins, (carrier, target, slope), source, output);
                continue;
            }
            let mut turn = 0.0;
            let mut mean = carrier;
            if let Some(step) = motion.step {
                let step = step as f64;
                if step != 0.0 && self.advances[index] != Complex::ZERO && !(coasting && !peak.sharp) {
                    let expected = carrier * step / frame;
                    let miss = wrap_precise(f64::from(self.advance_angles[index]) - expected) * frame / step;
                    let reach = bins.len() as f64 * knob(21, 0.5);
                    mean += miss.clamp(-reach, reach);
                }
                let mut heard = target + slope * (mean - carrier);
                if self.last_map != *map {
                    heard += (self.last_map.at(carrier).0 - target) / 2.0;
                }
                turn = wrap(
                    self.heritage_angles[index] + wrap_precise((heard * hop - mean * step) / frame) as f32,
                );
            }
            if neutral {
                turn -= turn.clamp(-unwinding, unwinding);
            }
            let coherence = self.heritages[index].norm_sqr().sqrt();
            let make_up = 1.0 + knob(22, 0.0) as f32 * (1.0 - coherence);
            self.turns[bins.clone()].fill(turn);
            self.gains[bins.clone()].fill(level * make_up);
            let first = (target + stretch * (bins.start as f64 - carrier)) as f32;
            for (offset, place) in self.places[bins.clone()].iter_mut().enumerate() {
                *place = first + stretch as f32 * offset as f32;
            }
            let steady = peak.sharp && (peak.carrier - owner.frequency).abs() < MOST_DRIFT;
            let age = if steady { owner.age.saturating_add(1) } else { 0 };
            self.owners[bins].fill(if coasting && !steady {
                owner
            } else {
                Owner { frequency: peak.carrier, age }
            });
        }
    }

    /// Shifts a peak in time, so that what began at `source` begins at `output` with the same phases.
    fn move_attack(
        &mut self,
        bins: Range<usize>,
        (carrier, target, slope): (f64, f64, f64),
        source: f64,
        output: f64,
    ) {
        let frame = self.geometry.frame as f64;
        let stretch = slope.min(MOST_STRETCH);
        let loudest = output.max(0.0);
        let gain = hann(loudest / frame) / hann((source + stretch * (loudest - output)) / frame).max(0.2);
        self.gains[bins.clone()].fill(gain as f32);
        self.owners[bins.clone()].fill(Owner::default());
        for bin in bins {
            let place = target + stretch * (bin as f64 - carrier);
            self.places[bin] = place as f32;
            self.turns[bin] = wrap_precise((bin as f64 * source - place * output) / frame) as f32;
        }
    }

    /// The gain that makes up for the analysis window, which is stretched with the envelope but
    /// divided out as it was. Both are nearly parabolas where the frame is heard.
    fn window_loss(&self, stretch: f64) -> f64 {
        const HANN_VARIANCE: f64 = 1.0 / 12.0 - 1.0 / (2.0 * PI * PI);
        let heard = self.geometry.span() as f64 / self.geometry.frame as f64;
        1.0 + PI * PI * HANN_VARIANCE * heard * heard * (stretch * stretch - 1.0)
    }

    pub fn end_frame(&mut self, map: &FrequencyMap) {
        phasors(&self.turns, &mut self.phasors);
        self.wound = self.turns.iter().any(|&turn| turn != 0.0);
        self.last_map = *map;
    }
}
