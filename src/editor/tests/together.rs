//! Draws pairs and triples of features, and holds them to rules that need no knowledge of the code.
//!
//! A new feature adds a line to [`FEATURES`]. `HEDDLE_TOGETHER_SEEDS` makes each rule try more.

use std::f32::consts::TAU;
use std::path::Path;

use fastrand::Rng;
use nice_plug::prelude::Params;
use realfft::RealFftPlanner;

use self::Reach::{Chosen, Pace, Whole};
use super::Desk;
use super::file::record;
use crate::dsp::{Cycle, Engine, Job, Keys, Param, Resolution, Settings, Shapes};
use crate::plugin::test_host::TestHost;
use crate::presets::Preset;

const RATE: f32 = 48_000.0;

/// What a feature is meant to change. Each includes those before it.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
enum Reach {
    /// Only the bands that other controls have touched.
    Chosen,
    /// All of the sound.
    Whole,
    /// Also how long a recording lasts.
    Pace,
}

type Feature = (&'static str, Reach, fn(Settings) -> Settings);

fn in_cycles(settings: Settings) -> Settings {
    if settings.cycle == Cycle::Off { settings.with(Param::Cycle, Cycle::Quarter) } else { settings }
}

fn low_bands_at(speed: f64, settings: Settings) -> Settings {
    Param::BANDS[..3]
        .iter()
        .fold(settings.with(Param::Engine, Engine::Bands), |all, &band| all.with(band, speed))
}

const FEATURES: &[Feature] = &[
    ("tape", Chosen, |it| it.with(Param::Tape, true)),
    ("diffuse", Chosen, |it| it.with(Param::Diffuse, 1.0)),
    ("balanced", Chosen, |it| it.with(Param::Resolution, Resolution::Balanced)),
    ("live", Chosen, |it| it.with(Param::Resolution, Resolution::Live)),
    ("zero latency", Chosen, |it| it.with(Param::ZeroLatency, true)),
    ("short cycles", Chosen, |it| it.with(Param::Cycle, Cycle::Eighth)),
    ("free cycles", Chosen, |it| it.with(Param::Cycle, Cycle::Free).with(Param::CycleLength, 0.31)),
    ("hit trigger", Chosen, |it| it.with(Param::HitTrigger, -30.0)),
    ("half time", Whole, |it| in_cycles(it).with(Param::Shape, 1)),
    ("repeats", Whole, |it| in_cycles(it).with(Param::Shape, 2)),
    ("another shape", Whole, |it| in_cycles(it).with(Param::Shape, 7)),
    ("level shape", Whole, |it| in_cycles(it).with(Param::LevelShape, 1)),
    ("pitch", Whole, |it| it.with(Param::Pitch, 3.0)),
    ("formant", Whole, |it| it.with(Param::Formant, -2.0)),
    ("solo", Whole, |it| it.with(Param::Solo, true)),
    ("vibrato", Whole, |it| it.with(Param::AddWarp, true).with(Param::VibratoDepth, 30.0)),
    ("partials", Whole, |it| it.with(Param::Engine, Engine::Partials)),
    ("modal", Whole, |it| it.with(Param::Engine, Engine::Modal)),
    ("mix", Whole, |it| it.with(Param::Mix, 0.6)),
    ("gain", Whole, |it| it.with(Param::Gain, -6.0)),
    ("slower", Pace, |it| it.with(Param::Speed, 0.5)),
    ("faster", Pace, |it| it.with(Param::Speed, 1.25)),
    ("slow bass", Pace, |it| low_bands_at(0.5, it)),
    ("reverse", Pace, |it| it.with(Param::Reverse, true)),
    ("range", Pace, |it| it.with(Param::FileStart, 0.25)),
];

/// Holds two or three features of up to this reach to a rule, which gives what is wrong. It is told what they change in
/// the settings for a file.
fn hold(reach: Reach, usual_seeds: u64, rule: impl Fn(Settings, &mut Rng) -> Option<String>) {
    let seeds = std::env::var("HEDDLE_TOGETHER_SEEDS").map_or(usual_seeds, |seeds| seeds.parse().unwrap());
    let fault = |seed| {
        let mut random = Rng::with_seed(seed);
        let drawn = random
            .choose_multiple(FEATURES.iter().filter(|feature| feature.1 <= reach), 2 + seed as usize % 2);
        let settings = drawn.iter().fold(Settings::for_files(), |settings, feature| feature.2(settings));
        let names: Vec<_> = drawn.iter().map(|feature| feature.0).collect();
        rule(settings, &mut random).map(|fault| format!("seed {seed}, {names:?}: {fault}"))
    };
    let faults: Vec<_> = (0..seeds).filter_map(fault).collect();
    assert!(faults.is_empty(), "{} of {seeds}\n{}", faults.len(), faults.join("\n"));
}

fn tones(hz: &[f32], length: usize) -> Vec<f32> {
    (0..length)
        .map(|index| hz.iter().map(|hz| 0.1 * (TAU * (hz * index as f32 / RATE).fract()).sin()).sum())
        .collect()
}

/// A chime with a sharp attack, that lies around 8 kHz.
fn add_hit(sound: &mut [f32], start: usize) {
    for (age, (sample, tone)) in
        sound[start..].iter_mut().zip(tones(&[6100.0, 7900.0, 9800.0], 2400)).enumerate()
    {
        *sample += tone * (age as f32 / 24.0).min(1.0) * (age as f32 / -240.0).exp();
    }
}

/// What lies above 2 kHz, behind a gentle edge.
fn treble(sound: &[f32]) -> Vec<f32> {
    let (mut planner, mut sound) = (RealFftPlanner::new(), sound.to_vec());
    let (length, forward) = (sound.len() as f32, planner.plan_fft_forward(sound.len()));
    let mut spectrum = forward.make_output_vec();
    forward.process(&mut sound, &mut spectrum).unwrap();
    for (bin, value) in spectrum.iter_mut().enumerate() {
        let share = (bin as f32 * RATE / length / 1000.0 - 2.0).clamp(0.0, 1.0);
        *value *= (0.25 * TAU * share).sin().powi(2) / length;
    }
    planner.plan_fft_inverse(sound.len()).process(&mut spectrum, &mut sound).unwrap();
    sound
}

/// The root of the power in each of so many samples.
fn levels(sound: &[f32], length: usize) -> Vec<f32> {
    sound
        .chunks_exact(length)
        .map(|part| part.iter().map(|sample| sample * sample).sum::<f32>().sqrt())
        .collect()
}

fn differs(found: &[f32], wanted: &[f32], most_db: f32) -> Option<String> {
    let error: f32 = found.iter().zip(wanted).map(|(found, wanted)| (found - wanted).powi(2)).sum();
    let error_db =
        10.0 * (error / (1e-12 + wanted.iter().map(|wanted| wanted * wanted).sum::<f32>())).log10();
    (error_db.is_nan() || error_db > most_db).then(|| format!("off by {error_db:.1} dB"))
}

/// The treble of a second that is played with the bass at another speed, on time and without its ends, and that of the input.
fn treble_over_moved_bass(input: Vec<f32>, settings: Settings, bpm: f64, random: &mut Rng) -> [Vec<f32>; 2] {
    let mut job =
        Job::from(low_bands_at(*random.choice(&[0.25, 0.5, 0.8, 1.5]).unwrap(), in_cycles(settings)));
    job.bpm = bpm;
    let input = vec![input];
    let late = if settings.zero_latency { 720 } else { 0 };
    let out = treble(&crate::render(&input, RATE.into(), job).unwrap()[0]);
    [out[9600 + late..43_200 + late].to_vec(), treble(&input[0])[9600..43_200].to_vec()]
}

#[test]
fn bands_that_no_control_touches_come_out_as_they_went_in() {
    hold(Chosen, 24, |settings, random| {
        let mut input = tones(&[50.0 + 40.0 * random.f32(), 3000.0 + 900.0 * random.f32(), 5000.0], 48_000);
        add_hit(&mut input, random.usize(12_000..36_000));
        let [out, wanted] = treble_over_moved_bass(input, settings, 90.0 + 90.0 * random.f64(), random);
        differs(&out, &wanted, -60.0)
    });
}

#[test]
fn a_hit_in_the_other_bands_sounds_once_and_on_time() {
    hold(Chosen, 24, |settings, random| {
        let (mut input, bpm) = (tones(&[50.0 + 40.0 * random.f32()], 48_000), 90.0 + 90.0 * random.f64());
        // From 60 ms before the first beat's end to 10 ms after it.
        add_hit(&mut input, (2_880_000.0 / bpm) as usize - 2880 + random.usize(..3360));
        let [out, wanted] = treble_over_moved_bass(input, settings, bpm, random);
        differs(&levels(&out, 48), &levels(&wanted, 48), -25.0)
    });
}

/// Runs `heddle render` with these settings as a preset, and further flags.
fn render_with_preset(source: &Path, result: &Path, settings: &Settings, flags: &[&str]) {
    let preset = result.with_extension("toml");
    std::fs::write(&preset, Preset::text_for("Drawn", settings, &Shapes::default(), None)).unwrap();
    let line = [
        "heddle".as_ref(),
        "render".as_ref(),
        source,
        result,
        "--force".as_ref(),
        "--preset".as_ref(),
        &preset,
    ];
    crate::cli::run_line(line.into_iter().chain(flags.iter().map(Path::new))).unwrap();
}

fn automate_all(host: &TestHost, settings: &Settings) {
    let params = Param::ALL.iter().filter(|&&param| param != Param::Source);
    params.for_each(|&param| host.automate(param, settings.get(param)));
}

/// Notes of 125 ms that die away, each at another pitch and level.
fn melody(random: &mut Rng) -> Vec<f32> {
    let note = |_| {
        let (hz, level) = (200.0 + 400.0 * random.f32(), 0.5 + 2.0 * random.f32());
        let shape = move |(age, tone): (usize, f32)| {
            level * tone * (age as f32 / 48.0).min(1.0) * (1.0 - age as f32 / 6000.0)
        };
        tones(&[hz, 2.0 * hz], 6000).into_iter().enumerate().map(shape)
    };
    (0..12).flat_map(note).collect()
}

#[test]
fn an_export_is_what_the_plugin_played_and_what_the_command_renders() {
    hold(Pace, 12, |settings, random| {
        let mut desk = Desk::new();
        let source = desk.path("in.wav");
        record(&source, 48_000, melody(random).into_iter());
        desk.click("File page");
        desk.paste(&source);
        automate_all(&desk.host, &settings);
        desk.host.activate();
        desk.click("Play");
        let played = desk.host.play(&[vec![0.0; 42_000], vec![0.0; 42_000]], 0..42_000).remove(0);
        desk.export(&desk.path("export.wav").to_string_lossy(), &["Export"]);
        let (exported, settings) = (desk.exported("export.wav"), desk.host.settings());
        let range = format!("--file-start={}%", 100.0 * settings.file_start);
        render_with_preset(&source, &desk.path("render.wav"), &settings, &[&range]);
        if exported != desk.exported("render.wav") {
            return Some("the command renders another sound".into());
        }
        // The plugin fades in, and the phases of stretched sound depend on how it began. So levels are compared.
        let latency = crate::Processor::with_capacity(RATE.into(), 1, 0.1, &[Engine::Envelope])
            .unwrap()
            .latency_with(&settings);
        differs(&levels(&played[latency + 4800..], 1200), &levels(&exported[4800..], 1200), -20.0)
    });
}

#[test]
fn a_tempo_or_a_time_map_gives_the_same_length_markers_and_tag_whatever_else_is_on() {
    let (folder, source) = (
        tempfile::tempdir().unwrap(),
        Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures/sampler.wav"),
    );
    let (result, map) = (folder.path().join("out.wav"), folder.path().join("map.txt"));
    hold(Whole, 80, |settings, random| {
        std::fs::write(&map, format!("0.02 0.04\n0.06 {}\n", 0.05 + 0.1 * random.f64())).unwrap();
        let flag = if random.bool() {
            format!("--tempo={}", random.u8(60..200))
        } else {
            format!("--time-map={}", map.display())
        };
        let facts = |settings: &Settings| {
            render_with_preset(&source, &result, settings, &[&flag]);
            let bytes = std::fs::read(&result).unwrap();
            // Of each chunk, the four bytes at this place.
            [(b"data", 4), (b"cue ", 32), (b"acid", 28)].map(|(id, place)| {
                let start = bytes.windows(4).position(|window| window == id)?;
                bytes[start + place..].first_chunk().copied().map(u32::from_le_bytes)
            })
        };
        // An engine that cannot change the speed is refused it or warned of, whatever else is on.
        let settings = settings.with(Param::ModalSynthesis, 1);
        let (found, wanted) = (facts(&settings), facts(&Settings::for_files()));
        (found != wanted).then(|| format!("{flag} gives {found:?} for {wanted:?}"))
    });
}

#[test]
fn saving_and_reopening_changes_nothing_that_was_set_and_a_latched_chord_sounds_on() {
    hold(Pace, 12, |settings, random| {
        let (mut first, mut second) = (TestHost::new(), TestHost::new());
        let (params, input) = (first.plugin.shared.params.clone(), vec![tones(&[220.0, 440.0], 48_000); 2]);
        // An insert that plays in reverse has sound from its second cycle on.
        automate_all(&first, &in_cycles(settings).with(Param::Keys, Keys::Chord));
        first.activate();
        first.play(&input, 0..36_000);
        first.automate(Param::Freeze, random.bool());
        params.latched_keys.set(0b1001_0001 << random.u8(55..65));
        [36_000..42_000, 42_000..48_000].into_iter().for_each(|range| drop(first.play(&input, range)));

        let fields = params.serialize_fields();
        Param::ALL.iter().for_each(|&param| second.automate(param, params.saved(param)));
        let reopened = second.plugin.shared.params.clone();
        reopened.deserialize_fields(&fields);
        second.activate();
        // A frozen sound needs no input.
        let input = if first.settings().freeze { vec![vec![0.0; 48_000]; 2] } else { input };
        let [before, after] = [&mut first, &mut second]
            .map(|host| levels(&host.play(&input, 0..48_000)[0][24_000..], 24_000)[0]);
        let is_kept = second.settings() == first.settings()
            && reopened.latched_keys.get() == params.latched_keys.get()
            && reopened.serialize_fields() == fields;
        // Cycles start anew, so the level may differ.
        let sounds_on = before > 0.1 && after > 0.1;
        (!is_kept || !sounds_on).then(|| format!("kept: {is_kept}, levels of {before} and {after}"))
    });
}
