//! The editor of an instance that plays a factory preset, for pictures of it and for what they cost.

use egui::{Context, FullOutput, Pos2, RawInput, Rect, Vec2};

use super::file::record;
use super::open_editor;
use crate::dsp::{Audition, KeyEvent, Note, Param, Settings};
use crate::editor::toolbar::Page;
use crate::editor::{Editor, theme};
use crate::link::file::FileName;
use crate::plugin::test_host::{RATE, TestHost};
use crate::presets::Preset;

/// This one is played from a file.
const FILE_SCENE: &str = "Rising sweep";
/// A factory preset of each engine, and some for the other pages and the added warp.
pub const SCENES: [&str; 10] = [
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

pub struct Scene {
    pub host: TestHost,
    pub context: Context,
    editor: Editor,
    input: RawInput,
}

impl Scene {
    /// One of the [`SCENES`], in a window of this size in points.
    pub fn new(scene: &str, music: &[Vec<f32>], size: Vec2, scale: f32) -> Self {
        let (host, context) = (TestHost::new(), Context::default());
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

        let mut input =
            RawInput { screen_rect: Some(Rect::from_min_size(Pos2::ZERO, size)), ..RawInput::default() };
        input.viewports.entry(input.viewport_id).or_default().native_pixels_per_point = Some(scale);
        Self { host, context, editor, input }
    }

    /// Runs the editor once, at the time of this sample.
    pub fn show(&mut self, sample: usize) -> FullOutput {
        let input = RawInput { time: Some(sample as f64 / f64::from(RATE)), ..self.input.clone() };
        self.context.run_ui(input, |ui| drop(self.editor.show(ui)))
    }
}
