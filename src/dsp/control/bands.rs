//! The bands of the equaliser.

/// How many bands the speed equaliser has.
pub(crate) const BANDS: usize = 10;

/// Where one band of the speed equaliser ends and the next begins.
pub(crate) const BAND_EDGES_HZ: [f64; BANDS - 1] =
    [44.0, 88.0, 177.0, 354.0, 707.0, 1414.0, 2828.0, 5657.0, 11314.0];
