//! The header of a WAV file, which past 4 GiB is RF64.

use crate::files::chunks::Family;
use crate::files::metadata::write::Extras;
use crate::files::pcm::Spec;
use crate::files::speakers::{B_FORMAT_GUID, Speakers};

/// The part of a subformat's GUID that follows its format tag.
const GUID_TAIL: [u8; 14] = [0, 0, 0, 0, 0x10, 0, 0x80, 0, 0, 0xAA, 0, 0x38, 0x9B, 0x71];
const DS64_BYTES: u64 = 36;

/// Everything before the first sample. An odd number of bytes of samples needs one of padding.
pub fn header(spec: &Spec, extras: &Extras) -> Vec<u8> {
    let data = spec.data_bytes();
    let mut chunks = Family::Riff.write(b"fmt ", &format(spec, extras.is_ambisonic));
    if spec.depth.is_float() {
        chunks.extend(
            Family::Riff.write(b"fact", &u32::try_from(spec.length).unwrap_or(u32::MAX).to_le_bytes()),
        );
    }
    chunks.extend(&extras.before);
    let riff = 4 + chunks.len() as u64 + 8 + data + data % 2 + extras.after.len() as u64;
    if let Ok(riff) = u32::try_from(riff) {
        let data = data as u32;
        return [b"RIFF", &riff.to_le_bytes(), b"WAVE", &chunks[..], b"data", &data.to_le_bytes()].concat();
    }
    let sizes = [riff + DS64_BYTES, data, spec.length as u64].map(u64::to_le_bytes);
    let ds64 = Family::Riff.write(b"ds64", &[sizes.as_flattened(), &[0; 4]].concat());
    [b"RF64", &[0xFF; 4], b"WAVE", &ds64[..], &chunks, b"data", &[0xFF; 4]].concat()
}

fn format(spec: &Spec, is_ambisonic: bool) -> Vec<u8> {
    let tag: u16 = if spec.depth.is_float() { 3 } else { 1 };
    let (frame_bytes, bits) = (spec.frame_bytes() as u16, spec.depth.bits() as u16);
    // More programs read the plain form, so it is used wherever it says enough.
    let extensible =
        is_ambisonic || spec.channels > 2 || Speakers::telling_mask(spec.speakers, spec.channels).is_some();
    let mut body = Vec::new();
    body.extend(if extensible { 0xFFFE } else { tag }.to_le_bytes());
    body.extend((spec.channels as u16).to_le_bytes());
    body.extend(spec.rate.to_le_bytes());
    body.extend((spec.rate * u32::from(frame_bytes)).to_le_bytes());
    body.extend(frame_bytes.to_le_bytes());
    body.extend(bits.to_le_bytes());
    if extensible {
        body.extend(22u16.to_le_bytes());
        body.extend(bits.to_le_bytes());
        body.extend(spec.speakers.to_le_bytes());
        body.extend(tag.to_le_bytes());
        body.extend(if is_ambisonic { B_FORMAT_GUID } else { GUID_TAIL });
    } else if spec.depth.is_float() {
        body.extend(0u16.to_le_bytes());
    }
    body
}
