//! The ridges of the distribution, as sinusoids for the tracker.

use super::distribution::Distribution;
use super::frame::Frame;
use super::mask::Mask;
use crate::dsp::control::geometry::Geometry;
use crate::dsp::math::fft::Complex;
use crate::dsp::math::narrowing::{HANN_SQUARED, narrow, with_hann};
use crate::dsp::math::window::sinc;
use crate::dsp::tracks::{MAX_SINUSOIDS, Sinusoid, instantaneous_offset};

/// -100 dB.
const MIN_POWER: f32 = 1e-10;
/// A ridge much wider than a steady partial's is one that glides. In bins squared.
const STEADY_VARIANCE: f32 = 5.0;
/// A ridge may be this much stronger than the spectrum is there. Beyond that it is a side lobe or
/// what is left of a cross term.
const MAX_EXCESS: f32 = 1.25;
/// A glide is spread over more of the spectrum than of the distribution.
const MAX_GLIDING_EXCESS: f32 = 7.5;

/// Frequency and power are a ridge's local moments. The distribution has no phase and no channels,
/// so those come from the frame's spectrum. So does the frequency while the playhead is `resting`,
/// when no advance in phase can correct the pull of a neighbouring ridge.
pub(super) fn find<const N: usize>(
    distribution: &Distribution,
    mask: &Mask,
    frame: &Frame,
    geometry: &Geometry,
    resting: bool,
    found: &mut Vec<Sinusoid<N>>,
) {
    let power = &distribution.power;
    let (mut wanted, mut kept) = (1e-30, 1e-30);
    for top in 2..power.len() - 3 {
        let is_top = power[top] > MIN_POWER && power[top] > power[top - 1] && power[top] >= power[top + 1];
        if !is_top || found.len() == MAX_SINUSOIDS {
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
            bin = instantaneous_frequency(frame, bin.round() as usize).clamp(2.0, (power.len() - 3) as f32);
        }
        let glides = moment(2) / area - offset * offset > STEADY_VARIANCE;

        let nearest = bin.round() as usize;
        let values = frame.spectra.iter().map(|spectrum| {
            let sum = narrow(HANN_SQUARED, |offset| spectrum[nearest - 2 + offset]);
            sum / (geometry.frame as f32 * lobe(bin - nearest as f32))
        });
        let mut sinusoid = Sinusoid::new(bin * geometry.bin_hz() as f32, glides, values);
        let (measured, excess) =
            (sinusoid.power + 1e-30, if glides { MAX_GLIDING_EXCESS } else { MAX_EXCESS });
        let whole = (area / distribution.ridge_area).min(excess * measured);
        sinusoid.scale((whole / measured).sqrt() * mask.gains[top]);
        (wanted, kept) = (wanted + whole * mask.kept, kept + sinusoid.power);
        found.push(sinusoid);
    }
    let level = mask.make_up(wanted, kept);
    found.iter_mut().for_each(|sinusoid| sinusoid.scale(level));
}

/// In bins.
fn instantaneous_frequency(frame: &Frame, bin: usize) -> f32 {
    let under_hann = |spectrum: &[Complex]| {
        [bin - 1, bin, bin + 1].map(|bin| with_hann([spectrum[bin - 1], spectrum[bin], spectrum[bin + 1]]))
    };
    bin as f32 + instantaneous_offset(frame.spectra.iter().map(under_hann)).clamp(-1.5, 1.5)
}

/// The main lobe of the narrowed window, this many bins from its top.
fn lobe(bins: f32) -> f32 {
    4.0 * sinc(bins.into()) as f32 / ((1.0 - bins * bins) * (4.0 - bins * bins))
}
