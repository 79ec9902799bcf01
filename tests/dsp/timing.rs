//! Landing on the beat: late automation, early hits, loops, and bounces from the middle of a song.

use heddle::{Cycle, Engine, Param, Resolution, Settings, VibratoShape};

use crate::measure::*;
use crate::play::*;
use crate::signals::*;

fn playing(settings: Settings, tempo: f64, beat: f64) -> Insert {
    let mut insert = Insert::new(1, settings);
    (insert.transport.tempo, insert.transport.beat) = (Some(tempo), Some(beat));
    insert
}

fn half_time() -> Settings {
    Settings::default().with(Param::Speed, 0.5)
}

fn energy(signal: &[f32], from: f64, to: f64) -> f64 {
    power(between(signal, from, to)) * (to - from)
}

#[test]
fn a_change_up_to_50_ms_after_a_line_gives_the_samples_of_one_on_it() {
    let music = music(2.2, 1);
    for (before, after) in [
        (&[][..], (Param::Speed, 2.0)),
        (&[], (Param::Speed, 0.5)),
        (&[(Param::Speed, 0.5)], (Param::Speed, 1.0)),
        (&[(Param::Speed, 2.0)], (Param::Speed, 0.5)),
        (&[(Param::Speed, 0.5)], (Param::Reverse, 1.0)),
        (&[(Param::Reverse, 1.0)], (Param::Reverse, 0.0)),
        (&[(Param::Engine, 1.0), (Param::Band3, 0.5)], (Param::Band7, 2.0)),
        (&[(Param::Speed, 0.5)], (Param::Mix, 0.0)),
    ] {
        let [on_time, late, too_late] = [0.0, 0.05, 0.06].map(|late| {
            playing(changed(Settings::default().with(Param::Cycle, Cycle::Half), before), 120.0, 0.0)
                .play_aligned(&music, &[samples(1.0 + late)], |insert, _| {
                    insert.settings.set(after.0, after.1)
                })
        });
        assert!(late == on_time && too_late != on_time, "{before:?} and then {after:?}");
    }
}

#[test]
fn what_is_too_late_to_back_date_joins_its_path_with_no_click() {
    let (mut chord, input) = (tones(&[(220.0, 0.2), (550.0, 0.1)], 2.4), hits(&[0.4, 1.2, 1.4], 2.4));
    // A fast cycle goes back to the chord's start.
    chord[..4800].iter_mut().enumerate().for_each(|(index, sample)| *sample *= index as f32 / 4800.0);
    for &resolution in Resolution::ALL {
        for (from, to, wanted) in [(0.5, 1.0, [1.2, 1.4]), (1.0, 0.5, [1.4, 1.8]), (1.0, 2.0, [1.6, 1.7])] {
            let settings =
                Settings::default().with(Param::Cycle, Cycle::Half).with(Param::Resolution, resolution);
            let play = |input: &[f32]| {
                playing(settings.with(Param::Speed, from), 120.0, 0.0).play_aligned(
                    input,
                    &[samples(1.046)],
                    |insert, _| insert.settings.speed = to,
                )
            };
            let (out, what) = (play(&chord), format!("{from} to {to} at {resolution}"));
            assert_below(sharpest_corner(between(&out, 0.8, 1.5)), MAX_CORNER, &what);
            if to == 1.0 {
                assert_below(error_db(between(&out, 1.07, 2.0), between(&chord, 1.07, 2.0)), -100.0, &what);
            }
            let out = play(&input);
            for time in wanted {
                assert_near(hit_times(between(&out, time - 0.04, time + 0.04))[0], 0.04, 0.002, &what);
            }
        }
    }
}

#[test]
fn at_half_time_a_hit_that_is_played_early_is_heard_once_and_whole() {
    for &resolution in Resolution::ALL {
        for (tempo, early) in [(120.0, 0.015), (93.0, 0.008), (171.0, 0.019)] {
            let (line, what) = (240.0 / tempo, format!("{early} s early at {resolution}"));
            let play = |input: &[f32]| {
                playing(half_time().with(Param::Resolution, resolution), tempo, 0.0).play_aligned(
                    input,
                    &[],
                    |_, _| {},
                )
            };
            // Beat 3 anticipates the half of the bar that is left out.
            let input = hits(&[line / 2.0 - early, line], line + 0.3);
            let (out, downbeat) = (play(&input), energy(&input, line, line + 0.008));
            assert_below(db(energy(&out, line - 0.1, line - 0.001) / downbeat), -30.0, &what);
            assert_below(db(downbeat / energy(&out, line, line + 0.008)), 1.0, &what);

            let (input, onset) = (hits(&[line - early], line + 0.3), line - early);
            let (out, attack) = (play(&input), energy(&input, onset, onset + 0.008));
            assert_near(db(energy(&out, onset, onset + 0.008) / attack), 0.0, 1.0, &what);
            assert_below(db(energy(&out, line - 0.1, onset - 0.001) / attack), -20.0, &what);
        }
    }
}

#[test]
fn a_loop_that_ends_inside_a_block_is_on_the_beat_whether_or_not_the_host_gives_its_ends() {
    for (block, gives_ends) in [(64, true), (1900, true), (1900, false)] {
        let mut insert = playing(half_time().with(Param::Cycle, Cycle::TwoBars), 120.0, 0.0);
        insert.transport.loop_beats = gives_ends.then_some((0.0, 4.0));
        insert.block = block;
        let input = hits(&[2.0, 2.3, 4.0, 4.3], 5.0);
        let starts: Vec<usize> = (block..input.len()).step_by(block).collect();
        let out = insert.play_aligned(&input, &starts, |Insert { transport, .. }, _| {
            transport.beat = transport.beat.map(|beat| beat % 4.0);
        });
        for lap in [2.0, 4.0] {
            assert_near(
                db(energy(&out, lap, lap + 0.008) / energy(&input, lap, lap + 0.008)),
                0.0,
                1.0,
                block,
            );
            assert_near(hit_times(between(&out, lap + 0.4, lap + 0.8))[0], 0.2, 0.001, block);
        }
    }
}

#[test]
fn what_runs_freely_takes_its_phase_from_the_song() {
    let music = music(7.0, 1);
    let warp = |changes| changed(Settings::default().with(Param::Engine, Engine::Warp), changes);
    for settings in [
        warp(&[(Param::VibratoDepth, 40.0), (Param::VibratoRate, 5.3), (Param::WarpVoices, 2.0)]),
        warp(&[(Param::VibratoDepth, 18.0), (Param::VibratoRate, 0.8)])
            .with(Param::VibratoShape, VibratoShape::Random),
        warp(&[(Param::Flutter, 0.6)]),
        half_time().with(Param::Cycle, Cycle::Free).with(Param::CycleLength, 0.37),
    ] {
        // Playback begins at another vibrato rate, which must leave no trace.
        let whole = playing(settings.with(Param::VibratoRate, 3), 120.0, 0.0).play_aligned(
            &music,
            &[samples(0.7)],
            |insert, _| insert.settings = settings,
        );
        let fresh = playing(settings, 120.0, 8.0).play_aligned(&music[samples(4.0)..], &[], |_, _| {});
        // This one has run with the song stopped, and has then played elsewhere.
        let used =
            Insert::new(1, settings).play_aligned(&music, &[samples(1.3), samples(4.0)], |insert, step| {
                insert.transport.beat = Some([77.7, 8.0][step]);
            });
        assert!(error_db(between(&whole, 5.0, 7.0), between(&music, 5.0, 7.0)) > -20.0);
        for bounce in [between(&fresh, 1.0, 3.0), between(&used, 5.0, 7.0)] {
            assert_below(error_db(bounce, between(&whole, 5.0, 7.0)), -50.0, format!("{settings:?}"));
        }
    }
}

#[test]
fn vibrato_and_flutter_follow_a_seek_with_no_click() {
    let settings = using(Engine::Warp, &[(Param::VibratoDepth, 60.0), (Param::Flutter, 0.5)]);
    for &resolution in Resolution::ALL {
        let seeks: Vec<usize> = (1..12).map(|index| index * 7001).collect();
        let out = Insert::new(1, settings.with(Param::Resolution, resolution)).play_aligned(
            &sine(440.0, 2.0),
            &seeks,
            |insert, step| insert.transport.beat = Some(3.3 * step as f64),
        );
        assert_below(sharpest_corner(between(&out, 0.1, 1.8)), MAX_CORNER, resolution);
    }
}
