//! Landing on the beat in hosts that split no block at a bar line or a loop's end.

use heddle::Param;
use xtask::host::Song;
use xtask::{tempo, timing};

use super::*;

fn song(tempo: f64, beat: f64) -> Option<Song> {
    Some(Song { tempo, beat, beats_per_bar: 4, upbeat: 0.0 })
}

#[test]
fn automation_that_comes_with_the_next_block_counts_from_the_bar_line() {
    timing::check(|bounce| {
        let (mut host, (time, (id, text))) = (insert(&[]), bounce.change);
        bounce
            .values
            .iter()
            .for_each(|&(id, text)| host.set(&Param::from_id(id).unwrap().name(), text).unwrap());
        host.song = song(bounce.tempo, 0.0);
        let (events, input) = (
            [(time, host.typed(&Param::from_id(id).unwrap().name(), text).unwrap())],
            vec![bounce.input.to_vec(); 2],
        );
        host.play(&input, &events, || bounce.block).unwrap().remove(0).split_off(host.latency().unwrap())
    });
}

#[test]
fn every_lap_of_a_loop_that_ends_inside_a_block_is_on_the_beat_and_whole() {
    // A loop of three beats ends where no bar does.
    for (tempo, block, beats) in [(128.0, 1024, 4.0), (97.0, 2000, 3.0)] {
        let (mut host, lap) = (insert(&[("Speed", "50 %")]), beats * 60.0 / tempo);
        (host.song, host.loop_beats) = (song(tempo, 4.0), Some((4.0, 4.0 + beats)));
        let starts = [1.0, 2.0, 3.0].map(|index| index * lap);
        let mut input = blips(2000.0, &starts.map(|start| start + 0.003), 4.0 * lap, RATE);
        // A blip is moved by its onset, so only a swell has its middle exactly where the speed puts it.
        for (index, (sample, tone)) in input[0].iter_mut().zip(&sine(1000.0, 4.0 * lap, RATE)[0]).enumerate()
        {
            *sample += tone * (-((index as f64 / RATE % lap - 0.3) / 0.03).powi(2)).exp() as f32;
        }
        // A change that is not heard cuts each block in two, so the second part may lie after the loop's end.
        let unheard = host.typed("Flutter", "10").unwrap();
        let events: Vec<_> =
            (block * 3 / 4..input[0].len()).step_by(block).map(|time| (time, unheard)).collect();
        let result =
            host.play(&input, &events, || block).unwrap().remove(0).split_off(host.latency().unwrap());
        for start in starts {
            let downbeat = samples(start - 0.002)..samples(start + 0.012);
            assert_near(level_db(&result[downbeat.clone()]), level_db(&input[0][downbeat]), 1.0);
            assert_near(moment(&result, start + 0.4, start + 0.8, RATE), start + 0.6, 0.001);
        }
    }
}

#[test]
fn a_bounce_from_bar_5_with_worn_tape_is_what_playback_gave_there() {
    let values = [
        ("Engine", "Warp"),
        ("Vibrato Depth", "18"),
        ("Vibrato Rate", "0.8"),
        ("Vibrato Shape", "Random"),
        ("Flutter", "15"),
    ];
    let music = music(12.0);
    let [whole, part] = [0.0, 8.0].map(|from| {
        let mut host = insert(&values);
        host.song = song(120.0, 2.0 * from);
        let input: Audio = music.iter().map(|channel| channel[samples(from)..].to_vec()).collect();
        host.bounce(&input).unwrap().remove(0).split_off(samples(10.0 - from))
    });
    assert!(difference_db(&whole, &music[0][samples(10.0)..]) > -10.0);
    assert!(difference_db(&part, &whole) < -60.0, "{}", difference_db(&part, &whole));
}

#[test]
fn shapes_keep_to_the_beat_through_new_tempos_and_metres() {
    tempo::check(|take| {
        let (mut host, mut result) = (insert(&[]), Vec::new());
        take.values
            .iter()
            .for_each(|&(id, text)| host.set(&Param::from_id(id).unwrap().name(), text).unwrap());
        (host.counts_bars, host.loop_beats) = (false, take.loop_beats);
        for (block, tempo::Position { tempo, beat, bar_start, beats_per_bar, .. }) in
            take.blocks.iter().cloned()
        {
            host.song = Some(Song { tempo, beat, beats_per_bar, upbeat: bar_start - 1e-9 });
            result.append(&mut host.play(&vec![take.input[block].to_vec(); 2], &[], || 8192).unwrap()[0]);
        }
        result.split_off(host.latency().unwrap())
    });
}
