//! Every factory preset, heard through the plugin and rendered as a file.

use heddle::{Param, Preset, Settings};

use super::*;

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
    let music = music(3.0);
    for preset in Preset::factory() {
        let (mut host, settings) = (insert(&[]), preset.apply(Settings::default()));
        Param::ALL
            .iter()
            .for_each(|&param| host.set(&param.name(), &param.format(settings.get(param))).unwrap());
        assert_audible(preset.name(), &host.bounce(&music).unwrap()[0], &music[0]);
        // Had the DSP panicked or made a NaN, the plugin would now be dry and ignore its gain.
        [("Mix", "0 %"), ("Gain", "-20 dB")].iter().for_each(|(name, text)| host.set(name, text).unwrap());
        let tone = sine(440.0, 0.5, RATE);
        let change = level_db(&play(&mut host, &tone)[0][samples(0.25)..]) - level_db(&tone[0]);
        assert!((change + 20.0).abs() < 0.1, "{} made the plugin fail", preset.name());
        let rendered = heddle::render(&music, RATE, preset.apply(Settings::for_files())).unwrap();
        assert_audible(preset.name(), &rendered[0], &music[0]);
    }
}
