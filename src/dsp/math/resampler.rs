//! Reads a signal between its samples, in steps of any size, without aliasing.

use std::array::from_fn;
use std::sync::LazyLock;

use super::simd::{LANES, kernel, mul_add, total};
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
    rows: Box<[f32]>,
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
    fn interpolate(samples: [&[f32]; 2], rows: &[f32], taps: usize, path: [f64; 4], out: &mut [[f32; 2]]) {
        let phases = (rows.len() / taps - 1) as i32;
        for (index, out) in out.iter_mut().enumerate() {
            let time = f64::from(index as i32);
            let position = path[0] + time * (path[1] + time * (path[2] + time * path[3]));
            let whole = position as i32;
            let phase = (position - f64::from(whole)) * f64::from(phases);
            let row = (phase as i32).min(phases - 1);
            let (fraction, first) = ((phase - f64::from(row)) as f32, whole as usize + 1 - taps / 2);
            let (left, right) = (
                samples[0][first..][..taps].as_chunks::<LANES>().0,
                samples[1][first..][..taps].as_chunks::<LANES>().0,
            );
            let (below, above) =
                rows[row as usize * taps..][..2 * taps].as_chunks::<LANES>().0.split_at(left.len());
            let mut sums = [[0.0; LANES]; 2];
            for ((left, right), (below, above)) in left.iter().zip(right).zip(below.iter().zip(above)) {
                let weights: [f32; LANES] =
                    from_fn(|lane| mul_add::<FMA>(above[lane] - below[lane], fraction, below[lane]));
                sums[0] = from_fn(|lane| mul_add::<FMA>(left[lane], weights[lane], sums[0][lane]));
                sums[1] = from_fn(|lane| mul_add::<FMA>(right[lane], weights[lane], sums[1][lane]));
            }
            // Hidden from the optimiser, which would else fill its vectors across the two channels.
            let sums = std::hint::black_box(sums);
            *out = [total(sums[0]), total(sums[1])];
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
