//! The header of an AIFF file, which for floats is AIFF-C.

use anyhow::{Context, Result};

use crate::files::chunks::Family;
use crate::files::pcm::{Depth, Spec};

/// The only version of AIFF-C there is.
const AIFC_VERSION: u32 = 0xA280_5140;

/// Everything before the first sample. An odd number of bytes of samples needs one of padding.
pub fn header(spec: &Spec, chunks: &[u8]) -> Result<Vec<u8>> {
    let mut common = Vec::new();
    common.extend((spec.channels as u16).to_be_bytes());
    common.extend((spec.length as u32).to_be_bytes());
    common.extend((spec.depth.bits() as u16).to_be_bytes());
    common.extend(extended(spec.rate));
    let mut form = b"AIFF".to_vec();
    if spec.depth.is_float() {
        // The kind of sample, and an empty name for it.
        common.extend(if spec.depth == Depth::Float32 { b"fl32\0\0" } else { b"fl64\0\0" });
        form = [b"AIFC", &Family::Aiff.write(b"FVER", &AIFC_VERSION.to_be_bytes())[..]].concat();
    }
    form.extend(Family::Aiff.write(b"COMM", &common));
    form.extend(chunks);
    let sound = 8 + spec.data_bytes();
    let size = i32::try_from(form.len() as u64 + 8 + sound + sound % 2);
    let size = size.ok().context("AIFF holds at most 2 GiB; write WAV or FLAC")?;
    Ok([b"FORM", &size.to_be_bytes(), &form[..], b"SSND", &(sound as u32).to_be_bytes(), &[0; 8]].concat())
}

/// The rate as an 80-bit float.
fn extended(rate: u32) -> Vec<u8> {
    let exponent = 16383 + rate.ilog2() as u16;
    let mantissa = u64::from(rate) << (63 - rate.ilog2());
    [&exponent.to_be_bytes()[..], &mantissa.to_be_bytes()].concat()
}
