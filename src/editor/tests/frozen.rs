//! A frozen sound is never lost.

use egui::{Pos2, lerp, pos2};
use egui_kittest::kittest::{NodeT, Queryable};
use nice_plug::prelude::Params;

use super::Desk;
use crate::dsp::Param;

impl Desk {
    /// With a tone of 300 Hz frozen, and one of 500 Hz at the input since.
    pub(super) fn frozen() -> Self {
        let mut desk = Self::new();
        desk.hear(300.0, 0.25);
        desk.click("Freeze");
        [300.0, 500.0].into_iter().for_each(|hz| drop(desk.hear(hz, 0.25)));
        desk
    }

    /// The pitch that comes out, to the nearest 100 Hz, while a tone of 700 Hz goes in.
    pub(super) fn heard_hz(&mut self) -> usize {
        let heard = self.hear(700.0, 0.25);
        let periods =
            heard[12_000..].array_windows().filter(|[before, now]| *before < 0.0 && *now >= 0.0).count();
        (4 * periods + 50) / 100 * 100
    }

    /// The place in the picture that lies this many seconds from its right edge.
    fn ago(&self, seconds: f32) -> Pos2 {
        let plot = self.find("History").rect();
        pos2(lerp(plot.right()..=plot.left(), seconds / 4.0), plot.center().y)
    }

    pub(super) fn click_all(&mut self, names: &[&str]) -> usize {
        names.iter().for_each(|name| self.click(name));
        self.heard_hz()
    }
}

#[test]
fn dragging_along_the_history_moves_the_frozen_moment_and_is_undone() {
    let mut desk = Desk::new();
    [300.0, 300.0, 500.0, 500.0].into_iter().for_each(|hz| drop(desk.hear(hz, 0.25)));
    for (seconds, hz) in [(1.5, 300), (1.0, 500)] {
        desk.drag(&[desk.ago(0.1), desk.ago(0.3), desk.ago(seconds)]);
        assert_eq!((desk.heard_hz(), desk.value(Param::Freeze)), (hz, 1.0));
    }
    let steps = ["Undo", "Undo", "Redo", "Redo"].map(|name| desk.click_all(&[name]));
    assert_eq!(steps, [300, 700, 300, 500]);
}

#[test]
fn a_and_b_each_keep_their_frozen_sound() {
    let mut desk = Desk::frozen();
    let steps =
        [&["Sound B"][..], &["Freeze"], &["Sound A"], &["Sound B"], &["Freeze"], &["Sound A"], &["Sound B"]];
    assert_eq!(steps.map(|names| desk.click_all(names)), [300, 700, 300, 700, 700, 300, 700]);
    assert_eq!(desk.value(Param::Freeze), 1.0);
}

#[test]
fn undo_brings_back_the_sound_that_a_preset_or_the_switch_has_dropped() {
    for drop in [&["Presets", "Half time", "Close"][..], &["Freeze"]] {
        let mut desk = Desk::frozen();
        desk.click_all(drop);
        assert_eq!(
            [&[][..], &["Undo"], &["Redo"], &["Undo"]].map(|names| desk.click_all(names)),
            [700, 300, 700, 300]
        );
    }
}

#[test]
fn a_sound_that_is_undone_waits_for_the_host_to_hand_freeze_back() {
    let mut desk = Desk::frozen();
    desk.click_all(&["Freeze"]);
    desk.click("Undo");
    desk.host.automate(Param::Freeze, false);
    desk.host.play(&[vec![0.1; 512], vec![0.1; 512]], 0..512);
    desk.host.automate(Param::Freeze, true);
    assert_eq!(desk.heard_hz(), 300);
}

#[test]
fn a_reopened_freeze_is_shown_and_outlasts_a_click_on_silence() {
    let (fields, mut desk) = (Desk::frozen().host.plugin.shared.params.serialize_fields(), Desk::new());
    desk.host.automate(Param::Freeze, true);
    desk.host.plugin.shared.params.deserialize_fields(&fields);
    desk.screen.run();
    desk.find("Frozen sound");
    (0..3).for_each(|_| drop(desk.hear(0.0, 0.0)));
    for seconds in [0.5, 2.5, 3.9] {
        desk.drag(&[desk.ago(seconds)]);
        assert!(desk.hear(0.0, 0.0)[12_000..].iter().any(|&sample| sample > 0.2), "{seconds}");
        desk.find("Frozen sound");
    }
    assert_eq!(desk.heard_hz(), 300);
    desk.drag(&[desk.ago(0.2)]);
    assert_eq!((desk.heard_hz(), desk.screen.query_by_label("Frozen sound").is_none()), (700, true));
    assert_eq!(desk.click_all(&["Undo"]), 300);
}

#[test]
fn the_picture_stays_on_the_frozen_moment() {
    let mut desk = Desk::frozen();
    (0..24).for_each(|_| drop(desk.hear(500.0, 0.25)));
    let seconds_from_the_edge = desk.find("History").accesskit_node().numeric_value().unwrap();
    assert!((seconds_from_the_edge - 2.0).abs() < 0.05, "{seconds_from_the_edge}");
    for (seconds, hz) in [(1.3, 500), (2.2, 300)] {
        desk.drag(&[desk.ago(seconds)]);
        assert_eq!(desk.heard_hz(), hz);
    }
}
