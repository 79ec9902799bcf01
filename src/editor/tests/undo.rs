use egui::vec2;

use super::Desk;
use crate::dsp::{Param, Settings};

#[test]
fn each_gesture_shape_edit_and_preset_load_is_undone_and_redone() {
    let mut desk = Desk::drawing("Shape 1");
    let sound = |desk: &Desk| (desk.host.settings(), desk.shape(1), desk.shape(11));
    let mut sounds = vec![sound(&desk)];
    let knob = desk.centre(Param::Gain);
    desk.drag(&[knob, knob - vec2(0.0, 30.0), knob - vec2(0.0, 60.0)]);
    sounds.push(sound(&desk));
    desk.drag(&[desk.spot(0.25, 0.5), desk.spot(0.4, 0.5), desk.spot(0.75, 0.5)]);
    sounds.push(sound(&desk));
    desk.click("Presets");
    desk.click("Tape stop");
    desk.click("Close");
    sounds.push(sound(&desk));
    assert!(sounds.array_windows().all(|[before, after]| before != after));

    for (button, steps) in [("Undo", [2, 1, 0]), ("Redo", [1, 2, 3])] {
        for step in steps {
            desk.click(button);
            assert_eq!(sound(&desk), sounds[step]);
        }
    }
}

#[test]
fn undo_leaves_automation_alone_and_a_new_edit_ends_redo() {
    let mut desk = Desk::new();
    desk.click("Reverse");
    desk.automate(Param::Pitch, 5);
    desk.click("Undo");
    desk.click("Freeze");
    desk.click("Redo");
    assert_eq!(desk.host.settings(), Settings { pitch: 5.0, freeze: true, ..Settings::default() });
}

#[test]
fn a_and_b_hold_two_sounds_with_their_shapes_and_their_undo() {
    let mut desk = Desk::drawing("Shape 1");
    for name in ["Sound B", "Edit", "Clear", "Reverse", "Sound A"] {
        desk.click(name);
    }
    assert_eq!((desk.value(Param::Reverse), &*desk.shape(1)), (0.0, "0 0, 1 1/2"));
    desk.click("Sound B");
    assert_eq!((desk.value(Param::Reverse), &*desk.shape(1)), (1.0, "0 0, 1 1"));
    desk.click("Undo");
    assert_eq!((desk.value(Param::Reverse), desk.value(Param::Shape)), (0.0, 1.0));
}

#[test]
fn a_is_copied_to_b_where_that_can_be_undone_and_undo_has_its_keys() {
    use egui::{Key, Modifiers};
    let mut desk = Desk::new();
    ["Sound B", "Set pitch to +5 st", "Sound A", "Set pitch to -7 st", "Copy A to B", "Sound B"]
        .into_iter()
        .for_each(|name| desk.click(name));
    let keys = [
        (Modifiers::COMMAND, Key::Z),
        (Modifiers::COMMAND, Key::Z),
        (Modifiers::COMMAND, Key::Y),
        (Modifiers::COMMAND | Modifiers::SHIFT, Key::Z),
    ];
    assert_eq!(desk.value(Param::Pitch), -7.0);
    let pitches = keys.map(|(modifiers, key)| {
        desk.screen.key_press_modifiers(modifiers, key);
        desk.pause();
        desk.value(Param::Pitch)
    });
    assert_eq!(pitches, [5.0, 0.0, 5.0, -7.0]);
}
