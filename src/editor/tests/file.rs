//! A file is opened, played and found again.

use std::path::{Path, PathBuf};

use egui::{Event, Key, Pos2, lerp, pos2};
use egui_kittest::kittest::{NodeT, Queryable};
use nice_plug::prelude::Params;

use super::Desk;
use crate::dsp::Param;
use crate::files::decoded::Decoded;
use crate::link::file::Status;

/// Writes a mono WAV file of 16 bits.
pub(super) fn record(path: &Path, rate: u32, samples: impl Iterator<Item = f32>) {
    let spec = hound::WavSpec {
        channels: 1,
        sample_rate: rate,
        bits_per_sample: 16,
        sample_format: hound::SampleFormat::Int,
    };
    let mut file = hound::WavWriter::create(path, spec).unwrap();
    samples.for_each(|sample| file.write_sample((32_767.0 * sample) as i16).unwrap());
    file.finalize().unwrap();
}

/// Two seconds each of 300, 500, 900 and 1100 Hz.
fn stairs() -> impl Iterator<Item = f32> {
    let period = |hz: f32| {
        (0..88_200).map(move |n| 0.25 * (std::f32::consts::TAU * (hz * (n % 441) as f32 / 44_100.0)).sin())
    };
    [300.0, 500.0, 900.0, 1100.0].into_iter().flat_map(period)
}

impl Desk {
    pub(super) fn path(&self, name: &str) -> PathBuf {
        self.folder.path().join(name)
    }

    /// On the File page, with `stairs.wav` open.
    pub(super) fn with_file() -> Self {
        let mut desk = Self::new();
        record(&desk.path("stairs.wav"), 44_100, stairs());
        desk.click("File page");
        desk.paste(&desk.path("stairs.wav"));
        desk
    }

    pub(super) fn paste(&mut self, path: &Path) {
        // Under Wine the project's own path has no drive.
        let path = std::path::absolute(path).unwrap();
        self.screen.event(Event::Text(format!("\"{}\"\n", path.display())));
        self.wait_for_file();
    }

    fn wait_for_file(&mut self) {
        self.screen.step();
        self.host.plugin.shared.params.file.wait();
        self.pause();
    }

    pub(super) fn type_into(&mut self, name: &str, text: &str) {
        self.screen.get_by_role_and_label(egui::accesskit::Role::TextInput, name).click();
        self.pause();
        self.screen.key_press_modifiers(egui::Modifiers::COMMAND, Key::A);
        self.write(text);
    }

    pub(super) fn in_waveform(&self, share: f32) -> Pos2 {
        let plot = self.find("Waveform").rect().shrink(8.0);
        pos2(lerp(plot.x_range(), share), plot.center().y)
    }

    pub(super) fn reopened(&self) -> Self {
        let (mut desk, params) = (Self::new(), &self.host.plugin.shared.params);
        Param::ALL.iter().for_each(|&param| desk.host.automate(param, params.saved(param)));
        desk.host.plugin.shared.params.deserialize_fields(&params.serialize_fields());
        desk.click("File page");
        desk.wait_for_file();
        desk
    }
}

#[test]
fn opening_is_one_step_of_undo_with_the_source_and_the_cycle() {
    let mut desk = Desk::with_file();
    let state = |desk: &Desk| {
        (
            desk.value(Param::Source),
            desk.value(Param::Cycle),
            desk.screen.query_by_label("Waveform").is_some(),
        )
    };
    assert_eq!(state(&desk), (1.0, 0.0, true));
    desk.click("Undo");
    assert_eq!((state(&desk), desk.heard_hz()), ((0.0, 5.0, false), 700));
    desk.click("Redo");
    desk.wait_for_file();
    assert_eq!(state(&desk), (1.0, 0.0, true));
    for name in ["Sound B", "Next preset", "Next preset"] {
        desk.click(name);
        assert_eq!(desk.value(Param::Source), 1.0, "{name}");
    }
}

#[test]
fn the_dialog_opens_a_file_from_the_folder_of_the_last() {
    let mut desk = Desk::with_file();
    record(&desk.path("short.wav"), 48_000, stairs().take(24_000));
    desk.click("Open…");
    desk.screen.get_by_label_contains("short.wav").click();
    desk.pause();
    desk.click("Open");
    desk.wait_for_file();
    assert_eq!(desk.screen.state().0.remote.decoded().unwrap().seconds, 0.5);
}

#[test]
fn play_stop_a_click_and_a_drag_work_while_the_song_stands_still() {
    let mut desk = Desk::with_file();
    assert_eq!([desk.heard_hz(), desk.click_all(&["Play"])], [0, 300]);
    desk.drag(&[desk.in_waveform(0.52)]);
    assert_eq!(desk.heard_hz(), 900);
    assert!((desk.find("Waveform").accesskit_node().numeric_value().unwrap() - 4.66).abs() < 0.05);
    assert_eq!(
        [desk.click_all(&["Stop"]), desk.click_all(&["Play"]), desk.click_all(&["Stop"])],
        [0, 900, 0]
    );

    desk.hold_along(&[desk.in_waveform(0.1), desk.in_waveform(0.2), desk.in_waveform(0.49)]);
    assert_eq!([desk.heard_hz(), desk.heard_hz()], [500; 2], "the sound under the hand is held");
    desk.button(desk.in_waveform(0.49), false);
    assert_eq!(desk.heard_hz(), 0);
}

#[test]
fn freeze_holds_the_moment_that_is_clicked_through_undo_and_a_reopening() {
    let mut desk = Desk::with_file();
    desk.drag(&[desk.in_waveform(0.4)]);
    desk.heard_hz();
    assert_eq!(desk.click_all(&["Freeze"]), 0);
    assert_eq!([desk.click_all(&["Play"]), desk.heard_hz(), desk.heard_hz()], [500; 3]);
    desk.drag(&[desk.in_waveform(0.9)]);
    assert_eq!([desk.heard_hz(), desk.click_all(&["Undo"]), desk.click_all(&["Redo"])], [1100, 500, 1100]);
    let mut desk = desk.reopened();
    assert_eq!([desk.heard_hz(), desk.click_all(&["Play"])], [0, 1100]);
    assert!((desk.find("Waveform").accesskit_node().numeric_value().unwrap() - 7.2).abs() < 0.02);
}

#[test]
fn the_ends_of_the_range_are_dragged_also_in_a_zoomed_picture() {
    let mut desk = Desk::with_file();
    desk.drag(&[desk.in_waveform(0.0), desk.in_waveform(0.1), desk.in_waveform(0.25)]);
    desk.drag(&[desk.in_waveform(1.0), desk.in_waveform(0.9), desk.in_waveform(0.5)]);
    let range =
        |desk: &Desk| [Param::FileStart, Param::FileEnd].map(|end| (1000.0 * desk.value(end)).round());
    assert_eq!((range(&desk), desk.click_all(&["Play"])), ([250.0, 500.0], 500));
    desk.click_all(&["Stop"]);
    desk.click("Zoom in");
    // The playhead, which rests at the range's start, has stayed where it was.
    desk.drag(&[desk.in_waveform(0.25), desk.in_waveform(0.3), desk.in_waveform(0.45)]);
    assert_eq!(range(&desk), [350.0, 500.0]);
}

#[test]
fn a_typed_length_sets_the_speed() {
    let mut desk = Desk::with_file();
    for (text, speed, shown) in [
        ("1:04", 0.125, "1:04.00"),
        ("20x", 0.05, "2:40.00"),
        ("9:00:00", 0.001, "2:13:20.00"),
        ("soon", 0.001, "2:13:20.00"),
    ] {
        desk.type_into("Length of the result", text);
        desk.press(Key::Enter);
        assert_eq!(
            (desk.value(Param::Speed), desk.find("Length of the result").value().unwrap()),
            (speed, shown.into())
        );
    }
    desk.click("8 times as long");
    assert_eq!(desk.value(Param::Speed), 0.125);
}

#[test]
fn a_tempo_and_a_loop_in_the_file_are_one_click_each() {
    let (mut desk, path) =
        (Desk::with_file(), Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures/sampler.wav"));
    assert!(
        desk.screen.query_by_label("Use its loop").is_none()
            && desk.screen.query_by_label("Match the tempo").is_none()
    );
    let input = crate::files::input::Input::open(&path, |_, _| {}).unwrap();
    desk.paste(&path);
    desk.click("Use its loop");
    desk.click("Match the tempo");
    assert_eq!(desk.host.settings().range_in(input.spec.length), input.metadata.loops[0].samples);
    assert!((desk.value(Param::Speed) * input.metadata.tempo.unwrap() - 120.0).abs() < 0.01);
}

#[test]
fn a_file_that_is_missing_changed_or_too_long_is_named_and_can_be_found() {
    let first = Desk::with_file();
    first.host.automate(Param::FileStart, 0.5);
    std::fs::rename(first.path("stairs.wav"), first.path("moved.wav")).unwrap();
    let mut desk = first.reopened();
    desk.find("stairs.wav is missing");
    assert_eq!(desk.heard_hz(), 700);
    desk.click("Find it…");
    desk.paste(&first.path("moved.wav"));
    assert_eq!(desk.click_all(&["Play"]), 900, "the range has stayed");

    record(&first.path("stairs.wav"), 44_100, stairs().skip(176_400));
    let mut desk = first.reopened();
    desk.find("stairs.wav has changed");
    desk.click("Use it as it is");
    desk.wait_for_file();
    assert_eq!(desk.click_all(&["Play"]), 1100);

    // Its header says 46 minutes, and the system keeps no bytes for them.
    record(&first.path("long.wav"), 8000, [].into_iter());
    let (mut header, size) = (std::fs::read(first.path("long.wav")).unwrap(), 46 * 60 * 16_000u32);
    header[4..8].copy_from_slice(&(size + 36).to_le_bytes());
    header[40..44].copy_from_slice(&size.to_le_bytes());
    std::fs::write(first.path("long.wav"), header).unwrap();
    std::fs::File::options()
        .write(true)
        .open(first.path("long.wav"))
        .unwrap()
        .set_len(u64::from(size) + 44)
        .unwrap();
    desk.paste(&first.path("long.wav"));
    desk.screen.get_by_label_contains("long.wav: it lasts more than the 45 minutes");
}

#[test]
fn instances_share_a_file_and_the_last_to_leave_it_frees_it_off_the_audio_thread() {
    let mut first = Desk::with_file();
    let mut second = first.reopened();
    let decoded_of = |desk: &Desk| match desk.host.plugin.shared.params.file.look().1 {
        Status::Ready(decoded) => std::sync::Arc::downgrade(&decoded),
        _ => panic!("it is not loaded"),
    };
    let decoded = decoded_of(&first);
    assert!(decoded.ptr_eq(&decoded_of(&second)));
    let other = first.path("other.wav");
    record(&other, 48_000, stairs());
    for desk in [&mut second, &mut first] {
        desk.click_all(&["Play"]);
        assert!(decoded.strong_count() > 0);

        desk.paste(&other);
        // The test host fails if a block frees anything.
        (0..4).for_each(|_| _ = desk.heard_hz());
    }
    wait_until_freed(&decoded);
}

/// Another thread frees a file, so it is given ample time for that.
fn wait_until_freed(decoded: &std::sync::Weak<Decoded>) {
    for _ in (0..3000).take_while(|_| decoded.strong_count() > 0) {
        std::thread::sleep(std::time::Duration::from_millis(10));
    }
    assert_eq!(decoded.strong_count(), 0);
}

#[test]
fn a_file_that_is_replaced_is_freed_with_no_editor_at_work() {
    let mut desk = Desk::with_file();
    desk.click_all(&["Play"]);
    let params = desk.host.plugin.shared.params.clone();
    let Status::Ready(decoded) = params.file.look().1 else { panic!("it is not loaded") };
    let weak = std::sync::Arc::downgrade(&decoded);
    let Desk { mut host, screen, folder, .. } = desk;
    drop((screen, decoded));
    params.deserialize_fields(&Default::default());
    (0..20).for_each(|_| drop(host.play(&[vec![0.0; 4800], vec![0.0; 4800]], 0..4800)));
    wait_until_freed(&weak);
    drop(folder);
}

#[test]
fn a_frozen_sound_plays_though_its_file_is_missing() {
    let mut first = Desk::with_file();
    first.drag(&[first.in_waveform(0.4)]);
    first.heard_hz();
    assert_eq!([first.click_all(&["Freeze"]), first.click_all(&["Play"])], [0, 500]);
    std::fs::remove_file(first.path("stairs.wav")).unwrap();
    let mut desk = first.reopened();
    desk.find("stairs.wav is missing");
    assert_eq!([desk.heard_hz(), desk.heard_hz()], [500; 2]);
}

#[test]
fn gain_applies_to_the_input_that_passes_for_a_missing_file() {
    let first = Desk::with_file();
    first.host.automate(Param::Gain, -24.0);
    std::fs::remove_file(first.path("stairs.wav")).unwrap();
    let peak = first.reopened().hear(700.0, 0.5).into_iter().fold(0.0, f32::max);
    assert!((20.0 * (peak / 0.5).log10() + 24.0).abs() < 0.1, "{peak}");
}

#[test]
fn a_range_with_no_length_is_silence() {
    let mut desk = Desk::with_file();
    [Param::FileStart, Param::FileEnd].into_iter().for_each(|end| desk.automate(end, 0.3001));
    desk.click("Play");
    // The input fades out first.
    let peak = desk.hear(700.0, 0.5)[12_000..].iter().fold(0.0, |peak, sample| sample.abs().max(peak));
    assert!(peak < 1e-6, "{peak}");
}
