use egui::{Event, Key, Modifiers, MouseWheelUnit, Pos2, pos2, vec2};
use egui_kittest::kittest::{NodeT, Queryable};
use nice_plug_egui::KeyCapture;

use super::Desk;
use crate::dsp::{Cycle, Engine, Keys, ModalSynthesis, Param};
use crate::plugin::test_host::Gesture::{Begin, End, Set};

fn turn_wheel(desk: &mut Desk, over: Pos2, notches: f32) {
    desk.screen.hover_at(over);
    desk.screen.step();
    desk.screen.event(Event::MouseWheel {
        unit: MouseWheelUnit::Line,
        delta: vec2(0.0, notches),
        modifiers: Modifiers::NONE,
        phase: egui::TouchPhase::Move,
        source: egui::MouseWheelSource::Unknown,
    });
    desk.screen.step();
}

#[test]
fn a_drag_is_one_gesture_and_shift_makes_it_fine() {
    let mut desk = Desk::new();
    let knob = desk.centre(Param::Gain);
    let path = [knob, knob - vec2(0.0, 30.0), knob - vec2(0.0, 60.0)];
    desk.drag(&path);
    assert_eq!(desk.value(Param::Gain), 12.0);
    assert_eq!(desk.host.gestures(), [Begin, Set, Set, End].map(|gesture| gesture(Param::Gain)));
    desk.hold_keys(Modifiers::SHIFT);
    desk.drag(&path);
    assert_eq!(desk.value(Param::Gain), 13.2);
}

#[test]
fn a_double_click_resets() {
    let mut desk = Desk::new();
    desk.automate(Param::Engine, Engine::Bands);
    for param in [Param::Speed, Param::Band4, Param::Cycle, Param::Reverse] {
        desk.automate(param, 2);
        desk.double_click(desk.centre(param) - vec2(0.0, 10.0));
        assert_eq!(desk.value(param), param.default_value(), "{param:?}");
    }
}

#[test]
fn every_parameter_has_a_named_control_that_takes_the_wheel_the_keys_and_typing() {
    let mut desk = Desk::new();
    // Zero latency is an entry of the resolution's menu.
    for &param in Param::ALL.iter().filter(|&&param| param != Param::ZeroLatency) {
        desk.automate(Param::Cycle, Cycle::Free);
        desk.automate(Param::ModalSynthesis, ModalSynthesis::Oscillators);
        desk.automate(Param::Engine, param.engine().unwrap_or(Engine::Envelope));
        let is_level = [Param::LevelShape, Param::LevelDepth].contains(&param);
        let is_shaping = is_level || [Param::Shape, Param::ShapeFrom, Param::ShapeTo].contains(&param);
        desk.automate(Param::LevelShape, is_level);
        desk.automate(Param::Shape, is_shaping);
        let is_playing = (Param::Keys..=Param::BendRange).contains(&param) || param == Param::HitTrigger;
        desk.automate(Param::Keys, if is_playing { Keys::Chord } else { Keys::Restart });
        desk.automate(Param::AddWarp, is_playing);
        let is_of_file = param == Param::Source || param.is_file_place();
        desk.automate(Param::Source, is_of_file);
        desk.click(if is_of_file {
            "File page"
        } else if is_shaping {
            "Shape page"
        } else if is_playing {
            "Keys page"
        } else {
            "Sound page"
        });
        if is_shaping {
            desk.click(if is_level { "Level lane" } else { "Time lane" });
        }
        let (name, (least, most)) = (param.name(), param.range().into_inner());
        desk.automate(param, least);
        assert_eq!(desk.find(&name).value(), Some(param.format(least)), "it follows the host");
        assert_eq!(desk.find(&name).accesskit_node().description().as_deref(), Some(param.help()));

        let place = desk.centre(param);
        turn_wheel(&mut desk, place, 1.0);
        assert!(desk.value(param) > least, "the wheel on {name}");
        assert_eq!(desk.host.gestures(), [Begin(param), Set(param), End(param)]);

        desk.automate(param, most);
        desk.find(&name).focus();
        desk.screen.run();
        desk.press(Key::ArrowDown);
        assert!(desk.value(param) < most, "an arrow key on {name}");

        desk.automate(param, most);
        // A right-click on a slot opens its own menu, and a typed digit the field.
        let least = if matches!(param, Param::Shape | Param::LevelShape) {
            1.0
        } else {
            desk.find(&name).click_secondary();
            least
        };
        desk.screen.run();
        desk.write(&param.format(least));
        desk.press(Key::Enter);
        assert_eq!(desk.value(param), least, "typing into {name}");
        desk.automate(param, param.default_value());
        desk.host.gestures();
    }
}

#[test]
fn a_typed_value_is_taken_and_keys_reach_the_host_again() {
    let mut desk = Desk::new();
    assert_eq!(desk.keys_kept(), &KeyCapture::IgnoreAll);
    let value = desk.find("Speed").rect().center_bottom() - vec2(0.0, 10.0);
    for (text, key, speed) in [
        ("0.75", Key::Enter, 0.75),
        ("1/2", Key::Enter, 0.5),
        ("66.7 %", Key::Enter, 0.667),
        ("25", Key::Escape, 0.667),
        ("fast", Key::Enter, 0.667),
        ("900", Key::Enter, 4.0),
    ] {
        desk.drag(&[value]);
        assert_eq!(desk.keys_kept(), &KeyCapture::CaptureAll);
        desk.write(text);
        desk.press(key);
        assert_eq!((desk.value(Param::Speed), desk.keys_kept()), (speed, &KeyCapture::IgnoreAll));
    }
}

#[test]
fn the_keyboard_alone_sets_a_value_and_space_is_left_to_the_host() {
    let mut desk = Desk::new();
    desk.find("Pitch").focus();
    desk.screen.run();
    desk.write("-");
    desk.write("7");
    desk.press(Key::Enter);
    desk.press(Key::ArrowUp);
    assert_eq!(desk.value(Param::Pitch), -6.0);
    desk.find("Freeze").focus();
    desk.press(Key::Space);
    assert_eq!(desk.value(Param::Freeze), 0.0);
    assert_eq!(desk.keys_kept(), &KeyCapture::IgnoreKeys(vec![" ".parse().unwrap()]));
    desk.press(Key::Enter);
    assert_eq!(desk.value(Param::Freeze), 1.0);
}

#[test]
fn tabs_menus_switches_and_shortcuts_set_their_parameters() {
    let mut desk = Desk::new();
    for name in ["Set speed to 50 %", "Cycle", "2 bars", "Reverse", "Modal engine"] {
        desk.click(name);
    }
    let settings = desk.host.settings();
    assert_eq!((settings.speed, settings.cycle, settings.reverse), (0.5, Cycle::TwoBars, true));
    assert_eq!(settings.engine, Engine::Modal);
}

#[test]
fn a_control_that_is_not_heard_is_greyed_out_and_says_why() {
    let mut desk = Desk::new();
    desk.automate(Param::Engine, Engine::Modal);
    assert!(desk.find("Speed").accesskit_node().is_disabled());
    let knob = desk.centre(Param::Speed);
    desk.drag(&[knob, knob - vec2(0.0, 20.0)]);
    turn_wheel(&mut desk, knob, 1.0);
    assert_eq!(desk.host.gestures(), []);
    desk.screen.run_steps(90);
    desk.screen.get_by_label_contains("Not heard now: outer-product synthesis");
}

#[test]
fn one_drag_draws_across_the_bands_and_one_button_resets_them() {
    let mut desk = Desk::new();
    desk.automate(Param::Engine, Engine::Bands);
    let [second, sixth] = [Param::Band2, Param::Band6].map(|band| desk.centre(band));
    // In a single frame, as a quick hand does it.
    desk.drag(&[second + vec2(0.0, 100.0), sixth - vec2(0.0, 130.0)]);
    let bands = desk.host.settings().bands;
    assert!(
        bands[1] < 0.5 && bands[5] > 2.0 && bands[1..6].is_sorted_by(|low, high| low < high),
        "{bands:?}"
    );
    assert_eq!([bands[0], bands[6], bands[9]], [1.0; 3]);
    let gestures = desk.host.gestures();
    for band in &Param::BANDS[1..6] {
        let count = |wanted| gestures.iter().filter(|&&gesture| gesture == wanted).count();
        assert_eq!((count(Begin(*band)), count(End(*band))), (1, 1));
    }
    desk.click("Reset bands");
    assert_eq!(desk.host.settings().bands, [1.0; 10]);
}

#[test]
fn bands_snap_to_half_normal_and_double_speed() {
    let mut desk = Desk::new();
    desk.automate(Param::Engine, Engine::Bands);
    let column = desk.find("Band 1 kHz").rect();
    let start = pos2(column.center().x, column.top() + 30.0);
    desk.hold_along(&[start]);
    let mut speeds = Vec::new();
    for down in 10..column.height() as usize {
        desk.screen.hover_at(start + vec2(0.0, down as f32));
        desk.screen.step();
        speeds.push(desk.value(Param::Band6));
    }
    let points_at = |speed: f64| speeds.iter().filter(|&&seen| seen == speed).count();
    assert!([0.5, 1.0, 2.0].map(points_at).iter().all(|&points| points >= 14));
    assert!(points_at(0.75) <= 2);
    assert_eq!((speeds[0], speeds[speeds.len() - 1]), (4.0, 0.0));
}

#[test]
fn closing_in_mid_drag_ends_the_gesture() {
    let mut desk = Desk::new();
    let knob = desk.centre(Param::Mix);
    desk.hold_along(&[knob, knob + vec2(0.0, 40.0)]);
    drop(desk.screen);
    assert_eq!(desk.host.gestures(), [Begin(Param::Mix), Set(Param::Mix), End(Param::Mix)]);
}

#[test]
fn a_value_is_taken_though_the_window_loses_the_focus_for_a_moment() {
    let mut desk = Desk::new();
    desk.find("Speed").click_secondary();
    desk.screen.run();
    for focused in [false, true] {
        desk.screen.input_mut().focused = focused;
        desk.screen.event(egui::Event::WindowFocused(focused));
        desk.screen.run_steps(3);
    }
    desk.write("75");
    desk.press(egui::Key::Enter);
    assert_eq!(desk.value(Param::Speed), 0.75);
}

#[test]
fn a_click_that_comes_whole_in_one_frame_opens_a_field_whose_text_is_replaced() {
    let mut desk = Desk::new();
    let (pos, modifiers) = (desk.centre(Param::Speed), egui::Modifiers::NONE);
    desk.screen.hover_at(pos);
    desk.screen.run();
    let click = |pressed| egui::Event::PointerButton {
        pos,
        button: egui::PointerButton::Secondary,
        pressed,
        modifiers,
    };
    desk.screen.input_mut().events.extend([click(true), click(false), egui::Event::PointerGone]);
    desk.screen.run();
    desk.write("75");
    desk.press(egui::Key::Enter);
    assert_eq!(desk.value(Param::Speed), 0.75);
}

#[test]
fn zero_latency_is_the_fourth_resolution_and_keeps_the_one_that_was_chosen() {
    let mut desk = Desk::new();
    let values = |desk: &Desk| [Param::Resolution, Param::ZeroLatency].map(|param| desk.value(param));
    ["Resolution", "Balanced", "Resolution", "Zero latency"].into_iter().for_each(|name| desk.click(name));
    assert_eq!(values(&desk), [1.0, 1.0]);
    ["Zero Latency", "Live"].into_iter().for_each(|name| desk.click(name));
    assert_eq!(values(&desk), [2.0, 0.0]);
    desk.click("Undo");
    assert_eq!(values(&desk), [1.0, 1.0]);
}
