//! The benchmark of the editor's own work for one picture: its layout and its triangles, without the driver's work.
//!
//! `benches/` cannot reach the editor, so `cargo xtask bench` runs it from here. No time is asserted.

use std::time::Instant;

use egui::vec2;
use xtask::phrase;

use super::scene::{SCENES, Scene};
use crate::editor::DEFAULT_SIZE;
use crate::plugin::test_host::RATE;

/// The samples from one picture to the next.
const BLOCK: usize = RATE as usize / 30;
/// So many pictures fill the longest view of the past, and so many more are timed.
const FILLING: usize = 1500;
const TIMED: usize = 200;

#[test]
#[ignore = "a benchmark"]
fn one_picture() {
    let music = phrase::stereo(RATE.into(), 3);
    println!("\nThe editor's work for one picture in ms, as the median and the 99th percentile of {TIMED}:");
    println!("{:20}{:>20}{:>20}", "", "default, at 200 %", "2560 by 1440");
    for name in SCENES {
        print!("{name:20}");
        for (size, scale) in [(DEFAULT_SIZE, 2.0), (vec2(2560.0, 1440.0), 1.0)] {
            let (mut scene, mut times) = (Scene::new(name, &music, size, scale), Vec::new());
            for picture in 0..FILLING + TIMED {
                let first = picture % (music[0].len() / BLOCK) * BLOCK;
                scene.host.play(&music, first..first + BLOCK);
                let start = Instant::now();
                let mut output = scene.show(picture * BLOCK);
                output.textures_delta.clear();
                if picture >= FILLING {
                    assert!(!scene.context.tessellate(output.shapes, scale).is_empty());
                    times.push(start.elapsed().as_secs_f64() * 1e3);
                }
            }
            times.sort_by(f64::total_cmp);
            print!("{:>13.2}{:>7.2}", times[TIMED / 2], times[TIMED * 99 / 100 - 1]);
        }
        println!();
    }
}
