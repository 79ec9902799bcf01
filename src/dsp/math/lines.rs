//! Spreads a peak's values over its bins, in whole vectors however narrow it is.

use std::ops::Range;

use super::simd::LANES;
use super::vector::*;

/// Writes a straight line to these bins of each row: its value at the first bin, and its slope. The rows are
/// padded. What spills over a peak's end is overwritten by the next peak.
#[inline(always)]
pub(crate) fn write_lines<S: Simd, const N: usize>(
    simd: S,
    bins: &Range<usize>,
    mut rows: [(&mut [f32], [f32; 2]); N],
) {
    let (mut start, mut offsets) = (bins.start, lanes(simd));
    while start < bins.end {
        for (row, [first, slope]) in &mut rows {
            let row = &mut row[start..start + 2 * LANES];
            store(offsets.mul_add(*slope, *first), row, 0);
            store((offsets + LANES as f32).mul_add(*slope, *first), row, LANES);
        }
        (start, offsets) = (start + 2 * LANES, offsets + 2.0 * LANES as f32);
    }
}
