//! `quick` and `test`.

use anyhow::Result;

use crate::cargo;

/// The tests that take longest. `quick` leaves out all whose names hold one of these.
const SLOW: &[&str] = &[
    "storm",
    "fuzz",
    "screenshots",
    "under_any_map",
    "an_unused_parameter",
    "eight_notes",
    "no_shape_clicks",
    "no_control_clicks",
    "every_engine_gets_the_vibrato",
    "at_constant_settings",
    "every_parameter_has_a_named_control",
    "a_held_note_dips",
    "sample_rates_sound_alike",
    "the_plugin_and_the_renderer",
    "a_presets_latency",
    "lines::",
    "together::",
];

fn format_and_clippy() -> Result<()> {
    cargo::run("fmt --all --check")?;
    cargo::run("clippy --workspace --all-targets -- -D warnings")
}

/// Checks the format, runs clippy, and runs the quicker tests.
pub fn quick() -> Result<()> {
    format_and_clippy()?;
    cargo::run(&format!("test --workspace --tests -- --quiet --skip {}", SLOW.join(" --skip ")))
}

/// Checks the format, runs clippy with each set of features, and runs all tests.
pub fn all() -> Result<()> {
    format_and_clippy()?;
    for features in ["", "--features files", "--features cli"] {
        cargo::run(&format!("clippy --package heddle --no-default-features {features} -- -D warnings"))?;
    }
    cargo::run("test --workspace")
}
