//! Picks the partials among a frame's peaks, and measures them.

use std::ops::Range;

use crate::dsp::control::geometry::Geometry;
use crate::dsp::control::stages::Share;
use crate::dsp::math::buffer::{Rows, zeroed};
use crate::dsp::math::fft::Complex;
use crate::dsp::math::logarithm::{rough_logarithm, rough_power};
use crate::dsp::math::narrowing::with_hann;
use crate::dsp::stretch::Peaks;
use crate::dsp::stretch::layers::Layers;
use crate::dsp::stretch::{PRESENCE, Peak, Stretcher};
use crate::dsp::tracks::{MAX_SINUSOIDS, Sinusoid, instantaneous_offset};

/// The floor is the geometric mean of the power over three stretches of this many bins.
const FLOOR_BINS: usize = 16;
/// A partial stands 9 dB above that floor, which about one noise peak in ten does by chance.
const OVER_FLOOR: f32 = 8.0;
/// Partials that glide fill the floor. They stand 9 dB above the valleys beside them instead.
const OVER_VALLEYS: f32 = 8.0;
/// 4 dB are enough for a peak that keeps its level as no noise does.
const TONAL_OVER_VALLEYS: f32 = 2.5;
/// A peak this much weaker than one that glides this few bins away is a ripple of that one.
const RIPPLE_SHARE: f32 = 0.4;
const RIPPLE_BINS: f32 = 11.0;
/// Below this bin no vibrato is wide enough to ripple.
const LOWEST_RIPPLE_BIN: f32 = 128.0;
/// In a transient the margin is 10 dB wider, so that drums stay in one piece.
const TRANSIENT_MARGIN: f32 = 10.0;
/// -120 dB, the lowest threshold.
const MIN_POWER: f32 = 1e-12;
/// A peak with this many bins holds its whole envelope, so their sum is its value at the centre.
const WHOLE_BINS: usize = 7;
const HIGHEST_HZ: f64 = 24_000.0;

pub(crate) struct Picker<const N: usize> {
    /// For each stretch of bins, the mean logarithm of its power, and its floor.
    logarithms: Box<[f32]>,
    floors: Box<[f32]>,
    pub sinusoids: Vec<Sinusoid<N>>,
}

impl<const N: usize> Picker<N> {
    pub fn new(geometry: Geometry) -> Self {
        let floors = zeroed(
            geometry.long_frames().map_or(0, |long| long.bins()).max(geometry.bins()).div_ceil(FLOOR_BINS),
        );
        Self { logarithms: floors.clone(), floors, sinusoids: Vec::with_capacity(MAX_SINUSOIDS) }
    }

    /// About the most sinusoids that it finds in a frame.
    pub fn most(geometry: &Geometry) -> usize {
        Peaks::max(geometry.bins() + geometry.long_frames().map_or(0, |long| long.bins()), 0)
    }

    /// Takes the partials out of a share of the layers' peaks, and gives what is left this gain. The shares come in order.
    pub fn pick(&mut self, layers: &mut Layers, residual: f32, share: Share) {
        if share.is_first() {
            self.sinusoids.clear();
        }
        let (wanted, mut first) = (share.of(layers.all().map(|layer| layer.analysed_peaks().len()).sum()), 0);
        for stretcher in layers.all() {
            let count = stretcher.analysed_peaks().len();
            let [start, end] = [wanted.start, wanted.end].map(|index| index.saturating_sub(first).min(count));
            self.pick_from(stretcher, start..end, residual);
            first += count;
        }
    }

    fn pick_from(&mut self, stretcher: &mut Stretcher, peaks: Range<usize>, residual: f32) {
        if peaks.contains(&0) {
            self.measure_floors(stretcher);
        }
        let (geometry, count) = (stretcher.geometry(), stretcher.peaks.levels.power.len());
        let (tops, min) = (
            2..geometry.bin_of(HIGHEST_HZ).min(count - 2),
            MIN_POWER * (geometry.frame as f32 / 4.0).powi(2),
        );
        for index in peaks {
            let peak = &stretcher.peaks.list[index];
            let taken = self.sinusoids.len() < MAX_SINUSOIDS
                && tops.contains(&peak.top())
                && stretcher.peaks.levels.power[peak.top()] >= min
                && (peak.held || self.stands_out(stretcher, peak))
                && !is_ripple(&stretcher.peaks.list, index, &stretcher.peaks.levels.short_power);
            // The other layer has what is not this one's own.
            if taken && stretcher.owns(peak.top()) {
                let mut sinusoid = measure(stretcher.spectrum(), peak, stretcher.geometry());
                sinusoid.scale(peak.kept());
                self.sinusoids.push(Sinusoid { rotation: stretcher.rotation(peak.top()), ..sinusoid });
            }
            let peak = &mut stretcher.peaks.list[index];
            if taken { peak.gain = 0.0 } else { peak.scale(residual) }
        }
    }

    fn measure_floors(&mut self, stretcher: &Stretcher) {
        let power = &stretcher.peaks.levels.power;
        let logarithms = &mut self.logarithms[..power.len().div_ceil(FLOOR_BINS)];
        for (mean, power) in logarithms.iter_mut().zip(power.chunks(FLOOR_BINS)) {
            *mean = power.iter().copied().map(rough_logarithm::<8>).sum::<u32>() as f32 / power.len() as f32;
        }
        for (stretch, floor) in self.floors[..logarithms.len()].iter_mut().enumerate() {
            let near = &logarithms[stretch.saturating_sub(1)..logarithms.len().min(stretch + 2)];
            *floor = rough_power::<8>((near.iter().sum::<f32>() / near.len() as f32) as u32);
        }
    }

    /// In noise each of these tests is a toss-up, so all are made, and none is branched on.
    fn stands_out(&self, stretcher: &Stretcher, peak: &Peak) -> bool {
        let (top, narrow) = (peak.top(), &*stretcher.peaks.levels.short_power);
        let (power, middle) =
            (stretcher.peaks.levels.power[top], narrow[(peak.carrier + 0.5) as i32 as usize]);
        let margin = if peak.transient { TRANSIENT_MARGIN } else { 1.0 };
        let valleys = narrow[peak.bins().start].max(narrow[peak.bins().end - 1]);
        let over_valleys = [OVER_VALLEYS, TONAL_OVER_VALLEYS][usize::from(peak.tonal)];
        let is_over_floor = power > margin * OVER_FLOOR * self.floors[top / FLOOR_BINS];
        let is_over_valleys = !peak.sinusoidal & (middle > margin * over_valleys * valleys);
        (is_over_floor | is_over_valleys) & ((top < 3) | (narrow[top].max(middle) > PRESENCE * power))
    }
}

fn is_ripple(peaks: &[Peak], index: usize, short_power: &[f32]) -> bool {
    let (peak, near) = (&peaks[index], &peaks[index.saturating_sub(2)..peaks.len().min(index + 3)]);
    let outdoes = |other: &Peak| {
        let close = (other.carrier - peak.carrier).abs() < RIPPLE_BINS;
        close && !other.lasting && short_power[peak.top()] < RIPPLE_SHARE * short_power[other.top()]
    };
    peak.carrier > LOWEST_RIPPLE_BIN && !peak.lasting && near.iter().any(outdoes)
}

/// A peak's frequency, amplitudes and phases at the frame's centre.
fn measure<const N: usize>(spectrum: &Rows<Complex>, peak: &Peak, geometry: &Geometry) -> Sinusoid<N> {
    let around = |row: &[Complex], bin: usize| [row[bin - 1], row[bin], row[bin + 1]];
    let (top, frame) = (peak.top(), geometry.frame as f32);
    let bin = if peak.sinusoidal {
        top as f32 + instantaneous_offset(spectrum.iter().map(|row| around(row, top))).clamp(-1.0, 1.0)
    } else {
        // The centroid is the power-weighted mean of the instantaneous frequencies, which suits a glide.
        peak.carrier
    };
    let whole = peak.bins().len() >= WHOLE_BINS || !peak.sinusoidal;
    let centre = |row: &[Complex]| {
        if whole { row[peak.bins()].iter().sum() } else { with_hann(around(row, top)) * (8.0 / 3.0) }
    };
    let values = spectrum.iter().map(|row| centre(row) * (2.0 / frame));
    let mut sinusoid = Sinusoid::new(bin.max(0.5) * geometry.bin_hz() as f32, !peak.sinusoidal, values);
    if peak.sinusoidal {
        // The top of the parabola through the three levels.
        let power_at = |bin| spectrum.iter().map(|row| with_hann(around(row, bin)).norm_sqr()).sum::<f32>();
        let [below, at, above] = [top - 1, top, top + 1].map(|bin| (power_at(bin) + 1e-30).ln());
        let rise = ((above - below).powi(2) / (8.0 * (2.0 * at - below - above).max(1e-3))).min(0.5);
        let power = (at + rise).exp() * (16.0 / 3.0 / frame).powi(2) / geometry.channels as f32;
        sinusoid.scale((power / (sinusoid.power + 1e-30)).sqrt().min(2.0));
    }
    sinusoid
}
