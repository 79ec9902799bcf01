//! What is heard around a cycle's line, with other features at work beside the cycle.

use std::f64::consts::TAU;

use heddle::{Engine, Param, Resolution, Settings};

use crate::measure::*;
use crate::play::*;
use crate::signals::*;

/// A tempo, and a sample rate.
const SONGS: [(f64, f64); 3] = [(120.0, 48_000.0), (133.0, 44_100.0), (171.0, 96_000.0)];

fn played(rate: f64, bpm: f64, input: &[f32], settings: Settings) -> Vec<f32> {
    let mut job = heddle::Job::from(settings.with(Param::Cycle, heddle::Cycle::Bar));
    job.bpm = bpm;
    render_at(rate, input, job)
}

fn slowed_bands(bands: usize) -> Settings {
    Param::BANDS[..bands]
        .iter()
        .fold(Settings::default().with(Param::Engine, Engine::Bands), |all, &band| all.with(band, 0.5))
}

/// The power of one frequency in these samples.
fn power_at(hz: f64, samples: &[f32], rate: f64) -> f64 {
    // Short windows, so that a note at either end counts in full.
    let length = (0.01 * rate) as usize;
    let of_window =
        |part: &[f32]| 10f64.powf(Spectrum::at(rate, part).strongest_in(hz - 1.0, hz + 1.0).1 / 10.0);
    samples.windows(length).step_by(length / 8).map(of_window).sum()
}

#[test]
fn at_half_time_the_slowed_note_lasts_until_the_line() {
    const NOTES: [f64; 5] = [330.0, 523.0, 784.0, 1245.0, 330.0];
    for_each_case(|subject, at| {
        let neutral = at(subject.neutral());
        for ((bpm, rate), half_time) in
            SONGS.into_iter().zip([(Param::Speed, 0.5), (Param::Shape, 1.0), (Param::Speed, 0.5)])
        {
            if half_time.0.why_unused(&neutral.with(Param::Cycle, heddle::Cycle::Bar)).is_some() {
                continue;
            }
            let melody = sampled(rate, 300.0 / bpm, |time| {
                let (beat, into) = ((time * bpm / 60.0) as usize, time % (60.0 / bpm));
                0.3 * (into / 0.005).min((60.0 / bpm - into) / 0.005).min(1.0)
                    * (TAU * NOTES[beat.min(4)] * into).sin()
            });
            let (out, line) =
                (played(rate, bpm, &melody, neutral.with(half_time.0, half_time.1)), 240.0 / bpm);
            let part = &out[((line - 0.06) * rate) as usize..((line - 0.01) * rate) as usize];
            let slowed = NOTES[1] * if neutral.tape { 0.5 } else { 1.0 };
            let other = db(power_at(NOTES[3], part, rate) / power_at(slowed, part, rate));
            assert_below(other, -15.0, format!("{} at {bpm} BPM", name(&neutral)));
        }
    });
}

#[test]
fn a_jump_fades_over_milliseconds_wherever_it_lies_between_two_frames() {
    for (resolution, bpm) in
        Resolution::ALL.iter().flat_map(|&at| [120.0, 120.2, 120.4, 120.6, 120.8].map(|bpm| (at, bpm)))
    {
        // The slowed note is steady at the line, and so is the one that the head jumps to.
        let line = 240.0 / bpm;
        let input = [sine(2000.0, 1.5), sine(5000.0, 1.0)].concat();
        let out = played(
            RATE,
            bpm,
            &input,
            Settings::default().with(Param::Speed, 0.5).with(Param::Resolution, resolution),
        );
        let [old, new] = [2000.0, 5000.0].map(|hz| envelope(&out, hz - 1400.0, hz + 1400.0));
        let level = |of: &[f32], ms: f64| f64::from(of[samples(line + ms / 1000.0)]) / 0.25;
        let levels = [level(&old, -7.0), level(&new, -7.0), level(&old, 0.5), level(&new, 0.5)];
        for (level, wanted) in levels.into_iter().zip([1.0, 0.0, 0.0, 1.0]) {
            assert_near(level, wanted, 0.1, format!("{levels:?} at {resolution} and {bpm} BPM"));
        }
    }
}

#[test]
fn bands_that_are_not_touched_are_the_input_around_a_line_with_tape_too() {
    // One hit is early, so the slow bands return for it.
    let mut input = tones(&[(55.0, 0.2), (110.0, 0.1), (1300.0, 0.1), (2100.0, 0.1)], 4.3);
    add_at(&mut input, 3.99, &hit(1));
    for_each_latency(|at| {
        for tape in [false, true] {
            let settings = at(slowed_bands(3).with(Param::Tape, tape));
            let late = lateness(&settings);
            let [out, wanted] =
                [&played(RATE, 120.0, &input, settings)[samples(late)..], &input].map(|sound| {
                    band(sound, 1000.0, 3000.0).iter().map(|value| value.re as f32).collect::<Vec<_>>()
                });
            for line in [2.0, 4.0] {
                let [out, wanted] = [&out, &wanted].map(|sound| between(sound, line - 0.1, line + 0.1));
                assert_below(error_db(out, wanted), -60.0, format!("{} at {line} s", name(&settings)));
            }
        }
    });
}

#[test]
fn a_hat_near_a_line_sounds_once_and_on_time_over_a_slowed_bass() {
    let hat: Vec<f32> = band(&hit(3), 3000.0, 16_000.0).iter().map(|value| value.re as f32).collect();
    for_each_latency(|at| {
        let settings = at(slowed_bands(5));
        for early in [0.048, 0.044, 0.04, 0.02, 0.01, 0.005, 0.0, -0.003] {
            let mut input = sine(110.0, 2.3);
            add_at(&mut input, 2.0 - early, &hat);
            let out = played(RATE, 120.0, &input, settings);
            let [out, wanted] = [&out[samples(lateness(&settings))..], &input]
                .map(|sound| between(&envelope(sound, 2500.0, 17_000.0), 1.9, 2.1).to_vec());
            assert_below(error_db(&out, &wanted), -25.0, format!("{}, {early} s early", name(&settings)));
        }
    });
}

#[test]
fn with_zero_latency_an_early_hit_is_heard_but_for_its_first_milliseconds() {
    let settings = Settings::default().with(Param::Speed, 0.5).with(Param::ZeroLatency, true);
    for early in [0.019, 0.012, 0.006] {
        let (input, onset) = (hits(&[2.0 - early], 2.3), 2.0 - early);
        let out = played(RATE, 120.0, &input, settings);
        let [out, wanted] = [&out, &input].map(|sound| between(sound, onset + 0.005, 2.01));
        assert_below(error_db(out, wanted), -20.0, early);
    }
}

#[test]
fn a_change_of_the_offset_does_not_depend_on_block_sizes() {
    let input = music(2.0, 5);
    for rate in [44_100.0, 48_000.0] {
        let [short, long] = [64, 512].map(|block| {
            let mut settings =
                Settings::default().with(Param::Speed, 0.5).with(Param::Cycle, heddle::Cycle::Quarter);
            let (mut processor, mut out) = (heddle::Processor::new(rate, 1).unwrap(), input.clone());
            for (index, part) in out.chunks_mut(block).enumerate() {
                let time = index * block;
                settings.set(Param::GridOffset, if time < 30_720 { 0.0 } else { 37.3 });
                let mut transport = heddle::Transport::default();
                (transport.tempo, transport.beat) = (Some(120.0), Some(2.0 * time as f64 / rate));
                processor.process(&mut [part], &settings, &transport);
            }
            out
        });
        assert_below(error_db(&short, &long), -100.0, rate);
    }
}
