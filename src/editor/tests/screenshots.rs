//! Draws each engine with music playing. `cargo xtask screenshot` keeps the pictures.

use std::path::{Path, PathBuf};

use egui::{ColorImage, Context, Pos2, RawInput, Rect, Vec2, vec2};
use xtask::phrase;

use super::file::record;
use super::open_editor;
use super::raster::Raster;
use crate::dsp::{Audition, KeyEvent, Note, Param, Settings};
use crate::editor::toolbar::Page;
use crate::editor::{DEFAULT_SIZE, SMALLEST, theme};
use crate::link::file::FileName;
use crate::plugin::test_host::{RATE, TestHost};
use crate::presets::Preset;

/// This one is played from a file.
const FILE_SCENE: &str = "Rising sweep";
/// A factory preset of each engine, and some for the other pages and the added warp.
const SCENES: [&str; 10] = [
    "Hat gate",
    FILE_SCENE,
    "Live harmony",
    "Seasick bass",
    "Scratch",
    "Half time",
    "Half-time bass",
    "Bell metal",
    "No fundamental",
    "Singer's vibrato",
];
const BLOCK: usize = 14_400;

fn shoot(scene: &str, music: &[Vec<f32>], size: Vec2, scale: f32) -> ColorImage {
    let (mut host, context, mut raster) = (TestHost::new(), Context::default(), Raster::default());
    let preset = Preset::factory().into_iter().find(|preset| preset.name() == scene).unwrap();
    let settings = preset.apply(Settings::default());
    host.plugin.shared.params.shapes.write(preset.shapes().clone());
    Param::ALL.iter().for_each(|&param| host.automate(param, settings.get(param)));
    theme::install(&context);
    let mut editor = open_editor(&host, None);
    if settings.plays_chords() {
        editor.page = Page::Keys;
        [60, 63, 67].into_iter().for_each(|key| host.press(KeyEvent::Press(Note::on_key(key), 1.0)));
    }
    if scene == FILE_SCENE {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("Bounce.wav");
        record(&path, RATE as u32, music[0].iter().cycle().take(3 * music[0].len()).copied());
        editor.remote.open_file(FileName::new(path.to_string_lossy().into()));
        host.plugin.shared.params.file.wait();
        [(Param::FileStart, 0.1), (Param::FileEnd, 0.8)]
            .into_iter()
            .for_each(|(end, place)| editor.remote.set(end, place));
        editor.remote.audition(Audition::Play);
        editor.page = Page::File;
    }
    let mut shapes = Vec::new();
    for block in 0..19 {
        host.play(music, BLOCK * block..BLOCK * (block + 1));
        let mut input = RawInput {
            screen_rect: Some(Rect::from_min_size(Pos2::ZERO, size)),
            time: Some((BLOCK * block) as f64 / f64::from(RATE)),
            ..RawInput::default()
        };
        input.viewports.entry(input.viewport_id).or_default().native_pixels_per_point = Some(scale);
        let mut output = context.run_ui(input, |ui| drop(editor.show(ui)));
        raster.update(&mut output.textures_delta);
        shapes = output.shapes;
    }
    raster.paint(&context.tessellate(shapes, scale), size, scale)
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
