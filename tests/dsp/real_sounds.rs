//! What recordings ask of the stretcher: noise that stays noise, channels that differ, and close tones.

use heddle::{Engine, Job, Param, Resolution, Settings};

use crate::measure::*;
use crate::play::*;
use crate::signals::*;

/// What half-second spectra lose in flatness from 1 to 6 kHz, against noise's own -2.5 dB.
pub fn lost_flatness_db(signal: &[f32]) -> f64 {
    let of_half_second = |part: &[f32]| {
        let magnitudes = spectrogram(part, part.len());
        let powers = || magnitudes[500..3000].iter().map(|&magnitude| f64::from(magnitude).powi(2) / 2500.0);
        db(powers().sum()) - powers().map(|power| db(2500.0 * power) / 2500.0).sum::<f64>() - 2.5
    };
    let losses: Vec<f64> = signal.chunks_exact(samples(0.5)).map(of_half_second).collect();
    losses.iter().sum::<f64>() / losses.len() as f64
}

/// A second and a half at this speed, from 0.4 s into the signal.
pub fn slowed(signal: &[f32], settings: Settings, speed: f64) -> Vec<f32> {
    let mut job = Job::from(settings);
    let (param, from, to) = if speed == 0.0 { (Param::Freeze, 0.0, 1.0) } else { (Param::Speed, 1.0, speed) };
    (job.automation, job.length) = (vec![(0.4, param, from), (0.401, param, to)], Some(samples(2.1)));
    render(signal, job).split_off(samples(0.6))
}

#[test]
fn frozen_or_slowed_noise_stays_noise_at_its_level_in_every_engine() {
    let noise = noise(0.1, 1.0, 1);
    for settings in polyphonic_engines() {
        for speed in [0.0, 0.01, 0.2]
            .into_iter()
            .filter(|&speed| speed == 0.0 || Param::Speed.why_unused(&settings).is_none())
        {
            let (out, what) = (slowed(&noise, settings, speed), format!("{} at {speed}", name(&settings)));
            assert_below(lost_flatness_db(&out), 1.0, &what);
            assert_near(db(power(&out) / power(&noise)), 0.0, 0.7, &what);
        }
        assert!(
            lost_flatness_db(&slowed(&noise, settings.with(Param::Diffuse, 0), 0.0)) > 20.0,
            "{}",
            name(&settings)
        );
    }
    for (resolution, pitch) in
        [(Resolution::Balanced, 0), (Resolution::Live, 0), (Resolution::Fine, 12), (Resolution::Fine, -7)]
    {
        let out = slowed(
            &noise,
            Settings::for_files().with(Param::Resolution, resolution).with(Param::Pitch, pitch),
            0.0,
        );
        assert_below(lost_flatness_db(&out), 1.0, format!("{resolution}, {pitch} semitones"));
    }
}

#[test]
fn a_frozen_chord_with_breath_keeps_steady_notes_and_moving_air() {
    let notes = [110.0, 164.8, 277.2, 440.0, 659.3];
    let source = sum(&tones(&notes.map(|hz| (hz, 0.1)), 1.0), &noise(0.01, 1.0, 2));
    for settings in stretching_engines() {
        let out = slowed(&source, settings, 0.0);
        assert_below(lost_flatness_db(&out), 1.0, name(&settings));
        for hz in notes {
            assert_below(
                wobble_db(between(&envelope(&out, hz - 20.0, hz + 20.0), 0.3, 1.2)),
                0.5,
                format!("{} at {hz} Hz", name(&settings)),
            );
            assert_near(
                Spectrum::of(&out).level_db(hz),
                -20.0,
                1.0,
                format!("{} at {hz} Hz", name(&settings)),
            );
        }
    }
}

#[test]
fn at_full_diffusion_a_slowed_tone_is_a_narrow_band_of_noise_at_its_level() {
    let source = tones(&[(1000.0, 0.1), (1500.0, 0.1), (2100.0, 0.1), (2900.0, 0.1)], 1.0);
    for settings in stretching_engines() {
        let out = slowed(&source, settings.with(Param::Diffuse, 1), 0.02);
        assert_near(db(power(&out) / power(&source)), 0.0, 2.0, name(&settings));
        assert!(wobble_db(between(&envelope(&out, 950.0, 1050.0), 0.1, 1.4)) > 6.0, "{}", name(&settings));
        assert_below(db(power(&envelope(&out, 1060.0, 1440.0)) / power(&out)), -30.0, name(&settings));
    }
}

#[test]
fn diffusion_leaves_neutral_and_hurried_sound_alone_and_keeps_the_contract() {
    let (music, settings) = (music(0.5, 3), Settings::for_files());
    for speed in [1.0, 1.3] {
        let [none, all] = [0, 1]
            .map(|diffuse| render(&music, settings.with(Param::Speed, speed).with(Param::Diffuse, diffuse)));
        assert!(none == all, "{speed}");
    }
    let (opposite, slow): (Vec<f32>, _) = (
        music.iter().map(|sample| -sample).collect(),
        changed(settings, &[(Param::Speed, 0.1), (Param::Diffuse, 0.8)]),
    );
    let [out, again] = [480, 37].map(|block| {
        Insert { block, ..Insert::new(3, slow) }.play_channels(&[&music, &opposite, &silence(0.5)])
    });
    assert!(out == again && out[0].iter().zip(&out[1]).all(|(a, b)| *a == -b) && peak(&out[2]) == 0.0);
    assert!(power(&out[0]) > 1e-4);
}

#[test]
fn close_notes_in_different_channels_stay_in_tune() {
    for (engine, &resolution) in
        [Engine::Envelope, Engine::Bands, Engine::Warp].into_iter().zip(Resolution::ALL[..2].iter().cycle())
    {
        for (notes, speed, pitch) in
            [([110.0, 123.47], 0.5, 0.0), ([220.0, 233.08], 1.0, 5.0), ([1046.5, 1060.0], 1.5, 0.0)]
        {
            let settings = using(engine, &[(Param::Speed, speed), (Param::Pitch, pitch)])
                .with(Param::Resolution, resolution);
            let out = heddle::render(&notes.map(|hz| sine(hz, 2.0)).to_vec(), RATE, settings).unwrap();
            for (out, hz) in out.iter().zip(notes) {
                let heard = Spectrum::of(between(out, 0.4 / speed, 1.8 / speed)).strongest_hz();
                assert_near(cents(heard, hz), 100.0 * pitch, 1.0, format!("{} at {hz} Hz", name(&settings)));
            }
        }
    }
}

#[test]
fn a_surround_centre_stays_clean_beside_music() {
    let harmonics: Vec<(f64, f64)> =
        (1..=24).map(|order| (140.0 * f64::from(order), 0.1 / f64::from(order))).collect();
    let mut channels: Vec<Vec<f32>> = (0..6).map(|seed| music(3.0, seed)).collect();
    channels[2] = tones(&harmonics, 3.0);
    let out = heddle::render(&channels, RATE, Settings::for_files().with(Param::Speed, 0.8)).unwrap();
    // Each of these covers 1.6 Hz to both sides, so that together they cover 6 Hz.
    let partials: Vec<f64> =
        harmonics.iter().flat_map(|harmonic| [-4.4, -1.5, 1.5, 4.4].map(|off| harmonic.0 + off)).collect();
    assert_below(Spectrum::of(between(&out[2], 0.5, 3.3)).elsewhere_db(&partials), -45.0, "the centre");
}

#[test]
fn two_close_tones_are_both_held_by_a_freeze() {
    for start in [0, 500, 1100, 1700] {
        let out = slowed(&tones(&[(375.0, 0.2), (396.0, 0.2)], 1.0)[start..], Settings::for_files(), 0.0);
        for hz in [375.0, 396.0] {
            let (heard, level) = Spectrum::of(&out).strongest_in(hz - 8.0, hz + 8.0);
            assert_near(cents(heard, hz), 0.0, 5.0, hz);
            assert_near(level, db(0.04), 1.0, hz);
        }
    }
}

#[test]
fn a_tone_is_whole_wherever_it_lies_on_the_crossover_to_short_frames() {
    for (speed, pitch) in [(0.6, 0.0), (1.6, 0.0), (1.0, 4.0)] {
        for hz in (680..=850).step_by(17).map(f64::from) {
            let (tone, heard) = (sine(hz, 1.0), hz * (pitch / 12.0_f64).exp2());
            let out = render(&tone, using(Engine::Envelope, &[(Param::Speed, speed), (Param::Pitch, pitch)]));
            let (steady, what) = (between(&out, 0.15 / speed, 0.9 / speed), format!("{hz} Hz at {speed}"));
            assert_near(db(power(steady) / power(&tone)), 0.0, 0.3, &what);
            assert_below(Spectrum::of(steady).elsewhere_db(&[heard]), -45.0, &what);
        }
    }
}

#[test]
fn at_speed_4_a_note_near_anothers_harmonic_keeps_its_pitch() {
    let harmonics = (1..=9).map(|order| (94.5 * f64::from(order), 0.05));
    let source = tones(&harmonics.chain([(1133.0, 0.05)]).collect::<Vec<_>>(), 5.0);
    let out = render(&source, Settings::for_files().with(Param::Speed, 4));
    assert_near(Spectrum::of(between(&out, 0.1, 1.1)).strongest_in(1100.0, 1170.0).0, 1133.0, 0.2, "hertz");
}
