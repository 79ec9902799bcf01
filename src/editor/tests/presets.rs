use std::fs;

use egui::Key;
use egui_kittest::kittest::Queryable;

use super::Desk;
use crate::dsp::{Engine, Latency, Param, Resolution, Settings};
use crate::presets::Preset;
use crate::presets::folder::Folder;

fn title(desk: &Desk) -> String {
    desk.find("Presets").value().unwrap()
}

fn save_as(desk: &mut Desk, name: &str) {
    desk.click("Presets");
    desk.click("Save as…");
    desk.write(name);
    desk.press(Key::Enter);
}

#[test]
fn a_preset_replaces_the_sound_but_not_bypass_or_latency() {
    let mut desk = Desk::new();
    assert_eq!(title(&desk), "Neutral");
    desk.automate(Param::Resolution, Resolution::Live);
    desk.automate(Param::Bypass, true);
    desk.automate(Param::Pitch, 5);
    assert_eq!(title(&desk), "Neutral *");
    desk.click("Presets");
    desk.click("Half-time bass");
    let bands = [0.5, 0.5, 0.5, 0.5, 0.5, 1.0, 1.0, 1.0, 1.0, 1.0];
    let wanted = Settings {
        engine: Engine::Bands,
        bands,
        resolution: Resolution::Live,
        bypass: true,
        gain: -1.2,
        ..Settings::default()
    };
    assert_eq!((desk.host.settings(), &*title(&desk)), (wanted, "Half-time bass"));
}

#[test]
fn the_arrows_step_through_every_factory_preset_exactly() {
    let mut desk = Desk::new();
    for preset in Preset::factory() {
        desk.find("Next preset").click();
        desk.screen.run();
        assert_eq!(
            (desk.host.settings(), &*title(&desk)),
            (preset.apply(Settings::default()), preset.name())
        );
    }
    desk.click("Next preset");
    assert_eq!(desk.host.settings(), Settings::default());
    desk.click("Previous preset");
    assert_eq!(title(&desk), Preset::factory().last().unwrap().name());
}

#[test]
fn a_saved_preset_loads_again_and_is_replaced_only_on_request() {
    let mut desk = Desk::new();
    let file = desk.folder.path().join("My sound.toml");
    let saved_speed =
        || Preset::parse(&fs::read_to_string(&file).unwrap()).unwrap().apply(Settings::for_files()).speed;
    desk.automate(Param::Speed, 0.8);
    save_as(&mut desk, "My sound");
    assert_eq!((saved_speed(), &*title(&desk)), (0.8, "My sound"));

    desk.automate(Param::Speed, 0.3);
    ["Presets", "My sound", "Close"].into_iter().for_each(|name| desk.click(name));
    assert_eq!(desk.value(Param::Speed), 0.8);

    desk.automate(Param::Speed, 0.3);
    save_as(&mut desk, "My sound");
    desk.press(Key::Enter);
    assert_eq!(saved_speed(), 0.8);
    desk.click("Replace");
    assert_eq!(saved_speed(), 0.3);
    assert_eq!(desk.keys_kept(), &nice_plug_egui::KeyCapture::IgnoreAll);

    save_as(&mut desk, "drums/slow");
    desk.screen.get_by_label_contains("Not saved: a name cannot");
    assert_eq!(fs::read_dir(desk.folder.path()).unwrap().count(), 1);
}

#[test]
fn a_damaged_preset_shows_a_message_and_changes_nothing() {
    let mut desk = Desk::new();
    fs::write(desk.folder.path().join("Broken.toml"), "version = 1\nspeed = 0.5\npitch = 'high'").unwrap();
    desk.click("Presets");
    desk.click("Broken");
    desk.screen.get_by_label_contains("Broken was not loaded: pitch cannot be \"high\"");
    assert_eq!((desk.host.gestures(), desk.host.settings()), (vec![], Settings::default()));
}

#[test]
fn a_presets_latency_lasts_until_the_next_preset_through_undo_a_and_b_and_a_reopening() {
    use nice_plug::prelude::Params;
    let load = |desk: &mut Desk, name| {
        ["Presets", name, "Close"].into_iter().for_each(|name| desk.click(name));
        desk.host.settings().latency()
    };
    for (resolution, is_zero) in
        [(Resolution::Fine, false), (Resolution::Balanced, false), (Resolution::Live, true)]
    {
        let (mut desk, own) = (Desk::new(), Latency { resolution, is_zero });
        desk.automate(Param::Resolution, resolution);
        desk.automate(Param::ZeroLatency, is_zero);
        desk.automate(Param::GridOffset, -30);
        assert_eq!(
            ["Wheel vibrato", "Half-time bass"].map(|name| load(&mut desk, name)),
            [Latency { is_zero: true, ..own }, own]
        );
        ["Undo", "Sound B"].into_iter().for_each(|name| desk.click(name));
        assert_eq!(load(&mut desk, "Giant"), own);
        desk.click("Sound A");

        let mut reopened = Desk::new();
        [Param::Resolution, Param::ZeroLatency]
            .into_iter()
            .for_each(|param| reopened.automate(param, desk.value(param)));
        reopened
            .host
            .plugin
            .shared
            .params
            .deserialize_fields(&desk.host.plugin.shared.params.serialize_fields());
        assert_eq!([&mut desk, &mut reopened].map(|desk| load(desk, "Giant")), [own; 2]);
        assert_eq!(desk.value(Param::GridOffset), -30.0);
    }
}

#[test]
fn the_browser_stays_open_steps_with_the_arrows_and_searches() {
    let mut desk = Desk::new();
    ["Presets", "Half time", "Double time"].into_iter().for_each(|name| desk.click(name));
    desk.press(Key::ArrowDown);
    assert_eq!(title(&desk), "Slow tape");
    assert!(
        matches!(desk.keys_kept(), nice_plug_egui::KeyCapture::IgnoreKeys(_)),
        "Space is still the host's"
    );
    desk.write("gate");
    assert!(desk.screen.query_by_label("Half time").is_none());
    let steps = [Key::ArrowDown, Key::ArrowDown, Key::ArrowUp].map(|key| (desk.press(key), title(&desk)).1);
    assert_eq!(steps, ["Trance gate", "Gated half time", "Trance gate"]);
    desk.write(" hats");
    desk.press(Key::Enter);
    assert_eq!((&*title(&desk), desk.keys_kept()), ("Hat gate", &nice_plug_egui::KeyCapture::IgnoreAll));
    assert!(desk.screen.query_by_label("Search").is_none());
}

#[test]
fn your_presets_are_sorted_by_number_renamed_and_deleted() {
    let mut desk = Desk::new();
    ["Pad 10", "pad 9", "Pad 1"].into_iter().for_each(|name| save_as(&mut desk, name));
    let names = |desk: &Desk| {
        Folder(desk.folder.path().into()).list().into_iter().map(|(name, _)| name).collect::<Vec<_>>()
    };
    assert_eq!(names(&desk), ["Pad 1", "pad 9", "Pad 10"]);
    for (name, complaint) in
        [("Pad 10", "You already have"), ("nul", "Windows keeps the name NUL"), ("com1.x", "Windows keeps")]
    {
        ["Presets", "Rename…"].into_iter().for_each(|name| desk.click(name));
        desk.write(name);
        desk.press(Key::Enter);
        desk.screen.get_by_label_contains(complaint);
        desk.click("Cancel");
    }
    ["Presets", "Rename…"].into_iter().for_each(|name| desk.click(name));
    desk.write("Pad 20");
    desk.press(Key::Enter);
    assert_eq!(
        (&*title(&desk), names(&desk)),
        ("Pad 20", ["pad 9", "Pad 10", "Pad 20"].map(String::from).into())
    );
    ["Presets", "pad 9", "Delete…", "Cancel", "Presets", "Pad 10", "Delete…", "Delete"]
        .into_iter()
        .for_each(|name| desk.click(name));
    assert_eq!(names(&desk), ["pad 9", "Pad 20"]);
}

#[test]
fn a_preset_in_utf_16_loads() {
    let (mut desk, text) = (Desk::new(), "\u{FEFF}version = 2\r\npitch = 4\r\n");
    fs::write(
        desk.folder.path().join("Wide.toml"),
        text.encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<_>>(),
    )
    .unwrap();
    ["Presets", "Wide"].into_iter().for_each(|name| desk.click(name));
    assert_eq!(desk.value(Param::Pitch), 4.0);
}

#[test]
fn a_preset_holds_its_frozen_sound() {
    let (mut first, mut second) = (Desk::frozen(), Desk::new());
    save_as(&mut first, "Held");
    fs::copy(first.path("Held.toml"), second.path("Held.toml")).unwrap();
    assert_eq!([second.click_all(&["Presets", "Held", "Close"]), second.click_all(&["Undo"])], [300, 700]);
}
