//! Finds a preset by name or path, and lists those that come with Heddle.

use std::io::Write;
use std::path::Path;

use crate::dsp::Settings;
use crate::presets::Preset;
use anyhow::{Context, Result, ensure};

use crate::cli::text;

/// A preset's name as it is typed without quotes.
fn slug(name: &str) -> String {
    let words =
        name.split([' ', '-', '_']).map(|word| word.replace(|letter: char| !letter.is_alphanumeric(), ""));
    words.filter(|word| !word.is_empty()).collect::<Vec<_>>().join("-").to_lowercase()
}

pub fn find(name: &str) -> Result<Preset> {
    let path = Path::new(name);
    if path.extension().is_none() && !name.contains(std::path::is_separator) {
        if let Some(preset) = Preset::factory().into_iter().find(|preset| slug(preset.name()) == slug(name)) {
            return Ok(preset);
        }
        ensure!(
            path.is_file(),
            "no preset and no file is called {name:?}; `heddle presets` lists the presets"
        );
    }
    text::read_bytes(path).and_then(|bytes| Ok(Preset::of_file(&bytes)?)).with_context(|| name.to_owned())
}

pub fn list() -> Result<()> {
    let presets = Preset::factory();
    let width = presets.iter().map(|preset| slug(preset.name()).len()).max().unwrap_or(0);
    let mut out = std::io::stdout().lock();
    for preset in &presets {
        let engine = preset.apply(Settings::for_files()).engine;
        writeln!(out, "{:width$}  {engine:8}  {}", slug(preset.name()), preset.description())?;
    }
    Ok(())
}
