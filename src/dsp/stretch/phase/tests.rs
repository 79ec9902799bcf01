//! Phase propagation as a whole, against the phase that a steady note must have in the output.

use super::peak_motion::PeakMotion;
use super::previous_bins::PreviousBins;
use super::propagator::PhasePropagator;
use crate::dsp::math::phase::{angle, wrap_precise};
use crate::dsp::stretch::analysis::test_frames::*;
use crate::dsp::stretch::frequency_map::FrequencyMap;

/// For each of 40 frames, by how many turns the rotation of a note of this many bins is off, and
/// whether the bass guard holds the note.
fn misses(signal: impl Fn(f64) -> f64, note: f64, speed: f64, ratio: f64) -> Vec<(f64, bool)> {
    let (geometry, map) = (geometry(), FrequencyMap::transposing(ratio));
    let (mut frames, mut previous) = (TestFrames::at_speed(speed), PreviousBins::new(geometry.bins()));
    let (mut motion, mut propagator) =
        (PeakMotion::new(&geometry, 3000), PhasePropagator::new(&geometry, 3000));
    let miss = |frame: i32| {
        frames.next(&signal);
        let (peaks, heads, spectra) = frames.parts();
        motion.locate(peaks, &heads.groups, &previous);
        motion.compare(peaks, spectra, &previous);
        propagator.propagate(&mut peaks.list, &heads.groups, &motion, &previous, &map);
        propagator.spread(peaks, spectra, heads, &map, &mut previous);
        // In each hop, an eighth of a frame, the output advances by `ratio` and the source by `speed`.
        let (wanted, bin) = (note * (ratio - speed) * f64::from(frame) / 8.0, note.round() as usize);
        (
            wrap_precise(f64::from(angle::<false>(previous.phasors[bin])) - wanted).abs(),
            previous.bass.holds(bin),
        )
    };
    (0..40).map(miss).collect()
}

#[test]
fn a_tones_rotation_makes_up_the_difference_between_the_two_hops() {
    for (note, speed, ratio) in
        [(100.3, 0.5, 1.0), (57.77, 1.5, 1.0), (300.5, 1.0, 1.26), (41.2, 0.25, 0.5), (90.0, 0.0, 1.0)]
    {
        let misses = misses(tone(note), note, speed, ratio);
        assert!(misses.iter().all(|miss| miss.0 < 0.002), "{note} at {speed} and {ratio}: {misses:?}");
    }
}

#[test]
fn the_bass_guard_keeps_a_notes_phase_through_a_kick() {
    // The kick falls through the note, and is at first three times as strong.
    let kick = |time: f64| {
        if time < 0.0 {
            0.0
        } else {
            3.0 * (-time / 0.1).exp() * tone(7.0)(time + 0.2 * (1.0 - (-time / 0.08).exp()))
        }
    };
    for start in [1.5, 1.53, 1.58] {
        let misses = misses(|time| tone(9.4)(time) + kick(time - start), 9.4, 0.5, 1.0);
        // Following the kick, the phase would leap by any part of a turn from one frame to the next.
        let is_steady = misses[15..].windows(2).all(|pair| pair[1].1 && (pair[1].0 - pair[0].0).abs() < 0.06);
        assert!(is_steady, "{start}: {misses:?}");
    }
}

#[test]
fn the_bass_guard_lets_go_of_a_note_that_ends_and_holds_no_high_one() {
    let ending = misses(|time| tone(if time < 1.5 { 9.4 } else { 25.0 })(time), 9.4, 0.5, 1.0);
    assert!(ending[15].1 && !ending[39].1);
    assert!(misses(tone(50.0), 50.0, 0.5, 1.0).iter().all(|miss| !miss.1));
}
