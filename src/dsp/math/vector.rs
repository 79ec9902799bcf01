//! Vectors of [`LANES`] floats, for the kernels that the compiler cannot turn into vectors by itself.
//!
//! A vector of complex values holds half as many, with real and imaginary parts in turn.

pub(crate) use fearless_simd::prelude::*;

use fearless_simd::{mask32x8, u8x32, u32x8};
use num_complex::Complex32 as Complex;

use super::simd::LANES;

pub(crate) type Vector<S> = fearless_simd::f32x8<S>;

/// The values from `start` on.
#[inline(always)]
pub(crate) fn load<S: Simd>(simd: S, values: &[f32], start: usize) -> Vector<S> {
    Vector::from_slice(simd, &values[start..start + LANES])
}

#[inline(always)]
pub(crate) fn store<S: Simd>(vector: Vector<S>, values: &mut [f32], start: usize) {
    vector.store_slice(&mut values[start..start + LANES]);
}

/// Each lane's number.
#[inline(always)]
pub(crate) fn lanes<S: Simd>(simd: S) -> Vector<S> {
    Vector::from_fn(simd, |lane| lane as f32)
}

/// `a` and `b` in turn.
#[inline(always)]
pub(crate) fn alternating<S: Simd>(simd: S, a: f32, b: f32) -> Vector<S> {
    Vector::load_array(simd, [a, b, a, b, a, b, a, b])
}

/// A whole vector's count of complex values from `start` on, which fill two.
#[inline(always)]
pub(crate) fn load_complex<S: Simd>(simd: S, values: &[Complex], start: usize) -> [Vector<S>; 2] {
    let values = bytemuck::cast_slice(&values[start..start + LANES]);
    [load(simd, values, 0), load(simd, values, LANES)]
}

/// Gives each lane that of this number in its own half of the vector. The numbers must be constant.
#[inline(always)]
pub(crate) fn shuffle_halves<S: Simd>(vector: Vector<S>, lanes: [u32; LANES]) -> Vector<S> {
    let bytes: u8x32<S> = (u32x8::load_array(vector.simd, lanes) * 0x0404_0404 + 0x0302_0100).bitcast();
    vector.swizzle_dyn_within_blocks(bytes)
}

/// `b` in the lanes of these bits, and `a` in the others.
#[inline(always)]
fn blend<S: Simd>(a: Vector<S>, b: Vector<S>, bits: u8) -> Vector<S> {
    mask32x8::from_bitmask(a.simd, bits.into()).select(b, a)
}

/// Swaps real and imaginary parts.
#[inline(always)]
pub(crate) fn swap_parts<S: Simd>(values: Vector<S>) -> Vector<S> {
    shuffle_halves(values, [1, 0, 3, 2, 1, 0, 3, 2])
}

/// The complex values from the last to the first.
#[inline(always)]
pub(crate) fn mirrored<S: Simd>(values: Vector<S>) -> Vector<S> {
    shuffle_halves(values.slide::<4>(values), [2, 3, 0, 1, 2, 3, 0, 1])
}

/// The complex values of `a` times those of `b`, or with a `sign` of -1 times their conjugates.
#[inline(always)]
pub(crate) fn complex_product<S: Simd>(a: Vector<S>, b: Vector<S>, sign: f32) -> Vector<S> {
    let (real, imaginary) =
        (shuffle_halves(b, [0, 0, 2, 2, 0, 0, 2, 2]), shuffle_halves(b, [1, 1, 3, 3, 1, 1, 3, 3]));
    swap_parts(a).mul_add(imaginary * alternating(a.simd, -sign, sign), a * real)
}

/// The real and the imaginary parts of two vectors' complex values.
#[inline(always)]
pub(crate) fn parts<S: Simd>([a, b]: [Vector<S>; 2]) -> [Vector<S>; 2] {
    a.deinterleave(b).into()
}

/// The sum of each vector's complex values. This costs far less than summing them one by one.
#[inline(always)]
pub(crate) fn complex_totals<S: Simd>([a, b, c, d]: [Vector<S>; LANES / 2]) -> Vector<S> {
    fold_halves(fold_pairs(a, b), fold_pairs(c, d))
}

/// The sum of each vector's lanes.
#[inline(always)]
pub(crate) fn totals<S: Simd>([a, b, c, d, e, f, g, h]: [Vector<S>; LANES]) -> Vector<S> {
    // Neighbouring lanes are added last, because the compiler does that with a slow instruction.
    let (low, high) =
        (fold_pairs(fold_halves(a, e), fold_halves(b, f)), fold_pairs(fold_halves(c, g), fold_halves(d, h)));
    let (low, high) =
        (shuffle_halves(low, [0, 2, 1, 3, 0, 2, 1, 3]), shuffle_halves(high, [0, 2, 1, 3, 0, 2, 1, 3]));
    fold_pairs(low, high)
}

/// The sum of the halves of `a`, and then that of `b`.
#[inline(always)]
fn fold_halves<S: Simd>(a: Vector<S>, b: Vector<S>) -> Vector<S> {
    blend(a, b, 0b1111_0000) + a.slide::<4>(b)
}

/// In each half, the sum of the two pairs of `a`, and then that of `b`.
#[inline(always)]
fn fold_pairs<S: Simd>(a: Vector<S>, b: Vector<S>) -> Vector<S> {
    blend(a, b, 0b1100_1100) + a.slide_within_blocks::<2>(b)
}
