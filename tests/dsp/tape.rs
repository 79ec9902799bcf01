//! `tape`: the pitch follows the speed.

use heddle::{Cycle, Engine, Job, Param, Resolution, Settings};

use crate::measure::*;
use crate::play::*;
use crate::signals::*;

fn tape(speed: f64) -> Settings {
    Settings::for_files()
        .with(Param::Tape, true)
        .with(Param::Speed, speed.abs())
        .with(Param::Reverse, speed < 0.0)
}

#[test]
fn half_speed_is_an_octave_down_in_every_engine_and_pitch_adds_to_it() {
    for settings in stretching_engines() {
        for (pitch, hz) in [(0.0, 440.0), (7.0, 659.255)] {
            let settings =
                changed(settings, &[(Param::Tape, 1.0), (Param::Speed, 0.5), (Param::Pitch, pitch)]);
            let (found, level) =
                Spectrum::of(between(&stream(&sine(880.0, 1.0), settings), 0.3, 0.9)).near(hz);
            assert_near(cents(found, hz), 0.0, 1.0, name(&settings));
            assert_near(level, db(0.0625), 0.5, name(&settings));
        }
    }
}

#[test]
fn aliases_and_images_stay_80_db_down() {
    for speed in [0.1, 0.37, 0.5, 0.99, 1.01, 1.26, 1.5, 2.0, 2.83, 3.3, 4.0, -0.45, -1.7, -4.0] {
        for hz in [1000.0, 6100.0, 12_300.0, 19_000.0, 23_500.0] {
            let out = render(&sine(hz, 0.5 * f64::abs(speed)), tape(speed));
            let (out, heard) = (between(&out, 0.1, 0.4), hz * f64::abs(speed));
            let share =
                if heard < RATE / 2.0 { Spectrum::of(out).elsewhere_db(&[heard]).min(0.0) } else { 0.0 };
            assert_below(
                share + db(power(out) / power(&sine(hz, 0.1))),
                -80.0,
                format!("{hz} Hz at {speed}"),
            );
        }
    }
}

#[test]
fn a_tape_stops_pitch_falls_in_a_straight_line_and_leaves_nothing() {
    let mut ramp = Job::from(tape(1.0));
    (ramp.automation, ramp.length) =
        (vec![(0.0, Param::Speed, 1.0), (2.0, Param::Speed, 0.0)], Some(samples(2.5)));
    let shape = tape(1.0).with(Param::Cycle, Cycle::Bar).with(Param::Shape, 6);
    let [ramped, shaped] = [ramp, shape.into()].map(|job| render(&sine(4000.0, 2.5), job));
    for out in [&ramped, &shaped] {
        let curve = pitch_curve(between(out, 0.0, 1.9), 3000.0);
        for time in [0.1, 0.5, 1.0, 1.4, 1.7] {
            let hz = 3000.0 * (f64::from(curve[samples(time)]) / 1200.0).exp2();
            assert_near(hz / (4000.0 * (1.0 - time / 2.0)), 1.0, 0.003, time);
        }
        assert_below(sharpest_corner(between(out, 1.8, 1.99)), MAX_CORNER, "the stop");
    }
    assert_eq!(peak(between(&ramped, 2.02, 2.5)), 0.0);
    assert_below(peak(between(&shaped, 1.98, 1.99)), 0.25 * 0.3, "the end of the shape");
}

#[test]
fn steps_of_speed_do_not_click_and_a_stop_leaves_no_dc() {
    let mut chord = tones(&[(100.0, 0.2), (225.0, 0.1)], 4.0);
    chord[..4800]
        .iter_mut()
        .enumerate()
        .for_each(|(index, sample)| *sample *= (index as f32 / 4800.0).powi(2));
    for &resolution in Resolution::ALL {
        let speeds = [0.0, 0.5, 1.0, -1.0, 0.2, 4.0, 0.0, -0.3, 0.3, 2.0, 1.0, 0.0];
        let changes: Vec<usize> = (0..speeds.len()).map(|step| samples(1.0) + step * 9001).collect();
        let at = |speed| tape(speed).with(Param::Resolution, resolution);
        let out = Insert::new(1, at(1.0))
            .play_aligned(&chord, &changes, |insert, step| insert.settings = at(speeds[step]));
        assert_below(sharpest_corner(between(&out, 0.2, 4.0)), MAX_CORNER, resolution);
        assert_eq!(peak(between(&out, 3.15, 4.0)), 0.0);
    }
}

#[test]
fn each_bands_pitch_follows_its_own_speed() {
    let settings = changed(tape(1.0), &[(Param::Band4, 0.5), (Param::Band8, 1.5), (Param::Band10, 0.0)]);
    let input = tones(&[(250.0, 0.1), (1000.0, 0.1), (4000.0, 0.1), (15_000.0, 0.1)], 2.0);
    let spectrum =
        Spectrum::of(between(&render(&input, settings.with(Param::Engine, Engine::Bands)), 0.3, 1.1));
    for hz in [125.0, 1000.0, 6000.0] {
        assert_near(cents(spectrum.near(hz).0, hz), 0.0, 1.0, hz);
        assert_near(spectrum.level_db(hz), -20.0, 0.3, hz);
    }
    assert_below(spectrum.elsewhere_db(&[125.0, 1000.0, 6000.0]), -45.0, "the rest");
}

#[test]
fn channels_stay_apart_and_a_reset_leaves_no_trace() {
    let (music, settings) = (music(0.6, 4), tape(0.7).with(Param::Pitch, 3));
    let opposite: Vec<f32> = music.iter().map(|sample| -sample).collect();
    let mut insert = Insert::new(3, settings);
    let first = insert.play_channels(&[&music, &opposite, &silence(0.6)]);
    assert!(power(&first[0]) > 1e-4 && peak(&sum(&first[0], &first[1])) == 0.0 && peak(&first[2]) == 0.0);
    without_allocating(|| insert.processor.reset());
    assert!(insert.play_channels(&[&music, &opposite, &silence(0.6)]) == first);
}
