//! Inner loops, compiled once per instruction set and chosen at run time.
//!
//! A kernel is written once, in plain Rust over slices that the compiler turns into vectors, or where it
//! cannot, on the vectors of [`vector`](super::vector). On x86-64 it is compiled for AVX2 with FMA and for
//! the baseline. On AArch64 the baseline already is NEON with FMA.
//!
//! Each kernel is tested in all its `versions!` against a plain one.

use fearless_simd::Simd;

/// Declares a kernel. Called with round brackets, it is formatted as any function is.
///
/// In its body, `FMA` says whether a fused multiply-add is one instruction. One that makes vectors takes the
/// instruction set as a first argument, which its callers leave out.
///
/// Whatever a body calls must be `#[inline(always)]`, or it is compiled for the baseline. Beside the function
/// comes a module of the same name, whose `portable` is the version for the baseline.
macro_rules! kernel {
    (
        $(#[$doc:meta])* $vis:vis
        fn $name:ident<S: Simd>($simd:ident: S, $($arg:ident: $type:ty),* $(,)?) $(-> $result:ty)? $body:block
    ) => {
        $(#[$doc])*
        $vis fn $name($($arg: $type),*) $(-> $result)? {
            #[cfg(target_arch = "x86_64")]
            if let Some(avx2) = fearless_simd::Level::new().as_avx2() {
                return fearless_simd::Simd::vectorize(
                    avx2,
                    #[inline(always)]
                    move || $name::body::<_, true>(avx2, $($arg),*),
                );
            }
            $name::portable::<{ cfg!(target_arch = "aarch64") }>($($arg),*)
        }

        mod $name {
            #[allow(unused_imports)]
            use super::*;

            #[inline(never)]
            pub(super) fn portable<const FMA: bool>($($arg: $type),*) $(-> $result)? {
                body::<_, FMA>($crate::dsp::math::simd::baseline(), $($arg),*)
            }

            #[inline(always)]
            pub(super) fn body<S: fearless_simd::Simd, const FMA: bool>($simd: S, $($arg: $type),*) $(-> $result)?
            $body
        }
    };
    ($(#[$doc:meta])* $vis:vis fn $name:ident($($arg:ident: $type:ty),* $(,)?) $(-> $result:ty)? $body:block) => {
        kernel!($(#[$doc])* $vis fn $name<S: Simd>(_simd: S, $($arg: $type),*) $(-> $result)? $body);
    };
}
pub(crate) use kernel;

/// Asks the processor what it can do. The first kernel would else do so under a lock, on the audio thread.
pub(crate) fn detect() {
    _ = fearless_simd::Level::new();
}

/// The instruction set that every processor of this kind has.
#[inline(always)]
pub(crate) fn baseline() -> impl Simd {
    std::cfg_select! {
        target_arch = "x86_64" => { fearless_simd::Level::baseline().as_sse2().expect("x86-64 has SSE2") }
        target_arch = "aarch64" => { fearless_simd::Level::baseline().as_neon().expect("AArch64 has NEON") }
        _ => { fearless_simd::Fallback::new() }
    }
}

/// The floats in one AVX2 vector, or in two of NEON or SSE.
pub(crate) const LANES: usize = 8;

/// `a * b + c`.
#[inline(always)]
pub(crate) fn mul_add<const FMA: bool>(a: f32, b: f32, c: f32) -> f32 {
    if FMA { a.mul_add(b, c) } else { a * b + c }
}

/// The sum of a vector's lanes.
#[inline(always)]
pub(crate) fn total(v: [f32; LANES]) -> f32 {
    ((v[0] + v[4]) + (v[2] + v[6])) + ((v[1] + v[5]) + (v[3] + v[7]))
}

/// For testing each version of a kernel against a plain one.
#[cfg(test)]
pub(crate) mod checks {
    /// The version chosen for this processor, the portable one, and the one with FMA that NEON gets.
    macro_rules! versions {
        ($name:ident) => {
            [$name, $name::portable::<false>, $name::portable::<true>]
        };
    }
    pub(crate) use versions;

    /// Seeded values from -1 to 1.
    pub(crate) fn test_values(count: usize, seed: u32) -> Vec<f32> {
        let next = |state: &u32| Some(state.wrapping_mul(747_796_405).wrapping_add(2_891_336_453));
        std::iter::successors(Some(seed), next)
            .skip(2)
            .take(count)
            .map(|state| state as i32 as f32 / i32::MAX as f32)
            .collect()
    }

    /// Seeded points in the square from -1 to 1.
    pub(crate) fn test_points(count: usize, seed: u32) -> Vec<num_complex::Complex<f32>> {
        bytemuck::cast_slice(&test_values(2 * count, seed)).to_vec()
    }

    #[track_caller]
    pub(crate) fn assert_close(values: &[f32], plain: impl IntoIterator<Item = f32>, within: f32) {
        let plain: Vec<f32> = plain.into_iter().collect();
        assert_eq!(values.len(), plain.len());
        for (index, (value, plain)) in values.iter().zip(plain).enumerate() {
            assert!((value - plain).abs() <= within, "value {index} is {value}, not {plain}");
        }
    }
}
