//! The `bext` chunk, which is carried over as it is but for what the sound makes untrue.

use std::ops::Range;

use crate::files::chunks::field;

/// The first sample's number, counted from midnight.
const TIME: Range<usize> = 338..346;
const VERSION_AT: usize = 346;
/// From version 2 on: five figures of loudness, which may each be marked as unknown.
const LOUDNESS: Range<usize> = 412..422;
const UNKNOWN: [u8; 2] = i16::MAX.to_le_bytes();
/// All before the coding history.
pub const FIXED_BYTES: usize = 602;

/// Says whether it had any.
pub fn forget_loudness(bext: &mut [u8]) -> bool {
    let has_room = field(bext, VERSION_AT).is_some_and(|version| u16::from_le_bytes(version) >= 2);
    let figures = if has_room { bext[LOUDNESS].as_chunks_mut().0 } else { &mut [] };
    let had_any = figures.iter().any(|figure| ![UNKNOWN, [0; 2]].contains(figure));
    figures.fill(UNKNOWN);
    had_any
}

pub fn start_later(bext: &mut [u8], samples: usize) {
    let time = field(bext, TIME.start).map_or(0, u64::from_le_bytes).saturating_add(samples as u64);
    bext[TIME].copy_from_slice(&time.to_le_bytes());
}
