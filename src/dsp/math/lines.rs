//! Spreads a peak's values over its bins, in whole vectors however narrow it is.

use std::ops::Range;

/// Bins written at once. What spills over a peak's end is overwritten by the next peak.
pub(crate) const SPILL: usize = 16;

/// Writes a straight line to these bins of each row: its value at the first bin, and its slope.
#[inline(always)]
pub(crate) fn write_lines<const N: usize>(bins: &Range<usize>, mut rows: [(&mut [f32], [f32; 2]); N]) {
    for start in bins.clone().step_by(SPILL) {
        let offset = (start - bins.start) as i32 as f32;
        for (row, [first, slope]) in &mut rows {
            let line: [f32; SPILL] = std::array::from_fn(|index| *first + *slope * (offset + index as f32));
            row[start..][..SPILL].copy_from_slice(&line);
        }
    }
}
