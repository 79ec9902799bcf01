//! What is reported of a parameter is what is heard of it, and features that meet work together.

use heddle::{Cycle, Engine, Job, Keys, Param, Resolution, Settings, Shapes};

use crate::measure::*;
use crate::play::*;
use crate::signals::*;

const SECONDS: f64 = 0.8;

/// Values that differ enough to be heard, whatever else is set.
fn values(param: Param) -> Vec<f64> {
    let (least, most) = param.range().into_inner();
    match param {
        Param::Speed => vec![1.0, 0.2, 0.7, 1.6],
        _ if Param::BANDS.contains(&param) => vec![1.0, 0.3],
        Param::Pitch | Param::Formant => vec![0.0, 3.0],
        Param::Cycle => [Cycle::Off, Cycle::Eighth, Cycle::Quarter, Cycle::Free]
            .map(|cycle| Settings::default().with(param, cycle).get(param))
            .into(),
        Param::CycleLength => vec![0.21, 0.33],
        Param::Shape => vec![0.0, 1.0, 2.0],
        Param::Mix => vec![1.0, 1.0, 0.6, 1.0, 0.0],
        // At 100 % it leaves the controls of partials only the moments that are not slowed.
        Param::Diffuse => vec![0.5, 0.0, 0.8],
        Param::Gain => vec![0.0, -6.0],
        Param::LevelShape => vec![0.0, 0.0, 1.0, 7.0],
        Param::HitTrigger => vec![least, least, -40.0],
        Param::FileStart => vec![0.0, 0.07],
        Param::FileEnd => vec![1.0, 0.9],
        Param::GridOffset => vec![0.0, 40.0],
        Param::PartialThreshold => vec![-90.0, -35.0],
        Param::PartialCount => vec![500.0, 3.0],
        Param::ModalGate => vec![least, -40.0],
        Param::ModalLowCut => vec![least, 400.0],
        Param::ModalHighCut => vec![most, 1500.0],
        Param::ModalSpacing => vec![100.0, 300.0],
        Param::VibratoRate => vec![5.5, 0.7],
        Param::VibratoSync => vec![0.0, 5.0],
        Param::Warp => vec![0.0, 200.0],
        Param::WarpPivot => vec![most, 3000.0],
        Param::KeyAttack | Param::KeyRelease => vec![0.005, 0.3],
        _ if !param.choices().is_empty() => (least as u8..=most as u8).map(f64::from).collect(),
        _ => vec![param.default_value(), least, most],
    }
}

/// Two notes, with the bend and the wheel moved under them.
fn play(sound: &Vec<Vec<f32>>, settings: Settings) -> Vec<f32> {
    // Every slot has a shape that stops, hurries and jumps.
    let mut shapes = Shapes::default();
    (1..=12).for_each(|slot| {
        shapes
            .set(slot, &format!("0 0 curve -1, 0.1 {}, 0.2 0.15, 0.5 0.3, 1 1", 0.002 * slot as f64))
            .unwrap()
    });
    let mut job = Job::from(settings);
    (job.length, job.shapes, job.bpm) = (Some(samples(SECONDS)), shapes, 180.0);
    job.midi = vec![
        (0.14, [0x90, 64, 127]),
        (0.2, [0xE0, 0, 127]),
        (0.25, [0xB0, 1, 127]),
        (0.42, [0x80, 64, 0]),
        (0.6, [0x90, 57, 127]),
    ];
    heddle::render(sound, RATE, job).unwrap().concat()
}

#[test]
fn an_unused_parameter_changes_nothing_and_any_other_is_heard() {
    let hum = tones(&[(35.0, 0.05), (62.0, 0.05), (130.0, 0.05), (14_000.0, 0.02)], 1.4);
    let sound: Vec<Vec<f32>> =
        [1, 2].map(|seed| music(1.4, seed).iter().zip(&hum).map(|(a, b)| a + b).collect()).into();
    let seeds = std::env::var("HEDDLE_ROUTE_SEEDS").map_or(40, |seeds| seeds.parse().unwrap());
    let (mut faults, mut counts) = (Vec::new(), [0; 2]);
    for seed in 0..seeds {
        let (random, mut settings) =
            (&mut Random(seed), Settings::default().with(Param::Cycle, Cycle::Quarter));
        settings.engine = random.pick(&[Engine::ALL, &[Engine::Envelope; 2]].concat());
        for &param in &Param::ALL[2..] {
            let chance = if param == Param::Bypass { 12 } else { 2 + usize::from(param.engine().is_some()) };
            if random.below(chance) == 0 {
                settings.set(param, random.pick(&values(param)));
            }
        }
        let as_set = play(&sound, settings);
        let in_place: Vec<Param> = Param::ALL[2..]
            .iter()
            .copied()
            .filter(|param| param.engine().is_none_or(|engine| engine == settings.engine))
            .collect();
        let routed = [Param::Solo, Param::Tape, Param::Diffuse];
        for param in
            routed.into_iter().chain([random.pick(Param::ALL)]).chain((0..6).map(|_| random.pick(&in_place)))
        {
            let others = values(param).into_iter().filter(|&value| value != settings.get(param));
            // Nothing is left of rounding at -120 dB.
            let changes = others
                .map(|value| play(&sound, settings.with(param, value)))
                .any(|out| error_db(&out, &as_set) > -120.0);
            let reason = param.why_unused(&settings);
            // These choose among sounds that can all be the dry one.
            let is_a_choice_of_sound = matches!(
                param,
                Param::Engine
                    | Param::Resolution
                    | Param::ZeroLatency
                    | Param::Bypass
                    | Param::Mix
                    | Param::AddWarp
            );
            let is_dry = || {
                let range = [Param::Source, Param::FileStart, Param::FileEnd]
                    .map(|param| (param, settings.get(param)));
                let dry = play(
                    &sound,
                    changed(Settings::default(), if settings.bypass { &[] } else { &range })
                        .with(Param::BendRange, 0)
                        .with(Param::Gain, if settings.bypass { 0.0 } else { settings.gain }),
                );
                error_db(&as_set, &dry) < -80.0
            };
            // It acts until a freeze has taken hold, and in that time no track of this sound need drop out.
            if param == Param::PartialMaxGap && settings.freeze && reason.is_none() {
                continue;
            }
            // A render may be over before it has come to the far end of its range.
            let from_end = settings.reverse && settings.cycle == Cycle::Off;
            let (near, far) = if from_end {
                (Param::FileEnd, Param::FileStart)
            } else {
                (Param::FileStart, Param::FileEnd)
            };
            let moves_far_end =
                param == far || (param == Param::Source && settings.get(near) == near.default_value());
            if moves_far_end && reason.is_none() {
                continue;
            }
            // A render has no song to keep to, so its cycles count from its first hit.
            let counts_from_hits = param == Param::GridOffset && settings.hit_trigger >= -60.0;
            let is_all_gated = settings.modal_gate >= -100.0 && peak(between(&as_set, 0.1, SECONDS)) == 0.0;
            // Without focus the spacing only moves ridges across the gate, and a held moment may have none near it.
            let gates_one_moment = param == Param::ModalSpacing
                && settings.freeze
                && settings.modal_focus == 0.0
                && settings.modal_gate >= -100.0;
            if (counts_from_hits || is_all_gated || gates_one_moment) && reason.is_none() {
                continue;
            }
            counts[usize::from(changes)] += 1;
            if changes == reason.is_some() && !(reason.is_none() && is_a_choice_of_sound && is_dry()) {
                let set = Param::ALL.iter().filter(|&&param| settings.get(param) != param.default_value());
                let set: Vec<_> =
                    set.map(|&param| format!("{}={}", param.id(), settings.get(param))).collect();
                faults
                    .push(format!("seed {seed}: {param:?} is reported as {reason:?} with {}", set.join(" ")));
            }
        }
    }
    assert!(
        faults.is_empty() && counts.iter().all(|&count| count > 2 * seeds),
        "{counts:?}\n{}",
        faults.join("\n")
    );
}

fn pulses(seconds: f64) -> Vec<f32> {
    tones(&(1..30).map(|harmonic| (120.0 * f64::from(harmonic), 0.02)).collect::<Vec<_>>(), seconds)
}

#[test]
fn solo_plays_a_slow_vibrato_and_keeps_its_pulses() {
    let slow =
        [(Param::AddWarp, 1.0), (Param::VibratoDepth, 150.0), (Param::VibratoRate, 0.5), (Param::Pitch, 3.0)];
    let (voice, settings) = (pulses(2.2), using(Engine::Envelope, &slow).with(Param::Solo, true));
    let out = render(&voice, settings);
    for (seconds, wanted) in [(0.5, 450.0), (1.5, 150.0)] {
        let part = between(&out, seconds - 0.06, seconds + 0.06);
        assert_near(cents(Spectrum::of(part).strongest_in(100.0, 190.0).0, 120.0), wanted, 10.0, "cents");
        assert_near(crest_db(part), crest_db(&voice), 2.5, "the pulses");
    }
    assert!(out != render(&voice, settings.with(Param::Solo, false)));
}

#[test]
fn solo_plays_a_bend_under_a_repeating_shape() {
    let play = |settings: Settings, bend: u8| {
        let mut insert = Insert::new(1, settings.with(Param::Solo, true).with(Param::Shape, 2));
        insert.processor.midi([0xE0, 0, bend]);
        insert.play(&pulses(1.0))
    };
    let [bent, set] = [play(Settings::default(), 0), play(Settings::default().with(Param::Pitch, -2), 64)];
    let [bent, set] = [&bent, &set].map(|out| between(out, 0.3, 0.9));
    assert_near(crest_db(bent), crest_db(set), 0.3, "the pulses");
    let mut vocoder = Insert::new(1, Settings::default().with(Param::Shape, 2));
    vocoder.processor.midi([0xE0, 0, 0]);
    assert!(bent != between(&vocoder.play(&pulses(1.0)), 0.3, 0.9));
}

#[test]
fn a_key_plays_its_shape_over_a_bar_when_the_cycle_is_off() {
    let music = music(2.0, 3);
    for &resolution in Resolution::ALL {
        let [off, bar] = [Cycle::Off, Cycle::Bar].map(|cycle| {
            let settings =
                Settings::default().with(Param::Keys, Keys::Shapes).with(Param::Resolution, resolution);
            let mut insert = Insert::new(1, settings.with(Param::Cycle, cycle));
            insert.play_aligned(&music, &[samples(0.6), samples(1.4)], |insert, index| {
                insert.processor.midi([0x90, 61, if index == 0 { 127 } else { 0 }]);
            })
        });
        assert_below(error_db(&off, &bar), -100.0, resolution);
        assert!(error_db(between(&off, 0.7, 1.3), between(&music, 0.7, 1.3)) > -10.0);
    }
}
