use std::collections::HashSet;

use egui::{Rect, vec2};
use egui_kittest::kittest::Queryable;
use nice_plug::editor::dpi::{LogicalSize, PhysicalSize};
use nice_plug::prelude::Params;
use nice_plug_egui::baseview::WindowSize;
use xtask::phrase;

use super::{Desk, open_screen};
use crate::dsp::{Engine, Param};
use crate::editor::{DEFAULT_SIZE, FAILURE, SMALLEST, Window};
use crate::plugin::Heddle;
use crate::plugin::safety_net::SafetyNet;
use crate::plugin::test_host::{RATE, TestHost, bytes_in_use};

#[test]
fn at_any_size_and_scale_no_control_is_cut_off_or_covered() {
    let host = TestHost::new();
    host.automate(Param::AddWarp, true);
    for (size, scale) in [(SMALLEST, 1.0), (SMALLEST, 1.5), (SMALLEST, 2.0), (vec2(1700.0, 1000.0), 2.0)] {
        let mut screen = open_screen(&host, None, size, scale);
        let pages = ["Sound page", "Shape page", "Level lane", "Keys page", "File page"]
            .into_iter()
            .flat_map(|page| Engine::ALL.iter().map(move |&engine| (page, engine)));
        let mut seen = HashSet::new();
        for (page, engine) in pages {
            host.automate(Param::Engine, engine);
            screen.get_by_label(page).click();
            screen.run();
            assert_eq!(screen.output().pixels_per_point, scale);
            let names = Param::ALL.iter().map(|param| param.name()).chain(
                [
                    "Presets",
                    "Undo",
                    "Snap",
                    "Drawing",
                    "Erase brush",
                    "Level lane",
                    "Hits",
                    "Latch",
                    "File page",
                ]
                .map(String::from),
            );
            let mut taken = Vec::<Rect>::new();
            for name in names {
                let Some(place) = screen.query_by_label(&name).map(|node| node.rect().shrink(0.5)) else {
                    continue;
                };
                assert!(Rect::from_min_size(egui::Pos2::ZERO, size).contains_rect(place), "{name} at {size}");
                assert!(taken.iter().all(|other| !other.intersects(place)), "{name} at {size}");
                taken.push(place);
                seen.insert(name);
            }
        }
        // Zero latency is an entry of the resolution's menu.
        assert!(Param::ALL.iter().all(|&param| param == Param::ZeroLatency || seen.contains(&param.name())));
    }
}

#[test]
fn the_grip_resizes_the_window_down_to_its_smallest() {
    let mut desk = Desk::new();
    for (pull, size) in
        [(vec2(-40.0, -20.0), DEFAULT_SIZE - vec2(40.0, 20.0)), (vec2(-500.0, -500.0), SMALLEST)]
    {
        let grip = desk.find("Resize the window").rect().center();
        desk.hold_along(&[grip, grip + pull]);
        desk.button(grip + pull, false);
        desk.screen.run();
        assert_eq!(desk.screen.ctx.content_rect().size(), size);
    }
}

#[test]
fn the_size_is_saved_with_the_project_in_points() {
    let [first, second] = [(); 2].map(|()| Heddle::default());
    let window = |plugin: &Heddle| Window::new(plugin.shared.params.clone(), plugin.shared.link.clone());
    let (logical, physical) = (LogicalSize::new(1200.0, 700.0), PhysicalSize::new(1800, 1050));
    window(&first).remember(WindowSize { logical, physical, scale_factor: 1.5 });
    let reopened = window(&second);
    assert_eq!(reopened.size_in_points(), DEFAULT_SIZE);
    second.shared.params.deserialize_fields(&first.shared.params.serialize_fields());
    assert_eq!(reopened.size_in_points(), vec2(1200.0, 700.0));
    second.shared.params.deserialize_fields(&[("window-size".into(), "0x9".into())].into());
    assert_eq!(reopened.size_in_points(), SMALLEST);
}

#[test]
fn opening_and_closing_100_times_keeps_memory_flat_and_the_sound_the_same() {
    let music = phrase::stereo(RATE.into(), 2);
    let [mut watched, mut alone] = [(); 2].map(|()| TestHost::new());
    [&watched, &alone].iter().for_each(|host| host.automate(Param::Speed, 0.7));
    let mut memory = Vec::with_capacity(100);
    for round in 0..100 {
        let block = 1900 * round..1900 * (round + 1);
        let mut screen = open_screen(&watched, None, SMALLEST, 1.0);
        assert_eq!(watched.play(&music, block.clone()), alone.play(&music, block));
        screen.step();
        drop(screen);
        assert!(!watched.plugin.shared.link.is_watched());
        memory.push(bytes_in_use());
    }
    assert_eq!(memory[99], memory[9]);
}

#[test]
fn an_idle_editor_asks_for_no_repaint() {
    let mut desk = Desk::new();
    desk.host.play(&phrase::stereo(RATE.into(), 1), 0..9600);
    desk.screen.step();
    assert!(desk.screen.state().0.monitor.now().is_some());
    desk.screen.run_steps(60);
    let delay = desk.screen.output().viewport_output[&egui::ViewportId::ROOT].repaint_delay;
    assert_eq!(delay, std::time::Duration::MAX);
}

#[test]
fn after_a_panic_in_the_dsp_the_editor_says_so() {
    let mut desk = Desk::new();
    assert!(desk.screen.query_by_label(FAILURE).is_none());
    SafetyNet::new(2, 0, desk.host.plugin.shared.link.clone()).attempt(|| panic!("a fault in an engine"));
    desk.screen.run();
    desk.find(FAILURE);
}
