//! A float's bits are its logarithm, near enough for a geometric mean of powers.

/// It keeps `32 - SHIFT` bits, so `2^SHIFT` of them can be summed.
#[inline(always)]
pub(crate) fn rough_logarithm<const SHIFT: u32>(power: f32) -> u32 {
    power.to_bits() >> SHIFT
}

/// The power that has this [`rough_logarithm`].
#[inline(always)]
pub(crate) fn rough_power<const SHIFT: u32>(logarithm: u32) -> f32 {
    f32::from_bits(logarithm << SHIFT)
}
