//! Staying on the beat while the tempo and the metre change.

use heddle::{Cycle, Engine, Param, Resolution, Settings, VibratoSync};
use xtask::tempo::{self, Position, Song, Take, deepest_dip_db};

use crate::measure::*;
use crate::play::*;
use crate::signals::*;

fn play(settings: Settings, take: &Take<'_>, counts_bars: bool) -> Vec<f32> {
    let (mut insert, mut out) = (Insert::new(1, settings), take.input.to_vec());
    for (id, text) in take.values {
        let param = Param::from_id(id).unwrap();
        insert.settings.set(param, param.parse_stored(text).unwrap());
    }
    for (block, Position { tempo, beat, bar_start, bar, beats_per_bar }) in take.blocks.iter().cloned() {
        let transport = &mut insert.transport;
        (transport.tempo, transport.beat, transport.bar_start) = (Some(tempo), Some(beat), Some(bar_start));
        (transport.beats_per_bar, transport.loop_beats) = (Some(beats_per_bar.into()), take.loop_beats);
        transport.bar = counts_bars.then_some(bar as i64);
        insert.process(&mut [&mut out[block]]);
    }
    out.split_off(insert.latency())
}

#[test]
fn shapes_keep_to_the_beat_through_new_tempos_and_metres_at_every_resolution() {
    for &resolution in Resolution::ALL {
        tempo::check(|take| play(Settings::default().with(Param::Resolution, resolution), &take, false));
    }
}

/// Five bars of any metre. Every few beats the tempo steps, or sets out on a ramp.
fn random_song(random: &mut Random) -> (Song, [u16; 5]) {
    // The first bar gives a fast cycle a past to start from.
    let bars = std::array::from_fn(|bar| if bar == 0 { 5 } else { random.pick(&[2, 3, 4, 4, 5]) });
    let (mut from, mut tempo) = (0.0, 90.0 + 60.0 * random.unit());
    let mut stretches = Vec::new();
    while from < 30.0 {
        let (beats, slope) =
            (random.pick(&[1.0, 2.0, 3.0, 5.0]), random.pick(&[0.0, 0.0, 0.5, -0.5, 4.0, -4.0]));
        stretches.push((from, tempo, slope));
        tempo = (tempo + slope * beats + random.pick(&[0.0, 0.3, 20.0, -20.0])).clamp(90.0, 160.0);
        from += beats;
    }
    let tempo_at = |beat: f64| {
        let (from, tempo, slope) = stretches[stretches.partition_point(|stretch| stretch.0 <= beat) - 1];
        tempo + slope * (beat - from)
    };
    (Song::new(&bars, tempo_at), bars)
}

#[test]
fn under_any_map_every_repeat_is_on_its_beat_and_no_glide_has_a_splice() {
    for seed in 0..24 {
        let random = &mut Random(seed);
        let ((song, bars), longest) = (random_song(random), random.pick(&[32, 256, 512, 1024]));
        let blocks = song.blocks(|| 1 + random.below(longest));
        let (resolution, counts_bars) = (random.pick(Resolution::ALL), random.below(2) == 0);
        let bounce = |changes: &[(Param, f64)], input: &[f32]| {
            let settings = changed(Settings::default().with(Param::Resolution, resolution), changes);
            play(settings, &Take { values: &[], input, blocks: &blocks, loop_beats: None }, counts_bars)
        };
        let beat = |bar: usize, share: f64| song.bar_start(bar) + share * f64::from(bars[bar]);
        let assert_heard = |result: &[f32], beat: f64, what: &str| {
            assert_below(song.miss_ms(result, beat), 3.0, format!("seed {seed}, {what}, beat {beat}"));
        };

        let input = song.clicks((1..5).map(|bar| beat(bar, 0.0) + 0.125));
        let repeats = bounce(&[(Param::Shape, 2.0)], &input);
        for (bar, share) in (1..5).flat_map(|bar| [0.0, 0.25, 0.5, 0.75].map(|share| (bar, share))) {
            // A repeat keeps its own speed.
            let delay = song.sample(beat(bar, 0.0) + 0.125) - song.sample(beat(bar, 0.0));
            assert_heard(&repeats, song.position(song.sample(beat(bar, share)) + delay).beat, "a repeat");
        }

        let input = song.clicks((0..5).map(|bar| beat(bar, 1.0) - 1.4));
        let all_bands = Param::BANDS.map(|band| (band, 2.0));
        let fast = [
            bounce(&[(Param::Speed, 2.0)], &input),
            bounce(&[&all_bands[..], &[(Param::Engine, 1.0)]].concat(), &input),
        ];
        let reversed = bounce(&[(Param::Reverse, 1.0)], &input);
        let slow = bounce(&[(Param::Speed, 0.5)], &song.clicks((0..5).map(|bar| beat(bar, 0.35))));
        for bar in 1..5 {
            fast.iter().for_each(|result| assert_heard(result, beat(bar, 1.0) - 0.7, "double time"));
            // A reversed hit has no onset to be moved by, so it is stretched about its middle.
            let around = &reversed[song.sample(beat(bar, 0.0) + 1.4) - samples(0.06)..][..samples(0.12)];
            assert_near(centre_seconds(around), 0.06, 0.003, format!("seed {seed}, reverse in bar {bar}"));
            assert_heard(&slow, beat(bar, 0.7), "half time");
        }

        for glide in [(Param::Shape, 6.0), (Param::Shape, 1.0), (Param::Speed, 0.6)] {
            let result = bounce(&[glide, (Param::Tape, 1.0)], &song.tone());
            for bar in 1..5 {
                let dip = deepest_dip_db(&result[song.sample(beat(bar, 0.02))..song.sample(beat(bar, 0.75))]);
                assert_below(dip, 0.5, format!("seed {seed}, {glide:?} in bar {bar} at {resolution}"));
            }
        }

        let sync = [(Param::Engine, Engine::Warp.into()), (Param::VibratoSync, VibratoSync::Quarter.into())];
        let swung = bounce(&[sync[0], sync[1], (Param::VibratoDepth, 100.0)], &song.tone());
        assert_below(
            deepest_dip_db(&swung[song.sample(1.0)..song.sample(beat(4, 1.0))]),
            1.0,
            format!("seed {seed}, vibrato"),
        );
        let pitch = pitch_curve(&swung, 997.0);
        for middle in (1..song.bar_start(5) as usize).map(|beat| beat as f64 + 0.5) {
            // A sine falls through its middle half-way between two beats, by 100 cents in each radian.
            let cents = pitch[song.sample(middle) - 480..][..960].iter().sum::<f32>() / 960.0;
            assert_near(cents.into(), 0.0, 5.0, format!("seed {seed}, vibrato at beat {middle}"));
            assert!(pitch[song.sample(middle - 0.25)] > 80.0, "seed {seed}, vibrato before beat {middle}");
        }
    }
}

#[test]
fn a_new_metre_inside_a_cycle_leaves_each_bar_its_share_of_the_shape() {
    let (song, settings) =
        (Song::new(&[4, 4, 4, 3, 3, 3], |_| 131.0), Settings::default().with(Param::Cycle, Cycle::TwoBars));
    let blocks = song.blocks(|| 700);
    let bounce = |values, input: &[f32]| {
        play(settings, &Take { values, input, blocks: &blocks, loop_beats: None }, false)
    };
    let repeats = bounce(&[("shape", "2")], &song.clicks([8.0, 15.0]));
    for beat in [8.0, 10.0, 12.0, 13.5, 15.0, 16.5] {
        assert_below(song.miss_ms(&repeats, beat), 0.1, beat);
    }
    let glide = bounce(&[("shape", "6"), ("tape", "on")], &song.tone());
    assert_below(deepest_dip_db(&glide[song.sample(8.1)..song.sample(14.0)]), 0.3, "the tape stop");
}

#[test]
fn grid_offset_moves_the_lines_live_and_in_a_file() {
    for offset in [-0.15, 0.04] {
        let input = hits(&[2.0 + offset + 0.01], 4.2);
        for cycle in [Cycle::Bar, Cycle::Free] {
            let settings =
                changed(Settings::default(), &[(Param::GridOffset, 1000.0 * offset), (Param::Speed, 0.5)]);
            let mut insert = Insert::new(1, settings.with(Param::Cycle, cycle));
            insert.transport.beat = Some(0.0);
            for out in [render(&input, insert.settings), insert.play_aligned(&input, &[], |_, _| {})] {
                assert_near(hit_times(&out)[0], 2.0 + offset + 0.02, 0.001, format!("{cycle} by {offset}"));
            }
        }
    }
}
