use egui_kittest::kittest::{NodeT, Queryable};

use super::Desk;
use crate::dsp::{Engine, KeyEvent, Keys, Note, Param};

impl Desk {
    /// Plays half a second of a tone, lets the editor see it, and gives the left channel.
    pub(super) fn hear(&mut self, hz: f32, level: f32) -> Vec<f32> {
        let tone: Vec<f32> = (0..24_000)
            .map(|index| level * (std::f32::consts::TAU * hz * index as f32 / 48_000.0).sin())
            .collect();
        let heard = self.host.play(&[tone.clone(), tone], 0..24_000).remove(0);
        self.screen.run_steps(2);
        heard
    }
}

#[test]
fn an_over_stays_lit_until_it_is_clicked() {
    let mut desk = Desk::new();
    desk.hear(1000.0, 0.99);
    assert!(desk.screen.query_by_label_contains("Over by").is_none());
    [1.26, 0.1, 0.1].into_iter().for_each(|level| drop(desk.hear(1000.0, level)));
    desk.click("Over by +2.0 dB");
    assert!(desk.screen.query_by_label_contains("Over by").is_none());
}

#[test]
fn held_notes_are_shown_though_the_input_is_silent() {
    let mut desk = Desk::new();
    [60, 66].into_iter().for_each(|key| desk.host.press(KeyEvent::Press(Note::on_key(key), 1.0)));
    desk.hear(0.0, 0.0);
    assert!(desk.screen.state().0.monitor.held_keys().map(crate::editor::keys::note_name).eq(["C4", "F#4"]));
}

#[test]
fn the_keyboard_plays_under_the_mouse_and_latches_a_chord_through_a_reset_and_a_reopening() {
    let mut desk = Desk::new();
    desk.click("Keys page");
    let white =
        |desk: &Desk, index: f32| desk.find("Keyboard").rect().lerp_inside([(index + 0.5) / 52.0, 0.9]);
    let held = |desk: &mut Desk| {
        desk.hear(0.0, 0.0);
        desk.screen.state().0.monitor.held_keys().collect::<Vec<_>>()
    };
    desk.hold_along(&[white(&desk, 23.0), white(&desk, 24.0)]);
    assert_eq!(held(&mut desk), [62]);
    desk.button(white(&desk, 24.0), false);
    assert!(held(&mut desk).is_empty());

    desk.click("Latch");
    [23.0, 25.0, 26.0, 27.0, 26.0].into_iter().for_each(|index| desk.drag(&[white(&desk, index)]));
    assert_eq!(held(&mut desk), [60, 64, 67]);
    desk.host.activate();
    assert_eq!(held(&mut desk), [60, 64, 67]);
    let mut desk = desk.reopened();
    desk.click("Keys page");
    assert_eq!(held(&mut desk), [60, 64, 67]);
    desk.click("Latch");
    assert!(held(&mut desk).is_empty());
}

#[test]
fn the_picture_says_what_a_silent_effect_waits_for() {
    let mut desk = Desk::new();
    let notice = |desk: &Desk| {
        desk.screen.query_by_label_contains("Silent").and_then(|node| node.accesskit_node().label())
    };
    assert_eq!(notice(&desk), None);
    desk.automate(Param::Freeze, true);
    desk.hear(0.0, 0.0);
    assert_eq!(notice(&desk).unwrap(), "Silent: Freeze waits for a sound to hold.");
    desk.automate(Param::Keys, Keys::Chord);
    desk.hear(300.0, 0.2);
    assert!(notice(&desk).unwrap().starts_with("Silent until a key is held"));
    desk.host.press(KeyEvent::Press(Note::on_key(60), 1.0));
    desk.hear(0.0, 0.0);
    assert_eq!(notice(&desk), None);
}

#[test]
fn the_hits_are_shown_and_their_level_is_set_in_the_picture() {
    let mut desk = Desk::new();
    desk.click("Keys page");
    desk.drag(&[desk.find("Hits").rect().center()]);
    assert!((-35.0..-25.0).contains(&desk.value(Param::HitTrigger)));
    for (hz, level) in [(0.0, 0.0), (300.0, 0.3), (0.0, 0.0), (400.0, 0.002), (500.0, 0.3)] {
        desk.hear(hz, level);
    }
    assert_eq!(desk.find("Hits").accesskit_node().numeric_value(), Some(2.0));
}

#[test]
fn one_click_makes_a_vibrato_heard_from_any_engine() {
    for &engine in Engine::ALL {
        let (mut desk, name) = (Desk::new(), if engine == Engine::Warp { "Vibrato" } else { "Add Warp" });
        desk.automate(Param::Engine, engine);
        ["Keys page", name].into_iter().for_each(|name| desk.click(name));
        let settings = desk.host.settings();
        assert!(
            settings.engine == engine
                && settings.vibrato_depth > 0.0
                && Param::VibratoRate.why_unused(&settings).is_none()
        );
        desk.find("Vibrato Rate");
        desk.click(name);
        assert!(!desk.host.settings().warps() || desk.value(Param::VibratoDepth) == 0.0);
    }
}

#[test]
fn a_reason_names_parameters_as_the_editor_does() {
    let mut desk = Desk::new();
    desk.automate(Param::Engine, Engine::Modal);
    let reason = desk.screen.state().0.remote.why_unused(Param::Shape).unwrap();
    assert!(crate::editor::controls::not_heard(reason).ends_with("set Modal Synthesis to oscillators."));
}
