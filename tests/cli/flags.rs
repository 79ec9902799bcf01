//! Parameters, engines and presets on the command line.

use heddle::{Engine, Job, Param, Preset, Settings};

use crate::signals::*;
use crate::studio::*;

fn library(sound: &[f32], job: impl Into<Job>) -> Vec<f32> {
    heddle::render(&vec![sound.to_vec()], RATE.into(), job).unwrap().remove(0)
}

#[test]
fn flags_give_what_the_library_gives_and_select_their_engine() {
    let sound = two_pips(300.0, 2000.0);
    let (studio, plain) = (Studio::with(&sound), Settings::for_files());
    let with_engine = |engine: Engine| plain.with(Param::Engine, engine);
    for (flags, settings) in [
        ("--speed=80% --pitch -5", plain.with(Param::Speed, 0.8).with(Param::Pitch, -5)),
        ("--reverse --gain -6dB", plain.with(Param::Reverse, true).with(Param::Gain, -6)),
        (
            "--bands 1,1,1,.5,1,1,1,1,1,1 --band-7 2",
            with_engine(Engine::Bands).with(Param::Band4, 0.5).with(Param::Band7, 2),
        ),
        ("--partial-count 1", with_engine(Engine::Partials).with(Param::PartialCount, 1)),
        ("--band-1 100% --modal-focus 0.5", with_engine(Engine::Modal).with(Param::ModalFocus, 0.5)),
        ("--warp -200", with_engine(Engine::Warp).with(Param::Warp, -200)),
    ] {
        assert!(studio.render(flags) == library(&sound, settings), "{flags}");
    }
}

#[test]
fn every_flag_is_welcome_at_its_default() {
    let defaults = Settings::for_files();
    let flags = Param::ALL[1..]
        .iter()
        .map(|&param| format!("--{}={} ", param.id(), param.format(defaults.get(param)).replace(' ', "")));
    let (flags, sound) = (flags.collect::<String>(), sine(440.0, 0.2));
    for engine in Engine::ALL {
        assert_eq!(Studio::with(&sound).render(&format!("--engine {engine} {flags}")).len(), sound.len());
    }
}

#[test]
fn a_bad_or_unheard_flag_is_refused_with_its_cause() {
    let studio = Studio::with(&sine(440.0, 0.5));
    for (flags, cause) in [
        ("--speed 80", "write 80%"),
        ("--speed NaN", "speed cannot be"),
        ("--speed inf", "speed cannot be"),
        ("--speed -1", "speed -1 is out of range"),
        ("--sped 1", "'--speed'"),
        ("--engine fast", "envelope, bands"),
        ("--bands 1,1", "ten speeds"),
        ("--engine envelope --warp 100", "belongs to the warp engine"),
        ("--band-1 2 --flutter 0.5", "belongs to the warp engine"),
        ("--engine modal --speed 0.5", "oscillators"),
        ("--engine modal --duration 1", "oscillators"),
        ("--cycle-length 1", "cycle set to free"),
        ("--midi-pitch", "no MIDI"),
        ("--bpm 90", "--tempo"),
        ("--speed 0.5 --tempo 120:90", "both set the speed"),
        ("--freeze --speed 0.5", "--freeze"),
        ("--duration 0.01", "16"),
        ("--tempo 2", "120:96"),
        ("--preset nothing", "heddle presets"),
    ] {
        studio.refuse(&format!("render in.wav out.wav {flags}"), cause);
    }
    studio.refuse("render in.wav out.mp3", ".flac");
    studio.refuse("render in.wav", "<OUT>");
}

#[test]
fn every_listed_preset_renders_by_its_listed_name() {
    let sound = sine(440.0, 0.2);
    let studio = Studio::with(&sound);
    let list = String::from_utf8(studio.run("presets").stdout).unwrap();
    assert_eq!(list.lines().count(), Preset::factory().len());
    let needs_no_midi =
        |(_, preset): &(_, Preset)| preset.apply(Settings::default()).keys != heddle::Keys::Chord;
    for (line, preset) in list.lines().zip(Preset::factory()).filter(needs_no_midi) {
        let name = line.split(' ').next().unwrap();
        let mut job = Job::from(preset.apply(Settings::for_files()));
        job.shapes = preset.shapes().clone();
        assert!(studio.render(&format!("--preset {name}")) == library(&sound, job), "{name}");
    }
}

#[test]
fn flags_override_a_preset_file() {
    let sound = sine(440.0, 0.5);
    let studio = Studio::with(&sound);
    studio.write("mine.toml", "\u{FEFF}version = 1\r\nspeed = \"50%\"\r\npitch = 3\r\nreverse = true\r\n");
    let wanted = library(&sound, Settings::for_files().with(Param::Speed, 0.5).with(Param::Pitch, -2));
    assert!(studio.render("--pitch -2 --reverse=off --preset mine.toml") == wanted);
}

#[test]
fn help_is_grouped_by_engine_and_completions_know_the_flags() {
    let printed = |line| String::from_utf8(Studio::new().run(line).stdout).unwrap();
    let help = printed("render --help");
    let order = [
        "--speed <",
        "The bands engine",
        "--regions <",
        "The partials engine",
        "The modal engine",
        "The warp engine",
        "--flutter <",
        "Examples",
    ];
    assert!(order.map(|text| help.find(text).expect(text)).is_sorted());
    for line in ["completions bash", "completions zsh", "completions fish"] {
        assert!(printed(line).contains("vibrato-depth") && printed(line).contains("oscillators"));
    }
}

#[test]
fn a_shape_turns_the_cycle_on_unless_one_is_named_and_a_preset_brings_its_own() {
    let sound = [two_pips(300.0, 2000.0), two_pips(500.0, 900.0)].concat();
    let (studio, shaped) = (Studio::with(&sound), Settings::default().with(Param::Shape, 6));
    assert!(studio.render("--shape 6 --tape") == library(&sound, shaped.with(Param::Tape, true)));
    assert!(
        studio.render("--shape 6 --cycle 1/4")
            == library(&sound, shaped.with(Param::Cycle, heddle::Cycle::Quarter))
    );
    studio.write("drawn.toml", "version = 2\nshape = 12\nshape-12 = '0 0 curve -1, 1 1/2'");
    assert!(studio.render("--preset drawn.toml") == library(&sound, shaped));
    assert_eq!(studio.render("--speed 25/24").len(), (sound.len() as f64 * 0.96).round() as usize);

    studio.refuse("render in.wav out.wav --shape 3 --cycle off", "it needs a cycle");
    studio.write("bad.toml", "version = 2\nshape-2 = '0 0, 1/2 0, 1/4 0'");
    studio.refuse("render in.wav out.wav --preset bad.toml", "shape 2: point 3 is out of order");
}

#[test]
fn a_preset_in_shift_jis_loads_or_is_refused_for_its_encoding() {
    let studio = Studio::with(&sine(440.0, 0.2));
    // The second byte of some letters is a backslash.
    studio.write("own.toml", b"version = 1\nname = \"\x83\x5C\"\n");
    studio.refuse("render in.wav out.wav --preset own.toml", "not UTF-8");
}

#[test]
fn a_flag_that_is_taken_and_not_heard_gets_one_warning() {
    let studio = Studio::with(&sine(440.0, 0.2));
    studio.write("slows.csv", "0,speed,100%\n0.1,speed,20%\n");
    for (flags, warning) in [
        ("--speed 50% --tape --diffuse 100%", Some("--diffuse is not heard: tape plays")),
        ("--freeze --shape 2", Some("--shape is not heard: freeze")),
        ("--solo --speed 80% --add-warp --warp 100", Some("--solo is not heard")),
        ("--shape 2 --tape", Some("--tape is not heard")),
        ("--keep-formants", Some("nothing is transposed")),
        ("--vibrato-rate 3", Some("no depth")),
        ("--solo --speed 25% --add-warp --vibrato-depth 100 --vibrato-rate 0.5", None),
        ("--tape --duration 0.4", None),
        ("--diffuse 100% --automation slows.csv", None),
    ] {
        let run = studio.run(&format!("render in.wav out.wav --force {flags}"));
        let printed = String::from_utf8(run.stderr).unwrap();
        assert!(run.status.success(), "{flags}: {printed}");
        assert_eq!(
            printed.matches("is not heard").count(),
            usize::from(warning.is_some()),
            "{flags}: {printed}"
        );
        assert!(warning.is_none_or(|warning| printed.contains(warning)), "{flags}: {printed}");
    }
}
