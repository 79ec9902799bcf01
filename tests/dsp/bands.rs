//! Frequency-dependent time-scale modification.

use heddle::{Engine, Job, Param, Settings};

use crate::measure::*;
use crate::play::*;
use crate::signals::*;

const EDGES_HZ: [f64; 11] = [0.0, 44.0, 88.0, 177.0, 354.0, 707.0, 1414.0, 2828.0, 5657.0, 11314.0, 22_000.0];

fn with_bands(speeds: [f64; 10]) -> Settings {
    let mut settings = using(Engine::Bands, &[]);
    settings.bands = speeds;
    settings
}

/// When a band first comes within 10 dB of its loudest.
fn arrival(signal: &[f32], from_hz: f64, to_hz: f64) -> f64 {
    let level = envelope(signal, from_hz, to_hz);
    let threshold = 0.316 * peak(&level) as f32;
    level.iter().position(|&level| level > threshold).unwrap() as f64 / RATE
}

#[test]
fn each_band_of_a_burst_arrives_by_its_own_speed() {
    let speeds = [1.0, 0.9, 1.1, 0.7, 0.5, 2.0, 0.8, 1.25, 0.6, 1.5];
    let burst = hits(&[1.0], 1.5);
    let out = render(&burst, with_bands(speeds));
    assert_eq!(out.len(), samples(3.0));
    for band in 4..10 {
        let (from, to) = (EDGES_HZ[band], EDGES_HZ[band + 1]);
        assert_near(arrival(&out, from, to), 1.0 / speeds[band], 0.005, format!("band {}", band + 1));
    }
}

#[test]
fn a_tone_on_an_edge_neither_doubles_nor_beats() {
    for (edge, edge_hz) in EDGES_HZ.iter().enumerate().take(10).skip(1) {
        for offset_hz in [-4.0, 0.0, 3.0] {
            let speeds = std::array::from_fn(|band| if band < edge { 0.6 } else { 1.3 });
            let hz = edge_hz + offset_hz;
            let level = envelope(&render(&sine(hz, 3.0), with_bands(speeds)), hz - 30.0, hz + 30.0);
            let steady = between(&level, 0.5, 1.9);
            assert_near(db(power(steady)), db(0.0625), 1.0, hz);
            assert_below(wobble_db(steady), 1.0, hz);
        }
    }
}

#[test]
fn one_common_speed_sounds_as_envelope_does() {
    let music = music(1.0, 1);
    assert!(
        render(&music, with_bands([0.75; 10]))
            == render(&music, using(Engine::Envelope, &[(Param::Speed, 0.75)]))
    );
}

#[test]
fn tones_in_bands_of_different_speeds_stay_pure() {
    let partials = [62.0, 125.0, 250.0, 500.0, 1000.0, 2000.0, 4000.0, 8000.0, 16_000.0].map(|hz| (hz, 0.05));
    let out = render(&tones(&partials, 2.0), with_bands(std::array::from_fn(|band| 0.6 + 0.1 * band as f64)));
    let spectrum = Spectrum::of(between(&out, 0.3, 1.1));
    assert_below(spectrum.elsewhere_db(&partials.map(|partial| partial.0)), -45.0, "off the tones");
    partials.iter().for_each(|&(hz, level)| assert_near(spectrum.level_db(hz), db(level * level), 0.3, hz));
}

#[test]
fn a_result_lasts_as_long_as_its_slowest_moving_band() {
    let mut speeds = [1.0; 10];
    (speeds[2], speeds[7]) = (0.0, 0.4);
    assert_eq!(render(&silence(1.0), with_bands(speeds).with(Param::Speed, 2)).len(), samples(1.25));
}

/// The paper's figure 5: 1,025 regions with speeds from 50 to 200 %.
fn sweep(speed_of: impl Fn(f64) -> f64) -> Job {
    let mut job = Job::from(using(Engine::Bands, &[]));
    job.regions = (0..1025)
        .map(|region| {
            (f64::from(region + 1) * 24_000.0 / 1025.0, speed_of(0.5 + 1.5 * f64::from(region) / 1024.0))
        })
        .collect();
    job
}

#[test]
fn a_tone_keeps_its_pitch_and_level_with_one_region_per_bin() {
    let mut job = Job::from(using(Engine::Bands, &[]));
    let width = job.bin_width(RATE).unwrap();
    job.regions =
        (1..200).map(|bin| ((f64::from(bin) - 0.5) * width, 0.6 + 0.001 * f64::from(bin))).collect();
    let out = render(&sine(503.0, 1.5), job);
    let spectrum = Spectrum::of(between(&out, 0.5, 1.8));
    assert_below(spectrum.elsewhere_db(&[503.0]), -25.0, "off the tone");
    assert_near(spectrum.level_db(503.0), db(0.0625), 1.0, "the level");
}

#[test]
fn a_sweep_of_1025_regions_arrives_on_time_and_its_inverse_undoes_it() {
    let mut burst = silence(1.5);
    add_at(&mut burst, 1.0, &noise(0.2, 0.02, 1));
    let swept = render(&burst, sweep(|speed| speed));
    for hz in [1000.0, 3000.0, 8000.0, 14_000.0, 22_000.0] {
        let heard = centre_seconds(&envelope(&swept, hz - 120.0, hz + 120.0));
        assert_near(heard, 1.01 / (0.5 + 1.5 * hz / 24_000.0), 0.02, hz);
    }
    let mut inverse = sweep(|speed| 1.0 / speed);
    inverse.length = Some(samples(2.0));
    let restored = render(&swept, inverse);
    let energy = |signal: &[f32]| power(signal) * signal.len() as f64;
    assert!(energy(between(&restored, 0.95, 1.07)) > 0.9 * energy(&restored));
    assert_near(db(energy(&restored) / energy(&burst)), 0.0, 6.0, "the energy");
}

#[test]
fn a_band_that_pauses_is_played_to_its_end() {
    let mut job = Job::from(using(Engine::Bands, &[]));
    job.automation = vec![(2.0, Param::Band4, 0.0), (2.0, Param::Band4, 1.0)];
    assert_eq!(render(&silence(1.0), job).len(), samples(3.0));
}
