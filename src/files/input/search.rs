//! Looks through a file for the places where another one may have been joined on.

use std::io::{self, Read, Seek};
use std::ops::Range;

use crate::files::chunks::bytes_at;

const STRIDE: u64 = 1 << 18;
/// A day of three-minute songs, many times over.
const MAX_FOUND: usize = 10_000;

pub fn find_all(file: &mut (impl Read + Seek), range: Range<u64>, mark: &[u8]) -> io::Result<Vec<u64>> {
    let mut found = Vec::new();
    for start in range.clone().step_by(STRIDE as usize) {
        let bytes = bytes_at(file, start, (STRIDE + mark.len() as u64 - 1).min(range.end - start))?;
        let places = bytes
            .windows(mark.len())
            .zip(start..)
            .filter(|(window, _)| window[0] == mark[0] && *window == mark);
        found.extend(places.map(|(_, position)| position));
        if found.len() > MAX_FOUND {
            return Err(io::Error::other(format!("it seems to be more than {MAX_FOUND} files in one")));
        }
    }
    Ok(found)
}
