//! What holds for every engine at every resolution.

use heddle::{Engine, Param, Processor, Resolution, Settings};

use crate::measure::*;
use crate::play::*;
use crate::signals::*;

#[test]
fn every_engine_is_under_the_contract() {
    for engine in Engine::ALL {
        assert!(ENGINES.iter().any(|subject| subject.engine == *engine), "{engine} is missing");
    }
}

#[test]
fn neutral_settings_give_the_input_after_the_reported_latency() {
    let (music, chord) = (music(1.0, 1), tones(&[(700.0, 0.2), (1900.0, 0.1), (5000.0, 0.05)], 1.0));
    for_each_case(|subject, at| {
        let settings = at(subject.neutral()).with(Param::Cycle, heddle::Cycle::Eighth);
        let (error, most) = match subject.null_db {
            Some(most) => (error_db(&stream(&music, settings), &music), most),
            None => {
                let out = stream(&chord, settings.with(Param::PartialResidual, 0));
                (
                    error_db(
                        between(&out[samples(lateness(&settings))..], 0.2, 0.8),
                        between(&chord, 0.2, 0.8),
                    ),
                    -30.0,
                )
            }
        };
        assert_below(error, most, name(&settings));
    });
}

#[test]
fn neutral_settings_give_the_input_again_after_others() {
    let music = music(4.0, 1);
    for_each_case(|subject, at| {
        let Some(most) = subject.null_db else { return };
        let cycling = |settings| at(settings).with(Param::Cycle, heddle::Cycle::Quarter);
        let mut insert = Insert::of_subject(1, cycling(subject.busy()));
        let out = insert
            .play_aligned(&music, &[samples(0.7)], |insert, _| insert.settings = cycling(subject.neutral()));
        assert_below(
            error_db(between(&out, 3.0, 4.0), between(&music, 3.0, 4.0)),
            most,
            name(&insert.settings),
        );
    });
}

#[test]
fn latency_keeps_its_limits_at_every_rate() {
    for rate in [8_000.0, 44_100.0, 48_000.0, 88_200.0, 192_000.0] {
        let processor = Processor::new(rate, 1).unwrap();
        for (&resolution, most_ms) in Resolution::ALL.iter().zip([120.0, 60.0, 15.0]) {
            assert_below(processor.latency(resolution) as f64 * 1000.0 / rate, most_ms, resolution);
        }
    }
}

#[test]
fn a_change_of_pitch_adds_no_latency() {
    let burst = sampled(RATE, 1.0, |time| (6000.0 * time).sin() * (-((time - 0.5) / 0.04).powi(2)).exp());
    for_each_case(|subject, at| {
        let settings = at(subject.busy()).with(Param::Speed, 1);
        assert_near(
            centre_seconds(&stream(&burst, settings)),
            0.5 + lateness(&settings),
            0.002,
            name(&settings),
        );
    });
}

#[test]
fn the_dry_signal_and_bypass_have_the_same_latency() {
    let music = music(0.4, 2);
    for_each_case(|subject, at| {
        for change in [(Param::Mix, 0.0), (Param::Bypass, 1.0)] {
            let settings = changed(at(subject.busy()), &[change]);
            assert!(stream(&music, settings) == music, "{}", name(&settings));
        }
    });
}

#[test]
fn mix_and_gain_scale_as_they_say() {
    let (music, busy) = (music(0.5, 2), ENGINES[0].busy());
    let wanted: Vec<f32> =
        music.iter().zip(stream(&music, busy)).map(|(dry, wet)| 0.1 * (0.75 * dry + 0.25 * wet)).collect();
    let out = stream(&music, changed(busy, &[(Param::Mix, 0.25), (Param::Gain, -20.0)]));
    assert_below(error_db(&out, &wanted), -120.0, "a quarter wet, at -20 dB");
}

#[test]
fn the_output_does_not_depend_on_block_sizes() {
    let music = music(0.9, 3);
    for_each_case(|subject, at| {
        let play = |next_size: &mut dyn FnMut() -> usize| {
            let mut insert =
                Insert::of_subject(1, at(subject.busy()).with(Param::Cycle, heddle::Cycle::Eighth));
            (insert.transport.tempo, insert.transport.beat) = (Some(133.0), Some(-0.3));
            let mut out = music.clone();
            for (index, mut rest) in out.chunks_mut(14_321).enumerate() {
                insert.settings.pitch += index as f64;
                insert.settings.gain -= index as f64;
                if index == 2 {
                    insert.processor.note_on(64);
                }
                while !rest.is_empty() {
                    insert.process(&mut [rest.split_off_mut(..next_size().min(rest.len())).unwrap()]);
                }
            }
            out
        };
        let mut random = Random(1);
        let uneven = play(&mut || random.pick(&[0, 1, 1, 2, 37, 64, 511, 3000]));
        assert!(uneven == play(&mut || 4096), "{}", name(&at(subject.busy())));
    });
}

#[test]
#[should_panic(expected = "the audio thread allocated")]
fn an_allocation_is_caught() {
    without_allocating(|| std::hint::black_box(vec![0u8; 16]));
}

#[test]
fn switching_engine_or_resolution_neither_allocates_nor_clicks() {
    let chord = tones(&[(220.0, 0.2), (550.0, 0.1)], 1.0);
    let mut insert = Insert::new(1, Settings::default());
    insert.processor.note_on(60);
    let mut out = Vec::new();
    let mut cases = Vec::new();
    for_each_case(|subject, at| cases.push(at(subject.busy()).with(Param::Speed, 1)));
    let mut random = Random(2);
    for settings in cases.iter().copied().chain((0..24).map(|_| random.pick(&cases))) {
        insert.settings = changed(settings, &Param::BANDS.map(|band| (band, 1.0)));
        out.extend(insert.play(between(&chord, 0.0, 0.2)));
    }
    let out = &out[samples(0.4)..];
    assert_below(sharpest_corner(out), MAX_CORNER, "a corner");
    assert!(out.chunks(samples(0.05)).all(|part| peak(part) > 0.05), "the sound drops out");
    without_allocating(|| insert.processor.reset());
}

#[test]
fn no_control_clicks() {
    let chord = tones(&[(220.0, 0.2), (550.0, 0.1)], 1.0);
    for_each_case(|subject, at| {
        let base =
            at(subject.neutral()).with(Param::Cycle, heddle::Cycle::Free).with(Param::CycleLength, 0.25);
        let base = base.with(Param::VibratoDepth, 30);
        let mut insert = Insert::of_subject(1, base);
        // Far enough in that no playhead gets back to the signal's own abrupt start.
        (0..2).for_each(|_| drop(insert.play(&chord)));
        let mut tail = insert.play(&chord[..samples(0.3)]);
        let is_in_play = |engine| engine == base.engine || (engine == Engine::Warp && base.add_warp);
        for &param in Param::ALL.iter().filter(|param| param.engine().is_none_or(is_in_play)).skip(2) {
            let (least, most) = match param {
                Param::Pitch => (-12.0, 7.0),
                // A faster tape lifts the tones to where they have corners of their own.
                Param::Speed if base.tape => (0.0, 2.0),
                Param::Gain => (-24.0, 3.0),
                Param::Warp => (-700.0, 700.0),
                Param::PartialShift => (-300.0, 300.0),
                _ => param.range().into_inner(),
            };
            for value in [most, least, base.get(param)] {
                insert.settings.set(param, value);
                tail = [&tail[tail.len() - 4..], &insert.play(&chord[..samples(0.2)])].concat();
                assert_below(
                    sharpest_corner(&tail),
                    MAX_CORNER,
                    format!("{} with {} at {value}", name(&base), param.id()),
                );
            }
        }
    });
}

#[test]
fn equal_opposite_and_silent_channels_stay_so() {
    let music = music(0.6, 4);
    let opposite: Vec<f32> = music.iter().map(|sample| -sample).collect();
    for_each_case(|subject, at| {
        let settings = at(subject.busy());
        let out = Insert::of_subject(4, settings).play_channels(&[&music, &music, &opposite, &silence(0.6)]);
        assert!(power(&out[0]) > 1e-4, "{} is silent", name(&settings));
        assert!(out[0] == out[1], "{} is unequal", name(&settings));
        assert!(
            out[0].iter().zip(&out[2]).all(|(a, b)| *a == -b) && peak(&out[3]) == 0.0,
            "{}",
            name(&settings)
        );
    });
}

#[test]
fn sample_rates_sound_alike() {
    for_each_case(|subject, at| {
        let settings = at(subject.busy()).with(Param::VibratoDepth, 0);
        let measure = |rate: f64| {
            let out = render_at(rate, &tones_at(rate, &[(1000.0, 0.25)], 0.6), settings);
            Spectrum::at(rate, &out[(0.15 * rate) as usize..(0.45 * rate) as usize])
                .strongest_in(500.0, 2000.0)
        };
        let (hz, level) = measure(RATE);
        for rate in [44_100.0, 96_000.0, 192_000.0] {
            let (other_hz, other_level) = measure(rate);
            assert_near(cents(other_hz, hz), 0.0, 0.5, format!("{} at {rate}: cents", name(&settings)));
            assert_near(other_level, level, 0.3, format!("{} at {rate}: dB", name(&settings)));
        }
    });
}

#[test]
fn what_is_shifted_past_nyquist_does_not_alias() {
    let tone = sine(15_000.0, 0.6);
    for settings in stretching_engines().chain([Settings::for_files().with(Param::Solo, true)]) {
        for &resolution in Resolution::ALL {
            let settings = settings.with(Param::Resolution, resolution).with(Param::Pitch, 12);
            assert_below(
                db(power(between(&render(&tone, settings), 0.2, 0.4)) / power(&tone)),
                -70.0,
                name(&settings),
            );
        }
    }
}

#[test]
fn samples_that_are_not_finite_count_as_silence() {
    let (mut clean, mut hostile) = (music(0.6, 5), music(0.6, 5));
    for (index, value) in [(0, f32::NAN), (5000, f32::INFINITY), (5001, f32::NEG_INFINITY), (9999, f32::NAN)]
    {
        (clean[index], hostile[index]) = (0.0, value);
    }
    for_each_case(|subject, at| {
        let settings = at(subject.busy()).with(Param::Mix, 0.5);
        assert!(stream(&hostile, settings) == stream(&clean, settings), "{}", name(&settings));
        assert!(render(&hostile, settings) == render(&clean, settings), "{}", name(&settings));
    });
}

#[test]
fn denormal_numbers_are_flushed_on_the_way_in_and_none_comes_out() {
    let mut sound = music(0.6, 5);
    sound[4800..].fill(0.0);
    let mut fading = sound.clone();
    fading[4800..].iter_mut().step_by(3).for_each(|sample| *sample = f32::MIN_POSITIVE / 2.0);
    for subject in subjects() {
        let out = stream(&fading, subject.busy());
        assert!(
            out == stream(&sound, subject.busy()) && !out.iter().any(|sample| sample.is_subnormal()),
            "{}",
            name(&subject.busy())
        );
    }
}

#[test]
fn a_reset_leaves_no_trace() {
    let (before, after) = (music(0.5, 6), music(0.5, 7));
    for_each_case(|subject, at| {
        let settings = changed(
            at(subject.busy()),
            &[(Param::MidiPitch, 1.0), (Param::Flutter, 0.3), (Param::WarpVoices, 2.0)],
        );
        let mut insert = Insert::of_subject(1, settings);
        insert.processor.note_on(70);
        insert.play(&before);
        without_allocating(|| insert.processor.reset());
        insert.hold_chord();
        assert!(insert.play(&after) == Insert::of_subject(1, settings).play(&after), "{}", name(&settings));
    });
}

#[test]
fn the_plugin_and_the_renderer_make_the_same_sound() {
    let music = music(1.0, 8);
    for_each_case(|subject, at| {
        for speed in [1.0, subject.busy().speed] {
            let settings = at(subject.busy()).with(Param::Band9, 0.9).with(Param::Speed, speed);

            let [live, file] = [stream(&music, settings), render(&music, settings)];
            // A render's last samples are brought to zero.
            assert_below(error_db(&live, between(&file, 0.0, 0.99)), -100.0, name(&settings));
        }
    });
}

#[test]
fn a_smaller_processor_makes_the_same_sound_until_its_history_runs_out() {
    let (music, settings) = (music(2.0, 9), using(Engine::Envelope, &[(Param::Speed, 0.5)]));
    let mut small = Insert::of_subject(1, settings.with(Param::Engine, Engine::Modal));
    small.processor = Processor::with_capacity(RATE, 1, 0.5, &[Engine::Envelope, Engine::Warp]).unwrap();
    let (out, whole) = (small.play_aligned(&music, &[], |_, _| {}), stream(&music, settings));
    assert!(between(&out, 0.0, 0.9) == between(&whole, 0.0, 0.9));
    let from_now = stream(between(&music, 1.0, 2.0), settings);
    let [out, from_now] =
        [between(&out, 1.2, 1.8), between(&from_now, 0.2, 0.8)].map(|part| spectrogram(part, 2048));
    assert_below(error_db(&out, &from_now), -12.0, "the sound from a second in");
}
