use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::*;
use crate::dsp::{Cycle, Engine, Resolution, VibratoSync};

const FIXTURE: &str = include_str!("../../tests/fixtures/preset-v1.toml");

#[test]
fn version_1_still_opens() {
    let preset = Preset::parse(FIXTURE).unwrap();
    let wanted = Settings {
        engine: Engine::Bands,
        resolution: Resolution::Balanced,
        speed: 0.8,
        pitch: -3.0,
        keep_formants: true,
        reverse: true,
        cycle: Cycle::TwoBars,
        gain: -4.5,
        bands: [1.0, 1.0, 0.5, 1.0, 1.0, 1.0, 1.0, 1.0, 1.0, 0.0],
        partial_count: 12,
        modal_high_cut: 3400.0,
        vibrato_sync: VibratoSync::DottedEighth,
        diffuse: 0.0,
        wheel_depth: 0.0,
        bend_range: 0.0,
        ..Settings::default()
    };
    assert_eq!((preset.name(), preset.description()), ("Fixture", "A value of every kind"));
    assert_eq!(preset.apply(Settings { modal_gate: -40.0, ..Settings::default() }), wanted);
}

#[test]
fn version_2_still_opens_and_leaves_diffuse_alone_unless_it_names_it() {
    let preset = Preset::parse(include_str!("../../tests/fixtures/preset-v2.toml")).unwrap();
    let wanted = Settings { speed: 0.25, solo: true, diffuse: 0.8, ..Settings::default() };
    assert_eq!(preset.apply(Settings::default()), wanted);
    assert_eq!(Preset::parse("version = 2").unwrap().apply(wanted), wanted);
    assert_eq!(Preset::parse("version = 1\ndiffuse = 0.8").unwrap().apply(wanted).diffuse, 0.8);
}

#[test]
fn version_3_holds_the_offset_and_zero_latency_and_is_written_only_for_that() {
    let settings = Preset::parse(include_str!("../../tests/fixtures/preset-v3.toml"))
        .unwrap()
        .apply(Settings::default());
    assert_eq!(
        settings,
        Settings { keys: crate::Keys::Shapes, grid_offset: -12.0, zero_latency: true, ..Settings::default() }
    );
    for (zero_latency, start) in [(true, "version = 3"), (false, "version = 2")] {
        assert!(
            Preset::text_for("Played", &Settings { zero_latency, ..settings }, &Shapes::default(), None)
                .starts_with(start)
        );
    }
}

#[test]
fn version_3_holds_level_shapes_and_hits() {
    let text = include_str!("../../tests/fixtures/preset-v3-levels.toml");
    let (preset, mut shapes) = (Preset::parse(text).unwrap(), Shapes::default());
    shapes.set_level(11, "0 1 jump, 0.5 0 curve -0.5, 0.75 1, 1 0.25").unwrap();
    let settings = preset.apply(Settings::default());
    let wanted = Settings {
        engine: Engine::Bands,
        shape_to: 3,
        level_shape: 11,
        level_depth: 0.8,
        hit_trigger: -24.0,
        ..Settings::default()
    };
    assert_eq!((settings, preset.shapes()), (wanted, &shapes));
    assert_eq!(Preset::text_for("Gated", &settings, &shapes, None), text.replace("\r\n", "\n"));
    assert!(Preset::text_for("Unused", &Settings::default(), &shapes, None).starts_with("version = 3"));
}

#[test]
fn a_version_in_quotes_and_no_break_spaces_are_read() {
    let preset = Preset::parse("version = \"1\"\nspeed\u{A0}=\u{A0}'50\u{202F}%'").unwrap();
    assert_eq!(preset, Preset::parse("version = 1\nspeed = 0.5").unwrap());
}

#[test]
fn version_2_holds_shapes() {
    let preset = Preset::parse(include_str!("../../tests/fixtures/preset-v2-shapes.toml")).unwrap();
    let (settings, mut shapes) = (preset.apply(Settings::for_files()), Shapes::default());
    shapes.set(11, "0 0 jump, 0.5 0.25 curve -0.5, 1 0.5").unwrap();
    assert_eq!((settings.shape, settings.shape_from, settings.tape, preset.shapes()), (11, 6, true, &shapes));
    assert_eq!(Preset::parse(&Preset::text_for("Drawn", &settings, &shapes, None)), Ok(preset));
}

#[test]
fn a_damaged_preset_is_refused_with_its_cause() {
    for (text, cause) in [
        ("", "version = 2"),
        ("version = 0", "version = 2"),
        ("version = 4\nlater-key = 1", "needs a newer Heddle"),
        ("version = 1\n\nspeed = ", "line 3"),
        ("version = 1\nsped = 1", "\"sped\", which is not a parameter"),
        ("version = 1\nspeed = 80", "write 80%"),
        ("version = 1\npitch = nan", "pitch cannot be"),
        ("version = 1\npitch = [1]", "pitch cannot be a TOML array"),
        ("version = 1\nengine = 'granular'", "envelope, bands"),
        ("version = 2\nshape-3 = '0 0, 1/2 0, 1/4 0'", "shape 3: point 3 is out of order"),
        ("version = 2\nshape-3 = [0, 0]", "shape-3 must be text"),
        ("version = 3\nlevel-shape-2 = '0 1, 1/2 2'", "level shape 2: point 2 has a level outside 0 to 1"),
        ("version = 2\nshape-13 = '0 0'", "not a parameter"),
        ("version = 1\nname = 3", "name must be text"),
        ("version = 1\nband-1 = 1\nband_1 = 2", "band-1 twice"),
    ] {
        let message = Preset::parse(text).unwrap_err().to_string();
        assert!(message.contains(cause), "{text:?} gave {message:?}");
    }
}

#[test]
fn every_file_in_the_folder_is_a_factory_preset_with_a_name_of_its_own() {
    let folder = concat!(env!("CARGO_MANIFEST_DIR"), "/plugin-assets/presets");
    let presets = Preset::factory();
    let names: std::collections::HashSet<_> = presets.iter().map(Preset::name).collect();
    assert_eq!(names.len(), std::fs::read_dir(folder).unwrap().count());
    assert_eq!(names.len(), presets.len());
    assert!(presets.iter().all(|preset| !preset.description().is_empty()));
}

#[test]
fn factory_presets_cover_every_engine_and_set_nothing_that_is_unheard() {
    let mut engines = Vec::new();
    for preset in Preset::factory() {
        let settings = preset.apply(Settings::for_files());
        engines.push(settings.engine);
        for (param, _) in &preset.values {
            assert_eq!(param.why_unused(&settings), None, "{param:?} in {}", preset.name());
        }
    }
    assert!(engines.len() >= 20);
    engines.dedup();
    assert!(engines.starts_with(Engine::ALL));
}

fn assert_in_range_or_refused_in_one_line(text: &str) {
    match Preset::parse(text) {
        Ok(preset) => {
            let settings = preset.apply(Settings::default());
            assert_eq!(settings, settings.clamped());
        }
        Err(error) => assert_eq!(error.to_string().lines().count(), 1, "{error}"),
    }
}

proptest! {
    #![proptest_config(ProptestConfig {
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::with_cases(512)
    })]

    #[test]
    fn saved_settings_come_back_exactly(
        name in ".{0,20}",
        shares in prop::collection::vec(0.0..=1.0, Param::ALL.len()),
    ) {
        let mut settings = Settings::default();
        for (&param, share) in Param::ALL.iter().zip(shares) {
            let (least, most) = param.range().into_inner();
            let value = least + share * (most - least);
            if !param.belongs_to_project() && !param.is_off(value) {
                settings.set(param, value);
            }
        }
        let preset = Preset::parse(&Preset::text_for(&name, &settings, Shapes::factory(), None)).unwrap();
        prop_assert_eq!((preset.name(), preset.apply(Settings::default())), (&*name, settings));
    }

    #[test]
    fn any_value_is_in_range_or_refused(
        param in prop::sample::select(Param::ALL),
        value in r#"-?[0-9]{1,5}(\.[0-9]{1,3})?(e-?[0-9]{1,3})?|"[-+0-9.,]{1,6} ?(%|dB|kHz|st|off)?"|.{0,12}"#,
    ) {
        assert_in_range_or_refused_in_one_line(&format!("version = 1\n{} = {value}", param.id()));
    }

    #[test]
    fn a_mangled_file_is_in_range_or_refused(
        edits in prop::collection::vec((0..FIXTURE.len(), any::<u8>()), 0..4),
        length in 0..2 * FIXTURE.len(),
    ) {
        let mut bytes = FIXTURE.as_bytes().to_vec();
        for (at, byte) in edits {
            bytes[at] = byte;
        }
        bytes.truncate(length);
        assert_in_range_or_refused_in_one_line(&String::from_utf8_lossy(&bytes));
    }
}
