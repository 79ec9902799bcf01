//! Every factory preset, heard through the plugin and rendered as a file.

use heddle::{Job, Param, Preset, Settings};

use xtask::host::Event;

use super::*;

const KEY: [u8; 3] = [0x90, 62, 127];
const WHEEL: [u8; 3] = [0xB0, 1, 40];

fn assert_audible(name: &str, result: &[f32], input: &[f32]) {
    let length = result.len().min(input.len());
    assert!(result.iter().all(|sample| sample.is_finite()), "{name}");
    let (change, level) =
        (difference_db(&result[..length], &input[..length]), level_db(result) - level_db(input));
    assert!(change > -30.0, "{name} differs from its input by {change:.1} dB");
    assert!((-20.0..6.0).contains(&level), "{name} changes the level by {level:.1} dB");
}

#[test]
fn every_factory_preset_is_audible_and_finite() {
    let music = music(4.0);
    for preset in Preset::factory() {
        let (mut host, settings) = (insert(&[]), preset.apply(Settings::default()));
        // Shapes are no parameters, so they come as a project brings them. These presets draw in slot 11.
        let (drawn, level) = (preset.shapes().get(11).unwrap(), preset.shapes().get_level(11).unwrap());
        host.load_state(
            format!(r#"{{"params": {{"mix": {{"f32": 1}}}}, "fields": {{"shape-11": "{drawn}", "level-shape-11": "{level}"}}}}"#)
                .as_bytes(),
        )
        .unwrap();
        Param::ALL
            .iter()
            .for_each(|&param| host.set(&param.name(), &param.format(settings.get(param))).unwrap());
        host.grant_restart().unwrap();
        host.play(&silence(0.001), &[(0, Event::Midi(KEY)), (0, Event::Midi(WHEEL))], || 48).unwrap();
        assert_audible(preset.name(), &host.bounce(&music).unwrap()[0], &music[0]);
        // Had the DSP panicked or made a NaN, the plugin would now be dry and ignore its gain.
        [("Mix", "0 %"), ("Gain", "-20 dB")].iter().for_each(|(name, text)| host.set(name, text).unwrap());
        let tone = sine(440.0, 0.5, RATE);
        let change = level_db(&play(&mut host, &tone)[0][samples(0.25)..]) - level_db(&tone[0]);
        assert!((change + 20.0).abs() < 0.1, "{} made the plugin fail", preset.name());
        let mut job = Job::from(preset.apply(Settings::for_files()));
        (job.shapes, job.midi) = (preset.shapes().clone(), vec![(0.0, KEY), (0.0, WHEEL)]);
        let rendered = heddle::render(&music, RATE, job).unwrap();
        assert_audible(preset.name(), &rendered[0], &music[0]);
    }
}
