//! Each peak's output frequency and phase rotation, as lists that run on whole vectors.

use std::ops::Range;

use super::peak_motion::PeakMotion;
use crate::dsp::math::buffer::zeroed;
use crate::dsp::math::lines::write_lines;
use crate::dsp::math::phase::wrap;
use crate::dsp::math::simd::kernel;
use crate::dsp::stretch::analysis::peaks::Peak;
use crate::dsp::stretch::frequency_map::FrequencyMap;

/// Where the peaks go in the output. Each list has one value for each.
pub(super) struct Placements {
    /// A frequency in bins and a phase rotation in turns: for its first bin, and from each bin to the next.
    pub frequencies: [Box<[f32]>; 2],
    pub rotations: [Box<[f32]>; 2],
    /// As in its [`Course`].
    pub targets: Box<[f32]>,
    pub turns: Box<[f32]>,
    pub continues: Box<[bool]>,
    /// The map's slope at its carrier, and its target under the last frame's map.
    pub slopes: Box<[f32]>,
    last_targets: Box<[f32]>,
}

impl Placements {
    pub fn new(peaks: usize) -> Self {
        let list = || zeroed(peaks);
        Self {
            frequencies: [list(), list()],
            rotations: [list(), list()],
            targets: list(),
            turns: list(),
            continues: zeroed(peaks),
            slopes: list(),
            last_targets: list(),
        }
    }

    /// Sends these peaks along the last frame's map and this one's. Until now their targets hold their carriers, and
    /// their first frequencies how far their first bins lie from those in the output.
    pub fn map(&mut self, peaks: Range<usize>, means: &[f32], [last_map, map]: [&FrequencyMap; 2]) {
        let (targets, last_targets) =
            (&mut self.targets[peaks.clone()], &mut self.last_targets[peaks.clone()]);
        let (slopes, turns) = (&mut self.slopes[peaks.clone()], &mut self.turns[peaks.clone()]);
        // Until the phases are advanced, the turns hold how far each mean frequency is from its carrier.
        for ((turns, mean), carrier) in turns.iter_mut().zip(&means[peaks.clone()]).zip(&*targets) {
            *turns = mean - carrier;
        }
        if last_map == map {
            map.apply(targets, slopes);
            last_targets.copy_from_slice(targets);
        } else {
            last_targets.copy_from_slice(targets);
            last_map.apply(last_targets, slopes);
            map.apply(targets, slopes);
        }
        self.frequencies[0][peaks].iter_mut().zip(&*targets).for_each(|(first, target)| *first += target);
    }

    /// Then gives these the source's own phases.
    pub fn restart(&mut self, peaks: Range<usize>) {
        self.rotations.iter_mut().chain([&mut self.turns]).for_each(|list| list[peaks.clone()].fill(0.0));
        self.continues[peaks].fill(false);
    }

    /// Or continues their rotations over a hop of this share of a frame. Those return to zero by up to `relaxation`.
    pub fn advance(&mut self, peaks: Range<usize>, motions: &PeakMotion, hop_frames: f32, relaxation: f32) {
        self.rotations[1][peaks.clone()].fill(0.0);
        self.continues[peaks.clone()].fill(true);
        advance_phases(self, motions, peaks, hop_frames, relaxation);
    }
}

/// What a transposed copy of a peak needs to know of it.
#[derive(Clone, Copy)]
pub(crate) struct Course {
    /// Its carrier in the output, in bins.
    pub target: f32,
    /// The turns that it has made since the last frame if it `continues` that, or else since its onset.
    pub turns: f32,
    pub continues: bool,
}

kernel!(
    fn advance_phases(
        own: &mut Placements,
        motions: &PeakMotion,
        peaks: Range<usize>,
        hop_frames: f32,
        relaxation: f32,
    ) {
        let (turns, rotations) = (&mut own.turns[peaks.clone()], &mut own.rotations[0][peaks.clone()]);
        let [targets, last_targets, slopes, before, source_turns] = [
            &*own.targets,
            &own.last_targets,
            &own.slopes,
            &motions.previous_rotations,
            &motions.source_turns,
        ]
        .map(
            #[inline(always)]
            |list| &list[peaks.clone()],
        );
        for index in 0..peaks.len() {
            turns[index] =
                ((targets[index] + last_targets[index]) / 2.0 + slopes[index] * turns[index]) * hop_frames;
            let rotation = wrap(before[index] - source_turns[index] + wrap(turns[index]));
            rotations[index] = rotation - rotation.max(-relaxation).min(relaxation);
        }
    }
);

kernel!(
    pub(super) fn spread_placements<S: Simd>(
        simd: S,
        peaks: &[Peak],
        placements: &Placements,
        frequencies: &mut [f32],
        rotations: &mut [f32],
        carriers: &mut [f32],
    ) {
        // Lists of one length share one check of their bounds.
        let [frequencies, rotations] = [frequencies, rotations].map(|row| &mut row[..carriers.len()]);
        let Placements { frequencies: [a, b], rotations: [c, d], .. } = placements;
        let [a, b, c, d] = [a, b, c, d].map(
            #[inline(always)]
            |list| &list[..peaks.len()],
        );
        for (index, peak) in peaks.iter().enumerate() {
            let lines = [
                (&mut *frequencies, [a[index], b[index]]),
                (rotations, [c[index], d[index]]),
                (carriers, [peak.carrier, 0.0]),
            ];
            write_lines(simd, &peak.bins(), lines);
        }
    }
);

#[cfg(test)]
mod tests {
    use super::*;
    use crate::dsp::math::simd::checks::*;
    use crate::dsp::stretch::analysis::test_frames::geometry;

    #[test]
    fn a_rotation_gains_what_the_output_turns_further_than_the_source() {
        let mut motions = PeakMotion::new(&geometry(), 20);
        motions.previous_rotations.fill(0.25);
        motions.source_turns.fill(0.5);
        for version in versions!(advance_phases) {
            let mut own = Placements::new(20);
            for (list, value) in [
                (&mut own.targets, 11.0),
                (&mut own.last_targets, 9.0),
                (&mut own.slopes, 2.0),
                (&mut own.turns, 0.5),
            ] {
                list.fill(value);
            }
            version(&mut own, &motions, 1..20, 0.125, 0.025);
            assert_close(&own.turns, [0.5].into_iter().chain([1.375; 19]), 0.0);
            assert_close(&own.rotations[0], [0.0].into_iter().chain([0.1; 19]), 1e-6);
        }
    }

    #[test]
    fn each_bin_gets_the_line_of_its_own_peak() {
        let peaks = [(0, 3, 1.5), (3, 40, 20.0)].map(|(start, end, carrier)| Peak {
            start,
            end,
            carrier,
            ..Peak::default()
        });
        let placements = Placements {
            frequencies: [[5.0, 9.0].into(), [1.0, 0.5].into()],
            rotations: [[0.25, 0.0].into(), [0.0, 0.125].into()],
            ..Placements::new(2)
        };
        let plain = |low: fn(f32) -> f32, high: fn(f32) -> f32| {
            (0..3u8).map(f32::from).map(low).chain((0..37u8).map(f32::from).map(high))
        };
        for version in versions!(spread_placements) {
            let [mut frequencies, mut rotations, mut carriers] = [[0.0; 80]; 3];
            version(&peaks, &placements, &mut frequencies, &mut rotations, &mut carriers);
            assert_close(&frequencies[..40], plain(|bin| 5.0 + bin, |bin| 9.0 + bin / 2.0), 0.0);
            assert_close(&rotations[..40], plain(|_| 0.25, |bin| bin / 8.0), 0.0);
            assert_close(&carriers[..40], plain(|_| 1.5, |_| 20.0), 0.0);
        }
    }
}
