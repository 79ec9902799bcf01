//! The ridges of the distribution, as sinusoids for the tracker.

use std::f32::consts::PI;

use super::distribution::Distribution;
use super::mask::Mask;
use crate::dsp::buffer::Rows;
use crate::dsp::fft::Complex;
use crate::dsp::geometry::Geometry;
use crate::dsp::tracks::{MOST_SINUSOIDS, Sinusoid};

/// -100 dB.
const LEAST_POWER: f32 = 1e-10;
/// A ridge much wider than a steady partial's is one that glides. In bins squared.
const STEADY_VARIANCE: f32 = 5.0;
/// Narrows the spectrum's window to the square of a Hann window, and gives a sine its amplitude.
const NARROWING: [f32; 5] = [1.0 / 3.0, 4.0 / 3.0, 2.0, 4.0 / 3.0, 1.0 / 3.0];
/// A ridge may be this much stronger than the spectrum is there. Beyond that it is a side lobe or
/// what is left of a cross term.
const MOST_EXCESS: f32 = 1.25;

/// Frequency and power are a ridge's local moments. The distribution has no phase and no channels,
/// so those come from the frame's spectrum. So does the frequency while the playhead is `resting`,
/// when no advance in phase can correct the pull of a neighbouring ridge.
pub(super) fn find(
    distribution: &Distribution,
    mask: &Mask,
    spectra: &Rows<Complex>,
    geometry: &Geometry,
    resting: bool,
    found: &mut Vec<Sinusoid>,
) {
    let power = &distribution.power;
    let (mut wanted, mut kept) = (1e-30, 1e-30);
    for top in 2..power.len() - 3 {
        let is_top = power[top] > LEAST_POWER && power[top] > power[top - 1] && power[top] >= power[top + 1];
        if !is_top || found.len() == MOST_SINUSOIDS {
            continue;
        }
        let falls = |from: usize, to: usize| power[to] > 0.0 && power[to] <= power[from];
        let first = (1..=top).rev().find(|&bin| !falls(bin, bin - 1)).unwrap_or(0);
        let last = (top..power.len() - 1).find(|&bin| !falls(bin, bin + 1)).unwrap_or(top);
        let moment =
            |order| (first..=last).map(|bin| power[bin] * (bin as f32 - top as f32).powi(order)).sum::<f32>();
        let (area, offset) = (moment(0), moment(1) / moment(0));
        let mut bin = (top as f32 + offset).clamp(2.0, (power.len() - 3) as f32);
        if resting {
            bin = instantaneous_frequency(spectra, bin.round() as usize).clamp(2.0, (power.len() - 3) as f32);
        }
        let glides = moment(2) / area - offset * offset > STEADY_VARIANCE;

        let mut sinusoid = Sinusoid { hz: bin * geometry.bin_hz() as f32, glides, ..Sinusoid::default() };
        let nearest = bin.round() as usize;
        for (value, spectrum) in sinusoid.values.iter_mut().zip(spectra.iter()) {
            let sum: Complex =
                spectrum[nearest - 2..].iter().zip(NARROWING).map(|(bin, weight)| bin * weight).sum();
            *value = sum / (geometry.frame as f32 * lobe(bin - nearest as f32));
        }
        let measured =
            sinusoid.values.iter().map(Complex::norm_sqr).sum::<f32>() / geometry.channels as f32 + 1e-30;
        let excess = MOST_EXCESS * if glides { 6.0 } else { 1.0 };
        let whole = (area / distribution.ridge_area).min(excess * measured);
        sinusoid.power = whole * mask.gains[top].powi(2);
        sinusoid.values = sinusoid.values.map(|value| value * (sinusoid.power / measured).sqrt());
        (wanted, kept) = (wanted + whole * mask.kept, kept + sinusoid.power);
        found.push(sinusoid);
    }
    let level = mask.make_up(wanted, kept);
    for sinusoid in found {
        sinusoid.values = sinusoid.values.map(|value| value * level);
        sinusoid.power *= level * level;
    }
}

/// In bins, under the narrowed window, whose slope is a Hann window times a sine.
fn instantaneous_frequency(spectra: &Rows<Complex>, bin: usize) -> f32 {
    let (mut pull, mut power) = (0.0, 1e-30);
    for spectrum in spectra.iter() {
        let [below, at, above] =
            [bin - 1, bin, bin + 1].map(|bin| spectrum[bin] * 2.0 + spectrum[bin - 1] + spectrum[bin + 1]);
        let narrowed = at * 0.5 + (below + above) * 0.25;
        (pull, power) = (pull + ((above - below) * narrowed.conj()).re, power + narrowed.norm_sqr());
    }
    bin as f32 + (pull / (2.0 * power)).clamp(-1.5, 1.5)
}

/// The main lobe of the narrowed window, this many bins from its top.
fn lobe(bins: f32) -> f32 {
    let sinc = if bins == 0.0 { 1.0 } else { (PI * bins).sin() / (PI * bins) };
    4.0 * sinc / ((1.0 - bins * bins) * (4.0 - bins * bins))
}
