//! Makes the host's buffers safe to process, whatever channels it has given or left out.

use std::ptr::null_mut;

/// The host's channels of one bus. Any of them may be null.
pub(super) type Channels<'a> = &'a [*mut f32];

/// # Safety
/// `channels` is null, or has `count` pointers that outlive `'a`.
pub(super) unsafe fn channels<'a>(channels: *mut *mut f32, count: usize) -> Channels<'a> {
    // SAFETY: the caller's promise.
    if channels.is_null() { &[] } else { unsafe { std::slice::from_raw_parts(channels, count) } }
}

/// Copies each input to its output, which is silent if it has none. Gives the first `wanted` outputs to
/// be processed in place, unless one is missing or they are one buffer: then the sound stays dry.
///
/// # Safety
/// Each channel is null or holds `length` samples.
pub(super) unsafe fn prepare(
    inputs: Channels<'_>,
    outputs: Channels<'_>,
    length: usize,
    wanted: usize,
) -> Option<[*mut f32; 2]> {
    for (index, &output) in outputs.iter().enumerate().filter(|(_, output)| !output.is_null()) {
        match inputs.get(index).filter(|input| !input.is_null()) {
            // SAFETY: both hold `length` samples, and may overlap.
            Some(&input) => unsafe { output.copy_from(input, length) },
            // SAFETY: it holds `length` samples.
            None => unsafe { output.write_bytes(0, length) },
        }
    }
    match *outputs.get(..wanted).filter(|_| length > 0)? {
        [mono] if !mono.is_null() => Some([mono, null_mut()]),
        [left, right] if !left.is_null() && !right.is_null() && left != right => Some([left, right]),
        _ => None,
    }
}
