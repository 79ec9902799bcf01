//! What the plugin and its bundles are called.

/// The plugin's name, from `bundler.toml`.
pub(crate) fn plugin() -> String {
    let table: toml::Table = include_str!("../../bundler.toml").parse().expect("bundler.toml is TOML");
    table["heddle"]["name"].as_str().expect("bundler.toml names the plugin").into()
}

/// The name of the CLAP bundle. It is a file or a folder, depending on the system.
pub fn clap() -> String {
    format!("{}.clap", plugin())
}

/// The name of the VST3 bundle.
pub fn vst3() -> String {
    format!("{}.vst3", plugin())
}
