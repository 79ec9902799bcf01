//! The `outer-product` setting: each frame of the input, less what the mask removes, is overlap-added.

use super::frame::Frame;
use super::mask::{MAX_PEAK, Mask};
use super::removal::Removal;
use crate::dsp::control::geometry::Geometry;

use crate::dsp::math::buffer::{Aligned, Rows, zeroed};
use crate::dsp::math::fft::multiply;
use crate::dsp::math::samples::{peak, sum_products};
use crate::dsp::math::window::{tukey, window};

/// Frames overlap by half a hop, unless that is shorter than this.
const MIN_FADE_SECONDS: f64 = 0.003;

pub(super) struct Filter {
    hop: usize,

    removal: Removal,
    /// What is heard around the frame's centre, where that starts in the frame, and the window that
    /// it overlaps by.
    heard: Rows<f32>,
    start: usize,
    window: Aligned<f32>,
    /// One channel under that window.
    weighted: Box<[f32]>,
    /// From half a synthesis window before the frame's centre to a hop after it.
    overlap: Rows<f32>,
}

impl Filter {
    pub fn new(geometry: &Geometry, frame: &Frame) -> Self {
        let Geometry { hop, channels, .. } = *geometry;
        let fade = if geometry.hop_seconds() > 2.0 * MIN_FADE_SECONDS { hop / 2 } else { hop };
        let length = (hop + fade).next_multiple_of(2);
        Self {
            hop,
            removal: Removal::new(geometry, hop / frame.stride, length),
            heard: Rows::new(channels, length),
            start: (geometry.frame - length) / 2,
            window: window(length, |time| tukey(time, (length - hop) as f64 / length as f64)),
            weighted: zeroed(length),
            overlap: Rows::new(channels, geometry.synthesis_length() / 2 + hop),
        }
    }

    pub fn reset(&mut self) {
        self.overlap.clear();
    }

    pub fn prepare(&mut self, mask: &Mask) {
        if !mask.is_neutral {
            self.removal.prepare(mask);
        }
    }

    pub fn apply(&mut self, frame: &mut Frame, mask: &Mask, channel: usize) {
        let heard = &mut self.heard[channel];
        heard.copy_from_slice(&frame.samples[channel][self.start..][..self.window.len()]);
        if !mask.is_neutral {
            self.removal.add(frame, channel, heard);
        }
    }

    /// Gives the frame its loudness, and adds it to the output.
    pub fn overlap(&mut self, frame: &Frame, mask: &Mask) {
        let mut energy = |rows: &Rows<f32>, start: usize| -> f32 {
            let of_row = |row: &[f32]| {
                multiply(&mut self.weighted, &row[start..], &self.window);
                sum_products(&self.weighted, &row[start..])
            };
            rows.iter().map(of_row).sum()
        };
        let mut level = 1.0;
        if !mask.is_neutral {
            level = mask.make_up(mask.kept * energy(&frame.samples, self.start), energy(&self.heard, 0));
            level = level.min(MAX_PEAK * frame.peak / self.heard.iter().map(peak).fold(1e-30, f32::max));
        }
        let first = 3 * self.hop / 2 - self.window.len() / 2;
        for (overlap, heard) in self.overlap.iter_mut().zip(self.heard.iter()) {
            for ((out, sample), weight) in overlap[first..].iter_mut().zip(heard).zip(&*self.window) {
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
