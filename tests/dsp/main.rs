//! The library as its users see it: the contract that every engine keeps, and each paper's results.

mod bands;
mod contract;
mod envelope;
mod files;
mod measure;
mod modal;
mod partials;
mod play;
mod playhead;
mod signals;
mod storm;
mod switching;
mod timing;
mod warp;

#[global_allocator]
static ALLOCATOR: assert_no_alloc::AllocDisabler = assert_no_alloc::AllocDisabler;
