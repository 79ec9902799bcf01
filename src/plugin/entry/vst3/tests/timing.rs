//! Bar lines, loops and pauses, as a VST3 host reports them.

use ProcessContext_::StatesAndFlags_::*;
use xtask::{tempo, timing};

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

/// A host by its name.
struct Application(&'static str);

impl Class for Application {
    type Interfaces = (IHostApplication,);
}

impl IHostApplicationTrait for Application {
    unsafe fn getName(&self, name: *mut String128) -> tresult {
        // SAFETY: the plugin gives room for it.
        unsafe { *name = super::super::controllers::text(self.0) };
        kResultOk
    }
    unsafe fn createInstance(&self, _: *mut TUID, _: *mut TUID, _: *mut *mut std::ffi::c_void) -> tresult {
        kNotImplemented
    }
}

/// Plays a take in a host of this name. The `change` comes with the first block at or after its beat.
fn play_take(host: &'static str, take: &tempo::Take<'_>, change: Option<(f64, Param, f64)>) -> Vec<f32> {
    let (mut track, mut out) = (playing(120.0, kBarPositionValid | kTimeSigValid), Vec::new());
    let application = ComWrapper::new(Application(host)).to_com_ptr::<FUnknown>().unwrap();
    // SAFETY: the context outlives the call.
    unsafe { track.controller.initialize(application.as_ptr()) };
    if let Some(ends) = take.loop_beats {
        (track.context.cycleStartMusic, track.context.cycleEndMusic) = ends;
        track.context.state |= i64::from(kCycleActive | kCycleValid) as u32;
    }
    let value = |&(id, text)| Param::from_id(id).map(|param| (0, param, param.parse_stored(text).unwrap()));
    let (mut changes, mut change): (Vec<_>, _) = (take.values.iter().filter_map(value).collect(), change);
    for (block, position) in take.blocks {
        let context = &mut track.context;
        (context.tempo, context.projectTimeMusic) = (position.tempo, position.beat);
        (context.timeSigNumerator, context.timeSigDenominator) = (position.beats_per_bar.into(), 4);
        context.barPositionMusic = position.bar_start;
        changes.extend(
            change.take_if(|change| change.0 <= position.beat).map(|(_, param, value)| (0, param, value)),
        );
        let mut sound = vec![take.input[block.clone()].to_vec(); 2];
        track.play(&mut sound, &std::mem::take(&mut changes), vec![]);
        out.append(&mut sound[0]);
    }
    // SAFETY: the call takes no pointer.
    out.split_off(unsafe { track.processor.getLatencySamples() } as usize)
}

#[test]
fn shapes_keep_to_the_beat_through_new_tempos_and_metres() {
    tempo::check(|take| play_take("", &take, None));
}

#[test]
fn ardours_late_position_and_automation_are_on_the_beat_and_elsewhere_grid_offset_does_the_same() {
    let song = tempo::Song::new(&[3; 4], |_| 96.0);
    for (resolution, latency, offset) in
        [("fine", 5760, "-120"), ("balanced", 2880, "-60"), ("live", 720, "-15")]
    {
        for (host, offset) in [("Ardour", "0"), ("Mixbus", "0"), ("Another", offset)] {
            let mut blocks = song.blocks(|| 1024);
            for (block, position) in &mut blocks {
                let late = song.position(block.start.saturating_sub(latency));
                let beat = position.beat - latency as f64 / RATE * 1.6;
                let bar_start = if host == "Another" { late.bar_start } else { 4.0 * (late.bar + 1) as f64 };
                *position = tempo::Position { beat: (beat * 1920.0).floor() / 1920.0, bar_start, ..late };
            }
            let (values, input) =
                ([("resolution", resolution), ("grid-offset", offset)], song.clicks([3.05, 6.05, 6.25]));
            let take = tempo::Take { values: &values, input: &input, blocks: &blocks, loop_beats: None };
            let repeats = play_take(host, &take, Some((3.0, Param::Shape, 2.0)));
            let slow = play_take(host, &take, Some((6.0, Param::Speed, 0.5)));
            for (result, beat) in [(&repeats, 3.8), (&repeats, 5.3), (&repeats, 6.8), (&slow, 6.5)] {
                assert!(song.miss_ms(result, beat) < 0.5, "{host} at {resolution}: beat {beat}");
            }
        }
    }
}

#[test]
fn a_block_of_no_samples_does_not_hide_a_gap() {
    let (mut track, tone) = (playing(120.0, kContTimeValid), vec![0.5; 24_000]);
    play(&mut track, &tone, 1000, &[(0, Param::Speed, 0.5)]);
    // SAFETY: the calls take no pointer.
    let set_processing = |track: &Track, on| unsafe { track.processor.setProcessing(on) };
    set_processing(&track, 0);
    track.play(&mut [vec![], vec![]], &[], vec![]);
    track.context.continousTimeSamples += (2.3 * RATE) as i64;
    set_processing(&track, 1);
    assert!(play(&mut track, &[0.0; 16_000], 1000, &[]).iter().all(|&sample| sample == 0.0));
}
