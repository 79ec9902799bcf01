//! The `heddle` command, run as a user runs it.

mod batch;
mod exports;
mod flags;
mod formats;
mod reference;
mod regions;
mod safety;
mod signals;
mod studio;
mod timing;
