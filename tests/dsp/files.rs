//! Sound and length: what goes wrong in stretchers at the ends of files and of ranges.

use heddle::{Cycle, Engine, Job, Param, Renderer, Settings};

use crate::measure::*;
use crate::play::*;
use crate::signals::*;

#[test]
fn short_files_have_their_exact_length_and_are_heard() {
    for settings in stretching_engines() {
        for (length, speed) in [0, 1, 100, 3000].into_iter().flat_map(|length| [(length, 0.5), (length, 2.0)])
        {
            let tone = &sine(1000.0, 0.1)[..length];
            let out = render(tone, settings.with(Param::Speed, speed));
            assert_eq!(out.len(), (length as f64 / speed).round() as usize);
            if length == 3000 {
                assert_near(
                    db(power(&out) / power(tone)),
                    0.0,
                    3.0,
                    format!("{} at {speed}", name(&settings)),
                );
            }
        }
    }
}

#[test]
fn a_tone_in_the_last_20_ms_ends_the_result() {
    let input = [silence(0.5), sine(1000.0, 0.02)].concat();
    for settings in stretching_engines() {
        let out = render(&input, settings.with(Param::Speed, 0.8));
        assert_near(db(power(&out[out.len() - samples(0.025)..]) / 0.03125), 0.0, 3.0, name(&settings));
    }
}

#[test]
fn a_hit_on_the_first_sample_stays_there() {
    let (input, onset) = (hits(&[0.0], 0.5), |signal: &[f32], at| power(between(signal, at, at + 0.005)));
    for settings in stretching_engines().map(|settings| settings.with(Param::Speed, 1.25)) {
        let out = render(&input, settings);
        assert_below(hit_times(&out)[0], 0.001, name(&settings));
        // Oscillators with no residual blunt every hit. The first must fare no worse than a later one.
        let wanted = match settings.engine {
            Engine::Modal => onset(&render(&hits(&[0.5], 1.0), settings), 0.4),
            _ => onset(&input, 0.0),
        };
        assert_near(db(onset(&out, 0.0) / wanted), 0.0, 3.0, name(&settings));
    }
}

#[test]
fn a_glide_of_pitch_through_zero_makes_no_click() {
    for settings in stretching_engines().chain([Settings::for_files().with(Param::Solo, true)]) {
        let mut job = Job::from(settings);
        job.automation = vec![(0.0, Param::Pitch, -12.0), (2.0, Param::Pitch, 12.0)];
        let out = render(&sine(220.0, 2.0), job);
        assert_below(sharpest_corner(between(&out, 0.2, 1.8)), 1e-4, name(&settings));
        assert_below(wobble_db(between(&envelope(&out, -500.0, 1500.0), 0.2, 1.8)), 1.0, name(&settings));
        assert_near(f64::from(pitch_curve(&out, 220.0)[samples(1.25)]), 300.0, 15.0, name(&settings));
    }
}

#[test]
fn equal_channels_stay_equal() {
    for settings in stretching_engines() {
        let job = changed(settings, &[(Param::Speed, 0.7), (Param::Pitch, 3.0)]);
        let out = heddle::render(&vec![music(0.5, 1); 2], RATE, job).unwrap();
        assert!(out[0] == out[1] && power(&out[0]) > 1e-3, "{}", name(&settings));
    }
}

#[test]
fn a_single_sample_click_lands_on_its_place() {
    for (start, speed) in
        (24_000..24_200).step_by(37).flat_map(|start| [(start, 0.3), (start, 0.5), (start, 2.0)])
    {
        let mut click = silence(1.0);
        click[start] = 0.8;
        let out = render(&click, Settings::for_files().with(Param::Speed, speed));
        assert_near(hit_times(&out)[0], start as f64 / RATE / speed, 0.001, speed);
    }
}

#[test]
fn every_point_of_a_time_map_is_hit() {
    for engine in [Engine::Envelope, Engine::Bands, Engine::Partials, Engine::Warp] {
        let mut job = Job::from(using(engine, &[]));
        job.time_map = vec![(0.3, 0.5), (0.8, 0.8), (1.1, 1.7), (1.6, 2.1), (2.0, 2.777)];
        let out = render(&hits(&[0.3, 0.8, 1.1, 1.6], 2.0), job.clone());
        assert_eq!(out.len(), samples(2.777));
        let heard = hit_times(&out);
        assert_eq!(heard.len(), 4, "{engine}");
        heard
            .iter()
            .zip(&job.time_map)
            .for_each(|(&heard, point)| assert_near(heard, point.1, 0.001, engine));
    }
}

/// A vowel with formants at 700 and 1800 Hz.
fn vowel_level(hz: f64) -> f64 {
    [(700.0, 130.0, 1.0), (1800.0, 160.0, 0.5)]
        .iter()
        .map(|(centre, width, level)| 0.1 * level / (1.0 + ((hz - centre) / width).powi(2)))
        .sum()
}

/// The factor by which the vowel's envelope must move to fit the harmonics between two frequencies.
fn formant_factor(out: &[f32], root_hz: f64, (from_hz, to_hz): (f64, f64)) -> f64 {
    let spectrum = Spectrum::of(between(out, 0.3, 0.8));
    let harmonics =
        (1..20).map(|order| f64::from(order) * root_hz).filter(|hz| (from_hz..to_hz).contains(hz));
    let levels: Vec<_> = harmonics.map(|hz| (hz, 10f64.powf(spectrum.level_db(hz) / 20.0))).collect();
    let fit = |factor: f64| {
        let model = || levels.iter().map(|(hz, level)| (vowel_level(hz / factor), level));
        model().map(|(model, level)| model * level).sum::<f64>()
            / model().map(|(model, _)| model * model).sum::<f64>().sqrt()
    };
    (60..170).map(|percent| f64::from(percent) / 100.0).max_by(|&a, &b| fit(a).total_cmp(&fit(b))).unwrap()
}

/// Modal's oscillators blunt a hit, so this asks every engine for the centres of soft pips.
#[test]
fn pips_land_where_a_time_map_puts_them() {
    let swell = |time: f64| (-((time % 1.0 - 0.5) / 0.04).powi(2)).exp();
    let pips = sampled(RATE, 2.0, |time| 0.3 * (6000.0 * time).sin() * swell(time));
    for settings in stretching_engines() {
        let mut job = Job::from(settings);
        job.time_map = vec![(1.0, 1.5), (2.0, 2.3)];
        let out = render(&pips, job);
        assert_eq!(out.len(), samples(2.3));
        assert_near(centre_seconds(between(&out, 0.0, 1.5)), 0.75, 0.001, name(&settings));
        assert_near(centre_seconds(between(&out, 1.5, 2.3)), 0.4, 0.001, name(&settings));
    }
}

#[test]
fn formants_stay_or_move_as_they_are_told() {
    let vowel = voice(130.0, 0.0, 1.0, |order| vowel_level(130.0 * order));
    for settings in stretching_engines().filter(|settings| Param::Formant.why_unused(settings).is_none()) {
        for (pitch, keep, formant) in [(7.0, 1.0, 0.0), (-5.0, 1.0, 0.0), (0.0, 0.0, 3.0), (4.0, 0.0, 0.0)] {
            let out = render(
                &vowel,
                changed(
                    settings,
                    &[(Param::Pitch, pitch), (Param::KeepFormants, keep), (Param::Formant, formant)],
                ),
            );
            let (root, factor) =
                (130.0 * f64::exp2(pitch / 12.0), f64::exp2((formant + pitch * (1.0 - keep)) / 12.0));
            let what = format!("{} at {pitch} and {formant}", name(&settings));
            assert_near(
                cents(Spectrum::of(between(&out, 0.3, 0.8)).near(4.0 * root).0, 4.0 * root),
                0.0,
                2.0,
                &what,
            );
            for (from, to) in [(300.0, 1200.0), (1300.0, 2400.0)] {
                assert_near(
                    formant_factor(&out, root, (from * factor, to * factor)) / factor,
                    1.0,
                    0.05,
                    &what,
                );
            }
        }
    }
}

#[test]
fn a_speed_that_is_no_speed_does_not_stop_the_library() {
    let tone = sine(440.0, 0.3);
    for speed in [f64::NAN, f64::INFINITY, -1.0] {
        let settings = Settings::default().with(Param::Speed, speed);
        for out in [stream(&tone, settings), render(&tone, settings.with(Param::Cycle, Cycle::Off))] {
            assert!(out.len() == tone.len() && out.iter().all(|sample| sample.is_finite()), "{speed}");
        }
    }
}

#[test]
fn silence_after_a_burst_is_silent() {
    let input = [noise(0.3, 0.2, 1), silence(60.0)].concat();
    for subject in ENGINES {
        let out = render(&input, subject.busy());
        assert!(peak(&out) > 0.05 && peak(&out[samples(1.0)..]) == 0.0, "{}", subject.engine);
    }
}

#[test]
fn a_thousandfold_stretch_stays_smooth() {
    let mut job = Job::from(Settings::for_files().with(Param::Speed, 0.001));
    job.time_map = vec![(0.3, 0.3)];
    job.length = Some(samples(4.0));
    let partials = [(220.0, 0.2), (331.0, 0.1), (1500.0, 0.05)];
    let out = render(&tones(&partials, 1.0), job);
    assert_below(
        Spectrum::of(between(&out, 1.0, 4.0)).elsewhere_db(&partials.map(|partial| partial.0)),
        -40.0,
        "off the partials",
    );
    let length =
        Renderer::new(&vec![silence(1.0)], RATE, &Settings::for_files().with(Param::Speed, 0.001).into())
            .unwrap()
            .length();
    assert_eq!(length, 48_000_000);
}

#[test]
fn automated_speed_sets_the_length_by_its_integral() {
    let mut job = Job::from(Settings::for_files());
    job.automation = vec![(0.0, Param::Speed, 1.0), (1.0, Param::Speed, 0.5)];
    // The ramp uses 0.75 s of the source.
    let out = render(&hits(&[0.85], 1.0), job);
    assert_eq!(out.len(), samples(1.5));
    assert_near(hit_times(&out)[0], 1.2, 0.001, "the hit");
}

#[test]
fn a_job_that_cannot_be_done_names_the_cause() {
    let refusal = |rate, channels, change: fn(&mut Job)| {
        let mut job = Job::from(Settings::for_files());
        change(&mut job);
        heddle::render(&vec![silence(0.1); channels], rate, job).unwrap_err().to_string()
    };
    assert!(refusal(0.0, 1, |_| {}).contains("sample rate"));
    assert!(refusal(RATE, 9, |_| {}).contains("9 channels"));
    assert!(refusal(RATE, 1, |job| job.time_map = vec![(1.0, 1.0), (0.5, 2.0)]).contains("time map"));
    assert!(refusal(RATE, 1, |job| job.regions = vec![(900.0, 1.0), (500.0, 1.0)]).contains("500 Hz"));
    assert!(
        refusal(RATE, 1, |job| job.automation = vec![(0.0, Param::Resolution, 1.0)]).contains("resolution")
    );
}

#[test]
fn a_clip_that_starts_and_ends_at_zero_still_does_and_keeps_its_first_hit() {
    let mut clip = sampled(RATE, 0.5, |time| 0.5 * (std::f64::consts::TAU * 110.0 * time).sin());
    clip.push(0.0);
    let struck = [&[0.0], &hit(1)[..], &silence(0.3)].concat();
    for settings in stretching_engines() {
        for change in [(Param::Speed, 0.37), (Param::Speed, 1.6), (Param::Pitch, 5.0), (Param::Pitch, -7.0)] {
            for reverse in [false, true] {
                let out = render(&clip, changed(settings, &[change]).with(Param::Reverse, reverse));
                assert_below(peak(&[out[0], out[out.len() - 1]]), 1e-4, name(&settings));
            }
        }
    }
    let out = render(&struck, Settings::for_files().with(Param::Speed, 0.8));
    assert_near(db(power(&out[..96]) / power(&struck[..96])), 0.0, 1.0, "the hit's first 2 ms");
}

#[test]
fn positions_follow_the_speed_the_time_map_and_the_direction() {
    let (recording, half) = (vec![silence(1.0)], Settings::for_files().with(Param::Speed, 0.5));
    let mut mapped = Job::from(half);
    (mapped.time_map, mapped.length) = (vec![(0.5, 0.25)], Some(samples(1.0)));
    for (job, wanted) in [
        (half.into(), [Some(96_000), Some(0), Some(24_000), Some(72_000)]),
        (half.with(Param::Reverse, true).into(), [Some(0), Some(96_000), Some(72_000), Some(24_000)]),
        (
            half.with(Param::Cycle, heddle::Cycle::Bar).into(),
            [Some(48_000), Some(0), Some(12_000), Some(36_000)],
        ),
        (mapped, [None, Some(0), Some(6000), Some(36_000)]),
    ] {
        assert_eq!(
            heddle::Renderer::new(&recording, RATE, &job).unwrap().positions(&[48_000, 0, 12_000, 36_000]),
            wanted
        );
    }
}

#[test]
fn forty_linked_channels_sound_as_their_two_do() {
    let pair = vec![music(0.3, 1), music(0.3, 2)];
    let many: Vec<_> = pair.iter().cycle().take(40).cloned().collect();
    for subject in ENGINES {
        let mut renderer = heddle::Renderer::linked(&many, RATE, &subject.busy().into()).unwrap();
        let mut out = vec![vec![0.0; renderer.length()]; 40];
        renderer.fill(&mut out.iter_mut().map(Vec::as_mut_slice).collect::<Vec<_>>());
        let wanted = heddle::render(&pair, RATE, subject.busy()).unwrap();
        let [found, level] = [&out[39], &wanted[1]]
            .map(|sound| sound.iter().map(|sample| sample * sample).sum::<f32>().log10());
        assert!(10.0 * (found - level).abs() < 0.2, "{}", name(&subject.busy()));
        // A rounding error in the sum of the channels can give a ridge to another track.
        if subject.busy().modal_synthesis != heddle::ModalSynthesis::Oscillators {
            assert_below(error_db(&out[39], &wanted[1]), -30.0, name(&subject.busy()));
        }
        assert!(out[38] == out[0]);
    }
}
