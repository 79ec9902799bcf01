//! Outer-product synthesis: each frame is recovered, less what the mask removes, and overlapped.

use super::analytic::Frame;
use super::mask::{MAX_PEAK, Mask};
use super::recovery::Recovery;
use super::removal::Removal;
use crate::dsp::control::geometry::Geometry;
use crate::dsp::control::stages::Share;
use crate::dsp::math::buffer::Rows;
use crate::dsp::math::samples::peak;
use crate::dsp::math::window::{tukey, window};

/// The autocorrelation as it is needs few centres: eight for each sample.
const RECOVERY_LAGS: usize = 96;
const RECOVERY_HOPS: usize = 4;
/// Frames overlap by half a hop, which saves a quarter of the work, unless that is shorter than this.
const MIN_FADE_SECONDS: f64 = 0.003;

pub(super) struct OuterProduct {
    hop: usize,
    recovery: Recovery,
    removal: Removal,
    /// What is heard around the frame's centre, where that starts in the frame, and the window that
    /// it overlaps by.
    heard: Rows<f32>,
    start: usize,
    window: Box<[f32]>,
    /// From half a synthesis window before the frame's centre to a hop after it.
    overlap: Rows<f32>,
}

impl OuterProduct {
    pub fn new(geometry: &Geometry, frame: &Frame) -> Self {
        let Geometry { hop, channels, .. } = *geometry;
        let fade = if geometry.hop_seconds() > 2.0 * MIN_FADE_SECONDS { hop / 2 } else { hop };
        let (lags, length) = (RECOVERY_LAGS.min(hop), hop + fade);
        Self {
            hop,
            recovery: Recovery::new(frame.signals[0].re.len(), lags / RECOVERY_HOPS, lags),
            removal: Removal::new(hop / frame.stride),
            heard: Rows::new(channels, length),
            start: (geometry.frame - length) / 2,
            window: window(length, |time| tukey(time, fade as f64 / length as f64)),
            overlap: Rows::new(channels, geometry.synthesis_length() / 2 + hop),
        }
    }

    pub fn reset(&mut self) {
        self.overlap.clear();
    }

    pub fn prepare(&mut self, mask: &Mask) {
        self.removal.prepare(&mask.gains);
    }

    pub fn recover(&mut self, frame: &Frame, mask: &Mask, channel: usize) {
        let (signal, start) = (&frame.signals[channel], self.start + frame.margin());
        self.recovery.recover(signal, start, &mut self.heard[channel]);
        let above = frame.samples[channel][self.start..]
            .iter()
            .zip(&signal.re[start..])
            .map(|(all, below)| all - below);
        self.heard[channel].iter_mut().zip(above).for_each(|(out, above)| *out += mask.beyond * above);
    }

    /// Does a share of a channel's removal.
    pub fn remove(&mut self, frame: &Frame, channel: usize, share: Share) {
        let (signal, start) = (&frame.signals[channel], self.start + frame.margin());
        self.removal.add(signal, start, frame.stride, share, &mut self.heard[channel]);
    }

    /// Gives the frame its loudness, and adds it to the output.
    pub fn overlap(&mut self, frame: &Frame, mask: &Mask) {
        let energy = |rows: &Rows<f32>, start: usize| -> f32 {
            let weighted = rows.iter().flat_map(|row| row[start..].iter().zip(&self.window));
            weighted.map(|(sample, weight)| sample * sample * weight).sum()
        };
        let mut level = 1.0;
        if !mask.is_neutral {
            level = mask.make_up(mask.kept * energy(&frame.samples, self.start), energy(&self.heard, 0));
            level = level.min(MAX_PEAK * frame.peak / self.heard.iter().map(peak).fold(1e-30, f32::max));
        }
        let first = 3 * self.hop / 2 - self.window.len().div_ceil(2);
        for (overlap, heard) in self.overlap.iter_mut().zip(self.heard.iter()) {
            for ((out, sample), weight) in overlap[first..].iter_mut().zip(heard).zip(&self.window) {
                *out += level * sample * weight;
            }
        }
    }

    /// Adds the completed hop to `block`, and ends the frame.
    pub fn finish(&mut self, block: &mut Rows<f32>) {
        block.add(&self.overlap);
        self.overlap.slide(self.hop);
    }
}
