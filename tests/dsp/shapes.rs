//! Drawn time: repeats, stops and swing, on the beat and for a range of bands.

use heddle::{Cycle, Engine, Job, Param, Player, Resolution, Settings, Shapes};

use crate::measure::*;
use crate::play::*;
use crate::signals::*;

fn shaped(settings: Settings, slot: u8) -> Settings {
    settings.with(Param::Cycle, Cycle::Bar).with(Param::Shape, slot)
}

/// A kick on each beat and a hat on each sixteenth, no two alike.
fn drums(tempo: f64, seconds: f64) -> Vec<f32> {
    let sixteenths: Vec<f64> =
        (0..).map(|index| f64::from(index) * 15.0 / tempo).take_while(|&time| time < seconds).collect();
    let mut drums = sum(&hits(&sixteenths, seconds), &noise(0.002, seconds, 1));
    sixteenths.iter().step_by(4).for_each(|&time| add_at(&mut drums, time, &kick()));
    drums
}

/// A chord that fades in, so that a head which returns to its start does not click.
fn chord(partials: &[(f64, f64)]) -> Vec<f32> {
    let mut chord = tones(partials, 4.2);
    chord[..4800]
        .iter_mut()
        .enumerate()
        .for_each(|(index, sample)| *sample *= (index as f32 / 4800.0).powi(2));
    chord
}

#[test]
fn each_repeat_is_the_first_eighth_from_its_first_sample_to_the_fade() {
    for_each_case(|subject, at| {
        let settings = shaped(at(subject.neutral()), 3);
        if subject.null_db.is_none() || Param::Shape.why_unused(&settings).is_some() {
            return;
        }
        for (tempo, tape) in [(120.0, false), (133.0, true)] {
            let (drums, eighth) = (drums(tempo, 4.1), 30.0 / tempo);
            let mut insert = Insert::new(1, settings.with(Param::Tape, tape));
            (insert.transport.tempo, insert.transport.beat) = (Some(tempo), Some(0.0));
            let out = insert.play_aligned(&drums, &[], |_, _| {});
            for repeat in 0..16 {
                let bar = samples(f64::from(repeat / 8 * 8) * eighth);
                let length = samples(f64::from(repeat / 8 * 8 + 8) * eighth) - bar;
                let start = bar + (f64::from(repeat % 8) * length as f64 / 8.0).round() as usize;
                let error = error_db(&out[start..], &drums[bar..][..samples(eighth - 0.008)]);
                assert_below(error, -100.0, format!("{}: repeat {repeat} at {tempo}", name(&settings)));
            }
        }
    });
}

#[test]
fn every_engine_puts_the_hits_where_the_factory_shapes_say() {
    let input = hits(&[2.0, 2.25], 4.0);
    for settings in stretching_engines() {
        for (slot, wanted) in [
            (1, &[2.0, 2.5][..]),
            (2, &[2.0, 2.25, 2.5, 2.75, 3.0, 3.25, 3.5, 3.75]),
            (5, &(12..24).map(|index| f64::from(index) / 6.0).collect::<Vec<_>>()),
            // 2 (1 - sqrt(3/4)) s into the bar.
            (6, &[2.0, 2.268]),
            (10, &[2.0, 2.0 + 1.0 / 3.0]),
            (11, &[2.0, 2.25]),
        ] {
            let found = hit_times(between(&render(&input, shaped(settings, slot)), 0.0, 3.95));
            assert_eq!(found.len(), wanted.len(), "{} in shape {slot}: {found:?}", name(&settings));
            // Oscillators fade a hit in.
            let within = if settings.engine == Engine::Modal { 0.025 } else { 0.002 };
            found
                .iter()
                .zip(wanted)
                .for_each(|(&found, &wanted)| assert_near(found, wanted, within, name(&settings)));
        }
    }
}

#[test]
fn the_second_half_of_shape_8_is_the_first_backwards() {
    let music = music(2.0, 1);
    let out = render(&music, shaped(Settings::for_files(), 8));
    let backwards: Vec<f32> = music[samples(0.01) + 1..=samples(0.99)].iter().rev().copied().collect();
    assert_below(error_db(between(&out, 1.01, 1.99), &backwards), -100.0, "backwards");
}

#[test]
fn a_shape_keeps_the_pitch_and_speed_reads_the_shaped_time() {
    for settings in stretching_engines() {
        let out = render(&sine(440.0, 2.0), shaped(settings, 6));
        assert_near(
            cents(Spectrum::of(between(&out, 0.6, 1.2)).strongest_hz(), 440.0),
            0.0,
            2.0,
            name(&settings),
        );
    }
    let out = render(&hits(&[2.05], 4.0), shaped(Settings::for_files(), 3).with(Param::Speed, 0.5));
    let found = hit_times(&out);
    assert_eq!(found.len(), 4);
    found
        .iter()
        .zip([2.1, 2.6, 3.1, 3.6])
        .for_each(|(&found, wanted)| assert_near(found, wanted, 0.001, "a repeat"));
}

#[test]
fn a_change_of_shape_up_to_50_ms_after_a_line_lands_on_it() {
    let music = music(2.2, 1);
    for (from, to, tape) in
        [(0, 4, false), (3, 0, false), (2, 1, false), (1, 6, true), (7, 9, true), (0, 7, false)]
    {
        let settings =
            shaped(Settings::default(), from).with(Param::Cycle, Cycle::Half).with(Param::Tape, tape);
        let [on_time, late] = [0.0, 0.05].map(|late| {
            let mut insert = Insert::new(1, settings);
            insert.transport.beat = Some(0.0);
            insert.play_aligned(&music, &[samples(1.0 + late)], |insert, _| insert.settings.shape = to)
        });
        assert!(late == on_time, "{from} to {to}: {}", error_db(&late, &on_time));
        if to == 4 {
            assert_below(
                error_db(between(&late, 1.0625, 1.11), between(&music, 1.0, 1.0475)),
                -100.0,
                "a repeat",
            );
        }
    }
}

#[test]
fn no_shape_clicks_or_depends_on_block_sizes_nor_does_a_change_or_an_edit() {
    let mut edited = Shapes::default();
    edited.set(9, "0 -1/2 curve 1, 1/3 0, 1/2 0 jump, 3/4 3/4, 7/8 3/4, 7/8 7/8, 1 1/2").unwrap();
    for_each_case(|subject, at| {
        // A scratch would take the upper note to where it counts as a corner itself.
        for (tape, chord) in [(false, chord(&[(220.0, 0.2), (550.0, 0.1)])), (true, chord(&[(220.0, 0.3)]))] {
            let settings =
                shaped(at(subject.neutral()), 0).with(Param::Cycle, Cycle::Eighth).with(Param::Tape, tape);
            let play = |engine: Engine, block| {
                let (mut insert, changes) = (
                    Insert::new(1, settings.with(Param::Engine, engine)),
                    Vec::from_iter((1..=12).map(|step| step * 15_111)),
                );
                insert.block = block;
                insert.play_aligned(&chord, &changes, |insert, step| {
                    insert.settings.shape = [1, 2, 3, 5, 6, 7, 8, 10, 9, 9, 4, 0][step];
                    if step == 9 {
                        without_allocating(|| insert.processor.set_shapes(&edited));
                    }
                })
            };
            let (out, what) = (play(subject.engine, 4096), format!("{}, tape {tape}", name(&settings)));
            // Oscillators have corners of their own, on notes that are too low for their frame.
            let is_rough = subject.null_db.is_none() && settings.resolution == Resolution::Live;
            let own = is_rough.then(|| stream(&play(Engine::Envelope, 4096), at(subject.neutral())));
            let own = own.map_or(0.0, |own| sharpest_corner(between(&own, 0.2, 4.0)));
            assert_below(sharpest_corner(between(&out, 0.2, 4.0)), MAX_CORNER + own, &what);
            assert!(settings.resolution != Resolution::Balanced || out == play(subject.engine, 37), "{what}");
        }
    });
}

#[test]
fn a_bass_line_is_untouched_while_the_upper_bands_stutter() {
    let (bass, hats) = (tones(&[(60.0, 0.4)], 4.0), hits(&[2.01], 4.0));
    let hats: Vec<f32> = band(&hats, 2000.0, 16_000.0).iter().map(|value| value.re as f32).collect();
    for (slot, tape, repeats) in [(3, false, 8), (3, true, 8), (6, true, 1)] {
        let settings = shaped(using(Engine::Bands, &[(Param::ShapeFrom, 6.0)]), slot).with(Param::Tape, tape);
        let out = stream(&sum(&bass, &hats), settings);
        let part = |from, to| band(&out, from, to).iter().map(|value| value.re as f32).collect::<Vec<_>>();
        assert_below(
            error_db(between(&part(-200.0, 300.0), 1.0, 3.8), between(&bass, 1.0, 3.8)),
            -40.0,
            slot,
        );
        assert_eq!(hit_times(between(&part(2000.0, 16_000.0), 1.0, 3.9)).len(), repeats);
    }
}

#[test]
fn a_player_and_a_job_play_an_edited_shape_as_an_insert_does() {
    let (recording, mut job) = (vec![music(3.0, 2)], Job::from(Settings::for_files()));
    job.shapes.set(12, "0 0 jump, 1/4 1/8 curve -1/2, 1/2 1/4, 3/4 0 jump").unwrap();
    for tape in [false, true] {
        job.settings = shaped(Settings::for_files(), 12).with(Param::Tape, tape);
        let (mut player, mut insert) =
            (Player::new(&recording, RATE, &job.settings).unwrap(), Insert::new(1, job.settings));
        let (rendered, mut played) = (render(&recording[0], job.clone()), silence(2.9));
        insert.processor.set_shapes(&job.shapes);
        without_allocating(|| {
            player.set_shapes(&job.shapes);
            player.fill(&mut [&mut played], &job.settings);
        });
        assert_below(
            error_db(between(&rendered, 1.51, 1.9), between(&recording[0], 0.01, 0.4)),
            -100.0,
            "the last beat",
        );
        for out in [played, insert.play_aligned(&recording[0], &[], |_, _| {})] {
            assert_below(error_db(&out, between(&rendered, 0.0, 2.9)), -100.0, tape);
        }
    }
}

#[test]
fn repeats_stay_on_the_beat_and_keep_their_attack_while_the_tempo_rises() {
    let tempo_at = |seconds: f64| 100.0 + 15.0 * seconds;
    let time_of = |beat: f64| ((100.0f64.powi(2) + 30.0 * 60.0 * beat).sqrt() - 100.0) / 15.0;
    let (mut insert, input) =
        (Insert::new(1, shaped(Settings::default(), 2)), hits(&[time_of(4.0)], time_of(7.8)));
    (insert.transport.tempo, insert.transport.beat) = (Some(100.0), Some(0.0));
    let blocks: Vec<usize> = (480..input.len()).step_by(480).collect();
    let out = insert.play_aligned(&input, &blocks, |insert, block| {
        insert.transport.tempo = Some(tempo_at((block as f64 + 1.5) / 100.0))
    });
    let found = hit_times(&out);
    assert_eq!(found.len(), 4);
    for (found, beat) in found.into_iter().zip(4..) {
        assert_near(found, time_of(beat.into()), 0.004, beat);
    }
}

#[test]
fn a_note_restarts_the_shape_and_a_freeze_holds_what_it_plays() {
    let mut insert = Insert::new(1, shaped(Settings::default(), 2));
    insert.transport.beat = Some(0.0);
    let out =
        insert.play_aligned(&hits(&[0.71], 2.0), &[samples(0.7)], |insert, _| insert.processor.note_on(60));
    let found = hit_times(&out);
    assert_eq!(found.len(), 3);
    found
        .iter()
        .zip([0.71, 1.21, 1.71])
        .for_each(|(&found, wanted)| assert_near(found, wanted, 0.001, "a repeat"));

    let (notes, settings) = ([sine(300.0, 0.5), sine(500.0, 4.0)].concat(), shaped(Settings::default(), 2));
    let out = Insert::new(1, settings.with(Param::Tape, true)).play_aligned(
        &notes,
        &[samples(1.25)],
        |insert, _| insert.settings.freeze = true,
    );
    assert_near(Spectrum::of(between(&out, 3.0, 4.0)).strongest_hz(), 300.0, 0.5, "the frozen note");
}
