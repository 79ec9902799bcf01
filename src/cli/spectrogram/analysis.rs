//! The power in each pixel of one plot, gathered while the sound streams past.

use std::ops::Range;
use std::sync::Arc;

use realfft::num_complex::Complex;
use realfft::{RealFftPlanner, RealToComplex};

use super::axis::{Axis, COLUMNS, ROWS};
use crate::files::pcm::Spec;

/// Short enough to show drum hits apart, and long enough for the harmonics of a low voice.
const FRAME_SECONDS: f64 = 0.04;

pub struct Analysis {
    /// What the plot's width stands for.
    pub seconds: f64,
    length: usize,
    samples_per_column: f64,
    hop: usize,
    /// Scaled so that a full-scale sine has a power of 1.
    window: Vec<f32>,
    fft: Arc<dyn RealToComplex<f32>>,
    /// The bins in each row, from the bottom up.
    rows: Vec<Range<usize>>,
    /// For each channel, the samples from the start of the next frame on.
    pending: Vec<Vec<f32>>,
    /// The centre of the next frame.
    position: usize,
    /// The sum of the powers in each row, and how many spectra it holds.
    columns: Vec<([f32; ROWS], u32)>,
}

impl Analysis {
    pub fn new(spec: &Spec, seconds: f64, axis: Axis) -> Self {
        let rate = f64::from(spec.rate);
        let size = ((FRAME_SECONDS * rate) as usize).next_power_of_two();
        let hann = |index| (std::f32::consts::PI * index as f32 / size as f32).sin().powi(2);
        let bin = |row: usize| {
            (axis.hertz(row as f64 / ROWS as f64, rate / 2.0) / rate * size as f64).round() as usize
        };
        let samples_per_column = seconds * rate / COLUMNS as f64;
        Self {
            seconds,
            length: spec.length,
            samples_per_column,
            hop: (samples_per_column as usize).clamp(1, size / 2),
            window: (0..size).map(|index| hann(index) * 4.0 / size as f32).collect(),
            fft: RealFftPlanner::new().plan_fft_forward(size),
            rows: (0..ROWS).map(|row| bin(row)..bin(row + 1).max(bin(row) + 1)).collect(),
            pending: vec![vec![0.0; size / 2]; spec.channels],
            position: 0,
            columns: vec![([0.0; ROWS], 0); COLUMNS],
        }
    }

    pub fn add(&mut self, block: &[Vec<f32>]) {
        for (pending, samples) in self.pending.iter_mut().zip(block) {
            pending.extend(samples.iter().map(|&sample| if sample.is_finite() { sample } else { 0.0 }));
        }
        let (mut frame, mut spectrum) = (self.fft.make_input_vec(), self.fft.make_output_vec());
        let mut start = 0;
        while start + self.window.len() <= self.pending[0].len() && self.position < self.length {
            let column = ((self.position as f64 / self.samples_per_column) as usize).min(COLUMNS - 1);
            let (powers, count) = &mut self.columns[column];
            for pending in &self.pending {
                for ((out, sample), weight) in frame.iter_mut().zip(&pending[start..]).zip(&self.window) {
                    *out = sample * weight;
                }
                self.fft.process(&mut frame, &mut spectrum).expect("the plan made both buffers");
                for (power, bins) in powers.iter_mut().zip(&self.rows) {
                    *power += spectrum[bins.clone()].iter().map(Complex::norm_sqr).fold(0.0, f32::max);
                }
                *count += 1;
            }
            (start, self.position) = (start + self.hop, self.position + self.hop);
        }
        self.pending.iter_mut().for_each(|pending| drop(pending.drain(..start)));
    }

    /// Analyses the frames that reach past the end.
    pub fn finish(&mut self) {
        self.add(&vec![vec![0.0; self.window.len()]; self.pending.len()]);
    }

    /// In dB below a full-scale sine. None after the end of the sound.
    pub fn level(&self, column: usize, row: usize) -> Option<f32> {
        let (powers, count) = &self.columns[column];
        (*count > 0).then(|| 10.0 * (powers[row] / *count as f32).log10())
    }
}
