//! Level shapes: gates, ducking and fades over each cycle.

use heddle::{Cycle, Engine, Job, Param, Player, Resolution, Settings, Shapes};

use crate::measure::*;
use crate::play::*;
use crate::signals::*;

/// At 120 BPM it is open for the first 125 ms of each 250.
fn gated(settings: Settings) -> Settings {
    settings.with(Param::Cycle, Cycle::Bar).with(Param::LevelShape, 3)
}

fn latencies() -> impl Iterator<Item = Settings> {
    let resolutions =
        Resolution::ALL.iter().map(|&resolution| Settings::default().with(Param::Resolution, resolution));
    resolutions.chain([Settings::default().with(Param::ZeroLatency, true)])
}

/// The gain over time.
fn gains(seconds: f64, settings: Settings) -> Vec<f32> {
    stream(&vec![1.0; samples(seconds)], settings)
}

#[test]
fn open_is_the_sound_as_it_was_and_shut_is_silent_in_every_engine() {
    let sound = music(0.8, 5);
    for_each_case(|subject, at| {
        let settings = at(subject.busy()).with(Param::Cycle, Cycle::Bar);
        let (plain, out) = (stream(&sound, settings), stream(&sound, gated(settings)));
        for start in [0.25, 0.5] {
            let [open, shut] =
                [start, start + 0.125].map(|start| move |sound| between(sound, start, start + 0.122));
            assert_below(error_db(open(&out), open(&plain)), -100.0, name(&settings));
            assert_eq!(peak(shut(&out)), 0.0, "{}", name(&settings));
        }
    });
}

#[test]
fn an_edge_takes_2_ms_ends_on_its_line_and_does_not_click() {
    for settings in latencies().map(gated) {
        let gains = gains(0.7, settings);
        for line in [0.375, 0.5] {
            let moving = between(&gains, line - 0.01, line + 0.01)
                .iter()
                .enumerate()
                .filter(|(_, gain)| (1e-4..0.9999).contains(*gain));
            let times: Vec<_> = moving.map(|(index, _)| index as f64 / RATE - 0.01).collect();
            assert_near(times[0], -0.0022, 0.0003, name(&settings));
            assert_near(times[times.len() - 1], -0.0002, 0.0002, name(&settings));
        }
        let clicks = Spectrum::of(&stream(&sine(100.0, 2.0), settings));
        assert_below(
            db(clicks.power_in(2000.0, 20_000.0) / clicks.power_in(0.0, 2000.0)),
            -65.0,
            name(&settings),
        );
    }
}

#[test]
fn the_factory_shapes_are_as_described() {
    let cases: [(u8, &[(f64, f32)]); 10] = [
        (1, &[(0.5, 0.0), (0.65, 0.75), (0.9, 1.0)]),
        (2, &[(0.25, 0.0), (0.45, 1.0)]),
        (4, &[(0.28, 1.0), (0.34, 0.0)]),
        (5, &[(0.2, 1.0), (0.3, 0.0)]),
        (6, &[(0.6, 0.0), (0.8, 1.0)]),
        (7, &[(0.01, 1.0), (1.0, 0.25), (1.99, 0.0)]),
        (8, &[(0.01, 0.0), (1.0, 0.25), (1.99, 1.0)]),
        (9, &[(0.25, 1.0), (0.3125, 0.5), (0.375, 0.0)]),
        (10, &[(0.1, 1.0), (0.22, 0.0), (0.28, 1.0)]),
        (12, &[(0.5, 1.0)]),
    ];
    for (slot, points) in cases {
        let gains = gains(2.0, Settings::default().with(Param::LevelShape, slot));
        points.iter().for_each(|&(seconds, gain)| {
            assert_near(gains[samples(seconds)].into(), gain.into(), 0.025, slot)
        });
    }
}

#[test]
fn it_comes_before_mix_and_depth_blends_it_with_full_level() {
    for (mix, depth, shut) in [(1.0, 0.25, 0.75), (0.6, 1.0, 0.4), (0.5, 0.5, 0.75)] {
        let gains =
            gains(0.5, gated(Settings::default()).with(Param::Mix, mix).with(Param::LevelDepth, depth));
        assert_near(gains[samples(0.3)].into(), 1.0, 1e-6, mix);
        assert_near(gains[samples(0.45)].into(), shut, 1e-6, mix);
    }
}

#[test]
fn beside_a_time_shape_it_keeps_to_the_song() {
    let sound = music(1.5, 2);
    for (settings, shape) in latencies().zip([2, 6, 1, 3]) {
        let settings = settings.with(Param::Shape, shape);
        let (plain, gains) = (stream(&sound, settings), gains(1.5, gated(settings).with(Param::Shape, 0)));
        let wanted: Vec<_> = plain.iter().zip(gains).map(|(sample, gain)| sample * gain).collect();
        assert_below(error_db(&stream(&sound, gated(settings)), &wanted), -100.0, name(&settings));
    }
}

#[test]
fn it_follows_a_new_tempo_and_counts_from_the_line_if_it_is_chosen_a_block_late() {
    let mut insert = Insert::new(1, Settings::default());
    (insert.transport.beat, insert.transport.tempo) = (Some(0.0), Some(120.0));
    let out =
        insert.play_aligned(&vec![1.0; samples(4.0)], &[samples(2.03), samples(2.5)], |insert, index| {
            match index {
                0 => insert.settings.level_shape = 6,
                _ => insert.transport.tempo = Some(60.0),
            }
        });
    let levels = [1.997, 2.0, 2.245, 2.25, 2.99, 3.0, 3.49, 3.5].map(|seconds| out[samples(seconds)]);
    assert_eq!(levels, [1.0, 0.0, 0.0, 1.0, 0.0, 1.0, 1.0, 0.0]);
}

#[test]
fn in_bands_it_gates_some_as_quickly_and_leaves_the_rest() {
    let (bass, top) = (
        tones(&[(55.0, 0.3), (110.0, 0.2)], 1.2),
        tones(&[(900.0, 0.1), (2300.0, 0.1), (7000.0, 0.05)], 1.2),
    );
    for settings in latencies() {
        let settings = gated(settings).with(Param::Engine, Engine::Bands);
        let (gains, late) = (gains(1.2, settings), samples(lateness(&settings)));
        for (range, shaped, rest) in
            [((Param::ShapeTo, 3), &bass, &top), ((Param::ShapeFrom, 5), &top, &bass)]
        {
            let out = stream(&sum(&bass, &top), settings.with(range.0, range.1));
            let wanted: Vec<_> =
                (samples(0.5)..samples(1.0)).map(|n| shaped[n - late] * gains[n] + rest[n - late]).collect();
            assert_below(error_db(between(&out, 0.5, 1.0), &wanted), -50.0, name(&settings));
        }
    }
    let (sound, settings) = (music(2.0, 7), gated(Settings::default()).with(Param::Engine, Engine::Bands));
    let change: Vec<_> = stream(&sound, settings.with(Param::ShapeTo, 3).with(Param::LevelShape, 1))
        .iter()
        .zip(&sound)
        .map(|(a, b)| a - b)
        .collect();
    let [change, whole] = [&change, &sound].map(|sound| Spectrum::of(sound).power_in(700.0, 20_000.0));
    assert_below(db(change / whole), -40.0, "music above the bass");
}

#[test]
fn the_renderer_and_the_player_play_a_drawn_one_as_the_insert_does() {
    let (sound, mut shapes) = (music(1.0, 3), Shapes::default());
    shapes.set_level(11, "0 1 curve 1, 1/8 1/4 jump, 1/4 1, 1/2 0").unwrap();
    for settings in latencies().map(|settings| settings.with(Param::LevelShape, 11)) {
        let (mut insert, mut job) = (Insert::new(1, settings), Job::from(settings));
        insert.processor.set_shapes(&shapes);
        insert.block = 37;
        job.shapes = shapes.clone();
        let (mut player, mut played) =
            (Player::new(vec![sound.clone()], RATE, &settings).unwrap(), silence(1.0));
        player.set_shapes(&shapes);
        without_allocating(|| player.fill(&mut [&mut played], &settings));
        let heard = insert.play_aligned(&sound, &[], |_, _| {});
        assert_near(
            power(between(&heard, 0.26, 0.49)) / power(between(&sound, 0.26, 0.49)),
            1.0 / 16.0,
            1e-4,
            "the level",
        );
        [render(&sound, job), played]
            .iter()
            .for_each(|out| assert_below(error_db(out, &heard), -100.0, name(&settings)));
    }
}
