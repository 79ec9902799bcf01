//! The presets that come with Heddle, compiled in so that an installed binary has them.

macro_rules! files {
    ($($stem:literal),+ $(,)?) => {
        [$(include_str!(concat!("../../plugin-assets/presets/", $stem, ".toml"))),+]
    };
}

/// In the order of the engines, and within each from the plain to the strange. Those with shapes follow.
pub(super) const FILES: &[&str] = &files![
    "half-time",
    "double-time",
    "slow-tape",
    "octave-below",
    "natural-fifth",
    "lower-voice",
    "giant",
    "backwards-beats",
    "glacier",
    "breathing-freeze",
    "endless-wash",
    "half-time-bass",
    "half-time-top",
    "double-time-hats",
    "rising-sweep",
    "falling-sweep",
    "plain-weave",
    "eight-sines",
    "sustain-only",
    "bell-metal",
    "sideband",
    "glass-stretch",
    "in-focus",
    "strong-partials",
    "no-fundamental",
    "ridge-organ",
    "singers-vibrato",
    "flutter-tongue",
    "worn-tape",
    "trill",
    "wide-chorus",
    "laguerre-flanger",
    "stiff-strings",
    "stutter",
    "triplet-roll",
    "build-up",
    "last-beat-fill",
    "tape-stop",
    "tape-start",
    "scratch",
    "rewind",
    "there-and-back",
    "swing",
    "hat-stutter",
    "bass-brake",
    "melting-bells",
    "warped-record",
];
