//! `add-warp`: the warp after each of the other engines.

use heddle::{Engine, Param, Settings};

use crate::measure::*;
use crate::play::*;
use crate::signals::*;

const SWINGING: &[(Param, f64)] = &[
    (Param::VibratoDepth, 50.0),
    (Param::Flutter, 0.2),
    (Param::WarpVoices, 3.0),
    (Param::VibratoStereo, 90.0),
];

fn added(settings: Settings, changes: &[(Param, f64)]) -> Settings {
    changed(settings.with(Param::AddWarp, true), changes)
}

#[test]
fn after_a_neutral_engine_it_is_the_warp_engine() {
    let music = music(1.0, 1);
    for changes in
        [SWINGING, &[(Param::Warp, 300.0), (Param::VibratoDepth, 60.0), (Param::VibratoRate, 0.7)], &[]]
    {
        let play = |settings| Insert::new(2, settings).play_channels(&[&music, &music]).concat();
        let wanted = play(using(Engine::Warp, changes));
        for engine in [Engine::Envelope, Engine::Bands] {
            assert_below(error_db(&play(added(using(engine, &[]), changes)), &wanted), -100.0, engine);
        }
    }
}

#[test]
fn every_engine_gets_the_vibrato_and_the_static_warp_with_no_added_latency() {
    let burst = sampled(RATE, 1.0, |time| (6000.0 * time).sin() * (-((time - 0.5) / 0.04).powi(2)).exp());
    for_each_case(|subject, at| {
        let settings = at(subject.neutral());
        let warped = added(settings, &[(Param::Warp, 200.0)]);
        assert_near(
            cents(Spectrum::of(between(&stream(&sine(600.0, 0.8), warped), 0.2, 0.7)).strongest_hz(), 600.0),
            200.0,
            1.5,
            name(&settings),
        );
        for rate in [1.0, 6.0] {
            let out = stream(
                &sine(600.0, 1.6),
                added(settings, &[(Param::VibratoDepth, 50.0), (Param::VibratoRate, rate)]),
            );
            let depth = (2.0 * power(between(&pitch_curve(&out, 600.0), 0.3, 1.3))).sqrt();
            assert_near(depth, 50.0, 2.0, name(&settings));
        }
        assert_near(
            centre_seconds(&stream(&burst, warped)),
            0.5 + lateness(&settings),
            0.002,
            name(&settings),
        );
    });
}

#[test]
fn the_speed_equaliser_and_the_vibrato_play_together() {
    let settings = added(using(Engine::Bands, &[(Param::Band5, 0.5)]), &[(Param::VibratoDepth, 40.0)]);
    let out = render(&[silence(0.5), sine(500.0, 1.0)].concat(), settings);
    assert_below(peak(between(&envelope(&out, 400.0, 600.0), 0.0, 0.9)), 0.01, "before it is due");
    assert_near(peak(between(&pitch_curve(&out, 500.0), 1.7, 2.6)), 40.0, 2.0, "the vibrato");
}

#[test]
fn with_it_off_left_over_values_change_nothing_and_the_switch_does_not_click() {
    let (music, chord) = (music(0.5, 2), tones(&[(220.0, 0.2), (550.0, 0.1)], 1.2));
    for_each_case(|subject, at| {
        if subject.engine == Engine::Warp || subject.neutral().add_warp {
            return;
        }
        let left_over = |settings| changed(at(settings), SWINGING).with(Param::Warp, 100);
        assert!(stream(&music, left_over(subject.busy())) == stream(&music, at(subject.busy())));
        let mut insert = Insert::new(1, left_over(subject.neutral()));
        let out = insert.play_aligned(&chord, &[0.3, 0.6, 0.61, 0.63, 0.8].map(samples), |insert, _| {
            insert.settings.add_warp ^= true
        });
        assert_below(sharpest_corner(between(&out, 0.2, 1.0)), MAX_CORNER, name(&insert.settings));
    });
}
