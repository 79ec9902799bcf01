//! Bar lines, loops and pauses, as a VST3 host reports them.

use ProcessContext_::StatesAndFlags_::*;
use xtask::timing;

use super::track::*;
use super::*;
use crate::dsp::Param;

const LATENCY: usize = 5760;

/// Plays blocks of this length, with the `changes` that each one's first sample gets.
fn play(track: &mut Track, input: &[f32], block: usize, changes: &[(usize, Param, f64)]) -> Vec<f32> {
    let mut out = Vec::new();
    for (start, samples) in (0..).step_by(block).zip(input.chunks(block)) {
        let due =
            changes.iter().filter(|change| change.0 == start).map(|&(_, param, value)| (0, param, value));
        let mut sound = vec![samples.to_vec(); 2];
        track.play(&mut sound, &due.collect::<Vec<_>>(), vec![]);
        out.append(&mut sound[0]);
        let context = &mut track.context;
        context.continousTimeSamples += samples.len() as i64;
        context.projectTimeMusic += samples.len() as f64 / RATE * context.tempo / 60.0;
        if context.cycleEndMusic > 0.0 {
            context.projectTimeMusic %= context.cycleEndMusic;
        }
    }
    out
}

fn playing(tempo: f64, flags: impl Into<i64>) -> Track {
    let mut track = Track::new();
    track.start();
    track.context.state = (i64::from(kPlaying | kTempoValid | kProjectTimeMusicValid) | flags.into()) as u32;
    track.context.tempo = tempo;
    track
}

#[test]
fn automation_that_comes_with_the_next_block_counts_from_the_bar_line() {
    timing::check(|bounce| {
        let changes =
            bounce.values.iter().map(|&value| (0, value)).chain([bounce.change]).map(|(time, (id, text))| {
                let param = Param::from_id(id).unwrap();
                (time, param, param.parse_stored(text).unwrap())
            });
        play(&mut playing(bounce.tempo, 0), bounce.input, bounce.block, &changes.collect::<Vec<_>>())
            .split_off(LATENCY)
    });
}

#[test]
fn a_loop_that_ends_inside_a_block_sounds_as_if_the_block_were_split_there() {
    // Three beats at this tempo are 72,000 samples. No line of a cycle that is off tells of the wrap.
    let [split, whole] = [1000, 4096].map(|block| {
        let mut track = playing(120.0, kCycleActive | kCycleValid);
        track.context.cycleEndMusic = 3.0;
        play(
            &mut track,
            &timing::beats(120.0)[..200_000],
            block,
            &[(0, Param::Speed, 0.5), (0, Param::Cycle, 0.0)],
        )
    });
    assert!(split == whole);
}

#[test]
fn switching_processing_off_and_on_keeps_a_freeze_and_the_history_unless_time_has_passed() {
    let tone: Vec<f32> = (0..24_000).map(|index| (index as f32 * 0.05).sin()).collect();
    for (freeze, passed, is_heard) in
        [(1.0, 0, true), (1.0, 480_000, true), (0.0, 0, true), (0.0, 480_000, false)]
    {
        let mut track = playing(120.0, kContTimeValid);
        play(&mut track, &tone, 1000, &[(0, Param::Speed, 0.5), (20_000, Param::Freeze, freeze)]);
        // SAFETY: the calls take no pointer.
        [0, 1].into_iter().for_each(|on| _ = unsafe { track.processor.setProcessing(on) });
        track.context.continousTimeSamples += passed;
        let after = play(&mut track, &[0.0; 16_000], 1000, &[]);
        assert_eq!(after[12_000..].iter().any(|sample| *sample > 0.9), is_heard, "{freeze} {passed}");
    }
}
