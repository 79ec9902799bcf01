//! What a host calls first. The framework would declare these itself, but it refuses a state that
//! is cut short before the plugin sees it. So each instance is the framework's, with its call for
//! loading a state led through [`state::read`](super::state::read).

mod clap;
mod vst3;
