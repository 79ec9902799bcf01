//! Heddle's project commands, and the small CLAP host that they share with the tests.

pub mod bundle;
pub mod cargo;
pub mod checks;
pub mod cross;
pub mod demo;
pub mod dist;
pub mod host;
pub mod install;
pub mod measure;
pub mod names;
mod notices;
mod page;
pub mod phrase;
mod system;
pub mod tempo;
pub mod timing;
mod toolchain;
