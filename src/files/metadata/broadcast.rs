//! `bext` and `iXML`, which are carried over as they are but for what the sound makes untrue.

use std::ops::Range;

use crate::files::chunks::field;

const VERSION_AT: usize = 346;
/// From version 2 on: five figures of loudness, which may each be marked as unknown.
const LOUDNESS: Range<usize> = 412..422;
const UNKNOWN: i16 = i16::MAX;
/// All before the coding history.
pub const FIXED_BYTES: usize = 602;

pub fn forget_loudness(bext: &mut [u8]) {
    if field(bext, VERSION_AT).is_some_and(|version| u16::from_le_bytes(version) >= 2) {
        bext[LOUDNESS].as_chunks_mut().0.fill(UNKNOWN.to_le_bytes());
    }
}

fn element(xml: &str, name: &str, within: Range<usize>) -> Option<Range<usize>> {
    let start = within.start + xml[within.clone()].find(&format!("<{name}>"))? + name.len() + 2;
    Some(start..start + xml[start..within.end].find(&format!("</{name}>"))?)
}

/// The sync points that count from the file's start, each with the place of its number in the text.
pub fn sync_points(ixml: &[u8]) -> Vec<(Range<usize>, usize)> {
    let xml = str::from_utf8(ixml).unwrap_or_default();
    let first = element(xml, "SYNC_POINT", 0..xml.len());
    let points = std::iter::successors(first, |last| element(xml, "SYNC_POINT", last.end..xml.len()));
    let numbers = points
        .filter(|point| xml[point.clone()].contains("RELATIVE"))
        .filter_map(|point| element(xml, "SYNC_POINT_LOW", point));
    numbers.filter_map(|number| Some((number.clone(), xml[number].trim().parse().ok()?))).collect()
}

/// With each of its [`sync_points`] at a new position, if it has one.
pub fn with_sync_points(ixml: &[u8], mut moved: impl FnMut(usize) -> Option<usize>) -> Vec<u8> {
    let (mut text, mut done) = (Vec::new(), 0);
    for (number, position) in sync_points(ixml) {
        text.extend(
            [&ixml[done..number.start], moved(position).unwrap_or(position).to_string().as_bytes()].concat(),
        );
        done = number.end;
    }
    [&text, &ixml[done..]].concat()
}
