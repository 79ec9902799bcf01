//! The demo's page, which plays a phrase through every preset. It needs no server.

use std::fs;
use std::path::Path;
use std::process::Command;

use anyhow::{Context, Result, ensure};

use crate::cargo;

/// What every preset is given, in the page's folder.
pub(crate) const INPUT: &str = "phrase.wav";
const KEYS: &str = "keys.mid";

/// A sound on the page.
struct Take {
    stem: String,
    name: String,
    description: String,
    command: String,
}

/// Renders `seconds` of each preset, and writes `index.html`. `source` says what the input is.
pub(crate) fn write(folder: &Path, source: &str, seconds: f64) -> Result<()> {
    cargo::run("build --release --bin heddle")?;
    let heddle = cargo::target_dir()?.join("release/heddle");
    fs::create_dir_all(folder.join("presets"))?;
    fs::write(folder.join(KEYS), keys((seconds / 2.0).ceil() as usize))?;
    let run = |arguments: &str| -> Result<String> {
        let output = Command::new(&heddle).args(arguments.split(' ')).current_dir(folder).output()?;
        ensure!(
            output.status.success(),
            "`heddle {arguments}` failed: {}",
            String::from_utf8_lossy(&output.stderr)
        );
        Ok(String::from_utf8(output.stdout)?)
    };
    let mut takes = Vec::new();
    let mut add = |stem: &str, name: &str, description: &str, flags: &str| -> Result<()> {
        let command = format!("render {INPUT} presets/{stem}.flac --format 16 --length {seconds}{flags}");
        run(&format!("{command} --spectrogram presets/{stem}.png --force"))?;
        let [stem, name, description] = [stem, name, description].map(String::from);
        takes.push(Take { stem, name, description, command: format!("heddle {command} --force") });
        Ok(())
    };
    add("dry", "Dry", "The sound as it goes in", "")?;
    for stem in run("presets")?.lines().filter_map(|line| line.split(' ').next()) {
        let path = cargo::root().join(format!("plugin-assets/presets/{stem}.toml"));
        let preset: toml::Table =
            fs::read_to_string(&path).with_context(|| path.display().to_string())?.parse()?;
        let text = |key| preset.get(key).and_then(toml::Value::as_str).unwrap_or_default();
        let is_played = ["keys", "midi-pitch", "wheel-depth"].iter().any(|key| preset.contains_key(*key));
        let midi = if is_played { format!(" --midi {KEYS}") } else { String::new() };
        add(stem, text("name"), text("description"), &format!(" --preset {stem}{midi}"))?;
    }
    Ok(fs::write(folder.join("index.html"), html(source, &takes))?)
}

/// A MIDI file at 120 BPM, in which a tick is a beat. In each bar a chord is held from the second beat, and the mod
/// wheel is up for the last two.
fn keys(bars: usize) -> Vec<u8> {
    const CHORDS: [[u8; 3]; 4] = [[60, 67, 63], [56, 60, 65], [58, 65, 62], [55, 60, 64]];
    let mut track = Vec::new();
    for [a, b, c] in CHORDS.into_iter().cycle().take(bars) {
        track.extend([1, 0x90, a, 90, 0, 0x90, b, 90, 0, 0x90, c, 90, 1, 0xB0, 1, 127]);
        track.extend([2, 0x80, a, 0, 0, 0x80, b, 0, 0, 0x80, c, 0, 0, 0xB0, 1, 0]);
    }
    track.extend([0, 0xFF, 0x2F, 0]);
    [&b"MThd\0\0\0\x06\0\0\0\x01\0\x01MTrk"[..], &(track.len() as u32).to_be_bytes(), &track].concat()
}

fn escaped(text: &str) -> String {
    text.replace('&', "&amp;").replace('<', "&lt;").replace('>', "&gt;").replace('"', "&quot;")
}

fn html(source: &str, takes: &[Take]) -> String {
    let button = |Take { stem, name, description, command }: &Take| {
        let [stem, name, description, command] = [stem, name, description, command].map(|text| escaped(text));
        format!(
            r#"<button data-stem="{stem}" data-description="{description}" data-command="{command}">{name}</button>"#
        )
    };
    include_str!("page.html")
        .replace("<!--buttons-->", &takes.iter().map(button).collect::<Vec<_>>().join("\n"))
        .replace("<!--source-->", &escaped(source))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_name_stays_text() {
        let name = r#""><script>x</script>&<!--source-->.wav"#;
        let take =
            Take { stem: "a".into(), name: name.into(), description: name.into(), command: name.into() };
        let page = html(name, &[take]);
        assert_eq!(
            page.matches("&quot;&gt;&lt;script&gt;x&lt;/script&gt;&amp;&lt;!--source--&gt;.wav").count(),
            4
        );
        assert_eq!(page.matches("<script>").count(), 1);
    }
}
