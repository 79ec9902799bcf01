//! The library as its users see it: the contract that every engine keeps, and each paper's results.

mod added_warp;
mod bands;
mod contract;
mod envelope;
mod errors;
mod files;
mod hits;
mod keys;
mod laguerre;
mod levels;
mod lines;
mod low_notes;
mod measure;
mod modal;
mod modal_synthesis;
mod partials;
mod play;
mod player;
mod playhead;
mod real_sounds;
mod routes;
mod shapes;
mod signals;
mod solo;
mod storm;
mod switching;
mod tape;
mod tempo;
mod timing;
mod warp;
mod zero_latency;

#[global_allocator]
static ALLOCATOR: assert_no_alloc::AllocDisabler = assert_no_alloc::AllocDisabler;
