//! Draws each engine with music playing. `cargo xtask screenshot` keeps the pictures.

use std::path::{Path, PathBuf};

use egui::{ColorImage, Vec2, vec2};
use xtask::phrase;

use super::raster::Raster;
use super::scene::{SCENES, Scene};
use crate::editor::{DEFAULT_SIZE, SMALLEST};
use crate::plugin::test_host::RATE;

const BLOCK: usize = 14_400;

fn shoot(scene: &str, music: &[Vec<f32>], size: Vec2, scale: f32) -> ColorImage {
    let (mut scene, mut raster, mut shapes) =
        (Scene::new(scene, music, size, scale), Raster::default(), Vec::new());
    for block in 0..19 {
        scene.host.play(music, BLOCK * block..BLOCK * (block + 1));
        let mut output = scene.show(BLOCK * block);
        raster.update(&mut output.textures_delta);
        shapes = output.shapes;
    }
    raster.paint(&scene.context.tessellate(shapes, scale), size, scale)
}

fn save(image: &ColorImage, path: &Path) {
    let file = std::fs::File::create(path).unwrap();
    let mut encoder = png::Encoder::new(file, image.width() as u32, image.height() as u32);
    encoder.set_color(png::ColorType::Rgb);
    let bytes: Vec<_> = image.pixels.iter().flat_map(|pixel| [pixel.r(), pixel.g(), pixel.b()]).collect();
    encoder.write_header().unwrap().write_image_data(&bytes).unwrap();
}

#[test]
fn every_engine_draws_the_sound_that_it_hears() {
    let music = phrase::stereo(RATE.into(), 3);
    let silence = vec![vec![0.0; music[0].len()]; 2];
    let folder = std::env::var_os("HEDDLE_SCREENSHOTS").map(PathBuf::from);
    for scene in SCENES {
        let [loud, quiet] = [&music, &silence].map(|input| shoot(scene, input, SMALLEST, 1.0));
        let changed = loud.pixels.iter().zip(&quiet.pixels).filter(|(loud, quiet)| loud != quiet).count();
        assert!(changed > loud.pixels.len() / 25, "{scene}: {changed} pixels");
        if let Some(folder) = &folder {
            let name = scene.to_lowercase().replace(' ', "-");
            let path = |size: &str| folder.join(format!("{name}-{size}.png"));
            save(&loud, &path("smallest"));
            save(&shoot(scene, &music, DEFAULT_SIZE, 2.0), &path("default"));
            save(&shoot(scene, &music, vec2(1700.0, 1000.0), 1.0), &path("large"));
        }
    }
}
