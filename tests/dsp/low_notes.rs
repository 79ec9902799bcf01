//! Chords and bass at every resolution, through an insert, which cannot see the future.

use std::f64::consts::TAU;

use heddle::{Engine, Param, Resolution, Settings};

use crate::measure::*;
use crate::play::*;
use crate::signals::*;

/// The first harmonics of notes, each falling as a sawtooth's do.
fn harmonics(notes_hz: &[f64], count: u32) -> Vec<(f64, f64)> {
    let series = |&hz: &f64| (1..=count).map(move |order| (hz * f64::from(order), 0.1 / f64::from(order)));
    notes_hz.iter().flat_map(series).collect()
}

/// With all its harmonics in phase, so that each period has a sharp edge.
fn sawtooths(notes_hz: &[f64], seconds: f64) -> Vec<f32> {
    let partials = harmonics(notes_hz, 90);
    sampled(RATE, seconds, |time| partials.iter().map(|(hz, level)| level * (TAU * hz * time).sin()).sum())
}

/// What lies away from these partials once `map` has moved them, from 0.5 s on.
fn stray_db(out: &[f32], partials: &[(f64, f64)], map: impl Fn(f64) -> f64) -> f64 {
    let wanted: Vec<f64> = partials.iter().map(|&(hz, _)| map(hz)).collect();
    Spectrum::of(between(out, 0.5, 1.9)).elsewhere_db(&wanted)
}

fn transposing(semitones: f64) -> impl Fn(f64) -> f64 {
    move |hz| hz * (semitones / 12.0).exp2()
}

fn live(engine: Engine, changes: &[(Param, f64)]) -> Settings {
    using(engine, changes).with(Param::Resolution, Resolution::Live)
}

const TRIAD: [f64; 3] = [98.0, 146.83, 246.94];

#[test]
fn a_transposed_chord_is_clean_at_every_resolution() {
    let partials = harmonics(&TRIAD[..2], 2).into_iter().chain(harmonics(&TRIAD[2..], 8)).collect::<Vec<_>>();
    for &resolution in Resolution::ALL {
        for (engine, pitch) in
            [(Engine::Envelope, -2.0), (Engine::Bands, 7.0), (Engine::Warp, -12.0), (Engine::Partials, 3.0)]
        {
            let settings = using(engine, &[(Param::Pitch, pitch)]).with(Param::Resolution, resolution);
            let out = stream(&tones(&partials, 2.0), settings);
            assert_below(stray_db(&out, &partials, transposing(pitch)), -35.0, name(&settings));
        }
    }
}

#[test]
fn a_fifth_in_the_bass_is_transposed_cleanly_at_fine() {
    let partials = harmonics(&[41.2, 61.8], 8);
    let out = stream(&tones(&partials, 2.0), using(Engine::Envelope, &[(Param::Pitch, -2.0)]));
    assert_below(stray_db(&out, &partials, transposing(-2.0)), -20.0, "between the partials");
}

#[test]
fn the_periods_of_a_low_sawtooth_are_not_taken_for_hits() {
    let saw = sawtooths(&[41.2], 2.0);
    for &resolution in Resolution::ALL {
        for (speed, pitch) in [(1.0, -2.0), (0.8, 0.0)] {
            let settings = using(Engine::Envelope, &[(Param::Speed, speed), (Param::Pitch, pitch)]);
            let out = stream(&saw, settings.with(Param::Resolution, resolution));
            let stray = stray_db(&out, &harmonics(&[41.2], 90), transposing(pitch));
            assert_below(stray, -35.0, format!("{resolution} at {speed} and {pitch}"));
        }
    }
}

#[test]
fn the_high_harmonics_of_a_detuned_bass_stay_lines() {
    let out = render(&sawtooths(&[43.6, 44.1], 2.0), using(Engine::Envelope, &[(Param::Speed, 0.6)]));
    let spectrum = Spectrum::of(between(&out, 1.0, 2.6));
    // The two of each harmonic lie within a third of the spacing from their mean.
    let (mut lines, mut gaps) = (0.0, 0.0);
    for hz in (16..28).map(|order| 43.85 * f64::from(order)) {
        lines += spectrum.power_in(hz - 13.0, hz + 13.0);
        gaps += spectrum.power_in(hz + 13.0, hz + 30.85);
    }
    assert_below(db(gaps / lines), -20.0, "between the harmonics from 700 to 1200 Hz");
}

#[test]
fn at_live_a_static_warp_detunes_a_chord_and_a_freeze_holds_it() {
    let partials = harmonics(&TRIAD, 2);
    let (chord, ratio) = (tones(&partials, 2.0), (100f64 / 1200.0).exp2());
    let warped = stream(&chord, live(Engine::Warp, &[(Param::Warp, 100.0)]));
    assert_below(stray_db(&warped, &partials, |hz| hz * ratio), -35.0, "warped");
    for engine in [Engine::Envelope, Engine::Bands, Engine::Partials, Engine::Warp] {
        let mut insert = Insert::new(1, live(engine, &[]));
        let frozen = insert.play_aligned(&chord, &[samples(0.3)], |insert, _| insert.settings.freeze = true);
        assert_below(stray_db(&frozen, &partials, |hz| hz), -20.0, format!("{engine} frozen"));
        for &(hz, level) in &partials {
            assert_near(
                Spectrum::of(between(&frozen, 0.5, 1.9)).level_db(hz),
                db(level * level),
                2.0,
                format!("{engine} at {hz} Hz"),
            );
        }
    }
}

#[test]
fn at_live_partials_track_a_bass_line() {
    let notes = [41.2, 55.0, 49.0];
    let line = notes.map(|hz| tones(&harmonics(&[hz], 4), 0.7)).concat();
    let out =
        stream(&line, live(Engine::Partials, &[(Param::PartialResidual, 0.0), (Param::PartialShift, 10.0)]));
    for (hz, index) in notes.into_iter().zip(0..) {
        let spectrum =
            Spectrum::of(between(&out, 0.7 * f64::from(index) + 0.2, 0.7 * f64::from(index) + 0.65));
        for (hz, level) in harmonics(&[hz], 4) {
            let (found, found_db) = spectrum.near(hz + 10.0);
            assert_near(found, hz + 10.0, 0.5, "hertz");
            assert_near(found_db, db(level * level), 1.5, format!("dB at {hz} Hz"));
        }
    }
}

#[test]
fn at_live_the_lowest_bands_keep_a_bass_note_apart_from_its_octave() {
    let mut note = tones(&[(62.0, 0.2), (124.0, 0.2)], 2.0);
    note[samples(0.8)..].fill(0.0);
    let out = stream(&note, live(Engine::Bands, &[(Param::Band2, 0.5)]));
    let (both, slowed) = (Spectrum::of(between(&out, 0.2, 0.7)), Spectrum::of(between(&out, 1.0, 1.5)));
    for (spectrum, hz) in [(&both, 62.0), (&both, 124.0), (&slowed, 62.0)] {
        assert_near(spectrum.level_db(hz), db(0.04), 1.0, hz);
    }
    assert_below(slowed.level_db(124.0), db(0.04) - 35.0, "the octave, once it has ended");
}

#[test]
fn at_live_a_muted_chord_stops_within_the_latency_and_a_bend_is_followed() {
    let mut muted = tones(&harmonics(&TRIAD, 12), 1.2);
    muted[samples(1.0)..].fill(0.0);
    for pitch in [-12.0, -2.0, 7.0] {
        let out = stream(&muted, live(Engine::Envelope, &[(Param::Pitch, pitch)]));
        assert_below(db(power(between(&out, 1.015, 1.03)) / power(between(&out, 0.5, 1.0))), -60.0, pitch);
    }
    // A whole tone in 0.15 s.
    let (bend, mut turns) = (|time: f64| 200.0 * ((time - 0.5) / 0.15).clamp(0.0, 1.0), 0.0);
    let bent = sampled(RATE, 1.2, |time| {
        turns += 330.0 * (bend(time) / 1200.0).exp2() / RATE;
        0.2 * (TAU * turns).sin()
    });
    let curve = pitch_curve(&stream(&bent, live(Engine::Envelope, &[(Param::Pitch, -2.0)])), 330.0);
    for time in (45..75).map(|step| f64::from(step) / 100.0) {
        let part = between(&curve, time - 0.005, time + 0.005);
        assert_near(f64::from(part.iter().sum::<f32>()) / part.len() as f64, bend(time) - 200.0, 10.0, time);
    }
}

#[test]
fn no_input_makes_the_prediction_run_away() {
    let random = &mut Random(1);
    let loud = sampled(RATE, 0.4, |_| if random.below(2) == 0 { -1.0 } else { 1.0 });
    let parts = [
        silence(0.3),
        tones(&[(1000.0, 1.0)], 0.4),
        vec![1.0; samples(0.4)],
        loud,
        tones(&[(31.0, 1e-6)], 0.4),
        hits(&[0.1], 0.3),
    ];
    let sound = [parts.concat(), silence(0.6)].concat();
    for &resolution in Resolution::ALL {
        for pitch in [-12.0, 5.0] {
            let out = stream(
                &sound,
                using(Engine::Envelope, &[(Param::Pitch, pitch)]).with(Param::Resolution, resolution),
            );
            assert_below(peak(between(&out, 0.0, 1.0)), 3.0, format!("{resolution}: a tone and an offset"));
            assert_below(db(power(between(&out, 1.1, 1.5))), 1.5, format!("{resolution}: noise"));
            assert_below(peak(between(&out, 1.7, 1.9)), 1e-5, format!("{resolution}: a faint tone after it"));
            assert_eq!(
                [peak(between(&out, 0.0, 0.15)), peak(between(&out, 2.5, 2.8))],
                [0.0; 2],
                "{resolution}"
            );
        }
    }
}

#[test]
fn low_notes_are_clean_at_live_at_low_sample_rates_too() {
    for rate in [8000.0, 11_025.0, 16_000.0, 22_050.0, 32_000.0] {
        for partials in [harmonics(&[110.0], 8), harmonics(&TRIAD, 2)] {
            let out = render_at(
                rate,
                &tones_at(rate, &partials, 2.0),
                live(Engine::Envelope, &[(Param::Pitch, -2.0)]),
            );
            let wanted: Vec<f64> = partials.iter().map(|&(hz, _)| transposing(-2.0)(hz)).collect();
            let steady = &out[(0.5 * rate) as usize..(1.9 * rate) as usize];
            assert_below(
                Spectrum::at(rate, steady).elsewhere_db(&wanted),
                -45.0,
                format!("{rate} Hz, {}", partials.len()),
            );
        }
    }
}

#[test]
fn long_frames_of_any_length_take_over_from_short_ones() {
    for rate in [8000.0, 11_025.0, 12_000.0, 16_000.0, 22_050.0, 24_000.0, 32_000.0] {
        // After the hit, the short frames hand the whole spectrum on.
        let mut input = tones_at(rate, &harmonics(&[110.0], 8), 1.5);
        add_at(&mut input, 0.1, &hit(1)[..2000]);
        for_each_latency(|at| {
            let settings = at(using(Engine::Envelope, &[(Param::Freeze, 1.0), (Param::HitTrigger, -36.0)]));
            assert!(peak(&render_at(rate, &input, settings)) > 0.01, "{rate} Hz, {}", name(&settings));
        });
    }
}
