use std::sync::Arc;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;

use egui::{Event, Modifiers, PointerButton, Pos2, lerp, pos2};

use egui_kittest::kittest::Queryable;

use super::Desk;
use crate::dsp::{Cycle, Engine, Param};
use crate::editor::views::envelope::beat_lines;

impl Desk {
    /// On the shape page, with this slot chosen.
    pub(super) fn drawing(slot: &str) -> Self {
        let mut desk = Self::new();
        desk.click("Shape page");
        desk.click(slot);
        desk
    }

    /// The place of a time in the cycle and a distance behind now.
    pub(super) fn spot(&self, time: f32, lag: f32) -> Pos2 {
        let plot = self.find("Drawing").rect().shrink(9.0);
        pos2(lerp(plot.x_range(), time), lerp(plot.y_range(), lag))
    }

    pub(super) fn shape(&self, slot: usize) -> String {
        self.host.plugin.shared.params.shapes.read().get(slot).unwrap()
    }

    fn level_shape(&self, slot: usize) -> String {
        self.host.plugin.shared.params.shapes.read().get_level(slot).unwrap()
    }

    fn right_click(&mut self, pos: Pos2) {
        self.screen.hover_at(pos);
        for pressed in [true, false] {
            self.screen.event(Event::PointerButton {
                pos,
                button: PointerButton::Secondary,
                pressed,
                modifiers: Modifiers::NONE,
            });
            self.screen.step();
        }
        self.pause();
    }
}

#[test]
fn a_thumbnail_chooses_its_slot_and_turns_the_cycle_on() {
    let mut desk = Desk::drawing("Shape 3");
    assert_eq!(desk.value(Param::Shape), 3.0);
    desk.automate(Param::Cycle, Cycle::Off);
    desk.click("Shape 12");
    assert_eq!((desk.host.settings().shape, desk.host.settings().cycle), (12, Cycle::Bar));
    desk.click("Shape Off");
    assert_eq!(desk.value(Param::Shape), 0.0);
}

#[test]
fn points_are_added_dragged_and_removed_on_the_grid() {
    let mut desk = Desk::drawing("Shape Off");
    desk.drag(&[desk.spot(0.26, 0.12)]);
    assert_eq!((desk.value(Param::Shape), &*desk.shape(11)), (11.0, "0 0, 1/4 1/8, 1 1"));
    desk.click("Snap");
    desk.click("1/8 triplet");
    desk.drag(&[desk.spot(0.25, 0.125), desk.spot(0.3, 0.2), desk.spot(0.34, 0.26)]);
    assert_eq!(desk.shape(11), "0 0, 1/3 1/12, 1 1");
    desk.double_click(desk.spot(0.83, 0.5));
    assert_eq!(desk.shape(11), "0 0, 1/3 1/12, 5/6 1/3, 1 1");
    desk.double_click(desk.spot(1.0 / 3.0, 0.25));
    desk.right_click(desk.spot(0.5, 0.8));
    assert_eq!(desk.shape(11), "0 0, 5/6 1/3, 1 1", "a right-click on nothing does nothing");
    desk.right_click(desk.spot(5.0 / 6.0, 0.5));
    assert_eq!(desk.shape(11), "0 0, 1 1");
}

#[test]
fn a_segment_curves_or_jumps_and_nothing_passes_now() {
    let mut desk = Desk::drawing("Shape 1");
    desk.drag(&[desk.spot(0.5, 0.25), desk.spot(0.5, 0.1), desk.spot(0.5, -0.02)]);
    assert_eq!(desk.shape(1), "0 0 curve -1, 1 1/2");
    // The curve gives way as the end comes up, and the end stops at now.
    desk.drag(&[desk.spot(1.0, 0.5), desk.spot(1.0, 0.3), desk.spot(1.0, 0.25)]);
    assert_eq!(desk.shape(1), "0 0 curve -33/100, 1 3/4");
    desk.drag(&[desk.spot(1.0, 0.25), desk.spot(1.0, 0.1), desk.spot(1.0, -0.3)]);
    assert_eq!(desk.shape(1), "0 0, 1 1");
    ["Edit", "Restore"].into_iter().for_each(|name| desk.click(name));
    desk.drag(&[desk.spot(0.5, 0.25)]);
    assert_eq!(desk.shape(1), "0 0 jump, 1 1/2");
}

#[test]
fn an_edit_is_heard_and_marks_the_project_as_changed() {
    let (mut desk, changes) = (Desk::drawing("Shape 2"), Arc::<AtomicUsize>::default());
    let count = changes.clone();
    desk.host.plugin.shared.link.set_on_change(Some(Box::new(move || _ = count.fetch_add(1, Relaxed))));
    desk.drag(&[desk.spot(0.25, 0.25), desk.spot(0.25, 0.2), desk.spot(0.25, 0.125)]);
    assert!(changes.load(Relaxed) > 0);
    let ramp: Vec<f32> = (0..48_000).map(|index| index as f32 / 48_000.0).collect();
    assert!((desk.host.play(&[ramp.clone(), ramp], 0..48_000)[0][24_000 + 5760] - 0.25).abs() < 1e-6);
}

#[test]
fn the_history_is_marked_in_bars_and_beats() {
    let (mut desk, sound) = (Desk::new(), vec![vec![0.1; 24_000]; 2]);
    for _ in 0..7 {
        desk.host.play(&sound, 0..24_000);
        desk.screen.run_steps(1);
    }
    // The last snapshot is from 3.475 s, and bar 2 began at 2 s.
    let names = |width| {
        beat_lines(&desk.screen.state().0.monitor, 4.0, 0.0, width)
            .into_iter()
            .map(|(ago, name)| format!("{name} at {ago:.3}"))
    };
    assert!(names(200.0).eq(["2 at 0.369"]));
    assert_eq!(
        names(800.0).take(4).collect::<Vec<_>>(),
        ["2.3 at 0.119", "2.2 at 0.244", "2 at 0.369", "1.4 at 0.494"]
    );
}

#[test]
fn a_stutter_on_the_last_beat_is_one_stroke_and_one_step_of_undo() {
    let mut desk = Desk::drawing("Repeat brush");
    desk.drag(&[desk.spot(0.77, 0.5), desk.spot(0.6, 0.5), desk.spot(0.9, 0.4), desk.spot(0.99, 0.6)]);
    assert_eq!(
        (desk.value(Param::Shape), &*desk.shape(11)),
        (11.0, "0 0, 3/4 3/4 jump, 13/16 3/4 jump, 7/8 3/4 jump, 15/16 3/4 jump, 1 13/16")
    );
    desk.click("Stop brush");
    desk.drag(&[desk.spot(0.49, 0.5), desk.spot(0.4, 0.5), desk.spot(0.26, 0.5)]);
    assert!(
        desk.shape(11).starts_with("0 0, 1/4 1/4 curve -1, 1/2 3/8, 1/2 1/2, 3/4 3/4 jump, 13/16 3/4")
            && desk.host.settings().tape
    );
    ["Undo", "Undo"].into_iter().for_each(|name| desk.click(name));
    assert_eq!((desk.host.settings(), &*desk.shape(11)), (Default::default(), "0 0, 1 1"));
}

#[test]
fn a_level_is_painted_and_drawn_with_the_same_tools_and_saved() {
    use nice_plug::prelude::Params;
    let mut desk = Desk::drawing("Gate brush");
    desk.drag(&[desk.spot(0.51, 0.5), desk.spot(0.55, 0.5), desk.spot(0.6, 0.5)]);
    assert_eq!(
        (desk.value(Param::LevelShape), &*desk.level_shape(11)),
        (11.0, "0 1, 1/2 1 jump, 17/32 0 jump, 9/16 1 jump, 19/32 0 jump, 5/8 1, 1 1")
    );
    desk.click("Points brush");
    desk.hold_along(&[desk.spot(0.0, 0.0), desk.spot(0.0, 0.4), desk.spot(0.0, 0.74)]);
    desk.find("1.1, 25 %");
    desk.button(desk.spot(0.0, 0.74), false);
    assert!(desk.level_shape(11).starts_with("0 1/4, 1/2 1 jump"));
    assert!(
        (desk.host.play(&[vec![1.0; 48_000], vec![1.0; 48_000]], 0..48_000)[0][24_000 + 5760] - 0.625).abs()
            < 0.002
    );

    let reopened = Desk::new();
    reopened.host.plugin.shared.params.deserialize_fields(&desk.host.plugin.shared.params.serialize_fields());
    assert_eq!(reopened.level_shape(11), desk.level_shape(11));
}

#[test]
fn a_slot_is_named_copied_shifted_and_randomised() {
    let mut desk = Desk::drawing("Shape Off");
    desk.screen.hover_at(desk.find("Shape 6").rect().center());
    desk.screen.run_steps(90);
    assert!(
        desk.screen.query_by_label("Tape stop").is_some()
            && desk.screen.query_by_label_contains(Param::Shape.help()).is_none()
    );
    for (slot, entry) in [("Shape 2", "Copy"), ("Shape 12", "Paste"), ("Shape 12", "Shift later")] {
        desk.right_click(desk.find(slot).rect().center());
        assert!(desk.screen.query_by_label("Type Shape").is_none());
        desk.click(entry);
    }
    assert_eq!(
        (desk.value(Param::Shape), &*desk.shape(12)),
        (12.0, "0 -3/4 jump, 1/16 1/16 jump, 5/16 1/16 jump, 9/16 1/16 jump, 13/16 1/16 jump, 1 1/4")
    );
    let before = desk.shape(12);
    desk.click("Random");
    assert!(![&*before, "0 0, 1 1"].contains(&&*desk.shape(12)));
}

#[test]
fn narrowing_the_range_switches_to_bands_in_the_same_step() {
    let mut desk = Desk::drawing("Shape 4");
    ["Shape From", "2.8 kHz"].into_iter().for_each(|name| desk.click(name));
    let state = |desk: &Desk| {
        (desk.host.settings().engine, desk.host.settings().shape_from, desk.value(Param::Shape))
    };
    assert_eq!(state(&desk), (Engine::Bands, 8, 4.0));
    desk.click("Undo");
    assert_eq!(state(&desk), (Engine::Envelope, 1, 4.0));
}
