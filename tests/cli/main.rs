//! The `heddle` command, run as a user runs it.

mod batch;
mod exports;
mod flags;
mod formats;
mod midi;
mod reference;
mod regions;
mod safety;
mod signals;
mod studio;
mod timing;
