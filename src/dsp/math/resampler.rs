//! Reads a signal between its samples, in steps of any size, without aliasing.

use std::sync::LazyLock;

use fearless_simd::f64x4;

use super::buffer::Aligned;
use super::simd::{LANES, kernel};
use super::vector::*;
use super::window::{kaiser, sinc};

pub(crate) const MAX_STEP: f64 = 16.0;
/// The step of the finest filter that leaves no images. That of step 1 passes the whole spectrum.
pub(crate) const BAND_LIMITED: f64 = 1.0 + 1e-9;
/// There is a filter for each of these steps, and any other takes the next one up.
const STEPS: [f64; 9] = [1.0, BAND_LIMITED, 1.26, 1.6, 2.0, 2.83, 4.0, 8.0, MAX_STEP];
/// At a step of 1. A larger step has more taps, and needs fewer phases.
const TAPS: usize = 64;
const PHASES: f64 = 64.0;
/// The stop band lies 85 dB down, and begins at the new Nyquist frequency with this cut-off.
const BETA: f64 = 8.6;
const CUT_OFF: f64 = 0.915;
/// The most samples that are read on each side of a position.
pub(crate) const MAX_REACH: usize = TAPS * MAX_STEP as usize / 2;

/// A windowed sinc, as one row of taps for each phase and one more.
struct Filter {
    taps: usize,
    rows: Aligned<f32>,
}

static FILTERS: LazyLock<Box<[Filter]>> = LazyLock::new(|| {
    let filter = |step: f64| {
        let (taps, phases) = (
            ((TAPS as f64 * step).round() as usize).next_multiple_of(LANES),
            (PHASES / step).ceil() as usize,
        );
        // Up to a step of 1 nothing can alias, and whole positions give the samples as they are.
        let cut_off = if step == 1.0 { 1.0 } else { CUT_OFF / step };
        let tap = |index: usize| {
            let time = (index % taps + 1) as f64 - (taps / 2) as f64 - (index / taps) as f64 / phases as f64;
            (cut_off * sinc(cut_off * time) * kaiser(time / taps as f64, BETA)) as f32
        };
        // The second half of the table is the first one backwards.
        let half: Vec<f32> = (0..taps * (phases + 1) / 2).map(tap).collect();
        Filter { taps, rows: half.iter().chain(half.iter().rev()).copied().collect() }
    };
    STEPS.map(filter).into()
});

#[derive(Clone, Copy)]
pub(crate) struct Resampler(&'static [Filter]);

impl Resampler {
    /// The first one makes the filters, which all share.
    pub fn new() -> Self {
        Self(&FILTERS)
    }

    fn index(step: f64) -> usize {
        STEPS.partition_point(|&own| own < step.abs()).min(STEPS.len() - 1)
    }

    fn filter(self, step: f64) -> &'static Filter {
        &self.0[Self::index(step)]
    }

    /// The largest step that takes the same filter as this one.
    pub fn filter_step(step: f64) -> f64 {
        STEPS[Self::index(step)]
    }

    /// How many samples on each side of a position are read at this step.
    pub fn reach(self, step: f64) -> usize {
        self.filter(step).taps / 2
    }

    /// Reads two signals along the cubic with these coefficients, through the filter for `step`. All positions
    /// lie a [`reach`](Self::reach) inside them. A pair costs little more than one signal.
    pub fn read(self, samples: [&[f32]; 2], path: [f64; 4], step: f64, out: &mut [[f32; 2]]) {
        let Filter { taps, rows } = self.filter(step);
        interpolate(samples, rows, *taps, path, out);
    }
}

kernel!(
    fn interpolate<S: Simd>(
        simd: S,
        samples: [&[f32]; 2],
        rows: &[f32],
        taps: usize,
        path: [f64; 4],
        out: &mut [[f32; 2]],
    ) {
        const WHOLE: f64 = (1u64 << 52) as f64;
        let (phases, zero) = ((rows.len() / taps - 1) as i32, Vector::splat(simd, 0.0));
        for (batch, out) in out.chunks_mut(LANES / 2).enumerate() {
            let time = f64x4::from_fn(simd, |lane| lane as f64) + f64::from((batch * LANES / 2) as i32);
            let position = time.mul_add(time.mul_add(time.mul_add(path[3], path[2]), path[1]), path[0]);
            let phase = (position - position.floor()) * f64::from(phases);
            let row = phase.floor().min(f64::from(phases - 1));
            // Above 2^52 a float counts in ones, so these have whole numbers in their lowest bits.
            let (wholes, rows_of, fractions) = (position.floor() + WHOLE, row + WHOLE, phase - row);
            let mut sums = [zero; LANES];
            for (lane, sums) in sums.as_chunks_mut().0[..out.len()].iter_mut().enumerate() {
                let (whole, row) =
                    (wholes[lane].to_bits() as u32 as usize, rows_of[lane].to_bits() as u32 as usize);
                let (fraction, first) = (fractions[lane] as f32, whole + 1 - taps / 2);
                let (left, right) =
                    (samples[0][first..][..taps].as_chunks().0, samples[1][first..][..taps].as_chunks().0);
                let (below, above) = rows[row * taps..][..2 * taps].as_chunks().0.split_at(left.len());
                let mut own = [zero; 2];
                for ((left, right), (below, above)) in left.iter().zip(right).zip(below.iter().zip(above)) {
                    let below = Vector::load_array(simd, *below);
                    let weights = (Vector::load_array(simd, *above) - below).mul_add(fraction, below);
                    own = [
                        weights.mul_add(Vector::load_array(simd, *left), own[0]),
                        weights.mul_add(Vector::load_array(simd, *right), own[1]),
                    ];
                }
                *sums = own;
            }
            match out.as_flattened_mut().as_mut_array() {
                Some(out) => totals(sums).store_array(out),
                None => out
                    .iter_mut()
                    .zip(totals(sums).as_slice().as_chunks().0)
                    .for_each(|(out, sums)| *out = *sums),
            }
        }
    }
);

#[cfg(test)]
mod tests {
    use std::f64::consts::PI;

    use super::*;
    use crate::dsp::math::simd::checks::*;

    #[test]
    fn tones_pass_below_the_new_nyquist_frequency_and_not_above() {
        for step in [0.3, 1.0, -1.0, 1.1, -2.0, 5.0, MAX_STEP] {
            let (Filter { taps, rows }, nyquist) = (Resampler::new().filter(step), PI / step.abs().max(1.0));
            for (radians, gain) in
                [(0.5 * nyquist, 1.0), (1.01 * nyquist, 0.0)].into_iter().filter(|tone| tone.0 < PI)
            {
                let tone: Vec<f32> =
                    (0..3000).map(|index| (radians * f64::from(index)).sin() as f32).collect();
                let opposite: Vec<f32> = tone.iter().map(|sample| -sample).collect();
                for version in versions!(interpolate) {
                    let mut out = [[0.0; 2]; 40];
                    version([&tone, &opposite], rows, *taps, [1500.3, step, 0.0, 0.0], &mut out);
                    let plain = (0..40)
                        .map(|index| (gain * (radians * (1500.3 + step * f64::from(index))).sin()) as f32);
                    assert_close(out.as_flattened(), plain.flat_map(|sample| [sample, -sample]), 2e-4);
                }
            }
        }
    }
}
