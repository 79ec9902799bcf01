//! Splits a spectrum into peaks, each of which is then stretched as one sound.
//!
//! A peak's width sets its time resolution: the wider, the quicker it can change. So steady
//! partials are split at every valley of the long frame, which keeps close notes apart, while the
//! ripples of a partial that glides are joined again, as a frame half as long would see them.

use std::ops::Range;

use crate::dsp::buffer::{Rows, zeroed};
use crate::dsp::fft::Complex;
use crate::dsp::geometry::Geometry;
use crate::dsp::knob;
use crate::dsp::simd::kernel;

/// Convolving with this narrows the Hann window to its fourth power, and keeps a steady peak's height.
pub(crate) const NARROWING: [f32; 4] = [20.0 / 35.0, 15.0 / 35.0, 6.0 / 35.0, 1.0 / 35.0];

#[derive(Clone, Debug, Default)]
pub(crate) struct Peak {
    pub bins: Range<usize>,
    /// The strongest bin.
    pub top: usize,
    /// Whether its top is as sharp as that of a steady sinusoid.
    pub sharp: bool,
    /// Whether it is sharp and has kept its frequency for a while.
    pub held: bool,
    /// Whether ripples were joined to make it.
    pub joined: bool,
    /// Whether it is part of an attack that is being moved.
    pub attack: bool,
    /// The frequency at the frame's centre, in bins.
    pub carrier: f32,
    /// Summed over its bins and the channels.
    pub power: f32,
    /// How loud it is to be heard.
    pub gain: f32,
}

pub(crate) struct Peaks {
    /// Summed over the channels.
    pub power: Box<[f32]>,
    /// The same under the narrowed window.
    pub narrow_power: Box<[f32]>,
    valleys: Box<[u32]>,
    narrow_valleys: Box<[u32]>,
    lobes: Vec<(Range<usize>, usize)>,
    /// Below this bin no vibrato is wide enough to ripple.
    lowest_joined: usize,
    pub list: Vec<Peak>,
}

impl Peaks {
    pub fn new(geometry: &Geometry) -> Self {
        let bins = geometry.bins();
        Self {
            power: zeroed(bins),
            narrow_power: zeroed(bins),
            valleys: zeroed(bins + 1),
            narrow_valleys: zeroed(bins + 1),
            lobes: Vec::with_capacity(bins),
            lowest_joined: (knob(0, 300.0) / geometry.bin_hz()) as usize,
            list: Vec::with_capacity(bins),
        }
    }

    pub fn begin(&mut self, spectrum: &Rows<Complex>) {
        self.list.clear();
        self.power.fill(0.0);
        self.narrow_power.fill(0.0);
        for channel in spectrum.iter() {
            add_powers(channel, &mut self.power, &mut self.narrow_power);
        }
    }

    /// Appends the peaks of these bins.
    pub fn find(&mut self, bins: Range<usize>, attack: bool) {
        self.lobes.clear();
        let mut start = bins.start;
        for &end in find_valleys(&self.power, bins.clone(), &mut self.valleys) {
            let lobe = start..end as usize;
            start = lobe.end;
            if !lobe.is_empty() {
                self.lobes.push((lobe.clone(), strongest(&self.power, lobe)));
            }
        }
        let (power, mut lobes) = (&self.power, &self.lobes[..]);
        for &end in find_valleys(&self.narrow_power, bins, &mut self.narrow_valleys) {
            let group;
            (group, lobes) = lobes.split_at(lobes.iter().take_while(|lobe| lobe.1 < end as usize).count());
            let Some(top) = group.iter().map(|lobe| lobe.1).max_by(|&a, &b| power[a].total_cmp(&power[b]))
            else {
                continue;
            };
            let peak = |bins, top, joined| Peak {
                bins,
                top,
                joined,
                attack,
                sharp: is_sharp(power, top),
                gain: 1.0,
                ..Peak::default()
            };
            let glides = top >= self.lowest_joined
                && !is_sharp(power, top)
                && self.narrow_power[top] > knob(2, 1.1) as f32 * power[top];
            if glides || (knob(3, 0.0) > 0.0 && top as f64 > knob(3, 0.0) / 7.8) {
                self.list.push(peak(group[0].0.start..group[group.len() - 1].0.end, top, true));
            } else {
                self.list.extend(group.iter().map(|(bins, top)| peak(bins.clone(), *top, false)));
            }
        }
    }
}

/// A steady sinusoid under a Hann window gives 0.04 to 0.0625 here.
fn is_sharp(power: &[f32], top: usize) -> bool {
    match power.get(top.wrapping_sub(1)..top + 2) {
        Some(&[below, at, above]) => (below / at) * (above / at) < knob(1, 0.09) as f32,
        _ => false,
    }
}

fn strongest(power: &[f32], bins: Range<usize>) -> usize {
    // Powers are not negative, so their bits order as they do, and this needs no branch.
    let keys = power[bins.clone()]
        .iter()
        .zip(bins)
        .map(|(power, bin)| u64::from(power.to_bits()) << 32 | bin as u64);
    keys.fold(0, u64::max) as u32 as usize
}

/// The end of each lobe. A valley's own bin goes with its stronger neighbour.
fn find_valleys<'a>(power: &[f32], bins: Range<usize>, ends: &'a mut [u32]) -> &'a [u32] {
    let mut count = 0;
    for (bin, near) in (bins.start as u32 + 1..).zip(power[bins.clone()].windows(3)) {
        ends[count] = bin + u32::from(near[0] > near[2]);
        count += usize::from((near[1] < near[0]) & (near[1] <= near[2]));
    }
    ends[count] = bins.end as u32;
    &ends[..=count]
}

kernel! {
    fn add_powers(spectrum: &[Complex], power: &mut [f32], narrow_power: &mut [f32]) {
        for (power, bin) in power.iter_mut().zip(spectrum) {
            *power += bin.norm_sqr();
        }
        for (power, near) in narrow_power[3..].iter_mut().zip(spectrum.windows(7)) {
            let sides = (1..4).map(|offset| (near[3 - offset] + near[3 + offset]) * NARROWING[offset]);
            *power += sides.fold(near[3] * NARROWING[0], |sum, side| sum + side).norm_sqr();
        }
    }
}
