//! Random settings, transport, notes, block sizes and hostile samples, all at once.

use heddle::{Engine, Param, Processor, Settings, Shapes, Transport};

use crate::measure::*;
use crate::play::{ENGINES, changed, for_each_case, held_notes, name, without_allocating};
use crate::signals::{Random, tones_at};

const HOSTILE: [f64; 7] = [f64::NAN, f64::INFINITY, f64::NEG_INFINITY, 1e30, -1e30, 1e-41, 0.0];

/// Some routes open only while most settings are neutral, so some storms shake these alone.
const RHYTHM: &[Param] = &[
    Param::Shape,
    Param::ShapeFrom,
    Param::ShapeTo,
    Param::LevelShape,
    Param::HitTrigger,
    Param::Pitch,
    Param::Keys,
    Param::Tape,
];

fn shake_settings(settings: &mut Settings, params: &[Param], random: &mut Random) {
    let param = if random.below(8) == 0 { Param::Engine } else { random.pick(params) };
    let (least, most) = param.range().into_inner();
    let value = match random.below(10) {
        0 => least,
        1 => most,
        2 => random.pick(&HOSTILE),
        3..=5 => param.default_value(),
        _ => least + random.unit() * (most - least),
    };
    settings.set(param, value);
}

fn shake_transport(transport: &mut Transport, random: &mut Random) {
    let mut value = |least: f64, most: f64| match random.below(8) {
        0 => None,
        1 => Some(random.pick(&HOSTILE)),
        _ => Some(least + random.unit() * (most - least)),
    };
    (transport.tempo, transport.beat) = (value(1.0, 999.0), value(-20.0, 2000.0));
    (transport.bar_start, transport.beats_per_bar) = (value(-20.0, 2000.0), value(0.25, 16.0));
    transport.bar = value(-4.0, 500.0).map(|bar| bar as i64);
}

/// With lines that are nearly upright, and curves and jumps at random.
fn wild_shapes(random: &mut Random) -> Shapes {
    let mut shapes = Shapes::default();
    for slot in 1..=12 {
        let (mut time, mut points) = (0.0, String::new());
        for _ in 0..40 {
            let (source, join) = (
                time - random.unit() * random.pick(&[0.0, 0.01, 1.0]),
                random.pick(&["", "", "jump", "curve 1", "curve -0.5"]),
            );
            let more = format!("{points}{time} {source} {join},");
            if shapes.set(slot, &more).is_ok() {
                (points, time) = (more, time + random.unit() * random.pick(&[0.0, 1e-6, 0.01, 0.2]));
            }
        }
        let levels: String = (0..40)
            .map(|index| format!("{}/40 {} {},", index, random.unit(), random.pick(&["", "jump", "curve 1"])))
            .collect();
        shapes.set_level(slot, &levels).unwrap();
    }
    shapes
}

fn fill(block: &mut [f32], kind: usize, time: usize, random: &mut Random) {
    for (index, sample) in (time..).zip(block) {
        *sample = match kind {
            0 => 0.0,
            1 => random.pick(&HOSTILE),
            2 => 2.0 * random.unit() - 1.0,
            3 => f64::from(index % 997 == 0),
            4 => 1.0 - 2.0 * (index % 2) as f64,
            5 => 1.0,
            _ => (index as f64 * 0.03).sin() + 1e-3 * random.unit(),
        } as f32;
    }
}

/// One processor through this many seconds of storm, and then back to plain sound.
fn storm(seed: u64, seconds: f64) {
    let random = &mut Random(seed);
    let (rate, channels) =
        (random.pick(&[8_000.0, 22_050.0, 44_100.0, 48_000.0, 96_000.0, 192_000.0]), 1 + random.below(2));
    let mut processor = Processor::new(rate, channels).unwrap();
    let (mut settings, mut transport) = (
        ENGINES[seed as usize % ENGINES.len()].busy().with(Param::ZeroLatency, seed % 3 == 2),
        Transport::default(),
    );
    let (params, patience) = if seed % 4 == 3 { (RHYTHM, 12) } else { (Param::ALL, 1) };
    if params == RHYTHM {
        settings = Settings::default()
            .with(Param::Engine, Engine::Bands)
            .with(Param::ZeroLatency, settings.zero_latency);
    }
    let (mut time, mut kind, shapes) = (0, 2, [(); 4].map(|()| wild_shapes(random)));
    let (mut left, mut right) = (vec![0.0; 8192], vec![0.0; 8192]);
    while (time as f64) < seconds * rate {
        let length = random.pick(&[0, 1, 7, 64, 64, 333, 512, 1024, 8192]);
        let (left, right) = (&mut left[..length], &mut right[..length]);
        fill(left, kind, time, random);
        fill(right, kind, time + 5, random);
        without_allocating(|| {
            match random.below(200) {
                0 => processor.reset(),
                1..=3 => (0..60).for_each(|_| shake_settings(&mut settings, params, random)),
                4..=10 => shake_transport(&mut transport, random),
                11..=15 => processor.note_on(random.below(256) as u8),
                16..=20 => processor.note_off(random.below(256) as u8),
                36..=50 => processor.midi([
                    0x80 + random.below(128) as u8,
                    random.pick(&[1, 60, 64, 120, 121, 123, 255]),
                    random.below(256) as u8,
                ]),
                51..=53 => processor.set_shapes(&shapes[random.below(shapes.len())]),
                21..=35 => kind = random.below(8),
                roll if roll % patience == 0 => shake_settings(&mut settings, params, random),
                _ => {}
            }
            processor.process(&mut [&mut *left, &mut *right][..channels], &settings, &transport);
        });
        let finite =
            [left, right][..channels].iter().all(|channel| channel.iter().all(|sample| sample.is_finite()));
        assert!(finite, "seed {seed}, sample {time}: {settings:?}");
        transport.beat =
            transport.beat.map(|beat| beat + length as f64 / rate * transport.tempo.unwrap_or(120.0) / 60.0);
        time += length;
    }

    processor.midi([0xB0, 121, 0]);
    (0..16).for_each(|channel| processor.midi([0xB0 + channel, 120, 0]));
    // A quarter-note cycle brings the playhead back to now within the second.
    let calm = ENGINES[random.below(ENGINES.len())]
        .neutral()
        .with(Param::ZeroLatency, settings.zero_latency)
        .with(Param::Cycle, heddle::Cycle::Quarter);
    let tone = tones_at(rate, &[(1000.0, 0.25)], 1.3);
    let (mut left, mut right) = (tone.clone(), tone.clone());
    processor.process(&mut [&mut left[..], &mut right[..]][..channels], &calm, &Transport::default());
    let spectrum = Spectrum::at(rate, &left[rate as usize..]);
    assert_near(spectrum.level_db(1000.0), db(0.0625), 0.5, format!("seed {seed}: the level afterwards"));
    assert_below(
        spectrum.elsewhere_db(&[1000.0]),
        -30.0,
        format!("seed {seed}: what else is heard afterwards"),
    );
}

#[test]
fn a_storm_leaves_the_sound_finite_and_then_normal() {
    (0..18).for_each(|seed| storm(seed, 4.0));
}

#[test]
fn the_least_the_most_and_odd_sample_rates_play_in_every_engine() {
    let random = &mut Random(1);
    for rate in [1_000.0, 1_234.5, 2_801.0, 11_025.0, 47_952.0, 176_400.0, 768_000.0] {
        let mut processor = Processor::new(rate, 1).unwrap();
        for_each_case(|subject, at| {
            let settings = changed(at(subject.busy()), &[(Param::KeepFormants, 1.0), (Param::Flutter, 1.0)]);
            let mut block = vec![0.0; 2 * processor.latency(settings.resolution)];
            fill(&mut block, 2, 0, random);
            processor.reset();
            held_notes(&settings).for_each(|note| processor.midi(note));
            without_allocating(|| processor.process(&mut [&mut block], &settings, &Transport::default()));
            assert!((1e-4..4.0).contains(&power(&block)), "{} at {rate} Hz", name(&settings));
        });
    }
}

#[test]
#[ignore = "ten hours of audio"]
fn a_long_storm_does_too() {
    let cores = std::thread::available_parallelism().map_or(1, usize::from);
    std::thread::scope(|scope| {
        for core in 0..cores {
            scope.spawn(move || (1000..1300).skip(core).step_by(cores).for_each(|seed| storm(seed, 120.0)));
        }
    });
}
