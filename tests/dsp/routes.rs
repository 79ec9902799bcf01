//! What is reported of a parameter is what is heard of it, and features that meet work together.

use std::cell::LazyCell;

use heddle::{Cycle, Engine, Job, Keys, Param, Processor, Renderer, Resolution, Settings, Shapes};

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
        // The frames of `live` are too short to keep partials apart that are closer than 333 Hz.
        Param::ModalSpacing => vec![100.0, 600.0],
        Param::VibratoRate => vec![5.5, 0.7],
        Param::VibratoSync => vec![0.0, 5.0],
        Param::Warp => vec![0.0, 200.0],
        Param::WarpPivot => vec![most, 3000.0],
        Param::KeyAttack | Param::KeyRelease => vec![0.005, 0.3],
        _ if !param.choices().is_empty() => (least as u8..=most as u8).map(f64::from).collect(),
        _ => vec![param.default_value(), least, most],
    }
}

/// Some controls act only on a certain kind of sound, so each is tried on all of these.
fn sounds() -> [Vec<Vec<f32>>; 3] {
    let hum = tones(&[(35.0, 0.05), (62.0, 0.05), (130.0, 0.05), (14_000.0, 0.02)], 1.4);
    let plain = [1, 2].map(|seed| sum(&music(1.4, seed), &hum));
    // No hit in its first moments is loud enough to restart a cycle.
    let mut late = plain.clone();
    late.iter_mut()
        .for_each(|channel| channel[..samples(0.13)].iter_mut().for_each(|sample| *sample *= 0.005));
    // One of its partials lies far above a gate at -40 dB, and the others on its edge.
    let gated = tones(&[(450.0, 0.3), (950.0, 0.012), (1300.0, 0.008), (3000.0, 0.01), (5000.0, 0.014)], 1.4);
    [plain, late, [gated.clone(), gated]].map(Vec::from)
}

/// What a user can tell apart.
struct Heard {
    samples: Vec<f32>,
    latency: usize,
    /// Of the whole result, of which the samples are the start.
    length: usize,
}

impl Heard {
    /// The range has an end that a short render may not come to, and a resolution has a latency that a render drops.
    fn differs(&self, other: &Self, param: Param) -> bool {
        let is_range = matches!(param, Param::Source | Param::FileStart | Param::FileEnd);
        let is_latency = matches!(param, Param::Resolution | Param::ZeroLatency);
        // Nothing is left of rounding at -120 dB.
        error_db(&other.samples, &self.samples) > -120.0
            || (is_range && self.length != other.length)
            || (is_latency && self.latency != other.latency)
    }
}

/// Two notes, with the bend and the wheel moved under them.
fn play(sound: &Vec<Vec<f32>>, settings: Settings, processor: &Processor) -> Heard {
    // Every slot has a shape that stops, hurries and jumps.
    let mut shapes = Shapes::default();
    (1..=12).for_each(|slot| {
        shapes
            .set(slot, &format!("0 0 curve -1, 0.1 {}, 0.2 0.15, 0.5 0.3, 1 1", 0.002 * slot as f64))
            .unwrap()
    });
    let mut job = Job::from(settings);
    (job.shapes, job.bpm) = (shapes, 180.0);
    job.midi = vec![
        (0.14, [0x90, 64, 127]),
        (0.2, [0xE0, 0, 127]),
        (0.25, [0xB0, 1, 127]),
        (0.42, [0x80, 64, 0]),
        (0.6, [0x90, 57, 127]),
    ];
    let length = Renderer::new(sound, RATE, &job).unwrap().length();
    job.length = Some(samples(SECONDS));
    Heard {
        samples: heddle::render(sound, RATE, job).unwrap().concat(),
        latency: processor.latency_with(&settings),
        length,
    }
}

#[test]
fn an_unused_parameter_changes_nothing_and_any_other_is_heard() {
    let (sounds, processor) =
        (sounds(), Processor::with_capacity(RATE, 2, 0.1, &[Engine::Envelope]).unwrap());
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
        let as_set = sounds.each_ref().map(|sound| LazyCell::new(|| play(sound, settings, &processor)));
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
            let changes_on = |(sound, as_set): (_, &LazyCell<Heard, _>)| {
                others
                    .clone()
                    .any(|value| as_set.differs(&play(sound, settings.with(param, value), &processor), param))
            };
            // That a control does nothing follows from the settings alone, so one sound shows it.
            let reason = param.why_unused(&settings);
            let changes = sounds
                .iter()
                .zip(&as_set)
                .take(if reason.is_some() { 1 } else { sounds.len() })
                .any(changes_on);
            counts[usize::from(changes)] += 1;
            if changes == reason.is_some() {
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
