//! Noise that depends only on its place, so that every render has the same.

/// A number from -0.5 to 0.5 for each pair of a seed and an index.
#[inline(always)]
pub(crate) fn random(seed: u32, index: u32) -> f32 {
    let mut bits = index.wrapping_mul(0x9e37_79b9) ^ seed.wrapping_mul(0x85eb_ca6b).rotate_left(13);
    for multiplier in [0x7feb_352d_u32, 0x846c_a68b] {
        bits = (bits ^ bits >> 16).wrapping_mul(multiplier);
    }
    bits as i32 as f32 / 4_294_967_296.0
}
