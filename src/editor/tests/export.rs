//! The file is exported as it is heard, and nothing is lost by that.

use egui_kittest::kittest::Queryable;

use super::Desk;
use crate::dsp::Param;
use crate::link::export::Report;

impl Desk {
    fn names(&self) -> Vec<String> {
        let entries = std::fs::read_dir(self.folder.path()).unwrap();
        let mut names: Vec<_> =
            entries.map(|entry| entry.unwrap().file_name().into_string().unwrap()).collect();
        names.sort();
        names
    }

    fn is_exporting(&self) -> bool {
        self.host.plugin.shared.link.export.report() == Report::Running
    }

    fn finish_export(&mut self) {
        while self.is_exporting() {
            std::thread::sleep(std::time::Duration::from_millis(5));
        }
        self.pause();
    }

    pub(super) fn export(&mut self, name: &str, clicks: &[&str]) {
        self.click("Export…");
        self.type_into("Export to", name);
        clicks.iter().for_each(|name| self.click(name));
        self.finish_export();
    }

    pub(super) fn exported(&self, name: &str) -> Vec<f32> {
        crate::files::open(self.path(name)).unwrap().0.remove(0)
    }
}

#[test]
fn three_clicks_make_it_eight_times_as_long_beside_its_source() {
    let mut desk = Desk::with_file();
    desk.automate(Param::FileEnd, 0.125);
    ["8 times as long", "Export…", "Export"].into_iter().for_each(|name| desk.click(name));
    desk.finish_export();
    desk.screen.get_by_label_contains("Exported to");
    assert_eq!(desk.exported("stairs Heddle.wav").len(), 8 * 44_100);
}

#[cfg(feature = "cli")]
#[test]
fn a_whole_file_is_what_the_command_renders_with_the_same_preset() {
    use std::path::Path;

    use crate::{Preset, Settings};

    let (mut desk, source) =
        (Desk::with_file(), Path::new(env!("CARGO_MANIFEST_DIR")).join("tests/fixtures/sampler.wav"));
    desk.paste(&source);
    let cases = [
        ("Glacier", "a.wav", ""),
        ("Half-time bass", "b.flac", ""),
        ("Bell metal", "c.aiff", "--loop"),
        ("Scratch", "d.wav", "--bpm=120"),
    ];
    for (preset, name, flag) in cases {
        let preset = Preset::factory().into_iter().find(|own| own.name() == preset).unwrap();
        let settings = preset.apply(Settings::for_files());
        Param::ALL
            .iter()
            .filter(|param| !param.belongs_to_project())
            .for_each(|&param| desk.host.automate(param, settings.get(param)));
        desk.export(
            &desk.path(name).to_string_lossy(),
            &[if flag == "--loop" { "Seamless loop" } else { "Once through" }, "Export"],
        );

        let remote = &desk.screen.state().0.remote;
        let (saved, rendered) = (desk.path("preset.toml"), desk.path(&format!("rendered {name}")));
        std::fs::write(&saved, Preset::text_for("Saved", &remote.settings, &remote.shapes, None)).unwrap();
        let line = [
            "heddle".as_ref(),
            "render".as_ref(),
            &*source,
            &rendered,
            "--preset".as_ref(),
            &saved,
            flag.as_ref(),
        ];
        crate::cli::run_line(line.into_iter().filter(|word| !word.as_os_str().is_empty())).unwrap();
        let [ours, theirs] = [desk.path(name), rendered]
            .map(|path| (crate::files::open(&path).unwrap(), path.metadata().unwrap().len()));
        assert!(ours == theirs, "{name}");
    }
}

#[test]
fn it_asks_before_it_replaces_and_never_replaces_its_source() {
    let mut desk = Desk::with_file();
    let source = std::fs::read(desk.path("stairs.wav")).unwrap();
    std::fs::write(desk.path("old.flac"), "old").unwrap();
    desk.export("stairs.wav", &["Export", "Export"]);
    desk.screen.get_by_label_contains("never replaces its source");
    desk.click("Cancel");
    desk.export("old", &["FLAC", "Export", "Cancel"]);
    assert_eq!(std::fs::read(desk.path("old.flac")).unwrap(), b"old");
    desk.export("old.flac", &["Export", "Replace"]);
    assert_eq!(desk.exported("old.flac").len(), 8 * 44_100);
    assert!(std::fs::read(desk.path("stairs.wav")).unwrap() == source);

    desk.export("no folder/new.wav", &["Export"]);
    desk.screen.get_by_label_contains("its folder does not exist");
    assert_eq!(desk.names(), ["old.flac", "stairs.wav"]);
}

#[test]
fn a_cancel_and_a_closing_host_leave_no_file_and_nor_would_a_crash() {
    let mut desk = Desk::with_file();
    desk.automate(Param::Speed, 0.001);
    for closes in [false, true] {
        ["Export…", "Export"].into_iter().for_each(|name| desk.click(name));
        assert!(desk.is_exporting() && (cfg!(windows) || desk.names() == ["stairs.wav"]));
        if closes {
            drop(std::mem::take(&mut desk.host.plugin));
        } else {
            desk.click("Cancel");
            desk.finish_export();
        }
        assert_eq!(desk.names(), ["stairs.wav"]);
    }
}

#[test]
fn a_freeze_is_exported_for_as_long_as_is_asked() {
    let mut desk = Desk::with_file();
    desk.drag(&[desk.in_waveform(0.6)]);
    desk.click_all(&["Freeze"]);
    desk.click("Export…");
    desk.type_into("The sound is held, so give it a length:", "3");
    desk.click("Export");
    desk.finish_export();
    let held = desk.exported("stairs Heddle.wav");
    let periods = held[88_200..].array_windows().filter(|[before, now]| *before < 0.0 && *now >= 0.0).count();
    assert!(held.len() == 3 * 44_100 && periods.abs_diff(900) <= 1, "{periods}");
}
